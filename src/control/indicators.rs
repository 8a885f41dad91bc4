//! Where a solve's error comes from: each cell's own error, weighted by the chance that paths from the points are there.

use super::Request;
use super::density::{Source, tail};
use super::design::Design;
use super::noise;
use super::paths::Paths;
use crate::engine::CellErrors;
use crate::mesh::{Grid, cell_of};

/// A cell's error at a point in it grows with its width, up to this many deviations.
const WIDEST: f64 = 5.0;

/// In tolerances, for each interval of x and of the variance.
#[derive(Clone, Debug)]
pub(crate) struct Indicators {
    pub x: Vec<f64>,
    pub variance: Vec<f64>,
}

impl Indicators {
    fn zeros(grid: &Grid) -> Self {
        Self { x: vec![0.0; grid.x.len() - 1], variance: vec![0.0; grid.variance.len() - 1] }
    }

    pub fn total(&self) -> f64 {
        let total: f64 = self.x.iter().chain(&self.variance).sum();
        if total.is_nan() { f64::INFINITY } else { total }
    }
}

/// Adds up the indicators as a solve goes.
pub(crate) struct Tally<'a> {
    request: &'a Request,
    design: &'a Design,
    grid: &'a Grid,
    paths: Paths<'a>,
    sources: Vec<Source>,
    /// For each cell in x, what it misses of the leverage.
    noise: Vec<f64>,
    is_exercised: bool,
    /// The time of the last sample.
    sampled: f64,
    /// The errors that paths pick up on their way.
    on_the_way: Indicators,
    /// Those at the points themselves, and their total. Each is the largest at any point.
    at_points: (Indicators, f64),
}

impl<'a> Tally<'a> {
    pub fn new(request: &'a Request, design: &'a Design, grid: &'a Grid) -> Self {
        let paths = design.paths(request);
        let sources = request.slices.iter().map(|slice| Source::new(request, &paths, slice)).collect();
        let (noise, sampled) = (noise::in_cells(request, design, &grid.x), request.problem.maturity());
        let (on_the_way, at_points) = (Indicators::zeros(grid), (Indicators::zeros(grid), 0.0));
        let (problem, dates) = (&request.problem, request.problem.timeline.inner_dates());
        let is_exercised = problem.has_free_boundary() || dates.iter().any(|date| date.allows_exercise());
        Self { request, design, grid, paths, sources, noise, is_exercised, sampled, on_the_way, at_points }
    }

    /// Takes in the errors at a `time`. The slices before `next_slice` are past.
    pub fn add(&mut self, errors: &[CellErrors], time: f64, next_slice: usize) {
        let (request, design, grid, problem) = (self.request, self.design, self.grid, &*self.request.problem);
        let length = std::mem::replace(&mut self.sampled, time) - time;
        let mut visits = vec![0.0_f64; errors.len()];
        // Slices that are further off look alike, so only ever fewer of them are tried.
        let last = self.sources.len() - 1;
        for k in std::iter::successors(Some(next_slice), |&k| (k < last).then(|| (2 * k + 1 - next_slice).min(last))) {
            let source = &self.sources[k];
            let masses = source.masses(&self.paths, design, grid, time.max(source.time));
            let share = length / (problem.maturity() - source.time);
            visits.iter_mut().zip(masses).for_each(|(most, mass)| *most = most.max(share * mass));
        }

        let (tuning, coordinates) = (&request.tuning, self.paths.frame.at(time));
        // Most of a smooth cell's error oscillates and is soon forgotten, but less so at the lowest degrees.
        let smooth = tuning.history.powf(design.degrees.x.min(3) as f64 / 3.0) / design.smoothing;
        let stirring = (design.spread.tail / design.spread.mean.max(design.spread.tail)).sqrt().max(0.0);
        for (i, x) in grid.x.windows(2).enumerate() {
            let width = (x[1] - x[0]) / design.deviation();
            // An exercise boundary's error is passed on by every path that hits it, however narrow its cell. The more
            // cells the variance spreads the boundary over, the more their errors cancel.
            let at_boundary =
                tuning.history_exercised / width.min(1.0) / (design.smoothing * (1.0 + stirring / width)).sqrt();
            for (j, v) in grid.variance.windows(2).enumerate() {
                let pays = |x: f64, v: f64| problem.payout.pays_at(x + coordinates.shift + coordinates.shear * v);
                let may_hold_boundary = self.is_exercised && x.iter().any(|&x| pays(x, v[0]) || pays(x, v[1]));
                let cell = i * (grid.variance.len() - 1) + j;
                let history = if may_hold_boundary { at_boundary } else { smooth };
                self.on_the_way.x[i] += visits[cell] * (history * errors[cell].in_x + self.noise[i]);
                self.on_the_way.variance[j] += visits[cell] * history * errors[cell].in_variance;
            }
        }
    }

    /// Takes in the errors at the time of a slice, for the cells that hold its points.
    pub fn add_at_points(&mut self, errors: &[CellErrors], slice: usize) {
        let (grid, source, (at_points, worst)) = (self.grid, &self.sources[slice], &mut self.at_points);
        let shift = self.paths.frame.at(source.time).shift;
        let share =
            if self.is_exercised { self.request.tuning.at_point_exercised } else { self.request.tuning.at_point };
        for point in &source.points {
            let (i, j) = (cell_of(&grid.x, point.x - shift), cell_of(&grid.variance, point.variance));
            let width = (grid.x[i + 1] - grid.x[i]) / self.design.deviation();
            let weight = point.weight * share * (1.0 + width.min(WIDEST));
            let CellErrors { in_x, in_variance } = errors[i * (grid.variance.len() - 1) + j];
            at_points.x[i] = at_points.x[i].max(weight * in_x);
            at_points.variance[j] = at_points.variance[j].max(weight * in_variance);
            *worst = worst.max(weight * (in_x + in_variance));
        }
    }

    /// Each interval was weighted for the point nearest to it, and one point feels only a part of their sum.
    pub fn finish(self) -> Indicators {
        let Self { on_the_way: mut indicators, at_points: (at_points, at_worst_point), grid, .. } = self;
        let mut points: Vec<f64> = self.sources[self.sources.len() - 1].points.iter().map(|point| point.x).collect();
        points.dedup_by_key(|x| cell_of(&grid.x, *x));
        let mut felt = vec![0.0; points.len()];
        for (cell, eta) in grid.x.windows(2).zip(&indicators.x) {
            let reach = |x: &f64| tail((cell[0] - x).max(x - cell[1]).max(0.0) / self.design.deviation());
            let nearest = points.iter().map(reach).fold(f64::MIN_POSITIVE, f64::max);
            felt.iter_mut().zip(&points).for_each(|(sum, x)| *sum += eta * reach(x) / nearest);
        }
        let share = (felt.into_iter().fold(0.0, f64::max) / indicators.x.iter().sum::<f64>()).min(1.0);
        let share_at_points = (at_worst_point / at_points.total()).min(1.0);
        let pairs =
            indicators.x.iter_mut().zip(at_points.x).chain(indicators.variance.iter_mut().zip(at_points.variance));
        pairs.for_each(|(eta, at_point)| *eta = share * *eta + share_at_points * at_point);
        indicators
    }
}
