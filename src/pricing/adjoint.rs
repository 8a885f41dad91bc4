//! The derivatives of a sum of prices in every bucket, by the adjoint on an answer's plans.
//!
//! They are extrapolated in time and compared across meshes, as prices are. They start on the answer's cheapest plans,
//! and take dearer ones only where their own estimates ask for that.

use std::sync::Arc;

use crate::control::{Answer, DiscreteSolution, Request};
use crate::engine::{Method, Plan, Seed, TensorEngine, no_variance};
use crate::input::{Buckets, Exposure};
use crate::support::Budget;
use crate::{Error, Model, Point, Quantity, Result};

/// The estimates aim at this share of the largest derivative of their kind.
const AIM: f64 = 5e-3;
/// Or else at this many tolerances, over a change in their number that is large for its kind.
const AIM_IN_TOLERANCES: f64 = 0.5;
/// Such changes: in a dividend as a share of the spot, and in the leverage.
const LARGE_DIVIDEND: f64 = 0.01;
const LARGE_LEVERAGE: f64 = 0.25;
/// A finer mesh has cells that are smaller by this factor, and is believed to cut the error by this one.
const RATIO: f64 = 1.4;
const GAIN: f64 = 2.5;
/// A plan is taken further while it costs less than this share of the prices' work, or less than a few milliseconds.
const PATIENCE: f64 = 0.5;
const LITTLE_WORK: f64 = 1e6;
/// Errors change sign from bucket to bucket, so none counts as less than this share of the largest of its kind.
const LEAST_SHARE: f64 = 0.3;
/// The factor from the errors that differences show to the estimates.
const CAUTION: f64 = 2.0;

/// Some prices under one model, which is solved on the answer's plans.
pub(crate) struct Term<'a> {
    pub model: &'a Model,
    pub request: &'a Request,
    /// What the model's cash dividends are counted in.
    pub unit_of_cash: f64,
    pub seeds: Vec<Seed>,
    /// Those of a sum that is made less well, for a measure of the error.
    pub rough_seeds: Vec<Seed>,
}

pub(crate) struct AdjointSensitivity<'a> {
    pub answer: &'a Answer,
    /// There is one at least.
    pub terms: Vec<Term<'a>>,
    /// The error allowed in the sum.
    pub allowed: f64,
    pub budget: &'a Budget,
}

impl<'a> AdjointSensitivity<'a> {
    /// Whether it serves a point. It knows nothing of the exact price at a variance that stays zero.
    pub fn serves(answer: &Answer, point: Point) -> bool {
        answer.request.method == Method::Tensor && !answer.request.is_exact_at(point)
    }

    /// Of one price today, under the answer's own `model`.
    pub fn of_price(answer: &'a Answer, model: &'a Model, point: Point, budget: &'a Budget) -> Self {
        let (request, scale) = (&answer.request, answer.request.problem.contract.scale());
        let seeds = vec![Seed { time: 0.0, point, weight: scale }];
        let term = Term { model, request, unit_of_cash: 1.0, rough_seeds: seeds.clone(), seeds };
        Self { answer, terms: vec![term], allowed: scale * request.least_allowed(), budget }
    }

