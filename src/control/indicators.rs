//! Where a solve's error comes from: each cell's own error, weighted by the chance that paths from the points are there.
//!
//! That chance stands in for the adjoint solution. It is a guess from the moments, with heavy tails for safety.

use super::design::Design;
use super::paths::Paths;
use super::{Request, Slice, Tuning};
use crate::engine::{CellErrors, Discretisation};
use crate::mesh::cell_of;
use crate::pde::{Condition, Linear};

/// A density's peak is one over this many deviations: the square root of 2 pi.
const PEAK_WIDTH: f64 = 2.5;

/// In tolerances, for each interval of x, of the variance and of time.
#[derive(Clone, Debug)]
pub struct Indicators {
    pub x: Vec<f64>,
    pub variance: Vec<f64>,
    pub time: Vec<f64>,
    /// What those in space add up to, at the point that they reach most.
    pub total: f64,
}

impl Indicators {
    /// For a tolerance that is `factor` times tighter.
    pub fn tighten(&mut self, factor: f64) {
        let Self { x, variance, time, total } = self;
        x.iter_mut().chain(variance).chain(time).chain([total]).for_each(|eta| *eta *= factor);
    }
}

/// A slice as a source of paths.
struct PathSource {
    time: f64,
    /// Ascending, with what an error of one unit is in tolerances at each.
    positions: Vec<(f64, f64)>,
    variances: [f64; 2],
}

/// Adds up the indicators as a solve goes.
pub struct Tally<'a> {
    paths: Paths<'a>,
    how: &'a Discretisation,
    sources: Vec<PathSource>,
    tuning: &'a Tuning,
    design: &'a Design,
    /// For each cell in x, the weights of its errors over the life and at a point: where the solution is smooth, and
    /// where it may hold an exercise boundary. There are none of those without early exercise.
    smooth: Vec<[f64; 2]>,
    at_boundary: Vec<[f64; 2]>,
    /// The time of the last sample.
    sampled: f64,
    /// The errors at the points themselves, for each interval of x and then of the variance, and their sum. Each is the
    /// largest at any slice, since no point feels those of two.
    at_points: (Vec<f64>, f64),
    indicators: Indicators,
}

impl<'a> Tally<'a> {
    pub fn new(request: &'a Request, design: &'a Design, how: &'a Discretisation) -> Self {
        let (problem, paths) = (&*request.problem, design.paths(request));
        let source = |slice: &Slice| {
            let coordinates = paths.frame.at(&problem.market, slice.time);
            let weighted = |x: f64| {
                let allowed = slice.allowed.max(request.rounding(problem.contract.strike * x.exp()));
                (x, coordinates.unit(x) / allowed)
            };
            let exact = slice.points.iter().all(|&point| request.is_exact_at(point));
            let positions = request.positions(slice, how.motion.shear).into_iter().map(weighted);
            let positions = positions.map(|(x, weight)| (x, if exact { 0.0 } else { weight })).collect();
            PathSource { time: slice.time, positions, variances: request.variances(std::slice::from_ref(slice)) }
        };
        let sources = request.slices.iter().map(source).collect();
        let periods = problem.timeline.periods.len();
        let exercised = problem.has_free_boundary()
            || problem.timeline.dates[1..periods.max(1)]
                .iter()
                .any(|date| date.conditions.contains(&Condition::Exercise));
        let (tuning, spread) = (&request.tuning, &design.spread);
        let noise = (spread.tail / spread.mean.max(spread.tail)).sqrt().max(0.0);
        // Most of a cell's error oscillates and is soon forgotten, but less so at the lowest degrees.
        let smooth_history = tuning.history.powf(how.degrees.x.min(3) as f64 / 3.0) / design.smoothing;
        // A boundary's errors pile up over a life of many years, and where little smooths them.
        let lasting = ((problem.maturity() / 3.0).max(1.0) / design.smoothing).sqrt();
        let scales = |cell: &[f64]| {
            let width = (cell[1] - cell[0]) / design.deviation();
            // A boundary's error is passed on by every path that hits it, however narrow its cell. The more cells the
            // variance spreads the boundary over, the more their errors cancel.
            let history =
                lasting * tuning.history_exercised / (1.0 + tuning.cancelling * noise / width).sqrt() / width.min(1.0);
            [history, tuning.at_point_exercised * (1.0 + width.min(10.0))]
        };
        let at_boundary = how.grid.x.windows(2).filter(|_| exercised).map(scales).collect();
        let widths = how.grid.x.windows(2).map(|cell| (cell[1] - cell[0]) / design.deviation());
        let smooth = widths.map(|width| [smooth_history, tuning.at_point * (1.0 + width.min(3.0))]).collect();
        let zeros = |edges: &[f64]| vec![0.0; edges.len() - 1];
        let (x, variance, time) = (zeros(&how.grid.x), zeros(&how.grid.variance), vec![0.0; how.times.intervals.len()]);
        let (sampled, at_points) = (problem.maturity(), (vec![0.0; x.len() + variance.len()], 0.0));
        let indicators = Indicators { x, variance, time, total: 0.0 };
        Self { paths, how, sources, tuning, design, smooth, at_boundary, sampled, at_points, indicators }
    }

