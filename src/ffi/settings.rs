//! Settings, and the progress callback.

use std::ffi::{c_char, c_void};
use std::sync::Arc;

use super::guard::guard;
use super::handles::{self, Handle};
use super::pointers::{Output, text};
use super::status::{Fallible, hestondg_status};
use crate::Settings;
use crate::support::float_env::call_host;

/// How to price: the tolerance, limits, and any choices of method.
pub struct hestondg_settings;

impl Handle for hestondg_settings {
    type Object = Settings;
    const KIND: &'static str = "settings";
}

/// Told the share of the work `done`, from 0 to 1. Returns 0 to go on, and anything else to cancel.
///
/// It runs on the thread that made the call, and may itself call the library. It must not throw or `longjmp`.
pub type hestondg_progress = Option<unsafe extern "C" fn(done: f64, user_data: *mut c_void) -> i32>;

/// A pointer that is only ever handed back to the host's callback.
#[derive(Clone, Copy)]
pub(super) struct UserData(pub *mut c_void);

// SAFETY: the library never dereferences it, and calls back only on threads from which the host called.
unsafe impl Send for UserData {}
// SAFETY: as above.
unsafe impl Sync for UserData {}

impl UserData {
    /// A closure that calls this captures the whole wrapper, not the bare pointer.
    pub fn pointer(self) -> *mut c_void {
        self.0
    }
}

/// The argument `settings`, where NULL stands for the defaults.
pub(super) fn settings_or_default(settings: *const hestondg_settings) -> Fallible<Arc<Settings>> {
    if settings.is_null() { Ok(Arc::default()) } else { handles::get("settings", settings) }
}

/// Makes settings with every default: a tolerance of 1e-5, one thread, 1 GiB of memory and no time limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_settings_new(out: *mut *mut hestondg_settings) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a place for one handle.
        unsafe { Output::single("out", out) }?.fill([handles::insert(Settings::default())]);
        Ok(())
    })
}

/// Sets a numeric setting. Names ignore letter case, and an unknown one is refused with a list of the known ones.
///
/// "tolerance" is the absolute price error as a share of the strike (of the payment, for a digital), from 1e-10 to
/// 1e-2. "absolute_tolerance" is the error in price units; if both are set, the looser holds. "threads" is for batches,
/// where 0 means all cores. "memory_limit" is in bytes and "time_limit" in seconds.
/// "degree", "time_steps", "lcp_tolerance", "lcp_max_iterations", "omega" and "penalty" are chosen unless set.
/// For `hestondg_calibrate`, "v0_fixed" (0 or 1), "v0_min" and "v0_max" hold or bound v0, and likewise for "kappa",
/// "theta", "sigma" and "rho".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_settings_set_number(
    settings: *mut hestondg_settings,
    name: *const c_char,
    value: f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a string.
        let name = unsafe { text("name", name) }?;
        handles::edit("settings", settings, |settings| settings.set_number(&name, value))
    })
}

/// Sets a text setting: "cells", "form", "time_scheme" or "lcp". Names and values ignore letter case.
///
/// An unknown name or value is refused with a list of the known ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_settings_set_text(
    settings: *mut hestondg_settings,
    name: *const c_char,
    value: *const c_char,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives two strings.
        let (name, value) = unsafe { (text("name", name)?, text("value", value)?) };
        handles::edit("settings", settings, |settings| settings.set_text(&name, &value))
    })
}

/// Sets the callback that long work calls every few milliseconds, or removes it if `callback` is NULL.
///
/// A solver keeps the callback of the settings that made it, so `user_data` must stay valid while that solver is used.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_settings_set_progress(
    settings: *mut hestondg_settings,
    callback: hestondg_progress,
    user_data: *mut c_void,
) -> hestondg_status {
    guard(|| {
        let user_data = UserData(user_data);
        handles::edit("settings", settings, |settings| {
            match callback {
                // SAFETY: the host keeps its callback and `user_data` valid for as long as they can be called.
                Some(call) => {
                    settings.set_progress(move |done| call_host(|| unsafe { call(done, user_data.pointer()) }) == 0)
                }
                None => settings.clear_progress(),
            }
            Ok(())
        })
    })
}

/// Frees settings. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_settings_free(settings: *mut hestondg_settings) -> hestondg_status {
    guard(|| handles::remove("settings", settings))
}
