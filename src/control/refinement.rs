//! The loop: solve, estimate, mark, refine.
//!
//! The mesh is settled first, on few steps. Then the steps are multiplied on that mesh, and extrapolated.

use std::sync::Arc;

use super::design::Design;
use super::indicators::Indicators;
use super::marking::{CORNER_RATIO, Marks, RATIOS, order, spend_steps};
use super::solution::{Coarser, Solution};
use super::trial::Trial;
use super::{Place, Request};
use crate::engine::{Detail, Discretisation};
use crate::mesh::Grid;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::time::TimeGrid;
use crate::{Error, Result};

/// The work after which the default tolerance is given up, in unknowns times steps: about a second. It is a count, so
/// results repeat exactly. It grows with a tighter tolerance, by this power.
const PATIENCE: f64 = 6e8;
const PATIENCE_POWER: f64 = 0.25;
/// The multiple of a price's work at which its Greeks make do with what has been reached.
const PATIENCE_FOR_GREEKS: f64 = 10.0;
/// The most unknowns to refine to. More would take over 80 MB, and too long to set up for a cancel to be prompt.
pub const MOST_UNKNOWNS: usize = 400_000;
/// The most solves for one request, however small they are.
const MOST_SOLVES: usize = 50;
/// The meshes that are tried before the steps get their turn.
const MOST_TRIES: usize = 3;
/// The tolerances below which a difference between meshes counts as none.
const UNMOVED: f64 = 0.1;
/// The multiples of the base steps that a mesh gets at first. Meshes are compared at the middle one.
const FIRST_MULTIPLES: [usize; 3] = [1, 2, 4];

/// An error at each point, in units of the contract's scale, and the largest in tolerances.
#[derive(Clone)]
pub struct Errors {
    pub each: Vec<f64>,
    worst: f64,
}

#[derive(Clone)]
pub struct Refinement<'a> {
    request: &'a Request,
    design: &'a Design,
    budget: &'a Budget,
    pub solution: Solution,
    /// The final mesh's.
    pub indicators: Indicators,
    pub in_space: Option<Errors>,
    pub in_time: Option<Errors>,
    /// The steps of which every solve takes a multiple, and the multiples that the final mesh is to get.
    base: TimeGrid,
    multiples: [usize; 3],
    /// The multiple at which meshes are compared.
    compared_at: usize,
    /// The meshes compared at that multiple.
    tries: usize,
    /// The refinements in a row that neither lowered the indicators nor moved the prices.
    idle: usize,
    /// Whether the last two meshes differ by more than the two before did, at the same steps.
    diverges: bool,
    pub work: f64,
    /// The work at which to give up.
    patience: f64,
    solves: usize,
    /// The factor by which the errors are to be less than the tolerance.
    margin: f64,
}

impl<'a> Refinement<'a> {
    /// Makes the first solve, on the least mesh that makes sense if memory is short.
    pub fn start(request: &'a Request, design: &'a Design, budget: &'a Budget) -> Result<Self> {
        let first = |hardness: f64| {
            let mut how = design.first(request, hardness)?;
            let base = std::mem::take(&mut how.times);
            how.times = steps_at(request, &base, FIRST_MULTIPLES[1]);
            Ok((Trial::run(request, how, Some(design), budget)?, base))
        };
        let ((trial, indicators), base) = first(design.hardness).or_else(|error| match error {
            Error::LimitExceeded(_) => first(0.0),
            error => Err(error),
        })?;
        Ok(Self {
            request,
            design,
            budget,
            indicators: indicators.expect("they were asked for"),
            in_space: None,
            in_time: None,
            base,
            multiples: FIRST_MULTIPLES,
            compared_at: FIRST_MULTIPLES[1],
            tries: 0,
            idle: 0,
            diverges: false,
            work: work_of(request, &trial.how),
            patience: PATIENCE * (1e-5 / request.least_allowed()).clamp(1.0, 1e5).powf(PATIENCE_POWER),
            solves: 1,
            margin: 1.0,
            solution: Solution {
                levels: vec![trial],
                coarser: None,
                beyond: design.tuned.first_order_share,
                order: request.method.order_in_time(&request.problem, &request.settings),
            },
        })
    }

