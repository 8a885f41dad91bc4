//! The terms in x, on eight lines of variance at a time: A u = -a d u'' + b u' + r u.
//!
//! d is constant along a line, and the leverage makes a = L^2, b and r vary. Divided by a, the operator is in
//! divergence form. So on a cell, with n the outward normal, [u] = u - u(beyond) and {} the mean of the two sides,
//!
//! ```text
//! integral of (A u) w / a  =  integral of (-d u'' + b u' / a + r u / a) w
//!     + sum over the two ends of  (inflow + penalty d) [u] w  +  n d [u'] w / 2  +  symmetry n d [u] {w'}
//! ```
//!
//! where inflow = max(-n b / a, 0) is the upwinding. At an end of the line, u(beyond) is the boundary value, [u'] is 0
//! and {} takes the inner side alone. The integrals are by the cell's own Gauss points, which makes the mass diagonal.
//!
//! Cells couple only through the value and the slope at their common edge, so the block-tridiagonal solve carries
//! two numbers from cell to cell. It eliminates downward in x and substitutes upward. Taking the maximum with the
//! obstacle during substitution then solves the line's complementarity problem when exercise happens at low x, as
//! Brennan and Schwartz did for tridiagonal matrices.

// The loops below are matrix formulas, which read best with their indices.
#![allow(clippy::needless_range_loop)]

mod transposed;

pub use transposed::{LineGradient, TransposedLine};

use super::basis::{Basis, MAX_NODES, PerNode};
use super::line::{HIGH, InteriorPenalty, LOW, Line, Trace};
use crate::Result;
use crate::linalg::simd::{Lanes, Stored, Vector};
use crate::support::try_filled;

/// The outward normal at each end of a cell.
const NORMALS: [f64; 2] = [-1.0, 1.0];

/// The leverage at a node, as it enters the diffusion and the terms of first order in it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LocalLeverage {
    pub squared: f64,
    pub plain: f64,
}

impl LocalLeverage {
    pub const NONE: Self = Self { squared: 1.0, plain: 1.0 };

    pub fn plus(self, factor: f64, other: &Self) -> Self {
        Self { squared: self.squared + factor * other.squared, plain: self.plain + factor * other.plain }
    }
}

/// What the form needs of a cell, whatever the line of variance.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// 2 / width
    stretch: f64,
    /// Their lifts carry the factor a.
    ends: [Trace; 2],
    /// The penalty at each end.
    penalty: [f64; 2],
    /// The cell's share of the mean at each end: 1/2, or 1 at the boundary.
    share: [f64; 2],
    /// a and L at each node, and 1 / L at each end.
    squared: PerNode,
    leverage: PerNode,
    inverse_leverage: [f64; 2],
}

/// A multiple of A on eight lines: b = `velocity` . (1, L, a) and r = `reaction` . (1, L).
pub struct LineTerms<V> {
    pub diffusion: V,
    pub velocity: [V; 3],
    pub reaction: [V; 2],
}

impl<V: Vector> LineTerms<V> {
    #[inline(always)]
    fn at_node(&self, zero: V, cell: &Cell, i: usize) -> (V, V, V) {
        let (leverage, squared) = (zero.splat(cell.leverage[i]), zero.splat(cell.squared[i]));
        let velocity =
            self.velocity[0].plus_product(self.velocity[1], leverage).plus_product(self.velocity[2], squared);
        (self.diffusion * squared, velocity, self.reaction[0].plus_product(self.reaction[1], leverage))
    }

    /// b / a where it flows in at one end of a cell, and its negative where it flows out.
    #[inline(always)]
    fn inflow(&self, zero: V, cell: &Cell, end: usize) -> V {
        let inverse = zero.splat(cell.inverse_leverage[end]);
        let flow = self.velocity[2].plus_product(self.velocity[1].plus_product(self.velocity[0], inverse), inverse);
        zero.splat(-NORMALS[end]) * flow
    }

    /// The terms at one end of a cell, as the head of this file writes them.
    #[inline(always)]
    fn at_end(&self, zero: V, cell: &Cell, end: usize, symmetry: f64) -> EndTerms<V> {
        let normal = NORMALS[end];
        EndTerms {
            jump: self.inflow(zero, cell, end).max(zero).plus_product(self.diffusion, zero.splat(cell.penalty[end])),
            kink: self.diffusion * zero.splat(normal * (1.0 - cell.share[end])),
            symmetry: self.diffusion * zero.splat(normal * symmetry * cell.share[end]),
        }
    }
}

