//! The transpose of a date's crossing.

use super::super::crossing::{Crossing, cut, dividend_operator, spread, transition_operator};
use super::super::stepper::Stepper;
use super::{Adjoint, Surface, take_last};
use crate::Result;
use crate::linalg::simd::{Lanes, Stored};
use crate::pde::{Dividend, Event, Linear, State, Transition};
use crate::time::TransposedBdf2;

impl Adjoint<'_> {
    /// Moves the weights to the whole space, unless they are there.
    fn leave(&mut self, crossing: &mut Crossing) {
        if !std::mem::replace(&mut self.is_crossing, true) {
            for (k, (weights, field)) in self.weights.iter().zip(&mut crossing.fields).enumerate() {
                field.fill(Lanes::ZERO);
                spread(&self.setup, &self.setup.cells_of(State(k), self.period), &weights.solution, field);
            }
        }
    }

    /// Cuts them back to the cells of the period with this index, unless they are in it.
    pub(super) fn enter(&mut self, period: usize, stepper: &mut Stepper, crossing: &mut Crossing) -> Result<()> {
        if period != self.period {
            self.leave(crossing);
            for (k, (weights, field)) in self.weights.iter_mut().zip(&crossing.fields).enumerate() {
                let cells = self.setup.cells_of(State(k), period);
                if cells != self.setup.cells_of(State(k), self.period) {
                    *weights = TransposedBdf2::new(self.setup.whole.part(&cells).len(), Lanes::DENORMAL_GUARD)?;
                }
                cut(&self.setup, &cells, field, &mut weights.solution);
            }
            (self.period, self.is_crossing) = (period, false);
        }
        let has_cells = |k: usize| stepper.equation_of(State(k)).cells == self.setup.cells_of(State(k), period);
        if !(0..self.weights.len()).all(has_cells) {
            stepper.fit(&self.setup, period)?;
            self.transposed.clear();
        }
        Ok(())
    }

    /// Of an event that met this `surface`.
    pub(super) fn event(
        &mut self,
        surface: &Surface,
        event: &Event,
        is_on_date: bool,
        crossing: &mut Crossing,
        fields: &mut &[Lanes],
    ) {
        self.leave(crossing);
        let (length, ends) = (self.setup.whole.len(), self.setup.ends(&surface.coordinates));
        let taped = take_last(fields, if event.barrier().is_some() { 0 } else { self.weights.len() * length });
        let events = if is_on_date { std::slice::from_ref(event) } else { &[] };
        let of_far_field = self.far_field.cross(&surface.far_field, surface.problem(), events, ends);
        match event {
            Event::Transition(transition) => Self::transition(surface, transition, crossing, taped),
            Event::Dividend(dividend) => {
                self.by_dividend[surface.period] = of_far_field;
                for (k, after) in taped.chunks_exact(length).enumerate() {
                    self.dividend(surface, *dividend, State(k), crossing, after);
                }
            }
        }
    }

    fn transition(surface: &Surface, transition: &Transition, crossing: &mut Crossing, taped: &[Lanes]) {
        let (earlier, [weights, ..]) = crossing.fields.split_at_mut(transition.from.0) else { return };
        // Only a choice looks at the values.
        let after = |state: State| taped.chunks_exact(crossing.spare.len()).nth(state.0).unwrap_or(&crossing.spare);
        let operator = transition_operator(surface, &crossing.spots, transition, transition.then.map(after));
        let on_then = transition.then.map(|then| earlier[then.0].as_mut_slice());
        operator.apply_transposed(surface.setup.arch, after(transition.from), weights, on_then);
    }

    fn dividend(
        &mut self,
        surface: &Surface,
        dividend: Dividend,
        state: State,
        crossing: &mut Crossing,
        after: &[Lanes],
    ) {
        let (Surface { far_field, coordinates, .. }, sum) = (surface, &mut self.by_dividend[surface.period]);
        let (operator, weights) =
            (dividend_operator(surface, &crossing.spots, dividend), &mut crossing.fields[state.0]);
        operator.apply_transposed(self.setup.arch, weights, &mut crossing.spare, &mut |x, weight| {
            let (after, weight) = (dividend.after(x), weight / coordinates.unit(x));
            self.far_field.holding(
                far_field,
                state,
                after,
                false,
                Linear { cash: weight, shares: weight * after.exp() },
            );
            let by_spot = if after.is_finite() { weight * far_field.holding(state, after, false).shares } else { 0.0 };
            *sum = Dividend { kept: sum.kept + by_spot * x.exp(), cash: sum.cash - by_spot };
        });
        std::mem::swap(weights, &mut crossing.spare);
        let beyond = |x: f64| far_field.holding(state, x, false).at(x.exp()) / coordinates.unit(x);
        let on_mesh = operator.gradient(self.setup.arch, after, weights, beyond);
        *sum = Dividend { kept: sum.kept + on_mesh.kept, cash: sum.cash + on_mesh.cash };
    }
}
