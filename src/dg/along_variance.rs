//! The terms in the variance. They are the same on every line of x, so each is one small matrix.

use super::basis::MAX_NODES;
use super::line::{HIGH, InteriorPenalty, LOW, Line, Trace};
use super::space::TensorSpace;
use crate::linalg::blocks::BlockTridiagonal;
use crate::pde::Coefficients;

/// Fills `matrix` with -sigma^2 v / 2 u'' - (pull - reversion v) u', in upwind interior-penalty form.
///
/// The test functions carry the line's weight, which is the variance's own density near zero. Without it the form is
/// not coercive when Feller's condition fails, and fine meshes grow modes.
///
/// Nothing is imposed at either end: each end cell keeps its own flux, which is ten times more accurate at the top
/// than zero slope. Only a variance that grows instead of reverting needs the zero slope.
///
/// The matrix is linear in `c`, since the direction of the flow is taken from the coefficients `upwind`.
pub fn assemble_operator(
    space: &TensorSpace,
    c: &Coefficients,
    upwind: &Coefficients,
    form: InteriorPenalty,
    matrix: &mut BlockTridiagonal,
) {
    let line = &space.variance;
    let diffusion = |v: f64| 0.5 * c.sigma_squared * v;
    // The velocity of the divergence form, -(d u')' + b u'.
    let velocity = |c: &Coefficients, v: f64| c.reversion * v - c.pull + 0.5 * c.sigma_squared;
    matrix.clear();
    add_inside(space, diffusion, |v| c.reversion * v - c.pull, matrix);
    for edge in 1..line.cells() {
        let (d, b) = (diffusion(line.edges[edge]), velocity(c, line.edges[edge]));
        let on_jumps = d * line.penalty(edge, form) + 0.5 * b * velocity(upwind, line.edges[edge]).signum();
        let sides = sides(line, edge);
        for (test_cell, test_sign, w) in &sides {
            for (trial_cell, trial_sign, u) in &sides {
                // [d u'] {w} + symmetry {d w'} [u] + (penalty + upwinding) [u] [w] - b {w} [u]
                let entry = |i: usize, j: usize| {
                    let (jump_u, jump_w) = (trial_sign * u.value[j], test_sign * w.lifted_value[i]);
                    let on_jump_u = 0.5 * (form.symmetry * d * w.lifted_slope[i] - b * w.lifted_value[i]);
                    0.5 * d * trial_sign * u.slope[j] * w.lifted_value[i] + (on_jump_u + on_jumps * jump_w) * jump_u
                };
                add_block(space, [*test_cell, *trial_cell], entry, matrix);
            }
        }
    }
    if upwind.reversion < 0.0 {
        let top = line.cells() - 1;
        let (v, end) = (line.edges[top + 1], line.weighted_trace(top, HIGH));
        // What flows in from above takes the value at the middle of the cell, since extrapolating it would grow.
        let (inflow, middle) = (c.pull - c.reversion * v, line.values(top, v - 0.5 * line.width(top)));
        let flux = |j: usize| diffusion(v) * end.slope[j] + inflow * (end.value[j] - middle[j]);
        add_block(space, [top, top], |i, j| end.lifted_value[i] * flux(j), matrix);
    }
}

/// Fills `matrix` with v d/dv, with central fluxes: the variance's half of the mixed term.
pub fn assemble_mixed(space: &TensorSpace, matrix: &mut BlockTridiagonal) {
    matrix.clear();
    let line = &space.variance;
    add_inside(space, |_| 0.0, |v| v, matrix);
    for edge in 1..line.cells() {
        let sides = sides(line, edge);
        for (test_cell, _, w) in &sides {
            let mut weighted = w.lifted_value;
            weighted.iter_mut().zip(line.nodes_of(*test_cell)).for_each(|(w, (v, _))| *w *= v);
            for (trial_cell, sign, u) in &sides {
                add_block(space, [*test_cell, *trial_cell], |i, j| -0.5 * weighted[i] * sign * u.value[j], matrix);
            }
        }
    }
}

/// The two cells at an inner edge, each with its sign in the jump and its trace.
fn sides(line: &Line, edge: usize) -> [(usize, f64, Trace); 2] {
    [(edge - 1, 1.0, line.weighted_trace(edge - 1, HIGH)), (edge, -1.0, line.weighted_trace(edge, LOW))]
}

/// Adds -`diffusion` u'' + `velocity` u' inside each cell.
fn add_inside(
    space: &TensorSpace,
    diffusion: impl Fn(f64) -> f64,
    velocity: impl Fn(f64) -> f64,
    matrix: &mut BlockTridiagonal,
) {
    let line = &space.variance;
    for cell in 0..line.cells() {
        let (basis, stretch) = (line.basis(cell), 2.0 / line.width(cell));
        let (mut d, mut b) = ([0.0; MAX_NODES], [0.0; MAX_NODES]);
        for (i, (v, _)) in line.nodes_of(cell).enumerate() {
            (d[i], b[i]) = (diffusion(v) * stretch * stretch, velocity(v) * stretch);
        }
        let entry = |i: usize, j: usize| b[i] * basis.derivative[i][j] - d[i] * basis.second_derivative[i][j];
        add_block(space, [cell, cell], entry, matrix);
    }
}

fn add_block(
    space: &TensorSpace,
    cells: [usize; 2],
    entry: impl Fn(usize, usize) -> f64,
    matrix: &mut BlockTridiagonal,
) {
    let [row, column] = cells.map(|cell| space.first_lane(cell));
    for j in 0..space.variance.per_cell {
        for i in 0..space.variance.per_cell {
            matrix.add(row + i, column + j, entry(i, j));
        }
    }
}