/// The weights of [u] w, [u'] w and [u] w'.
#[derive(Clone, Copy)]
struct EndTerms<V> {
    jump: V,
    kink: V,
    symmetry: V,
}

impl<V: Vector> EndTerms<V> {
    /// What the test function's value and slope are multiplied by, for these jumps in the value and in the slope.
    #[inline(always)]
    fn fluxes(&self, value: V, slope: V) -> [V; 2] {
        [(self.jump * value).plus_product(self.kink, slope), self.symmetry * value]
    }
}

/// One strip's part in the solve of u + s A u = `values` + `work` - s `prediction`.
pub struct LineSolve<'a, L> {
    pub s: f64,
    pub factors: &'a [L],
    /// These become the solution, and `gain` times their change is added to the prediction.
    pub values: &'a mut [L],
    pub gain: f64,
    pub prediction: &'a mut [L],
    pub work: &'a mut [L],
}

pub struct AlongX<L: Stored = Lanes> {
    basis: &'static Basis,
    cells: Vec<Cell>,
    /// Each cell's high end, in the precision of the solves.
    tops: Vec<Trace<L::Real>>,
    symmetry: f64,
    /// How a jump at each end of [-1, 1] reaches the nodes.
    lifts: [PerNode; 2],
}

/// The vectors of factors for each cell of so many `nodes`, laid out as follows.
pub const fn factors_per_cell(nodes: usize) -> usize {
    nodes * (nodes + 4)
}

/// Rows 0 to M - 1 hold U above the diagonal, 1 / D on it and L below it, for the pivot block U D L. Then come:
struct Layout<const M: usize>;

impl<const M: usize> Layout<M> {
    /// The two fluxes that the eliminated right side sends to the cell below;
    const TO_VALUE: usize = M * M;
    const TO_SLOPE: usize = M * (M + 1);
    /// and the effect of that cell's value and slope on this one.
    const FROM_VALUE: usize = M * (M + 2);
    const FROM_SLOPE: usize = M * (M + 3);
}

impl<L: Stored> AlongX<L> {
    /// The memory for each cell.
    pub const CELL_BYTES: usize = size_of::<Cell>() + size_of::<Trace>();

    pub fn new(line: &Line, form: InteriorPenalty) -> Result<Self> {
        let mut cells = try_filled(Cell::default(), line.cells())?;
        let share = |edge: usize| if edge == 0 || edge == line.cells() { 1.0 } else { 0.5 };
        for (k, cell) in cells.iter_mut().enumerate() {
            *cell = Cell {
                stretch: 2.0 / line.width(k),
                ends: [line.trace(k, LOW), line.trace(k, HIGH)],
                penalty: [line.penalty(k, form), line.penalty(k + 1, form)],
                share: [share(k), share(k + 1)],
                squared: [1.0; MAX_NODES],
                leverage: [1.0; MAX_NODES],
                inverse_leverage: [1.0; 2],
            };
        }
        let basis = Basis::of(line.per_cell - 1);
        let lift = |end: usize| std::array::from_fn(|i| basis.end_values[end][i] * basis.inverse_weights[i]);
        let tops = cells.iter().map(|cell| cell.ends[HIGH].rounded::<L>()).collect();
        Ok(Self { basis, cells, tops, symmetry: form.symmetry, lifts: [lift(LOW), lift(HIGH)] })
    }

    /// Sets the leverage at every node.
    pub fn set_leverage(&mut self, nodes: &[LocalLeverage]) {
        let count = nodes.len() / self.cells.len();
        for (k, cell) in self.cells.iter_mut().enumerate() {
            for (i, node) in nodes[k * count..][..count].iter().enumerate() {
                (cell.squared[i], cell.leverage[i]) = (node.squared, node.plain);
                let lift = node.squared * cell.stretch * self.basis.inverse_weights[i];
                for end in &mut cell.ends {
                    (end.lifted_value[i], end.lifted_slope[i]) = (lift * end.value[i], lift * end.slope[i]);
                }
            }
            self.tops[k] = cell.ends[HIGH].rounded::<L>();
            let beside = |edge: usize| [(edge * count).saturating_sub(1), (edge * count).min(nodes.len() - 1)];
            cell.inverse_leverage =
                [k, k + 1].map(|edge| 2.0 / beside(edge).map(|i| nodes[i].plain).iter().sum::<f64>());
        }
    }

