//! A dividend as an operator: the L2 projection of a field that is read at the spot after it.
//!
//! The quadrature is cut wherever the dividend takes a position onto an edge. On a sheared mesh that differs from lane
//! to lane, so its points are vectors.

// The loops below are matrix formulas, which read best with their indices.
#![allow(clippy::needless_range_loop)]

use pulp::Arch;

use super::basis::Basis;
use super::by_degree;
use super::line::Line;
use crate::linalg::elementary::{exp, ln};
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Kernel, Lanes, Vector};
use crate::pde::{Coordinates, Dividend};
use crate::support::hull;

pub struct ApplyDividend<'a> {
    pub line: &'a Line,
    /// By strip.
    pub variances: &'a [Lanes],
    pub coordinates: &'a Coordinates,
    pub dividend: Dividend,
    /// The value before the dividend, at an x that it takes off the mesh.
    pub off_the_mesh: &'a dyn Fn(f64) -> f64,
}

impl ApplyDividend<'_> {
    pub fn apply(&self, arch: Arch, after: &[Lanes], before: &mut [Lanes]) {
        before.fill(Lanes::ZERO);
        // Upright strips all have the same quadrature.
        let alike = if self.coordinates.shear == 0.0 { after.len() } else { self.line.len() };
        for ((after, before), variances) in after.chunks(alike).zip(before.chunks_mut(alike)).zip(self.variances) {
            let origin = variances.map(|v| self.coordinates.x(0.0, v));
            by_degree!(arch, self.line.per_cell, Strips { operator: self, origin, after, before });
        }
    }
}

/// Strips in which each lane has the same x at y = 0.
struct Strips<'a, const M: usize> {
    operator: &'a ApplyDividend<'a>,
    origin: Lanes,
    after: &'a [Lanes],
    before: &'a mut [Lanes],
}

impl<const M: usize> Kernel for Strips<'_, M> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: V) {
        let ApplyDividend { line, coordinates, .. } = self.operator;
        let first = self.taken_to(zero, line.edges[0]);
        let mut low = first;
        for source in 0..line.cells() {
            let high = self.taken_to(zero, line.edges[source + 1]);
            self.add_stretch(zero, [low, high], Some(source));
            low = high;
        }
        // Below the mesh's lowest x, the spot that is just used up is a kink.
        let ruin = self.taken_to(zero, coordinates.side * f64::NEG_INFINITY);
        let (lowest, infinity) = (if coordinates.side > 0.0 { first } else { low }, zero.splat(f64::INFINITY));
        let beyond = if coordinates.side > 0.0 { [zero - infinity, ruin, lowest] } else { [lowest, ruin, infinity] };
        self.add_stretch(zero, [beyond[0], beyond[1]], None);
        self.add_stretch(zero, [beyond[1], beyond[2]], None);
    }
}

impl<const M: usize> Strips<'_, M> {
    /// The position that the dividend takes to `y`.
    #[inline(always)]
    fn taken_to<V: Vector>(&self, zero: V, y: f64) -> V {
        let (Dividend { kept, cash }, side) = (self.operator.dividend, zero.splat(self.operator.coordinates.side));
        let origin = zero.load(&self.origin);
        let spot = (exp(origin.plus_product(side, zero.splat(y))) + zero.splat(cash)) / zero.splat(kept);
        side * (ln(spot) - origin)
    }

    /// Adds the projection over positions that the dividend takes into the cell `source`, or off the mesh.
    #[inline(always)]
    fn add_stretch<V: Vector>(&mut self, zero: V, [low, high]: [V; 2], source: Option<usize>) {
        let ApplyDividend { line, coordinates, dividend, off_the_mesh, .. } = self.operator;
        let (basis, rule, side) = (line.basis(0), Rule::of(M), zero.splat(coordinates.side));
        for cell in line.cells_in([hull(low.store().0)[0], hull(high.store().0)[1]]) {
            let [bottom, top] = [zero.splat(line.edges[cell]), zero.splat(line.edges[cell + 1])];
            let start = low.max(bottom).min(top);
            let length = high.min(top).max(start) - start;
            let (mut tests, mut trials, mut known) = ([[zero; M]; M], [[zero; M]; M], [zero; M]);
            for q in 0..M {
                let y = start.plus_product(length, zero.splat(0.5 + 0.5 * rule.nodes()[q]));
                let weight = length * zero.splat(rule.weights()[q] / line.width(cell));
                tests[q] = values(zero, basis, local(zero, line, cell, y), weight);
                let x = zero.load(&self.origin).plus_product(side, y);
                let Some(source) = source else {
                    known[q] = zero.load(&x.store().map(off_the_mesh));
                    continue;
                };
                let left = zero.splat(dividend.kept).minus_product(zero.splat(dividend.cash), exp(zero - x)).max(zero);
                let unit = if coordinates.in_shares { left } else { zero.splat(1.0) };
                trials[q] = values(zero, basis, local(zero, line, source, y.plus_product(side, ln(left))), unit);
            }
            for (after, before) in self.after.chunks_exact(line.len()).zip(self.before.chunks_exact_mut(line.len())) {
                let (after, mut sums) = (&after[source.unwrap_or(0) * M..][..M], [zero; M]);
                for q in 0..M {
                    let mut value = known[q];
                    for j in 0..M {
                        value = value.plus_product(trials[q][j], zero.load(&after[j]));
                    }
                    for i in 0..M {
                        sums[i] = sums[i].plus_product(tests[q][i], value);
                    }
                }
                for (i, node) in before[cell * M..][..M].iter_mut().enumerate() {
                    *node = zero.load(node).plus_product(sums[i], zero.splat(basis.inverse_weights[i])).store();
                }
            }
        }
    }
}

/// From -1 to 1 across a cell. A lane that has no part in a stretch may lie anywhere, and is kept within that.
#[inline(always)]
fn local<V: Vector>(zero: V, line: &Line, cell: usize, y: V) -> V {
    let z = zero.splat(-1.0).plus_product(y - zero.splat(line.edges[cell]), zero.splat(2.0 / line.width(cell)));
    z.max(zero.splat(-1.0)).min(zero.splat(1.0))
}

/// Each polynomial's value at `z`, times a factor.
#[inline(always)]
fn values<V: Vector, const M: usize>(zero: V, basis: &Basis, z: V, factor: V) -> [V; M] {
    let (mut values, mut below, mut above) = ([zero; M], factor, zero.splat(1.0));
    for i in 0..M {
        values[i] = below * zero.splat(basis.normalisers[i]);
        below = below * (z - zero.splat(basis.nodes()[i]));
    }
    for i in (0..M).rev() {
        values[i] = values[i] * above;
        above = above * (z - zero.splat(basis.nodes()[i]));
    }
    values
}
