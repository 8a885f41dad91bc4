//! An answer from several solves: extrapolated in time, with its error estimated from how they differ.

use std::sync::Arc;

use super::design::Design;
use super::indicators::Indicators;
use super::trial::Trial;
use super::tuning::ForContract;
use super::{Place, Request};
use crate::engine::{Detail, Discretisation};
use crate::mesh::cell_of;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::{Point, Quantity, Result};

#[derive(Clone)]
pub(crate) struct Solution {
    /// Solves on the final mesh, with ever more steps: three at most.
    pub(super) levels: Vec<Arc<Trial>>,
    /// A solve on the mesh before, with the steps of one of them.
    pub(super) coarser: Option<Coarser>,
    /// The order of the scheme in time.
    pub(super) order: f64,
    /// The share of the difference between two extrapolations by which a price goes beyond the second.
    pub(super) beyond: f64,
}

#[derive(Clone)]
pub(super) struct Coarser {
    pub trial: Arc<Trial>,
    /// The factor by which the final mesh is believed to have cut its error.
    pub gain: f64,
}

impl Solution {
    pub(super) fn finest(&self) -> &Trial {
        &self.levels[self.levels.len() - 1]
    }

    /// Other solves by the same scheme.
    pub(super) fn of(&self, levels: Vec<Arc<Trial>>) -> Self {
        Self { levels, coarser: None, ..*self }
    }

    /// Its two solves with the fewest steps, alone.
    pub(super) fn cheapest(&self) -> Self {
        self.of(self.levels.iter().take(2).cloned().collect())
    }

    /// Solves another request on the same meshes and steps. It gets indicators if there is a design to weigh them by.
    pub(super) fn repeated(
        &self,
        request: &Request,
        design: Option<&Design>,
        budget: &Budget,
    ) -> Result<(Self, Option<Indicators>)> {
        let (fewest, mut indicators) = (&self.levels[0].how, None);
        let laid = request.time_grid(fewest.motion).with_steps_of(&fewest.times);
        let mut again = |trial: &Arc<Trial>| {
            // Extrapolation needs the same ratio of steps in every interval.
            let ratio = trial.steps() as f64 / fewest.times.steps() as f64;
            let times = if laid == fewest.times { trial.how.times.clone() } else { laid.multiplied(ratio) };
            // As in the first solve, they are those of the middle level.
            let design = design.filter(|_| Arc::ptr_eq(trial, &self.levels[self.levels.len() / 2]));
            let (trial, found) = Trial::run(request, Discretisation { times, ..trial.how.clone() }, design, budget)?;
            indicators = found.or(indicators.take());
            Ok(trial)
        };
        let levels = self.levels.iter().map(&mut again).collect::<Result<_>>()?;
        let coarser = self.coarser.as_ref().map(|old| Ok(Coarser { trial: again(&old.trial)?, ..*old })).transpose()?;
        Ok((Self { levels, coarser, ..*self }, indicators))
    }

    /// What Richardson's extrapolation adds to the level `k`, for each unit by which it exceeds the one before.
    /// It is infinite if some interval has gained no step, since nothing is then known of that one's error.
    fn correction(&self, k: usize) -> f64 {
        let [fewer, more] = [k - 1, k].map(|level| &self.levels[level].how.times);
        let all_gain = fewer.intervals.iter().zip(&more.intervals).all(|(a, b)| b.steps > a.steps);
        let ratio = if all_gain { more.steps() as f64 / fewer.steps() as f64 } else { 1.0 };
        (ratio.powf(self.order) - 1.0).recip()
    }

    /// The best values at a place.
    pub fn read(&self, place: Place, detail: Detail) -> Result<Greeks> {
        Ok(self.read_with_correction(place, detail)?[0])
    }

