//! What is known of a request before any solve: its scales, its kinks, and how its mesh should move.

use super::paths::{Paths, Spread};
use super::tuning::ForContract;
use super::{Place, Request, Tuning};
use crate::engine::Degrees;
use crate::pde::{Claim, Frame, Motion, Problem};
use crate::support::hull;

/// The hardness of the default tolerance at a deviation of 0.2. Tuned sizes are for that.
pub const USUAL_HARDNESS: f64 = 2e4;
/// Meshes for less than this are too coarse for their differences to mean anything, and save next to nothing.
const LEAST_HARDNESS: f64 = 4e3;
/// The most edges that are pinned to the payoff's kinks and to jumps. Later dates matter less.
const MOST_PINNED: usize = 64;

/// What is known of a request before any solve.
pub struct Design {
    pub motion: Motion,
    pub degrees: Degrees,
    pub(super) tuned: ForContract,
    /// The share of the usual smoothing of errors that is left under a strong correlation, or a leverage with kinks.
    pub smoothing: f64,
    /// From the lowest variance asked for, over the whole life.
    pub spread: Spread,
    /// The factor of the leverage on the deviation, near the points.
    pub leverage: f64,
    /// The deviation over the width of the density's peak, within bounds. A sharp peak keeps its errors in time longer.
    pub peakedness: f64,
    /// About the time value, in units of the contract's scale.
    amplitude: f64,
    pub hardness: f64,
    /// The x that are edges of every mesh, ascending: the payoff's kinks and the barriers.
    pub pinned: Vec<f64>,
    /// The x of the walls that paths tend to meet at zero variance, and whether they so meet any wall or free boundary.
    pub calm_walls: Vec<f64>,
    pub has_corner: bool,
    /// The range of the points' x.
    pub asked: [f64; 2],
}

impl Design {
    /// With `motion`, or else the best for the request.
    pub fn new(request: &Request, motion: Option<Motion>) -> Self {
        let (problem, maturity) = (&*request.problem, request.problem.maturity());
        let [lowest, highest] = request.variances(&request.slices);
        let motion = motion.unwrap_or_else(|| best_motion(problem, [lowest, highest], &request.tuning));
        let frame = Frame::new(problem, motion);
        let paths = Paths::new(problem, frame);
        let spread = paths.spread(lowest, 0.0, maturity);
        let asked = hull(request.slices.iter().flat_map(|slice| {
            let shift = frame.at(&problem.market, slice.time).shift;
            hull(request.positions(slice, motion.shear)).map(|x| x - shift)
        }));
        let near = [asked[0] - spread.deviation(), asked[0], asked[1], asked[1] + spread.deviation()];
        let leverage = hull(near.map(|x| problem.market.typical_leverage(problem.contract.strike * x.exp())))[1];

        let shift = frame.at(&problem.market, maturity).shift;
        let kinks = problem.terminal_pieces(Claim::Live).into_iter().map(|(end, _)| end - shift);
        let mut pinned: Vec<f64> = problem.timeline.barrier_levels();
        for x in kinks.chain(problem.jumps_at_exercise()).take(MOST_PINNED) {
            if x.is_finite() && pinned.iter().all(|other| (x - other).abs() > 1e-9 * spread.deviation()) {
                pinned.push(x);
            }
        }
        pinned.sort_by(f64::total_cmp);

        // The correlation decides on which side paths arrive with little variance.
        let dies_out = paths.mean.feller_ratio() < 1.0 && paths.reach_in_variance(&spread, 4.0)[0] == 0.0;
        let is_calm = |direction: f64| dies_out && direction * problem.market.mean.rho() < 0.0;
        let walls = problem
            .timeline
            .periods
            .iter()
            .flat_map(|period| problem.claims().iter().map(|&claim| period.walls(claim)));
        let calm =
            walls.flat_map(|walls| walls.into_iter().zip([-1.0, 1.0])).filter(|&(_, direction)| is_calm(direction));
        let mut calm_walls: Vec<f64> = calm.map(|(wall, _)| wall).filter(|wall| wall.is_finite()).collect();
        calm_walls.sort_by(f64::total_cmp);
        calm_walls.dedup();
        let has_corner = !calm_walls.is_empty() || (problem.has_free_boundary() && is_calm(problem.payout.side));

        // A vanilla's time value is about its deviation, and grows with the spot if it does itself.
        let amplitude = if problem.has_jumps() { 1.0 } else { (leverage * spread.deviation()).min(1.0) };
        let growth = request.size(problem.contract.strike * asked[1].min(2.0).exp()).sqrt();
        let hardness = (amplitude * growth / request.least_allowed()).max(LEAST_HARDNESS);
        let peakedness = (spread.deviation() / paths.peak(&spread)).clamp(1.0, 32.0);
        let degrees = request.method.degrees(problem, &request.settings);
        let rho = problem.market.pieces.iter().map(|piece| piece.parameters.rho().abs()).fold(0.0, f64::max);
        Self {
            motion,
            degrees,
            tuned: request.tuning.for_contract(problem, motion),
            smoothing: (1.0 - rho.powi(4)).clamp(0.12, if problem.market.leverage.is_some() { 0.5 } else { 1.0 }),
            spread,
            leverage,
            peakedness,
            amplitude,
            hardness,
            pinned,
            calm_walls,
            has_corner,
            asked,
        }
    }

