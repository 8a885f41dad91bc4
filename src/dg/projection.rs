//! L2 projections in x: of a payoff, of a solution that a date has moved, and of one that exercise has raised.

use std::sync::OnceLock;

use super::basis::{Basis, MAX_NODES, PerNode};
use super::line::Line;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Kernel, Lanes, Vector};

/// The pieces into which a cell is cut to integrate across a kink of unknown place. The error falls with their square.
const PIECES_AT_A_KINK: usize = 6;

/// A field, and the line that each of its strips lies on.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub line: &'a Line,
    pub field: &'a [Lanes],
}

/// The function to project, at one x: `known`, and perhaps a multiple of a field somewhere.
pub struct Sample<'a> {
    pub known: f64,
    pub reads: Option<Lookup<'a>>,
}

pub struct Lookup<'a> {
    pub source: Source<'a>,
    pub position: f64,
    pub factor: f64,
}

/// Adds the projection of a function, which is smooth between the ascending `breaks`, to `out`.
pub fn project<'a>(line: &Line, breaks: &[f64], sample: impl Fn(f64) -> Sample<'a>, out: &mut [Lanes]) {
    let count = line.per_cell;
    for cell in 0..line.cells() {
        for (low, high) in line.stretches(cell, breaks) {
            // A stretch reads one cell of one source, so its projection is one small matrix for all the strips.
            let (mut known, mut matrix, mut from) = ([0.0; MAX_NODES], [[0.0; MAX_NODES]; MAX_NODES], None);
            for (x, weight) in Rule::of(count).over(low, high) {
                let (sample, tests) = (sample(x), line.tests(cell, x, weight));
                known.iter_mut().zip(tests).for_each(|(sum, test)| *sum += test * sample.known);
                let Some(Lookup { source, position, factor }) = sample.reads else { continue };
                let (_, source_cell) = *from.get_or_insert_with(|| (source, source.line.cell_of(position)));
                let values = source.line.values(source_cell, position);
                for (row, test) in matrix.iter_mut().zip(&tests[..count]) {
                    row.iter_mut().zip(values).for_each(|(entry, value)| *entry += test * factor * value);
                }
            }
            for strip in 0..out.len() / line.len() {
                let nodes = from.map_or(&[][..], |(source, source_cell)| {
                    &source.field[strip * source.line.len() + source_cell * count..][..count]
                });
                for (i, node) in out[strip * line.len() + cell * count..][..count].iter_mut().enumerate() {
                    node.add_scaled(1.0, &Lanes::combination(&matrix[i], nodes).map(|value| value + known[i]));
                }
            }
        }
    }
}

/// A cell's polynomials at the points of a quadrature that is fine enough to integrate across a kink.
struct FineRule {
    /// At each point, the polynomials' values and what a unit there adds to each node.
    points: [[PerNode; 2]; PIECES_AT_A_KINK * MAX_NODES],
}

impl FineRule {
    /// Over the cell from -1 to `end`.
    fn new(per_cell: usize, end: f64) -> Self {
        let (basis, mut rule) = (Basis::of(per_cell - 1), Self { points: [Default::default(); _] });
        let cut = |piece: usize| (end + 1.0) * piece as f64 / PIECES_AT_A_KINK as f64 - 1.0;
        let places = (0..PIECES_AT_A_KINK).flat_map(|piece| Rule::of(per_cell).over(cut(piece), cut(piece + 1)));
        for (point, (z, weight)) in rule.points.iter_mut().zip(places) {
            let values = basis.values(z);
            *point = [values, std::array::from_fn(|i| values[i] * weight * basis.inverse_weights[i])];
        }
        rule
    }

    fn whole(per_cell: usize) -> &'static Self {
        static RULES: [OnceLock<FineRule>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
        RULES[per_cell - 1].get_or_init(|| Self::new(per_cell, 1.0))
    }
}

/// Adds to a field the projection of its shortfall from a floor, over the positions below `end`.
///
/// The floor at a node is `floor[0]` plus `floor[1]` times the product of the node's and its strip's factors.
pub struct Raise<'a> {
    pub line: &'a Line,
    pub field: &'a mut [Lanes],
    pub end: f64,
    pub floor: [f64; 2],
    pub node_factors: &'a [f64],
    pub strip_factors: &'a [Lanes],
}

impl Kernel for Raise<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { line, field, end, floor, node_factors, strip_factors } = self;
        let (count, ends) = (line.per_cell, &line.basis(0).end_values);
        for cell in 0..line.edges[..line.cells()].partition_point(|&edge| edge < end) {
            let (local_end, mut cut) = (2.0 * (end - line.edges[cell]) / line.width(cell) - 1.0, None);
            for (strip, factor) in field.chunks_exact_mut(line.len()).zip(strip_factors) {
                let (nodes, slope) = (&mut strip[cell * count..][..count], zero.load(factor) * zero.splat(floor[1]));
                let (mut gaps, mut at_ends) = ([zero; MAX_NODES], [zero; 2]);
                let (mut least, mut most) = (zero.splat(f64::INFINITY), zero);
                for (i, node) in nodes.iter().enumerate() {
                    let spot = zero.splat(node_factors[cell * count + i]);
                    gaps[i] = zero.splat(floor[0]).plus_product(slope, spot) - zero.load(node);
                    at_ends[0] = at_ends[0].plus_product(gaps[i], zero.splat(ends[0][i]));
                    at_ends[1] = at_ends[1].plus_product(gaps[i], zero.splat(ends[1][i]));
                    (least, most) = (least.min(gaps[i]), most.max(gaps[i]));
                }
                let (least, most) = (least.min(at_ends[0]).min(at_ends[1]), most.max(at_ends[0]).max(at_ends[1]));
                if most.store() == Lanes::ZERO {
                    continue;
                }
                let mut raised = gaps;
                if local_end < 1.0 || least.min(zero).store() != Lanes::ZERO {
                    let rule = match local_end < 1.0 {
                        true => &*cut.get_or_insert_with(|| FineRule::new(count, local_end)),
                        false => FineRule::whole(count),
                    };
                    raised = [zero; MAX_NODES];
                    for [values, tests] in &rule.points[..PIECES_AT_A_KINK * count] {
                        let mut gap = zero;
                        for (&node, &value) in gaps.iter().zip(values) {
                            gap = gap.plus_product(node, zero.splat(value));
                        }
                        for (sum, &test) in raised.iter_mut().zip(tests) {
                            *sum = sum.plus_product(gap.max(zero), zero.splat(test));
                        }
                    }
                }
                for (node, raised) in nodes.iter_mut().zip(raised) {
                    *node = (zero.load(node) + raised).store();
                }
            }
        }
    }
}

impl Line {
    /// The parts into which the ascending `breaks` cut a cell.
    pub fn stretches(&self, cell: usize, breaks: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let (mut low, high) = (self.edges[cell], self.edges[cell + 1]);
        let inner = breaks[breaks.partition_point(|&at| at <= low)..].iter().copied().take_while(move |&at| at < high);
        inner.chain([high]).map(move |end| (std::mem::replace(&mut low, end), end))
    }

    /// What a quadrature point adds to each node of its cell, for each unit of the function there.
    pub fn tests(&self, cell: usize, x: f64, weight: f64) -> PerNode {
        let (values, lift) = (self.values(cell, x), 2.0 * weight / self.width(cell));
        std::array::from_fn(|i| values[i] * lift * self.basis(cell).inverse_weights[i])
    }
}
