//! A quote that is fit to be fitted, and the European that stands in for it.

use crate::analytic::Black;
use crate::black_scholes::{Implied, Inversion};
use crate::{Contract, Error, Model, Result, Settings};

/// The bounds of a quote are checked to this share of the error allowed in its model price.
const BOUNDS_SHARE: f64 = 0.1;
/// The same share for the vega of a quote whose model price is a Fourier price, and so far better than is asked.
const FOURIER_SHARE: f64 = 0.01;
/// A European with less than this share of the quote's vega gives way to the one at the money.
const LEAST_LIKENESS: f64 = 0.1;

/// The quote's model price is taken to be `offset` + `ratio` times the Heston price of `european`.
#[derive(Clone, Debug)]
pub(super) struct Target {
    /// Among the caller's quotes.
    pub index: usize,
    pub price: f64,
    pub weight: f64,
    /// The error allowed in the model price.
    pub allowed: f64,
    pub volatility: f64,
    pub european: Black,
    /// Whether the European is worth just as much, so that the offset stays 0.
    pub is_exact: bool,
    pub ratio: f64,
    pub offset: f64,
}

/// One of the caller's quotes.
pub(super) struct Quoted<'a> {
    pub index: usize,
    pub contract: &'a Contract,
    pub price: f64,
    pub weight: Option<f64>,
}

impl Target {
    /// At first the stand-in is right, in price and in vega, at the quote's own Black-Scholes volatility.
    pub fn new(model: &Model, spot: f64, quoted: &Quoted, settings: &Settings) -> Result<Self> {
        let &Quoted { index, contract, price, weight } = quoted;
        let allowed = settings.allowed_error(contract.strike);
        let inversion = Inversion::new(model, contract, spot, price, BOUNDS_SHARE * allowed)?;
        let (Implied { volatility, vega }, is_exact) = (inversion.rough(&settings.budget())?, inversion.has_formula());
        let least = if is_exact { FOURIER_SHARE * allowed } else { allowed };
        if vega * volatility <= least {
            let reason = format!(
                "one with some vega: vega times volatility is {:.1e}, and not above {least:.1e}",
                vega * volatility
            );
            return Err(Error::invalid("price", price, &reason));
        }
        let mut european = inversion.european()?;
        let (mut ratio, mut offset) = (1.0, 0.0);
        if !is_exact {
            // An option that will be exercised early can have vega where its European has next to none.
            if european.vega(volatility) < LEAST_LIKENESS * vega {
                european.strike = european.forward;
            }
            ratio = vega / european.vega(volatility);
            offset = price - ratio * european.price(volatility);
        }
        let weight = weight.unwrap_or(vega.recip());
        Ok(Self { index, price, weight, allowed, volatility, european, is_exact, ratio, offset })
    }

    pub fn residual(&self, model_price: f64) -> f64 {
        self.weight * (model_price - self.price)
    }
}
