//! What is known of a request before any solve: its scales, its kinks, and how its mesh should move.

use super::{Place, Request, Tuning};
use crate::engine::{Degrees, Stability};
use crate::pde::{Event, Frame, Motion, Paths, Problem, Spread, State, Transition};
use crate::support::hull;

/// The relative accuracy of the default tolerance at a deviation of 0.2. Tuned sizes are for that.
pub const USUAL_ACCURACY: f64 = 2e4;
/// Meshes for less than this are too coarse for their differences to mean anything, and save next to nothing.
const LEAST_ACCURACY: f64 = 4e3;
/// The most edges that are pinned to the payoff's kinks and to jumps. Later dates matter less.
const MOST_PINNED: usize = 64;
/// What is left of the smoothing of errors at a correlation of 1, and under a leverage with kinks.
const LEAST_SMOOTHING: f64 = 0.12;
const SMOOTHING_WITH_LEVERAGE: f64 = 0.5;

pub(crate) struct Design {
    pub motion: Motion,
    pub degrees: Degrees,
    pub stability: Stability,
    /// From the lowest variance asked for, over the whole life.
    pub spread: Spread,
    /// The factor of the leverage on the deviation, near the points.
    pub leverage: f64,
    /// The width in x of the density, or of its peak if that is sharp.
    pub width: f64,
    /// About the time value, in units of the contract's scale, and that over the tolerance.
    pub amplitude: f64,
    pub relative_accuracy: f64,
    /// The share of the usual smoothing of errors that is left under a strong correlation, or a leverage with kinks.
    pub smoothing: f64,
    /// From 0 to 1, how widely the variance scatters, and so spreads an exercise boundary over x.
    pub stirring: f64,
    /// The x that are edges of every mesh, ascending: the payoff's kinks and the barriers.
    pub pinned: Vec<f64>,
    /// The x of the barriers that paths tend to meet at zero variance, and whether they so meet any or a free boundary.
    pub calm_barriers: Vec<f64>,
    pub has_corner: bool,
    /// The range of the points' x.
    pub asked: [f64; 2],
}

impl Design {
    /// With `motion`, or else the best for the request.
    pub fn new(request: &Request, motion: Option<Motion>) -> Self {
        let (problem, market, maturity) = (&*request.problem, &request.problem.market, request.problem.maturity());
        let variances = request.variances(&request.slices);
        let motion = motion.unwrap_or_else(|| best_motion(problem, variances, &request.tuning));
        let paths = Paths::new(problem, Frame::new(problem, &motion));
        let spread = paths.spread(variances[0], 0.0, maturity);
        let asked = hull(request.slices.iter().flat_map(|slice| {
            let shift = paths.frame.at(slice.time).shift;
            hull(request.positions(slice, motion.shear).into_iter().map(|(x, _)| x - shift))
        }));
        let near = [asked[0] - spread.deviation(), asked[0], asked[1], asked[1] + spread.deviation()];
        let leverage = hull(near.map(|x| market.typical_leverage(problem.contract.strike * x.exp())))[1];
        let width = leverage / spread.deviation().recip().hypot(paths.peak(&spread).recip());

        // The correlation decides on which side paths arrive with little variance.
        let dies_out = paths.mean.feller_ratio() < 1.0 && paths.reach_in_variance(&spread, 4.0)[0] == 0.0;
        let is_calm = |direction: f64| dies_out && direction * market.mean.rho() < 0.0;
        let is_met_calmly = |barrier: &&Transition| is_calm(if barrier.range[0].is_finite() { 1.0 } else { -1.0 });
        let calm = problem.timeline.events().filter_map(Event::barrier).filter(is_met_calmly);
        let mut calm_barriers: Vec<f64> = calm.flat_map(Transition::bounds).collect();
        calm_barriers.sort_by(f64::total_cmp);
        calm_barriers.dedup();

        // Between two boundaries, exercise may be best only at variances too low for any node to see.
        let deep = if problem.payout.side > 0.0 { market.mean.rf } else { market.mean.rd };
        let has_two_boundaries = deep < 0.0;

        // A vanilla's time value is about its deviation, and grows with the spot if it does itself.
        let amplitude = if problem.has_jumps() { 1.0 } else { (leverage * spread.deviation()).min(1.0) };
        let growth = request.size(problem.contract.strike * asked[1].min(2.0).exp()).sqrt();
        let rho = market.pieces.iter().map(|piece| piece.parameters.rho().abs()).fold(0.0, f64::max);
        let most_smoothing = if market.leverage.is_some() { SMOOTHING_WITH_LEVERAGE } else { 1.0 };
        Self {
            degrees: request.method.degrees(problem, &request.settings),
            stability: Stability::of(problem, &motion),
            spread,
            leverage,
            width,
            amplitude,
            relative_accuracy: (amplitude * growth / request.least_allowed()).max(LEAST_ACCURACY),
            smoothing: (1.0 - rho.powi(4)).clamp(LEAST_SMOOTHING, most_smoothing),
            stirring: (spread.tail / spread.mean.max(spread.tail)).sqrt().max(0.0),
            pinned: pinned(problem, paths.frame.at(maturity).shift, spread.deviation()),
            has_corner: !calm_barriers.is_empty()
                || (problem.has_free_boundary() && (is_calm(problem.payout.side) || (dies_out && has_two_boundaries))),
            calm_barriers,
            asked,
            motion,
        }
    }

