//! Many contracts on one underlying.

use super::constants::{QUANTITIES, decode};
use super::contract::hestondg_contract;
use super::guard::guard;
use super::handles;
use super::model::hestondg_model;
use super::pointers::{Input, Output, array};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{Statuses, hestondg_status, verdict};
use crate::support::limits::{POINTS, QUANTITIES_AT_ONCE};
use crate::{Contract, Point, Result, pricing};

/// Prices `n` contracts on one underlying, sharing what work it can, and gives each the `quantities` asked for.
///
/// `value` and `error_estimate` are `n` rows of `n_quantities`. `error_estimate` and `statuses` may be NULL. Each price
/// meets the tolerance by whichever method is cheapest, so it can differ within that from `hestondg_price`, and with
/// the other contracts. Failures, progress, threads and limits are as in `hestondg_price_batch`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_price_chain(
    model: *const hestondg_model,
    n: usize,
    contracts: *const *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: f64,
    variance: f64,
    n_quantities: usize,
    quantities: *const i32,
    value: *mut f64,
    error_estimate: *mut f64,
    statuses: *mut hestondg_status,
) -> hestondg_status {
    guard(|| {
        let (model, settings) = (handles::get("model", model)?, settings_or_default(settings)?);
        let (cells, most) = (n.saturating_mul(n_quantities), POINTS.saturating_mul(QUANTITIES_AT_ONCE));
        // SAFETY: the host gives arrays of `n`, of `n_quantities` and of their product.
        let (contracts, quantities, value, error_estimate, statuses) = unsafe {
            (
                Input::new("contracts", contracts, n, POINTS)?,
                array("quantities", quantities, n_quantities, QUANTITIES_AT_ONCE)?,
                Output::array("value", value, cells, most)?,
                Output::optional("error_estimate", error_estimate, cells, most)?,
                Output::optional("statuses", statuses, n, POINTS)?,
            )
        };
        let decoded = |(k, &constant)| decode(&format!("quantities[{k}]"), constant, QUANTITIES);
        let quantities = quantities.iter().enumerate().map(decoded).collect::<Result<Vec<_>>>()?;
        let held: Vec<_> = (0..n).map(|i| handles::get("contract", contracts.get(i))).collect();
        let valid: Vec<&Contract> = held.iter().flatten().map(|contract| &**contract).collect();
        let mut rows =
            pricing::price_chain(&model, &valid, &settings, Point { spot, variance }, &quantities)?.into_iter();
        let mut statuses = Statuses::new("contract", statuses);
        for (i, contract) in held.into_iter().enumerate() {
            let written = contract.and_then(|_| {
                let (row, shortfall) = rows.next().expect("each contract has a row")?.into_parts();
                for (cell, estimate) in (i * n_quantities..).zip(row) {
                    value.set(cell, estimate.value);
                    error_estimate.set(cell, estimate.error_estimate);
                }
                verdict(shortfall)
            });
            statuses.record(i, written);
        }
        statuses.verdict()
    })
}
