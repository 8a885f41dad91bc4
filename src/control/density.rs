//! The chance that paths from the points asked for are in each cell, which stands in for the adjoint solution.
//!
//! It is a guess from the moments, with heavy tails for safety.

use super::design::Design;
use super::{Request, Slice};
use crate::mesh::{Grid, cell_of};
use crate::pde::{Linear, Paths};
use crate::support::hull;

/// A normal density's peak is one over this many deviations: the square root of 2 pi.
const PEAK_WIDTH: f64 = 2.5;
/// No spread of paths counts as less than this share of a cell, whose errors reach its neighbours.
const LEAST_WIDTH: f64 = 0.15;
/// The variances of a slice share one source if they differ by less than this factor.
const VARIANCE_RATIO: f64 = 2.0;

/// The points of a slice as a source of paths, were they all at one variance.
pub struct Source {
    pub time: f64,
    /// By ascending x.
    points: Vec<Start>,
    variance: f64,
}

#[derive(Clone, Copy)]
pub struct Start {
    pub x: f64,
    pub variance: f64,
    /// What an error of one unit is there, in tolerances.
    pub weight: f64,
}

impl Start {
    /// Of a slice, by ascending x.
    pub fn all(request: &Request, paths: &Paths, slice: &Slice) -> Vec<Self> {
        let coordinates = paths.frame.at(slice.time);
        let is_exact = slice.points.iter().all(|&point| request.is_exact_at(point));
        let weighted = |(x, variance): (f64, f64)| {
            let allowed = slice.allowed.max(request.rounding(request.problem.contract.strike * x.exp()));
            Self { x, variance, weight: if is_exact { 0.0 } else { coordinates.unit(x) / allowed } }
        };
        request.positions(slice, coordinates.shear).into_iter().map(weighted).collect()
    }
}

impl Source {
    /// At the lowest variance of some `points`, and at the highest if that is far from it.
    pub fn spanning(time: f64, points: &[Start]) -> impl Iterator<Item = Self> {
        let [low, high] = hull(points.iter().map(|point| point.variance));
        let variances = [low, high].into_iter().take(if high > VARIANCE_RATIO * low { 2 } else { 1 });
        variances.map(move |variance| Self { time, points: points.to_vec(), variance })
    }

    /// For each cell, the chance that paths from the nearest point are there at `time`, times that point's weight.
    pub fn masses(&self, paths: &Paths, design: &Design, grid: &Grid, time: f64) -> Vec<f64> {
        let (spread, c) = (paths.spread(self.variance, self.time, time), &paths.mean);
        let squared_leverage = design.leverage.powi(2);

        // The root of the variance is about normal, but for a power law near zero.
        let in_variance = grid.variance.windows(2).map(|cell| {
            let (a, b) = (cell[0].sqrt(), cell[1].sqrt());
            let distance = (a - spread.mean.sqrt()).max(spread.mean.sqrt() - b).max(0.0);
            let below =
                |v: f64| if v > 0.0 { (v / (spread.mean + spread.tail)).min(1.0).powf(c.feller_ratio()) } else { 0.0 };
            let crowded = if c.feller_ratio() < 1.0 { below(cell[1]) - below(cell[0]) } else { 0.0 };
            let [inside, falloff] = chance(b - a, distance, (0.5 * spread.tail).sqrt());
            // Paths that end at a high variance have spread further in x.
            let extra = 0.5 * spread.persistence * (cell[0].midpoint(cell[1]) - spread.mean).max(0.0);
            let diffused = squared_leverage * c.diffusion * (spread.integrated + extra);
            (inside.max(crowded) * falloff, (diffused + (c.drift_per_variance * extra).powi(2)).sqrt())
        });
        let in_variance: Vec<(f64, f64)> = in_variance.collect();

        // The edges are taken back along the forward to the source's time.
        let (forward, coordinates) = (paths.forward(self.time, time), paths.frame.at(time));
        let back = Linear { cash: -forward.cash / forward.shares, shares: forward.shares.recip() };
        let drift = coordinates.side * c.drift_per_variance * squared_leverage * spread.integrated
            - coordinates.shear * c.pull * (time - self.time);
        let edges: Vec<f64> = grid.x.iter().map(|&x| back.log_at(x + coordinates.shift) - drift).collect();

        let mut masses = Vec::with_capacity(in_variance.len() * edges.len());
        for cell in edges.windows(2) {
            let (distance, weight) = self.nearest(cell[0], cell[1]);
            masses.extend(in_variance.iter().map(|&(mass, width)| {
                let [inside, falloff] = chance(cell[1] - cell[0], distance, width);
                (weight * mass * inside * falloff).max(0.0)
            }));
        }
        masses
    }

    /// Each interval of x is weighted for the point nearest to it. This is the most of their sum that one point feels.
    pub fn share_felt(&self, paths: &Paths, design: &Design, grid: &Grid, in_x: &[f64]) -> f64 {
        let shift = paths.frame.at(self.time).shift;
        let mut points: Vec<f64> = self.points.iter().map(|point| point.x - shift).collect();
        points.dedup_by_key(|x| cell_of(&grid.x, *x));
        let deviation = design.leverage * paths.spread(self.variance, self.time, paths.problem.maturity()).deviation();
        let mut felt = vec![0.0; points.len()];
        for (cell, eta) in grid.x.windows(2).zip(in_x) {
            let reach = |x: &f64| tail((cell[0] - x).max(x - cell[1]).max(0.0) / deviation);
            let nearest = points.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max);
            felt.iter_mut().zip(&points).for_each(|(sum, x)| *sum += eta * reach(x) / nearest);
        }
        (hull(felt)[1] / in_x.iter().sum::<f64>()).min(1.0)
    }

    /// The distance from a cell to the nearest point, and that point's weight.
    fn nearest(&self, low: f64, high: f64) -> (f64, f64) {
        let after = self.points.partition_point(|point| point.x <= high);
        let beside = self.points[after.saturating_sub(1)..].iter().take(2);
        let distances = beside.map(|&Start { x, weight, .. }| ((low - x).max(x - high).max(0.0), weight));
        distances.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

/// The chance of a cell of this `size` at the middle of a density of this `width`, and the factor for its `distance`.
fn chance(size: f64, distance: f64, width: f64) -> [f64; 2] {
    let inverse = width.max(LEAST_WIDTH * size).recip();
    [(size * inverse / PEAK_WIDTH).min(1.0), tail(distance * inverse)]
}

/// Like exp(-z^2 / 2) out to a few deviations, and heavier beyond.
fn tail(z: f64) -> f64 {
    (1.0 + z * z / 16.0).powi(-8)
}