    /// Each interval was weighted for the point nearest to it, and one point feels only a part of their sum.
    pub fn finish(mut self) -> Indicators {
        let (Indicators { x, variance, .. }, (at_points, sum)) = (&mut self.indicators, &self.at_points);
        let share = (sum / at_points.iter().sum::<f64>()).min(1.0);
        x.iter_mut().chain(variance).zip(at_points).for_each(|(eta, at_point)| *eta += share * at_point);

        let (edges, source, Indicators { x, variance, .. }) =
            (&self.how.grid.x, &self.sources[self.sources.len() - 1], &self.indicators);
        let reach =
            |from: f64, cell: &[f64]| tail((cell[0] - from).max(from - cell[1]).max(0.0) / self.design.deviation());
        let mut points: Vec<f64> = source.positions.iter().map(|&(x, _)| x).collect();
        points.dedup_by_key(|x| cell_of(edges, *x));
        let nearest: Vec<f64> = edges
            .windows(2)
            .map(|cell| points.iter().map(|&x| reach(x, cell)).fold(f64::MIN_POSITIVE, f64::max))
            .collect();
        let felt = |&point: &f64| -> f64 {
            edges.windows(2).zip(x).zip(&nearest).map(|((cell, eta), nearest)| eta * reach(point, cell) / nearest).sum()
        };
        let [in_x, in_variance] = [x, variance].map(|indicators| indicators.iter().sum::<f64>());
        let share =
            if points.len() > 1 && in_x > 0.0 { points.iter().map(felt).fold(0.0, f64::max) / in_x } else { 1.0 };
        let Indicators { x, variance, total, .. } = &mut self.indicators;
        x.iter_mut().chain(variance).for_each(|eta| *eta *= share);
        *total = if (in_x + in_variance).is_nan() { f64::INFINITY } else { share * (in_x + in_variance) };
        self.indicators
    }

    /// Takes in the errors at a `time` in this interval. The slices before `next_slice` are past, and that one is read
    /// now if `at_slice`.
    pub fn add(&mut self, errors: &[CellErrors], time: f64, interval: usize, next_slice: usize, at_slice: bool) {
        let (maturity, length) = (self.paths.problem.maturity(), std::mem::replace(&mut self.sampled, time) - time);
        let (mut weights, mut in_time) = (vec![[0.0_f64; 2]; errors.len()], 0.0_f64);
        // Slices that are further off look alike, so only ever fewer of them are tried.
        let last = self.sources.len() - 1;
        for k in std::iter::successors(Some(next_slice), |&k| (k < last).then(|| (2 * k + 1 - next_slice).min(last))) {
            let source = &self.sources[k];
            let shares = [length / (maturity - source.time), f64::from(at_slice && k == next_slice)];
            let masses = self.masses(source, time.max(source.time));
            weights
                .iter_mut()
                .zip(&masses)
                .for_each(|(weight, mass)| *weight = [0, 1].map(|i| weight[i].max(shares[i] * mass)));
            // Many points each have paths of their own, so their masses are not to be added up.
            let total: f64 = masses.iter().sum::<f64>() / source.positions.iter().map(|p| p.1).fold(0.0, f64::max);
            in_time = in_time
                .max(masses.iter().zip(errors).map(|(mass, cell)| mass * cell.in_time).sum::<f64>() / total.max(1.0));
        }
        let (columns, Discretisation { grid, motion, .. }) = (self.indicators.variance.len(), self.how);
        // How far into the money each cell reaches, as a part from its x and a part from its variance.
        let (side, shift) =
            (self.paths.problem.payout.side, self.paths.frame.at(&self.paths.problem.market, time).shift);
        let deepest = |edges: &[f64], slope: f64, offset: f64| -> Vec<f64> {
            edges.windows(2).map(|cell| (slope * cell[0]).max(slope * cell[1]) + offset).collect()
        };
        let (money, lean) = (deepest(&grid.x, side, side * shift), deepest(&grid.variance, side * motion.shear, 0.0));
        let mut at_points = vec![0.0; self.at_points.0.len()];
        for (cell, (weight, errors)) in weights.iter().zip(errors).enumerate() {
            let (i, j) = (cell / columns, cell % columns);
            let scales = self.at_boundary.get(i).filter(|_| money[i] + lean[j] >= 0.0).unwrap_or(&self.smooth[i]);
            let [history, at_point] = [0, 1].map(|i| weight[i] * scales[i]);
            self.indicators.x[i] += history * errors.in_x;
            self.indicators.variance[j] += history * errors.in_variance;
            at_points[i] += at_point * errors.in_x;
            at_points[money.len() + j] += at_point * errors.in_variance;
        }
        self.at_points.1 = self.at_points.1.max(at_points.iter().sum());
        self.at_points.0.iter_mut().zip(at_points).for_each(|(most, now)| *most = most.max(now));
        let span = self.how.times.intervals[interval];
        self.indicators.time[interval] += in_time * length / (span.from - span.to);
    }

