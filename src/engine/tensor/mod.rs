//! The default engine: DG on rectangles, with one direction implicit at a time. It does what its plan says, in order.

mod adjoint;
mod boundary;
mod component;
mod crossing;
mod leverage;
mod obstacle;
mod read;
mod region;
mod runaway;
mod setup;
mod single;
mod spots;
mod stepper;
#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

pub(crate) use adjoint::Seed;
use adjoint::Tape;
use component::Component;
use crossing::Crossing;
use setup::Setup;
use single::SingleStepper;
use stepper::Stepper;

use super::{CellErrors, Counters, Detail, Engine, Method, Plan, Precision, Region};
use crate::dg::roughness::cell_errors;
use crate::pde::{Coefficients, Coordinates, Event, FarField, Greeks, Market, Parameters, Period, Problem, State};
use crate::support::Budget;
use crate::time::{Action, Actions, Kept, Step};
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
    /// The events of a date after today, if readings are for just before them.
    on_date: Vec<Event>,
    /// One for each state. There is none before assembly, or if the option expires today.
    components: Vec<Component>,
    is_bounded: OnceLock<bool>,
}

pub(crate) struct TensorEngine {
    surface: Surface,
    actions: Actions,
    /// These take most of the memory, and are released after the last step.
    stepper: Option<AnyStepper>,
    crossing: Option<Crossing>,
    /// `None` before assembly.
    taken: Option<usize>,
}

/// By the plan's precision.
enum AnyStepper {
    Double(Stepper),
    Single(SingleStepper),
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

    /// The events that a reading applies to its point, ahead of the period's.
    fn events_on_date(&self) -> &[Event] {
        if self.time == 0.0 { &self.problem().timeline.dates[0].events } else { &self.on_date }
    }

    /// A copy of all but the components.
    fn bare(&self) -> Self {
        let setup = Arc::clone(&self.setup);
        Self { setup, on_date: Vec::new(), components: Vec::new(), is_bounded: OnceLock::new(), ..*self }
    }

    fn copy(&self, kept: Kept) -> Result<Self> {
        let components = self.components.iter().map(|component| component.copy(kept)).collect::<Result<_>>()?;
        Ok(Self { components, ..self.bare() })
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
            on_date: Vec::new(),
            components: Vec::new(),
            is_bounded: OnceLock::new(),
            setup: Arc::new(setup),
        };
        Self { surface, actions, stepper: None, crossing: None, taken: None }
    }

    /// A copy at the time reached, which has no steps left. It is read as if that time were today.
    pub fn snapshot(&self, detail: Detail) -> Result<Self> {
        let (problem, kept) = (self.problem(), if detail == Detail::Price { Kept::Solution } else { Kept::Levels });
        let on_date = problem.date_at(self.surface.time).map_or_else(Vec::new, |date| problem.timeline.seen_on(date));
        let surface = Surface { on_date, ..self.surface.copy(kept)? };
        Ok(Self { surface, actions: Actions::default(), stepper: None, crossing: None, taken: self.taken })
    }

    /// Where exercise is best at the time reached and this variance.
    pub fn exercise_region(&self, variance: f64) -> Result<Option<Region>> {
        self.surface.require_bounded().map(|()| self.surface.exercise_region(variance))
    }

    /// Takes the next step, and crosses any date before it. A `tape` gets what their transposes need.
    fn advance(&mut self, mut tape: Option<&mut Tape>) -> Result<()> {
        let Self { surface, actions, stepper: Some(stepper), crossing, .. } = self else { return Ok(()) };
        let mut action = actions.next();
        if let Some(Action::Cross(time)) = action {
            // Another model may have no dividend where the plan's own had one.
            let is_date = surface.period > 0 && surface.problem().contract.same_date(time, surface.period().start);
            if let Some(crossing) = crossing.as_mut().filter(|_| is_date) {
                match (crossing.cross(surface, tape.as_deref_mut())?, &mut *stepper) {
                    (moved, AnyStepper::Single(single)) => single.restart(surface, moved)?,
                    (true, AnyStepper::Double(stepper)) => stepper.fit(&surface.setup, surface.period)?,
                    (false, AnyStepper::Double(_)) => {}
                }
            }
            action = actions.next();
        }
        if let Some(Action::Step(step)) = action {
            let later = surface.far_field;
            surface.move_on(step);
            match stepper {
                AnyStepper::Single(single) => single.step(surface, actions.is_between_intervals()),
                AnyStepper::Double(stepper) => {
                    let fields = tape.map(|tape| tape.begin_step(surface, later));
                    let mut components = std::mem::take(&mut surface.components);
                    stepper.step(surface, &mut components, fields);
                    surface.components = components;
                }
            }
        }
        Ok(())
    }
}

impl Engine for TensorEngine {
    fn problem(&self) -> &Problem {
        self.surface.problem()
    }

    fn assemble(&mut self, budget: &Budget) -> Result<()> {
        let (surface, setup @ Setup { problem, .. }) = (&self.surface, &*self.surface.setup);
        setup.require_supported()?;
        let has_dates = problem.timeline.periods.len() > 1;
        budget.admit("the solver", setup.bytes())?;

        let states = problem.states().iter().filter(|_| !problem.timeline.periods.is_empty());
        let mut components: Vec<_> =
            states.map(|&state| Component::new(setup, state, surface.period)).collect::<Result<_>>()?;
        for component in &mut components {
            budget.poll()?;
            component.pay_off(surface);
        }
        self.crossing = has_dates.then(|| Crossing::new(setup)).transpose()?;
        let surface = Surface { components, ..surface.bare() };
        self.stepper = Some(match setup.plan.precision {
            Precision::Double => AnyStepper::Double(Stepper::new(setup, surface.period)?),
            Precision::Single => AnyStepper::Single(SingleStepper::new(&surface)?),
        });
        (self.surface, self.taken) = (surface, Some(0));
        Ok(())
    }

    fn is_assembled(&self) -> bool {
        self.taken.is_some()
    }

    fn step(&mut self, _: &Budget) -> Result<()> {
        self.advance(None)?;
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
        for Component { state, cells, space, scheme } in &self.surface.components {
            let errors = match &self.stepper {
                Some(AnyStepper::Single(single)) => cell_errors(space, single.schemes[state.0].solution(), *arch),
                _ => cell_errors(space, scheme.solution(), *arch),
            };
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
