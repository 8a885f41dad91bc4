//! Takes the components back across a date, always in one way.
//!
//! Each is spread over the whole space, where the barriers that stand after the date fill in what lies beyond them. The
//! date's events then act in reverse, and each component is cut back to its barriers before the date.

use std::ops::Range;

use super::Surface;
use super::adjoint::Tape;
use super::component::Component;
use super::setup::Setup;
use super::spots::NodalSpots;
use crate::Result;
use crate::dg::{DividendOperator, TransitionOperator};
use crate::linalg::simd::{Lanes, Stored};
use crate::pde::{Dividend, Event, Linear, State, Transition};
use crate::support::{hull, try_filled};

pub struct Crossing {
    pub spots: NodalSpots,
    /// On the whole space, one for each state.
    pub fields: Vec<Vec<Lanes>>,
    pub spare: Vec<Lanes>,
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
    pub fn cross(&mut self, surface: &mut Surface, mut tape: Option<&mut Tape>) -> Result<bool> {
        let (setup, earlier) = (surface.setup.clone(), surface.period - 1);
        let is_moved = |component: &&Component| component.cells != setup.cells_of(component.state, earlier);
        let moved = surface.components.iter().filter(is_moved).map(|old| Component::new(&setup, old.state, earlier));
        let moved: Vec<Component> = moved.collect::<Result<_>>()?;

        for (component, field) in surface.components.iter().zip(&mut self.fields) {
            spread(&setup, &component.cells, component.scheme.solution(), field);
        }
        for (event, is_on_date) in events(&setup, surface.period) {
            if let Some(tape) = &mut tape {
                tape.add_event(surface, *event, is_on_date, &self.fields);
            }
            match event {
                Event::Dividend(dividend) => self.pay_dividend(surface, *dividend),
                Event::Transition(transition) => {
                    let (earlier, [field, ..]) = self.fields.split_at_mut(transition.from.0) else { continue };
                    let then = transition.then.map(|then| earlier[then.0].as_slice());
                    transition_operator(surface, &self.spots, transition, then).apply(setup.arch, field);
                }
            }
            if is_on_date {
                surface.far_field.cross(&setup.problem, std::slice::from_ref(event), setup.ends(&surface.coordinates));
            }
        }

        let any_moved = !moved.is_empty();
        for component in moved {
            let state = component.state;
            surface.components[state.0] = component;
        }
        for (component, field) in surface.components.iter_mut().zip(&self.fields) {
            cut(&setup, &component.cells, field, component.scheme.solution_mut());
        }
        surface.period = earlier;
        Ok(any_moved)
    }

    fn pay_dividend(&mut self, surface: &Surface, dividend: Dividend) {
        let operator = dividend_operator(surface, &self.spots, dividend);
        for (k, field) in self.fields.iter_mut().enumerate() {
            let off_the_mesh = &|x: f64| {
                let after = dividend.after(x);
                let holding = surface.far_field.holding(State(k), after, false);
                holding.at(after.exp()) / surface.coordinates.unit(x) + Lanes::DENORMAL_GUARD
            };
            operator.apply(surface.setup.arch, field, &mut self.spare, off_the_mesh);
            std::mem::swap(field, &mut self.spare);
        }
    }
}

/// What acts on the way from the period with this index to the one before, and whether it is one of the date's own.
fn events(setup: &Setup, period: usize) -> impl Iterator<Item = (&Event, bool)> {
    let timeline = &setup.problem.timeline;
    let standing = timeline.periods[period].events.iter().rev().filter(|event| !event.is_choice());
    standing.map(|event| (event, false)).chain(timeline.dates[period].events.iter().rev().map(|event| (event, true)))
}

/// Copies a field on some `cells` into one on the whole space.
pub fn spread(setup: &Setup, cells: &Range<usize>, part: &[Lanes], whole: &mut [Lanes]) {
    let nodes = setup.whole.x.nodes_in(cells);
    let strips = whole.chunks_exact_mut(setup.whole.x.len()).zip(part.chunks_exact(nodes.len()));
    strips.for_each(|(whole, part)| whole[nodes.clone()].copy_from_slice(part));
}

/// The other way.
pub fn cut(setup: &Setup, cells: &Range<usize>, whole: &[Lanes], part: &mut [Lanes]) {
    let nodes = setup.whole.x.nodes_in(cells);
    let strips = part.chunks_exact_mut(nodes.len()).zip(whole.chunks_exact(setup.whole.x.len()));
    strips.for_each(|(part, whole)| part.copy_from_slice(&whole[nodes.clone()]));
}

pub fn transition_operator<'a>(
    surface: &'a Surface,
    spots: &'a NodalSpots,
    transition: &Transition,
    then: Option<&'a [Lanes]>,
) -> TransitionOperator<'a> {
    let (whole, coordinates) = (&surface.setup.whole, &surface.coordinates);
    // A sheared mesh has only exercise, whose payment is negative beyond each line's own strike.
    let corners = transition.range.map(|x| whole.variance.ends().map(|v| coordinates.y(x, v)));
    TransitionOperator {
        line: &whole.x,
        range: hull(corners.into_iter().flatten()),
        pays: NodalSpots::in_units(coordinates, transition.pays).plus(Linear::cash(Lanes::DENORMAL_GUARD)),
        then,
        is_choice: transition.is_choice,
        node_factors: &spots.along_x,
        strip_factors: &spots.by_strip,
    }
}

pub fn dividend_operator<'a>(surface: &'a Surface, spots: &'a NodalSpots, dividend: Dividend) -> DividendOperator<'a> {
    let (line, coordinates) = (&surface.setup.whole.x, &surface.coordinates);
    DividendOperator { line, variances: &spots.variances, coordinates, dividend }
}
