//! Models.

use std::ffi::c_char;

use super::constants::{RATE_FORMS, decode};
use super::guard::guard;
use super::handles::{self, Handle};
use super::pointers::{Output, array, text};
use super::status::hestondg_status;
use crate::support::limits::{DATES, LEVERAGES};
use crate::{Error, Model, Parameter};

/// A market: rates, Heston's parameters, dividends, and perhaps leverage and a quanto adjustment.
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

/// Sets the curve `name` ("rd" or "rf") from its values at `n` ascending times, of which the first may be 0.
///
/// `form` is `HESTONDG_ZERO_RATES` or `HESTONDG_DISCOUNT_FACTORS`. The forward rate is constant between the times, and
/// beyond the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_set_rates(
    model: *mut hestondg_model,
    name: *const c_char,
    form: i32,
    n: usize,
    time: *const f64,
    value: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a string and two arrays of `n`.
        let (name, time, value) =
            unsafe { (text("name", name)?, array("time", time, n, DATES)?, array("value", value, n, DATES)?) };
        let (parameter, form) = (Parameter::named("name", &name)?, decode("form", form, RATE_FORMS)?);
        handles::edit("model", model, |model| model.set_rates(parameter, form, &time, &value))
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

/// Multiplies the spot's volatility by L(t, S), which makes the model one of local-stochastic volatility.
///
/// `leverage` is `n_until` rows of `n_spot` values, each finite and above 0. Row i holds up to `until[i]`, and the last
/// row beyond. L is linear in the spot between the spots given, and flat outside them. `until` ascends from above 0 and
/// `spot` from 0 up, and each has at least one entry. This replaces an earlier table.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_set_leverage(
    model: *mut hestondg_model,
    n_until: usize,
    until: *const f64,
    n_spot: usize,
    spot: *const f64,
    leverage: *const f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives arrays of `n_until` and of `n_spot`.
        let (until, spot) = unsafe { (array("until", until, n_until, DATES)?, array("spot", spot, n_spot, DATES)?) };
        // SAFETY: the host gives a value for each pair of them.
        let leverage = unsafe { array("leverage", leverage, n_until.saturating_mul(n_spot), LEVERAGES) }?;
        handles::edit("model", model, |model| model.set_leverage(&until, &spot, &leverage))
    })
}

/// Makes the payment one in another currency, at a fixed rate of exchange.
///
/// `fx_volatility`, from 0 up, is that of the exchange rate, as units of the paying currency for one of the spot's.
/// `correlation`, from -1 to 1, is that rate's with the spot. Their product times the spot's volatility is taken off
/// the drift. `rd` still discounts, and `rd - rf` is still the carry. A volatility of 0 removes the adjustment.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_model_set_quanto(
    model: *mut hestondg_model,
    fx_volatility: f64,
    correlation: f64,
) -> hestondg_status {
    guard(|| handles::edit("model", model, |model| model.set_quanto(fx_volatility, correlation)))
}

/// The value of the parameter `name` at `time`. At the end of a piece of its curve, that is still the piece's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_get(
    model: *const hestondg_model,
    name: *const c_char,
    time: f64,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a string and a place for one number.
        let (out, name) = unsafe { (Output::single("out", out)?, text("name", name)?) };
        out.fill([handles::get("model", model)?.get(Parameter::named("name", &name)?, time)?]);
        Ok(())
    })
}

/// Copies out the array `name` as it was given, so that the setters make the same model again, and writes its length.
///
/// With a `capacity` of 0 it writes only the length. Any other that is too small is refused, and the length is still
/// written. The names are "rd" and "rd_until", and likewise for each parameter; "dividend_time", "dividend_cash" and
/// "dividend_proportional"; "leverage", "leverage_until" and "leverage_spot"; and "quanto", which is the volatility
/// and the correlation. A constant is a curve of one piece, until 1. What is absent has length 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_model_export(
    model: *const hestondg_model,
    name: *const c_char,
    capacity: usize,
    out: *mut f64,
    length: *mut usize,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a string, an array of `capacity` and a place for one length.
        let (name, out, length) = unsafe {
            (text("name", name)?, Output::array("out", out, capacity, usize::MAX)?, Output::single("length", length)?)
        };
        let values = handles::get("model", model)?.export(&name)?;
        length.fill([values.len()]);
        if (1..values.len()).contains(&capacity) {
            return Err(Error::invalid("capacity", capacity, &format!("0, or at least {}", values.len())).into());
        }
        out.fill(values.into_iter().take(capacity));
        Ok(())
    })
}

/// Frees a model. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_model_free(model: *mut hestondg_model) -> hestondg_status {
    guard(|| handles::remove("model", model))
}
