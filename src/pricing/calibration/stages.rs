//! One clock and one progress bar for a call that is made of several others.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use crate::support::{Budget, Progress};
use crate::{Error, Result, Settings};

pub(super) struct Stages {
    settings: Settings,
    start: Instant,
    host: Arc<Host>,
}

/// Paces the host's callback, and remembers a cancel that came as a stage ended.
struct Host {
    budget: Mutex<Budget>,
    cancelled: AtomicBool,
}

impl Host {
    fn goes_on(&self, done: f64) -> bool {
        if !self.cancelled.load(Ordering::Relaxed) {
            let budget = self.budget.lock().unwrap_or_else(PoisonError::into_inner);
            budget.advance(done);
            self.cancelled.store(budget.poll().is_err(), Ordering::Relaxed);
        }
        !self.cancelled.load(Ordering::Relaxed)
    }
}

impl Stages {
    pub fn new(settings: Settings) -> Self {
        let budget = Mutex::new(Settings { time_limit: f64::INFINITY, ..settings.clone() }.budget());
        Self { settings, start: Instant::now(), host: Arc::new(Host { budget, cancelled: AtomicBool::new(false) }) }
    }

    /// Fails if the host has cancelled or the time is up.
    pub fn poll(&self) -> Result<()> {
        self.time_left().map(drop)
    }

    fn time_left(&self) -> Result<f64> {
        match self.settings.time_limit - self.start.elapsed().as_secs_f64() {
            _ if !self.host.goes_on(0.0) => Err(Error::Cancelled),
            ..=0.0 => Err(Error::LimitExceeded("the time_limit was reached".into())),
            left => Ok(left),
        }
    }

    /// The settings for a stage that takes the share done from `from` to `to`.
    pub fn settings(&self, from: f64, to: f64) -> Result<Settings> {
        let host = Arc::clone(&self.host);
        let report = Progress(Arc::new(move |done| host.goes_on(from + done * (to - from))));
        let progress = self.settings.progress.is_some().then_some(report);
        Ok(Settings { time_limit: self.time_left()?, progress, ..self.settings.clone() })
    }

    /// Lets a progress bar reach its end. It is too late to cancel.
    pub fn finish(&self) {
        if let Some(Progress(report)) = &self.settings.progress {
            report(1.0);
        }
    }
}