    /// The best values, and the part of them that extrapolation added.
    pub(super) fn read_with_correction(&self, place: Place, detail: Detail) -> Result<[Greeks; 2]> {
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

    /// The error that the mesh leaves at a point, if there is a coarser one to compare with.
    pub(super) fn error_in_space(
        &self,
        request: &Request,
        design: &Design,
        place: Place,
        detail: Detail,
    ) -> Option<Greeks> {
        let Coarser { trial, gain } = self.coarser.as_ref()?;
        let fine = self.levels.iter().find(|level| level.steps() == trial.steps())?;
        let (tuning, grid, point) = (&request.tuning, &fine.how.grid, place.point);
        let shift = design.motion.speed * request.slice_of(place).time + design.motion.shear * point.variance;
        let x = request.problem.contract.moneyness(point.spot) - shift;
        // Far in the wings a cell spans many e-folds of the spot, and a call's error grows with them.
        let dx = (tuning.neighbour_distance * width_at(&grid.x, x)).min(design.deviation_at(request, place).min(1.0));
        let dv = tuning.neighbour_distance * width_at(&grid.variance, point.variance);
        let difference = |place| {
            let [coarse, fine] = [trial, fine].map(|trial| trial.read(place, detail).ok());
            Some(fine?.plus(-1.0, &coarse?))
        };
        let largest = largest_near(request, place, &[(dx, 0.0), (0.0, dv)], difference);
        Some(Greeks::default().plus(tuning.space_safety / (gain - 1.0), &largest))
    }

    /// The error that extrapolation in time leaves at a point, if there are two solves to extrapolate from.
    pub(super) fn error_in_time(
        &self,
        request: &Request,
        design: &Design,
        place: Place,
        detail: Detail,
    ) -> Option<Greeks> {
        let top = self.levels.len().checked_sub(2)? + 1;
        let ForContract { of_extrapolations, of_correction, .. } = design.tuned;
        let corrections = [if top > 1 { self.correction(top - 1) } else { f64::INFINITY }, self.correction(top)];
        if corrections[1].is_infinite() {
            return None;
        }
        // Levels that are less than twice apart show less of an error of low order. A density that is nearly an atom
        // leaves one of order a half, which even the others show little of.
        let of_extrapolations =
            of_extrapolations * (3.0 * corrections[1]).sqrt().max(1.0) * (design.peakedness / 8.0).max(1.0);
        let difference = |place| {
            let read = |k: usize| self.levels[k].read(place, detail).ok();
            let (middle, finest) = (read(top - 1)?, read(top)?);
            let last = finest.plus(-1.0, &middle);
            let correction = Greeks::default().plus(corrections[1], &last);
            if corrections[0].is_infinite() {
                return Some(last);
            }
            let between = last.plus(1.0, &correction).plus(-corrections[0], &middle.plus(-1.0, &read(top - 2)?));
            Some(between.zip(&correction, |between, correction| {
                of_extrapolations * between.abs() + of_correction * correction.abs()
            }))
        };
        Some(largest_near(request, place, &design.offsets_in_x(request, place), difference))
    }
}

/// The largest size of a difference at a point, and at some distances either way in x and in the variance.
///
/// Errors change sign, so two solves can agree at one point by luck.
pub(super) fn largest_near(
    request: &Request,
    place: Place,
    offsets: &[(f64, f64)],
    difference: impl Fn(Place) -> Option<Greeks>,
) -> Greeks {
    let larger = |largest: Greeks, other: &Greeks, weight: f64| {
        largest
            .zip(other, |largest, other| if other.is_nan() { f64::INFINITY } else { largest.max(weight * other.abs()) })
    };
    let (centre, point) = (difference(place).unwrap_or(Greeks::UNKNOWN), place.point);
    let offsets = if request.is_exact_at(point) { &[] } else { offsets };
    let moved = offsets.iter().flat_map(|&(dx, dv)| [(dx, dv), (-dx, -dv)]).filter_map(|(dx, dv)| {
        let point = Point { spot: point.spot * dx.exp(), variance: (point.variance + dv).max(0.0) };
        difference(Place { point, ..place })
    });
    moved.fold(larger(Greeks::default(), &centre, 1.0), |largest, other| {
        larger(largest, &other, request.tuning.neighbour_weight)
    })
}

/// The width of the cell that holds `position`, or of the nearest one.
fn width_at(edges: &[f64], position: f64) -> f64 {
    let cell = cell_of(edges, position);
    edges[cell + 1] - edges[cell]
}
