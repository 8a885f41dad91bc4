//! The floating-point environment: ours while we compute, the host's whenever its code runs.
//!
//! Hosts unmask traps, flush denormals to zero and change the rounding mode. Rust assumes none of that.

use std::cell::Cell;

use registers::Environment;

thread_local! {
    /// The host's environment, while this thread is inside the library.
    static HOST: Cell<Option<Environment>> = const { Cell::new(None) };
}

/// Runs `work` in the default environment, then restores the host's, status flags included. `work` must not unwind.
pub(crate) fn with_default<R>(work: impl FnOnce() -> R) -> R {
    let outer = HOST.replace(Some(Environment::replace_with_default()));
    let result = fenced(work);
    if let Some(host) = HOST.replace(outer) {
        host.restore();
    }
    result
}

/// Runs a host's callback in the host's environment. What the callback changes there, the host keeps.
///
/// Any arithmetic on the callback's arguments or result belongs outside `callback`.
pub(crate) fn call_host<R>(callback: impl FnOnce() -> R) -> R {
    let host = HOST.get();
    if let Some(host) = host {
        host.restore();
    }
    let result = fenced(callback);
    let changed = Environment::replace_with_default();
    HOST.set(host.and(Some(changed)));
    result
}

/// Wraps `work` for a new thread, so that it runs in this thread's environment. On Windows it would not.
pub(crate) fn inherited<R>(work: impl FnOnce() -> R) -> impl FnOnce() -> R {
    let environment = Environment::replace_with_default();
    environment.restore();
    move || {
        environment.restore();
        fenced(work)
    }
}

/// The compiler thinks arithmetic free of side effects, and could otherwise move it across a change of environment.
#[inline(never)]
fn fenced<R>(work: impl FnOnce() -> R) -> R {
    std::hint::black_box(std::hint::black_box(work)())
}

#[cfg(target_arch = "x86_64")]
mod registers {
    use std::arch::asm;

    /// Round to nearest, every trap masked, denormals kept.
    const DEFAULT_MXCSR: u32 = 0x1f80;

    /// The x87 unit counts too: some C libraries compute `exp` and `log` on it.
    #[derive(Clone, Copy)]
    pub struct Environment {
        mxcsr: u32,
        x87: [u32; 7],
    }

    impl Environment {
        pub fn replace_with_default() -> Self {
            let mut saved = Self { mxcsr: 0, x87: [0; 7] };
            // SAFETY: the stores fill the 4 and 28 bytes of `saved`, and the x87 stack is empty between calls.
            unsafe {
                asm!(
                    "stmxcsr [{mxcsr}]", "fnstenv [{x87}]", "fninit", "ldmxcsr [{default}]",
                    mxcsr = in(reg) &raw mut saved.mxcsr,
                    x87 = in(reg) &raw mut saved.x87,
                    default = in(reg) &DEFAULT_MXCSR,
                    options(nostack),
                );
            }
            saved
        }

        pub fn restore(&self) {
            // SAFETY: both images came from the processor, and no arithmetic of ours runs under them.
            unsafe { asm!("ldmxcsr [{}]", "fldenv [{}]", in(reg) &self.mxcsr, in(reg) &self.x87, options(nostack)) }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod registers {
    use std::arch::asm;

    #[derive(Clone, Copy)]
    pub struct Environment {
        control: u64,
        status: u64,
    }

    impl Environment {
        pub fn replace_with_default() -> Self {
            let (control, status);
            // SAFETY: a control register of zero is the default environment.
            unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", "msr fpcr, xzr", out(reg) control, out(reg) status) }
            Self { control, status }
        }

        pub fn restore(&self) {
            // SAFETY: both values came from the processor, and no arithmetic of ours runs under them.
            unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.control, in(reg) self.status) }
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
compile_error!("hestondg can set the floating-point environment only on x86_64 and aarch64");
