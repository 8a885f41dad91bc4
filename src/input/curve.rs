//! Piecewise-constant functions of time.

use crate::support::{check, limits};
use crate::{Error, Result};

/// The ends of a curve's pieces, as they were given. The last piece holds for ever, whatever its end.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Knots {
    pub until: Vec<f64>,
}

impl Knots {
    pub(super) fn new(until: &[f64]) -> Result<Self> {
        if check::count("the length of the curve", until.len(), limits::DATES)? == 0 {
            return Err(Error::invalid("the length of the curve", 0, "at least 1"));
        }
        let finite = until.strip_suffix(&[f64::INFINITY]).unwrap_or(until);
        check::ascending("until", finite)?;
        if let Some(&first) = finite.first() {
            check::positive("until[0]", first)?;
        }
        Ok(Self { until: until.to_vec() })
    }

    /// The times at which one piece gives way to the next.
    pub fn changes(&self) -> &[f64] {
        &self.until[..self.until.len() - 1]
    }

    /// The index of the piece that holds just before `time`.
    pub fn before(&self, time: f64) -> usize {
        self.changes().partition_point(|&change| change < time)
    }

    /// The index of the piece that holds just after it.
    pub fn after(&self, time: f64) -> usize {
        self.changes().partition_point(|&change| change <= time)
    }

    /// The ends of a piece, within the times from `start` to `end`.
    pub fn span(&self, index: usize, start: f64, end: f64) -> [f64; 2] {
        let from = index.checked_sub(1).map_or(start, |before| self.until[before].max(start));
        [from, self.changes().get(index).map_or(end, |change| change.min(end))]
    }

    /// Those that are left at a `time`, counted from then.
    pub(super) fn later(&self, time: f64) -> Self {
        let left = self.changes()[self.after(time)..].iter().map(|change| change - time);
        Self { until: left.chain([f64::INFINITY]).collect() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Curve {
    pub knots: Knots,
    pub values: Vec<f64>,
}

impl Curve {
    pub(super) fn flat(value: f64) -> Self {
        Self { knots: Knots { until: vec![1.0] }, values: vec![value] }
    }

    /// The value in force just before `time`.
    pub fn at(&self, time: f64) -> f64 {
        self.values[self.knots.before(time)]
    }

    pub(super) fn later(&self, time: f64) -> Self {
        Self { knots: self.knots.later(time), values: self.values[self.knots.after(time)..].to_vec() }
    }
}
