//! Takes the components through a step: gives each its constraints, and an operator with the model's numbers.

use std::ops::Range;

use super::Surface;
use super::component::{Component, DENORMAL_GUARD};
use super::leverage::ProjectedLeverage;
use super::obstacle::{Fill, Obstacle};
use super::setup::Setup;
use super::spots::{NodalSpots, capped_exp};
use crate::Result;
use crate::dg::{Constraints, HIGH, LOW, TensorOperator, TensorSpace, Workspace};
use crate::linalg::simd::{Lanes, dispatch};
use crate::pde::{Passage, State};
use crate::time::{SplitBdf2, Step};

pub struct Stepper {
    /// Components that last on the same cells share one, and its factors.
    equations: Vec<Equation>,
    /// For each component, with the obstacle that they hold.
    constraints: Vec<(Constraints, Option<Obstacle>)>,
    work: Workspace,
}

/// The equation on some cells of the whole space.
struct Equation {
    cells: Range<usize>,
    operator: TensorOperator,
    spots: NodalSpots,
    leverage: Option<ProjectedLeverage>,
}

impl Equation {
    fn new(setup: &Setup, Component { cells, space, .. }: &Component) -> Result<Self> {
        let (problem, coordinates) = (&setup.problem, setup.frame.at(0.0));
        let project = |table| ProjectedLeverage::new(table, &space.x, &coordinates, problem.contract.strike);
        Ok(Self {
            cells: cells.clone(),
            operator: TensorOperator::new(space.clone(), setup.form, setup.arch)?,
            spots: NodalSpots::new(space, &coordinates),
            leverage: problem.market.leverage.as_deref().map(project),
        })
    }

    fn prepare(&mut self, surface: &Surface, step: &Step) {
        self.operator.set_coefficients(surface.coefficients_taken());
        if let (Some(leverage), Some(table)) = (&mut self.leverage, &surface.problem().market.leverage) {
            self.operator.set_leverage(leverage.for_step(table, step));
        }
        self.operator.factor(step.implicit);
    }
}

impl Stepper {
    /// The memory for one component on this space.
    pub fn bytes(space: &TensorSpace) -> f64 {
        TensorOperator::bytes(space) + (SplitBdf2::FIELDS * space.len() * size_of::<Lanes>()) as f64
    }

    pub fn new(setup: &Setup, components: &[Component]) -> Result<Self> {
        let mut stepper = Self { equations: Vec::new(), constraints: Vec::new(), work: Workspace::new(&setup.whole)? };
        stepper.fit(setup, components)?;
        Ok(stepper)
    }

    /// Readies it for components whose cells have changed.
    pub fn fit(&mut self, setup: &Setup, components: &[Component]) -> Result<()> {
        self.equations.retain(|equation| components.iter().any(|component| component.cells == equation.cells));
        self.constraints.clear();
        for component in components {
            if self.equations.iter().all(|equation| equation.cells != component.cells) {
                self.equations.push(Equation::new(setup, component)?);
            }
            let varies = setup.plan.motion.shear != 0.0 && setup.problem.has_free_boundary();
            let strips = if varies { component.space.strips() } else { 1 };
            self.constraints.push((Constraints::new(&component.space, strips)?, None));
        }
        Ok(())
    }

    pub fn spots(&self, component: &Component) -> &NodalSpots {
        &equation_of(&self.equations, component).spots
    }

    /// Brings the components to the time that the rest of the surface has reached. It allocates nothing.
    pub fn step(&mut self, surface: &Surface, components: &mut [Component], step: Step) {
        self.equations.iter_mut().for_each(|equation| equation.prepare(surface, &step));
        for (k, (constraints, held)) in self.constraints.iter_mut().enumerate() {
            let (earlier, [component, ..]) = components.split_at_mut(k) else { break };
            let Equation { operator, spots, .. } = equation_of(&self.equations, component);
            let obstacle = surface.period().allows_exercise(State(k)).then(|| Obstacle::new(surface));
            if std::mem::replace(held, obstacle) != obstacle {
                constraints.most_multiplier = obstacle.map_or(0.0, |obstacle| obstacle.most_multiplier);
                if let Some(obstacle) = obstacle {
                    dispatch(surface.setup.arch, Fill { obstacle, spots, out: &mut constraints.obstacle });
                }
            }
            for end in [LOW, HIGH] {
                let values = constraints.boundary_values.iter_mut().map(|ends| &mut ends[end]);
                set_boundary(surface, earlier, component, spots, end, values);
            }
            component.scheme.step(step, surface.setup.plan.stability.coupling, operator, constraints, &mut self.work);
        }
    }
}

fn equation_of<'a>(equations: &'a [Equation], component: &Component) -> &'a Equation {
    equations.iter().find(|equation| equation.cells == component.cells).expect("the stepper fits the components")
}

/// Writes each strip's value at one end of a component. The `earlier` ones have taken the step.
fn set_boundary<'a>(
    surface: &Surface,
    earlier: &[Component],
    &Component { state, ref space, .. }: &Component,
    spots: &NodalSpots,
    end: usize,
    values: impl Iterator<Item = &'a mut Lanes>,
) {
    let (coordinates, period, y) = (&surface.coordinates, surface.period(), space.x.ends()[end]);
    let x = coordinates.x(y, 0.0);
    let way = Passage::new(&period.events, state, x);
    let holding = match way.state {
        Some(other) if other != state => {
            let Component { space, scheme, .. } = &earlier[other.0];
            values.zip(space.along_variance(scheme.solution(), y)).for_each(|(to, from)| *to = from);
            return;
        }
        Some(_) => surface.far_field.holding(state, x, (end == HIGH) == (coordinates.side > 0.0)),
        // The holder exercises an instant before the hit, if that pays more.
        None if period.allows_exercise(state) => way.paid.better(surface.problem().payout.piece(x), x.exp()),
        None => way.paid,
    };
    let (holding, spot) = (coordinates.in_units(holding), capped_exp(coordinates.power() * x));
    // A shear can take the end across the strike, beyond which an asset-or-nothing grows no further.
    let most = if holding.shares > 0.0 { spot.max(1.0) } else { f64::INFINITY };
    for (value, factors) in values.zip(&spots.by_strip) {
        *value = factors.map(|factor| holding.at((spot * factor).min(most)).max(0.0) + DENORMAL_GUARD);
    }
}
