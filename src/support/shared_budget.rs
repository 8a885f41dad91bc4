//! One clock and one progress bar for a call that is made of several others.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use super::{Budget, Progress};
use crate::{Error, Result};

/// It paces the host's callback, and remembers a cancel for every thread to see.
pub(crate) struct SharedBudget {
    start: Instant,
    time_limit: f64,
    progress: Option<Progress>,
    pacing: Mutex<Budget>,
    cancelled: AtomicBool,
}

impl SharedBudget {
    pub fn new(time_limit: f64, progress: Option<Progress>) -> Self {
        let pacing = Mutex::new(Budget::new(f64::INFINITY, f64::INFINITY, progress.clone()));
        Self { start: Instant::now(), time_limit, progress, pacing, cancelled: AtomicBool::new(false) }
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }

    /// The seconds that work starting now may take, or why it may not start.
    pub fn time_left(&self) -> Result<f64> {
        match self.time_limit - self.start.elapsed().as_secs_f64() {
            _ if self.is_cancelled() => Err(Error::Cancelled),
            ..=0.0 => Err(Error::LimitExceeded("the time_limit was reached before this work began".into())),
            left => Ok(left),
        }
    }

    /// Tells the host, if it is time to, what share is done. Returns false once it has cancelled.
    ///
    /// Only the thread that the host called on may do this.
    pub fn report(&self, done: f64) -> bool {
        if !self.is_cancelled() {
            let pacing = self.pacing.lock().unwrap_or_else(PoisonError::into_inner);
            pacing.advance(done);
            self.cancelled.store(pacing.poll().is_err(), Ordering::Relaxed);
        }
        !self.is_cancelled()
    }

    /// Lets a progress bar reach its end. It is too late to cancel.
    pub fn report_end(&self) {
        if let Some(Progress(report)) = &self.progress {
            report(1.0);
        }
    }
}
