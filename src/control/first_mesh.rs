//! The first mesh and steps, from the model's moments and the contract's known kinks.
//!
//! Positions are in the mesh's own x, which is today's x at zero variance.

use super::paths::{Paths, Spread};
use super::tuning::ForContract;
use super::{Request, Tuning};
use crate::engine::{Degrees, Discretisation, Method};
use crate::mesh::{Grid, Ruler};
use crate::pde::{Claim, Frame, Linear, Motion, Problem};
use crate::support::{hull, overflow};
use crate::{Error, Result};

/// The hardness of the default tolerance at a deviation of 0.2. Tuned sizes are for that.
const USUAL_HARDNESS: f64 = 2e4;
/// Meshes for less than this are too coarse for their differences to mean anything, and save next to nothing.
const LEAST_HARDNESS: f64 = 4e3;
/// A first mesh is made for a hardness in this range, so that a limit always finds a price ready.
const FIRST_HARDNESS: [f64; 2] = [1e2, 1e7];
/// The most cells along the kink's track, however narrow it is.
const MOST_ALONG_TRACK: f64 = 12.0;
/// The most edges that are pinned to the payoff's kinks and to jumps. Later dates matter less.
const MOST_PINNED: usize = 64;
/// The furthest that an end may lie beyond the points, which keeps e^x finite.
pub const FURTHEST: f64 = 200.0;

