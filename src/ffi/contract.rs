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

/// Forbids an American's exercise before `time`, which lies from 0 to the maturity.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_contract_set_first_exercise(contract: *mut hestondg_contract, time: f64) -> hestondg_status {
    guard(|| handles::edit("contract", contract, |contract| contract.set_first_exercise(time)))
}

/// Replaces the barriers. `lower` = 0 and `upper` = INFINITY mean none.
///
/// `knock` is `HESTONDG_KNOCK_OUT`, whose rebate is paid at the hit, or `HESTONDG_KNOCK_IN`, whose rebate is paid at
/// maturity if there was no hit. The barriers are watched continuously, unless the contract is given barrier times or a
/// window, before or after this call.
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

/// Watches the barriers only at these times, which lie from 0 to the maturity and may be unsorted or repeated.
///
/// This replaces earlier times or a window. The maturity counts only if it is listed, and with `n` = 0 the barriers are
/// never watched. A check precedes that date's exercise, and sees the spot both before and after its dividend.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_contract_set_barrier_times(
    contract: *mut hestondg_contract,
    n: usize,
    time: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives an array of `n`.
        let time = unsafe { array("time", time, n, DATES) }?;
        handles::edit("contract", contract, |contract| contract.set_barrier_times(&time))
    })
}

/// Watches the barriers only from `start` to `end`, both included. This replaces an earlier window or times.
///
/// `start` lies from 0 to the maturity. `end` is from `start` up, and may be beyond the maturity or INFINITY.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_contract_set_barrier_window(
    contract: *mut hestondg_contract,
    start: f64,
    end: f64,
) -> hestondg_status {
    guard(|| handles::edit("contract", contract, |contract| contract.set_barrier_window(start, end)))
}

/// Frees a contract. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_contract_free(contract: *mut hestondg_contract) -> hestondg_status {
    guard(|| handles::remove("contract", contract))
}
