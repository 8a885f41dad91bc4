//! What error control delivers: a solution, and its prices at the points asked for with their estimates.

use super::change::Change;
use super::design::Design;
use super::estimates::Estimator;
use super::solution::Solution;
use super::{MOST_UNKNOWNS, Marks, Place, Request};
use crate::engine::{Detail, Engine, Method, Plan, no_variance};
use crate::mesh::Grid;
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Estimate, Model, Point, Quantity, Quote, Result};

/// The factor on the estimates of a solve that did not converge, whose errors may not fall as assumed.
const CAUTION: f64 = 10.0;

/// The factor on the differences in a Greek, whose errors fall more slowly than a price's.
const CAUTION_IN_GREEKS: f64 = 5.0;

/// The indicators and the error in time are meant as bounds, which must themselves be within the tolerance. An estimate
/// counts these shares of them: the second where the solution is rough, since they then come nearer to the truth.
const INDICATED_SHARES: [f64; 2] = [0.3, 0.75];
const TIME_SHARES: [f64; 2] = [0.45, 0.8];

/// The power of a price's relative accuracy for which the mesh of its derivatives is laid out.
const DEEPER: f64 = 2.2;
/// The factor by which that mesh's cells shrink when it is refined, which about doubles the unknowns.
const FINER: f64 = 1.4;

/// The price or the Greeks at a place, and estimates of their errors, in units of the contract's scale and strike.
#[derive(Clone, Copy)]
pub(crate) struct Reading {
    pub values: Greeks,
    pub errors: Greeks,
}

/// What counts in every estimate, in tolerances.
#[derive(Clone, Copy)]
pub(crate) struct Overall {
    /// The error in space by the indicators.
    pub indicated: f64,
    /// The error that all the solves share, and so no difference shows.
    pub shared: f64,
    pub has_converged: bool,
}

pub(crate) struct Answer {
    pub request: Request,
    pub design: Design,
    pub solution: Solution,
    /// A finer one, if Greeks are wanted. Prices do not come from it, so that they are the same either way.
    pub for_greeks: Option<Solution>,
    /// For a scenario, what it adds to both, which are then another model's.
    pub change: Option<Change>,
    pub overall: Overall,
    /// Whether the mesh was made for a model that keeps a zero variance at zero. It says nothing there then.
    pub made_for_zero_variance: bool,
    /// For each place asked for.
    pub quotes: Vec<Quote>,
    /// In unknowns times steps.
    pub work: f64,
}

impl Answer {
    /// It has no quotes yet.
    pub fn new(
        request: Request,
        design: Design,
        solution: Solution,
        for_greeks: Option<Solution>,
        overall: Overall,
        work: f64,
    ) -> Self {
        let made_for_zero_variance = request.is_exact_at(Point { spot: 1.0, variance: 0.0 });
        Self {
            request,
            design,
            solution,
            for_greeks,
            change: None,
            overall,
            made_for_zero_variance,
            quotes: Vec::new(),
            work,
        }
    }