    /// For each cell, the chance that paths from the nearest point are there at `time`, times that point's weight.
    fn masses(&self, source: &PathSource, time: f64) -> Vec<f64> {
        let (paths, grid, c) = (&self.paths, &self.how.grid, &self.paths.mean);
        let [low, high] = source.variances.map(|v| paths.spread(v, source.time, time));
        let side = paths.frame.side;

        // The root of the variance is about normal, but for a power law near zero.
        let (width, shape) = ((0.5 * high.tail).sqrt(), c.feller_ratio());
        let in_variance = grid.variance.windows(2).map(|cell| {
            let (a, b) = (cell[0].sqrt(), cell[1].sqrt());
            let distance = (a - high.mean.sqrt()).max(low.mean.sqrt() - b).max(0.0);
            let below = |v: f64| if v > 0.0 { (v / (low.mean + low.tail)).min(1.0).powf(shape) } else { 0.0 };
            let crowded = if shape < 1.0 { below(cell[1]) - below(cell[0]) } else { 0.0 };
            let width = width.max(self.tuning.least_width * (b - a));
            let mass = ((b - a) / (PEAK_WIDTH * width)).min(1.0).max(crowded) * tail(distance / width);
            // Paths that end at a high variance have spread further in x.
            let extra = 0.5 * high.persistence * (0.5 * (cell[0] + cell[1]) - high.mean).max(0.0);
            let diffused = self.design.leverage.powi(2) * c.diffusion.max(0.1) * (high.integrated + extra);
            (mass, (diffused + (c.drift_per_variance * extra).powi(2)).sqrt())
        });
        let in_variance: Vec<(f64, f64)> = in_variance.collect();

        // The edges are taken back along the forward to the source's time.
        let (forward, shift) = (paths.forward(source.time, time), paths.frame.at(&paths.problem.market, time).shift);
        let back = Linear { cash: -forward.cash / forward.shares, shares: forward.shares.recip() };
        let drift = side * c.drift_per_variance * self.design.leverage.powi(2) * high.integrated;
        let lean = self.how.motion.shear * c.pull * (time - source.time);
        let edges: Vec<f64> = grid.x.iter().map(|&x| back.log_at(x + shift) + lean - drift).collect();
        let peak = self.design.leverage * paths.peak(&low);

        let mut masses = Vec::with_capacity(in_variance.len() * edges.len());
        for cell in edges.windows(2) {
            let (distance, weight) = source.nearest(cell[0], cell[1]);
            let size = cell[1] - cell[0];
            let chance = |width: f64| {
                let inverse = width.max(self.tuning.least_width * size).recip();
                (size * inverse / PEAK_WIDTH).min(1.0) * tail(distance * inverse)
            };
            let at_peak = 0.5 * chance(peak.min(in_variance[0].1));
            masses
                .extend(in_variance.iter().map(|&(mass, width)| (weight * mass * chance(width).max(at_peak)).max(0.0)));
        }
        masses
    }
}

impl PathSource {
    /// The distance from a cell to the nearest point, and the greatest weight of those in it or beside it.
    fn nearest(&self, low: f64, high: f64) -> (f64, f64) {
        let after = self.positions.partition_point(|&(x, _)| x <= high);
        let beside = self.positions[after.saturating_sub(1)..].iter().take(2);
        let distances = beside.map(|&(x, weight)| ((low - x).max(x - high).max(0.0), weight));
        distances.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

/// Like exp(-z^2 / 2) out to a few deviations, and heavier beyond.
fn tail(z: f64) -> f64 {
    (1.0 + z * z / 16.0).powi(-8)
}
