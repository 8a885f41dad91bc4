//! The default engine: DG on rectangles, with one direction implicit at a time.

mod events;
mod leg;
mod leverage;
mod obstacle;
mod read;
mod region;
mod restarts;
mod spots;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use leg::{Leg, Stepper};
use pulp::Arch;
pub(super) use restarts::restarts;

use super::{CellErrors, Counters, Detail, Discretisation, Engine, Method, Region};
use crate::dg::roughness::cell_errors;
use crate::dg::{InteriorPenalty, Line, TensorSpace};
use crate::mesh::cell_of;
use crate::pde::{Claim, Coordinates, FarField, Frame, Greeks, Motion, Parameters, Period, Problem};
use crate::support::{Budget, overflow};
use crate::time::{Step, Steps};
use crate::{Error, Model, Point, Quantity, Result, Settings};

/// The safety factor on the local penalty. Less is a little more accurate, until the form stops being coercive.
const PENALTY: f64 = 1.5;
/// The solution is continuous by then. More would only lose digits in the factors, and at last the price.
const MOST_PENALTY: f64 = 1e3;

/// Steps across less than this many years would underflow.
const SHORTEST_INTERVAL: f64 = 1e-290;

/// What is fixed when an engine is made.
#[derive(Clone)]
struct Setup {
    problem: Arc<Problem>,
    how: Discretisation,
    frame: Frame,
    form: InteriorPenalty,
    arch: Arch,
    /// Whether the first model on this mesh kept a zero variance at zero. The mesh says nothing there then.
    made_for_zero_variance: bool,
}

/// The solution at one time: all that a reading needs.
struct Surface {
    setup: Arc<Setup>,
    time: f64,
    /// The index of the period that the last step was in.
    period: usize,
    coordinates: Coordinates,
    /// As the last step took them.
    parameters: Parameters,
    far_field: FarField,
    /// One for each claim. There is none before assembly, or if the option expires today.
    legs: Vec<Leg>,
}

pub(crate) struct TensorEngine {
    surface: Surface,
    /// One for each leg. They take most of the memory, and are released after the last step.
    steppers: Vec<Stepper>,
    steps: Steps,
    /// `None` before assembly.
    taken: Option<usize>,
}

impl Setup {
    /// The grid between two walls in x, in the frame's y. A grid wholly beyond them is never read, and stays whole.
    fn space(&self, walls: [f64; 2]) -> TensorSpace {
        let Discretisation { grid, degrees, .. } = &self.how;
        let mut edges = grid.x_edges_between(walls).unwrap_or_else(|| grid.x.clone());
        if self.frame.side < 0.0 {
            edges.reverse();
            edges.iter_mut().for_each(|edge| *edge = -*edge);
        }
        // One weight serves for the whole life, and the least Feller ratio is safe in every piece.
        let market = &self.problem.market;
        let ratios =
            market.pieces.iter().map(|piece| self.frame.coefficients(market, &piece.parameters).feller_ratio());
        let variance = Line::weighted(grid.variance.clone(), degrees.variance, ratios.fold(1.0, f64::min));
        TensorSpace { x: Line::new(edges, degrees.x), variance }
    }

    /// Each claim's space in the last period.
    fn first_spaces(&self) -> impl Iterator<Item = (Claim, TensorSpace)> {
        let period = self.problem.timeline.periods.last();
        self.problem.claims().iter().filter_map(move |&claim| Some((claim, self.space(period?.walls(claim)))))
    }

    /// The x of the grid's two ends at zero variance.
    fn ends(&self, coordinates: &Coordinates) -> [f64; 2] {
        let x = &self.how.grid.x;
        [x[0], x[x.len() - 1]].map(|end| end + coordinates.shift)
    }
}

impl Surface {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn period(&self) -> &Period {
        &self.problem().timeline.periods[self.period]
    }

    fn leg(&self, claim: Claim) -> &Leg {
        &self.legs[claim as usize]
    }

