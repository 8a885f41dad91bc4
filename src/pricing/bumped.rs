//! A price's derivative in a parameter, from models that are solved on one answer's plans.

use super::adjoint::AIM_OF_A_PRICE;
use crate::control::{Answer, DiscreteSolution, Place, Solution};
use crate::engine::{Detail, Plan};
use crate::input::Stencil;
use crate::pde::Greeks;
use crate::support::{Budget, require_finite};
use crate::{Quantity, Result};

/// Beside a barrier, a derivative's error in time is larger than the price's, and of lower order.
const MOST_DOUBLINGS: usize = 2;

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
        if !answer.request.for_greeks || !answer.request.method.is_cheap() || plans[0].times.intervals.is_empty() {
            return Self::on(&plans, answer, stencil, budget);
        }
        for plan in &mut plans {
            answer.refined(plan)?.into_iter().for_each(|finer| *plan = finer);
        }
        let mut sensitivity = Self::on(&plans, answer, stencil, budget)?;
        for _ in 0..MOST_DOUBLINGS {
            if !sensitivity.needs_steps() {
                break;
            }
            sensitivity.double_steps(stencil, budget)?;
        }
        Ok(sensitivity)
    }

    /// Whether extrapolation adds much at the answer's own places, so that a value does not depend on a query's others.
    fn needs_steps(&self) -> bool {
        let (mut largest, mut most_added) = (0.0_f64, 0.0_f64);
        for place in self.answer.request.places() {
            let add = |[value, added]: [f64; 2], (weight, solution): &(f64, Solution)| {
                let [best, correction] = solution.read_with_correction(place, Detail::Price).ok()?;
                Some([value + weight * best.price, added + weight * correction.price])
            };
            let [value, added] = self.terms.iter().try_fold([0.0; 2], add).unwrap_or_default();
            (largest, most_added) = (largest.max(value.abs()), most_added.max(added.abs()));
        }
        most_added > AIM_OF_A_PRICE * largest
    }

    fn double_steps(&mut self, stencil: &Stencil, budget: &Budget) -> Result<()> {
        for ((_, model), (_, solution)) in stencil.terms.iter().zip(&mut self.terms) {
            let last = &solution.finest().plan;
            let plan = Plan { times: last.times.multiplied(2.0), ..last.clone() };
            solution.levels.push(DiscreteSolution::new(&self.answer.request_under(model)?, plan, budget)?);
            solution.levels.remove(0);
        }
        Ok(())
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