    pub fn estimator(&self) -> Estimator<'_> {
        Estimator { request: &self.request, design: &self.design }
    }

    fn caution(&self) -> f64 {
        if self.overall.has_converged { 1.0 } else { CAUTION }
    }

    /// Reads the prices. `differences` gives the errors in space and in time by a place and its index, if known.
    pub fn quote(
        &mut self,
        differences: impl Fn(&Self, usize, Place) -> Option<[f64; 2]>,
        budget: &Budget,
    ) -> Result<()> {
        let quote = |(i, place)| {
            budget.poll_for_cancel()?;
            let values = self.values(place, Detail::Price)?;
            let errors = Greeks::of_price(self.price_error(place, values.price, differences(self, i, place)));
            let Estimate { value, error_estimate } =
                self.estimate(Quantity::Price, place, &Reading { values, errors })?;
            Ok(Quote { price: value, error_estimate: require_finite(error_estimate)? })
        };
        self.quotes = self.request.places().enumerate().map(quote).collect::<Result<_>>()?;
        Ok(())
    }

    /// From the differences between solves.
    fn price_error(&self, place: Place, price: f64, differences: Option<[f64; 2]>) -> f64 {
        let (request, problem, spot) = (&self.request, &self.request.problem, place.point.spot);
        let allowed = request.slice_of(place).allowed;
        let indicated = INDICATED_SHARES[usize::from(problem.has_free_boundary())];
        let is_rough = problem.timeline.has_lasting_events() || problem.market.leverage.is_some();
        // A change's error is no bound, and nor is that of a solve which fell short.
        let is_bound = self.change.is_none() && self.overall.has_converged;
        let in_time = if is_bound { TIME_SHARES[usize::from(is_rough)] } else { 1.0 };
        let error = match problem.timeline.periods.is_empty() {
            true => 0.0,
            false => differences.map_or(f64::INFINITY, |[space, time]| {
                space.max(indicated * self.overall.indicated * allowed).hypot(in_time * time)
                    + self.overall.shared * allowed
            }),
        };
        // No error can be larger than the contract.
        (self.caution() * error + request.rounding(spot)).min(price.abs() + request.size(spot))
    }

    pub(super) fn describe_shortfall(&self, reason: &str) -> String {
        let worst = self.quotes.iter().map(|quote| quote.error_estimate).fold(0.0, f64::max);
        let goal = self.request.least_allowed() * self.request.problem.contract.scale();
        format!("the error estimate {worst:.2e} misses the tolerance, {goal:.2e} in price: {reason}")
    }

    pub fn engine(&self) -> &dyn Engine {
        self.own().finest().engine(0)
    }

    /// The solves of its own model.
    fn own(&self) -> &Solution {
        self.change.as_ref().map_or(&self.solution, |change| &change.after)
    }

    fn values(&self, place: Place, detail: Detail) -> Result<Greeks> {
        let values = self.solution_for(detail).read(place, detail);
        self.change.as_ref().map_or(values.clone(), |change| change.applied(values, place, detail))
    }

    pub fn points(&self) -> &[Point] {
        &self.request.today().points
    }

    /// The solution that a quantity is read from.
    pub fn solution_for(&self, detail: Detail) -> &Solution {
        self.for_greeks.as_ref().filter(|_| detail == Detail::Greeks).unwrap_or(&self.solution)
    }

    pub fn query(&self, quantity: Quantity, place: Place) -> Result<f64> {
        self.require_served(&self.request, place.point)?;
        self.own().finest().engine(place.slice).quantity(
            quantity,
            &self.values(place, Detail::for_quantity(quantity))?,
            place.point,
        )
    }

    /// At any place on the mesh.
    pub fn read(&self, place: Place, detail: Detail) -> Result<Reading> {
        self.require_served(&self.request, place.point)?;
        let (values, differences) = (self.values(place, detail)?, self.differences(place, detail));
        let errors = match differences {
            _ if detail == Detail::Price => {
                let differences = differences.map(|both| both.map(|error| error.price));
                Greeks::of_price(self.price_error(place, values.price, differences))
            }
            _ if self.request.problem.timeline.periods.is_empty() => Greeks::default(),
            Some([space, time]) => {
                space.zip(&time, |space, time| self.caution() * CAUTION_IN_GREEKS * space.hypot(time))
            }
            None => Greeks::UNKNOWN,
        };
        Ok(Reading { values, errors })
    }

    /// One quantity of a reading, as the host gets it.
    pub fn estimate(&self, quantity: Quantity, place: Place, reading: &Reading) -> Result<Estimate> {
        let value = self.own().finest().engine(place.slice).quantity(quantity, &reading.values, place.point)?;
        let error_estimate = reading.errors.get(quantity) * self.request.problem.contract.unit_of(quantity);
        Ok(Estimate { value: require_finite(value)?, error_estimate })
    }

    /// The errors in space and in time that the differences between solves show.
    pub fn differences(&self, place: Place, detail: Detail) -> Option<[Greeks; 2]> {
        let (estimator, solution) = (self.estimator(), self.solution_for(detail));
        let added = self.change.as_ref().map_or(Greeks::default(), |change| change.error(estimator, place, detail));
        Some([
            estimator.in_space(solution, place, detail)?,
            estimator.in_time(solution, place, detail)?.zip(&added, f64::hypot),
        ])
    }

    pub fn require_served(&self, request: &Request, point: Point) -> Result<()> {
        let gains_variance = point.variance == 0.0 && self.made_for_zero_variance && !request.is_exact_at(point);
        if gains_variance && request.problem.maturity() > 0.0 { Err(no_variance()) } else { Ok(()) }
    }

    /// A plan that reaches as far as derivatives in the model need, in double precision. They move the tails, and so feel more of them.
    pub fn widened(&self, plan: &Plan) -> Plan {
        if self.request.problem.timeline.periods.is_empty() || self.request.method != Method::Tensor {
            return plan.in_double();
        }
        let [x, variance] = self.design.domain(&self.request, self.design.relative_accuracy.powf(DEEPER));
        let grid = plan.grid.widened(x, variance).with_x_edges(self.request.problem.timeline.barrier_levels());
        Plan { grid, ..plan.in_double() }
    }

    /// A plan whose cells are all smaller, unless it would have too many unknowns.
    pub fn refined(&self, plan: &Plan) -> Result<Option<Plan>> {
        let Grid { x, variance } = &plan.grid;
        let marks = Marks { x: vec![FINER; x.len() - 1], variance: vec![FINER; variance.len() - 1] };
        let plan = Plan { grid: marks.refine(&plan.grid, &self.request, &self.design)?, ..plan.clone() };
        Ok(Some(plan).filter(|plan| plan.unknowns() <= MOST_UNKNOWNS))
    }

    pub fn request_under(&self, model: &Model) -> Result<Request> {
        let problem = self.request.method.problem(model, &self.request.problem.contract);
        problem.market.require_within_range(self.request.variances(&self.request.slices))?;
        Ok(Request { problem, ..self.request.clone() })
    }
}