    pub fn deviation(&self) -> f64 {
        self.leverage * self.spread.deviation()
    }

    /// About the deviation over what is left of the life at a place.
    pub fn deviation_at(&self, request: &Request, place: Place) -> f64 {
        match place.slice {
            0 => self.deviation(),
            _ => self.deviation() * (1.0 - request.slice_of(place).time / request.problem.maturity()).sqrt(),
        }
    }

    /// Where to look beside a place for an error that varies as the solution does.
    pub fn offsets_in_x(&self, request: &Request, place: Place) -> [(f64, f64); 2] {
        let dx = request.tuning.neighbour_distance * self.deviation_at(request, place).min(1.0);
        [(dx, 0.0), (0.25 * dx, 0.0)]
    }

    /// The factor by which the time value is less than that of the usual hardness.
    pub fn smallness(&self) -> f64 {
        (USUAL_HARDNESS * 1e-5 / self.amplitude).min(1e2)
    }

    pub fn paths<'a>(&self, request: &'a Request) -> Paths<'a> {
        Paths::new(&request.problem, Frame::new(&request.problem, self.motion))
    }
}

/// Leans the mesh where strong correlation meets a variance that may die out, or else along a free boundary.
///
/// The second derivative jumps at that boundary. Each line of variance that crosses it needs more cells, and leaves the
/// splitting an error of first order.
fn best_motion(problem: &Problem, [lowest, highest]: [f64; 2], tuning: &Tuning) -> Motion {
    let (upright, market, free) = (Motion::best_for(problem, 0.0), &problem.market, problem.has_free_boundary());
    let paths = Paths::new(problem, Frame::new(problem, upright));
    let (spread, mean) = (paths.spread(lowest, 0.0, problem.maturity()), &market.mean);
    let is_peaked = paths.peak(&spread) < tuning.lean_below_peak * mean.rho().abs() * spread.deviation();
    let has_dates =
        problem.timeline.periods.len() > 1 || problem.timeline.dates.iter().any(|date| date.dividend().is_some());
    // Barriers and leverage need upright edges. A variance that grows needs them too: it is held at the top of the
    // mesh, while x moves on.
    let possible = problem.timeline.barrier_levels().is_empty()
        && market.is_plain_heston()
        && mean.sigma_squared > 0.0
        && market.pieces.iter().all(|piece| paths.frame.coefficients(market, &piece.parameters).reversion >= 0.0);
    let along_correlation = mean.covariance / mean.sigma_squared;
    let slope = tuning.boundary_depth * spread.persistence / (2.0 * spread.deviation());
    // Steeper than this, the variance's own noise would be most of that across the lines.
    let along_boundary = problem.payout.side * slope.min((2.0 * mean.sigma_squared).sqrt().recip());
    // Dates are dearer on a leaning mesh, which pays only where both reasons meet.
    let shear = match (is_peaked, free) {
        _ if !possible || (has_dates && !(is_peaked && free)) => 0.0,
        (true, _) => along_correlation,
        (false, true) => along_boundary,
        (false, false) => 0.0,
    };
    // A lean that suits the lowest variance asked for can carry the highest far off in x.
    Motion::best_for(problem, if shear.abs() * (highest - lowest) > 1.0 { 0.0 } else { shear })
}
