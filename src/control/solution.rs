//! An answer from several solves, extrapolated in time.

use std::sync::Arc;

use super::design::Design;
use super::discrete::DiscreteSolution;
use super::indicators::Indicators;
use super::{Place, Request};
use crate::engine::{Detail, Plan, Precision};
use crate::pde::Greeks;
use crate::support::{Budget, hull};
use crate::{Quantity, Result};

#[derive(Clone)]
pub(crate) struct Solution {
    /// Solves on the final mesh, with ever more steps: three at most.
    pub levels: Vec<Arc<DiscreteSolution>>,
    /// A solve on the mesh before, to be compared with the level that has its steps.
    pub coarser: Option<Coarser>,
    /// The order of the scheme in time.
    order: f64,
    /// The share of the difference between two extrapolations by which a price goes beyond the second.
    beyond: f64,
}

#[derive(Clone)]
pub(crate) struct Coarser {
    pub solve: Arc<DiscreteSolution>,
    /// The factor by which the final mesh is believed to have cut its error.
    pub gain: f64,
}

impl Solution {
    pub(super) fn new(request: &Request, first: Arc<DiscreteSolution>) -> Self {
        let beyond = if request.problem.has_free_boundary() { request.tuning.first_order_share } else { 0.0 };
        let order = request.method.order_in_time(&request.problem, &request.settings);
        Self { levels: vec![first], coarser: None, order, beyond }
    }

    pub fn finest(&self) -> &DiscreteSolution {
        &self.levels[self.levels.len() - 1]
    }

    /// Other solves by the same scheme.
    pub fn of(&self, levels: Vec<Arc<DiscreteSolution>>) -> Self {
        Self { levels, coarser: None, ..*self }
    }

    /// Its two solves with the fewest steps, alone.
    pub fn cheapest(&self) -> Self {
        self.of(self.levels.iter().take(2).cloned().collect())
    }

    /// Its levels in double precision. They are made for a request like this one, and then kept.
    pub fn in_double(&self, like: &Request, budget: &Budget) -> Result<Self> {
        let levels = self.levels.iter().map(|level| level.in_double(like, budget)).collect::<Result<_>>()?;
        Ok(Self { levels, coarser: self.coarser.clone(), ..*self })
    }

    /// Solves another model's request on the same plans. It gets indicators if there is a design to weigh them by,
    /// and each plan's own precision unless one is given.
    pub fn for_scenario(
        &self,
        request: &Request,
        design: Option<&Design>,
        precision: Option<Precision>,
        budget: &Budget,
    ) -> Result<(Self, Option<Indicators>)> {
        let (fewest, mut indicators) = (&self.levels[0].plan, None);
        let Plan { times: laid, stability, .. } = fewest.for_scenario(&request.problem);
        let mut again = |old: &Arc<DiscreteSolution>| {
            // Where dividends have moved, extrapolation still needs the same ratio of steps in every interval.
            let ratio = old.steps() as f64 / fewest.times.steps() as f64;
            let times = if laid == fewest.times { old.plan.times.clone() } else { laid.multiplied(ratio) };
            let plan =
                Plan { times, stability, precision: precision.unwrap_or(old.plan.precision), ..old.plan.clone() };
            // As in the first solve, they are those of the middle level.
            let Some(design) = design.filter(|_| Arc::ptr_eq(old, &self.levels[self.levels.len() / 2])) else {
                return DiscreteSolution::new(request, plan, budget);
            };
            let (solve, found) = DiscreteSolution::with_indicators(request, &plan, design, budget)?;
            indicators = Some(found);
            Ok(solve)
        };
        let levels = self.levels.iter().map(&mut again).collect::<Result<_>>()?;
        let coarser = self.coarser.as_ref().map(|old| Ok(Coarser { solve: again(&old.solve)?, ..*old })).transpose()?;
        Ok((Self { levels, coarser, ..*self }, indicators))
    }

    /// What Richardson's extrapolation adds to the level `k`, for each unit by which it exceeds the one before.
    /// It is infinite if some interval has gained no step, since nothing is then known of that one's error.
    pub(super) fn correction(&self, k: usize) -> f64 {
        let [fewer, more] = [k - 1, k].map(|level| &self.levels[level].plan.times);
        let all_gain = fewer.intervals.iter().zip(&more.intervals).all(|(a, b)| b.steps > a.steps);
        let ratio = if all_gain { more.steps() as f64 / fewer.steps() as f64 } else { 1.0 };
        (ratio.powf(self.order) - 1.0).recip()
    }

    /// Were the error of first order, what a price would keep of it for each unit between the two extrapolations.
    pub(super) fn left_of_first_order(&self) -> f64 {
        let step = |k: usize| (self.levels[k].steps() as f64).recip();
        let [earlier, last] = [1, 2].map(|k| step(k) + self.correction(k) * (step(k) - step(k - 1)));
        last / (earlier - last) - self.beyond
    }

    /// The most that steps in single precision may have rounded into a price.
    pub(super) fn rounding(&self, place: Place) -> f64 {
        let share = hull(self.levels.iter().map(|level| level.plan.precision.per_step() * level.steps() as f64))[1];
        if share > 0.0 {
            share * self.finest().read(place, Detail::Price).map_or(1.0, |read| read.price.abs())
        } else {
            0.0
        }
    }

    /// The best values at a place.
    pub fn read(&self, place: Place, detail: Detail) -> Result<Greeks> {
        Ok(self.read_with_correction(place, detail)?[0])
    }

    /// The best values, and the part of them that extrapolation added.
    pub fn read_with_correction(&self, place: Place, detail: Detail) -> Result<[Greeks; 2]> {
        let top = self.levels.len() - 1;
        let finest = self.levels[top].read(place, detail)?;
        let correction = if top > 0 { self.correction(top) } else { f64::INFINITY };
        if correction.is_infinite() {
            return Ok([finest, Greeks::default()]);
        }
        let fewer = self.levels[top - 1].read(place, detail)?;
        let mut extrapolated = finest.plus(correction, &finest.plus(-1.0, &fewer));
        if top > 1 && self.beyond > 0.0 && self.correction(1).is_finite() {
            let fewest = self.levels[0].read(place, Detail::Price)?.price;
            let earlier = fewer.price + self.correction(1) * (fewer.price - fewest);
            extrapolated.price += self.beyond * (extrapolated.price - earlier);
        }
        // Greeks jump at an exercise boundary, and the two solves may put the point on different sides of it.
        let best = match (finest.settled, fewer.settled) {
            (true, _) => finest,
            (false, true) => Greeks { price: extrapolated.price, ..finest },
            (false, false) => extrapolated,
        };
        Ok([best, best.plus(-1.0, &finest)])
    }

    /// A quantity as the host gets it.
    pub fn quantity(&self, quantity: Quantity, place: Place) -> Result<f64> {
        let greeks = self.read(place, Detail::for_quantity(quantity))?;
        self.finest().engine(place.slice).quantity(quantity, &greeks, place.point)
    }
}
