//! The loop: solve, estimate, mark, refine.
//!
//! The mesh is settled first, on few steps. Then the steps are multiplied on that mesh, and extrapolated.

use std::sync::Arc;

use super::discrete::DiscreteSolution;
use super::estimates::Estimator;
use super::indicators::Indicators;
use super::marking::{CORNER_RATIO, Marks};
use super::solution::{Coarser, Solution};
use super::{Place, Request, noise};
use crate::engine::{Detail, Method, Plan, Precision};
use crate::mesh::Grid;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::time::TimeGrid;
use crate::{Error, Result};

/// The work after which the default tolerance is given up, in unknowns times steps: a few seconds. It is a count, so
/// results repeat exactly. It grows with the fourth root of a tighter tolerance.
const PATIENCE: f64 = 6e8;
/// The most unknowns to refine to. More would take over 80 MB, and too long to set up for a cancel to be prompt.
pub(crate) const MOST_UNKNOWNS: usize = 400_000;
/// The most solves for one request, however small they are.
const MOST_SOLVES: usize = 50;
/// The meshes that are tried before the steps get their turn.
const MOST_TRIES: usize = 3;
/// The share of its allowance that a refinement of the mesh, or of the steps, tries to get under.
const SHARE: f64 = 0.85;
/// Meshes agree if they differ by less than this many tolerances.
const AGREEMENT: f64 = 0.1;
/// The multiples of the base steps that a mesh gets at first. Meshes are compared at the middle one.
const FIRST_MULTIPLES: [usize; 3] = [1, 2, 4];
/// The least and the most by which a further level multiplies the steps. Less would leave its difference to noise.
const STEP_RATIOS: [f64; 2] = [1.5, 3.0];
/// Single precision may take this share of a tolerance that is no tighter than this, on a density no narrower than this.
const ROUNDING_SHARE: f64 = 0.2;
const TIGHTEST_IN_SINGLE: f64 = 2e-6;
const NARROWEST_IN_SINGLE: f64 = 1e-4;

/// An error at each point, in units of the contract's scale, and the largest in tolerances.
#[derive(Clone)]
pub struct Errors {
    pub each: Vec<f64>,
    worst: f64,
}

#[derive(Clone)]
pub struct Refinement<'a> {
    pub estimator: Estimator<'a>,
    budget: &'a Budget,
    pub solution: Solution,
    /// The final mesh's, and the tolerances that they are believed to show.
    pub indicators: Indicators,
    pub indicated: f64,
    pub in_space: Option<Errors>,
    pub in_time: Option<Errors>,
    /// The tolerances by which all its solves may be off alike.
    pub shared: f64,
    /// The steps of which every solve takes a multiple, and the multiples that the final mesh is to get.
    base: TimeGrid,
    multiples: [usize; 3],
    /// The meshes tried since the steps last had their turn.
    tries: usize,
    solves: usize,
    pub work: f64,
    /// The work at which to give up.
    patience: f64,
    /// The tolerances that the errors are to come within.
    goal: f64,
    needs_double: bool,
}

impl<'a> Refinement<'a> {
    /// Makes the first solve, on the least mesh that makes sense if memory is short.
    pub fn start(estimator: Estimator<'a>, budget: &'a Budget) -> Result<Self> {
        let Estimator { request, design } = estimator;
        let first = |accuracy: f64| {
            let mut plan = design.first_plan(request, accuracy)?;
            let base = std::mem::take(&mut plan.times);
            plan.times = steps_at(request, &base, FIRST_MULTIPLES[1]);
            // Only a difference from it is used, so it is enough that prices are near their payoffs.
            let paid = |place: Place| request.problem.payout.at(request.problem.contract.moneyness(place.point.spot));
            plan.precision = precision(estimator, &plan, 1.0, |place| Some(paid(place)));
            Ok((DiscreteSolution::with_indicators(request, &plan, design, budget)?, base))
        };
        let ((solve, indicators), base) = first(design.relative_accuracy).or_else(|error| match error {
            Error::LimitExceeded(_) => first(0.0),
            error => Err(error),
        })?;
        let shared = noise::in_steps(request, design, &base);
        Ok(Self {
            estimator,
            budget,
            indicated: indicators.total(),
            indicators,
            in_space: None,
            in_time: None,
            shared,
            base,
            multiples: FIRST_MULTIPLES,
            tries: 0,
            solves: 1,
            work: request.method.work(&request.problem, &solve.plan),
            patience: PATIENCE * (1e-5 / request.least_allowed()).clamp(1.0, 1e5).sqrt().sqrt(),
            goal: 1.0 - shared,
            needs_double: false,
            solution: Solution::new(request, solve),
        })
    }