    /// Writes I plus the terms `c`, times `values`, to `out`.
    #[cfg(test)]
    pub fn multiply<V: Vector, const M: usize>(
        &self,
        zero: V,
        c: &LineTerms<V>,
        values: &[Lanes],
        beyond: &[Lanes; 2],
        out: &mut [Lanes],
    ) {
        let nodes = |k: usize| load(zero, &values.as_chunks::<M>().0[k]);
        let trace = |k: usize, end: usize| {
            [&self.cells[k].ends[end].value, &self.cells[k].ends[end].slope].map(|row| dot(zero, row, &nodes(k)))
        };
        for (k, (cell, out)) in self.cells.iter().zip(out.as_chunks_mut::<M>().0).enumerate() {
            let product = |row: [V; M]| row.into_iter().zip(nodes(k)).fold(zero, |sum, (a, u)| sum + a * u);
            let mut sums = self.inside::<V, M>(zero, cell, c).map(product);
            for (end, next) in [(LOW, k.wrapping_sub(1)), (HIGH, k + 1)] {
                let other =
                    if next < self.cells.len() { trace(next, 1 - end) } else { [zero.load(&beyond[end]), zero] };
                let ([value, slope], own) = (trace(k, end), &cell.ends[end]);
                let fluxes = c.at_end(zero, cell, end, self.symmetry).fluxes(value - other[0], slope - other[1]);
                for i in 0..M {
                    sums[i] = sums[i]
                        .plus_product(fluxes[0], zero.splat(own.lifted_value[i]))
                        .plus_product(fluxes[1], zero.splat(own.lifted_slope[i]));
                }
            }
            *out = sums.map(V::store);
        }
    }

    /// Factors I plus the terms `c` for one strip. `top` gets the two fluxes of a unit value at the highest x.
    #[inline(always)]
    pub fn factor<V: Vector, const M: usize>(&self, zero: V, c: &LineTerms<V>, out: &mut [L], top: &mut [L; 2]) {
        let mut at_high = c.at_end(zero, &self.cells[self.cells.len() - 1], HIGH, self.symmetry);
        *top = [L::rounded((zero - at_high.jump).store()), L::rounded((zero - at_high.symmetry).store())];
        // What eliminating the cells above adds at the high end: [test value or slope][trial value or slope].
        let mut schur = [[zero; 2]; 2];
        for (k, (cell, out)) in self.cells.iter().zip(out.chunks_exact_mut(factors_per_cell(M))).enumerate().rev() {
            let ([low, high], at_low) = (&cell.ends, c.at_end(zero, cell, LOW, self.symmetry));
            let mut pivot = self.inside::<V, M>(zero, cell, c);
            add_end(zero, low, &at_low, &[[zero; 2]; 2], &mut pivot);
            add_end(zero, high, &at_high, &schur, &mut pivot);
            decompose(zero, &mut pivot);

            // The terms at an edge act on jumps, so each side reaches the other through their negatives.
            at_high = c.at_end(zero, &self.cells[k.saturating_sub(1)], HIGH, self.symmetry);
            let (mut to, mut from) = ([[zero; M]; 2], [[zero; M]; 2]);
            for i in 0..M {
                [to[0][i], to[1][i]] = at_high.fluxes(zero.splat(-low.value[i]), zero.splat(-low.slope[i]));
                let (value, slope) = (zero.splat(-low.lifted_value[i]), zero.splat(-low.lifted_slope[i]));
                from[0][i] = (at_low.jump * value).plus_product(at_low.symmetry, slope);
                from[1][i] = at_low.kink * value;
            }
            for a in 0..2 {
                for i in (0..M).rev() {
                    for j in i + 1..M {
                        to[a][i] = to[a][i].minus_product(pivot[j][i], to[a][j]);
                        from[a][i] = from[a][i].minus_product(pivot[i][j], from[a][j]);
                    }
                }
            }
            schur = [[zero; 2]; 2];
            for i in 0..M {
                for a in 0..2 {
                    let from = from[a][i] * pivot[i][i];
                    schur[0][a] = schur[0][a].plus_product(to[0][i], from);
                    schur[1][a] = schur[1][a].plus_product(to[1][i], from);
                    out[Layout::<M>::TO_VALUE + a * M + i] = L::rounded(to[a][i].store());
                    out[Layout::<M>::FROM_VALUE + a * M + i] = L::rounded(from.store());
                }
                for j in 0..M {
                    out[i * M + j] = L::rounded(pivot[i][j].store());
                }
            }
        }
    }

