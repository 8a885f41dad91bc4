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
        let in_variance = FitWeights::new(&space.variance, v, [EXTRA_DEGREES + 1, EXTRA_DEGREES + 1, EXTRA_DEGREES]);
        Self { space, in_x: FitWeights::new(&space.x, x, [EXTRA_DEGREES; 3]), in_variance }
    }

    pub fn value(&self, field: &[Lanes]) -> f64 {
        self.nodes().zip(&self.in_x.weights[0]).map(|(i, weight)| weight * self.along_variance::<1>(field, i)[0]).sum()
    }

    /// The value and the derivatives in the variance, `N` in all, at the node `i` in x.
    fn along_variance<const N: usize>(&self, field: &[Lanes], i: usize) -> [f64; N] {
        let (mut sums, mut j) = ([0.0; N], 0);
        for cell in self.in_variance.cells.clone() {
            for value in self.space.column(field, i, cell) {
                sums.iter_mut().zip(&self.in_variance.weights).for_each(|(sum, weights)| *sum += weights[j] * value);
                j += 1;
            }
        }
        sums
    }

    /// The nodes in x that the fits reach.
    fn nodes(&self) -> Range<usize> {
        self.space.x.nodes_in(&self.in_x.cells)
    }

    pub fn derivatives(&self, field: &[Lanes]) -> Derivatives {
        let mut sum = Derivatives::default();
        for (k, i) in self.nodes().enumerate() {
            let in_v = self.along_variance(field, i);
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
    /// Of fits whose degree exceeds the line's own by `extra_degrees`, for the value, the slope and the curvature.
    fn new(line: &Line, position: f64, extra_degrees: [usize; 3]) -> Self {
        let cell = line.cell_of(position);
        let along = ((position - line.edges[cell]) / line.width(cell)).clamp(0.0, 1.0);
        let cells = cell.saturating_sub(1)..(cell + 2).min(line.cells());
        let mut stencil = Self { cells: cells.clone(), weights: [[0.0; MAX_STENCIL]; 3] };
        let degrees = extra_degrees.map(|extra| line.per_cell - 1 + extra);
        if cells.len() < 3 {
            stencil.add_fit(line, cells, position, degrees, 1.0);
        } else {
            let fade = along * along * (3.0 - 2.0 * along);
            stencil.add_fit(line, cell - 1..cell + 1, position, degrees, 1.0 - fade);
            stencil.add_fit(line, cell..cell + 2, position, degrees, fade);
        }
        stencil
    }

    /// Adds a `share` of the fit over `cells`, through polynomials made orthogonal there by their recurrence.
    fn add_fit(&mut self, line: &Line, cells: Range<usize>, position: f64, degrees: [usize; 3], share: f64) {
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
        let units = [share, share / scale, share / (scale * scale)];
        for degree in 0..=degrees[0].min(count - 1) {
            let squares = || masses.iter().zip(&current).map(|(mass, p)| mass * p * p);
            let norm: f64 = squares().sum();
            let centre = squares().zip(offsets).map(|(square, offset)| square * offset).sum::<f64>() / norm;
            let recoil = norm / std::mem::replace(&mut previous_norm, norm);
            for (derivative, row) in self.weights.iter_mut().enumerate().filter(|&(k, _)| degree <= degrees[k]) {
                let factor = units[derivative] * here[derivative] / norm;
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
