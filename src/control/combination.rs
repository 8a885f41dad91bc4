//! Weighted sums of other models' prices on one answer's mesh, such as a derivative in a parameter.

use super::solution::{Solution, largest_near};
use super::trial::Trial;
use super::{Answer, Place};
use crate::engine::{Detail, Discretisation};
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Model, Quantity, Result};

/// The solves that each model gets, of those that the answer's Greeks come from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// Two, extrapolated: those with the most steps if the answer was refined for Greeks, and else those with the fewest.
    Full,
    /// The one with the fewest steps.
    Light,
    /// As many steps on the mesh before, for a measure of the error.
    Rough,
}

pub(crate) struct Combination<'a> {
    answer: &'a Answer,
    terms: Vec<(f64, Solution)>,
}

impl<'a> Combination<'a> {
    /// Each model comes with its weight. Only the `places` are sure to be served.
    pub fn new(
        answer: &'a Answer,
        models: &[(f64, Model)],
        effort: Effort,
        places: &[Place],
        budget: &Budget,
    ) -> Result<Self> {
        let own = answer.solution_for(Detail::Greeks);
        let term = |(weight, model): &(f64, Model)| {
            let (request, mut solution) = (
                answer.request_under(model)?,
                if answer.is_refined_for_greeks() { own.dearest() } else { own.cheapest() },
            );
            places.iter().try_for_each(|place| answer.require_served(&request, place.point))?;
            if effort == Effort::Full {
                return Ok((*weight, solution.repeated(&request, None, budget)?.0));
            }
            let fewest = &own.levels[0].how;
            let coarser = own.coarser.as_ref().filter(|_| effort == Effort::Rough);
            let grid = coarser.map_or(&fewest.grid, |coarser| &coarser.trial.how.grid).clone();
            let times = request.time_grid(fewest.motion).with_steps_of(&fewest.times);
            solution.levels = vec![Trial::run(&request, Discretisation { grid, times, ..*fewest }, None, budget)?.0];
            Ok((*weight, solution))
        };
        Ok(Self { answer, terms: models.iter().map(term).collect::<Result<_>>()? })
    }

    pub fn at(&self, place: Place) -> Result<f64> {
        let term = |(weight, solution): &(f64, Solution)| Ok(weight * solution.quantity(Quantity::Price, place)?);
        require_finite(self.terms.iter().map(term).sum::<Result<f64>>()?)
    }

    /// The most by which it differs from a rougher one, at a place and beside it.
    pub fn error(&self, rough: &Self, place: Place) -> f64 {
        let Answer { request, design, .. } = self.answer;
        let difference = |place| Some(Greeks::of_price(self.at(place).ok()? - rough.at(place).ok()?));
        largest_near(request, place, &design.offsets_in_x(request, place), difference).price
    }
}