    /// Its Greeks are 0.
    pub fn exposure(&self) -> Result<Exposure> {
        if self.answer.request.method != Method::Tensor {
            return Err(Error::Unsupported("a book's risk needs the default cells, time_scheme and lcp".into()));
        }
        let is_expired = self.answer.request.problem.timeline.periods.is_empty();
        if !is_expired && self.answer.request.places().any(|place| !Self::serves(self.answer, place.point)) {
            return Err(no_variance());
        }
        let (solution, mut exposure) = (&self.answer.solution, Exposure::zero(self.terms[0].model)?);
        let widened = |solve: &DiscreteSolution| self.answer.widened(&solve.plan);
        let mut plan = widened(&solution.levels[0]);
        let mut fewer = self.gradient(&plan, |term| &term.seeds)?;
        let Some(coarser) = &solution.coarser else {
            exposure.errors.zip(&fewer, |_, _| if is_expired { 0.0 } else { f64::INFINITY });
            return Ok(Exposure { values: fewer, ..exposure });
        };

        let coarse = Plan { grid: widened(&coarser.solve).grid, ..plan.clone() };
        let mut in_space = self.gradient(&coarse, |term| &term.rough_seeds)?;
        in_space.zip(&fewer, |coarse, fine| (fine - coarse) / (coarser.gain.clamp(2.0, GAIN) - 1.0));
        while !self.meets_aim(&fewer, &in_space) {
            let Some(finer) = self.answer.refined(&plan, RATIO)?.filter(|finer| self.affords(finer)) else { break };
            let gradient = match self.gradient(&finer, |term| &term.seeds) {
                Err(Error::LimitExceeded(_)) => break,
                result => result?,
            };
            in_space = std::mem::replace(&mut fewer, gradient);
            in_space.zip(&fewer, |coarse, fine| (fine - coarse) / (GAIN - 1.0));
            plan = finer;
        }

        loop {
            plan.times = plan.times.multiplied(2.0);
            // What extrapolation adds stands for the error that it leaves.
            exposure.errors = std::mem::replace(&mut fewer, self.gradient(&plan, |term| &term.seeds)?);
            exposure.errors.zip(&fewer, |fewer, more| (more - fewer) / 3.0);
            exposure.values.clone_from(&fewer);
            exposure.values.add(1.0, &exposure.errors);
            if self.meets_aim(&exposure.values, &exposure.errors) || !self.affords(&plan) {
                break;
            }
        }
        exposure.errors.zip(&in_space, |time, space| CAUTION * time.hypot(space));
        for kind in Buckets::KINDS {
            let (errors, least) = (exposure.errors.of(kind), LEAST_SHARE * largest(exposure.errors.of(kind)));
            let raised: Vec<f64> =
                errors.iter().map(|&error| if error > 0.0 { error.max(least) } else { error }).collect();
            exposure.errors.of_mut(kind).copy_from_slice(&raised);
        }
        Ok(exposure)
    }

    fn gradient(&self, plan: &Plan, seeds: impl for<'t> Fn(&'t Term) -> &'t [Seed]) -> Result<Buckets> {
        let mut sum = Buckets::zeros(self.terms[0].model)?;
        for term in self.terms.iter().filter(|term| seeds(term).iter().any(|seed| seed.weight != 0.0)) {
            let engine = TensorEngine::new(Arc::clone(&term.request.problem), plan.clone(), &term.request.settings);
            let mut gradient = engine.gradient(term.model, seeds(term), self.budget)?;
            gradient.of_mut(Quantity::ByDividendCash).iter_mut().for_each(|by| *by /= term.unit_of_cash);
            sum.add(1.0, &gradient);
        }
        Ok(sum)
    }

    fn affords(&self, plan: &Plan) -> bool {
        Method::Tensor.work(&self.answer.request.problem, plan) <= LITTLE_WORK.max(PATIENCE * self.answer.work)
    }

    fn meets_aim(&self, values: &Buckets, errors: &Buckets) -> bool {
        let (Term { model, unit_of_cash, .. }, contract) = (&self.terms[0], &self.answer.request.problem.contract);
        let large_change = |kind: Quantity| match kind {
            Quantity::ByDividendCash => Some(LARGE_DIVIDEND * contract.strike * unit_of_cash),
            Quantity::ByDividendProportional => Some(LARGE_DIVIDEND),
            Quantity::ByLeverage => Some(LARGE_LEVERAGE),
            _ => kind.parameter().map(|parameter| model.scale_of(parameter, contract.maturity)),
        };
        Buckets::KINDS.into_iter().all(|kind| {
            let aim = |change: f64| AIM * largest(values.of(kind)) + AIM_IN_TOLERANCES * self.allowed / change;
            large_change(kind).is_none_or(|change| largest(errors.of(kind)) <= aim(change))
        })
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}