    /// Refines until the estimates meet the tolerance and the indicators agree. [`Error::NotConverged`] says why not.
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

    /// Goes on to a solution fit for Greeks, whose errors are measured against the time value and not the strike.
    pub fn for_greeks(mut self) -> Result<Solution> {
        let margin = self.request.tuning.greeks_margin * self.design.smallness().max(1.0);
        // With a free boundary, work grows about twice as fast with the accuracy.
        self.margin = if self.request.problem.has_free_boundary() { margin.sqrt() } else { margin };
        self.patience = self.patience.min(PATIENCE_FOR_GREEKS * self.work);
        self.indicators.tighten(self.margin);
        [&mut self.in_space, &mut self.in_time].into_iter().flatten().for_each(|errors| errors.worst *= self.margin);
        self.tries = 1;
        match self.converge() {
            Ok(()) | Err(Error::NotConverged(_) | Error::LimitExceeded(_)) => Ok(self.solution),
            Err(error) => Err(error),
        }
    }

    fn iterate(&mut self, estimated: &mut Option<Self>) -> Result<()> {
        let share = self.request.tuning.space_share;
        loop {
            let space = self.in_space.as_ref().map(|errors| errors.worst.max(self.indicators.total));
            let (time, middle) = (self.in_time.as_ref().map(|errors| errors.worst), self.multiples[1]);
            #[cfg(feature = "tuning")]
            self.trace();
            if space.and(time).is_some() {
                *estimated = Some(self.clone());
            }
            match (space, time) {
                (None, _) => self.refine_mesh()?,
                (Some(space), None) if space > share && self.has_tries_left() => self.refine_mesh()?,
                (Some(_), None) => self.add_levels()?,
                (Some(space), Some(time)) if space.hypot(time) <= 1.0 && middle <= 3 * self.compared_at => {
                    return Ok(());
                }
                (Some(space), Some(time)) if space.hypot(time) <= 1.0 => self.compare_at(middle)?,
                (Some(space), Some(time)) if time > space || space <= share || (self.diverges && time > 1.0) => {
                    // The error of splitting grows on a finer mesh, and only more steps cure that.
                    self.multiply_steps(time / (1.0 - space.min(share).powi(2)).sqrt())?;
                }
                _ if self.compared_at < middle => self.compare_at(middle)?,
                _ => self.refine_mesh()?,
            }
        }
    }

    /// Prints each round if `HESTONDG_TRACE` is set, and the cells too if it is `cells`.
    #[cfg(feature = "tuning")]
    fn trace(&self) {
        let Ok(detail) = std::env::var("HESTONDG_TRACE") else { return };
        let (Discretisation { grid, times, .. }, indicators) = (&self.solution.finest().how, &self.indicators);
        let (cells, steps, total) = ([grid.x.len() - 1, grid.variance.len() - 1], times.steps(), indicators.total);
        let [space, time] = [&self.in_space, &self.in_time].map(|errors| errors.as_ref().map(|errors| errors.worst));
        eprintln!("cells {cells:?} steps {steps} space {space:.2?} time {time:.2?} indicators {total:.2}");
        if detail == "cells" {
            eprintln!("{grid:.4?}\n{indicators:.2?}");
        }
    }

    /// Too few steps can be the real cause of a difference between meshes, above all after a jump.
    fn has_tries_left(&self) -> bool {
        let steps_are_suspect =
            self.indicators.total <= self.request.tuning.space_share && self.request.problem.has_jumps();
        self.tries < if steps_are_suspect { 1 } else { MOST_TRIES }
    }

