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
    /// Extrapolated from the answer's two greatest counts of steps. Only the `places` are sure to be served.
    pub fn full(answer: &'a Answer, stencil: &Stencil, places: &[Place], budget: &Budget) -> Result<Self> {
        require_served(answer, stencil, places)?;
        let levels = &answer.solution_for(Detail::Greeks).levels;
        let mut plans: Vec<Plan> =
            levels[levels.len().saturating_sub(2)..].iter().map(|level| level.plan.clone()).collect();
        // A solver's sensitivities are held to what its Greeks are, and their errors are larger than the price's.
        if answer.request.for_greeks && answer.request.method.is_cheap() && !plans[0].times.intervals.is_empty() {
            for plan in &mut plans {
                answer.refined(plan)?.into_iter().for_each(|finer| *plan = finer);
            }
        }
        Self::on(&plans, answer, stencil, budget)
    }

    /// With the fewest of its steps.
    pub fn light(answer: &'a Answer, stencil: &Stencil, places: &[Place], budget: &Budget) -> Result<Self> {
        require_served(answer, stencil, places)?;
        Self::on([&answer.solution_for(Detail::Greeks).levels[0].plan], answer, stencil, budget)
    }

    /// With as few steps on the mesh before, for a measure of the error.
    pub fn rough(answer: &'a Answer, stencil: &Stencil, budget: &Budget) -> Result<Self> {
        let Solution { levels, coarser, .. } = answer.solution_for(Detail::Greeks);
        let grid = coarser.as_ref().map_or(&levels[0], |coarser| &coarser.solve).plan.grid.clone();
        Self::on([&Plan { grid, ..levels[0].plan.clone() }], answer, stencil, budget)
    }

    fn on<'p>(
        plans: impl IntoIterator<Item = &'p Plan>,
        answer: &'a Answer,
        stencil: &Stencil,
        budget: &Budget,
    ) -> Result<Self> {
        let (plans, mut terms): (Vec<_>, _) =
            (plans.into_iter().map(|plan| answer.widened(plan)).collect(), Vec::new());
        for (weight, model) in &stencil.terms {
            let request = answer.request_under(model)?;
            let solves = plans.iter().map(|plan| DiscreteSolution::new(&request, plan.clone(), budget));
            terms.push((*weight, answer.solution.of(solves.collect::<Result<_>>()?)));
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
