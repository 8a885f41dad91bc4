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
use crate::dg::{Constraints, History, TensorOperator, Workspace};
use crate::linalg::simd::Lanes;
use crate::support::{try_copy, try_filled};

/// The relaxation without a mixed term, and with one of full strength. More cuts the splitting error. By von Neumann's
/// analysis, the edge of stability is 2 for the first and 2/3 for the second.
const RELAXATION: [f64; 2] = [1.8, 0.6];

pub(crate) struct SplitBdf2 {
    /// The solution after the last three steps, oldest first.
    levels: [Vec<Lanes>; 3],
    prediction: Vec<Lanes>,
    last: Option<Step>,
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
    pub fn solution_mut(&mut self) -> &mut [Lanes] {
        &mut self.levels[2]
    }

    /// The `operator` is factored for the step. `coupling` is the strength of F0 beside the other two, from 0 to 1.
    pub fn step(
        &mut self,
        step: Step,
        coupling: f64,
        operator: &TensorOperator,
        constraints: &Constraints,
        work: &mut Workspace,
    ) {
        let [next, before, now] = &mut self.levels;
        let relaxation = RELAXATION[0] + coupling * (RELAXATION[1] - RELAXATION[0]);
        let relaxation = if step.restarts() { relaxation.min(1.0) } else { relaxation };
        // A restart keeps the prediction, which is still right wherever the solution is smooth. But s R must not grow.
        if let Some(last) = self.last.filter(|last| step.restarts() && last.implicit < step.implicit) {
            self.prediction.iter_mut().for_each(|rate| *rate = rate.map(|rate| rate * (last.implicit / step.implicit)));
        }
        operator.solve_variance(History { now, before, momentum: step.momentum }, &self.prediction, next, work);
        operator.solve_x(constraints, next, &mut self.prediction, relaxation / step.implicit, work);
        self.levels.rotate_left(1);
        self.last = Some(step);
    }

    /// The fields and their weights in the derivative in the time to maturity, by the last step's own formula.
    pub fn derivative(&self) -> [(&[Lanes], f64); 3] {
        let weights = |step: Step| [step.momentum, -1.0 - step.momentum, 1.0].map(|weight| weight / step.implicit);
        let weights = self.last.map_or([0.0; 3], weights);
        std::array::from_fn(|k| (self.levels[k].as_slice(), weights[k]))
    }
}
