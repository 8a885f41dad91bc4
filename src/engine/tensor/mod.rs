//! The default engine: DG on rectangles, with one direction implicit at a time. It does what its plan says, in order.

mod component;
mod crossing;
mod leverage;
mod obstacle;
mod read;
mod region;
mod runaway;
mod setup;
mod spots;
mod stepper;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use component::Component;
use crossing::Crossing;
use setup::Setup;
use stepper::Stepper;

use super::{CellErrors, Counters, Detail, Engine, Method, Plan, Region};
use crate::dg::roughness::cell_errors;
use crate::pde::{Coefficients, Coordinates, FarField, Greeks, Market, Parameters, Period, Problem, State};
use crate::support::Budget;
use crate::time::{Action, Actions, Step};
use crate::{Model, Point, Quantity, Result, Settings};

/// The solution at one time: all that a reading needs.
struct Surface {
    setup: Arc<Setup>,
    time: f64,
    /// The last step, and the index of its period.
    last: Option<Step>,
    period: usize,
    coordinates: Coordinates,
    far_field: FarField,
    /// One for each state. There is none before assembly, or if the option expires today.
    components: Vec<Component>,
    is_bounded: OnceLock<bool>,
}

pub(crate) struct TensorEngine {
    surface: Surface,
    actions: Actions,
    /// These take most of the memory, and are released after the last step.
    stepper: Option<Stepper>,
    crossing: Option<Crossing>,
    /// `None` before assembly.
    taken: Option<usize>,
}

impl Surface {
    fn problem(&self) -> &Problem {
        &self.setup.problem
    }

    fn period(&self) -> &Period {
        &self.problem().timeline.periods[self.period]
    }

    fn component(&self, state: State) -> &Component {
        &self.components[state.0]
    }

    /// A market's parameters as the last step took them.
    fn parameters_taken(&self, market: &Market) -> Parameters {
        let Some(step @ Step { times: [before, now, next], .. }) = self.last else { return market.at(self.time) };
        market.mean_over(next, now).toward(market.mean_over(now, before), step.share_of_previous())
    }

    fn coefficients_taken(&self) -> Coefficients {
        self.setup.frame.coefficients(&self.problem().market, |market| self.parameters_taken(market))
    }

    /// Takes all but the components to the end of `step`.
    fn move_on(&mut self, step: Step) {
        let (setup, [_, now, next]) = (&*self.setup, step.times);
        (self.time, self.last, self.coordinates) = (next, Some(step), setup.frame.at(next));
        self.is_bounded.take();
        self.far_field.discount(&setup.problem, next, now);
        let events = &setup.problem.timeline.periods[self.period].events;
        if !events.is_empty() {
            self.far_field.cross(&setup.problem, events, setup.ends(&self.coordinates));
        }
    }
}

impl TensorEngine {
    pub fn new(problem: Arc<Problem>, plan: Plan, settings: &Settings) -> Self {
        Self::of(Setup::new(problem, plan, settings))
    }

    fn of(setup: Setup) -> Self {
        let (problem, actions) = (&setup.problem, setup.plan.times.clone().into_actions());
        let coordinates = setup.frame.at(problem.maturity());
        let surface = Surface {
            time: problem.maturity(),
            last: None,
            period: problem.timeline.periods.len().saturating_sub(1),
            coordinates,
            far_field: FarField::at_maturity(problem, setup.ends(&coordinates)),
            components: Vec::new(),
            is_bounded: OnceLock::new(),
            setup: Arc::new(setup),
        };
        Self { surface, actions, stepper: None, crossing: None, taken: None }
    }

    /// A copy at the time reached, which can be read and has no steps left.
    pub fn snapshot(&self) -> Result<Self> {
        let (setup, is_bounded) = (Arc::clone(&self.surface.setup), OnceLock::new());
        let components = self.surface.components.iter().map(Component::snapshot).collect::<Result<_>>()?;
        let surface = Surface { setup, components, is_bounded, ..self.surface };
        Ok(Self { surface, actions: Actions::default(), stepper: None, crossing: None, taken: self.taken })
    }

    /// Where exercise is best at the time reached and this variance.
    pub fn exercise_region(&self, variance: f64) -> Result<Option<Region>> {
        self.surface.require_bounded().map(|()| self.surface.exercise_region(variance))
    }

