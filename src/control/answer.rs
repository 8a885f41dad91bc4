//! What error control delivers: a solution, and its prices at the points asked for with their estimates.

use super::Request;
use super::design::Design;
use super::indicators::Indicators;
use super::solution::Solution;
use crate::engine::{Detail, Discretisation, Engine, no_variance};
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Estimate, Model, Point, Quantity, Quote, Result};

/// The factor on the estimates of a solve that did not converge, whose errors may not fall as assumed.
const CAUTION: f64 = 10.0;

/// The factor on the differences in a Greek, whose errors fall more slowly than a price's.
const CAUTION_IN_GREEKS: f64 = 4.0;

pub(crate) struct Answer {
    request: Request,
    design: Design,
    solution: Solution,
    /// A finer one, if Greeks are wanted. Prices do not come from it, so that they are the same either way.
    for_greeks: Option<Solution>,
    /// The factor on every estimate.
    caution: f64,
    /// In tolerances, the error in space by the indicators, and that of a mesh too narrow for the model.
    indicated: f64,
    truncated: f64,
    /// Whether the mesh was made for a model that keeps a zero variance at zero. It says nothing there then.
    made_for_zero_variance: bool,
    /// For each point asked for.
    pub quotes: Vec<Quote>,
    /// In unknowns times steps.
    #[cfg_attr(not(feature = "tuning"), expect(dead_code))]
    pub work: f64,
}

impl Answer {
    /// It has no quotes yet.
    pub(super) fn new(
        request: Request,
        design: Design,
        solution: Solution,
        for_greeks: Option<Solution>,
        indicators: &Indicators,
        converged: bool,
        work: f64,
    ) -> Self {
        let truncated = truncation(&request, &design, &solution.finest().how);
        let (indicated, caution) =
            (request.tuning.indicated_share * indicators.total, if converged { 1.0 } else { CAUTION });
        let made_for_zero_variance = request.is_exact_at(Point { spot: 1.0, variance: 0.0 });
        Self {
            request,
            design,
            solution,
            for_greeks,
            caution,
            indicated,
            truncated,
            made_for_zero_variance,
            quotes: Vec::new(),
            work,
        }
    }

    /// Reads the prices. `differences` gives the errors in space and in time by a point and its index, if known.
    pub(super) fn quote(
        &mut self,
        differences: impl Fn(&Self, usize, Point) -> Option<[f64; 2]>,
        budget: &Budget,
    ) -> Result<()> {
        let quote = |(i, &point): (usize, &Point)| {
            budget.poll_for_cancel()?;
            let price = require_finite(self.solution.quantity(Quantity::Price, point)?)?;
            let error = self.price_estimate(point, price, differences(self, i, point));
            Ok(Quote { price, error_estimate: require_finite(error)? })
        };
        self.quotes = self.request.today().points.iter().enumerate().map(quote).collect::<Result<_>>()?;
        Ok(())
    }

    /// In price units, from the differences between solves.
    fn price_estimate(&self, point: Point, price: f64, differences: Option<[f64; 2]>) -> f64 {
        let (request, scale) = (&self.request, self.request.problem.contract.scale());
        let allowed = request.today().allowed;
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
        &self.request.today().points
    }

    /// The solution that a quantity is read from.
    pub(super) fn solution_for(&self, detail: Detail) -> &Solution {
        self.for_greeks.as_ref().filter(|_| detail == Detail::Greeks).unwrap_or(&self.solution)
    }

    pub fn query(&self, quantity: Quantity, point: Point) -> Result<f64> {
        self.require_served(&self.request, point)?;
        self.solution_for(Detail::for_quantity(quantity)).quantity(quantity, point)
    }

    /// The price or a Greek with its error, at any point on the mesh.
    pub fn estimate(&self, quantity: Quantity, point: Point) -> Result<Estimate> {
        let (value, detail) = (require_finite(self.query(quantity, point)?)?, Detail::for_quantity(quantity));
        let errors = self
            .differences(self.solution_for(detail), point, detail)
            .map(|both| both.map(|error| error.get(quantity)));
        let problem = &self.request.problem;
        let error_estimate = match errors {
            _ if quantity == Quantity::Price => self.price_estimate(point, value, errors),
            _ if problem.timeline.periods.is_empty() => 0.0,
            Some([space, time]) => {
                self.caution * CAUTION_IN_GREEKS * space.hypot(time) * problem.contract.unit_of(quantity)
            }
            None => f64::INFINITY,
        };
        Ok(Estimate { value, error_estimate })
    }

    /// The errors in space and in time that the differences between solves show.
    fn differences(&self, solution: &Solution, point: Point, detail: Detail) -> Option<[Greeks; 2]> {
        let (request, design) = (&self.request, &self.design);
        let in_space = solution.error_in_space(request, design, point, detail)?;
        Some([in_space, solution.error_in_time(request, design, point, detail)?])
    }

    fn require_served(&self, request: &Request, point: Point) -> Result<()> {
        let gains_variance = point.variance == 0.0 && self.made_for_zero_variance && !request.is_exact_at(point);
        if gains_variance && request.problem.maturity() > 0.0 { Err(no_variance()) } else { Ok(()) }
    }

    fn request_under(&self, model: &Model) -> Result<Request> {
        let problem = self.request.method.problem(model, &self.request.problem.contract);
        problem.market.require_within_range(self.request.variances(&self.request.slices))?;
        Ok(Request { problem, ..self.request.clone() })
    }

    /// Another model's answer on the same meshes and steps. Its estimates are its own, and nothing is refined.
    pub fn with_model(&self, model: &Model, budget: &Budget) -> Result<Self> {
        let request = self.request_under(model)?;
        let design = Design::new(&request, Some(self.design.motion));
        let (solution, indicators) = self.solution.repeated(&request, Some(&design), budget)?;
        let for_greeks =
            self.for_greeks.as_ref().map(|finer| Ok(finer.repeated(&request, None, budget)?.0)).transpose()?;
        let indicators = indicators.expect("they were asked for");
        let mut answer = Self::new(request, design, solution, for_greeks, &indicators, self.caution == 1.0, 0.0);
        answer.made_for_zero_variance = self.made_for_zero_variance;
        answer.quote(
            |answer, _, point| {
                Some(answer.differences(&answer.solution, point, Detail::Price)?.map(|error| error.price))
            },
            budget,
        )?;
        Ok(answer)
    }

    /// Another model's prices at points of today, from the meshes and steps of the Greeks.
    ///
    /// If they are to be `rough`, they come from the mesh before and fewer steps, for a measure of their error.
    pub fn prices_under(&self, model: &Model, points: &[Point], rough: bool, budget: &Budget) -> Result<Vec<f64>> {
        let (finest, request) = (self.solution_for(Detail::Greeks), self.request_under(model)?);
        points.iter().try_for_each(|&point| self.require_served(&request, point))?;
        let (solution, _) =
            if rough { finest.roughest() } else { finest.without_estimates() }.repeated(&request, None, budget)?;
        points.iter().map(|&point| solution.quantity(Quantity::Price, point)).collect()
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
