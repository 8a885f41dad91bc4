//! The derivatives of a sum of prices in every bucket, by the adjoint on an answer's plans.
//!
//! They are extrapolated in time and compared across meshes, as prices are. They start on the answer's cheapest plans,
//! and take dearer ones only where their own errors ask for that.

use std::sync::Arc;

use crate::control::{Answer, Request};
use crate::engine::{Method, Plan, Seed, TensorEngine, no_variance};
use crate::input::{Buckets, Exposure};
use crate::support::Budget;
use crate::{Error, Model, Point, Quantity, Result};

/// The share of the largest derivative of their kind that errors aim at: in a book's buckets, and in a price's own.
pub(crate) const AIM_OF_A_BOOK: f64 = 5e-3;
pub(crate) const AIM_OF_A_PRICE: f64 = 1e-3;
/// That derivative counts as no less than this many tolerances, over a change in its number that is large for its kind.
const LEAST_IN_TOLERANCES: f64 = 100.0;
/// Such changes: in a dividend as a share of the strike, in the leverage and in rho.
const LARGE_DIVIDEND: f64 = 0.01;
const LARGE_LEVERAGE: f64 = 0.25;
const LARGE_CORRELATION: f64 = 0.5;
/// A plan is taken further while it costs less than this share of the prices' work, or some tens of milliseconds.
const PATIENCE: f64 = 0.5;
const LITTLE_WORK: f64 = 8e6;
/// A finer mesh is believed to cut the error by this factor at most.
const GAIN: f64 = 2.5;
/// The factor from the differences to the estimates.
const CAUTION: f64 = 2.0;
/// Errors change sign from bucket to bucket, so none counts as less than this share of the largest of its kind.
const LEAST_SHARE: f64 = 0.3;
/// The share of what other models change that interpolation between them may miss, where it is smooth.
const INTERPOLATION_SHARE: f64 = 0.01;

/// Some prices under one model, which is solved on the answer's plans.
#[derive(Clone)]
pub(crate) struct Term<'a> {
    pub model: &'a Model,
    pub request: &'a Request,
    /// What the model's cash dividends are counted in.
    pub unit_of_cash: f64,
    pub seeds: Vec<Seed>,
}

#[derive(Clone)]
pub(crate) struct AdjointSensitivity<'a> {
    pub answer: &'a Answer,
    /// The sum under the answer's own model.
    pub own: Term<'a>,
    /// The sum itself, if it is interpolated between models, and a measure of the error in that wherever it has a kink.
    /// What they change is small, so one rough solve of each will do.
    pub interpolated: Vec<Term<'a>>,
    pub at_kinks: Vec<Term<'a>>,
    /// The error allowed in the sum.
    pub allowed: f64,
    pub aim: f64,
    /// The kinds whose errors count.
    pub kinds: &'a [Quantity],
    pub budget: &'a Budget,
}

impl<'a> AdjointSensitivity<'a> {
    /// Whether it serves a point. It knows nothing of the exact price at a variance that stays zero.
    pub fn serves(answer: &Answer, point: Point) -> bool {
        answer.request.method == Method::Tensor && !answer.request.is_exact_at(point)
    }

    /// Of one price today, under the answer's own `model`.
    pub fn of_price(
        answer: &'a Answer,
        model: &'a Model,
        point: Point,
        kinds: &'a [Quantity],
        budget: &'a Budget,
    ) -> Self {
        let (request, scale) = (&answer.request, answer.request.problem.contract.scale());
        let own = Term { model, request, unit_of_cash: 1.0, seeds: vec![Seed { time: 0.0, point, weight: scale }] };
        let (interpolated, at_kinks, allowed) = (Vec::new(), Vec::new(), scale * request.least_allowed());
        Self { answer, own, interpolated, at_kinks, allowed, aim: AIM_OF_A_PRICE, kinds, budget }
    }

    /// Its Greeks are 0.
    pub fn exposure(&self) -> Result<Exposure> {
        let (Answer { request, solution, .. }, mut exposure) = (self.answer, Exposure::zero(self.own.model)?);
        if request.method != Method::Tensor {
            return Err(Error::Unsupported("a book's risk needs the default cells, time_scheme and lcp".into()));
        }
        let is_expired = request.problem.timeline.periods.is_empty();
        if !is_expired && request.places().any(|place| !Self::serves(self.answer, place.point)) {
            return Err(no_variance());
        }
        let plan = self.answer.widened(&solution.levels[0].plan);
        let Some(coarser) = &solution.coarser else {
            let terms = if self.interpolated.is_empty() { std::slice::from_ref(&self.own) } else { &self.interpolated };
            exposure.values = self.gradient(&plan, terms)?;
            exposure.errors.zip(&exposure.values, |_, _| if is_expired { 0.0 } else { f64::INFINITY });
            return Ok(exposure);
        };
        let coarse = Plan { grid: self.answer.widened(&coarser.solve.plan).grid, ..plan.clone() };
        let rough = self.own_gradient(&coarse)?;
        let (plan, on_mesh, in_space) = self.settle_mesh(plan, &rough, coarser.gain)?;
        (exposure.values, exposure.errors) = self.extrapolate(plan, on_mesh)?;
        exposure.errors.zip(&in_space, f64::hypot);
        if !self.interpolated.is_empty() {
            self.interpolate(&coarse, &rough, &mut exposure)?;
        }
        for kind in Buckets::KINDS {
            let least = LEAST_SHARE * largest(exposure.errors.of(kind));
            let errors = exposure.errors.of_mut(kind).iter_mut().filter(|error| **error > 0.0);
            errors.for_each(|error| *error = CAUTION * error.max(least));
        }
        Ok(exposure)
    }