    /// Takes all but the legs to the end of `step`.
    fn move_on(&mut self, step: &Step) {
        let (setup, [before, now, next]) = (&*self.setup, step.times);
        let (problem, market) = (&*setup.problem, &setup.problem.market);
        self.parameters = market.mean_over(next, now).toward(market.mean_over(now, before), step.share_of_previous());
        (self.time, self.coordinates) = (next, setup.frame.at(market, next));
        self.far_field.discount(problem, next, now);
        let conditions = &problem.timeline.periods[self.period].conditions;
        if !conditions.is_empty() {
            self.far_field.cross(problem, conditions, setup.ends(&self.coordinates));
        }
    }
}

impl TensorEngine {
    pub fn new(problem: Arc<Problem>, how: Discretisation, settings: &Settings) -> Self {
        Self::of(Setup {
            frame: Frame::new(&problem, how.motion),
            form: InteriorPenalty {
                symmetry: settings.form.symmetry(),
                safety: settings.penalty.unwrap_or(PENALTY).min(MOST_PENALTY),
            },
            arch: crate::linalg::simd::widest(),
            made_for_zero_variance: problem.market.keeps_zero_variance(),
            problem,
            how,
        })
    }

    /// A copy at the time reached, which can be read and has no steps left.
    pub fn snapshot(&self) -> Result<Self> {
        let copy = |leg: &Leg| Ok(Leg { claim: leg.claim, space: leg.space.clone(), scheme: leg.scheme.snapshot()? });
        let legs = self.surface.legs.iter().map(copy).collect::<Result<_>>()?;
        let surface = Surface { setup: Arc::clone(&self.surface.setup), legs, ..self.surface };
        Ok(Self { surface, steppers: Vec::new(), steps: Steps::default(), taken: self.taken })
    }

    /// Where exercise is best at the time reached and this variance.
    pub fn exercise_region(&self, variance: f64) -> Option<Region> {
        self.surface.exercise_region(variance)
    }

    /// Works on each leg in turn, beside those before it.
    fn for_each_leg(&mut self, work: impl Fn(&mut Stepper, &Surface, &[Leg], &mut Leg)) {
        let mut legs = std::mem::take(&mut self.surface.legs);
        for (k, stepper) in self.steppers.iter_mut().enumerate() {
            let (earlier, rest) = legs.split_at_mut(k);
            work(stepper, &self.surface, earlier, &mut rest[0]);
        }
        self.surface.legs = legs;
    }

    fn of(setup: Setup) -> Self {
        let (problem, steps) = (&setup.problem, setup.how.times.clone().into_steps());
        let coordinates = setup.frame.at(&problem.market, problem.maturity());
        let surface = Surface {
            time: problem.maturity(),
            period: problem.timeline.periods.len().saturating_sub(1),
            coordinates,
            parameters: problem.market.at(problem.maturity()),
            far_field: FarField::at_maturity(problem, setup.ends(&coordinates)),
            legs: Vec::new(),
            setup: Arc::new(setup),
        };
        Self { surface, steppers: Vec::new(), steps, taken: None }
    }
}

impl Engine for TensorEngine {
    fn problem(&self) -> &Problem {
        self.surface.problem()
    }

    fn assemble(&mut self, budget: &Budget) -> Result<()> {
        let (surface, setup) = (&self.surface, &self.surface.setup);
        if setup.problem.market.leverage.is_some() && setup.how.motion != Motion::default() {
            return Err(Error::Unsupported("a solver that was made without leverage cannot reprice with it".into()));
        }
        if setup.how.times.intervals.iter().any(|interval| interval.from - interval.to < SHORTEST_INTERVAL) {
            return Err(overflow());
        }
        // The barriers of a window cut the grid for only a while.
        let widest = |&claim: &Claim| Stepper::bytes(&setup.space(setup.problem.timeline.widest_walls(claim)));
        budget.admit("the solver", setup.problem.claims().iter().map(widest).sum())?;
        let (mut legs, mut steppers) = (Vec::new(), Vec::new());
        for (claim, space) in setup.first_spaces() {
            budget.poll()?;
            let (mut leg, stepper) = (Leg::new(claim, space.clone())?, Stepper::new(setup, &space)?);
            leg.pay_off(surface, &stepper.spots);
            legs.push(leg);
            steppers.push(stepper);
        }
        (self.surface.legs, self.steppers, self.taken) = (legs, steppers, Some(0));
        Ok(())
    }

