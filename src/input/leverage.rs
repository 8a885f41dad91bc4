//! A table of leverage: the factor L(t, S) on Heston's volatility.

use super::curve::Curve;
use crate::support::{check, hull, limits};
use crate::{Error, Result};

/// Each row holds up to its change, and the last for ever. L is linear between the spots, and flat outside them.
#[derive(Debug, PartialEq)]
pub(crate) struct Leverage {
    pub changes: Vec<f64>,
    pub spots: Vec<f64>,
    values: Vec<f64>,
}

/// A spot's place in a row: the entry at or below it, and its share of the way to the next.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Column {
    below: usize,
    share: f64,
}

impl Column {
    pub fn of(&self, row: &[f64]) -> f64 {
        let low = row[self.below];
        low + self.share * (row.get(self.below + 1).unwrap_or(&low) - low)
    }
}

impl Leverage {
    pub(super) fn new(until: &[f64], spot: &[f64], values: &[f64]) -> Result<Self> {
        let changes = Curve::changes(until)?;
        if check::count("the number of spots", spot.len(), limits::DATES)? == 0 {
            return Err(Error::invalid("the number of spots", 0, "at least 1"));
        }
        let size = check::count("the size of the table", until.len() * spot.len(), limits::LEVERAGES)?;
        check::same_length("leverage", values.len(), "until times that of spot", size)?;
        check::ascending("spot", spot)?;
        check::non_negative("spot[0]", spot[0])?;
        for (i, &value) in values.iter().enumerate() {
            let (row, column) = (i / spot.len(), i % spot.len());
            check::positive(format_args!("leverage[{i}], in row {row} and column {column},"), value)?;
        }
        Ok(Self { changes, spots: spot.to_vec(), values: values.to_vec() })
    }

    /// The index of the row that holds just after `time`.
    pub fn index(&self, time: f64) -> usize {
        self.changes.partition_point(|&change| change <= time)
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.spots.len()..][..self.spots.len()]
    }

    /// The lengths and the indices of the rows between two times.
    pub fn between(&self, start: f64, end: f64) -> impl DoubleEndedIterator<Item = (f64, usize)> {
        (self.index(start)..=self.changes.partition_point(|&change| change < end)).map(move |i| {
            let from = if i == 0 { start } else { self.changes[i - 1].max(start) };
            (self.changes.get(i).map_or(end, |change| change.min(end)) - from, i)
        })
    }

    /// For each change before `end`, the index of the row that it ends, and the lengths of that row and the next.
    pub fn knots(&self, end: f64) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.between(0.0, end)
            .zip(self.between(0.0, end).skip(1))
            .map(|((length, row), (next, _))| (row, [length, next]))
    }

    pub fn column(&self, spot: f64) -> Column {
        let below = self.spots.partition_point(|&knot| knot <= spot).saturating_sub(1);
        let share = |next: &f64| ((spot - self.spots[below]) / (next - self.spots[below])).max(0.0);
        Column { below, share: self.spots.get(below + 1).map_or(0.0, share) }
    }

    pub fn integral_of_square(&self, spot: f64, start: f64, end: f64) -> f64 {
        let column = self.column(spot);
        self.between(start, end).map(|(length, i)| length * column.of(self.row(i)).powi(2)).sum()
    }

    /// The least and the greatest leverage before a time.
    pub fn range_until(&self, time: f64) -> [f64; 2] {
        let rows = self.changes.partition_point(|&change| change < time) + 1;
        hull(self.values[..rows * self.spots.len()].iter().copied())
    }
}