    /// Refines until the estimates meet the goal and the indicators agree. [`Error::NotConverged`] says why not.
    ///
    /// After a failure it holds the last solution that had both its estimates, if there was one.
    pub fn converge(&mut self) -> Result<()> {
        let mut estimated = None;
        self.iterate(&mut estimated).inspect_err(|_| {
            if let Some(earlier) = estimated.filter(|_| self.in_space.is_none() || self.in_time.is_none()) {
                *self = Self { work: self.work, ..earlier };
            }
        })
    }

    /// Goes on toward errors that are `margin` times smaller, for up to `patience` times the work so far in all.
    ///
    /// The result is in double precision, since theta is a difference over the last step and gets all that it rounds.
    pub fn sharpened(mut self, margin: f64, patience: f64) -> Result<Solution> {
        (self.goal, self.patience) = (self.goal / margin, self.patience.min(patience * self.work));
        self.needs_double = true;
        match self.converge() {
            Ok(()) | Err(Error::NotConverged(_) | Error::LimitExceeded(_)) => {}
            Err(error) => return Err(error),
        }
        match self.solution.in_double(self.estimator.request, self.budget) {
            Err(Error::LimitExceeded(_)) => Ok(self.solution),
            result => result,
        }
    }

    fn iterate(&mut self, estimated: &mut Option<Self>) -> Result<()> {
        loop {
            let space = self.in_space.as_ref().map(|errors| errors.worst.max(self.indicated) / self.goal);
            let time = self.in_time.as_ref().map(|errors| errors.worst / self.goal);
            #[cfg(feature = "tuning")]
            self.trace();
            if space.and(time).is_some() {
                *estimated = Some(self.clone());
            }
            match (space, time) {
                (None, _) => self.refine_mesh()?,
                (Some(space), None) if space > SHARE && self.tries < MOST_TRIES => self.refine_mesh()?,
                (Some(_), None) => self.add_levels()?,
                (Some(space), Some(time)) if space.hypot(time) <= 1.0 => return Ok(()),
                (Some(space), Some(time)) if time > space || space <= SHARE => {
                    self.multiply_steps(time / (1.0 - space.min(SHARE).powi(2)).sqrt())?;
                }
                _ => self.refine_mesh()?,
            }
        }
    }

    /// Prints each round if `HESTONDG_TRACE` is set, and the cells too if it is `cells`.
    #[cfg(feature = "tuning")]
    fn trace(&self) {
        let Ok(detail) = std::env::var("HESTONDG_TRACE") else { return };
        let (Plan { grid, times, .. }, indicators) = (&self.solution.finest().plan, &self.indicators);
        let (cells, steps, total) = ([grid.x.len() - 1, grid.variance.len() - 1], times.steps(), indicators.total());
        let [space, time] = [&self.in_space, &self.in_time].map(|errors| errors.as_ref().map(|errors| errors.worst));
        eprintln!("cells {cells:?} steps {steps} space {space:.2?} time {time:.2?} indicators {total:.2}");
        if detail == "cells" {
            eprintln!("{grid:.4?}\n{indicators:.2?}");
        }
    }

