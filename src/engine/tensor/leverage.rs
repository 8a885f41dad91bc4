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
    /// The last two means, each with the times that it is over, and what a step takes of them.
    means: [([f64; 2], Vec<LocalLeverage>); 2],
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
        Self {
            samples,
            row: None,
            of_row: nodes(),
            means: [0; 2].map(|_| ([f64::NAN; 2], nodes())),
            effective: nodes(),
        }
    }

    /// The leverage at each node for `step`.
    pub fn for_step(&mut self, table: &Leverage, step: &Step) -> &[LocalLeverage] {
        let [before, now, next] = step.times;
        let spans = [[next, now], if step.restarts() { [next, now] } else { [now, before] }];
        // Steps come in one order or the other, so one of the two is at hand.
        if self.means[0].0 == spans[1] || self.means[1].0 == spans[0] {
            self.means.swap(0, 1);
        }
        spans.into_iter().enumerate().for_each(|(slot, span)| self.average(table, slot, span));
        for ((node, mean), previous) in self.effective.iter_mut().zip(&self.means[0].1).zip(&self.means[1].1) {
            let LocalLeverage { squared, plain } = toward(mean, previous, step.share_of_previous());
            let squared = squared.max(FLOOR * mean.squared);
            *node = LocalLeverage { squared, plain: plain.max(FLOOR * mean.plain).min(squared.sqrt()) };
        }
        &self.effective
    }

    fn average(&mut self, table: &Leverage, slot: usize, span: [f64; 2]) {
        if std::mem::replace(&mut self.means[slot].0, span) == span {
            return;
        }
        let mut covered = 0.0;
        for (length, row) in table.between(span[0], span[1]).rev() {
            self.project(table, row);
            covered += length;
            let mean = &mut self.means[slot].1;
            if covered == length {
                mean.copy_from_slice(&self.of_row);
            }
            let share = if covered > 0.0 { length / covered } else { 0.0 };
            mean.iter_mut().zip(&self.of_row).for_each(|(mean, row)| *mean = toward(mean, row, share));
        }
    }

    /// The transpose of a row's projection: adds to the derivatives in its entries, from those in the nodes' leverage.
    pub fn add_transposed(&mut self, table: &Leverage, index: usize, weights: &[LocalLeverage], out: &mut [f64]) {
        self.project(table, index);
        let per_cell = weights.len() / self.samples.len();
        let cells = self.of_row.chunks_exact(per_cell).zip(weights.chunks_exact(per_cell));
        for ((nodes, weights), samples) in cells.zip(&self.samples) {
            let mut by_inverse_square = PerNode::default();
            for ((by, node), weight) in by_inverse_square.iter_mut().zip(nodes).zip(weights) {
                *by = -node.squared * (node.squared * weight.squared + 0.5 * node.plain * weight.plain);
            }
            for QuadraturePoint { column, tests } in samples {
                let weight: f64 = tests.iter().zip(by_inverse_square).map(|(test, by)| test * by).sum();
                column.add_to(out, -2.0 * weight / column.of(table.row(index)).powi(3));
            }
        }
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
    own.plus(share, &other.plus(-1.0, own))
}
