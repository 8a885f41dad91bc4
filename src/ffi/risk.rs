//! A book's risk.

use super::constants::{QUANTITIES, decode};
use super::contract::hestondg_contract;
use super::guard::guard;
use super::handles::{self, Handle};
use super::model::hestondg_model;
use super::pointers::{Input, Output, array};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{hestondg_status, verdict};
use crate::support::limits::{LEVERAGES, POINTS};
use crate::support::try_with_capacity;
use crate::{Contract, Error, Point, Risk};

/// A book's price, its Greeks, and its derivative in every number of its model.
pub struct hestondg_risk;

impl Handle for hestondg_risk {
    type Object = Risk;
    const KIND: &'static str = "risk";
}

/// Works out all the risk of a book on one underlying: `amount[i]` of each of `n` contracts.
///
/// `amount` may be NULL, for one of each. Each price meets the tolerance, as in `hestondg_price_chain`. The risk is
/// delivered on `HESTONDG_NOT_CONVERGED` too. If one contract fails so does the call, and the message names it.
/// Progress, threads and limits are as in `hestondg_price_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_risk_new(
    model: *const hestondg_model,
    n: usize,
    contracts: *const *const hestondg_contract,
    amount: *const f64,
    settings: *const hestondg_settings,
    spot: f64,
    variance: f64,
    out: *mut *mut hestondg_risk,
) -> hestondg_status {
    guard(|| {
        let (model, settings) = (handles::get("model", model)?, settings_or_default(settings)?);
        // SAFETY: the host gives arrays of `n`, and a place for one handle.
        let (out, contracts, amount) = unsafe {
            (
                Output::single("out", out)?,
                Input::new("contracts", contracts, n, POINTS)?,
                (!amount.is_null()).then(|| array("amount", amount, n, POINTS)).transpose()?,
            )
        };
        let (mut held, mut book) = (try_with_capacity(n)?, try_with_capacity::<&Contract>(n)?);
        for i in 0..n {
            held.push(handles::get(format_args!("contracts[{i}]"), contracts.get(i))?);
        }
        book.extend(held.iter().map(|contract| &**contract));
        let (risk, shortfall) =
            Risk::new(&model, &book, amount.as_deref(), &settings, Point { spot, variance })?.into_parts();
        out.fill([handles::insert(risk)]);
        verdict(shortfall)
    })
}

/// Reads the book's price or a Greek, with `n` = 1, or its derivatives by bucket. `error_estimate` may be NULL.
///
/// For a `HESTONDG_BY_` quantity there is a derivative in each number of that kind that the model was given, in the
/// order given: each piece of a curve, each dividend, or each entry of the leverage, row by row. `n` is their count,
/// which `hestondg_model_export` tells. `hestondg_model_set_rates` gives one piece for each time above 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_risk_get(
    risk: *const hestondg_risk,
    quantity: i32,
    n: usize,
    value: *mut f64,
    error_estimate: *mut f64,
) -> hestondg_status {
    guard(|| {
        let estimates = handles::get("risk", risk)?.get(decode("quantity", quantity, QUANTITIES)?)?;
        if n != estimates.len() {
            return Err(Error::invalid("n", n, &format!("{}, the count of this quantity", estimates.len())).into());
        }
        // SAFETY: the host gives arrays of `n`.
        let (value, error_estimate) = unsafe {
            (
                Output::array("value", value, n, LEVERAGES)?,
                Output::optional("error_estimate", error_estimate, n, LEVERAGES)?,
            )
        };
        value.fill(estimates.iter().map(|estimate| estimate.value));
        error_estimate.fill(estimates.iter().map(|estimate| estimate.error_estimate));
        Ok(())
    })
}

/// Frees a risk. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_risk_free(risk: *mut hestondg_risk) -> hestondg_status {
    guard(|| handles::remove("risk", risk))
}