    /// Refines where the indicators are largest, and compares the new mesh with the last.
    fn refine_mesh(&mut self) -> Result<()> {
        let (Estimator { request, design }, total) = (self.estimator, self.indicators.total());
        let (tuning, grid) = (&request.tuning, &self.solution.finest().plan.grid);
        // Where the differences show more than the indicators do, the indicators must fall by as much.
        let (shown, aim) = (self.in_space.as_ref().map_or(0.0, |errors| errors.worst), tuning.aim * self.goal);
        let aim = aim.min(total * (aim / shown).max(tuning.most_asked.recip()));
        let marks = Marks::equidistributing(&self.indicators, aim, design).revealing(grid, request, design);
        let plan = self.plan(marks.refine(grid, request, design)?, self.multiples[1])?;
        let (solve, indicators) = DiscreteSolution::with_indicators(request, &plan, design, self.budget)?;
        self.require_sound(&solve)?;

        let most_gain = 1.0 + (tuning.most_gain - 1.0) * design.smoothing;
        let most_gain = if design.has_corner { most_gain.min(CORNER_RATIO) } else { most_gain };
        let gain = (total / indicators.total()).max(tuning.least_ratio).min(most_gain);
        let last_difference = self.solution.coarser.as_ref().map(|coarser| shown * (coarser.gain - 1.0));
        let old = std::mem::replace(&mut self.solution.levels, vec![solve]);
        let alike = old.into_iter().find(|level| level.steps() == plan.times.steps());
        self.solution.coarser = alike.map(|solve| Coarser { solve, gain });
        (self.indicated, self.indicators) = (indicators.total(), indicators);
        (self.in_time, self.tries) = (None, self.tries + 1);
        self.estimate_space()?;

        // An error that the indicators do not see falls only as fast as the differences do.
        let difference = self.in_space.as_ref().map(|errors| errors.worst * (gain - 1.0));
        let fall = last_difference.zip(difference).map(|(last, now)| last / now);
        if let Some((fall, coarser)) = fall.filter(|&fall| fall < gain).zip(self.solution.coarser.as_mut()) {
            coarser.gain = fall.max(tuning.least_ratio);
            self.estimate_space()?;
        }
        // Indicators that do not fall while three meshes agree see something else, such as the far field's mismatch.
        // Only a table's noise is an error that meshes agree on.
        let agree = last_difference.zip(difference).is_some_and(|(last, now)| last.max(now) < AGREEMENT * self.goal);
        let is_false_alarm =
            agree && self.indicated > total / tuning.least_ratio && request.problem.market.leverage.is_none();
        self.indicated = if is_false_alarm { 0.0 } else { self.indicated };
        Ok(())
    }

    /// Adds a solve with so many more steps that the error in time should fall by `excess`.
    fn multiply_steps(&mut self, excess: f64) -> Result<()> {
        if self.estimator.request.settings.time_steps.is_some() {
            return Err(too_few_steps());
        }
        let [_, middle, top] = self.multiples;
        let ratio = (excess / SHARE).sqrt().clamp(STEP_RATIOS[0], STEP_RATIOS[1]);
        (self.multiples, self.in_time) = ([middle, top, (ratio * top as f64).ceil() as usize], None);
        self.solution.levels.remove(0);
        // Two meshes differ otherwise at other steps, so they are compared again once their level has gone.
        let fewest = self.solution.levels[0].steps();
        if let Some(Coarser { solve, gain }) = self.solution.coarser.clone().filter(|old| old.solve.steps() < fewest) {
            self.solution.coarser = Some(Coarser { solve: self.solve(solve.plan.grid.clone(), top)?, gain });
            self.estimate_space()?;
        }
        self.add_levels()
    }

    /// Gives the final mesh the multiples of the steps that it lacks.
    fn add_levels(&mut self) -> Result<()> {
        for multiple in self.multiples {
            let steps = steps_at(self.estimator.request, &self.base, multiple).steps();
            if let Err(place) = self.solution.levels.binary_search_by_key(&steps, |level| level.steps()) {
                let solve = self.solve(self.solution.finest().plan.grid.clone(), multiple)?;
                self.solution.levels.insert(place, solve);
            }
        }
        (self.in_time, self.tries) = (self.errors(Estimator::in_time)?, 1);
        self.in_time.as_ref().map(drop).ok_or_else(too_few_steps)
    }

