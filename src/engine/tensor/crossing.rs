//! Takes the components back across a date, always in one way.
//!
//! Each is spread over the whole space, where the barriers that stand after the date fill in what lies beyond them. The
//! date's events then act in reverse, and each component is cut back to its barriers before the date.

use super::Surface;
use super::component::{Component, DENORMAL_GUARD};
use super::setup::Setup;
use super::spots::NodalSpots;
use crate::Result;
use crate::dg::{ApplyDividend, ApplyTransition};
use crate::linalg::simd::{Lanes, dispatch};
use crate::pde::{Dividend, Event, Linear, State, Transition};
use crate::support::{hull, try_filled};

pub struct Crossing {
    spots: NodalSpots,
    /// On the whole space, one for each state.
    fields: Vec<Vec<Lanes>>,
    spare: Vec<Lanes>,
}

impl Crossing {
    pub fn bytes(setup: &Setup) -> f64 {
        ((setup.problem.states().len() + 1) * setup.whole.len() * size_of::<Lanes>()) as f64
    }

    pub fn new(setup: &Setup) -> Result<Self> {
        let field = || try_filled(Lanes::ZERO, setup.whole.len());
        let fields = setup.problem.states().iter().map(|_| field()).collect::<Result<_>>()?;
        Ok(Self { spots: NodalSpots::new(&setup.whole, &setup.frame.at(0.0)), fields, spare: field()? })
    }

    /// Goes into the period that ends at the time reached. Returns whether any component's cells have changed, and
    /// allocates only then.
    pub fn cross(&mut self, surface: &mut Surface) -> Result<bool> {
        let (setup, earlier) = (surface.setup.clone(), surface.period - 1);
        let (timeline, strip) = (&setup.problem.timeline, setup.whole.x.len());
        let is_moved = |component: &&Component| component.cells != setup.cells_of(component.state, earlier);
        let moved = surface.components.iter().filter(is_moved).map(|old| Component::new(&setup, old.state, earlier));
        let moved: Vec<Component> = moved.collect::<Result<_>>()?;

        for (component, field) in surface.components.iter().zip(&mut self.fields) {
            let own = component.scheme.solution().chunks_exact(component.nodes().len());
            field.chunks_exact_mut(strip).zip(own).for_each(|(all, own)| all[component.nodes()].copy_from_slice(own));
        }
        for barrier in timeline.periods[surface.period].events.iter().rev().filter_map(Event::barrier) {
            self.make_transition(surface, barrier);
        }
        for event in timeline.dates[surface.period].events.iter().rev() {
            match event {
                Event::Dividend(dividend) => self.pay_dividend(surface, *dividend),
                Event::Transition(transition) => self.make_transition(surface, transition),
            }
            surface.far_field.cross(&setup.problem, std::slice::from_ref(event), setup.ends(&surface.coordinates));
        }

        let any_moved = !moved.is_empty();
        for component in moved {
            let state = component.state;
            surface.components[state.0] = component;
        }
        for (component, field) in surface.components.iter_mut().zip(&self.fields) {
            let nodes = component.nodes();
            let own = component.scheme.solution_mut().chunks_exact_mut(nodes.len());
            own.zip(field.chunks_exact(strip)).for_each(|(own, all)| own.copy_from_slice(&all[nodes.clone()]));
        }
        surface.period = earlier;
        Ok(any_moved)
    }

    fn make_transition(&mut self, surface: &Surface, transition: &Transition) {
        let (Setup { whole, arch, .. }, coordinates) = (&*surface.setup, &surface.coordinates);
        let (earlier, [field, ..]) = self.fields.split_at_mut(transition.from.0) else { return };
        // A sheared mesh has only exercise, whose payment is negative beyond each line's own strike.
        let corners = transition.range.map(|x| whole.variance.ends().map(|v| coordinates.y(x, v)));
        let kernel = ApplyTransition {
            line: &whole.x,
            field,
            range: hull(corners.into_iter().flatten()),
            pays: NodalSpots::in_units(coordinates, transition.pays).plus(Linear::cash(DENORMAL_GUARD)),
            then: transition.then.map(|then| earlier[then.0].as_slice()),
            is_choice: transition.is_choice,
            node_factors: &self.spots.along_x,
            strip_factors: &self.spots.by_strip,
        };
        dispatch(*arch, kernel);
    }

    fn pay_dividend(&mut self, surface: &Surface, dividend: Dividend) {
        let (Setup { whole, arch, .. }, coordinates) = (&*surface.setup, &surface.coordinates);
        for (k, field) in self.fields.iter_mut().enumerate() {
            let off_the_mesh = &|x: f64| {
                let after = dividend.after(x);
                surface.far_field.holding(State(k), after, false).at(after.exp()) / coordinates.unit(x) + DENORMAL_GUARD
            };
            let (line, variances) = (&whole.x, &self.spots.variances);
            ApplyDividend { line, variances, coordinates, dividend, off_the_mesh }.apply(*arch, field, &mut self.spare);
            std::mem::swap(field, &mut self.spare);
        }
    }
}
