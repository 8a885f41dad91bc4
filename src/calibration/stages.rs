//! The settings of each stage of a calibration, on one clock and one progress bar.

use std::sync::Arc;

use crate::support::{Progress, SharedBudget};
use crate::{Result, Settings};

pub(super) struct Stages {
    settings: Settings,
    budget: Arc<SharedBudget>,
}

impl Stages {
    pub fn new(settings: Settings) -> Self {
        Self { budget: Arc::new(SharedBudget::new(settings.time_limit, settings.progress.clone())), settings }
    }

    /// Fails if the host has cancelled or the time is up.
    pub fn poll(&self) -> Result<()> {
        self.time_left().map(drop)
    }

    fn time_left(&self) -> Result<f64> {
        self.budget.report(0.0);
        self.budget.time_left()
    }

    /// The settings for a stage that takes the share done from `from` to `to`.
    pub fn settings(&self, from: f64, to: f64) -> Result<Settings> {
        let budget = Arc::clone(&self.budget);
        let report = Progress(Arc::new(move |done| budget.report(from + done * (to - from))));
        let progress = self.settings.progress.is_some().then_some(report);
        Ok(Settings { time_limit: self.time_left()?, progress, ..self.settings.clone() })
    }

    pub fn finish(&self) {
        self.budget.report_end();
    }
}
