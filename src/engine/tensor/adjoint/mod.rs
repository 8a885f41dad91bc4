//! A solve in reverse: the transposes of its steps and events, from today to maturity.
//!
//! They carry the *weights*, the derivatives of a sum of prices in the solution, which are the discounted density of
//! its paths. On the way, each step and event adds the derivatives in the numbers that the model gave it.

mod dates;
mod ends;
mod steps;
mod tape;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use tape::Tape;
use tape::{Record, Rewind};

use super::leverage::ProjectedLeverage;
use super::setup::Setup;
use super::{AnyStepper, Surface, TensorEngine};
use crate::dg::{LocalLeverage, TransposedOperator};
use crate::engine::{Engine, Precision};
use crate::input::Buckets;
use crate::linalg::simd::{Lanes, Stored};
use crate::pde::{Dividend, FarFieldWeights, Linear, Parameters};
use crate::support::{Budget, try_filled};
use crate::time::{Step, TransposedBdf2, accrual};
use crate::{Model, Point, Quantity, Result};

/// A price in the sum, in units of the contract's scale. Its time is one at which an interval of the plan ends.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub time: f64,
    pub point: Point,
    pub weight: f64,
}

struct Adjoint<'a> {
    setup: Arc<Setup>,
    /// Those that are still to come, by descending time.
    seeds: &'a [Seed],
    /// The index of the period that the weights are in, or of the one before a date that they are crossing.
    period: usize,
    /// By state.
    weights: Vec<TransposedBdf2>,
    far_field: FarFieldWeights,
    /// What the cash and the shares of the forward that parity adds are worth in the sum.
    parity: Linear,
    /// One for each of the stepper's equations, or none if they have changed.
    transposed: Vec<TransposedOperator>,
    /// Whether the weights are in the crossing's fields.
    is_crossing: bool,
    /// The steps taken back, in the order of the calendar.
    steps: Vec<Step>,
    /// The derivatives in each step's mean of the parameters, and of the leverage at each node.
    by_parameters: Vec<Parameters>,
    by_leverage: Vec<LocalLeverage>,
    /// Those in each date's dividend.
    by_dividend: Vec<Dividend>,
}

impl TensorEngine {
    /// The derivatives of a sum of prices in each number of `model`, which is the problem's. The `seeds` descend in time.
    pub fn gradient(mut self, model: &Model, seeds: &[Seed], budget: &Budget) -> Result<Buckets> {
        let setup = Arc::clone(&self.surface.setup);
        assert_eq!(setup.plan.precision, Precision::Double, "the transposes are those of double precision");
        let (mut rewind, mut adjoint) = (Rewind::new(&setup, budget)?, Adjoint::new(&setup, seeds)?);
        self.assemble(budget)?;
        rewind.run(&mut self, setup.plan.times.steps(), &mut |engine, tape| {
            if engine.surface.time == 0.0 {
                adjoint.seed_today(&engine.surface)?;
            }
            adjoint.play(engine, tape, budget)
        })?;
        adjoint.finish_at_maturity()?;
        adjoint.buckets(model, budget)
    }
}

impl<'a> Adjoint<'a> {
    fn new(setup: &Arc<Setup>, seeds: &'a [Seed]) -> Result<Self> {
        let (problem, steps) = (&setup.problem, setup.plan.times.steps());
        let states = problem.states().iter().filter(|_| steps > 0);
        let weights =
            |&state| TransposedBdf2::new(setup.whole.part(&setup.cells_of(state, 0)).len(), Lanes::DENORMAL_GUARD);
        let nodes = if problem.market.leverage.is_some() { setup.whole.x.len() } else { 0 };
        Ok(Self {
            setup: Arc::clone(setup),
            seeds,
            period: 0,
            weights: states.map(weights).collect::<Result<_>>()?,
            far_field: FarFieldWeights::default(),
            parity: Linear::ZERO,
            transposed: Vec::new(),
            is_crossing: false,
            steps: Vec::new(),
            by_parameters: try_filled(Parameters::default(), steps + 1)?,
            by_leverage: try_filled(LocalLeverage::default(), (steps + 1) * nodes)?,
            by_dividend: try_filled(Dividend::default(), problem.timeline.dates.len())?,
        })
    }

    /// Takes back all that is on a tape, with the engine's own stepper and crossing.
    fn play(&mut self, engine: &mut TensorEngine, tape: &Tape, budget: &Budget) -> Result<()> {
        let TensorEngine { stepper: Some(AnyStepper::Double(stepper)), crossing, .. } = engine else { return Ok(()) };
        let mut fields = tape.fields.as_slice();
        // The stepper's equations may have been made anew on the way to this tape.
        self.transposed.clear();
        for record in tape.records.iter().rev() {
            budget.poll()?;
            match (record, crossing.as_mut()) {
                (Record::Step { surface, later, previous }, crossing) => {
                    if let Some(crossing) = crossing {
                        self.enter(surface.period, stepper, crossing)?;
                    }
                    self.seed_later(surface);
                    self.step(surface, later, previous, stepper, &mut fields)?;
                }
                (Record::Event { surface, event, is_on_date }, Some(crossing)) => {
                    self.event(surface, event, *is_on_date, crossing, &mut fields);
                }
                (Record::Event { .. }, None) => unreachable!("an engine that crosses dates has a crossing"),
            }
        }
        // The next tape is recorded with the crossing's fields.
        crossing
            .as_mut()
            .map_or(Ok(()), |crossing| self.enter(self.period + usize::from(self.is_crossing), stepper, crossing))
    }

    fn buckets(&self, model: &Model, budget: &Budget) -> Result<Buckets> {
        let (Setup { problem, whole, frame, .. }, mut buckets) = (&*self.setup, Buckets::zeros(model)?);
        let add = |sum: Parameters, (k, share): (usize, f64)| sum.plus(share, &self.by_parameters[k]);
        problem.add_to_curves(&mut buckets, model, |span| accrual(&self.steps, span).fold(Parameters::default(), add));
        problem.set_dividends(&mut buckets, model, self.by_dividend.clone());
        let Some(table) = problem.market.leverage.as_ref().filter(|_| !self.steps.is_empty()) else {
            return Ok(buckets);
        };
        let mut projected = ProjectedLeverage::new(table, &whole.x, &frame.at(0.0), problem.contract.strike);
        let rows = buckets.of_mut(Quantity::ByLeverage).chunks_exact_mut(table.spots.len());
        for (row, out) in rows.enumerate().take(table.times.before(problem.maturity()) + 1) {
            budget.poll()?;
            let mut weights = vec![LocalLeverage::default(); whole.x.len()];
            for (k, share) in accrual(&self.steps, table.times.span(row, 0.0, problem.maturity())) {
                let of_step = &self.by_leverage[k * whole.x.len()..];
                weights.iter_mut().zip(of_step).for_each(|(sum, weight)| *sum = sum.plus(share, weight));
            }
            projected.add_transposed(table, row, &weights, out);
        }
        Ok(buckets)
    }
}

/// The last `length` of some fields, which it takes off them.
fn take_last<'a>(fields: &mut &'a [Lanes], length: usize) -> &'a [Lanes] {
    fields.split_off(fields.len() - length..).expect("the tape holds the fields of each record")
}
