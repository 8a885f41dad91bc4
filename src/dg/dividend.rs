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
use crate::linalg::simd::{Kernel, Lanes, Vector, inner_product};
use crate::pde::{Coordinates, Dividend};
use crate::support::hull;

pub struct DividendOperator<'a> {
    pub line: &'a Line,
    /// By strip.
    pub variances: &'a [Lanes],
    pub coordinates: &'a Coordinates,
    pub dividend: Dividend,
}

/// What lies at an x that the dividend takes off the mesh.
enum OffTheMesh<'a, 'b> {
    /// Gives the value before the dividend.
    Source(&'a dyn Fn(f64) -> f64),
    /// Takes the weight on that value, so the operator is transposed.
    Sink(&'a mut (dyn FnMut(f64, f64) + 'b)),
}

impl DividendOperator<'_> {
    /// `off_the_mesh` gives the value before the dividend, at an x that it takes there.
    pub fn apply(&self, arch: Arch, after: &[Lanes], before: &mut [Lanes], off_the_mesh: &dyn Fn(f64) -> f64) {
        self.run(arch, after, before, &mut OffTheMesh::Source(off_the_mesh));
    }

    /// From the weights on the field `before` to those `after`. `off_the_mesh` gets each such x and its weight.
    pub fn apply_transposed(
        &self,
        arch: Arch,
        before: &[Lanes],
        after: &mut [Lanes],
        off_the_mesh: &mut dyn FnMut(f64, f64),
    ) {
        self.run(arch, before, after, &mut OffTheMesh::Sink(off_the_mesh));
    }

    fn run(&self, arch: Arch, input: &[Lanes], output: &mut [Lanes], off_the_mesh: &mut OffTheMesh) {
        output.fill(Lanes::ZERO);
        // Upright strips all have the same quadrature.
        let alike = if self.coordinates.shear == 0.0 { input.len() } else { self.line.len() };
        for ((input, output), variances) in input.chunks(alike).zip(output.chunks_mut(alike)).zip(self.variances) {
            let origin = variances.map(|v| self.coordinates.x(0.0, v));
            by_degree!(arch, self.line.per_cell, Strips { operator: self, origin, input, output, off_the_mesh });
        }
    }

    /// The derivatives in the dividend of what stays on the mesh, from the field `after` it and the weights on that.
    /// `beyond` gives the field's value at an x just below the mesh.
    ///
    /// The dividend moves the spot at which the field is read. So they are the field's slope in the spot, and its jumps.
    /// A jump counts by the density on its side of higher spots, from which a larger dividend brings paths across.
    pub fn gradient(&self, arch: Arch, after: &[Lanes], weights: &[Lanes], beyond: impl Fn(f64) -> f64) -> Dividend {
        let Self { line, coordinates: &Coordinates { side, shear, shift, .. }, .. } = *self;
        let inverse_spots = |ys: &[f64]| ys.iter().map(|y| (-side * y - shift).min(700.0).exp()).collect::<Vec<_>>();
        let (at_nodes, at_edges) = (&inverse_spots(&line.nodes())[..], &inverse_spots(&line.edges)[..]);
        // The derivatives in the logarithm of the spot after it, and in that spot.
        let (mut by_log, mut by_spot, lowest) = (0.0, 0.0, line.ends()[usize::from(side < 0.0)]);
        let strips = after.chunks_exact(line.len()).zip(weights.chunks_exact(line.len()));
        for ((after, weights), variances) in strips.zip(self.variances) {
            let (beyond, sums) = (variances.map(|v| beyond(self.coordinates.x(lowest, v))), &mut [Lanes::ZERO; 2]);
            by_degree!(
                arch,
                line.per_cell,
                Slopes { operator: self, after, weights, beyond, at_nodes, at_edges, sums }
            );
            by_log += sums[0].0.iter().sum::<f64>();
            by_spot += inner_product(&[sums[1]], &[variances.map(|v| (-shear * v).min(700.0).exp())]);
        }
        let Dividend { kept, cash } = self.dividend;
        Dividend { kept: if kept > 0.0 { (by_log + cash * by_spot) / kept } else { 0.0 }, cash: -by_spot }
    }
}

/// One strip's slopes and jumps in x, each times its weight. The second of the `sums` has them over the spot.
struct Slopes<'a, const M: usize> {
    operator: &'a DividendOperator<'a>,
    after: &'a [Lanes],
    weights: &'a [Lanes],
    beyond: Lanes,
    /// One over the spot, at zero variance.
    at_nodes: &'a [f64],
    at_edges: &'a [f64],
    sums: &'a mut [Lanes; 2],
}

