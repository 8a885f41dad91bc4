//! Models.

use std::ffi::c_char;

use super::guard::guard;
use super::handles::{self, Handle};
use super::pointers::{Output, array, text};
use super::status::hestondg_status;
use crate::support::limits::DATES;
use crate::{Model, Parameter};

/// A market: rates, Heston's parameters and dividends.
pub struct hestondg_model;

impl Handle for hestondg_model {
    type Object = Model;
    const KIND: &'static str = "model";
}

/// Makes a model with constant parameters and no dividends.
///
/// `rd` is the domestic rate and `rf` the foreign rate or dividend yield: any finite values. `kappa` (mean reversion),
/// `theta` (long-run variance) and `sigma` (volatility of variance) are from 0 up, and `rho` from -1 to 1.
/// Feller's condition need not hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_new(
    rd: f64,
    rf: f64,
    kappa: f64,
    theta: f64,
    sigma: f64,
    rho: f64,
    out: *mut *mut hestondg_model,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a place for one handle.
        let out = unsafe { Output::single("out", out) }?;
        out.fill([handles::insert(Model::new(rd, rf, kappa, theta, sigma, rho)?)]);
        Ok(())
    })
}

/// Makes the parameter `name` ("rd", "rf", "kappa", "theta", "sigma" or "rho") piecewise constant.
///
/// `value[i]` holds up to `until[i]`, and the last value beyond. `until` ascends from above 0, and `n` is at least 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_set_curve(
    model: *mut hestondg_model,
    name: *const c_char,
    n: usize,
    until: *const f64,
    value: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a string and two arrays of `n`.
        let (name, until, value) =
            unsafe { (text("name", name)?, array("until", until, n, DATES)?, array("value", value, n, DATES)?) };
        handles::edit("model", model, |model| model.set_curve(Parameter::named("name", &name)?, &until, &value))
    })
}

/// Replaces the dividends. At `time[i]` the spot S falls to `max(S (1 - proportional[i]) - cash[i], 0)`.
///
/// Times may come in any order. `cash` or `proportional` may be NULL, for zeros.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_set_dividends(
    model: *mut hestondg_model,
    n: usize,
    time: *const f64,
    cash: *const f64,
    proportional: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives arrays of `n`.
        let copy = |name, pointer| unsafe { array(name, pointer, n, DATES) };
        let optional = |name, pointer: *const f64| (!pointer.is_null()).then(|| copy(name, pointer)).transpose();
        let time = copy("time", time)?;
        let (cash, proportional) = (optional("cash", cash)?, optional("proportional", proportional)?);
        handles::edit("model", model, |model| model.set_dividends(&time, cash.as_deref(), proportional.as_deref()))
    })
}

/// Frees a model. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_model_free(model: *mut hestondg_model) -> hestondg_status {
    guard(|| handles::remove("model", model))
}