    /// The plan with a mesh that will do, the derivatives on it, and their errors. The `rough` ones are from a mesh on
    /// which prices erred by `gain` times as much as on the first.
    fn settle_mesh(&self, mut plan: Plan, rough: &Buckets, gain: f64) -> Result<(Plan, Buckets, Buckets)> {
        let (mut values, mut errors) = (self.own_gradient(&plan)?, rough.clone());
        errors.zip(&values, |coarse, fine| (fine - coarse) / (gain.clamp(2.0, GAIN) - 1.0));
        while self.goes_on(&plan, &values, &errors) {
            let Some(finer) = self.answer.refined(&plan)? else { break };
            let gradient = match self.own_gradient(&finer) {
                Err(Error::LimitExceeded(_)) => break,
                result => result?,
            };
            (plan, errors) = (finer, std::mem::replace(&mut values, gradient));
            errors.zip(&values, |coarse, fine| (fine - coarse) / (GAIN - 1.0));
        }
        Ok((plan, values, errors))
    }

    /// From the derivatives on a plan, by doubling its steps. What extrapolation adds stands for the error that it leaves.
    fn extrapolate(&self, mut plan: Plan, mut last: Buckets) -> Result<(Buckets, Buckets)> {
        loop {
            plan.times = plan.times.multiplied(2.0);
            let mut added = std::mem::replace(&mut last, self.own_gradient(&plan)?);
            added.zip(&last, |fewer, more| (more - fewer) / 3.0);
            let mut values = last.clone();
            values.add(1.0, &added);
            if !self.goes_on(&plan, &values, &added) {
                return Ok((values, added));
            }
        }
    }

    /// Adds what the other models change on a `coarse` plan, where the answer's own gave the `rough` derivatives.
    fn interpolate(&self, coarse: &Plan, rough: &Buckets, exposure: &mut Exposure) -> Result<()> {
        let (mut change, mut roughness) = (self.gradient(coarse, &self.interpolated)?, rough.clone());
        change.add(-1.0, rough);
        roughness.add(-1.0, &exposure.values);
        for kind in Buckets::KINDS {
            // The change is as rough as the plan is.
            let share = (largest(roughness.of(kind)) / largest(rough.of(kind))).min(1.0) + INTERPOLATION_SHARE;
            let errors = exposure.errors.of_mut(kind).iter_mut().zip(change.of(kind));
            errors.for_each(|(error, change)| *error = error.hypot(share * change));
        }
        exposure.values.add(1.0, &change);
        exposure.errors.zip(&self.gradient(coarse, &self.at_kinks)?, |error, at_kinks| error.hypot(at_kinks / CAUTION));
        Ok(())
    }

    fn own_gradient(&self, plan: &Plan) -> Result<Buckets> {
        self.gradient(plan, std::slice::from_ref(&self.own))
    }

    fn gradient(&self, plan: &Plan, terms: &[Term]) -> Result<Buckets> {
        let mut sum = Buckets::zeros(self.own.model)?;
        for term in terms.iter().filter(|term| term.seeds.iter().any(|seed| seed.weight != 0.0)) {
            let engine = TensorEngine::new(Arc::clone(&term.request.problem), plan.clone(), &term.request.settings);
            let mut gradient = engine.gradient(term.model, &term.seeds, self.budget)?;
            gradient.of_mut(Quantity::ByDividendCash).iter_mut().for_each(|by| *by /= term.unit_of_cash);
            sum.add(1.0, &gradient);
        }
        Ok(sum)
    }

    fn goes_on(&self, plan: &Plan, values: &Buckets, errors: &Buckets) -> bool {
        let work = Method::Tensor.work(&self.answer.request.problem, plan);
        self.in_aims(values, errors) > 1.0 && work <= LITTLE_WORK.max(PATIENCE * self.answer.work)
    }

    /// Whether an `exposure` of the same sum is good enough in the kinds that count.
    pub fn is_met_by(&self, exposure: &Exposure) -> bool {
        self.in_aims(&exposure.values, &exposure.errors) <= CAUTION
    }

    /// The largest of the errors that count.
    fn in_aims(&self, values: &Buckets, errors: &Buckets) -> f64 {
        let (Term { model, unit_of_cash, .. }, contract) = (&self.own, &self.answer.request.problem.contract);
        let of_kind = |&kind: &Quantity| {
            let large_change = match kind {
                Quantity::ByDividendCash => LARGE_DIVIDEND * contract.strike * unit_of_cash,
                Quantity::ByDividendProportional => LARGE_DIVIDEND,
                Quantity::ByLeverage => LARGE_LEVERAGE,
                Quantity::ByRho => LARGE_CORRELATION,
                _ => model.scale_of(kind.parameter()?, contract.maturity),
            };
            let least = LEAST_IN_TOLERANCES * self.allowed / large_change;
            Some(largest(errors.of(kind)) / (self.aim * (largest(values.of(kind)) + least)))
        };
        self.kinds.iter().filter_map(of_kind).fold(0.0, f64::max)
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}
