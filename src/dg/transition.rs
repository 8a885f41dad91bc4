//! A transition as an operator: it adds to a field the L2 projection of what the transition changes.

use std::sync::OnceLock;

use pulp::Arch;

use super::basis::{Basis, MAX_NODES, PerNode};
use super::line::Line;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Kernel, Lanes, Vector, dispatch};
use crate::pde::Linear;

/// The pieces into which a cell is cut to integrate across a kink of unknown place. A price's error falls with their
/// square, but that of its derivatives only with their number.
const PIECES_AT_A_KINK: usize = 24;

/// Over a `range` of positions, gives a field the value of the payment plus `then`: always, or by choice where that is
/// more. The payment is a function of the product of a node's factor and its strip's.
pub struct TransitionOperator<'a> {
    pub line: &'a Line,
    pub range: [f64; 2],
    pub pays: Linear,
    pub then: Option<&'a [Lanes]>,
    pub is_choice: bool,
    pub node_factors: &'a [f64],
    pub strip_factors: &'a [Lanes],
}

impl TransitionOperator<'_> {
    pub fn apply(&self, arch: Arch, field: &mut [Lanes]) {
        dispatch(arch, Cells { operator: self, action: Apply(field) });
    }

    /// With the choices that were made on the field `after`. What it takes off the `weights` goes to those `on_then`.
    pub fn apply_transposed(&self, arch: Arch, after: &[Lanes], weights: &mut [Lanes], on_then: Option<&mut [Lanes]>) {
        dispatch(arch, Cells { operator: self, action: Transpose { after, weights, on_then } });
    }
}

/// What is done where a transition acts, on the nodes of a cell from `first` on.
trait Action {
    /// The field that the transition meets.
    fn after(&self) -> &[Lanes];

    /// It acts on the whole cell, and gives it these `values`.
    fn replace<V: Vector>(&mut self, zero: V, first: usize, values: &[V]);

    /// It acts at those of a `rule`'s points where the polynomial of `gains` is above `least`.
    fn project<V: Vector>(&mut self, zero: V, first: usize, rule: &FineRule, gains: &[V], least: V);
}

struct Cells<'a, A> {
    operator: &'a TransitionOperator<'a>,
    action: A,
}

impl<A: Action> Kernel for Cells<'_, A> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: V) {
        let TransitionOperator { line, range, pays, then, is_choice, node_factors, strip_factors } = *self.operator;
        let count = line.per_cell;
        let least_gain = zero.splat(if is_choice { 0.0 } else { f64::NEG_INFINITY });
        for cell in line.cells_in(range) {
            let part = [line.local(cell, range[0]).max(-1.0), line.local(cell, range[1]).min(1.0)];
            let mut cut = None;
            for (strip, factor) in strip_factors.iter().enumerate() {
                let (first, slope) = (strip * line.len() + cell * count, zero.load(factor) * zero.splat(pays.shares));
                let (mut new, mut gains) = ([zero; MAX_NODES], [zero; MAX_NODES]);
                for (i, node) in self.action.after()[first..][..count].iter().enumerate() {
                    new[i] = zero.splat(pays.cash).plus_product(slope, zero.splat(node_factors[cell * count + i]));
                    if let Some(then) = then {
                        new[i] = new[i] + zero.load(&then[first + i]);
                    }
                    gains[i] = new[i] - zero.load(node);
                }
                let [loses, wins] =
                    if is_choice { signs(zero, line.basis(cell), &gains[..count]) } else { [false, true] };
                if wins && (loses || part != WHOLE) {
                    let pieces = if is_choice { PIECES_AT_A_KINK } else { 1 };
                    let rule = match part {
                        WHOLE => FineRule::whole(count),
                        _ => cut.get_or_insert_with(|| FineRule::new(count, part, pieces)),
                    };
                    self.action.project(zero, first, rule, &gains[..count], least_gain);
                } else if wins {
                    self.action.replace(zero, first, &new[..count]);
                }
            }
        }
    }
}

struct Apply<'a>(&'a mut [Lanes]);