    /// Refines where the indicators are largest.
    fn refine_mesh(&mut self) -> Result<()> {
        let (request, design, tuning) = (self.request, self.design, &self.request.tuning);
        let aim = design.tuned.aim;
        // Where the differences show more than the indicators do, the indicators must fall by as much.
        let shown = self.in_space.as_ref().map_or(0.0, |errors| errors.worst);
        let aim = aim.min((aim * self.indicators.total / shown).max(0.1 * self.indicators.total));
        let marks = Marks::equidistributing(&self.indicators, aim, order(request, design));
        let grid = &self.solution.finest().how.grid;

        // A poor mesh is first made into one that is right but for a factor, and its steps are spent anew.
        let may_spend = request.settings.time_steps.is_none() && self.solves == 1;
        if (marks.largest() > RATIOS[1] && self.tries == 0) || (may_spend && self.base.intervals.len() > 1) {
            let grid = marks.map(|ratio| ratio / tuning.least_ratio).refine(grid, request, design, true)?;
            if may_spend {
                let spent = spend_steps(&self.solution.finest().how.times, &self.indicators, tuning.time_aim);
                self.base = spent.with_steps(|_, interval| interval.steps.div_ceil(self.compared_at));
            }
            self.tries += usize::from(self.solves >= MOST_TRIES);
            return self.replace_mesh(grid, false);
        }
        let marks = marks.map(|ratio| if ratio > tuning.matters { ratio.max(tuning.least_ratio) } else { 1.0 });
        let grid = marks.with_hidden_errors(grid, request, design).refine(grid, request, design, false)?;
        self.tries += 1;
        self.replace_mesh(grid, true)
    }

    /// Solves on a new mesh, and perhaps compares it with the last.
    fn replace_mesh(&mut self, grid: Grid, compare: bool) -> Result<()> {
        let (trial, indicators) = self.solve(grid, self.compared_at, true)?;
        let mut indicators = indicators.expect("they were asked for");
        indicators.tighten(self.margin);
        let tuning = &self.request.tuning;
        let fall = self.indicators.total / indicators.total;
        let most_gain = 1.0 + (tuning.most_gain - 1.0) * self.design.smoothing;
        let most_gain = if self.design.has_corner { most_gain.min(CORNER_RATIO) } else { most_gain };
        let gain = fall.max(tuning.least_ratio).min(most_gain);
        let steps = trial.steps();
        let old = std::mem::replace(&mut self.solution.levels, vec![trial]);
        let alike = old.into_iter().find(|level| compare && level.steps() == steps);
        self.solution.coarser = alike.map(|trial| Coarser { trial, gain });
        (self.indicators, self.in_time) = (indicators, None);
        let before = self.in_space.as_ref().map(|errors| errors.worst);
        self.estimate_space()?;
        self.diverges = before.zip(self.in_space.as_ref()).is_some_and(|(before, now)| now.worst > before);
        // Roughness that refining does not cure, and that has been seen not to reach the points, is not their error.
        let unmoved = self.in_space.as_ref().is_some_and(|errors| errors.worst < UNMOVED);
        self.idle = if unmoved && fall < tuning.least_ratio { self.idle + 1 } else { 0 };
        if self.idle >= 2 {
            self.indicators.tighten((UNMOVED / self.indicators.total).min(1.0));
        }
        Ok(())
    }

    /// Compares the two meshes again with more steps, since their difference may have changed.
    fn compare_at(&mut self, multiple: usize) -> Result<()> {
        if let Some(Coarser { trial, gain }) = self.solution.coarser.clone() {
            let (trial, _) = self.solve(trial.how.grid.clone(), multiple, false)?;
            self.solution.coarser = Some(Coarser { trial, gain });
        }
        (self.compared_at, self.tries, self.diverges) = (multiple, 1, false);
        self.estimate_space()
    }