    /// I plus the terms inside a cell.
    #[inline(always)]
    fn inside<V: Vector, const M: usize>(&self, zero: V, cell: &Cell, c: &LineTerms<V>) -> [[V; M]; M] {
        let stretch = zero.splat(cell.stretch);
        let mut matrix = [[zero; M]; M];
        for i in 0..M {
            let (diffusion, velocity, reaction) = c.at_node(zero, cell, i);
            let (diffusion, velocity) = (diffusion * stretch * stretch, velocity * stretch);
            matrix[i][i] = zero.splat(1.0) + reaction;
            for j in 0..M {
                matrix[i][j] = matrix[i][j]
                    .minus_product(diffusion, zero.splat(self.basis.second_derivative[i][j]))
                    .plus_product(velocity, zero.splat(self.basis.derivative[i][j]));
            }
        }
        matrix
    }

    /// The downward pass, from the value `beyond` the top.
    #[inline(always)]
    pub fn eliminate<V: Vector<L>, const M: usize>(&self, zero: V, line: &mut LineSolve<L>, top: &[L; 2], beyond: &L) {
        let LineSolve { s, factors, ref values, ref prediction, work: ref mut out, .. } = *line;
        let mut fluxes = [zero.load(&top[0]) * zero.load(beyond), zero.load(&top[1]) * zero.load(beyond)];
        let right_side = values.as_chunks::<M>().0.iter().zip(prediction.as_chunks::<M>().0);
        let cells = self.tops.iter().zip(factors.chunks_exact(factors_per_cell(M)));
        for (((high, factors), (values, prediction)), out) in
            cells.zip(right_side).zip(out.as_chunks_mut::<M>().0).rev()
        {
            let (mut z, received) = ([zero; M], fluxes);
            fluxes = [zero; 2];
            for i in (0..M).rev() {
                z[i] = (zero.load(&out[i]) + zero.load(&values[i]))
                    .minus_product(zero.splat(s), zero.load(&prediction[i]))
                    .minus_product(received[0], zero.broadcast(high.lifted_value[i]))
                    .minus_product(received[1], zero.broadcast(high.lifted_slope[i]));
                for j in (i + 1..M).rev() {
                    z[i] = z[i].minus_product(zero.load(&factors[i * M + j]), z[j]);
                }
                let y = z[i] * zero.load(&factors[i * M + i]);
                fluxes[0] = fluxes[0].plus_product(zero.load(&factors[Layout::<M>::TO_VALUE + i]), y);
                fluxes[1] = fluxes[1].plus_product(zero.load(&factors[Layout::<M>::TO_SLOPE + i]), y);
                out[i] = y.store();
            }
        }
    }

    /// The upward pass, from the value `beyond` the bottom. It raises the solution toward `obstacle` by `lift` at most.
    #[inline(always)]
    pub fn substitute<V: Vector<L>, const M: usize>(
        &self,
        zero: V,
        line: &mut LineSolve<L>,
        beyond: &L,
        obstacle: &[L],
        lift: f64,
    ) {
        let LineSolve { factors, gain, work: ref eliminated, ref mut values, ref mut prediction, .. } = *line;
        let mut trace = [zero.load(beyond), zero];
        let cells = self.tops.iter().zip(factors.chunks_exact(factors_per_cell(M)));
        let inputs = eliminated.as_chunks::<M>().0.iter().zip(obstacle.as_chunks::<M>().0);
        let outputs = values.as_chunks_mut::<M>().0.iter_mut().zip(prediction.as_chunks_mut::<M>().0);
        for (((high, factors), (y, obstacle)), (values, prediction)) in cells.zip(inputs).zip(outputs) {
            let (mut u, below) = ([zero; M], trace);
            trace = [zero; 2];
            for i in 0..M {
                let mut free = zero
                    .load(&y[i])
                    .minus_product(zero.load(&factors[Layout::<M>::FROM_VALUE + i]), below[0])
                    .minus_product(zero.load(&factors[Layout::<M>::FROM_SLOPE + i]), below[1]);
                for j in 0..i {
                    free = free.minus_product(zero.load(&factors[i * M + j]), u[j]);
                }
                u[i] = zero.load(&obstacle[i]).min(free + zero.splat(lift)).max(free);
                trace[0] = trace[0].plus_product(u[i], zero.broadcast(high.value[i]));
                trace[1] = trace[1].plus_product(u[i], zero.broadcast(high.slope[i]));
                prediction[i] =
                    zero.load(&prediction[i]).plus_product(zero.splat(gain), u[i] - zero.load(&values[i])).store();
                values[i] = u[i].store();
            }
        }
    }