    fn is_assembled(&self) -> bool {
        self.taken.is_some()
    }

    fn differentiate_in_time(&mut self) {
        self.for_each_leg(Stepper::start);
    }

    fn step(&mut self, _: &Budget) -> Result<()> {
        if self.steps.left() > 0 && self.surface.time <= self.surface.period().start {
            events::cross_date(&mut self.surface, &mut self.steppers)?;
        }
        self.taken = self.taken.map(|taken| taken + 1);
        let Some(step) = self.steps.next() else { return Ok(()) };
        self.surface.move_on(&step);
        self.for_each_leg(|stepper, surface, earlier, leg| stepper.step(surface, earlier, leg, step));
        if self.steps.left() == 0 {
            self.steppers.clear();
        }
        Ok(())
    }

    fn steps_left(&self) -> usize {
        // An option that expires today still takes one step, so that a host's loop needs no special case.
        let expires_today = self.problem().timeline.periods.is_empty() && self.taken.unwrap_or(0) == 0;
        self.steps.left() + usize::from(expires_today)
    }

    fn tau(&self) -> f64 {
        self.problem().maturity() - self.surface.time
    }

    fn read(&self, point: Point, detail: Detail) -> Result<Greeks> {
        self.surface.read(point, detail)
    }

    fn quantity(&self, quantity: Quantity, greeks: &Greeks, point: Point) -> Result<f64> {
        self.surface.require_variance(quantity, greeks, point)?;
        Ok(self.problem().bounded(quantity, greeks, point.spot))
    }

    fn cell_errors(&self) -> Result<Vec<CellErrors>> {
        let Setup { how: Discretisation { grid, .. }, frame, .. } = &*self.surface.setup;
        let columns = grid.variance.len() - 1;
        let mut all = vec![CellErrors::default(); (grid.x.len() - 1) * columns];
        for Leg { space, scheme, .. } in &self.surface.legs {
            let errors = cell_errors(space, scheme.solution(), &scheme.second_difference(), self.surface.setup.arch);
            for (ends, row) in space.x.edges.windows(2).zip(errors.chunks_exact(columns)) {
                let first = columns * cell_of(&grid.x, frame.side * ends[0].midpoint(ends[1]));
                all[first..].iter_mut().zip(row).for_each(|(sum, errors)| *sum += *errors);
            }
        }
        Ok(all)
    }

    fn with_model(&self, model: &Model) -> Result<Box<dyn Engine>> {
        let old = &*self.surface.setup;
        let problem = Method::Tensor.problem(model, &old.problem.contract);
        problem.market.require_within_range([])?;
        let times = Method::time_grid(&problem, old.how.motion, []).with_steps_of(&old.how.times);
        let (frame, how) = (Frame::new(&problem, old.how.motion), Discretisation { times, ..old.how.clone() });
        Ok(Box::new(Self::of(Setup { problem, how, frame, ..*old })))
    }

    fn counters(&self) -> Counters {
        let setup = &self.surface.setup;
        let cells_in_x = |claim: &Claim| {
            let walls = setup.problem.timeline.periods.first()?.walls(*claim);
            Some(setup.how.grid.x_edges_between(walls)?.len() - 1)
        };
        let cells =
            setup.problem.claims().iter().filter_map(cells_in_x).sum::<usize>() * (setup.how.grid.variance.len() - 1);
        let (degrees, time_steps) = (setup.how.degrees, self.taken.unwrap_or(0));
        Counters {
            unknowns: cells * (degrees.x + 1) * (degrees.variance + 1),
            cells,
            time_steps,
            // Each step solves its complementarity problems in one sweep.
            lcp_iterations: if setup.problem.has_free_boundary() { time_steps } else { 0 },
            matrices: None,
        }
    }
}