/// What is known of a request before any solve.
pub struct Design {
    pub motion: Motion,
    pub degrees: Degrees,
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
        let lowest = request.variances(&request.slices)[0];
        let motion = motion.unwrap_or_else(|| best_motion(problem, lowest, &request.tuning));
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
        Self {
            motion,
            degrees,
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

    /// The factor by which the time value is less than that of the usual hardness.
    pub fn smallness(&self) -> f64 {
        (USUAL_HARDNESS * 1e-5 / self.amplitude).min(1e2)
    }

    /// The share of the usual smoothing of errors that is left under a strong correlation, or a leverage with kinks.
    pub fn smoothing(request: &Request) -> f64 {
        let market = &request.problem.market;
        let rho = market.pieces.iter().map(|piece| piece.parameters.rho().abs()).fold(0.0, f64::max);
        (1.0 - rho.powi(4)).clamp(0.12, if market.leverage.is_some() { 0.5 } else { 1.0 })
    }

    pub fn paths<'a>(&self, request: &'a Request) -> Paths<'a> {
        Paths::new(&request.problem, Frame::new(&request.problem, self.motion))
    }

    /// The ranges of x and of the variance outside which nothing matters at a hardness.
    pub fn domain(&self, request: &Request, hardness: f64) -> [[f64; 2]; 2] {
        let (problem, tuning, paths) = (&*request.problem, &request.tuning, self.paths(request));
        let wide = paths.spread(request.variances(&request.slices)[1], 0.0, problem.maturity());
        let depth = tuning.depth * hardness.ln();
        let low = (1.0 - tuning.room) * paths.reach_in_variance(&self.spread, depth)[0];
        let high = paths.reach_in_variance(&wide, depth)[1] + tuning.room * wide.start.max(wide.typical_variance());
        let variance = [if low < tuning.room * self.spread.start { 0.0 } else { low }, high];

        // Well within this distance a put is worth less than the tolerance, or its forward to within that.
        // Under a quanto adjustment the far field is only roughly right, so far fewer paths may reach it.
        let depth = if problem.market.quanto == 0.0 { depth } else { 2.0 * depth };
        let most = (2.0 * depth + (self.motion.shear * high).abs()).min(FURTHEST);
        let [below, above] = paths.reach_in_x(&wide, depth).map(|distance| distance.min(most));
        // The kink counts as a point too, since the far field holds only well away from it.
        let kink = self.track(&paths);
        let starts =
            [(self.asked[0] - below).min(kink[0] - 0.5 * above), (self.asked[1] + above).max(kink[1] + 0.5 * below)];
        let carried = paths.forwards().into_iter().flat_map(|(time, forward)| {
            let drift = self.drift(&paths, time);
            starts.map(|x| log_of(forward, x).max((x + forward.shares.ln().min(0.0).max(-most)).min(-depth)) - drift)
        });
        // A dividend today may take a point anywhere.
        let paid = paths.forward(0.0, 0.0);
        let after = request
            .today()
            .points
            .iter()
            .map(|point| log_of(paid, problem.contract.moneyness(point.spot)) - self.motion.shear * point.variance);
        let after = after.filter(|x| paid != Linear::SPOT && x.is_finite()).map(|x| x - below.min(1.0));
        let [low, high] = hull(carried.chain(starts).chain(after));
        // An open end knows nothing of a barrier beyond it, so one that is anywhere near comes onto the mesh.
        let near = |&level: &f64| low - level < 2.0 * below && level - high < 2.0 * above;
        let around = |level: f64| [level - 0.5 * below, level + 0.5 * above];
        let [low, high] =
            hull(problem.timeline.barrier_levels().into_iter().filter(near).flat_map(around).chain([low, high]));
        let [lower, upper] = problem.extent();
        [[low.max(lower), high.min(upper)], variance]
    }

    /// How far the mesh has moved by a time, along the line of a variance that only mean reversion supplies.
    fn drift(&self, paths: &Paths, time: f64) -> f64 {
        paths.frame.at(&paths.problem.market, time).shift + self.motion.shear * paths.mean.pull * time
    }

    /// The range that the payoff's kink crosses, as it follows the forward back from maturity.
    fn track(&self, paths: &Paths) -> [f64; 2] {
        let maturity = paths.problem.maturity();
        let (at_maturity, forward) =
            (-paths.frame.at(&paths.problem.market, maturity).shift, paths.forward(0.0, maturity));
        let today = ((1.0 - forward.cash) / forward.shares).ln() + self.motion.shear * paths.mean.pull * maturity;
        hull([at_maturity, if today.is_finite() { today } else { at_maturity }])
    }

    /// The first solve, for a hardness that may be less than the request's.
    pub fn first(&self, request: &Request, hardness: f64) -> Result<Discretisation> {
        let (problem, tuning) = (&*request.problem, &request.tuning);
        let relative = hardness.clamp(FIRST_HARDNESS[0], FIRST_HARDNESS[1]) / USUAL_HARDNESS;
        let stops = request.slices.iter().map(|slice| slice.time);
        let steps =
            tuning.for_contract(problem, self.motion).steps * (relative * self.peakedness).powf(tuning.step_power);
        let times = Method::time_grid(problem, self.motion, stops).as_accurate_as(steps.max(4.0));
        let grid = match problem.timeline.periods.is_empty() {
            true => Grid { variance: vec![0.0, 1.0], x: vec![-1.0, 1.0] },
            false => self.first_grid(request, relative.powf(-tuning.cell_power))?,
        };
        Ok(Discretisation { grid, motion: self.motion, degrees: self.degrees, times })
    }

    fn first_grid(&self, request: &Request, scale: f64) -> Result<Grid> {
        let (problem, tuning, paths) = (&*request.problem, &request.tuning, self.paths(request));
        let [[low, high], variance] = self.domain(request, self.hardness);
        let (levels, mut track) = (problem.timeline.barrier_levels(), self.track(&paths));
        let ForContract { kink_cell, growth, variance_cell, .. } = tuning.for_contract(problem, self.motion);
        let width = self.leverage / self.spread.deviation().recip().hypot(paths.peak(&self.spread).recip());
        let width = width.max((track[1] - track[0]) / MOST_ALONG_TRACK).max(1e-6 * (high - low)).min(1.0);
        // A corner's layer is thinner where a carry works against diffusion, and where a date soon acts on it.
        let layer =
            width.min(self.leverage.powi(2) * self.spread.typical_variance() / problem.market.mean.carry().abs());
        let mut lengths = problem.timeline.periods.iter().map(|period| period.end - period.start);
        let after = |length: f64| width * (length / problem.maturity()).sqrt();
        let (shortest, first) =
            (lengths.clone().fold(f64::INFINITY, f64::min), lengths.next_back().unwrap_or(f64::INFINITY));
        // Cells are finest at corners: each has its place and its cell.
        let at_barrier = (tuning.corner_cell * scale.min(1.0) * layer).min(after(shortest));
        let mut corners: Vec<_> = levels.iter().map(|&level| (level, at_barrier)).collect();
        if problem.timeline.periods.len() > 1 && problem.timeline.can_end_early() {
            corners.extend(self.pinned.iter().map(|&kink| (kink, after(first))));
        }
        if problem.has_free_boundary() {
            let swept = problem.payout.side * tuning.sweep * self.deviation().min(1.0);
            track = hull([track[0], track[1], track[0] + swept, track[1] + swept]);
            corners.push((-self.motion.speed * problem.maturity(), tuning.corner_cell * width));
        }
        let size = |x: f64| {
            let at_kink = kink_cell * width + growth * (track[0] - x).max(x - track[1]).max(0.0);
            let at_corners =
                corners.iter().map(|(corner, cell)| cell.max(1e-3 * width) + 2.0 * growth * (x - corner).abs());
            scale * at_corners.fold(at_kink, f64::min)
        };
        let x = Ruler::new(low, high, size).edges_through(&self.pinned);

        let at_barrier = if levels.is_empty() { 1.0 } else { tuning.corner_cell * scale };
        let knee = tuning.knee * at_barrier * self.spread.typical_variance().max(1e-6 * variance[1]);
        let ruler = Ruler::new(variance[0], variance[1], |v| scale * variance_cell * (v + knee));
        checked_grid(&ruler.edges(self.whole_variance_cells(request, ruler.cells())), &x)
    }

    /// The count of cells in the variance near `wanted` that leaves no SIMD lane idle.
    pub fn whole_variance_cells(&self, request: &Request, wanted: f64) -> usize {
        let unit = request.method.variance_cells_at_once(self.degrees);
        (((wanted / unit as f64).round() as usize).max(1) * unit).max(2)
    }
}

/// Edges that fail the checks come from inputs beyond double precision.
pub fn checked_grid(variance: &[f64], x: &[f64]) -> Result<Grid> {
    Grid::from_edges(variance, x)
        .map_err(|error| if matches!(error, Error::LimitExceeded(_)) { error } else { overflow() })
}

/// The logarithm of a holding's value at e^`x`, without overflow.
pub fn log_of(holding: Linear, x: f64) -> f64 {
    let cash = if holding.cash == 0.0 { 0.0 } else { holding.cash * (-x).exp() };
    x + (holding.shares + cash).max(0.0).ln()
}

/// Leans the mesh where strong correlation meets a variance that may die out, or else along a free boundary.
///
/// The second derivative jumps at that boundary. Each line of variance that crosses it needs more cells, and leaves the
/// splitting an error of first order.
fn best_motion(problem: &Problem, variance: f64, tuning: &Tuning) -> Motion {
    let (upright, market, free) = (Motion::best_for(problem, 0.0), &problem.market, problem.has_free_boundary());
    let paths = Paths::new(problem, Frame::new(problem, upright));
    let (spread, mean) = (paths.spread(variance, 0.0, problem.maturity()), &market.mean);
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
    Motion::best_for(problem, shear)
}