impl<const M: usize> Kernel for Slopes<'_, M> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let DividendOperator { line, coordinates: &Coordinates { side, in_shares, .. }, .. } = *self.operator;
        let (basis, lower) = (line.basis(0), usize::from(side < 0.0));
        let (mut sums, mut below) = ([zero; 2], zero.load(&self.beyond));
        for k in 0..line.cells() {
            let cell = if lower == 0 { k } else { line.cells() - 1 - k };
            let (values, stretch) = (&self.after[cell * M..][..M], 2.0 / line.width(cell));
            let (mut jump, mut density, mut above) = (zero - below, zero, zero);
            for i in 0..M {
                let (value, weight, mut slope) = (zero.load(&values[i]), zero.load(&self.weights[cell * M + i]), zero);
                for j in 0..M {
                    slope = slope.plus_product(zero.load(&values[j]), zero.splat(basis.derivative[i][j]));
                }
                let term =
                    weight * (slope * zero.splat(side * stretch)).plus_product(value, zero.splat(in_shares.into()));
                sums = [sums[0] + term, sums[1].plus_product(term, zero.splat(self.at_nodes[cell * M + i]))];
                jump = jump.plus_product(value, zero.splat(basis.end_values[lower][i]));
                above = above.plus_product(value, zero.splat(basis.end_values[1 - lower][i]));
                density =
                    density.plus_product(weight, zero.splat(basis.end_values[lower][i] * basis.inverse_weights[i]));
            }
            let term = density * jump * zero.splat(stretch);
            (sums, below) =
                ([sums[0] + term, sums[1].plus_product(term, zero.splat(self.at_edges[cell + lower]))], above);
        }
        *self.sums = [sums[0].store(), sums[1].store()];
    }
}

/// Strips in which each lane has the same x at y = 0.
struct Strips<'a, 'b, 'c, const M: usize> {
    operator: &'a DividendOperator<'a>,
    origin: Lanes,
    input: &'a [Lanes],
    output: &'a mut [Lanes],
    off_the_mesh: &'a mut OffTheMesh<'b, 'c>,
}

impl<const M: usize> Kernel for Strips<'_, '_, '_, M> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: V) {
        let DividendOperator { line, coordinates, .. } = self.operator;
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

impl<const M: usize> Strips<'_, '_, '_, M> {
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
        let DividendOperator { line, coordinates, dividend, .. } = self.operator;
        let (basis, rule, side) = (line.basis(0), Rule::of(M), zero.splat(coordinates.side));
        for cell in line.cells_in([hull(low.store().0)[0], hull(high.store().0)[1]]) {
            let [bottom, top] = [zero.splat(line.edges[cell]), zero.splat(line.edges[cell + 1])];
            let start = low.max(bottom).min(top);
            let length = high.min(top).max(start) - start;
            let (mut tests, mut trials, mut places) = ([[zero; M]; M], [[zero; M]; M], [zero; M]);
            for q in 0..M {
                let y = start.plus_product(length, zero.splat(0.5 + 0.5 * rule.nodes()[q]));
                let weight = length * zero.splat(rule.weights()[q] / line.width(cell));
                tests[q] = values(zero, basis, local(zero, line, cell, y), weight);
                for i in 0..M {
                    tests[q][i] = tests[q][i] * zero.splat(basis.inverse_weights[i]);
                }
                places[q] = zero.load(&self.origin).plus_product(side, y);
                if let Some(source) = source {
                    let inverse_spot = exp(zero - places[q]);
                    let left =
                        zero.splat(dividend.kept).minus_product(zero.splat(dividend.cash), inverse_spot).max(zero);
                    let unit = if coordinates.in_shares { left } else { zero.splat(1.0) };
                    trials[q] = values(zero, basis, local(zero, line, source, y.plus_product(side, ln(left))), unit);
                }
            }
            let (n, mut off) = (line.len(), [zero; M]);
            if let (None, OffTheMesh::Source(value)) = (source, &*self.off_the_mesh) {
                off = places.map(|x| zero.load(&x.store().map(value)));
            }
            for (input, output) in self.input.chunks_exact(n).zip(self.output.chunks_exact_mut(n)) {
                match (source, &*self.off_the_mesh) {
                    (Some(source), OffTheMesh::Source(_)) => {
                        scatter(zero, &tests, gather(zero, &trials, &input[source * M..]), &mut output[cell * M..]);
                    }
                    (Some(source), OffTheMesh::Sink(_)) => {
                        scatter(zero, &trials, gather(zero, &tests, &input[cell * M..]), &mut output[source * M..]);
                    }
                    (None, OffTheMesh::Source(_)) => scatter(zero, &tests, off, &mut output[cell * M..]),
                    (None, OffTheMesh::Sink(_)) => {
                        for (sum, weight) in off.iter_mut().zip(gather(zero, &tests, &input[cell * M..])) {
                            *sum = *sum + weight;
                        }
                    }
                }
            }
            if let (None, OffTheMesh::Sink(take)) = (source, &mut *self.off_the_mesh) {
                for (x, weights) in places.into_iter().zip(off) {
                    x.store().0.into_iter().zip(weights.store().0).for_each(|(x, weight)| take(x, weight));
                }
            }
        }
    }
}

/// The product of a matrix with the values at a cell's nodes.
#[inline(always)]
fn gather<V: Vector, const M: usize>(zero: V, matrix: &[[V; M]; M], nodes: &[Lanes]) -> [V; M] {
    let mut sums = [zero; M];
    for (j, node) in nodes[..M].iter().enumerate() {
        for q in 0..M {
            sums[q] = sums[q].plus_product(matrix[q][j], zero.load(node));
        }
    }
    sums
}

/// Adds the product of a matrix's transpose with some `values` to a cell's nodes.
#[inline(always)]
fn scatter<V: Vector, const M: usize>(zero: V, matrix: &[[V; M]; M], values: [V; M], nodes: &mut [Lanes]) {
    for (i, node) in nodes[..M].iter_mut().enumerate() {
        let mut sum = zero.load(node);
        for q in 0..M {
            sum = sum.plus_product(matrix[q][i], values[q]);
        }
        *node = sum.store();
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