    /// Gives the final mesh the multiples of the steps that it lacks.
    fn add_levels(&mut self) -> Result<()> {
        for multiple in self.multiples {
            let steps = steps_at(self.request, &self.base, multiple).steps();
            if let Err(place) = self.solution.levels.binary_search_by_key(&steps, |level| level.steps()) {
                let (trial, _) = self.solve(self.solution.finest().how.grid.clone(), multiple, false)?;
                self.solution.levels.insert(place, trial);
            }
        }
        self.in_time =
            self.errors(|solution, place| solution.error_in_time(self.request, self.design, place, Detail::Price))?;
        self.in_time.as_ref().map(drop).ok_or_else(too_few_steps)
    }

    /// Adds a solve with so many more steps that the error in time should fall by `excess`.
    fn multiply_steps(&mut self, excess: f64) -> Result<()> {
        if self.request.settings.time_steps.is_some() {
            return Err(too_few_steps());
        }
        let [_, middle, top] = self.multiples;
        if self.compared_at < middle {
            self.compare_at(top)?;
        }
        let ratio = (1.25 * excess).powf(0.4).clamp(1.5, 3.0);
        self.multiples = [middle, top, (ratio * top as f64).ceil() as usize];
        self.solution.levels.remove(0);
        self.in_time = None;
        self.add_levels()
    }

    fn estimate_space(&mut self) -> Result<()> {
        self.in_space = None;
        self.in_space =
            self.errors(|solution, place| solution.error_in_space(self.request, self.design, place, Detail::Price))?;
        Ok(())
    }

    fn errors(&self, at: impl Fn(&Solution, Place) -> Option<Greeks>) -> Result<Option<Errors>> {
        let mut errors = Errors { each: Vec::new(), worst: 0.0 };
        for place in self.request.places() {
            self.budget.poll()?;
            let Some(Greeks { price: error, .. }) = at(&self.solution, place) else { return Ok(None) };
            // Refining cannot get below rounding, so a point that it dominates must not drive refinement.
            let rounding = self.request.rounding(place.point.spot);
            errors.worst =
                errors.worst.max(self.margin * error / (self.request.slice_of(place).allowed - rounding).max(rounding));
            errors.each.push(error);
        }
        Ok(Some(errors))
    }

    fn solve(
        &mut self,
        grid: Grid,
        multiple: usize,
        with_indicators: bool,
    ) -> Result<(Arc<Trial>, Option<Indicators>)> {
        let (request, last) = (self.request, &self.solution.finest().how);
        let how = Discretisation { grid, times: steps_at(request, &self.base, multiple), ..*last };
        let work = work_of(request, &how);
        // However dear they are, the few solves that give a first estimate are made.
        let is_hopeless = self.work + work > self.patience && self.solves > 3;
        if is_hopeless || unknowns(&how) > MOST_UNKNOWNS || self.solves >= MOST_SOLVES {
            return Err(Error::NotConverged("refinement converges too slowly here".into()));
        }
        // How many solves remain is unknown: guess two more like this one.
        self.budget.advance(self.work / (self.work + 3.0 * work));
        (self.work, self.solves) = (self.work + work, self.solves + 1);
        let (trial, indicators) = Trial::run(request, how, with_indicators.then_some(self.design), self.budget)?;
        let is_finite =
            |&point| trial.read(Place::today(point), Detail::Price).is_ok_and(|greeks| greeks.price.is_finite());
        match request.today().points.iter().take(1).all(is_finite) {
            true => Ok((trial, indicators)),
            false => Err(Error::NotConverged("a finer solve broke down".into())),
        }
    }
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

pub fn unknowns(how: &Discretisation) -> usize {
    (how.grid.x.len() - 1) * (how.degrees.x + 1) * (how.grid.variance.len() - 1) * (how.degrees.variance + 1)
}

/// In units of one unknown for one step of the tensor engine. Each interval also costs a few steps to begin.
fn work_of(request: &Request, how: &Discretisation) -> f64 {
    let steps = how.times.steps() + 5 * how.times.intervals.len() + 8;
    request.method.unit_cost(&request.problem)
        * (request.problem.claims().len() * unknowns(how) + 300) as f64
        * steps as f64
}
