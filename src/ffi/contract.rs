//! Contracts.

use super::constants::{EXERCISES, KNOCKS, PAYOFFS, decode};
use super::guard::guard;
use super::handles::{self, Handle};
use super::pointers::{Output, array};
use super::status::hestondg_status;
use crate::Contract;
use crate::support::limits::DATES;

/// An option: what it pays, and when.
pub struct hestondg_contract;

impl Handle for hestondg_contract {
    type Object = Contract;
    const KIND: &'static str = "contract";
}

/// Makes an option without barriers, from a payoff constant and an exercise constant.
///
/// `strike` is above 0. `maturity` is from 0 up; at 0 the price is the payoff.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_contract_new(
    payoff: i32,
    exercise: i32,
    strike: f64,
    maturity: f64,
    out: *mut *mut hestondg_contract,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a place for one handle.
        let out = unsafe { Output::single("out", out) }?;
        let (payoff, exercise) = (decode("payoff", payoff, PAYOFFS)?, decode("exercise", exercise, EXERCISES)?);
        out.fill([handles::insert(Contract::new(payoff, exercise, strike, maturity)?)]);
        Ok(())
    })
}

/// Replaces a Bermudan's exercise times, which lie from 0 to the maturity and may be unsorted or repeated.
///
/// Exercise at maturity is always allowed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_contract_set_exercise_times(
    contract: *mut hestondg_contract,
    n: usize,
    time: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives an array of `n`.
        let time = unsafe { array("time", time, n, DATES) }?;
        handles::edit("contract", contract, |contract| contract.set_exercise_times(&time))
    })
}

/// Replaces the barriers, which are monitored continuously. `lower` = 0 and `upper` = INFINITY mean none.
///
/// `knock` is `HESTONDG_KNOCK_OUT`, whose rebate is paid at the hit, or `HESTONDG_KNOCK_IN`, whose rebate is paid at
/// maturity if there was no hit.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_contract_set_barriers(
    contract: *mut hestondg_contract,
    knock: i32,
    lower: f64,
    upper: f64,
    rebate: f64,
) -> hestondg_status {
    guard(|| {
        let knock = decode("knock", knock, KNOCKS)?;
        handles::edit("contract", contract, |contract| contract.set_barriers(knock, lower, upper, rebate))
    })
}

/// Frees a contract. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_contract_free(contract: *mut hestondg_contract) -> hestondg_status {
    guard(|| handles::remove("contract", contract))
}
