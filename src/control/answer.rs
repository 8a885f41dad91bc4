//! What error control delivers: a solution, and its prices at the points asked for with their estimates.

use super::Request;
use super::first_mesh::Design;
use super::indicators::Indicators;
use super::solution::{Coarser, Solution};
use super::trial::Trial;
use crate::engine::{Detail, Discretisation, Engine, Method};
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Model, Point, Quantity, Quote, Result};

/// The factor on the estimates of a solve that did not converge, whose errors may not fall as assumed.
const CAUTION: f64 = 10.0;

pub(crate) struct Answer {
    request: Request,
    design: Design,
    pub(super) solution: Solution,
    /// The factor on every estimate.
    caution: f64,
    /// In tolerances, the error in space by the indicators, and that of a mesh too narrow for the model.
    indicated: f64,
    truncated: f64,
    /// For each point of each slice in turn.
    pub quotes: Vec<Quote>,
    /// In unknowns times steps.
    #[cfg_attr(not(feature = "tuning"), expect(dead_code))]
    pub work: f64,
}

impl Answer {
    /// `errors` are those in space and in time by point, in units of the contract's scale, if they are known.
    pub(super) fn new(
        request: Request,
        design: Design,
        solution: Solution,
        indicators: &Indicators,
        errors: Option<Vec<[f64; 2]>>,
        converged: bool,
        work: f64,
    ) -> Result<Self> {
        let (indicated, truncated) = (indicators.total, truncation(&request, &design, &solution.finest().how));
        let caution = if converged { 1.0 } else { CAUTION };
        let mut answer = Self { request, design, solution, caution, indicated, truncated, quotes: Vec::new(), work };
        let quote = |(i, (slice, point)): (usize, (usize, Point))| {
            let price = require_finite(answer.query(slice, Quantity::Price, point)?)?;
            let error = answer.price_estimate(slice, point, price, errors.as_ref().map(|errors| errors[i]));
            Ok(Quote { price, error_estimate: require_finite(error)? })
        };
        answer.quotes = answer.request.points().enumerate().map(quote).collect::<Result<_>>()?;
        Ok(answer)
    }

    /// In price units, from the differences between solves.
    fn price_estimate(&self, slice: usize, point: Point, price: f64, differences: Option<[f64; 2]>) -> f64 {
        let (request, scale) = (&self.request, self.request.problem.contract.scale());
        let allowed = request.slices[slice].allowed;
        let error = match request.problem.timeline.periods.is_empty() {
            true => 0.0,
            false => differences.map_or(f64::INFINITY, |[space, time]| {
                space.max(self.indicated * allowed).hypot(time) + self.truncated * allowed
            }),
        };
        // No error can be larger than the contract.
        (scale * (self.caution * error + request.rounding(point.spot)))
            .min(price.abs() + scale * request.size(point.spot))
    }

    pub(super) fn describe_shortfall(&self, reason: &str) -> String {
        let worst = self.quotes.iter().map(|quote| quote.error_estimate).fold(0.0, f64::max);
        let goal = self.request.least_allowed() * self.request.problem.contract.scale();
        format!("the error estimate {worst:.2e} misses the tolerance, {goal:.2e} in price: {reason}")
    }

    pub fn engine(&self) -> &dyn Engine {
        self.solution.engine()
    }

    pub fn points(&self) -> &[Point] {
        &self.request.slices[self.request.slices.len() - 1].points
    }

    pub fn query(&self, slice: usize, quantity: Quantity, point: Point) -> Result<f64> {
        let greeks = self.solution.read(slice, point, Detail::for_quantity(quantity))?;
        self.engine().quantity(quantity, &greeks, point)
    }

    /// The errors in space and in time that the differences between solves show.
    fn differences(&self, slice: usize, point: Point, detail: Detail) -> Option<[Greeks; 2]> {
        let (request, design, solution) = (&self.request, &self.design, &self.solution);
        let in_space = solution.error_in_space(request, design, slice, point, detail)?;
        Some([in_space, solution.error_in_time(request, design, slice, point, detail)?])
    }

    /// Another model's answer on the same meshes and steps. Its estimates are its own, and nothing is refined.
    pub fn with_model(&self, model: &Model, budget: &Budget) -> Result<Self> {
        let problem = self.request.method.problem(model, &self.request.problem.contract);
        problem.market.require_within_range(self.request.variances(&self.request.slices))?;
        let request = Request { problem, ..self.request.clone() };
        let design = Design::new(&request, Some(self.design.motion));
        let again = |trial: &Trial, design: Option<&Design>| {
            let stops = request.slices.iter().map(|slice| slice.time);
            let times = Method::time_grid(&request.problem, trial.how.motion, stops).with_steps_of(&trial.how.times);
            let how = Discretisation { times, ..trial.how.clone() };
            Trial::run(
                &request,
                request.method.engine(&request.problem, how.clone(), &request.settings)?,
                how,
                design,
                budget,
            )
        };
        let levels =
            self.solution.levels.iter().enumerate().map(|(k, level)| again(level, (k == 0).then_some(&design)));
        let mut levels = levels.collect::<Result<Vec<_>>>()?;
        let coarser = self.solution.coarser.as_ref().map(|old| Ok(Coarser { trial: again(&old.trial, None)?, ..*old }));
        let (coarser, indicators) = (coarser.transpose()?, levels[0].indicators.take().expect("they were asked for"));
        let solution = Solution { levels, coarser, order: self.solution.order };
        let mut answer = Self::new(request, design, solution, &indicators, None, true, 0.0)?;
        answer.caution = self.caution;
        let estimate = |((slice, point), quote): ((usize, Point), &Quote)| {
            let differences =
                answer.differences(slice, point, Detail::Price).map(|errors| errors.map(|error| error.price));
            Quote { error_estimate: answer.price_estimate(slice, point, quote.price, differences), ..*quote }
        };
        answer.quotes = answer.request.points().zip(&answer.quotes).map(estimate).collect();
        Ok(answer)
    }
}

/// The tolerances by which a mesh that is too narrow for the request may be off, beyond what differences can show.
fn truncation(request: &Request, design: &Design, how: &Discretisation) -> f64 {
    let covers = |hardness: f64| {
        let within = |edges: &[f64], [low, high]: [f64; 2]| edges[0] <= low && high <= edges[edges.len() - 1];
        let [x, variance] = design.domain(request, hardness);
        within(&how.grid.x, x) && within(&how.grid.variance, variance)
    };
    let mut served = design.hardness;
    while served > 2.0 && !request.problem.timeline.periods.is_empty() && !covers(served) {
        served /= 2.0;
    }
    (design.hardness / served - 1.0) / 4.0
}
