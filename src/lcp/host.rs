//! A host's own complementarity problem, checked before it is solved.

use crate::input::LcpMethod;
use crate::linalg::sparse::{Csr, ENTRY_BYTES, SparseMatrix};
use crate::support::{check, limits};
use crate::{Error, Outcome, Result, Settings};

/// The vectors of the problem's length that a solver keeps, as a bound for the memory limit.
const VECTORS: f64 = 16.0;

/// B u >= `rhs` and u >= `obstacle`, with equality in one of the two in each row.
#[derive(Clone, Copy, Debug)]
pub struct LcpProblem<'a> {
    /// B. A row may list its columns in any order, each once, and its diagonal entry must be positive.
    pub matrix: SparseMatrix<'a>,
    /// The right-hand side.
    pub rhs: &'a [f64],
    /// The least value of each unknown.
    pub obstacle: &'a [f64],
    /// Where the iteration starts.
    pub guess: &'a [f64],
}

/// What [`solve_lcp`] found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LcpSolution {
    /// The solution, or the last iterate, or the guess if the iteration diverged.
    pub u: Vec<f64>,
    /// The iterations taken.
    pub iterations: usize,
}

/// Solves a complementarity problem by the method that the settings name, which is the active-set method by default.
pub fn solve_lcp(problem: &LcpProblem, settings: &Settings) -> Result<Outcome<LcpSolution>> {
    let SparseMatrix { row_start, column, value } = problem.matrix;
    check::count("n", problem.rhs.len(), limits::SPARSE_UNKNOWNS)?;
    check::same_length("row_start", row_start.len(), "rhs and one more", problem.rhs.len() + 1)?;
    let entries = Csr::check_row_start(row_start)?;
    check::same_length("column", column.len(), "the entries that row_start counts", entries)?;
    check::same_length("value", value.len(), "column", entries)?;
    check::same_length("obstacle", problem.obstacle.len(), "rhs", problem.rhs.len())?;
    check::same_length("guess", problem.guess.len(), "rhs", problem.rhs.len())?;
    let (budget, n) = (settings.budget(), problem.rhs.len());
    let method = settings.lcp.unwrap_or(LcpMethod::ActiveSet);
    super::admit(method, n, &budget)?;
    budget.admit("the matrix", 2.0 * ENTRY_BYTES * entries as f64 + 8.0 * VECTORS * n as f64)?;
    let matrix = Csr::from_host(row_start, column, value)?;
    for (i, diagonal) in matrix.diagonal().into_iter().enumerate() {
        check::positive(format_args!("the diagonal entry of row {i}"), diagonal)?;
    }
    for (name, values) in [("rhs", problem.rhs), ("obstacle", problem.obstacle), ("u", problem.guess)] {
        for (i, &value) in values.iter().enumerate() {
            check::finite(format_args!("{name}[{i}]"), value)?;
        }
    }
    if n == 0 {
        return Ok(Outcome::Converged(LcpSolution { u: Vec::new(), iterations: 0 }));
    }
    let mut u = problem.guess.to_vec();
    let solved = super::prepare(method, matrix, settings, &budget)
        .and_then(|mut solver| solver.solve(problem.rhs, problem.obstacle, &mut u, &budget));
    let (iterations, mut shortfall) = match solved {
        Err(Error::NotConverged(reason)) => (0, Some(reason)),
        other => other?.into_parts(),
    };
    if !u.iter().all(|value| value.is_finite()) {
        u.copy_from_slice(problem.guess);
        shortfall.get_or_insert_with(|| "the solution overflows".into());
    }
    Ok(Outcome::new(LcpSolution { u, iterations }, shortfall))
}
