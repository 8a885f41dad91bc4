//! What a scheme in time needs of an operator that is solved one direction at a time.

use crate::linalg::simd::Lanes;

/// The field `now` + `momentum` (`now` - `before`).
#[derive(Clone, Copy)]
pub(crate) struct History<'a> {
    pub now: &'a [Lanes],
    pub before: &'a [Lanes],
    pub momentum: f64,
}

/// F = F0 + F1 + F2: the mixed term, the terms in x with the boundary values and the obstacle, and those in the variance.
pub(crate) trait SplitOperator {
    /// Writes F(`u`), without the obstacle.
    fn apply(&mut self, u: &[Lanes], out: &mut [Lanes]);

    /// Solves w = `history` + s (F2(w) + `prediction`).
    fn solve_variance(&mut self, s: f64, history: History, prediction: &[Lanes], w: &mut [Lanes]);

    /// Solves u = w + s (F1(u) + F0(w) - `prediction`) in place of `w`, and adds `gain` (u - w) to the prediction.
    fn solve_x(&mut self, s: f64, w: &mut [Lanes], prediction: &mut [Lanes], gain: f64);

    /// The strength of F0 beside the other two, from 0 to 1.
    fn coupling(&self) -> f64;
}
