//! Where a solve's error comes from: each cell's own error, weighted by the chance that paths from the points are there.

use super::Request;
use super::density::{Source, Start};
use super::design::Design;
use super::noise;
use crate::engine::CellErrors;
use crate::mesh::{Grid, cell_of};
use crate::pde::Paths;

/// A cell's error at a point in it grows with its width, up to this many deviations.
const WIDEST: f64 = 5.0;
/// Slices look alike unless what is left of the life differs by this factor, so only one of them is a source of paths.
const LIFE_RATIO: f64 = 2.0;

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

    fn iter_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.x.iter_mut().chain(&mut self.variance)
    }

    pub fn total(&self) -> f64 {
        let total: f64 = self.x.iter().chain(&self.variance).sum();
        if total.is_nan() { f64::INFINITY } else { total }
    }
}

/// The indicators of several points, none of which feels another's: each interval's largest, and the largest total.
struct Worst {
    each: Indicators,
    total: f64,
}

impl Worst {
    fn new(grid: &Grid) -> Self {
        Self { each: Indicators::zeros(grid), total: 0.0 }
    }

    /// Scaled so that they add up to that total.
    fn shares(&self) -> impl Iterator<Item = f64> {
        let scale = (self.total / self.each.total()).min(1.0);
        self.each.x.iter().chain(&self.each.variance).map(move |eta| scale * eta)
    }
}

/// Adds up the indicators as a solve goes.
pub(crate) struct Tally<'a> {
    request: &'a Request,
    design: &'a Design,
    grid: &'a Grid,
    paths: Paths<'a>,
    /// By slice.
    starts: Vec<Vec<Start>>,
    /// Each with the errors that its paths pick up on their way.
    sources: Vec<(Source, Indicators)>,
    /// The errors at the points themselves.
    at_points: Worst,
    /// For each cell in x, what it misses of the leverage.
    noise: Vec<f64>,
    is_exercised: bool,
    /// The time of the last sample.
    sampled: f64,
}

impl<'a> Tally<'a> {
    pub fn new(request: &'a Request, design: &'a Design, grid: &'a Grid) -> Self {
        let (paths, problem) = (design.paths(request), &request.problem);
        let starts: Vec<_> = request.slices.iter().map(|slice| Start::all(request, &paths, slice)).collect();
        let (mut sources, mut life) = (Vec::new(), 0.0);
        for (slice, points) in request.slices.iter().zip(&starts) {
            if problem.maturity() - slice.time >= LIFE_RATIO * life || slice.time == request.today().time {
                life = problem.maturity() - slice.time;
                sources.extend(Source::spanning(slice.time, points).map(|source| (source, Indicators::zeros(grid))));
            }
        }
        let (noise, sampled) = (noise::in_cells(request, design, &grid.x), problem.maturity());
        let is_exercised =
            problem.has_free_boundary() || problem.timeline.inner_dates().iter().any(|date| date.allows_exercise());
        Self {
            request,
            design,
            grid,
            paths,
            starts,
            sources,
            at_points: Worst::new(grid),
            noise,
            is_exercised,
            sampled,
        }
    }

    /// Takes in the errors at a `time`.
    pub fn add(&mut self, errors: &[CellErrors], time: f64) {
        let (later, passed_on) = (std::mem::replace(&mut self.sampled, time), self.passed_on(errors, time));
        let (maturity, columns) = (self.request.problem.maturity(), self.grid.variance.len() - 1);
        for (source, sums) in self.sources.iter_mut().filter(|(source, _)| source.time < later) {
            let time = time.max(source.time);
            let (masses, share) =
                (source.masses(&self.paths, self.design, self.grid, time), (later - time) / (maturity - source.time));
            for (sum, (masses, errors)) in sums.x.iter_mut().zip(masses.chunks(columns).zip(passed_on.chunks(columns)))
            {
                for (in_variance, (mass, errors)) in sums.variance.iter_mut().zip(masses.iter().zip(errors)) {
                    *sum += share * mass * errors.in_x;
                    *in_variance += share * mass * errors.in_variance;
                }
            }
        }
    }

    /// What a path that stayed in each cell would take from its errors.
    fn passed_on(&self, errors: &[CellErrors], time: f64) -> Vec<CellErrors> {
        let (request, design, grid, problem) = (self.request, self.design, self.grid, &*self.request.problem);
        let mut all = errors.to_vec();
        let (tuning, coordinates) = (&request.tuning, self.paths.frame.at(time));
        // Most of a smooth cell's error oscillates and is soon forgotten, but less so at the lowest degrees.
        let smooth = tuning.history.powf(design.degrees.x.min(3) as f64 / 3.0) / design.smoothing;
        for (i, x) in grid.x.windows(2).enumerate() {
            let width = (x[1] - x[0]) / design.deviation();
            // An exercise boundary's error is passed on by every path that hits it, however narrow its cell. The more
            // cells the variance spreads the boundary over, the more their errors cancel.
            let at_boundary = tuning.history_exercised * design.alignment()
                / width.min(1.0)
                / (design.smoothing * (1.0 + design.stirring / width)).sqrt();
            for (j, v) in grid.variance.windows(2).enumerate() {
                let pays = |x: f64, v: f64| problem.payout.pays_at(x + coordinates.shift + coordinates.shear * v);
                let may_hold_boundary = self.is_exercised && x.iter().any(|&x| pays(x, v[0]) || pays(x, v[1]));
                let history = if may_hold_boundary { at_boundary } else { smooth };
                let CellErrors { in_x, in_variance } = &mut all[i * (grid.variance.len() - 1) + j];
                (*in_x, *in_variance) = (history * *in_x + self.noise[i], history * *in_variance);
            }
        }
        all
    }

    /// Takes in the errors at the time of a slice, for the cells that hold its points.
    pub fn add_at_points(&mut self, errors: &[CellErrors], slice: usize) {
        let (grid, Worst { each, total }) = (self.grid, &mut self.at_points);
        let shift = self.paths.frame.at(self.request.slices[slice].time).shift;
        let share = if self.is_exercised {
            self.request.tuning.at_point_exercised * self.design.alignment()
        } else {
            self.request.tuning.at_point
        };
        for point in &self.starts[slice] {
            let (i, j) = (cell_of(&grid.x, point.x - shift), cell_of(&grid.variance, point.variance));
            let width = (grid.x[i + 1] - grid.x[i]) / self.design.deviation();
            let weight = point.weight * share * (1.0 + width.min(WIDEST));
            let CellErrors { in_x, in_variance } = errors[i * (grid.variance.len() - 1) + j];
            each.x[i] = each.x[i].max(weight * in_x);
            each.variance[j] = each.variance[j].max(weight * in_variance);
            *total = total.max(weight * (in_x + in_variance));
        }
    }

    pub fn finish(self) -> Indicators {
        let (mut on_the_way, mut indicators) = (Worst::new(self.grid), Indicators::zeros(self.grid));
        for (source, sums) in &self.sources {
            let share = source.share_felt(&self.paths, self.design, self.grid, &sums.x);
            on_the_way.total = on_the_way.total.max(share * sums.total());
            let pairs = on_the_way.each.iter_mut().zip(sums.x.iter().chain(&sums.variance));
            pairs.for_each(|(largest, eta)| *largest = largest.max(share * eta));
        }
        let sums = on_the_way.shares().zip(self.at_points.shares()).map(|(on_the_way, at_point)| on_the_way + at_point);
        indicators.iter_mut().zip(sums).for_each(|(eta, sum)| *eta = sum);
        indicators
    }
}
