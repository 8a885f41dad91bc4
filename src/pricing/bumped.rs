//! A price's derivative in a parameter, from models that are solved on one answer's plans.

use crate::control::{Answer, DiscreteSolution, Place, Solution};
use crate::engine::{Detail, Plan};
use crate::input::Stencil;
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Quantity, Result};

/// A weighted sum of solutions.
pub(crate) struct BumpedSensitivity<'a> {
    answer: &'a Answer,
    terms: Vec<(f64, Solution)>,
}

impl<'a> BumpedSensitivity<'a> {
    /// On the mesh of the answer's Greeks, with the fewest of its steps. Only the `places` are sure to be served.
    pub fn light(answer: &'a Answer, stencil: &Stencil, places: &[Place], budget: &Budget) -> Result<Self> {
        require_served(answer, stencil, places)?;
        Self::on(&answer.solution_for(Detail::Greeks).levels[0].plan, answer, stencil, budget)
    }

    /// With as few steps on the mesh before, for a measure of the error.
    pub fn rough(answer: &'a Answer, stencil: &Stencil, budget: &Budget) -> Result<Self> {
        let Solution { levels, coarser, .. } = answer.solution_for(Detail::Greeks);
        let grid = coarser.as_ref().map_or(&levels[0], |coarser| &coarser.solve).plan.grid.clone();
        Self::on(&Plan { grid, ..levels[0].plan.clone() }, answer, stencil, budget)
    }

    /// Extrapolated in time, for a difference about the answer's own model.
    ///
    /// What the most steps and extrapolation change is small, so a one-sided difference will do for it.
    pub fn full(answer: &'a Answer, stencil: &Stencil, places: &[Place], budget: &Budget) -> Result<Self> {
        let own = answer.solution_for(Detail::Greeks);
        let [.., own_fewer, own_most] = &own.levels[..] else { return Self::light(answer, stencil, places, budget) };
        require_served(answer, stencil, places)?;
        let mut bumped = Self::on(&own_fewer.plan, answer, stencil, budget)?;
        let fewer = &bumped.terms[0].1.levels[0].clone();
        let most = &DiscreteSolution::new(&answer.request_under(&stencil.terms[0].1)?, own_most.plan.clone(), budget)?;
        for (weight, fewer, most) in [(1.0, fewer, most), (-1.0, own_fewer, own_most)] {
            bumped.terms.push((weight / stencil.first_shift, own.of(vec![fewer.clone(), most.clone()])));
            bumped.terms.push((-weight / stencil.first_shift, own.of(vec![fewer.clone()])));
        }
        Ok(bumped)
    }

    fn on(plan: &Plan, answer: &'a Answer, stencil: &Stencil, budget: &Budget) -> Result<Self> {
        let mut terms = Vec::new();
        for (weight, model) in &stencil.terms {
            let solve = DiscreteSolution::new(&answer.request_under(model)?, plan.clone(), budget)?;
            terms.push((*weight, answer.solution.of(vec![solve])));
        }
        Ok(Self { answer, terms })
    }

    pub fn at(&self, place: Place) -> Result<f64> {
        let term = |(weight, solution): &(f64, Solution)| Ok(weight * solution.quantity(Quantity::Price, place)?);
        require_finite(self.terms.iter().map(term).sum::<Result<f64>>()?)
    }

    /// The most by which it differs from a rougher one, at a place and beside it.
    pub fn error(&self, rough: &Self, place: Place) -> f64 {
        let difference = |place| Some(Greeks::of_price(self.at(place).ok()? - rough.at(place).ok()?));
        self.answer.estimator().largest_near(place, difference).price
    }
}

fn require_served(answer: &Answer, stencil: &Stencil, places: &[Place]) -> Result<()> {
    stencil.terms.iter().try_for_each(|(_, model)| {
        let request = answer.request_under(model)?;
        places.iter().try_for_each(|place| answer.require_served(&request, place.point))
    })
}