    /// Writes the derivative of `values`, with central fluxes and the values `beyond` the two ends.
    #[inline(always)]
    pub fn differentiate<V: Vector<L>, const M: usize>(&self, zero: V, values: &[L], beyond: &[L; 2], out: &mut [L]) {
        let values = values.as_chunks::<M>().0;
        let mut u = load(zero, &values[0]);
        let mut low_jump = dot(zero, &self.basis.end_values[LOW], &u) - zero.load(&beyond[LOW]);
        for (k, (cell, out)) in self.cells.iter().zip(out.as_chunks_mut::<M>().0).enumerate() {
            let next = if k + 1 < values.len() { load(zero, &values[k + 1]) } else { [zero.load(&beyond[HIGH]); M] };
            let high_jump = (dot(zero, &self.basis.end_values[LOW], &next)
                - dot(zero, &self.basis.end_values[HIGH], &u))
                * zero.splat(cell.share[HIGH]);
            for i in 0..M {
                let slope = dot(zero, &self.basis.derivative[i], &u)
                    .plus_product(low_jump, zero.splat(self.lifts[LOW][i]))
                    .plus_product(high_jump, zero.splat(self.lifts[HIGH][i]));
                out[i] = (slope * zero.splat(cell.stretch)).store();
            }
            (u, low_jump) = (next, high_jump);
        }
    }
}

/// Adds the terms at one end of a cell, less `schur[test value or slope][trial value or slope]`.
#[inline(always)]
fn add_end<V: Vector, const M: usize>(
    zero: V,
    end: &Trace,
    terms: &EndTerms<V>,
    schur: &[[V; 2]; 2],
    matrix: &mut [[V; M]; M],
) {
    let weights =
        [[terms.jump - schur[0][0], terms.kink - schur[0][1]], [terms.symmetry - schur[1][0], zero - schur[1][1]]];
    for i in 0..M {
        let (value, slope) = (zero.splat(end.lifted_value[i]), zero.splat(end.lifted_slope[i]));
        let on_value = (weights[0][0] * value).plus_product(weights[1][0], slope);
        let on_slope = (weights[0][1] * value).plus_product(weights[1][1], slope);
        for j in 0..M {
            matrix[i][j] = matrix[i][j]
                .plus_product(on_value, zero.splat(end.value[j]))
                .plus_product(on_slope, zero.splat(end.slope[j]));
        }
    }
}

/// Overwrites a block with its factors U D L, keeping 1 / D so that the solves need no division.
#[inline(always)]
fn decompose<V: Vector, const M: usize>(zero: V, matrix: &mut [[V; M]; M]) {
    for k in (0..M).rev() {
        let inverse = zero.splat(1.0) / matrix[k][k];
        matrix[k][k] = inverse;
        for i in 0..k {
            matrix[i][k] = matrix[i][k] * inverse;
            for j in 0..k {
                matrix[i][j] = matrix[i][j].minus_product(matrix[i][k], matrix[k][j]);
            }
        }
        for j in 0..k {
            matrix[k][j] = matrix[k][j] * inverse;
        }
    }
}

#[inline(always)]
fn load<L: Stored, V: Vector<L>, const M: usize>(zero: V, values: &[L; M]) -> [V; M] {
    let mut u = [zero; M];
    for i in 0..M {
        u[i] = zero.load(&values[i]);
    }
    u
}

#[inline(always)]
fn dot<L: Stored, V: Vector<L>, const M: usize>(zero: V, weights: &PerNode, u: &[V; M]) -> V {
    let mut sum = u[0] * zero.splat(weights[0]);
    for i in 1..M {
        sum = sum.plus_product(u[i], zero.splat(weights[i]));
    }
    sum
}
