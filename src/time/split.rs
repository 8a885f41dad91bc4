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
use crate::dg::{Constraints, History, StepGradient, TensorOperator, TransposedSolve, Workspace};
use crate::linalg::simd::{Lanes, Stored};
use crate::support::{try_copy, try_filled};

/// The relaxation without a mixed term, and with one of full strength. More cuts the splitting error. By von Neumann's
/// analysis, the edge of stability is 2 for the first and 2/3 for the second.
const RELAXATION: [f64; 2] = [1.8, 0.6];

#[derive(Clone, Copy)]
pub(crate) struct SplitStep {
    pub step: Step,
    /// The strength of F0 beside the other two, from 0 to 1.
    pub coupling: f64,
}

impl SplitStep {
    /// The relaxation over s.
    fn gain(&self) -> f64 {
        let relaxation = RELAXATION[0] + self.coupling * (RELAXATION[1] - RELAXATION[0]);
        (if self.step.restarts() { relaxation.min(1.0) } else { relaxation }) / self.step.implicit
    }

    /// A restart keeps the prediction, which is still right wherever the solution is smooth. But s R must not grow.
    fn fade<L: Stored>(&self, last: Option<Step>, prediction: &mut [L]) {
        if let Some(last) = last.filter(|last| self.step.restarts() && last.implicit < self.step.implicit) {
            let share = last.implicit / self.step.implicit;
            prediction.iter_mut().for_each(|rate| *rate = L::rounded(rate.widened().map(|rate| rate * share)));
        }
    }
}

/// What a copy of a scheme holds: enough for prices, for a derivative in time too, or for further steps.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kept {
    Solution,
    Levels,
    All,
}

pub(crate) struct SplitBdf2<L = Lanes> {
    /// The solution after the last three steps, oldest first.
    levels: [Vec<L>; 3],
    prediction: Vec<L>,
    last: Option<Step>,
}

impl<L: Stored> SplitBdf2<L> {
    /// The solution zero.
    pub fn new(length: usize) -> Result<Self> {
        let field = || try_filled(L::default(), length);
        Ok(Self { levels: [field()?, field()?, field()?], prediction: field()?, last: None })
    }

    pub fn copy(&self, kept: Kept) -> Result<Self> {
        let copy = |field: &[L], least: Kept| try_copy(if kept >= least { field } else { &[] });
        let [oldest, before, now] = &self.levels;
        let levels = [copy(oldest, Kept::Levels)?, copy(before, Kept::Levels)?, copy(now, Kept::Solution)?];
        Ok(Self { levels, prediction: copy(&self.prediction, Kept::All)?, last: self.last })
    }

    pub fn solution(&self) -> &[L] {
        &self.levels[2]
    }

    /// The solution, to be changed before a restart.
    pub fn solution_mut(&mut self) -> &mut [L] {
        &mut self.levels[2]
    }

    /// The `operator` is factored for the step. A `tape` gets w and u.
    pub fn step(
        &mut self,
        split: &SplitStep,
        operator: &TensorOperator<L>,
        constraints: &Constraints<L>,
        work: &mut Workspace<L>,
        mut tape: Option<&mut Vec<Lanes>>,
    ) {
        let [next, before, now] = &mut self.levels;
        split.fade(self.last.replace(split.step), &mut self.prediction);
        operator.solve_variance(History { now, before, momentum: split.step.momentum }, &self.prediction, next, work);
        tape.iter_mut().for_each(|tape| tape.extend(next.iter().map(|node| node.widened())));
        operator.solve_x(constraints, next, &mut self.prediction, split.gain(), work);
        tape.iter_mut().for_each(|tape| tape.extend(next.iter().map(|node| node.widened())));
        self.levels.rotate_left(1);
    }

    pub fn last_step(&self) -> Option<Step> {
        self.last
    }

    /// Takes the solution of another precision, for a restart.
    pub fn restart_from(&mut self, solution: &[Lanes]) {
        let guarded = |node: &Lanes| L::rounded(node.map(|value| value + L::DENORMAL_GUARD));
        self.levels[2].iter_mut().zip(solution).for_each(|(to, from)| *to = guarded(from));
    }
}

impl SplitBdf2 {
    /// The fields that it keeps.
    pub const FIELDS: usize = 4;

    /// Takes the levels of another precision.
    pub fn widen_from<L: Stored>(&mut self, other: &SplitBdf2<L>) {
        for (to, from) in self.levels.iter_mut().zip(&other.levels) {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = from.widened());
        }
        self.last = other.last;
    }

    /// The fields and their weights in the derivative in the time to maturity, by the last step's own formula.
    pub fn derivative(&self) -> [(&[Lanes], f64); 3] {
        let weights = |step: Step| [step.momentum, -1.0 - step.momentum, 1.0].map(|weight| weight / step.implicit);
        let weights = self.last.map_or([0.0; 3], weights);
        std::array::from_fn(|k| (self.levels[k].as_slice(), weights[k]))
    }
}

/// The weights on the fields of a [`SplitBdf2`], which its transposed steps take from today toward maturity. Over the
/// nodes' masses, those on the solution are the discounted density of the paths.
pub(crate) struct TransposedBdf2 {
    pub solution: Vec<Lanes>,
    before: Vec<Lanes>,
    prediction: Vec<Lanes>,
}

impl TransposedBdf2 {
    /// With one `weight` on the solution everywhere.
    pub fn new(length: usize, weight: f64) -> Result<Self> {
        let field = |value: f64| try_filled(Lanes::ZERO.map(|_| value), length);
        Ok(Self { solution: field(weight)?, before: field(0.0)?, prediction: field(0.0)? })
    }

    /// The transpose of a step that followed the step `last` and left `taped`. `solve` transposes its two solves.
    pub fn step(
        &mut self,
        split: &SplitStep,
        last: Option<Step>,
        constraints: &Constraints,
        taped: &[Lanes],
        solve: impl FnOnce(TransposedSolve) -> StepGradient,
    ) -> StepGradient {
        let (Self { solution, before, prediction }, (w, u)) = (self, taped.split_at(taped.len() / 2));
        let gradient = solve(TransposedSolve { constraints, w, u, gain: split.gain(), weights: solution, prediction });
        let momentum = split.step.momentum;
        for (now, before) in solution.iter_mut().zip(before) {
            before.add_scaled(1.0 + momentum, now);
            (*now, *before) = (*before, now.map(|weight| -momentum * weight));
        }
        split.fade(last, prediction);
        gradient
    }
}
