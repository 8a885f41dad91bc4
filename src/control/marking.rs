//! From a solve's indicators to the next mesh.

use super::Request;
use super::design::Design;
use super::domain::FURTHEST;
use super::indicators::Indicators;
use crate::mesh::{Grid, Ruler};
use crate::support::{hull, overflow};
use crate::{Error, Result};

/// The most cells that one round makes of a cell.
const MOST_RATIO: f64 = 6.0;
/// The factor by which each round shrinks the cells at a singular corner, and about the most that this gains.
pub const CORNER_RATIO: f64 = 3.0;
/// The highest power of the cells' width as which indicators are expected to fall.
const ORDER: f64 = 4.5;

/// For each interval of x and of the variance, the cells that it should become.
pub(crate) struct Marks {
    pub x: Vec<f64>,
    pub variance: Vec<f64>,
}

impl Marks {
    /// The fewest cells whose indicators would add up to `aim`. Each direction gets half, shared equally by its cells.
    pub fn equidistributing(indicators: &Indicators, aim: f64, design: &Design) -> Self {
        let order = ORDER.min(design.degrees.x as f64 + 0.5);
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

    /// Refines every cell that matters enough for the difference between the two meshes to show its error.
    pub fn revealing(mut self, grid: &Grid, request: &Request, design: &Design) -> Self {
        let tuning = &request.tuning;
        for ratio in self.x.iter_mut().chain(&mut self.variance).filter(|ratio| **ratio > tuning.matters) {
            *ratio = ratio.max(tuning.least_ratio);
        }
        // Where a barrier or a free boundary meets zero variance, the error is of first order in the cell there. It hides
        // between the nodes and leaves the cell smooth, so the indicators miss it. So does the error of a cell across
        // which the leverage changes severalfold.
        let leverage = |x: f64| request.problem.market.typical_leverage(request.problem.contract.strike * x.exp());
        for (ratio, cell) in self.x.iter_mut().zip(grid.x.windows(2)) {
            let [least, most] = hull([leverage(cell[0]), leverage(cell[1])]);
            if cell.iter().any(|edge| design.calm_barriers.contains(edge)) || most > CORNER_RATIO * least {
                *ratio = ratio.max(CORNER_RATIO);
            }
        }
        if design.has_corner {
            self.variance[0] = self.variance[0].max(CORNER_RATIO);
        }
        self
    }

    /// The refined grid, which is also a little wider. No cell grows, and a direction that is marked gains cells.
    pub fn refine(&self, grid: &Grid, request: &Request, design: &Design) -> Result<Grid> {
        let widening = request.tuning.widening;
        // Indicators of 0 give no number, and need no refinement.
        let within = |&ratio: &f64| if ratio > 1.0 { ratio.min(MOST_RATIO) } else { 1.0 };
        let bounded = |ratios: &[f64]| ratios.iter().map(within).collect::<Vec<_>>();
        let (mut x, barriers) = (grid.x.clone(), request.problem.extent());
        let (last, levels) = (x.len() - 1, request.problem.timeline.barrier_levels());
        for (end, asked) in [(0, design.asked[0]), (last, design.asked[1])] {
            let distance = x[end] - asked;
            let wider = x[end] + widening * distance;
            // A barrier just beyond the end would leave a sliver of a cell.
            let passes_barrier = levels.iter().any(|level| (level - x[end]) * (level - wider) <= 0.0);
            let outward = (distance > 0.0) == (end == last);
            if outward && distance.abs() < FURTHEST && !passes_barrier && barriers[0] < wider && wider < barriers[1] {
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
        let least = last + unit * usize::from(is_marked);
        let variance = ruler.edges(design.whole_variance_cells(request, ruler.cells()).max(least));
        checked_grid(&variance, &Ruler::refining(&x, &bounded(&self.x)).edges_through(&design.pinned))
    }
}

/// Edges that fail the checks come from inputs beyond double precision.
pub fn checked_grid(variance: &[f64], x: &[f64]) -> Result<Grid> {
    Grid::from_edges(variance, x)
        .map_err(|error| if matches!(error, Error::LimitExceeded(_)) { error } else { overflow() })
}
