//! One solve on one mesh with one sequence of steps.

use std::sync::Arc;

use super::design::Design;
use super::indicators::{Indicators, Tally};
use super::{Place, Request};
use crate::Result;
use crate::engine::{Detail, Discretisation, Engine, TensorEngine, march};
use crate::pde::Greeks;
use crate::support::Budget;

/// The times in a solve at which the cells' errors are sampled, besides the end of each interval.
const SAMPLES: usize = 3;

/// A finished solve.
pub struct Trial {
    pub how: Discretisation,
    /// As they were at each slice's time, by [`Place::slice`]. The first is the engine itself.
    engines: Vec<Box<dyn Engine>>,
}

impl Trial {
    /// It gets indicators if there is a design to weigh them by.
    pub fn run(
        request: &Request,
        how: Discretisation,
        design: Option<&Design>,
        budget: &Budget,
    ) -> Result<(Arc<Self>, Option<Indicators>)> {
        let mut engine = request.method.engine(&request.problem, how.clone(), &request.settings)?;
        let mut engines: Vec<Box<dyn Engine>> = Vec::new();
        let indicators = observe(request, &mut *engine, &how, design, budget, |slice, engine| {
            if slice + 1 < request.slices.len() {
                engines.push(Box::new(passing(engine).snapshot()?));
            }
            Ok(())
        })?;
        engines.push(engine);
        engines.reverse();
        Ok((Arc::new(Self { how, engines }), indicators))
    }

    /// A solve of another request on the same mesh, with steps as like these as its dates allow.
    pub fn like(how: &Discretisation, request: &Request, budget: &Budget) -> Result<Arc<Self>> {
        let times = request.time_grid(how.motion).with_steps_of(&how.times);
        Ok(Self::run(request, Discretisation { times, ..how.clone() }, None, budget)?.0)
    }

    pub fn engine(&self, slice: usize) -> &dyn Engine {
        &*self.engines[slice]
    }

    pub fn read(&self, place: Place, detail: Detail) -> Result<Greeks> {
        self.engine(place.slice).read(place.point, detail)
    }

    pub fn steps(&self) -> usize {
        self.how.times.steps()
    }
}

/// The engine of a request that is read on the way to today.
pub fn passing(engine: &dyn Engine) -> &TensorEngine {
    engine.as_kind().expect("only the tensor engine is asked for times after today")
}

/// Takes all the steps, and shows the engine to `at_slice` at each slice's time.
pub fn observe(
    request: &Request,
    engine: &mut dyn Engine,
    how: &Discretisation,
    design: Option<&Design>,
    budget: &Budget,
    mut at_slice: impl FnMut(usize, &dyn Engine) -> Result<()>,
) -> Result<Option<Indicators>> {
    let (contract, intervals) = (&request.problem.contract, &how.times.intervals);
    let mut tally = design.map(|design| Tally::new(request, design, how));
    let stride = how.times.steps().div_ceil(SAMPLES);
    let (mut interval, mut taken, mut slice) = (0, 0, 0);
    march(engine, budget, |engine| {
        let Some(span) = intervals.get(interval) else { return Ok(()) };
        taken += 1;
        let ends = taken == span.steps;
        let is_reached = |slice: usize| {
            let time = request.slices.get(slice).map_or(f64::NEG_INFINITY, |slice| slice.time);
            ends && (time >= span.to || contract.same_date(time, span.to))
        };
        let is_due = (span.steps - taken) % stride == 0 && (ends || taken > 1);
        // A free boundary moves fastest at its start.
        let is_early = interval == 0 && taken == 2 && request.problem.has_free_boundary();
        if let Some(tally) = tally.as_mut().filter(|_| (is_due || is_early) && slice < request.slices.len()) {
            let time = if ends { span.to } else { contract.maturity - engine.tau() };
            tally.add(&engine.cell_errors()?, time, interval, slice, is_reached(slice));
        }
        while is_reached(slice) {
            at_slice(slice, engine)?;
            slice += 1;
        }
        if ends {
            (interval, taken) = (interval + 1, 0);
        }
        Ok(())
    })?;
    Ok(tally.map(Tally::finish))
}
