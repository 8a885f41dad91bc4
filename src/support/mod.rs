//! Errors, limits, budgets, fallible allocation and the floating-point environment. Nothing here knows of finance.

mod budget;
pub(crate) mod check;
mod error;
#[allow(unsafe_code, reason = "it sets the processor's registers")]
pub(crate) mod float_env;
pub(crate) mod limits;
mod shared_budget;

pub(crate) use budget::{Budget, Progress, try_copy, try_filled, try_with_capacity};
pub use error::{Error, Outcome, Result};
pub(crate) use error::{overflow, require_finite};
pub(crate) use shared_budget::SharedBudget;

/// The least and the greatest of some numbers.
pub(crate) fn hull(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], value| [low.min(value), high.max(value)])
}