    /// The factor on the errors at an exercise boundary. They double where every line of variance has the same.
    pub fn alignment(&self) -> f64 {
        1.0 + (1.0 - self.stirring).powi(2)
    }

    pub fn deviation(&self) -> f64 {
        self.leverage * self.spread.deviation()
    }

    /// About the deviation over what is left of the life at a place, up to 1.
    pub fn deviation_at(&self, request: &Request, place: Place) -> f64 {
        let left = if place.slice == 0 { 1.0 } else { 1.0 - request.slice_of(place).time / request.problem.maturity() };
        (self.deviation() * left.sqrt()).min(1.0)
    }

    pub fn paths<'a>(&self, request: &'a Request) -> Paths<'a> {
        Paths::new(&request.problem, Frame::new(&request.problem, &self.motion))
    }
}

fn pinned(problem: &Problem, shift_at_maturity: f64, deviation: f64) -> Vec<f64> {
    let kinks = problem.terminal_pieces(State::LIVE).into_iter().map(|(end, _)| end - shift_at_maturity);
    let mut pinned: Vec<f64> = problem.timeline.barrier_levels();
    for x in kinks.chain(problem.jumps_at_exercise()).take(MOST_PINNED) {
        if x.is_finite() && pinned.iter().all(|other| (x - other).abs() > 1e-9 * deviation) {
            pinned.push(x);
        }
    }
    pinned.sort_by(f64::total_cmp);
    pinned
}

/// Shears the mesh where strong correlation meets a variance that may die out, or else along a free boundary.
///
/// The second derivative jumps at that boundary. Each line of variance that crosses it needs more cells, and leaves the
/// splitting an error of first order.
fn best_motion(problem: &Problem, [lowest, highest]: [f64; 2], tuning: &Tuning) -> Motion {
    let (upright, market) = (Motion::best_for(problem, 0.0), &problem.market);
    let paths = Paths::new(problem, Frame::new(problem, &upright));
    let (spread, mean) = (paths.spread(lowest, 0.0, problem.maturity()), &market.mean);
    // Barriers and leverage need upright edges. A variance that grows needs them too: it is held at the top of the
    // mesh, while x moves on.
    let reverts = |time: f64| paths.frame.coefficients(market, |of| of.at(time)).reversion >= 0.0;
    let is_possible = problem.timeline.barrier_levels().is_empty()
        && market.is_plain_heston()
        && mean.sigma_squared > 0.0
        && market.pieces.iter().all(|piece| reverts(piece.start));
    let is_peaked = paths.peak(&spread) < tuning.shear_below_peak * mean.rho().abs() * spread.deviation();
    // What curves leave of the mixed term meets a kink that now crosses the lines, and the splitting's error lingers.
    let along_correlation = mean.covariance / mean.sigma_squared;
    let uncouples =
        || Stability::of(problem, &Motion::best_for(problem, along_correlation)).coupling < tuning.most_coupling;
    let shear = if !is_possible {
        0.0
    } else if is_peaked && uncouples() {
        along_correlation
    } else if problem.has_free_boundary() {
        // Steeper than the limit, the variance's own noise would be most of that across the lines.
        let slope = tuning.boundary_depth * spread.persistence / (2.0 * spread.deviation());
        problem.payout.side * slope.min((2.0 * mean.sigma_squared).sqrt().recip())
    } else {
        0.0
    };
    // A shear that suits the lowest variance asked for can carry the highest far off in x.
    if shear == 0.0 || shear.abs() * (highest - lowest) > 1.0 { upright } else { Motion::best_for(problem, shear) }
}
