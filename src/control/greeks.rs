//! Greeks come from the prices' own solves, unless their estimates ask for finer ones.

use super::Place;
use super::estimates::Estimator;
use super::refinement::Refinement;
use super::solution::Solution;
use crate::engine::Detail;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::{Quantity, Result};

/// At the default tolerance, first and second derivatives aim at these shares of their largest value among the points.
const AIMS: [f64; 2] = [1e-3, 5e-3];
/// Differences overstate the errors that are left, so they may come to this many aims.
const MOST_AIMS: f64 = 4.0;
const DEFAULT_TOLERANCE: f64 = 1e-5;
/// That largest value counts as no less than this share of a Greek's natural size, since it may pass through zero.
const LEAST_SHARE: f64 = 0.1;
/// The least by which the prices' errors are cut beside an exercise boundary, where differences show a Greek's badly.
const AT_BOUNDARY: f64 = 2.0;
/// The most by which the prices' errors are cut for the Greeks' sake, and the multiple of their work that this may take.
const MOST_MARGIN: f64 = 30.0;
const PATIENCE: f64 = 10.0;
/// Theta differences two roundings, over a last step that may be a quarter of the mean one, and is extrapolated.
const THETA_ROUNDING: f64 = 16.0;

/// A solution for the Greeks, if that of a converged `refinement` will not do.
pub(super) fn sharpened(refinement: &Refinement, budget: &Budget) -> Result<Option<Solution>> {
    let (estimator, solution) = (refinement.estimator, &refinement.solution);
    let Estimator { request, design } = estimator;
    let (mut largest, mut errors, mut rounding) = (Greeks::default(), Greeks::default(), 0.0_f64);
    let mut is_at_boundary = false;
    for place in request.places() {
        budget.poll_for_cancel()?;
        if let Some([values, error]) = read(solution, place) {
            largest = largest.zip(&values, |largest, value| largest.max(value.abs()));
            errors = errors.zip(&error, f64::max);
            rounding = rounding.max(solution.rounding(place));
            is_at_boundary |= !values.settled && estimator.is_beside_exercise(solution, place);
        }
    }
    let (amplitude, in_x, in_v) = (design.amplitude, design.width.min(1.0), design.spread.typical_variance());
    let looser = (request.least_allowed() / DEFAULT_TOLERANCE).max(1.0);
    let aim = |quantity: Quantity, order: usize, over: f64| {
        looser * AIMS[order - 1] * largest.get(quantity).max(LEAST_SHARE * amplitude / over)
    };
    let aims = [
        (Quantity::Delta, 1, in_x),
        (Quantity::Theta, 1, request.problem.maturity()),
        (Quantity::Vega, 1, in_v),
        (Quantity::Gamma, 2, in_x * in_x),
        (Quantity::Vanna, 2, in_x * in_v),
        (Quantity::Volga, 2, in_v * in_v),
    ];
    let excess = aims.map(|(quantity, order, over)| errors.get(quantity) / (MOST_AIMS * aim(quantity, order, over)));
    let excess = excess.into_iter().fold(if is_at_boundary { AT_BOUNDARY } else { 0.0 }, f64::max);
    // Theta is a difference over the last step, so it gets all that one step rounds.
    let in_theta = THETA_ROUNDING * rounding / request.problem.maturity();
    let needs_double = in_theta > aim(aims[1].0, aims[1].1, aims[1].2);
    let finer = (excess > 1.0).then(|| refinement.clone().sharpened(excess.min(MOST_MARGIN), PATIENCE)).transpose()?;
    match finer {
        _ if needs_double => finer.as_ref().unwrap_or(solution).in_double(request, budget).map(Some),
        finer => Ok(finer),
    }
}

/// The Greeks at a place, and the errors that the differences just there show.
fn read(solution: &Solution, place: Place) -> Option<[Greeks; 2]> {
    let [values, in_time] = solution.read_with_correction(place, Detail::Greeks).ok()?;
    let coarser = solution.coarser.as_ref()?;
    let fine = solution.levels.iter().find(|level| level.steps() == coarser.solve.steps())?;
    let in_space = fine.read(place, Detail::Greeks).ok()?.plus(-1.0, &coarser.solve.read(place, Detail::Greeks).ok()?);
    Some([values, in_space.zip(&in_time, |space, time| (space / (coarser.gain - 1.0).max(1.0)).hypot(time))])
}
