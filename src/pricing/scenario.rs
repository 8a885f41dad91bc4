//! Another model's answer on an answer's own plans. Nothing is refined, so differences hold no noise of the mesh.
//!
//! A change of model hardly changes the error. So a scenario is the first answer plus the change that its two cheapest
//! solves show, unless it is too far off for that.

use crate::control::{Answer, Change, Design, Estimator, Overall, Request, Solution, noise};
use crate::engine::{Detail, Precision};
use crate::support::Budget;
use crate::{Model, Result};

/// A change takes the most steps too if its error is over the tolerance. One that is less than this share of the
/// contract's scale is allowed that much less, since a host may divide it by a small bump.
const SMALL_CHANGE: f64 = 1e-3;
/// A scenario is too far off if its indicators are over this multiple of the first answer's, and of the tolerance.
const MOST_INDICATED: f64 = 1.5;

impl Answer {
    /// Its estimates are its own.
    pub(super) fn with_model(&self, model: &Model, budget: &Budget) -> Result<Self> {
        let request = self.request_under(model)?;
        let design = Design::new(&request, Some(self.design.motion.clone()));
        let mut answer = match self.change_to(&request, &design, budget)? {
            Some((change, overall)) => {
                let (solution, for_greeks) = (self.solution.clone(), self.for_greeks.clone());
                Self { change: Some(change), ..Self::new(request, design, solution, for_greeks, overall, self.work) }
            }
            None => {
                let (solution, overall) =
                    self.repeated(&request, &design, &self.solution, Some(Precision::Double), budget)?;
                let again =
                    |finer: &Solution| Ok(finer.for_scenario(&request, None, Some(Precision::Double), budget)?.0);
                let for_greeks = self.for_greeks.as_ref().map(again).transpose()?;
                Self::new(request, design, solution, for_greeks, overall, self.work)
            }
        };
        answer.made_for_zero_variance = self.made_for_zero_variance;
        let differences =
            |answer: &Self, _, place| Some(answer.differences(place, Detail::Price)?.map(|error| error.price));
        answer.quote(differences, budget)?;
        Ok(answer)
    }

    /// The change that takes the first model's solves to a request's, if it is small enough to be trusted.
    fn change_to(&self, request: &Request, design: &Design, budget: &Budget) -> Result<Option<(Change, Overall)>> {
        let before = self.solution.cheapest();
        if before.levels.len() < 2 || !before.finest().plan.has_dates_of(&request.problem) {
            return Ok(None);
        }
        let (after, overall) = self.repeated(request, design, &before, None, budget)?;
        let mut change = Change { before, after };
        if overall.indicated > MOST_INDICATED * self.overall.indicated.max(1.0) {
            return Ok(None);
        }
        let is_near = |place| {
            let error = change.error(Estimator { request, design }, place, Detail::Price).price;
            error <= request.slice_of(place).allowed * (change.size(place) / SMALL_CHANGE).min(1.0)
        };
        if !request.places().all(is_near) {
            let rest = self.solution.of(self.solution.levels[2..].to_vec());
            if !rest.levels.is_empty() {
                change.after.levels.extend(rest.for_scenario(request, None, None, budget)?.0.levels);
                change.before.levels.extend(rest.levels);
            }
        }
        if request.places().any(|place| change.is_lost_in_rounding(place)) {
            let after = change.after.for_scenario(request, None, Some(Precision::Double), budget)?.0;
            change = Change { before: change.before.in_double(request, budget)?, after };
        }
        Ok(Some((change, overall)))
    }

    /// Another request's solution on the plans of `like`, and the tolerances that their mesh may cost it.
    pub(super) fn repeated_like(&self, request: &Request, like: &Solution, budget: &Budget) -> Result<(Solution, f64)> {
        let design = Design::new(request, Some(self.design.motion.clone()));
        let (solution, overall) = self.repeated(request, &design, like, None, budget)?;
        Ok((solution, overall.indicated + overall.shared))
    }

    fn repeated(
        &self,
        request: &Request,
        design: &Design,
        like: &Solution,
        precision: Option<Precision>,
        budget: &Budget,
    ) -> Result<(Solution, Overall)> {
        let (solution, indicators) = like.for_scenario(request, Some(design), precision, budget)?;
        let (plan, indicated) = (&solution.finest().plan, indicators.map_or(f64::INFINITY, |found| found.total()));
        let shared = design.truncation(request, &plan.grid) + noise::in_steps(request, design, &plan.times);
        Ok((solution, Overall { indicated, shared, ..self.overall }))
    }
}
