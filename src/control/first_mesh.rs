//! The first mesh and steps, from the model's moments and the contract's known kinks.
//!
//! Positions are in the mesh's own x, which is today's x at zero variance.

use super::Request;
use super::design::{Design, USUAL_HARDNESS};
use super::paths::Paths;
use super::tuning::ForContract;
use crate::engine::Discretisation;
use crate::mesh::{Grid, Ruler};
use crate::pde::Linear;
use crate::support::{hull, overflow};
use crate::{Error, Result};

/// A first mesh is made for a hardness in this range, so that a limit always finds a price ready.
const FIRST_HARDNESS: [f64; 2] = [1e2, 1e7];
/// The most cells along the kink's track, however narrow it is.
const MOST_ALONG_TRACK: f64 = 12.0;
/// The furthest that an end may lie beyond the points, which keeps e^x finite.
pub const FURTHEST: f64 = 200.0;

impl Design {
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
            starts.map(|x| forward.log_at(x).max((x + forward.shares.ln().min(0.0).max(-most)).min(-depth)) - drift)
        });
        // A dividend today may take a point anywhere.
        let paid = paths.forward(0.0, 0.0);
        let after = request
            .today()
            .points
            .iter()
            .map(|point| paid.log_at(problem.contract.moneyness(point.spot)) - self.motion.shear * point.variance);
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
        let steps = self.tuned.steps * (relative * self.peakedness).powf(tuning.step_power);
        let times = request.time_grid(self.motion).as_accurate_as(steps.max(4.0));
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
        let ForContract { kink_cell, growth, variance_cell, .. } = self.tuned;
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
