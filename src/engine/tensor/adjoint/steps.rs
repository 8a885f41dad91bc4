//! The transpose of a step.

use super::super::boundary::Boundary;
use super::super::stepper::{Equation, Hold, Stepper};
use super::{Adjoint, Surface, take_last};
use crate::Result;
use crate::dg::{HIGH, LOW, StepGradient, TransposedOperator, TransposedSolve};
use crate::linalg::simd::Lanes;
use crate::pde::{FarField, Parameters, State};
use crate::time::Step;

impl Adjoint<'_> {
    /// Of the step that left this `surface`, from the far field `later` and each state's `previous` step.
    pub(super) fn step(
        &mut self,
        surface: &Surface,
        later: &FarField,
        previous: &[Option<Step>],
        stepper: &mut Stepper,
        fields: &mut &[Lanes],
    ) -> Result<()> {
        let split = stepper.prepare(surface);
        for equation in &stepper.equations[self.transposed.len()..] {
            self.transposed.push(TransposedOperator::new(&equation.operator)?);
        }
        let mut taped: Vec<_> =
            self.weights.iter().rev().map(|own| take_last(fields, 2 * own.solution.len())).collect();
        taped.reverse();
        for k in (0..taped.len()).rev() {
            stepper.set_boundaries(surface, State(k), |other| &taped[other.0][taped[other.0].len() / 2..]);
            let Hold { equation, constraints, .. } = &stepper.holds[k];
            let (transposed, operator) = (&mut self.transposed[*equation], &stepper.equations[*equation].operator);
            let solve = |solve: TransposedSolve| transposed.solve(operator, solve, &mut stepper.work);
            let gradient = self.weights[k].step(&split, previous[k], constraints, taped[k], solve);
            self.add_boundaries(surface, stepper, State(k), &gradient.boundary_values);
            self.add_numbers(&split.step, stepper.equation_of(State(k)), &gradient);
        }

        let (problem, [_, now, next]) = (surface.problem(), split.step.times);
        let mut discounted = *later;
        discounted.discount(problem, next, now);
        self.far_field.cross(&discounted, problem, &surface.period().events, self.setup.ends(&surface.coordinates));
        let of_parity = Parameters { rd: self.parity.cash, rf: self.parity.shares, ..Parameters::default() };
        let by_rates = self.far_field.discount(later, problem, next, now).plus(next - now, &of_parity);
        let sum = &mut self.by_parameters[self.steps.len()];
        *sum = sum.plus(1.0, &by_rates);
        self.steps.push(split.step);
        Ok(())
    }

    /// Hands the weights on a state's boundary values to whatever gave them.
    fn add_boundaries(&mut self, surface: &Surface, stepper: &Stepper, state: State, weights: &[[Lanes; 2]]) {
        let Equation { operator, spots, .. } = stepper.equation_of(state);
        for end in [LOW, HIGH] {
            let (y, weights) = (operator.space.x.ends()[end], weights.iter().map(|ends| &ends[end]));
            match Boundary::new(surface, state, y, end) {
                Boundary::State(other) => {
                    let space = &stepper.equation_of(other).operator.space;
                    space.add_along_variance(&mut self.weights[other.0].solution, y, weights.copied());
                }
                Boundary::Holding(holding) => {
                    holding.add_transposed(surface, state, spots.by_strip.iter().zip(weights), &mut self.far_field);
                }
            }
        }
    }

    /// A step takes its numbers from their means over itself and over the step before, which is the later one.
    fn add_numbers(&mut self, step: &Step, equation: &Equation, gradient: &StepGradient) {
        let (line, by_parameters) = (&self.setup.whole.x, self.setup.frame.by_parameters(&gradient.coefficients));
        for (k, share) in (self.steps.len()..).zip([1.0 - step.share_of_previous(), step.share_of_previous()]) {
            self.by_parameters[k] = self.by_parameters[k].plus(share, &by_parameters);
            let nodes = self.by_leverage.iter_mut().skip(k * line.len() + line.nodes_in(&equation.cells).start);
            nodes.zip(&gradient.leverage).for_each(|(sum, weight)| *sum = sum.plus(share, weight));
        }
    }
}
