//! One solve of one plan.

use std::sync::{Arc, OnceLock};

use super::design::Design;
use super::indicators::{Indicators, Tally};
use super::{Place, Request};
use crate::Result;
use crate::engine::{Detail, Engine, Plan, Precision, TensorEngine, march};
use crate::pde::{Greeks, Problem};
use crate::support::Budget;

/// The times in a solve at which the cells' errors are sampled, besides the end of each interval.
const SAMPLES: usize = 3;
/// About the fields that all the solves of a request keep for each slice after today.
const FIELDS_OF_A_SLICE: usize = 8;

pub(crate) struct DiscreteSolution {
    pub plan: Plan,
    /// As they were at each slice's time, by [`Place::slice`]. The first is the engine itself.
    engines: Vec<Box<dyn Engine>>,
    problem: Arc<Problem>,
    in_double: OnceLock<Arc<Self>>,
}

impl DiscreteSolution {
    pub fn new(request: &Request, plan: Plan, budget: &Budget) -> Result<Arc<Self>> {
        Self::tallied(request, plan, None, budget)
    }

    pub fn with_indicators(
        request: &Request,
        plan: &Plan,
        design: &Design,
        budget: &Budget,
    ) -> Result<(Arc<Self>, Indicators)> {
        let mut tally = Tally::new(request, design, &plan.grid);
        Ok((Self::tallied(request, plan.clone(), Some(&mut tally), budget)?, tally.finish()))
    }

    fn tallied(request: &Request, plan: Plan, tally: Option<&mut Tally>, budget: &Budget) -> Result<Arc<Self>> {
        let mut engines: Vec<Box<dyn Engine>> = Vec::new();
        let fields = (request.slices.len() - 1) * request.problem.states().len() * FIELDS_OF_A_SLICE;
        budget.admit("the solutions at later times", (fields * plan.unknowns() * size_of::<f64>()) as f64)?;
        let engine = observe(request, &plan, tally, budget, |slice, engine| {
            if slice + 1 < request.slices.len() {
                engines.push(Box::new(passing(engine).snapshot(request.detail)?));
            }
            Ok(())
        })?;
        engines.push(engine);
        engines.reverse();
        Ok(Arc::new(Self { plan, engines, problem: Arc::clone(&request.problem), in_double: OnceLock::new() }))
    }

    /// The same solve in double precision, for the slices and the settings of a request `like` its own.
    pub fn in_double(self: &Arc<Self>, like: &Request, budget: &Budget) -> Result<Arc<Self>> {
        if let Some(known) = self.in_double.get().or((self.plan.precision == Precision::Double).then_some(self)) {
            return Ok(Arc::clone(known));
        }
        let request = Request { problem: Arc::clone(&self.problem), ..like.clone() };
        let solve = Self::new(&request, self.plan.in_double(), budget)?;
        Ok(Arc::clone(self.in_double.get_or_init(|| solve)))
    }

    pub fn engine(&self, slice: usize) -> &dyn Engine {
        &*self.engines[slice]
    }

    pub fn read(&self, place: Place, detail: Detail) -> Result<Greeks> {
        self.engine(place.slice).read(place.point, detail)
    }

    pub fn steps(&self) -> usize {
        self.plan.times.steps()
    }
}

/// The engine of a request that is read on the way to today.
pub(crate) fn passing(engine: &dyn Engine) -> &TensorEngine {
    engine.as_kind().expect("only the tensor engine is asked for times after today")
}

/// Takes all the steps, and shows the engine to `at_slice` at each slice's time.
pub(crate) fn observe(
    request: &Request,
    plan: &Plan,
    mut tally: Option<&mut Tally>,
    budget: &Budget,
    mut at_slice: impl FnMut(usize, &dyn Engine) -> Result<()>,
) -> Result<Box<dyn Engine>> {
    let (contract, intervals) = (&request.problem.contract, &plan.times.intervals);
    let mut engine = request.method.engine(&request.problem, plan.clone(), &request.settings)?;
    let stride = plan.times.steps().div_ceil(SAMPLES);
    let (mut interval, mut taken, mut slice) = (0, 0, 0);
    march(&mut *engine, budget, |engine| {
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
            let errors = engine.cell_errors()?;
            tally.add(&errors, time);
            (slice..).take_while(|&slice| is_reached(slice)).for_each(|slice| tally.add_at_points(&errors, slice));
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
    Ok(engine)
}
