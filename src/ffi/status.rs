//! Statuses, each thread's last message, and the version.

use std::cell::RefCell;
use std::ffi::c_char;

use super::pointers::Output;
use crate::Error;

/// What a call came to: `HESTONDG_OK`, or one of the failures below it.
pub type hestondg_status = i32;

/// Success.
pub const HESTONDG_OK: hestondg_status = 0;
/// An argument is outside its range.
pub const HESTONDG_INVALID_ARGUMENT: hestondg_status = 1;
/// A handle is NULL, freed, of another kind or not from this library.
pub const HESTONDG_INVALID_HANDLE: hestondg_status = 2;
/// A solver's stages were called out of order, or another call is using the solver.
pub const HESTONDG_WRONG_STATE: hestondg_status = 3;
/// The tolerance was not met. The best answer and its error estimate are written all the same.
pub const HESTONDG_NOT_CONVERGED: hestondg_status = 4;
/// A limit on size, memory or time was reached before there was an answer.
pub const HESTONDG_LIMIT_EXCEEDED: hestondg_status = 5;
/// The progress callback asked to stop.
pub const HESTONDG_CANCELLED: hestondg_status = 6;
/// The library cannot price this combination rightly, or its method broke down before there was an answer.
pub const HESTONDG_UNSUPPORTED: hestondg_status = 7;
/// A fault in the library. An object that the call was changing can now only be freed.
pub const HESTONDG_INTERNAL_ERROR: hestondg_status = 8;

/// The longest message kept, in bytes.
const MESSAGE_CAPACITY: usize = 1023;

thread_local! {
    /// A plain array has no destructor, so it still works in a host's own thread and exit handlers.
    static MESSAGE: RefCell<([u8; MESSAGE_CAPACITY], usize)> = const { RefCell::new(([0; MESSAGE_CAPACITY], 0)) };
}

/// A status other than OK, and its message.
#[derive(Debug)]
pub(super) struct Failure {
    pub status: hestondg_status,
    pub message: String,
}

pub(super) type Fallible<T> = Result<T, Failure>;

impl Failure {
    pub fn new(status: hestondg_status, message: String) -> Self {
        Self { status, message }
    }

    /// Makes this the thread's last message.
    pub fn report(self) -> hestondg_status {
        let kept = whole_characters(self.message.as_bytes(), MESSAGE_CAPACITY);
        MESSAGE.with_borrow_mut(|(text, length)| {
            text[..kept.len()].copy_from_slice(kept);
            *length = kept.len();
        });
        self.status
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error {
            Error::InvalidArgument(_) => HESTONDG_INVALID_ARGUMENT,
            Error::WrongState(_) => HESTONDG_WRONG_STATE,
            Error::LimitExceeded(_) => HESTONDG_LIMIT_EXCEEDED,
            Error::Cancelled => HESTONDG_CANCELLED,
            // NOT_CONVERGED would send the host to read an answer, and an error has none.
            Error::NotConverged(_) | Error::Unsupported(_) => HESTONDG_UNSUPPORTED,
        };
        Self::new(status, error.to_string())
    }
}

/// The end of a call that has written its answer: NOT_CONVERGED if the answer fell short.
pub(super) fn verdict(shortfall: Option<String>) -> Fallible<()> {
    shortfall.map_or(Ok(()), |reason| Err(Failure::new(HESTONDG_NOT_CONVERGED, reason)))
}

/// At most `limit` bytes of UTF-8 `text`, cut between characters.
fn whole_characters(text: &[u8], limit: usize) -> &[u8] {
    text[..limit.min(text.len())].utf8_chunks().next().map_or(&[], |chunk| chunk.valid().as_bytes())
}

/// The library's version, as "major.minor.patch". The text is static: do not free it.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Copies the message of this thread's last failed call into `buffer`, and returns its full length in bytes.
///
/// The copy is UTF-8, NUL-terminated and cut to fit `capacity`; 1024 bytes always suffice. `buffer` may be NULL.
/// A call that succeeds leaves the message as it was.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_last_error(buffer: *mut c_char, capacity: usize) -> usize {
    MESSAGE.with_borrow(|(text, length)| {
        if !buffer.is_null() && capacity > 0 {
            let copied = whole_characters(&text[..*length], capacity - 1);
            // SAFETY: the caller gives `capacity` bytes, and `copied` is shorter than that.
            unsafe {
                buffer.copy_from_nonoverlapping(copied.as_ptr().cast(), copied.len());
                buffer.add(copied.len()).write(0);
            }
        }
        *length
    })
}

/// The status of each item of a call, and the first failure among them.
pub(super) struct Statuses {
    noun: &'static str,
    out: Output<hestondg_status>,
    first_failure: Option<(usize, Failure)>,
}

impl Statuses {
    pub fn new(noun: &'static str, out: Output<hestondg_status>) -> Self {
        Self { noun, out, first_failure: None }
    }

    /// Items may come in any order.
    pub fn record(&mut self, i: usize, result: Fallible<()>) {
        self.out.set(i, result.as_ref().map_or_else(|failure| failure.status, |()| HESTONDG_OK));
        if self.first_failure.as_ref().is_none_or(|&(first, _)| i < first) {
            self.first_failure = result.err().map(|failure| (i, failure)).or(self.first_failure.take());
        }
    }

    pub fn verdict(self) -> Fallible<()> {
        let named =
            |(i, Failure { status, message })| Err(Failure::new(status, format!("{} {i}: {message}", self.noun)));
        self.first_failure.map_or(Ok(()), named)
    }
}
