//! Prices in one call.

use std::sync::Arc;

use super::contract::hestondg_contract;
use super::guard::guard;
use super::handles;
use super::model::hestondg_model;
use super::pointers::{Output, array, points};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{Fallible, hestondg_status, verdict};
use crate::support::limits::POINTS;
use crate::{Contract, Error, Model, Outcome, Point, Quote, Settings, pricing};

/// The arguments `model`, `contract` and `settings`.
pub(super) fn request(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
) -> Fallible<(Arc<Model>, Arc<Contract>, Arc<Settings>)> {
    Ok((handles::get("model", model)?, handles::get("contract", contract)?, settings_or_default(settings)?))
}

/// The arguments `price` and `error_estimate`.
pub(super) struct QuoteOutput {
    price: Output<f64>,
    error_estimate: Output<f64>,
}

impl QuoteOutput {
    /// # Safety
    /// As for [`Output::array`], for both.
    pub unsafe fn new(n: usize, price: *mut f64, error_estimate: *mut f64) -> crate::Result<Self> {
        // SAFETY: the caller's promise.
        unsafe {
            Ok(Self {
                price: Output::array("price", price, n, POINTS)?,
                error_estimate: Output::optional("error_estimate", error_estimate, n, POINTS)?,
            })
        }
    }

    /// Writes the quotes from index `first` on, and gives their verdict.
    pub fn deliver(&self, first: usize, outcome: Outcome<Vec<Quote>>) -> Fallible<()> {
        let (quotes, shortfall) = outcome.into_parts();
        for (index, quote) in (first..).zip(quotes) {
            self.price.set(index, quote.price);
            self.error_estimate.set(index, quote.error_estimate);
        }
        verdict(shortfall)
    }
}

/// Prices the contract at `n` points (`spot[i]`, `variance[i]`) to the tolerance. They share every solve of the PDE.
///
/// `error_estimate` is in price units, and may be NULL. On `HESTONDG_NOT_CONVERGED` the best prices and their
/// estimates are written.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    price: *mut f64,
    error_estimate: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        // SAFETY: the host gives arrays of `n`.
        let (out, points) = unsafe { (QuoteOutput::new(n, price, error_estimate)?, points(n, spot, variance)?) };
        out.deliver(0, pricing::price(&model, &contract, &settings, &points)?)
    })
}

/// The value at `n` states of the future, each a `time[i]` from 0 to the maturity with its spot and variance.
///
/// It is the price, in that time's money, of what is then left of the contract, if nothing has ended or changed it
/// before. That time counts as today does in `hestondg_price`: its dividend, its exercise and its barriers are still
/// to come. Many times share each solve. The outputs are as for `hestondg_price`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price_at(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
    n: usize,
    time: *const f64,
    spot: *const f64,
    variance: *const f64,
    price: *mut f64,
    error_estimate: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        // SAFETY: the host gives arrays of `n`.
        let (out, time, points) = unsafe {
            (QuoteOutput::new(n, price, error_estimate)?, array("time", time, n, POINTS)?, points(n, spot, variance)?)
        };
        out.deliver(0, pricing::price_at(&model, &contract, &settings, &time, &points)?)
    })
}

/// Prices the contract at one point for each of `n` strikes, which replace its own.
///
/// One solve serves them all where the contract scales with its strike. The outputs are as for `hestondg_price`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price_strikes(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: f64,
    variance: f64,
    n: usize,
    strike: *const f64,
    price: *mut f64,
    error_estimate: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        // SAFETY: the host gives arrays of `n`.
        let (out, strike) =
            unsafe { (QuoteOutput::new(n, price, error_estimate)?, array("strike", strike, n, POINTS)?) };
        out.deliver(0, pricing::price_strikes(&model, &contract, &settings, Point { spot, variance }, &strike)?)
    })
}

/// The semi-analytic price at `n` points, for Europeans that have one. Others give `HESTONDG_UNSUPPORTED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price_fourier(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    price: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (model, contract) = (handles::get("model", model)?, handles::get("contract", contract)?);
        // SAFETY: the host gives arrays of `n`.
        let (out, points) = unsafe { (Output::array("price", price, n, POINTS)?, points(n, spot, variance)?) };
        out.fill(crate::price_fourier(&model, &contract, &points)?);
        Ok(())
    })
}

/// The Black volatility at which a European call or put is worth `price[i]` at `spot[i]`, under the model's rates.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_implied_volatility(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    n: usize,
    spot: *const f64,
    price: *const f64,
    volatility: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (model, contract) = (handles::get("model", model)?, handles::get("contract", contract)?);
        // SAFETY: the host gives arrays of `n`.
        let (out, spot, mut values) = unsafe {
            let out = Output::array("volatility", volatility, n, POINTS)?;
            (out, array("spot", spot, n, POINTS)?, array("price", price, n, POINTS)?)
        };
        for (i, (value, spot)) in values.iter_mut().zip(spot).enumerate() {
            *value = crate::implied_volatility(&model, &contract, spot, *value).map_err(|error| match error {
                Error::InvalidArgument(_) if n > 1 => error.of_item(format_args!("entry {i}")),
                other => other,
            })?;
        }
        out.fill(values);
        Ok(())
    })
}
