//! The one guard around every exported function.

use std::any::Any;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::status::{Failure, Fallible, HESTONDG_INTERNAL_ERROR, HESTONDG_OK, hestondg_status};
use crate::support::float_env;

thread_local! {
    /// Whether a panic on this thread would be caught by [`catch`].
    static CATCHING: Cell<bool> = const { Cell::new(false) };
}

/// Runs an exported function's body in the default floating-point environment, and turns its end into a status.
pub(super) fn guard(body: impl FnOnce() -> Fallible<()>) -> hestondg_status {
    #[cfg(windows)]
    super::pin::pin_module();
    float_env::with_default(|| catch(body).map_or_else(Failure::report, |()| HESTONDG_OK))
}

/// Turns a panic in `work` into a failure, and prints nothing.
///
/// A panic cannot leave a broken object within reach: the handle table poisons one that was being changed.
pub(super) fn catch<T>(work: impl FnOnce() -> Fallible<T>) -> Fallible<T> {
    silence_caught_panics();
    let outer = CATCHING.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    CATCHING.set(outer);
    result.unwrap_or_else(|payload| {
        Err(Failure::new(HESTONDG_INTERNAL_ERROR, format!("a fault in hestondg: {}", describe(&*payload))))
    })
}

/// A host with Rust code of its own may share our panic hook, so its panics go on to the hook that it had.
fn silence_caught_panics() {
    static INSTALLED: Once = Once::new();
    // The hook cannot be changed by a thread that is unwinding.
    if !std::thread::panicking() {
        INSTALLED.call_once(|| {
            let previous = panic::take_hook();
            panic::set_hook(Box::new(move |panic| {
                if !CATCHING.get() {
                    previous(panic);
                }
            }));
        });
    }
}

fn describe(payload: &(dyn Any + Send)) -> &str {
    let formatted = payload.downcast_ref::<String>().map(String::as_str);
    formatted.or_else(|| payload.downcast_ref::<&str>().copied()).unwrap_or("no reason given")
}