    fn estimate_space(&mut self) -> Result<()> {
        self.in_space = None;
        self.in_space = self.errors(Estimator::in_space)?;
        Ok(())
    }

    fn errors(&self, at: fn(Estimator<'a>, &Solution, Place, Detail) -> Option<Greeks>) -> Result<Option<Errors>> {
        let (request, mut errors) = (self.estimator.request, Errors { each: Vec::new(), worst: 0.0 });
        for place in request.places() {
            self.budget.poll()?;
            let Some(Greeks { price: error, .. }) = at(self.estimator, &self.solution, place, Detail::Price) else {
                return Ok(None);
            };
            // Refining cannot get below rounding, so a point that it dominates must not drive refinement.
            let rounding = request.rounding(place.point.spot);
            errors.worst = errors.worst.max(error / (request.slice_of(place).allowed - rounding).max(rounding));
            errors.each.push(error);
        }
        Ok(Some(errors))
    }

    fn solve(&mut self, grid: Grid, multiple: usize) -> Result<Arc<DiscreteSolution>> {
        let solve = DiscreteSolution::new(self.estimator.request, self.plan(grid, multiple)?, self.budget)?;
        self.require_sound(&solve).map(|()| solve)
    }

    /// The plan of the next solve, whose work is counted now.
    fn plan(&mut self, grid: Grid, multiple: usize) -> Result<Plan> {
        let (request, last) = (self.estimator.request, &self.solution.finest().plan);
        let mut plan = Plan { grid, times: steps_at(request, &self.base, multiple), ..last.clone() };
        let price = |place| Some(self.solution.finest().read(place, Detail::Price).ok()?.price);
        plan.precision =
            if self.needs_double { Precision::Double } else { precision(self.estimator, &plan, self.goal, price) };
        let work = request.method.work(&request.problem, &plan);
        // However dear they are, the few solves that give a first estimate are made.
        let is_hopeless = self.work + work > self.patience && self.solves > FIRST_MULTIPLES.len();
        if is_hopeless || plan.unknowns() > MOST_UNKNOWNS || self.solves >= MOST_SOLVES {
            return Err(Error::NotConverged("refinement converges too slowly here".into()));
        }
        // How many solves remain is unknown: guess two more like this one.
        self.budget.advance(self.work / (self.work + 3.0 * work));
        (self.work, self.solves) = (self.work + work, self.solves + 1);
        Ok(plan)
    }

    /// A solve that has run away cannot be read, and must have no part in an estimate.
    fn require_sound(&self, solve: &DiscreteSolution) -> Result<()> {
        let is_sound = |&point| solve.read(Place::today(point), Detail::Price).is_ok_and(|read| read.price.is_finite());
        match self.estimator.request.today().points.iter().take(1).all(is_sound) {
            true => Ok(()),
            false => Err(Error::NotConverged("a finer solve broke down".into())),
        }
    }
}

/// Single, if its rounding stays a small share of the `goal` at every place, whose `price` is about known.
fn precision(estimator: Estimator, plan: &Plan, goal: f64, price: impl Fn(Place) -> Option<f64>) -> Precision {
    let (request, rounding) = (estimator.request, Precision::Single.per_step() * plan.times.steps() as f64);
    let is_safe = |place| {
        price(place)
            .is_some_and(|price| rounding * price.abs() <= ROUNDING_SHARE * goal * request.slice_of(place).allowed)
    };
    let is_possible = request.method == Method::Tensor
        && request.settings.penalty.is_none()
        && goal * request.least_allowed() >= TIGHTEST_IN_SINGLE
        && estimator.design.width >= NARROWEST_IN_SINGLE;
    if is_possible && request.places().all(is_safe) { Precision::Single } else { Precision::Double }
}

fn steps_at(request: &Request, base: &TimeGrid, multiple: usize) -> TimeGrid {
    match request.settings.time_steps {
        Some(total) => base.with_total(total * multiple / FIRST_MULTIPLES[2]),
        None => base.with_steps(|_, interval| multiple * interval.steps),
    }
}

fn too_few_steps() -> Error {
    Error::NotConverged("the time_steps that were set are too few".into())
}
