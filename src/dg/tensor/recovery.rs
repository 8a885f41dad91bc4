//! Smooth derivatives from a discontinuous solution.
//!
//! A cell's moments are more accurate than its polynomial, so a least-squares fit of higher degree over the two cells
//! at an edge gains accuracy as well as smoothness. Across a cell, the fit at one edge fades into that at the other.

use std::ops::Range;

use super::basis::MAX_NODES;
use super::line::Line;
use super::space::TensorSpace;
use crate::linalg::simd::Lanes;
use crate::pde::Derivatives;

/// The degrees by which a fit exceeds the cells' own. More follows a smooth solution better, and rings at a kink.
const EXTRA_DEGREES: usize = 2;

/// The fits at one point: first along the variance at each node near it, then along x.
pub struct Recovery<'a> {
    space: &'a TensorSpace,
    in_x: FitWeights,
    in_variance: FitWeights,
}

impl<'a> Recovery<'a> {
    pub fn new(space: &'a TensorSpace, x: f64, v: f64) -> Self {
        // Values and slopes in the variance gain from one degree more, but curvatures get noisier.
        let mut in_variance = FitWeights::new(&space.variance, v, EXTRA_DEGREES + 1);
        in_variance.weights[2] = FitWeights::new(&space.variance, v, EXTRA_DEGREES).weights[2];
        Self { space, in_x: FitWeights::new(&space.x, x, EXTRA_DEGREES), in_variance }
    }

    pub fn value(&self, field: &[Lanes]) -> f64 {
        let along_variance = |i: usize| -> f64 {
            let values = self.in_variance.cells.clone().flat_map(|cell| self.space.column(field, i, cell));
            values.zip(&self.in_variance.weights[0]).map(|(value, weight)| value * weight).sum()
        };
        self.nodes().zip(&self.in_x.weights[0]).map(|(i, weight)| weight * along_variance(i)).sum()
    }

    /// The nodes in x that the fits reach.
    fn nodes(&self) -> Range<usize> {
        self.in_x.cells.start * self.space.x.per_cell..self.in_x.cells.end * self.space.x.per_cell
    }

    pub fn derivatives(&self, field: &[Lanes]) -> Derivatives {
        let mut sum = Derivatives::default();
        for (k, i) in self.nodes().enumerate() {
            let mut in_v = [0.0; 3];
            let values = self.in_variance.cells.clone().flat_map(|cell| self.space.column(field, i, cell));
            for (j, value) in values.enumerate() {
                in_v.iter_mut().zip(&self.in_variance.weights).for_each(|(sum, weights)| *sum += weights[j] * value);
            }
            let term = Derivatives::product(in_v, self.in_x.weights.each_ref().map(|weights| weights[k]));
            sum = Derivatives::combination(&[1.0; 2], &[sum, term]);
        }
        sum
    }
}

/// A position's own cell, and one on each side.
const MAX_STENCIL: usize = 3 * MAX_NODES;

/// What to multiply the values at the nodes of `cells` by, to get the value, slope and curvature at a position.
struct FitWeights {
    cells: Range<usize>,
    weights: [[f64; MAX_STENCIL]; 3],
}

impl FitWeights {
    /// The stencil of fits whose degree exceeds the line's own by `extra_degrees`.
    fn new(line: &Line, position: f64, extra_degrees: usize) -> Self {
        let cell = line.cell_of(position);
        let along = ((position - line.edges[cell]) / line.width(cell)).clamp(0.0, 1.0);
        let cells = cell.saturating_sub(1)..(cell + 2).min(line.cells());
        let mut stencil = Self { cells: cells.clone(), weights: [[0.0; MAX_STENCIL]; 3] };
        let degree = line.per_cell - 1 + extra_degrees;
        if cells.len() < 3 {
            stencil.add_fit(line, cells, (position, degree), 1.0);
        } else {
            let fade = along * along * (3.0 - 2.0 * along);
            stencil.add_fit(line, cell - 1..cell + 1, (position, degree), 1.0 - fade);
            stencil.add_fit(line, cell..cell + 2, (position, degree), fade);
        }
        stencil
    }

    /// Adds a `share` of the fit over `cells`, through polynomials made orthogonal there by their recurrence.
    fn add_fit(&mut self, line: &Line, cells: Range<usize>, (position, degree): (f64, usize), share: f64) {
        let scale = line.edges[cells.end] - line.edges[cells.start];
        let (first, count) = ((cells.start - self.cells.start) * line.per_cell, cells.len() * line.per_cell);
        let (mut offsets, mut masses) = ([0.0; 2 * MAX_NODES], [0.0; 2 * MAX_NODES]);
        // A wide cell is less accurate, so it counts for less than its mass.
        let trusted = |cell: usize| {
            line.nodes_of(cell).map(move |(node, mass)| (node, mass / scale * (scale / line.width(cell)).powi(2)))
        };
        for (i, (node, mass)) in cells.flat_map(trusted).enumerate() {
            (offsets[i], masses[i]) = ((node - position) / scale, mass);
        }
        let (offsets, masses) = (&offsets[..count], &masses[..count]);
        let (mut previous, mut current) = ([0.0; 2 * MAX_NODES], [1.0; 2 * MAX_NODES]);
        let (mut before, mut here, mut previous_norm) = ([0.0; 3], [1.0, 0.0, 0.0], 1.0);
        for _ in 0..=degree.min(count - 1) {
            let squares = || masses.iter().zip(&current).map(|(mass, p)| mass * p * p);
            let norm: f64 = squares().sum();
            let centre = squares().zip(offsets).map(|(square, offset)| square * offset).sum::<f64>() / norm;
            let recoil = norm / std::mem::replace(&mut previous_norm, norm);
            for (derivative, row) in self.weights.iter_mut().enumerate() {
                let factor = share * here[derivative] / (norm * scale.powi(derivative as i32));
                row[first..]
                    .iter_mut()
                    .zip(masses)
                    .zip(&current)
                    .for_each(|((entry, mass), p)| *entry += factor * mass * p);
            }
            for ((previous, current), offset) in previous.iter_mut().zip(&mut current).zip(offsets) {
                (*previous, *current) = (*current, (offset - centre) * *current - recoil * *previous);
            }
            let lower = [0.0, here[0], 2.0 * here[1]];
            let next = std::array::from_fn(|derivative| {
                lower[derivative] - centre * here[derivative] - recoil * before[derivative]
            });
            before = std::mem::replace(&mut here, next);
        }
    }
}
