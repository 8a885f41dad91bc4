//! What is fixed when an engine is made: the problem, the plan, and the spaces that they imply.

use std::ops::Range;
use std::sync::Arc;

use pulp::Arch;

use super::crossing::Crossing;
use super::stepper::Stepper;
use crate::dg::{InteriorPenalty, Line, TensorSpace};
use crate::engine::Plan;
use crate::pde::{Coordinates, Frame, Problem, State};
use crate::support::overflow;
use crate::{Error, Result, Settings};

/// The safety factor on the local penalty. Less is a little more accurate, until the form stops being coercive.
const PENALTY: f64 = 1.5;
/// The solution is continuous by then. More would only lose digits in the factors, and at last the price.
const MOST_PENALTY: f64 = 1e3;
/// Steps across less than this many years would underflow.
const SHORTEST_INTERVAL: f64 = 1e-290;

#[derive(Clone)]
pub struct Setup {
    pub problem: Arc<Problem>,
    pub plan: Plan,
    pub frame: Frame,
    /// The whole grid, in the frame's y.
    pub whole: TensorSpace,
    pub form: InteriorPenalty,
    pub arch: Arch,
    /// Whether the first model on this mesh kept a zero variance at zero. The mesh says nothing there then.
    pub made_for_zero_variance: bool,
}

impl Setup {
    pub fn new(problem: Arc<Problem>, plan: Plan, settings: &Settings) -> Self {
        let safety = settings.penalty.unwrap_or(PENALTY).min(MOST_PENALTY);
        Self::of(problem, plan, InteriorPenalty { symmetry: settings.form.symmetry(), safety })
    }

    pub fn for_scenario(&self, problem: Arc<Problem>) -> Self {
        let plan = self.plan.for_scenario(&problem);
        Self { made_for_zero_variance: self.made_for_zero_variance, ..Self::of(problem, plan, self.form) }
    }

    fn of(problem: Arc<Problem>, plan: Plan, form: InteriorPenalty) -> Self {
        let (frame, Plan { grid, degrees, stability, .. }) = (Frame::new(&problem, &plan.motion), &plan);
        let edges = if frame.side > 0.0 { grid.x.clone() } else { grid.x.iter().rev().map(|x| -x).collect() };
        let variance = Line::weighted(grid.variance.clone(), degrees.variance, stability.feller_ratio);
        let whole = TensorSpace { x: Line::new(edges, degrees.x), variance };
        let made_for_zero_variance = problem.market.keeps_zero_variance();
        Self { problem, plan, frame, whole, form, arch: crate::linalg::simd::widest(), made_for_zero_variance }
    }

    pub fn require_supported(&self) -> Result<()> {
        if self.problem.market.leverage.is_some() && !self.plan.motion.is_still() {
            return Err(Error::Unsupported("a solver that was made without leverage cannot reprice with it".into()));
        }
        let is_too_short = self.plan.times.intervals.iter().any(|span| span.from - span.to < SHORTEST_INTERVAL);
        if is_too_short { Err(overflow()) } else { Ok(()) }
    }

    /// The memory of a solve.
    pub fn bytes(&self) -> f64 {
        let timeline = &self.problem.timeline;
        // The barriers of a window cut the grid for only a while.
        let widest = |&state: &State| self.whole.part(&self.cells_between(timeline.widest_barriers(state)));
        let for_steps: f64 = self.problem.states().iter().map(|state| Stepper::bytes(&widest(state))).sum();
        for_steps + if timeline.periods.len() > 1 { Crossing::bytes(self) } else { 0.0 }
    }

    /// The cells of the whole space between two barriers. A grid wholly beyond them is never read, and stays whole.
    pub fn cells_between(&self, barriers: [f64; 2]) -> Range<usize> {
        let (cells, all) = (self.plan.grid.cells_between(barriers), self.whole.x.cells());
        match cells {
            _ if cells.is_empty() => 0..all,
            _ if self.frame.side < 0.0 => all - cells.end..all - cells.start,
            _ => cells,
        }
    }

    /// Those in which a state lasts, in the period with this index.
    pub fn cells_of(&self, state: State, period: usize) -> Range<usize> {
        self.cells_between(self.problem.timeline.periods[period].barriers(state))
    }

    /// The x of the grid's two ends at zero variance.
    pub fn ends(&self, coordinates: &Coordinates) -> [f64; 2] {
        let x = &self.plan.grid.x;
        [x[0], x[x.len() - 1]].map(|end| end + coordinates.shift)
    }
}
