//! Books of trades.

use super::contract::hestondg_contract;
use super::guard::{catch, guard};
use super::handles;
use super::model::hestondg_model;
use super::pointers::{Input, Output};
use super::price::QuoteOutput;
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{Fallible, Statuses, hestondg_status};
use crate::support::limits::POINTS;
use crate::{Point, pricing};

/// Prices `n` trades, each with its own model, contract and point, on the number of threads in the setting "threads".
///
/// Each trade gets the status and the bits that `hestondg_price` would give it, so a bad trade spoils only itself:
/// its price and estimate stay untouched. Returns `HESTONDG_OK`, or the status and message of the first trade that was
/// not OK. `error_estimate` and `statuses` may be NULL.
///
/// "memory_limit" applies to each trade, and "time_limit" to the whole call. After a cancel or the time limit,
/// finished trades keep their prices and the rest get the status that says why. The arrays and handles are read as the
/// batch goes along, so leave them unchanged until it returns.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price_batch(
    n: usize,
    models: *const *const hestondg_model,
    contracts: *const *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: *const f64,
    variance: *const f64,
    price: *mut f64,
    error_estimate: *mut f64,
    statuses: *mut hestondg_status,
) -> hestondg_status {
    guard(|| {
        let settings = settings_or_default(settings)?;
        // SAFETY: the host gives arrays of `n`.
        let (models, contracts, spot, variance, quotes, statuses) = unsafe {
            (
                Input::new("models", models, n, POINTS)?,
                Input::new("contracts", contracts, n, POINTS)?,
                Input::new("spot", spot, n, POINTS)?,
                Input::new("variance", variance, n, POINTS)?,
                QuoteOutput::new(n, price, error_estimate)?,
                Output::optional("statuses", statuses, n, POINTS)?,
            )
        };
        let job = |i| {
            let (model, contract) = (handles::get("model", models.get(i)), handles::get("contract", contracts.get(i)));
            let point = Point { spot: spot.get(i), variance: variance.get(i) };
            move |settings: &_| catch(|| Ok(pricing::price(&*model?, &*contract?, settings, &[point])?))
        };
        let mut statuses = Statuses::new("trade", statuses);
        pricing::run_batch(&settings, n, job, |i, result: Fallible<_>| {
            let result = result.and_then(|outcome| quotes.deliver(i, outcome));
            statuses.record(i, result);
        });
        statuses.verdict()
    })
}