impl Action for Apply<'_> {
    #[inline(always)]
    fn after(&self) -> &[Lanes] {
        self.0
    }

    #[inline(always)]
    fn replace<V: Vector>(&mut self, _: V, first: usize, values: &[V]) {
        for (node, value) in self.0[first..].iter_mut().zip(values) {
            *node = value.store();
        }
    }

    #[inline(always)]
    fn project<V: Vector>(&mut self, zero: V, first: usize, rule: &FineRule, gains: &[V], least: V) {
        let mut sums = [zero; MAX_NODES];
        for [basis, tests] in &rule.points[..rule.count] {
            let gain = combination(zero, basis, gains).max(least);
            for (sum, &test) in sums.iter_mut().zip(tests) {
                *sum = sum.plus_product(gain, zero.splat(test));
            }
        }
        for (node, sum) in self.0[first..][..gains.len()].iter_mut().zip(sums) {
            *node = (zero.load(node) + sum).store();
        }
    }
}

struct Transpose<'a, 'b> {
    after: &'a [Lanes],
    weights: &'a mut [Lanes],
    on_then: Option<&'b mut [Lanes]>,
}

impl Transpose<'_, '_> {
    #[inline(always)]
    fn load<V: Vector>(&self, zero: V, first: usize, count: usize) -> [V; MAX_NODES] {
        let mut weights = [zero; MAX_NODES];
        for (weight, node) in weights.iter_mut().zip(&self.weights[first..][..count]) {
            *weight = zero.load(node);
        }
        weights
    }

    #[inline(always)]
    fn hand_over<V: Vector>(&mut self, zero: V, first: usize, moved: &[V]) {
        for (i, &moved) in (first..).zip(moved) {
            self.weights[i] = (zero.load(&self.weights[i]) - moved).store();
            if let Some(on_then) = &mut self.on_then {
                on_then[i] = (zero.load(&on_then[i]) + moved).store();
            }
        }
    }
}

impl Action for Transpose<'_, '_> {
    #[inline(always)]
    fn after(&self) -> &[Lanes] {
        self.after
    }

    #[inline(always)]
    fn replace<V: Vector>(&mut self, zero: V, first: usize, values: &[V]) {
        self.hand_over(zero, first, &self.load(zero, first, values.len())[..values.len()]);
    }

    #[inline(always)]
    fn project<V: Vector>(&mut self, zero: V, first: usize, rule: &FineRule, gains: &[V], least: V) {
        let (weights, mut sums) = (self.load(zero, first, gains.len()), [zero; MAX_NODES]);
        for [basis, tests] in &rule.points[..rule.count] {
            let weight = combination(zero, tests, &weights) * (combination(zero, basis, gains) - least).is_positive();
            for (sum, &value) in sums.iter_mut().zip(basis) {
                *sum = sum.plus_product(weight, zero.splat(value));
            }
        }
        self.hand_over(zero, first, &sums[..gains.len()]);
    }
}

#[inline(always)]
fn combination<V: Vector>(zero: V, weights: &PerNode, values: &[V]) -> V {
    let mut sum = zero;
    for (&value, &weight) in values.iter().zip(weights) {
        sum = sum.plus_product(value, zero.splat(weight));
    }
    sum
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
    count: usize,
}

impl FineRule {
    /// Over a part of the cell from -1 to 1.
    fn new(per_cell: usize, [start, end]: [f64; 2], pieces: usize) -> Self {
        let (basis, mut rule) =
            (Basis::of(per_cell - 1), Self { points: [Default::default(); _], count: pieces * per_cell });
        let cut = |piece: usize| start + (end - start) * piece as f64 / pieces as f64;
        let places = (0..pieces).flat_map(|piece| Rule::of(per_cell).over(cut(piece), cut(piece + 1)));
        for (point, (z, weight)) in rule.points.iter_mut().zip(places) {
            let values = basis.values(z);
            *point = [values, std::array::from_fn(|i| values[i] * weight * basis.inverse_weights[i])];
        }
        rule
    }

    fn whole(per_cell: usize) -> &'static Self {
        static RULES: [OnceLock<FineRule>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
        RULES[per_cell - 1].get_or_init(|| Self::new(per_cell, WHOLE, PIECES_AT_A_KINK))
    }
}
