//! A table of leverage as the nodes of a line and the steps of a grid feel it, however coarse they are beside it.
//!
//! The equation divided by L^2 is in divergence form, so 1 / L^2 is what is projected onto the cells' polynomials.
//! That keeps the cells' order although the table's kinks lie inside them. Rows are then averaged over each step.

use crate::dg::{Line, LocalLeverage, PerNode};
use crate::input::{Column, Leverage};
use crate::linalg::gauss::Rule;
use crate::pde::Coordinates;
use crate::time::Step;

/// A projection or an extrapolation may take a positive quantity down to this share of its least value, and no further.
const FLOOR: f64 = 0.25;

struct QuadraturePoint {
    column: Column,
    tests: PerNode,
}

pub struct ProjectedLeverage {
    /// By cell.
    samples: Vec<Vec<QuadraturePoint>>,
    /// The last row projected, and its projection.
    row: Option<usize>,
    of_row: Vec<LocalLeverage>,
    /// The means over the last step and the one before it, and what the step takes.
    mean: Vec<LocalLeverage>,
    previous: Vec<LocalLeverage>,
    effective: Vec<LocalLeverage>,
}

impl ProjectedLeverage {
    pub fn new(table: &Leverage, line: &Line, coordinates: &Coordinates, strike: f64) -> Self {
        let mut breaks: Vec<f64> = table.spots.iter().map(|spot| coordinates.y((spot / strike).ln(), 0.0)).collect();
        breaks.sort_by(f64::total_cmp);
        let of_cell = |cell: usize| {
            let points = line.stretches(cell, &breaks).flat_map(|(low, high)| {
                // Over a small part of the cell, its polynomials are nearly straight.
                let count = 2.0 + 2.0 * line.per_cell as f64 * (high - low) / line.width(cell);
                Rule::of((count as usize).min(line.per_cell + 1)).over(low, high)
            });
            let sample = |(y, weight)| QuadraturePoint {
                column: table.column(strike * coordinates.x(y, 0.0).exp()),
                tests: line.tests(cell, y, weight),
            };
            points.map(sample).collect()
        };
        let nodes = || vec![LocalLeverage::NONE; line.len()];
        let samples = (0..line.cells()).map(of_cell).collect();
        Self { samples, row: None, of_row: nodes(), mean: nodes(), previous: nodes(), effective: nodes() }
    }

    /// The leverage at each node for `step`, which follows the last one given unless it restarts.
    pub fn for_step(&mut self, table: &Leverage, step: &Step) -> &[LocalLeverage] {
        std::mem::swap(&mut self.mean, &mut self.previous);
        let mut covered = 0.0;
        for (length, row) in table.between(step.times[2], step.times[1]).rev() {
            self.project(table, row);
            covered += length;
            if covered == length {
                self.mean.copy_from_slice(&self.of_row);
            }
            let share = if covered > 0.0 { length / covered } else { 0.0 };
            self.mean.iter_mut().zip(&self.of_row).for_each(|(mean, row)| *mean = toward(mean, row, share));
        }
        for ((node, mean), previous) in self.effective.iter_mut().zip(&self.mean).zip(&self.previous) {
            let LocalLeverage { squared, plain } = toward(mean, previous, step.share_of_previous());
            let squared = squared.max(FLOOR * mean.squared);
            *node = LocalLeverage { squared, plain: plain.max(FLOOR * mean.plain).min(squared.sqrt()) };
        }
        &self.effective
    }

    fn project(&mut self, table: &Leverage, index: usize) {
        if self.row.replace(index) == Some(index) {
            return;
        }
        let (row, per_cell) = (table.row(index), self.of_row.len() / self.samples.len());
        for (nodes, samples) in self.of_row.chunks_exact_mut(per_cell).zip(&self.samples) {
            // Projecting the departure from one value keeps a constant exact.
            let inverse_square = |sample: &QuadraturePoint| sample.column.of(row).powi(-2);
            let (base, mut departures) = (inverse_square(&samples[0]), PerNode::default());
            let mut least = base;
            for sample in samples {
                let value = inverse_square(sample);
                least = least.min(value);
                departures.iter_mut().zip(&sample.tests).for_each(|(sum, test)| *sum += test * (value - base));
            }
            for (node, departure) in nodes.iter_mut().zip(departures) {
                let squared = (base + departure).max(FLOOR * least).recip();
                *node = LocalLeverage { squared, plain: squared.sqrt() };
            }
        }
    }
}

fn toward(own: &LocalLeverage, other: &LocalLeverage, share: f64) -> LocalLeverage {
    LocalLeverage {
        squared: own.squared + share * (other.squared - own.squared),
        plain: own.plain + share * (other.plain - own.plain),
    }
}
