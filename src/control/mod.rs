//! Error control: solve, estimate, mark, refine. It alone makes plans, and knows an engine only by the trait.

mod answer;
mod change;
mod density;
mod design;
mod discrete;
mod domain;
mod estimates;
mod first_plan;
mod indicators;
mod knots;
mod marking;
pub(crate) mod noise;
mod refinement;
mod request;
mod solution;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use answer::{Answer, Overall, Reading};
pub(crate) use change::{CHANGE_SAFETY, Change};
pub(crate) use design::Design;
pub(crate) use discrete::{DiscreteSolution, observe, passing};
pub(crate) use estimates::Estimator;
pub(crate) use indicators::Tally;
pub(crate) use marking::Marks;
pub(crate) use refinement::MOST_UNKNOWNS;
use refinement::Refinement;
pub(crate) use request::{Place, Request, Slice};
pub(crate) use solution::Solution;
pub use tuning::Tuning;

use crate::engine::{Method, Plan, Precision, Stability};
use crate::mesh::{Grid, Mesh};
use crate::pde::{Event, Motion, Problem, Transition};
use crate::support::Budget;
use crate::{Error, Outcome, Result, Settings};

/// Greeks come from a solve whose errors are this many times smaller, at a time value of 0.2 and with no free boundary.
const GREEKS_MARGIN: f64 = 4.0;
/// The multiple of a price's work at which its Greeks make do with what has been reached.
const GREEKS_PATIENCE: f64 = 10.0;

/// Solves to the tolerance, or as near as the limits allow.
pub(crate) fn solve(request: Request, budget: &Budget) -> Result<Outcome<Answer>> {
    request.method.require_consistent(&request.problem, &request.settings)?;
    let design = Design::new(&request, (!request.method.may_move()).then(Motion::default));
    let mut refinement = Refinement::start(Estimator { request: &request, design: &design }, budget)?;
    let converged = if request.problem.timeline.periods.is_empty() { Ok(()) } else { refinement.converge() };
    let is_blurred = |place: Place| request.rounding(place.point.spot) > 0.5 * request.slice_of(place).allowed;
    let shortfall = match converged {
        Ok(()) => request.places().any(is_blurred).then(|| "rounding alone comes near it at a price so large".into()),
        Err(Error::LimitExceeded(reason) | Error::NotConverged(reason)) => Some(reason),
        Err(error) => return Err(error),
    };
    let goes_on =
        request.for_greeks && request.method.is_cheap() && shortfall.is_none() && refinement.in_time.is_some();
    let sharpened = || refinement.clone().sharpened(greeks_margin(&request, &design), GREEKS_PATIENCE);
    let for_greeks = goes_on.then(sharpened).transpose()?;

    let Refinement { solution, indicated, in_space, in_time, shared, work, .. } = refinement;
    let known = in_space.zip(in_time);
    let errors = Overall { indicated, shared, has_converged: shortfall.is_none() };
    let mut answer = Answer::new(request, design, solution, for_greeks, errors, work);
    answer.quote(|_, i, _| known.as_ref().map(|(space, time)| [space.each[i], time.each[i]]), budget)?;
    let shortfall = shortfall.map(|reason| answer.describe_shortfall(&reason));
    Ok(Outcome::new(answer, shortfall))
}

/// The errors of Greeks are measured against the time value and not the strike.
fn greeks_margin(request: &Request, design: &Design) -> f64 {
    let margin = GREEKS_MARGIN * (0.2 / design.amplitude).clamp(1.0, 1e2);
    // With a free boundary, work grows about twice as fast with the accuracy.
    if request.problem.has_free_boundary() { margin.sqrt() } else { margin }
}

/// A mesh for the stages: the first mesh, standing still, refined once by its indicators.
pub(crate) fn first_mesh(request: &Request, budget: &Budget) -> Result<Mesh> {
    let design = Design::new(request, Some(Motion::default()));
    let mut grid = design.first_plan(request, design.relative_accuracy)?.grid;
    if !request.problem.timeline.periods.is_empty() {
        let pilot = Refinement::start(Estimator { request, design: &design }, budget)?;
        let marks = Marks::equidistributing(&pilot.indicators, request.tuning.aim, &design);
        grid = marks.refine(&pilot.solution.finest().plan.grid, request, &design)?;
    }
    Ok(Mesh { cells: request.settings.cells, grid })
}

/// The tensor engine's plan on a host's grid. Unless the settings give the steps, it has about those that the tolerance
/// needs without extrapolation.
pub(crate) fn plan_on(grid: &Grid, problem: &Problem, settings: &Settings) -> Result<Plan> {
    problem.market.require_within_range([])?;
    let (motion, degrees) = (Motion::default(), Method::Tensor.degrees(problem, settings));
    let typical = 0.3 / settings.allowed_share(problem.contract.scale()).max(1e-10).sqrt() + 8.0;
    let mut times = knots::time_grid(problem, &motion, [], []);
    times.grading.always_at_maturity = true;
    let times = settings.time_steps.map_or_else(|| times.as_accurate_as(typical), |total| times.with_total(total));
    let lasting = problem.timeline.periods.iter().flat_map(|period| &period.events);
    let grid = grid.with_x_edges(lasting.filter_map(Event::barrier).flat_map(Transition::bounds));
    Ok(Plan { grid, degrees, times, stability: Stability::of(problem, &motion), motion, precision: Precision::Double })
}
