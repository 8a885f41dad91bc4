//! Error control: solve, estimate, mark, refine. It knows an engine only by the trait and its `Method`.

mod answer;
mod boundary;
mod design;
mod family;
mod first_mesh;
mod indicators;
mod marking;
mod paths;
mod refinement;
mod request;
mod slope;
mod solution;
#[cfg(test)]
mod tests;
mod trial;
mod tuning;

pub(crate) use answer::Answer;
pub(crate) use boundary::exercise_regions;
use design::Design;
pub(crate) use family::{Family, Position};
use marking::{Marks, order};
use refinement::Refinement;
pub(crate) use request::{Place, Request, Slice};
pub(crate) use slope::Slope;
pub use tuning::Tuning;

use crate::mesh::Mesh;
use crate::pde::Motion;
use crate::support::Budget;
use crate::{Error, Outcome, Result};

/// Solves to the tolerance, or as near as the limits allow.
pub(crate) fn solve(request: Request, budget: &Budget) -> Result<Outcome<Answer>> {
    request.method.require_consistent(&request.problem, &request.settings)?;
    let design = Design::new(&request, (!request.method.may_move()).then(Motion::default));
    let mut refinement = Refinement::start(&request, &design, budget)?;
    let converged = if request.problem.timeline.periods.is_empty() { Ok(()) } else { refinement.converge() };
    let is_blurred = |place: Place| request.rounding(place.point.spot) > 0.5 * request.slice_of(place).allowed;
    let shortfall = match converged {
        Ok(()) => request.places().any(is_blurred).then(|| "rounding alone comes near it at a price so large".into()),
        Err(Error::LimitExceeded(reason) | Error::NotConverged(reason)) => Some(reason),
        Err(error) => return Err(error),
    };
    let goes_on =
        request.for_greeks && request.method.is_cheap() && shortfall.is_none() && refinement.in_time.is_some();
    let for_greeks = goes_on.then(|| refinement.clone().for_greeks()).transpose()?;
    let Refinement { solution, indicators, in_space, in_time, work, .. } = refinement;
    let differences = in_space
        .zip(in_time)
        .map(|(space, time)| space.each.into_iter().zip(time.each).map(Into::into).collect::<Vec<_>>());
    let mut answer = Answer::new(request, design, solution, for_greeks, &indicators, shortfall.is_none(), work);
    answer.quote(|_, i, _| differences.as_ref().map(|all| all[i]), budget)?;
    let shortfall = shortfall.map(|reason| answer.describe_shortfall(&reason));
    Ok(Outcome::new(answer, shortfall))
}

/// A mesh for the stages: the first mesh, standing still, refined once by its indicators.
pub(crate) fn first_mesh(request: &Request, budget: &Budget) -> Result<Mesh> {
    let design = Design::new(request, Some(Motion::default()));
    let mut grid = design.first(request, design.hardness)?.grid;
    if !request.problem.timeline.periods.is_empty() {
        let pilot = Refinement::start(request, &design, budget)?;
        let marks = Marks::equidistributing(&pilot.indicators, request.tuning.aim, order(request, &design))
            .map(|ratio| ratio.max(1.0));
        grid = marks.refine(&pilot.solution.finest().how.grid, request, &design, false)?;
    }
    Ok(Mesh { cells: request.settings.cells, grid })
}

/// About the steps that the tolerance needs without extrapolation, for a solver in stages.
pub(crate) fn typical_steps(allowed: f64) -> f64 {
    0.3 / allowed.max(1e-10).sqrt() + 8.0
}