    fn cross(&mut self, time: f64) -> Result<()> {
        let Self { surface, stepper: Some(stepper), crossing: Some(crossing), .. } = self else { return Ok(()) };
        // Another model may have no dividend where the plan's own had one.
        let is_date = surface.period > 0 && surface.problem().contract.same_date(time, surface.period().start);
        if is_date && crossing.cross(surface)? {
            stepper.fit(&surface.setup, &surface.components)?;
        }
        Ok(())
    }
}

impl Engine for TensorEngine {
    fn problem(&self) -> &Problem {
        self.surface.problem()
    }

    fn assemble(&mut self, budget: &Budget) -> Result<()> {
        let (surface, setup @ Setup { problem, whole, .. }) = (&self.surface, &*self.surface.setup);
        setup.require_supported()?;
        let has_dates = problem.timeline.periods.len() > 1;
        // The barriers of a window cut the grid for only a while.
        let widest = |&state: &State| whole.part(&setup.cells_between(problem.timeline.widest_barriers(state)));
        let for_steps: f64 = problem.states().iter().map(|state| Stepper::bytes(&widest(state))).sum();
        budget.admit("the solver", for_steps + if has_dates { Crossing::bytes(setup) } else { 0.0 })?;

        let states = problem.states().iter().filter(|_| !problem.timeline.periods.is_empty());
        let mut components: Vec<_> =
            states.map(|&state| Component::new(setup, state, surface.period)).collect::<Result<_>>()?;
        let stepper = Stepper::new(setup, &components)?;
        for component in &mut components {
            budget.poll()?;
            component.pay_off(surface, stepper.spots(component));
        }
        self.crossing = has_dates.then(|| Crossing::new(setup)).transpose()?;
        (self.surface.components, self.stepper, self.taken) = (components, Some(stepper), Some(0));
        Ok(())
    }

    fn is_assembled(&self) -> bool {
        self.taken.is_some()
    }

    fn step(&mut self, _: &Budget) -> Result<()> {
        let mut action = self.actions.next();
        if let Some(Action::Cross(time)) = action {
            self.cross(time)?;
            action = self.actions.next();
        }
        if let (Some(Action::Step(step)), Some(stepper)) = (action, &mut self.stepper) {
            self.surface.move_on(step);
            let mut components = std::mem::take(&mut self.surface.components);
            stepper.step(&self.surface, &mut components, step);
            self.surface.components = components;
        }
        self.taken = self.taken.map(|taken| taken + 1);
        if self.actions.steps_left() == 0 {
            (self.stepper, self.crossing) = (None, None);
        }
        Ok(())
    }

    fn steps_left(&self) -> usize {
        // An option that expires today still takes one step, so that a host's loop needs no special case.
        let expires_today = self.problem().timeline.periods.is_empty() && self.taken.unwrap_or(0) == 0;
        self.actions.steps_left() + usize::from(expires_today)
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
        let Setup { whole, frame, arch, .. } = &*self.surface.setup;
        let (rows, columns) = (whole.x.cells(), whole.variance.cells());
        let mut all = vec![CellErrors::default(); rows * columns];
        for Component { cells, space, scheme, .. } in &self.surface.components {
            let errors = cell_errors(space, scheme.solution(), *arch);
            for (cell, row) in cells.clone().zip(errors.chunks_exact(columns)) {
                let first = columns * if frame.side > 0.0 { cell } else { rows - 1 - cell };
                all[first..].iter_mut().zip(row).for_each(|(sum, errors)| *sum += *errors);
            }
        }
        Ok(all)
    }

    fn with_model(&self, model: &Model) -> Result<Box<dyn Engine>> {
        let problem = Method::Tensor.problem(model, &self.problem().contract);
        problem.market.require_within_range([])?;
        Ok(Box::new(Self::of(self.surface.setup.for_scenario(problem))))
    }

    fn counters(&self) -> Counters {
        let Setup { problem, plan: Plan { grid, degrees, .. }, .. } = &*self.surface.setup;
        let today = problem.timeline.periods.first();
        let cells_in_x = |&state: &State| today.map_or(0, |period| grid.cells_between(period.barriers(state)).len());
        let cells = problem.states().iter().map(cells_in_x).sum::<usize>() * (grid.variance.len() - 1);
        let time_steps = self.taken.unwrap_or(0);
        Counters {
            unknowns: cells * (degrees.x + 1) * (degrees.variance + 1),
            cells,
            time_steps,
            // Each step solves its complementarity problems in one sweep.
            lcp_iterations: if problem.has_free_boundary() { time_steps } else { 0 },
            matrices: None,
        }
    }
}
