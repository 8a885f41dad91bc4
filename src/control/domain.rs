//! The part of the plane outside which nothing matters to a request.
//!
//! Positions are in the mesh's own x, which is today's x at zero variance.

use super::Request;
use super::design::Design;
use crate::Point;
use crate::mesh::Grid;
use crate::pde::{Linear, Paths};
use crate::support::hull;

/// The furthest that an end may lie beyond the points, which keeps e^x finite.
pub const FURTHEST: f64 = 200.0;
/// The room left around the variances that paths reach, as a share of them, for queries and bumps.
const ROOM: f64 = 0.3;

impl Design {
    /// The ranges of x and of the variance outside which nothing matters at a relative accuracy.
    pub fn domain(&self, request: &Request, accuracy: f64) -> [[f64; 2]; 2] {
        let (problem, tuning, paths) = (&*request.problem, &request.tuning, self.paths(request));
        let wide = paths.spread(request.variances(&request.slices)[1], 0.0, problem.maturity());
        let depth = tuning.depth * accuracy.min(f64::MAX).ln();
        let low = (1.0 - ROOM) * paths.reach_in_variance(&self.spread, depth)[0];
        let high = paths.reach_in_variance(&wide, depth)[1] + ROOM * wide.start.max(wide.typical_variance());
        let variance = [if low < ROOM * self.spread.start { 0.0 } else { low }, high];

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
        // A dividend at a slice's own time may take a point anywhere.
        let after = request.slices.iter().flat_map(|slice| {
            let (paid, coordinates) = (paths.forward(slice.time, slice.time), paths.frame.at(slice.time));
            let after = move |point: &Point| paid.log_at(problem.contract.moneyness(point.spot));
            let on_mesh = move |point| after(point) - coordinates.shift - coordinates.shear * point.variance;
            slice.points.iter().filter(move |_| paid != Linear::SPOT).map(on_mesh)
        });
        let after = after.filter(|x| x.is_finite()).map(|x| x - below.min(1.0));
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
        paths.frame.at(time).shift + self.motion.shear * paths.mean.pull * time
    }

    /// The range that the payoff's kink crosses, as it follows the forward back from maturity.
    pub(super) fn track(&self, paths: &Paths) -> [f64; 2] {
        let maturity = paths.problem.maturity();
        let (at_maturity, forward) = (-paths.frame.at(maturity).shift, paths.forward(0.0, maturity));
        let today = ((1.0 - forward.cash) / forward.shares).ln() + self.motion.shear * paths.mean.pull * maturity;
        hull([at_maturity, if today.is_finite() { today } else { at_maturity }])
    }

    /// The tolerances by which a grid that is too narrow for the request may be off, beyond what differences can show.
    pub fn truncation(&self, request: &Request, grid: &Grid) -> f64 {
        let covers = |accuracy: f64| {
            let within = |edges: &[f64], [low, high]: [f64; 2]| edges[0] <= low && high <= edges[edges.len() - 1];
            let [x, variance] = self.domain(request, accuracy);
            within(&grid.x, x) && within(&grid.variance, variance)
        };
        let wanted = self.relative_accuracy.min(f64::MAX);
        let mut served = wanted;
        while served > 2.0 && !request.problem.timeline.periods.is_empty() && !covers(served) {
            served /= 2.0;
        }
        (wanted / served - 1.0) / 4.0
    }
}
