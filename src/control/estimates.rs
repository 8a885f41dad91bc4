//! A solution's errors in space and in time, from how its solves differ.

use super::design::Design;
use super::solution::{Coarser, Solution};
use super::{Place, Request};
use crate::Point;
use crate::engine::Detail;
use crate::mesh::{Grid, cell_of};
use crate::pde::Greeks;

#[derive(Clone, Copy)]
pub(crate) struct Estimator<'a> {
    pub request: &'a Request,
    pub design: &'a Design,
}

impl Estimator<'_> {
    /// The error that the mesh leaves at a place, if there is a coarser one to compare with.
    pub(super) fn in_space(self, solution: &Solution, place: Place, detail: Detail) -> Option<Greeks> {
        let (Self { request, design }, Coarser { solve: coarse, gain }) = (self, solution.coarser.as_ref()?);
        let fine = solution.levels.iter().find(|level| level.steps() == coarse.steps())?;
        let (tuning, grid, point) = (&request.tuning, &fine.plan.grid, place.point);
        // Far in the wings a cell spans many e-folds of the spot, and a call's error grows with them.
        let dx = (tuning.neighbour_distance * self.cell_width(grid, place)).min(design.deviation_at(request, place));
        let dv = tuning.neighbour_distance * width_at(&grid.variance, point.variance);
        let difference = |place| Some(fine.read(place, detail).ok()?.plus(-1.0, &coarse.read(place, detail).ok()?));
        let largest = self.largest_at(place, [(dx, 0.0), (0.0, dv)], difference);
        Some(Greeks::default().plus(tuning.space_safety / (gain - 1.0), &largest))
    }

    /// That in x of the cell that holds a place.
    fn cell_width(self, grid: &Grid, place: Place) -> f64 {
        let (Self { request, design }, point) = (self, place.point);
        let shift = design.motion.speed * request.slice_of(place).time + design.motion.shear * point.variance;
        width_at(&grid.x, request.problem.contract.moneyness(point.spot) - shift)
    }

    /// The error that extrapolation in time leaves at a place, if there are two solves to extrapolate from.
    pub(super) fn in_time(self, solution: &Solution, place: Place, detail: Detail) -> Option<Greeks> {
        let (top, tuning) = (solution.levels.len().checked_sub(2)? + 1, &self.request.tuning);
        let corrections =
            [if top > 1 { solution.correction(top - 1) } else { f64::INFINITY }, solution.correction(top)];
        if corrections[1].is_infinite() {
            return None;
        }
        let has_boundary = self.request.problem.timeline.has_lasting_events();
        let safety = if has_boundary { tuning.time_safety_at_boundary } else { tuning.time_safety };
        // While steps are stiff in both directions, the splitting's error falls more slowly than extrapolation assumes.
        let if_first_order = if corrections[0].is_finite() { solution.left_of_first_order() } else { 0.0 };
        let difference = |place| {
            let read = |k: usize| solution.levels[k].read(place, detail).ok();
            let (middle, finest) = (read(top - 1)?, read(top)?);
            let last = finest.plus(-1.0, &middle);
            if corrections[0].is_infinite() {
                return Some(last);
            }
            let added = Greeks::default().plus(corrections[1], &last);
            let between = last.plus(1.0, &added).plus(-corrections[0], &middle.plus(-1.0, &read(top - 2)?));
            Some(between.zip(&added, |between, added| {
                (safety * (between.abs() + added.abs())).max(if_first_order * between.abs())
            }))
        };
        let errors = self.largest_near(place, difference);
        Some(Greeks { price: errors.price.hypot(solution.rounding(place)), ..errors })
    }

    /// The largest size of a difference that varies as the solution does, at a place and beside it.
    pub fn largest_near(self, place: Place, difference: impl Fn(Place) -> Option<Greeks>) -> Greeks {
        let dx = self.request.tuning.neighbour_distance * self.design.deviation_at(self.request, place);
        self.largest_at(place, [(dx, 0.0), (0.25 * dx, 0.0)], difference)
    }

    /// The same at some distances either way in x and in the variance. Errors change sign, so two solves can agree at
    /// one point by luck.
    fn largest_at(
        self,
        place: Place,
        offsets: [(f64, f64); 2],
        difference: impl Fn(Place) -> Option<Greeks>,
    ) -> Greeks {
        let (point, centre) = (place.point, difference(place).unwrap_or(Greeks::UNKNOWN));
        let offsets = offsets.into_iter().filter(|_| !self.request.is_exact_at(point));
        let beside = offsets.flat_map(|(dx, dv)| [(dx, dv), (-dx, -dv)]).filter_map(|(dx, dv)| {
            let point = Point { spot: point.spot * dx.exp(), variance: (point.variance + dv).max(0.0) };
            difference(Place { point, ..place })
        });
        let larger = |so_far: f64, next: f64| if next.is_nan() { f64::INFINITY } else { so_far.max(next.abs()) };
        beside.chain([centre]).fold(Greeks::default(), |so_far, next| so_far.zip(&next, larger))
    }
}

/// The width of the cell that holds `position`, or of the nearest one.
fn width_at(edges: &[f64], position: f64) -> f64 {
    let cell = cell_of(edges, position);
    edges[cell + 1] - edges[cell]
}
