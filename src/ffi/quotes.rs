//! From a chain's quotes to volatilities and to a model.

use super::contract::hestondg_contract;
use super::guard::{catch, guard};
use super::handles;
use super::model::hestondg_model;
use super::pointers::{Input, Output};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{Failure, Fallible, HESTONDG_OK, hestondg_status, verdict};
use crate::support::check;
use crate::support::limits::POINTS;
use crate::{Outcome, pricing};

/// The constant Black-Scholes volatility at which each of `n` calls and puts, with its own exercise and the model's
/// rates and dividends, is worth `price[i]` to within the tolerance.
///
/// A price that no volatility gives, or that a whole range of them gives as at an American's payoff, gets
/// `HESTONDG_INVALID_ARGUMENT`, and its volatility stays untouched. Failures, progress, threads and limits are as in
/// `hestondg_price_batch`. `statuses` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_chain_implied_volatility(
    model: *const hestondg_model,
    n: usize,
    contracts: *const *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: f64,
    price: *const f64,
    volatility: *mut f64,
    statuses: *mut hestondg_status,
) -> hestondg_status {
    guard(|| {
        let (model, settings) = (handles::get("model", model)?, settings_or_default(settings)?);
        // SAFETY: the host gives arrays of `n`.
        let (contracts, price, volatility, statuses) = unsafe {
            (
                Input::new("contracts", contracts, n, POINTS)?,
                Input::new("price", price, n, POINTS)?,
                Output::array("volatility", volatility, n, POINTS)?,
                Output::optional("statuses", statuses, n, POINTS)?,
            )
        };
        let (model, spot) = (&*model, check::positive("spot", spot)?);
        let job = |i| {
            let (contract, price) = (handles::get("contract", contracts.get(i)), price.get(i));
            move |settings: &_| catch(|| Ok(pricing::implied_volatility_of(model, &*contract?, settings, spot, price)?))
        };
        let mut first_failure: Option<(usize, Failure)> = None;
        pricing::run_batch(&settings, n, job, |i, result: Fallible<_>| {
            let result = result.map(Outcome::into_parts).and_then(|(found, shortfall)| {
                volatility.set(i, found);
                verdict(shortfall)
            });
            statuses.set(i, result.as_ref().map_or_else(|failure| failure.status, |()| HESTONDG_OK));
            if first_failure.as_ref().is_none_or(|&(first, _)| i < first) {
                first_failure = result.err().map(|failure| (i, failure)).or(first_failure.take());
            }
        });
        first_failure.map_or(Ok(()), |(i, Failure { status, message })| {
            Err(Failure::new(status, format!("quote {i}: {message}")))
        })
    })
}
