//! One trait and its two engines: a solution's state, and the events that act on it. Nothing here knows of tolerances.

mod assembled;
mod method;
mod plan;
mod reports;
mod tensor;

use std::any::Any;

pub(crate) use assembled::AssembledEngine;
pub(crate) use method::Method;
pub(crate) use plan::{Degrees, Plan, Precision, Stability};
pub use reports::{Array, Counters, Matrix, MatrixCounters};
pub(crate) use tensor::{Seed, TensorEngine};

pub(crate) use crate::dg::roughness::CellErrors;
use crate::pde::{Greeks, Problem};
use crate::support::Budget;
use crate::{Error, Model, Point, Quantity, Result};

/// How much of a point's [`Greeks`] to work out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Price,
    Greeks,
}

impl Detail {
    pub fn for_quantity(quantity: Quantity) -> Self {
        if quantity == Quantity::Price { Self::Price } else { Self::Greeks }
    }
}

/// The lowest and the highest x at which exercise is best. They are infinite where the region runs off the mesh.
pub(crate) type Region = [f64; 2];

/// One problem on one plan. Its callers keep the stages in order and check the points.
pub(crate) trait Engine: Any + Send + Sync {
    fn problem(&self) -> &Problem;

    /// Builds the operators and the values at maturity, after `budget` has admitted their memory.
    fn assemble(&mut self, budget: &Budget) -> Result<()>;

    fn is_assembled(&self) -> bool;

    /// Takes one step, early exercise included.
    fn step(&mut self, budget: &Budget) -> Result<()>;

    fn steps_left(&self) -> usize;

    /// The time to maturity reached.
    fn tau(&self) -> f64;

    /// The solution at the time reached, as it is computed. A point outside the mesh is refused.
    fn read(&self, point: Point, detail: Detail) -> Result<Greeks>;

    /// A quantity of such a reading, or of a combination of them, as the host gets it.
    fn quantity(&self, quantity: Quantity, greeks: &Greeks, point: Point) -> Result<f64>;

    /// The errors now of the rectangles of the mesh, by x and then by variance, in the frame's unit.
    fn cell_errors(&self) -> Result<Vec<CellErrors>>;

    /// A fresh engine for another model, with this one's mesh and steps.
    fn with_model(&self, model: &Model) -> Result<Box<dyn Engine>>;

    fn counters(&self) -> Counters;
}

impl dyn Engine {
    /// The engine itself, for what only its kind can do.
    pub fn as_kind<E: Engine>(&self) -> Option<&E> {
        (self as &dyn Any).downcast_ref()
    }

    pub fn as_kind_mut<E: Engine>(&mut self) -> Option<&mut E> {
        (self as &mut dyn Any).downcast_mut()
    }
}

/// The one stepping loop. It assembles if need be, takes the remaining steps, and shows each to `observe`.
pub(crate) fn march(
    engine: &mut dyn Engine,
    budget: &Budget,
    mut observe: impl FnMut(&dyn Engine) -> Result<()>,
) -> Result<()> {
    budget.poll()?;
    if !engine.is_assembled() {
        engine.assemble(budget)?;
    }
    while engine.steps_left() > 0 {
        budget.poll()?;
        engine.step(budget)?;
        observe(engine)?;
    }
    Ok(())
}

pub(crate) fn not_assembled() -> Error {
    Error::WrongState("the solver is not assembled yet: assemble or run it first".into())
}

pub(crate) fn no_variance() -> Error {
    Error::Unsupported(
        "derivatives in the variance, kappa or theta are not supported where the variance is 0 for good".into(),
    )
}
