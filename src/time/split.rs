//! The two-step backward differentiation formula, implicit in one direction at a time.
//!
//! With F0 the mixed term, F1 the terms in x and F2 those in the variance, a step solves u = history + s F(u) as
//!
//! ```text
//! w = history + s (F2(w) + R)
//! u = w + s (F1(u) + F0(w) - R)
//! R = R + relaxation (u - w) / s
//! ```
//!
//! R predicts F1 + F0, which the second line yields as R + (u - w) / s. The mixed term must come between the two
//! solves: ahead of them, it is unstable near v = 0 when |rho| is large.

use super::Step;
use crate::Result;
use crate::dg::split::{History, SplitOperator};
use crate::linalg::simd::Lanes;
use crate::support::{try_copy, try_filled};

/// The relaxation without a mixed term, and with one of full strength. More cuts the splitting error. By von Neumann's
/// analysis, the edge of stability is 2 for the first and 2/3 for the second.
const RELAXATION: [f64; 2] = [1.85, 0.6];
/// Rounds the coupling off near zero, so that the error has no kink there for a sensitivity to pick up.
const LEAST_COUPLING: f64 = 0.05;

pub(crate) struct SplitBdf2 {
    /// The solution after the last three steps, oldest first.
    levels: [Vec<Lanes>; 3],
    prediction: Vec<Lanes>,
    /// The last step, unless the solution has been changed since.
    pub last: Option<Step>,
}

impl SplitBdf2 {
    /// The fields that it keeps.
    pub const FIELDS: usize = 4;

    /// The solution zero.
    pub fn new(length: usize) -> Result<Self> {
        let field = || try_filled(Lanes::ZERO, length);
        Ok(Self { levels: [field()?, field()?, field()?], prediction: field()?, last: None })
    }

    /// A copy that can be read, and not stepped.
    pub fn snapshot(&self) -> Result<Self> {
        let [oldest, before, now] = self.levels.each_ref().map(|level| try_copy(level));
        Ok(Self { levels: [oldest?, before?, now?], prediction: Vec::new(), last: self.last })
    }

    pub fn solution(&self) -> &[Lanes] {
        &self.levels[2]
    }

    /// The solution, to be changed before a restart.
    pub fn solution_mut(&mut self) -> &mut Vec<Lanes> {
        self.last = None;
        &mut self.levels[2]
    }

    /// A field that a restart has no use for, to build the next solution in.
    pub fn spare(&mut self) -> &mut Vec<Lanes> {
        &mut self.levels[0]
    }

    pub fn step(&mut self, operator: &mut impl SplitOperator, step: Step) {
        let [next, before, now] = &mut self.levels;
        let (s, coupling) = (step.implicit, operator.coupling().hypot(LEAST_COUPLING));
        // After a restart the prediction is kept, since it is still right wherever the solution is smooth.
        let relaxation = if step.restarts() { 1.0 } else { RELAXATION[0] + coupling * (RELAXATION[1] - RELAXATION[0]) };
        operator.solve_variance(s, History { now, before, momentum: step.momentum }, &self.prediction, next);
        operator.solve_x(s, next, &mut self.prediction, relaxation / s);
        self.levels.rotate_left(1);
        self.last = Some(step);
    }

    /// Before any step, makes the operator itself stand for the derivative in time.
    pub fn start(&mut self, operator: &mut impl SplitOperator, time: f64) {
        let [_, before, now] = &mut self.levels;
        operator.apply(now, before);
        before
            .iter_mut()
            .zip(&*now)
            .for_each(|(before, now)| *before = Lanes::combination(&[1.0, -1.0], &[*now, *before]));
        self.last = Some(Step { times: [time; 3], implicit: 1.0, momentum: 0.0 });
    }

    fn weighted(&self, weights: [f64; 3]) -> [(&[Lanes], f64); 3] {
        std::array::from_fn(|k| (self.levels[k].as_slice(), weights[k]))
    }

    /// The fields and their weights in the derivative in the time to maturity, by the last step's own formula.
    pub fn derivative(&self) -> [(&[Lanes], f64); 3] {
        let weights = |step: Step| [step.momentum, -1.0 - step.momentum, 1.0].map(|weight| weight / step.implicit);
        self.weighted(self.last.map_or([0.0; 3], weights))
    }

    /// The same for the last step's departure from a straight line, which is about the error that such steps leave.
    pub fn second_difference(&self) -> [(&[Lanes], f64); 3] {
        let weights = |Step { times: [before, now, next], .. }| {
            let ratio = (now - next) / (before - now);
            [ratio, -1.0 - ratio, 1.0]
        };
        self.weighted(self.last.filter(|step| !step.restarts()).map_or([0.0; 3], weights))
    }
}
