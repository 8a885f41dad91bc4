//! The time and memory that one call may use, and the host's say in whether it goes on.

use std::cell::Cell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::{Error, Result};

/// The least time between two calls of the progress callback: cancels stay prompt and callbacks cheap.
const REPORT_INTERVAL: Duration = Duration::from_millis(5);

/// The host's callback. It is told the share of the work done, and returns whether to go on.
#[derive(Clone)]
pub(crate) struct Progress(pub Arc<dyn Fn(f64) -> bool + Send + Sync>);

impl std::fmt::Debug for Progress {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("Progress")
    }
}

/// The limits of one call, counted from its start.
#[derive(Clone)]
pub(crate) struct Budget {
    start: Instant,
    time_limit: f64,
    memory_limit: f64,
    progress: Option<Progress>,
    next_report: Cell<Duration>,
    done: Cell<f64>,
}

impl Budget {
    /// Starts the clock, with limits in seconds and in bytes.
    pub fn new(time_limit: f64, memory_limit: f64, progress: Option<Progress>) -> Self {
        Self {
            start: Instant::now(),
            time_limit,
            memory_limit,
            progress,
            next_report: Cell::new(Duration::ZERO),
            done: Cell::new(0.0),
        }
    }

    /// Records the share of the work done, for the next report. It never goes back.
    pub fn advance(&self, done: f64) {
        self.done.set(self.done.get().max(done.min(1.0)));
    }

    /// Fails if the host cancels or the time is up. Long work calls this every few milliseconds or oftener.
    pub fn poll(&self) -> Result<()> {
        if self.progress.is_none() && self.time_limit.is_infinite() {
            return Ok(());
        }
        let elapsed = self.start.elapsed();
        if let Some(Progress(go_on)) = self.progress.as_ref().filter(|_| elapsed >= self.next_report.get()) {
            self.next_report.set(elapsed + REPORT_INTERVAL);
            if !go_on(self.done.get()) {
                return Err(Error::Cancelled);
            }
        }
        if elapsed.as_secs_f64() > self.time_limit {
            return Err(Error::LimitExceeded("the time_limit was reached".into()));
        }
        Ok(())
    }

    /// Fails only if the host cancels, for work that a time limit would waste.
    pub fn poll_for_cancel(&self) -> Result<()> {
        self.poll().or_else(|error| if matches!(error, Error::Cancelled) { Err(error) } else { Ok(()) })
    }

    /// For a part of the work that may use only a `share` of the memory.
    pub fn with_memory(&self, share: f64) -> Self {
        Self { memory_limit: share * self.memory_limit, ..self.clone() }
    }

    pub fn memory_limit(&self) -> f64 {
        self.memory_limit
    }

    /// Fails if `what`, which needs about `bytes`, would not fit. Called before allocating.
    pub fn admit(&self, what: &str, bytes: f64) -> Result<()> {
        if bytes <= self.memory_limit {
            return Ok(());
        }
        let limit = self.memory_limit;
        Err(Error::LimitExceeded(format!("{what} needs about {bytes:.0} bytes, but the memory_limit is {limit:.0}")))
    }
}

/// Like `vec![value; length]`, but a failed allocation is an error instead of the end of the host.
pub(crate) fn try_filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>> {
    let mut vector = try_with_capacity(length)?;
    vector.resize(length, value);
    Ok(vector)
}

/// The same for `to_vec`.
pub(crate) fn try_copy<T: Clone>(values: &[T]) -> Result<Vec<T>> {
    let mut vector = try_with_capacity(values.len())?;
    vector.extend_from_slice(values);
    Ok(vector)
}

/// The same for `with_capacity`.
pub(crate) fn try_with_capacity<T>(length: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    vector.try_reserve_exact(length).map_err(|_| {
        Error::LimitExceeded(format!("the system refused {} bytes of memory", length.saturating_mul(size_of::<T>())))
    })?;
    Ok(vector)
}
