//! A transition as an operator: it adds to a field the L2 projection of what the transition changes.

use std::sync::OnceLock;

use super::basis::{Basis, MAX_NODES, PerNode};
use super::line::Line;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Kernel, Lanes, Vector};
use crate::pde::Linear;

/// The pieces into which a cell is cut to integrate across a kink of unknown place. The error falls with their square.
const PIECES_AT_A_KINK: usize = 6;

/// Over a `range` of positions, gives `field` the value of the payment plus `then`: always, or by choice where that is
/// more. The payment is a function of the product of a node's factor and its strip's.
pub struct ApplyTransition<'a> {
    pub line: &'a Line,
    pub field: &'a mut [Lanes],
    pub range: [f64; 2],
    pub pays: Linear,
    pub then: Option<&'a [Lanes]>,
    pub is_choice: bool,
    pub node_factors: &'a [f64],
    pub strip_factors: &'a [Lanes],
}

impl Kernel for ApplyTransition<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { line, field, range, pays, then, is_choice, node_factors, strip_factors } = self;
        let count = line.per_cell;
        let least_gain = zero.splat(if is_choice { 0.0 } else { f64::NEG_INFINITY });
        for cell in line.cells_in(range) {
            let part = [line.local(cell, range[0]).max(-1.0), line.local(cell, range[1]).min(1.0)];
            let cut = if part == WHOLE { None } else { Some(FineRule::new(count, part)) };
            for (strip, factor) in strip_factors.iter().enumerate() {
                let first = strip * line.len() + cell * count;
                let (nodes, slope) = (&mut field[first..][..count], zero.load(factor) * zero.splat(pays.shares));
                let (mut new, mut gains) = ([zero; MAX_NODES], [zero; MAX_NODES]);
                for (i, node) in nodes.iter().enumerate() {
                    new[i] = zero.splat(pays.cash).plus_product(slope, zero.splat(node_factors[cell * count + i]));
                    if let Some(then) = then {
                        new[i] = new[i] + zero.load(&then[first + i]);
                    }
                    gains[i] = new[i] - zero.load(node);
                }
                let [loses, wins] =
                    if is_choice { signs(zero, line.basis(cell), &gains[..count]) } else { [false, true] };
                if wins && (loses || cut.is_some()) {
                    let rule = cut.as_ref().unwrap_or(FineRule::whole(count));
                    rule.add_projection(zero, &gains[..count], least_gain, nodes);
                } else if wins {
                    for (node, new) in nodes.iter_mut().zip(new) {
                        *node = new.store();
                    }
                }
            }
        }
    }
}

/// Whether a cell's polynomial is negative, and whether it is positive, at some node or end of some lane.
#[inline(always)]
fn signs<V: Vector>(zero: V, basis: &Basis, values: &[V]) -> [bool; 2] {
    let (mut least, mut most, mut ends) = (zero, zero, [zero; 2]);
    for (i, &value) in values.iter().enumerate() {
        ends[0] = ends[0].plus_product(value, zero.splat(basis.end_values[0][i]));
        ends[1] = ends[1].plus_product(value, zero.splat(basis.end_values[1][i]));
        (least, most) = (least.min(value), most.max(value));
    }
    [least.min(ends[0]).min(ends[1]).store() != Lanes::ZERO, most.max(ends[0]).max(ends[1]).store() != Lanes::ZERO]
}

const WHOLE: [f64; 2] = [-1.0, 1.0];

/// A cell's polynomials at the points of a quadrature that is fine enough to integrate across a kink.
struct FineRule {
    /// At each point, the polynomials' values and what a unit there adds to each node.
    points: [[PerNode; 2]; PIECES_AT_A_KINK * MAX_NODES],
}

impl FineRule {
    /// Over a part of the cell from -1 to 1.
    fn new(per_cell: usize, [start, end]: [f64; 2]) -> Self {
        let (basis, mut rule) = (Basis::of(per_cell - 1), Self { points: [Default::default(); _] });
        let cut = |piece: usize| start + (end - start) * piece as f64 / PIECES_AT_A_KINK as f64;
        let places = (0..PIECES_AT_A_KINK).flat_map(|piece| Rule::of(per_cell).over(cut(piece), cut(piece + 1)));
        for (point, (z, weight)) in rule.points.iter_mut().zip(places) {
            let values = basis.values(z);
            *point = [values, std::array::from_fn(|i| values[i] * weight * basis.inverse_weights[i])];
        }
        rule
    }

    fn whole(per_cell: usize) -> &'static Self {
        static RULES: [OnceLock<FineRule>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
        RULES[per_cell - 1].get_or_init(|| Self::new(per_cell, WHOLE))
    }

    /// Adds to `nodes` the projection of the larger of `least` and the polynomial with these `values`.
    #[inline(always)]
    fn add_projection<V: Vector>(&self, zero: V, values: &[V], least: V, nodes: &mut [Lanes]) {
        let mut sums = [zero; MAX_NODES];
        for [basis, tests] in &self.points[..PIECES_AT_A_KINK * values.len()] {
            let mut here = zero;
            for (&value, &weight) in values.iter().zip(basis) {
                here = here.plus_product(value, zero.splat(weight));
            }
            for (sum, &test) in sums.iter_mut().zip(tests) {
                *sum = sum.plus_product(here.max(least), zero.splat(test));
            }
        }
        for (node, sum) in nodes.iter_mut().zip(sums) {
            *node = (zero.load(node) + sum).store();
        }
    }
}
