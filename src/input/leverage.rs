//! A table of leverage: the factor L(t, S) on Heston's volatility.

use super::curve::Knots;
use crate::support::{check, hull, limits, try_copy};
use crate::{Error, Result};

/// Each row holds up to its change, and the last for ever. L is linear between the spots, and flat outside them.
#[derive(Debug, PartialEq)]
pub(crate) struct Leverage {
    pub times: Knots,
    pub spots: Vec<f64>,
    pub values: Vec<f64>,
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

    /// The transpose of [`Self::of`].
    pub fn add_to(&self, row: &mut [f64], weight: f64) {
        row[self.below..]
            .iter_mut()
            .zip([1.0 - self.share, self.share])
            .for_each(|(sum, share)| *sum += share * weight);
    }
}

impl Leverage {
    pub(super) fn new(until: &[f64], spot: &[f64], values: &[f64]) -> Result<Self> {
        let times = Knots::new(until)?;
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
        Ok(Self { times, spots: spot.to_vec(), values: try_copy(values)? })
    }

    /// The rows that are left at a `time`, counted from then.
    pub(super) fn later(&self, time: f64) -> Result<Self> {
        let values = try_copy(&self.values[self.times.after(time) * self.spots.len()..])?;
        Ok(Self { times: self.times.later(time), spots: self.spots.clone(), values })
    }

    pub fn row(&self, index: usize) -> &[f64] {
        &self.values[index * self.spots.len()..][..self.spots.len()]
    }

    /// The lengths and the indices of the rows between two times.
    pub fn between(&self, start: f64, end: f64) -> impl DoubleEndedIterator<Item = (f64, usize)> {
        (self.times.after(start)..=self.times.before(end)).map(move |i| {
            let [from, to] = self.times.span(i, start, end);
            (to - from, i)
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
        let rows = self.times.before(time) + 1;
        hull(self.values[..rows * self.spots.len()].iter().copied())
    }
}
