//! Levenberg and Marquardt's method for a few unknowns in a box.

use std::array;

use crate::Result;

const MOST_ITERATIONS: usize = 300;
/// The search ends when Gauss and Newton's step would gain less than this share of the cost.
const LEAST_GAIN: f64 = 1e-7;
/// The damping at the start, and the least, as shares of the greatest curvature.
const DAMPING: [f64; 2] = [1e-3, 1e-13];
/// The range of the length of a step. The unknowns must be scaled so that 1 is a large change.
const STEP: [f64; 2] = [1e-9, 1.0];

/// A sum of squares near a point: cost + 2 gradient . step + step . curvature step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Squares<const N: usize> {
    pub cost: f64,
    gradient: [f64; N],
    curvature: [[f64; N]; N],
}

impl<const N: usize> Squares<N> {
    pub const ZERO: Self = Self { cost: 0.0, gradient: [0.0; N], curvature: [[0.0; N]; N] };

    pub fn add(&mut self, residual: f64, slopes: [f64; N]) {
        self.cost += residual * residual;
        for i in 0..N {
            self.gradient[i] += residual * slopes[i];
            (0..N).for_each(|j| self.curvature[i][j] += slopes[i] * slopes[j]);
        }
    }

    fn gain(&self, step: &[f64; N]) -> f64 {
        let dot = |row: &[f64; N]| row.iter().zip(step).map(|(a, b)| a * b).sum::<f64>();
        -dot(&array::from_fn(|i| 2.0 * self.gradient[i] + dot(&self.curvature[i])))
    }

    /// The damped step, with the unknowns held that would leave the box at once.
    fn step(&self, at: &[f64; N], bounds: &[[f64; 2]; N], damping: f64) -> [f64; N] {
        let leaves =
            |i: usize, way: f64| (way <= 0.0 && at[i] <= bounds[i][0]) || (way >= 0.0 && at[i] >= bounds[i][1]);
        let mut is_held: [bool; N] = array::from_fn(|i| leaves(i, -self.gradient[i]));
        loop {
            let step = self.solve(&is_held, damping);
            match (0..N).find(|&i| !is_held[i] && leaves(i, step[i])) {
                Some(i) => is_held[i] = true,
                None => return step,
            }
        }
    }

    /// Gauss and Jordan's elimination, which needs no pivoting on a positive definite matrix.
    fn solve(&self, is_held: &[bool; N], damping: f64) -> [f64; N] {
        let free = || (0..N).filter(|&i| !is_held[i]);
        let (mut matrix, mut right) = (self.curvature, self.gradient);
        let shift = damping * free().map(|i| matrix[i][i]).fold(f64::MIN_POSITIVE, f64::max);
        free().for_each(|i| matrix[i][i] += shift);
        for pivot in free() {
            for i in free().filter(|&i| i != pivot) {
                let factor = matrix[i][pivot] / matrix[pivot][pivot];
                matrix[i] = array::from_fn(|j| matrix[i][j] - factor * matrix[pivot][j]);
                right[i] -= factor * right[pivot];
            }
        }
        array::from_fn(|i| if is_held[i] { 0.0 } else { -right[i] / matrix[i][i] })
    }
}

/// The lowest point found.
#[derive(Clone, Copy, Debug)]
pub(super) struct Minimum<const N: usize> {
    pub at: [f64; N],
    pub cost: f64,
    pub is_converged: bool,
}

/// Descends from `at`. `evaluate` gives `None` where it cannot, and so does this if that is at the start.
///
/// A gain in the cost under `noise` counts as none.
pub(super) fn minimise<const N: usize>(
    mut evaluate: impl FnMut(&[f64; N]) -> Result<Option<Squares<N>>>,
    mut at: [f64; N],
    bounds: &[[f64; 2]; N],
    noise: f64,
) -> Result<Option<Minimum<N>>> {
    let Some(mut here) = evaluate(&at)?.filter(|here| here.cost.is_finite()) else { return Ok(None) };
    let (mut damping, mut is_blocked) = (DAMPING[0], false);
    let length = |step: &[f64; N]| step.iter().map(|entry| entry * entry).sum::<f64>().sqrt();
    for _ in 0..MOST_ITERATIONS {
        if here.gain(&here.step(&at, bounds, DAMPING[1])) <= LEAST_GAIN * here.cost + noise {
            return Ok(Some(Minimum { at, cost: here.cost, is_converged: true }));
        }
        let mut step = here.step(&at, bounds, damping);
        while length(&step) > STEP[1] {
            damping *= 2.0;
            step = here.step(&at, bounds, damping);
        }
        if length(&step) < STEP[0] {
            return Ok(Some(Minimum { at, cost: here.cost, is_converged: !is_blocked }));
        }
        let next = array::from_fn(|i| (at[i] + step[i]).clamp(bounds[i][0], bounds[i][1]));
        let expected = here.gain(&array::from_fn(|i| next[i] - at[i]));
        let there = if expected > 0.0 { evaluate(&next)? } else { Some(here) };
        is_blocked = there.is_none();
        let agreement = there.map_or(0.0, |there| (here.cost - there.cost) / expected);
        damping = DAMPING[1].max(match agreement {
            0.75.. => damping / 10.0,
            0.25.. => damping,
            _ => damping * 4.0,
        });
        if let Some(there) = there.filter(|there| there.cost < here.cost) {
            (at, here) = (next, there);
        }
    }
    Ok(Some(Minimum { at, cost: here.cost, is_converged: false }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rosenbrocks_valley_is_followed_to_its_end_or_to_a_bound() {
        let evaluate = |&[x, y]: &[f64; 2]| {
            let mut squares = Squares::ZERO;
            squares.add(10.0 * (y - x * x), [-20.0 * x, 10.0]);
            squares.add(1.0 - x, [-1.0, 0.0]);
            Ok(Some(squares))
        };
        for (most, end) in [(5.0, 1.0), (0.5, 0.5)] {
            let found = minimise(evaluate, [-1.2, 1.0], &[[-5.0, most], [-5.0, 5.0]], 1e-20).unwrap().unwrap();
            assert!(found.is_converged && (found.at[0] - end).hypot(found.at[1] - end * end) < 1e-4, "{found:?}");
        }
    }
}
