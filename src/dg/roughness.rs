//! How far each cell's polynomial may be from the function that it stands for.
//!
//! The error of a polynomial of degree p is about the next Legendre coefficient. That shows in the jumps to the
//! neighbours, as |[u]| / 2 + h |[u']| / (4 (2p + 1)). A neighbour can be to blame for those, so the error is taken as
//! no more than the cell's own last coefficient.

use pulp::Arch;

use super::basis::{Basis, PerNode};
use super::line::{HIGH, LOW, Line};
use super::space::TensorSpace;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Kernel, Lanes, Stored, Vector, WIDTH, dispatch};

/// The errors of one cell in each direction.
#[derive(Clone, Copy, Debug, Default)]
pub struct CellErrors {
    pub in_x: f64,
    pub in_variance: f64,
}

impl std::ops::AddAssign for CellErrors {
    fn add_assign(&mut self, other: Self) {
        self.in_x += other.in_x;
        self.in_variance += other.in_variance;
    }
}

/// The errors of every cell of `field`, by x and then by variance.
pub fn cell_errors(space: &TensorSpace, field: &[impl Stored], arch: Arch) -> Vec<CellErrors> {
    let mut columns = vec![CellSummary::default(); space.strips() * space.x.cells()];
    dispatch(arch, ErrorsAlongX { line: &space.x, field, columns: &mut columns });

    let (variance, cells, count) = (&space.variance, space.x.cells(), space.variance.per_cell);
    let weights = Rule::of(count).weights();
    let mut summaries = vec![[0.0; 5]; cells * variance.cells()];
    let mut all = vec![CellErrors::default(); summaries.len()];
    for j in 0..variance.cells() {
        let (lane, rows) = (space.first_lane(j), functionals(variance, j));
        for (i, column) in columns[lane / WIDTH * cells..][..cells].iter().enumerate() {
            let (summary, errors) = (&mut summaries[i * variance.cells() + j], &mut all[i * variance.cells() + j]);
            for (node, (lane, weight)) in (lane % WIDTH..).zip(weights).enumerate() {
                (0..summary.len()).for_each(|k| summary[k] += rows[k][node] * column.mean.0[lane]);
                errors.in_x += 0.5 * weight * column.error.0[lane];
            }
        }
    }
    for j in 0..variance.cells() {
        let sides = neighbours(variance, j);
        for (errors, row) in all.chunks_exact_mut(variance.cells()).zip(summaries.chunks_exact(variance.cells())) {
            let last = row[j][LAST].abs() * LEADING[count - 1].recip();
            let jumps: f64 = sides.iter().flatten().map(|side| side.jumps(&row[j], &row[side.cell])).sum();
            errors[j].in_variance = last.min(jumps);
        }
    }
    all
}

/// The leading coefficient of each Legendre polynomial.
const LEADING: [f64; 8] = [1.0, 1.0, 1.5, 2.5, 4.375, 7.875, 14.4375, 26.8125];
/// Where a summary has the value and the slope over [-1, 1] at the low end, and the leading coefficient.
const VALUE: usize = 0;
const SLOPE: usize = 2;
const LAST: usize = 4;

/// The weights on a cell's nodes that give its summary.
fn functionals(line: &Line, cell: usize) -> [&PerNode; 5] {
    let Basis { end_values, end_slopes, normalisers, .. } = line.basis(cell);
    [&end_values[LOW], &end_values[HIGH], &end_slopes[LOW], &end_slopes[HIGH], normalisers]
}

/// The cell beyond one end, and the weights on the jumps to it.
#[derive(Clone, Copy)]
struct Neighbour {
    cell: usize,
    end: usize,
    /// This cell's width over that one's.
    ratio: f64,
    on_value: f64,
    on_slope: f64,
}

fn neighbours(line: &Line, cell: usize) -> [Option<Neighbour>; 2] {
    let cells = [cell.checked_sub(1), Some(cell + 1).filter(|&next| next < line.cells())];
    let share = if cells.contains(&None) { 1.0 } else { 0.5 };
    let (on_value, on_slope) = (0.5 * share, share / (4 * line.per_cell - 2) as f64);
    [LOW, HIGH].map(|end| {
        cells[end].map(|other| Neighbour {
            cell: other,
            end,
            ratio: line.width(cell) / line.width(other),
            on_value,
            on_slope,
        })
    })
}

impl Neighbour {
    fn jumps(&self, own: &[f64; 5], other: &[f64; 5]) -> f64 {
        self.on_value * (own[VALUE + self.end] - other[VALUE + 1 - self.end]).abs()
            + self.on_slope * (own[SLOPE + self.end] - self.ratio * other[SLOPE + 1 - self.end]).abs()
    }
}

/// One cell in x, on each line of a strip.
#[derive(Clone, Copy, Default)]
struct CellSummary {
    mean: Lanes,
    error: Lanes,
}

struct ErrorsAlongX<'a, L> {
    line: &'a Line,
    field: &'a [L],
    columns: &'a mut [CellSummary],
}

impl<L: Stored> Kernel for ErrorsAlongX<'_, L> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { line, field, columns } = self;
        let (count, rows) = (line.per_cell, functionals(line, 0));
        let (mut summaries, weights) = (vec![[zero; 5]; line.cells()], Rule::of(count).weights());
        let sides: Vec<_> = (0..line.cells()).map(|cell| neighbours(line, cell)).collect();
        for (k, columns) in columns.chunks_exact_mut(line.cells()).enumerate() {
            for (cell, (summary, column)) in summaries.iter_mut().zip(&mut *columns).enumerate() {
                let (mut mean, first) = (zero, k * line.len() + cell * count);
                *summary = [zero; 5];
                for (i, &weight) in weights.iter().enumerate() {
                    let u = zero.load(&field[first + i].widened());
                    for (sum, row) in summary.iter_mut().zip(rows) {
                        *sum = sum.plus_product(u, zero.splat(row[i]));
                    }
                    mean = mean.plus_product(u, zero.splat(0.5 * weight));
                }
                column.mean = mean.store();
            }
            for ((own, column), sides) in summaries.iter().zip(columns).zip(&sides) {
                let (last, mut jumps) = (own[LAST].abs() * zero.splat(LEADING[count - 1].recip()), zero);
                for &Neighbour { cell, end, ratio, on_value, on_slope } in sides.iter().flatten() {
                    let other = &summaries[cell];
                    let in_slope = own[SLOPE + end].minus_product(zero.splat(ratio), other[SLOPE + 1 - end]);
                    jumps = jumps
                        .plus_product(zero.splat(on_value), (own[VALUE + end] - other[VALUE + 1 - end]).abs())
                        .plus_product(zero.splat(on_slope), in_slope.abs());
                }
                column.error = last.min(jumps).store();
            }
        }
    }
}
