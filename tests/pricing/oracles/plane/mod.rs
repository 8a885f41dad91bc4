//! Calls, puts and digitals in the whole model, by finite differences in the plane of the spot and the variance.
//!
//! ```text
//! V_t + v (L S)² V_SS / 2 + rho sigma v L S V_Sv + sigma² v V_vv / 2
//!     + (rd - rf - Q L √v) S V_S + kappa (theta - v) V_v - rd V = 0
//! ```
//!
//! Differences are of fourth order, in the spot and in √v. Each level of the grid is solved with two counts of steps,
//! and extrapolated in time. An exercise boundary or a barrier's corner lowers the order in space by an amount that is
//! not known beforehand, so levels are not extrapolated: their differences give the uncertainty.
//!
//! It leaves out asset-or-nothings, and one-touches that have barriers too. It is blunt where the variance has next to
//! no diffusion of its own and the carry is large, and beside a barrier when |rho| is near 1.

mod lanes;
mod plan;
mod smoothing;
mod solution;
mod stencils;
mod step;

use hestondg::{Exercise, Knock, Parameter, Payoff};

use self::plan::Plan;
use self::solution::Solution;
use self::step::Grid;
use super::Reference;
use super::schedule::Schedule;
use crate::trade::{NONE, PAYOFFS, Trade, largest};

/// Raise it with any change to the values, so that the sweep forgets those that it has kept.
pub const VERSION: u32 = 1;
/// The multiples of the coarsest grid and steps that are tried in turn.
const LEVELS: [usize; 10] = [3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/// No level but the first three is tried that takes more nodes times steps than this.
const MOST_WORK: usize = 400_000_000;
/// Without it, one error in some hundreds was just over its uncertainty.
const SAFETY: f64 = 1.25;

/// Refines until every uncertainty is under `goal`, which is in money, or the next level would be too dear.
pub fn prices(trade: &Trade, spots: &[f64], goal: f64) -> Vec<Reference> {
    refine(trade, spots, goal, |_| vec![(1.0, trade.clone())])
}

/// The prices' derivatives in a parameter, from central differences on one grid.
pub fn slopes(trade: &Trade, spots: &[f64], parameter: Parameter, goal: f64) -> Vec<Reference> {
    refine(trade, spots, goal, |level| {
        // It shrinks with the cells, so that the uncertainty covers it too.
        let bump = 10.0 * trade.small_bump(parameter) / level as f64;
        [bump, -bump].map(|bump| (0.5 / bump, trade.bumped(parameter, bump))).to_vec()
    })
}

/// `terms` gives, for a level, the trades whose prices are to be summed and the weight of each.
pub fn refine(trade: &Trade, spots: &[f64], goal: f64, terms: impl Fn(usize) -> Vec<(f64, Trade)>) -> Vec<Reference> {
    assert!(PAYOFFS.contains(&trade.payoff), "not a call, a put or a digital: {trade:?}");
    let priced = without_touch(trade);
    let schedule = Schedule::of_any_market(&priced);
    let (plan, exercisable) = (Plan::new(&schedule, spots), schedule.periods.iter().any(|period| period.exercisable));
    let (mut levels, mut references): (Vec<Vec<Reference>>, _) = (Vec::new(), Vec::new());
    for level in LEVELS {
        let (grid, terms) = (Grid::new(plan.spots(level), plan.roots(level)), terms(level));
        let solves = 3 * terms.len() * schedule.states.len();
        let work = solves * level * plan.steps.iter().sum::<usize>() * grid.spots.len() * grid.roots.len();
        if levels.len() >= 3 && work > MOST_WORK {
            break;
        }
        let [coarse, fine] = [level, 2 * level].map(|multiple| {
            sum_on_grid(&terms, spots, &grid, &plan.steps.iter().map(|steps| steps * multiple).collect::<Vec<_>>())
        });
        levels.push(fine.iter().zip(coarse).map(|(&fine, coarse)| extrapolate(fine, coarse, exercisable)).collect());
        let [.., third, second, best] = &levels[..] else { continue };
        references = (0..spots.len()).map(|i| doubted([third[i], second[i], best[i]], 1e-8 * trade.scale())).collect();
        if references.iter().all(|reference| reference.uncertainty <= goal) {
            break;
        }
    }
    references
}

/// The uncertainties are only those that no comparison of grids shows.
fn sum_on_grid(terms: &[(f64, Trade)], spots: &[f64], grid: &Grid, steps: &[usize]) -> Vec<Reference> {
    let mut sums = vec![Reference { value: 0.0, uncertainty: 0.0 }; spots.len()];
    for (weight, trade) in terms {
        let trade = without_touch(trade);
        let schedule = Schedule::of_any_market(&trade);
        let solution = Solution::new(&schedule, grid, steps);
        for (sum, &spot) in sums.iter_mut().zip(spots) {
            sum.value += weight * solution.today(spot);
            sum.uncertainty = if terms.len() == 1 { solution.unseen_premium(spot) } else { 0.0 };
        }
    }
    sums
}

/// From a count of steps and half of it. The order is 2, but the splitting for exercise leaves one from 1.2 to 2.
fn extrapolate(fine: Reference, coarse: Reference, exercisable: bool) -> Reference {
    let (share, doubt) = if exercisable { (0.5, 0.25) } else { (1.0 / 3.0, 0.0) };
    let change = fine.value - coarse.value;
    Reference { value: fine.value + share * change, uncertainty: fine.uncertainty + doubt * change.abs() }
}

/// The last difference between levels bounds an error of the first order or better. The one before guards against two
/// levels that agree by chance.
fn doubted([third, second, best]: [Reference; 3], least: f64) -> Reference {
    let spread = largest(&[2.5 * (best.value - second.value), second.value - third.value]);
    Reference { uncertainty: SAFETY * (best.uncertainty + spread) + least, ..best }
}

/// An American digital is a knock-out at its strike, with a rebate of 1.
fn without_touch(trade: &Trade) -> Trade {
    let (lower, upper) = match (trade.exercise, trade.payoff) {
        (Exercise::American, Payoff::DigitalCall) => (0.0, trade.strike),
        (Exercise::American, Payoff::DigitalPut) => (trade.strike, NONE),
        _ => return trade.clone(),
    };
    assert!(trade.barriers.is_none(), "a one-touch with barriers: {trade:?}");
    let barrier_window = Some((trade.first_exercise, trade.maturity));
    Trade { exercise: Exercise::European, barrier_window, ..trade.knock(Knock::Out, lower, upper, 1.0) }
}
