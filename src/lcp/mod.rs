//! Solvers of the linear complementarity problem: B u >= rhs and u >= obstacle, with equality in one of the two
//! in every row.

mod active_set;
mod host;
mod preconditioned;
mod psor;
#[cfg(test)]
mod tests;

pub use host::{LcpProblem, LcpSolution, solve_lcp};

use crate::input::LcpMethod;
use crate::linalg::sparse::Csr;
use crate::support::Budget;
use crate::{Error, Outcome, Result, Settings};

/// The default `lcp_tolerance`. Errors add up over the steps, so it is far below the usual tolerance on a price.
const TOLERANCE: f64 = 1e-9;

/// A method that is prepared for one matrix, and solves for any number of right-hand sides.
pub(crate) trait LcpSolver: Send + Sync {
    /// Turns the guess in `u` into the solution, or the last iterate, and counts the iterations.
    fn solve(&mut self, rhs: &[f64], obstacle: &[f64], u: &mut [f64], budget: &Budget) -> Result<Outcome<usize>>;
}

/// Refuses a size that `method` cannot take, before anything is built.
pub(crate) fn admit(method: LcpMethod, unknowns: usize, budget: &Budget) -> Result<()> {
    preconditioned::Placement::of(method).map_or(Ok(()), |placement| placement.admit(unknowns, budget))
}

/// Prepares `method` for `matrix`.
pub(crate) fn prepare(
    method: LcpMethod,
    matrix: Csr,
    settings: &Settings,
    budget: &Budget,
) -> Result<Box<dyn LcpSolver>> {
    let tolerance = settings.lcp_tolerance.unwrap_or(TOLERANCE);
    if let Some(placement) = preconditioned::Placement::of(method) {
        return Ok(Box::new(preconditioned::Preconditioned::new(placement, &matrix, tolerance, settings, budget)?));
    }
    match method {
        LcpMethod::ActiveSet => Ok(Box::new(active_set::ActiveSet::new(matrix, tolerance, settings)?)),
        LcpMethod::Psor => {
            let units = vec![1.0; matrix.size()];
            Ok(Box::new(psor::Psor::new(matrix, units, tolerance, settings, budget)?))
        }
        _ => {
            let allowed = "active_set or a psor method here, since splitting needs a sequence of time steps";
            Err(Error::invalid("lcp", "splitting", allowed))
        }
    }
}
