//! Takes the components through a step: gives each its constraints, and an operator with the model's numbers.

use std::borrow::BorrowMut;
use std::ops::Range;

use super::Surface;
use super::boundary::Boundary;
use super::leverage::ProjectedLeverage;
use super::obstacle::{Fill, Obstacle};
use super::setup::Setup;
use super::spots::NodalSpots;
use crate::Result;
use crate::dg::{Constraints, HIGH, LOW, TensorOperator, TensorSpace, Workspace};
use crate::linalg::simd::{Lanes, Stored, dispatch};
use crate::pde::State;
use crate::time::{SplitBdf2, SplitStep};

pub struct Stepper<L: Stored = Lanes> {
    /// States that last on the same cells share one, and its factors.
    pub equations: Vec<Equation<L>>,
    /// By state.
    pub holds: Vec<Hold<L>>,
    pub work: Workspace<L>,
}

/// The equation on some cells of the whole space.
pub struct Equation<L: Stored = Lanes> {
    pub cells: Range<usize>,
    pub operator: TensorOperator<L>,
    pub spots: NodalSpots,
    leverage: Option<ProjectedLeverage>,
}

/// What one state is held to.
pub struct Hold<L = Lanes> {
    /// Its index among the equations.
    pub equation: usize,
    pub constraints: Constraints<L>,
    obstacle: Option<Obstacle>,
}

impl<L: Stored> Equation<L> {
    fn new(setup: &Setup, cells: Range<usize>) -> Result<Self> {
        let (problem, coordinates, space) = (&setup.problem, setup.frame.at(0.0), setup.whole.part(&cells));
        let project = |table| ProjectedLeverage::new(table, &space.x, &coordinates, problem.contract.strike);
        Ok(Self {
            cells,
            spots: NodalSpots::new(&space, &coordinates),
            leverage: problem.market.leverage.as_deref().map(project),
            operator: TensorOperator::new(space, setup.form, setup.arch)?,
        })
    }
}

impl Stepper {
    /// The memory for one component on this space.
    pub fn bytes(space: &TensorSpace) -> f64 {
        TensorOperator::<Lanes>::bytes(space) + (SplitBdf2::FIELDS * space.len() * size_of::<Lanes>()) as f64
    }
}

impl<L: Stored> Stepper<L> {
    pub fn new(setup: &Setup, period: usize) -> Result<Self> {
        let mut stepper = Self { equations: Vec::new(), holds: Vec::new(), work: Workspace::new(&setup.whole)? };
        stepper.fit(setup, period)?;
        Ok(stepper)
    }

    /// Readies it for the cells in which each state lasts, in the period with this index.
    pub fn fit(&mut self, setup: &Setup, period: usize) -> Result<()> {
        let states = setup.problem.states().iter().filter(|_| !setup.problem.timeline.periods.is_empty());
        let wanted: Vec<_> = states.map(|&state| setup.cells_of(state, period)).collect();
        self.equations.retain(|equation| wanted.contains(&equation.cells));
        self.holds.clear();
        for cells in wanted {
            let known = self.equations.iter().position(|equation| equation.cells == cells);
            if known.is_none() {
                self.equations.push(Equation::new(setup, cells)?);
            }
            let equation = known.unwrap_or(self.equations.len() - 1);
            let space = &self.equations[equation].operator.space;
            let varies = setup.plan.motion.shear != 0.0 && setup.problem.has_free_boundary();
            let constraints = Constraints::new(space, if varies { space.strips() } else { 1 })?;
            self.holds.push(Hold { equation, constraints, obstacle: None });
        }
        Ok(())
    }

    pub fn equation_of(&self, state: State) -> &Equation<L> {
        &self.equations[self.holds[state.0].equation]
    }

    /// Gives the operators and the obstacles their numbers, for the step that the surface has just taken.
    pub fn prepare(&mut self, surface: &Surface) -> SplitStep {
        let step = surface.last.expect("the surface has moved on");
        for Equation { operator, leverage, .. } in &mut self.equations {
            operator.set_coefficients(surface.coefficients_taken());
            if let (Some(leverage), Some(table)) = (leverage, &surface.problem().market.leverage) {
                operator.set_leverage(leverage.for_step(table, &step));
            }
            operator.factor(step.implicit);
        }
        for (k, Hold { equation, constraints, obstacle: held }) in self.holds.iter_mut().enumerate() {
            let obstacle = surface.period().allows_exercise(State(k)).then(|| Obstacle::new(surface));
            match obstacle {
                _ if std::mem::replace(held, obstacle) == obstacle => {}
                None => constraints.remove_obstacle(),
                Some(obstacle) => {
                    constraints.most_multiplier = obstacle.most_multiplier;
                    let (spots, out) = (&self.equations[*equation].spots, &mut constraints.obstacle[..]);
                    dispatch(surface.setup.arch, Fill { obstacle, spots, out });
                }
            }
        }
        SplitStep { step, coupling: surface.setup.plan.stability.coupling }
    }

    /// Sets a state's boundary values. `solution` gives that of each earlier state, after the step.
    pub fn set_boundaries<'a>(&mut self, surface: &Surface, state: State, solution: impl Fn(State) -> &'a [L]) {
        let (earlier, [Hold { equation, constraints, .. }, ..]) = self.holds.split_at_mut(state.0) else { return };
        let Equation { operator, spots, .. } = &self.equations[*equation];
        for end in [LOW, HIGH] {
            let (y, values) = (operator.space.x.ends()[end], constraints.boundary_values.iter_mut());
            match Boundary::new(surface, state, y, end) {
                Boundary::State(other) => {
                    let space = &self.equations[earlier[other.0].equation].operator.space;
                    values
                        .zip(space.along_variance(solution(other), y))
                        .for_each(|(to, from)| to[end] = L::rounded(from));
                }
                Boundary::Holding(holding) => {
                    values.zip(&spots.by_strip).for_each(|(to, factors)| to[end] = holding.values(factors));
                }
            }
        }
    }

    /// Brings each state's scheme to the time that the surface has reached. It allocates nothing.
    pub fn step(
        &mut self,
        surface: &Surface,
        schemes: &mut [impl BorrowMut<SplitBdf2<L>>],
        mut tape: Option<&mut Vec<Lanes>>,
    ) {
        let step = self.prepare(surface);
        for k in 0..schemes.len() {
            self.set_boundaries(surface, State(k), |other| schemes[other.0].borrow().solution());
            let Hold { equation, constraints, .. } = &self.holds[k];
            let operator = &self.equations[*equation].operator;
            schemes[k].borrow_mut().step(&step, operator, constraints, &mut self.work, tape.as_deref_mut());
        }
    }
}
