//! Ever finer solves at one volatility, and the error that they leave.
//!
//! The changes from level to level do not show all of it. Errors in space and in time can cancel on the first levels.
//! And the exercise boundary snaps to a node, which finer levels share, so several can be wrong by the same amount.
//! Each of the two is therefore measured on its own, on a coarse level, and taken to fall at second order.

use super::{CELLS, Pricer, Scheme};
use crate::{Estimate, Result};

/// The cells times steps past which a solve is not refined: a few tenths of a second.
const MOST_WORK: usize = 100_000_000;

impl Pricer<'_> {
    /// The value by extrapolation, from the first level that `suffices` or else from the finest.
    pub(super) fn refined(&self, volatility: f64, suffices: impl Fn(Estimate) -> bool) -> Result<Estimate> {
        let steps: usize = (0..self.problem.timeline.periods.len()).map(|period| self.steps(period)).sum();
        let (coarsest, mut coarse) = (self.at_level(volatility, 0)?, self.at_level(volatility, 1)?);
        let mut hidden = self.hidden_error(volatility, coarsest, coarse)?;
        let (mut level, mut last_change) = (2, coarse - coarsest);
        loop {
            let fine = self.at_level(volatility, level)?;
            let change = fine - coarse;
            // Beside an exercise boundary the error is not regular, so both changes must speak for convergence.
            let seen = (change - last_change / 4.0).abs().max(change.abs() / 3.0).max(last_change.abs() / 12.0);
            hidden /= 4.0;
            let estimate = Estimate { value: fine + change / 3.0, error_estimate: seen.max(hidden) };
            if suffices(estimate) || (CELLS * steps) << (2 * level + 2) > MOST_WORK {
                return Ok(estimate);
            }
            (coarse, last_change, level) = (fine, change, level + 1);
        }
    }

    /// The error that level 1 may have however well the levels agree, given the values on levels 0 and 1.
    fn hidden_error(&self, volatility: f64, coarsest: f64, coarse: f64) -> Result<f64> {
        let more_steps = self.solve(volatility, Scheme { time_level: 1, ..Scheme::at_level(0) })?;
        let uncancelled = ((more_steps - coarsest).abs() + (coarse - more_steps).abs()) / 3.0;
        // The boundary is off by anything up to a cell, which is half a cell of level 0. We take half of that worst case.
        let shifted = self.solve(volatility, Scheme { boundary_shift: 0.5, ..Scheme::at_level(0) })?;
        Ok(uncancelled.max((shifted - coarsest).abs() / 2.0))
    }
}
