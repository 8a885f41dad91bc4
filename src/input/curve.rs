//! Piecewise-constant functions of time.

use crate::support::{check, limits};
use crate::{Error, Result};

/// `values[i]` holds up to `changes[i]`, and the last value for ever.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Curve {
    pub changes: Vec<f64>,
    pub values: Vec<f64>,
}

impl Curve {
    pub fn flat(value: f64) -> Self {
        Self { changes: Vec::new(), values: vec![value] }
    }

    /// Checks a host's ends of pieces, and keeps all but the last, since the last value holds for ever.
    pub fn changes(until: &[f64]) -> Result<Vec<f64>> {
        check::count("the length of the curve", until.len(), limits::DATES)?;
        let Some((_, changes)) = until.split_last() else {
            return Err(Error::invalid("the length of the curve", 0, "at least 1"));
        };
        let finite = until.strip_suffix(&[f64::INFINITY]).unwrap_or(until);
        check::ascending("until", finite)?;
        if let Some(&first) = finite.first() {
            check::positive("until[0]", first)?;
        }
        Ok(changes.to_vec())
    }

    /// The value in force just before `time`.
    pub fn at(&self, time: f64) -> f64 {
        self.values[self.changes.partition_point(|&change| change < time)]
    }
}
