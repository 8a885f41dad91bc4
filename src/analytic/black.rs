//! Black's formula and its inverse, by the implied-vol crate.

use std::f64::consts::TAU;

use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility, SpecialFn};

use super::forward::Forward;
use crate::pde::{Payout, Problem};
use crate::support::check;
use crate::{Contract, Error, Exercise, Model, Payoff, Result, Settings};

/// A price this share of the forward or strike under its intrinsic value is there by rounding, and counts as on it.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The volatility at which Black's formula gives `price` for a European call or put.
///
/// The forward and the discount factor come from the model's rates and dividends; its other parameters play no part.
/// A price outside the no-arbitrage bounds is refused. One on the lower bound gives 0, and so does one that is under
/// it by no more than the default tolerance, as the library's own prices can be.
pub fn implied_volatility(model: &Model, contract: &Contract, spot: f64, price: f64) -> Result<f64> {
    refuse_all_but_vanillas(contract)?;
    let maturity = check::positive("maturity, for an implied volatility,", contract.maturity)?;
    let spot = check::positive("spot", spot)?;
    let price = check::finite("price", price)?;
    let market = Forward::new(&Problem::new(model, contract));
    let black = Black::new(contract.payoff, market.at(spot), contract.strike, maturity, market.log_discount)?;
    black.volatility(price, Settings::default().allowed_error(contract.strike))
}

/// A European call or put on a forward.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Black {
    pub payoff: Payoff,
    pub forward: f64,
    pub strike: f64,
    pub maturity: f64,
    pub discount: f64,
}

impl Black {
    fn new(payoff: Payoff, forward: f64, strike: f64, maturity: f64, log_discount: f64) -> Result<Self> {
        let forward = check::positive("the forward, net of dividends,", forward)?;
        Ok(Self {
            payoff,
            forward,
            strike,
            maturity,
            discount: check::positive("the discount factor", log_discount.exp())?,
        })
    }

    /// The one whose price is nearest to that of the problem's European at the same volatility. Early cash dividends
    /// come off the forward, and late ones go onto the strike.
    pub fn nearest(problem: &Problem, spot: f64) -> Result<Self> {
        let (market, Contract { payoff, strike, maturity, .. }) = (Forward::new(problem), &problem.contract);
        Self::new(
            *payoff,
            market.at(spot) + market.late_cash,
            strike + market.late_cash,
            *maturity,
            market.log_discount,
        )
    }

    fn d1(&self, deviation: f64) -> f64 {
        (self.forward / self.strike).ln() / deviation + 0.5 * deviation
    }

    /// At a volatility above 0.
    pub fn price(&self, volatility: f64) -> f64 {
        let (side, deviation) = (Payout::of(self.payoff).side, volatility * self.maturity.sqrt());
        let (normal, d1) = (|d: f64| DefaultSpecialFn::norm_cdf(side * d), self.d1(deviation));
        side * self.discount * (self.forward * normal(d1) - self.strike * normal(d1 - deviation))
    }

    pub fn vega(&self, volatility: f64) -> f64 {
        let d1 = if volatility > 0.0 { self.d1(volatility * self.maturity.sqrt()) } else { f64::INFINITY };
        self.discount * self.forward * (self.maturity / TAU).sqrt() * (-0.5 * d1 * d1).exp()
    }

    /// A price that is under its lower bound by no more than `allowed` counts as on it.
    pub fn volatility(&self, price: f64, allowed: f64) -> Result<f64> {
        let Self { payoff, forward, strike, maturity, discount } = *self;
        let is_call = payoff == Payoff::Call;
        let intrinsic = (Payout::of(payoff).side * (forward - strike)).max(0.0);
        let (low, high) = (discount * intrinsic, discount * if is_call { forward } else { strike });
        let outside_the_bounds =
            || Error::invalid("price", price, &format!("at least {low:?} and below {high:?}, the no-arbitrage bounds"));
        if price < 0.0 || price < low - allowed.max(ROUNDING * high) || price >= high {
            return Err(outside_the_bounds());
        }
        let undiscounted = price / discount;
        if undiscounted <= intrinsic {
            return Ok(0.0);
        }
        let option =
            ImpliedBlackVolatility::builder().forward(forward).strike(strike).expiry(maturity).is_call(is_call);
        let volatility =
            option.option_price(undiscounted).build().and_then(|black| black.calculate::<DefaultSpecialFn>());
        volatility.filter(|volatility| volatility.is_finite()).ok_or_else(outside_the_bounds)
    }
}

fn refuse_all_but_vanillas(contract: &Contract) -> Result<()> {
    let feature = if contract.exercise != Exercise::European {
        format!("{:?} exercise", contract.exercise)
    } else if !Payout::of(contract.payoff).is_continuous() {
        "a digital payoff".into()
    } else if contract.barriers.is_some() {
        "barriers".into()
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(format!(
        "a contract with {feature} has no implied volatility: only European calls and puts do"
    )))
}
