//! One trait and its two engines: a solution's state, and the events that act on it. Nothing here knows of tolerances.

mod assembled;
mod method;
mod reports;
mod tensor;

pub(crate) use method::{Degrees, Discretisation, Method};
pub use reports::{Array, Counters, Matrix, MatrixCounters};

pub(crate) use crate::dg::tensor::roughness::CellErrors;
use crate::input::HostProblem;
use crate::linalg::sparse::SparseMatrix;
use crate::pde::{Greeks, Problem};
use crate::support::Budget;
use crate::{Error, Model, Outcome, Point, Quantity, Result};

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

/// One problem on one mesh with one sequence of steps. Its callers keep the stages in order and check the points.
pub(crate) trait Engine: Send + Sync {
    fn problem(&self) -> &Problem;

    /// Builds the operators and the values at maturity, after `budget` has admitted their memory.
    fn assemble(&mut self, budget: &Budget) -> Result<()>;

    fn is_assembled(&self) -> bool;

    /// Readies the values at maturity for a reading of theta, which otherwise comes from the last step.
    fn differentiate_in_time(&mut self) {}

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

    /// A copy at the time reached, which can be read and has no steps left.
    fn snapshot(&self) -> Result<Box<dyn Engine>> {
        Err(Error::Unsupported("a snapshot is not supported on assembled matrices".into()))
    }

    /// Where exercise is best at the time reached and this variance.
    fn exercise_region(&self, _variance: f64) -> Result<Option<Region>> {
        Err(Error::Unsupported("the exercise region is not supported on assembled matrices".into()))
    }

    /// Whether a host has replaced a part of the problem.
    fn has_host_problem(&self) -> bool {
        false
    }

    /// The host's own parts of the problem, to be changed before assembly.
    fn host_problem(&mut self) -> Result<&mut HostProblem> {
        Err(needs_matrices("a host's own problem"))
    }

    /// Refines the cells before assembly, and returns the indicator on the mesh that is kept.
    fn adapt(&mut self, _tolerance: f64, _max_unknowns: usize, _steps: usize) -> Result<Outcome<f64>> {
        Err(needs_matrices("adaptivity"))
    }

    fn export(&self, _array: Array) -> Result<Vec<f64>> {
        Err(needs_matrices("an export"))
    }

    fn export_matrix(&self, _matrix: Matrix) -> Result<SparseMatrix<'_>> {
        Err(needs_matrices("an export"))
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

fn needs_matrices(what: &str) -> Error {
    Error::Unsupported(format!(
        "{what} needs assembled matrices: use triangles, or set time_scheme to rannacher, crank_nicolson or \
         backward_euler"
    ))
}
