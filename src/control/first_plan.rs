//! The first mesh and steps, from the model's moments and the contract's known kinks.

use super::Request;
use super::design::{Design, USUAL_ACCURACY};
use super::knots::time_grid;
use super::marking::checked_grid;
use super::noise;
use crate::Result;
use crate::engine::{Plan, Precision};
use crate::mesh::{Grid, Ruler};
use crate::support::hull;

/// A first plan is made for a relative accuracy in this range, so that a limit always finds a price ready.
const FIRST_ACCURACY: [f64; 2] = [1e2, 1e7];
/// A free boundary goes this many times as deep as it is expected, at the highest variances that matter.
const DEEPEST_BOUNDARY: f64 = 1.5;
/// The most cells along the kink's track, however narrow the kink is.
const MOST_ALONG_TRACK: f64 = 12.0;
/// The least share of the mesh that a kink's width or the typical variance counts as, and of that width a corner's cell.
const NARROWEST_KINK: f64 = 1e-6;
const NARROWEST_CORNER: f64 = 1e-3;

impl Design {
    /// For a relative accuracy that may be less than the request's.
    pub fn first_plan(&self, request: &Request, accuracy: f64) -> Result<Plan> {
        let (problem, tuning) = (&*request.problem, &request.tuning);
        let harder = accuracy.clamp(FIRST_ACCURACY[0], FIRST_ACCURACY[1]) / USUAL_ACCURACY;
        let roughness = |is_rough: bool| if is_rough { tuning.roughness } else { 1.0 };
        // The error that extrapolation leaves is of about third order.
        let steps = tuning.steps * (harder * (self.deviation() / self.width).min(32.0)).cbrt();
        let steps = steps / roughness(problem.has_free_boundary() || problem.has_jumps());
        let stops = request.slices.iter().map(|slice| slice.time);
        let times = time_grid(problem, &self.motion, noise::rows_to_resolve(request, self), stops);
        // The error in space is of about fifth order.
        let grid = match problem.timeline.periods.is_empty() {
            true => Grid { variance: vec![0.0, 1.0], x: vec![-1.0, 1.0] },
            false => self.first_grid(request, roughness(problem.has_free_boundary()) * harder.powf(-0.2))?,
        };
        let (degrees, motion, stability) = (self.degrees, self.motion.clone(), self.stability);
        Ok(Plan { grid, degrees, motion, times: times.as_accurate_as(steps), stability, precision: Precision::Double })
    }

    /// With cells of `scale` times the tuned sizes.
    fn first_grid(&self, request: &Request, scale: f64) -> Result<Grid> {
        let (problem, tuning, paths) = (&*request.problem, &request.tuning, self.paths(request));
        let [[low, high], variance] = self.domain(request, self.relative_accuracy);
        let (levels, mut track) = (problem.timeline.barrier_levels(), self.track(&paths));
        let width =
            self.width.max((track[1] - track[0]) / MOST_ALONG_TRACK).max(NARROWEST_KINK * (high - low)).min(1.0);
        if problem.has_free_boundary() {
            let swept = problem.payout.side * DEEPEST_BOUNDARY * tuning.boundary_depth * self.deviation().min(1.0);
            track = hull([track[0], track[1], track[0] + swept, track[1] + swept]);
        }

        // A barrier's layer is thinner where a carry works against diffusion, and where a date soon acts on it.
        let typical = self.spread.typical_variance();
        let layer = width.min(self.leverage.powi(2) * typical / problem.market.mean.carry().abs());
        let shortest = hull(problem.timeline.periods.iter().map(|period| period.end - period.start))[0];
        let between_dates = width * (shortest / problem.maturity()).sqrt();
        let at_barrier = (tuning.corner_cell * scale.min(1.0) * layer).min(between_dates).max(NARROWEST_CORNER * width);
        let from_kink = |x: f64| tuning.kink_cell * width + tuning.growth * (track[0] - x).max(x - track[1]).max(0.0);
        let size = |x: f64| {
            let at_barriers = levels.iter().map(|level| at_barrier + 2.0 * tuning.growth * (x - level).abs());
            scale * at_barriers.fold(from_kink(x), f64::min)
        };
        let x = Ruler::new(low, high, size).edges_through(&self.pinned);

        // Cells in the variance grow in proportion to it, above a knee.
        let at_corner = if levels.is_empty() { 1.0 } else { scale * tuning.corner_cell };
        let knee = 0.5 * at_corner * typical.max(NARROWEST_KINK * variance[1]);
        let ruler = Ruler::new(variance[0], variance[1], |v| scale * (v + knee));
        checked_grid(&ruler.edges(self.whole_variance_cells(request, ruler.cells())), &x)
    }

    /// The count of cells in the variance near `wanted` that leaves no SIMD lane idle.
    pub(super) fn whole_variance_cells(&self, request: &Request, wanted: f64) -> usize {
        let unit = request.method.variance_cells_at_once(self.degrees);
        (((wanted / unit as f64).round() as usize).max(1) * unit).max(2)
    }
}
