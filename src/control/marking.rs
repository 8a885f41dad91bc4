//! From a solve's indicators to the next mesh and steps.

use super::Request;
use super::design::Design;
use super::first_mesh::{FURTHEST, checked_grid};
use super::indicators::Indicators;
use crate::Result;
use crate::mesh::{Grid, Ruler};
use crate::support::hull;
use crate::time::TimeGrid;

/// The range of the factor by which one round changes a cell's density, or the steps of an interval.
pub const RATIOS: [f64; 2] = [0.6, 6.0];

/// The factor by which each round shrinks the cells at a singular corner, and about the most that this gains.
pub const CORNER_RATIO: f64 = 3.0;

/// Indicators of 0 give no number, and need no refinement.
fn within_ratios(ratio: f64) -> f64 {
    if ratio.is_nan() { RATIOS[0] } else { ratio.clamp(RATIOS[0], RATIOS[1]) }
}

/// For each interval of x and of the variance, the cells that it should become.
pub struct Marks {
    pub x: Vec<f64>,
    pub variance: Vec<f64>,
}

/// The power of the cells' width as which the indicators are expected to fall.
pub fn order(request: &Request, design: &Design) -> f64 {
    request.tuning.order.min(design.degrees.x as f64 + 0.5)
}

impl Marks {
    /// The fewest cells whose indicators would add up to `aim`. Each direction gets half, shared equally by its cells.
    pub fn equidistributing(indicators: &Indicators, aim: f64, order: f64) -> Self {
        let ratios = |indicators: &[f64]| {
            let needs: Vec<f64> = indicators.iter().map(|eta| eta.powf((order + 1.0).recip())).collect();
            let factor = (2.0 * needs.iter().sum::<f64>() / aim).powf(order.recip());
            needs.iter().map(|need| factor * need).collect()
        };
        Self { x: ratios(&indicators.x), variance: ratios(&indicators.variance) }
    }

    pub fn largest(&self) -> f64 {
        self.x.iter().chain(&self.variance).fold(0.0, |largest, &ratio| largest.max(ratio))
    }

    pub fn map(self, change: impl Fn(f64) -> f64) -> Self {
        Self {
            x: self.x.into_iter().map(&change).collect(),
            variance: self.variance.into_iter().map(&change).collect(),
        }
    }

    /// Where a wall or a free boundary meets zero variance, the error is of first order in the cell there. It hides
    /// between the nodes and leaves the cell smooth, so the indicators miss it, and differences must be made to show it.
    /// So does the error of a cell across which the leverage changes severalfold.
    pub fn with_hidden_errors(mut self, grid: &Grid, request: &Request, design: &Design) -> Self {
        let leverage = |x: f64| request.problem.market.typical_leverage(request.problem.contract.strike * x.exp());
        for (ratio, cell) in self.x.iter_mut().zip(grid.x.windows(2)) {
            let [least, most] = hull([leverage(cell[0]), leverage(cell[1])]);
            if cell.iter().any(|edge| design.calm_walls.contains(edge)) || most > CORNER_RATIO * least {
                *ratio = ratio.max(CORNER_RATIO);
            }
        }
        if design.has_corner {
            self.variance[0] = self.variance[0].max(CORNER_RATIO);
        }
        self
    }

    /// The refined grid, which is also a little wider. Unless it `may_coarsen`, a direction that is marked gains cells.
    pub fn refine(&self, grid: &Grid, request: &Request, design: &Design, may_coarsen: bool) -> Result<Grid> {
        let widening = request.tuning.widening;
        let bounded = |ratios: &[f64]| ratios.iter().map(|r| within_ratios(*r)).collect::<Vec<_>>();
        let (mut x, walls) = (grid.x.clone(), request.problem.extent());
        let (last, levels) = (x.len() - 1, request.problem.timeline.barrier_levels());
        for (end, asked) in [(0, design.asked[0]), (last, design.asked[1])] {
            let distance = x[end] - asked;
            let wider = x[end] + widening * distance;
            // A barrier just beyond the end would leave a sliver of a cell.
            let passes_barrier = levels.iter().any(|level| (level - x[end]) * (level - wider) <= 0.0);
            let outward = (distance > 0.0) == (end == last);
            if outward && distance.abs() < FURTHEST && !passes_barrier && walls[0] < wider && wider < walls[1] {
                x[end] = wider;
            }
        }
        let mut variance = grid.variance.clone();
        let (last, asked) = (variance.len() - 1, request.variances(&request.slices));
        variance[0] = (variance[0] - widening * (asked[0] - variance[0])).max(0.0);
        variance[last] += 2.0 * widening * (variance[last] - asked[1]);

        let ruler = Ruler::refining(&variance, &bounded(&self.variance));
        let is_marked = self.variance.iter().any(|&ratio| ratio > 1.0);
        let unit = request.method.variance_cells_at_once(design.degrees);
        let least = if may_coarsen { 0 } else { last + unit * usize::from(is_marked) };
        let variance = ruler.edges(design.whole_variance_cells(request, ruler.cells()).max(least));
        checked_grid(&variance, &Ruler::refining(&x, &bounded(&self.x)).edges_through(&design.pinned))
    }
}

/// Nothing later smooths the error of the interval that ends today, and a single step shows too little of it.
const LEAST_BEFORE_TODAY: usize = 4;

/// The fewest steps whose indicators, which fall with the square of the steps, would add up to `aim`.
pub fn spend_steps(times: &TimeGrid, indicators: &Indicators, aim: f64) -> TimeGrid {
    let needs: Vec<f64> = times
        .intervals
        .iter()
        .zip(&indicators.time)
        .map(|(span, eta)| (eta * (span.steps as f64).powi(2)).cbrt())
        .collect();
    let factor = (needs.iter().sum::<f64>() / aim).sqrt();
    times.with_steps(|i, span| {
        let ratio = within_ratios(factor * needs[i] / span.steps as f64);
        ((ratio * span.steps as f64).round() as usize).max(if span.to == 0.0 { LEAST_BEFORE_TODAY } else { 1 })
    })
}
