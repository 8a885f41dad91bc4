//! The complementarity solvers, for a host's own matrix.

use super::guard::guard;
use super::pointers::{Output, array};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{hestondg_status, verdict};
use crate::lcp::{LcpProblem, solve_lcp};
use crate::linalg::sparse::{Csr, SparseMatrix};
use crate::support::check;
use crate::support::limits::{MATRIX_ENTRIES, SPARSE_UNKNOWNS};

/// Solves B u >= `rhs` and u >= `obstacle`, with equality in one of the two in each of the `n` rows.
///
/// B is in compressed sparse rows, from zero: `row_start` has `n + 1` entries, and `column` and `value` have
/// `row_start[n]`. A row may list its columns in any order, each once. Its diagonal entry must be positive.
/// `u` holds the first guess on entry. `iterations` may be NULL.
///
/// The setting "lcp" picks the method: "active_set" by default, or "psor". "psor_left", "psor_right" and
/// "psor_two_sided" take at most 10,000 rows and solve a nearby problem, not this one.
/// On `HESTONDG_NOT_CONVERGED`, `u` receives the last iterate, or keeps the guess if the iteration diverged.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_lcp_solve(
    n: usize,
    row_start: *const usize,
    column: *const usize,
    value: *const f64,
    rhs: *const f64,
    obstacle: *const f64,
    settings: *const hestondg_settings,
    u: *mut f64,
    iterations: *mut usize,
) -> hestondg_status {
    guard(|| {
        let (settings, n) = (settings_or_default(settings)?, check::count("n", n, SPARSE_UNKNOWNS)?);
        // SAFETY: the host gives an array of `n`, and a place for one count.
        let (out, count) = unsafe { (Output::array("u", u, n, n)?, Output::optional("iterations", iterations, 1, 1)?) };
        // SAFETY: the host gives `n + 1` offsets.
        let row_start = &unsafe { array("row_start", row_start, n + 1, n + 1) }?;
        let entries = Csr::check_row_start(row_start)?;
        // SAFETY: the host gives as many entries as its offsets promise, and arrays of `n`.
        let problem = unsafe {
            LcpProblem {
                matrix: SparseMatrix {
                    row_start,
                    column: &array("column", column, entries, MATRIX_ENTRIES)?,
                    value: &array("value", value, entries, MATRIX_ENTRIES)?,
                },
                rhs: &array("rhs", rhs, n, n)?,
                obstacle: &array("obstacle", obstacle, n, n)?,
                guess: &array("u", u.cast_const(), n, n)?,
            }
        };
        let (solution, shortfall) = solve_lcp(&problem, &settings)?.into_parts();
        out.fill(solution.u);
        count.fill([solution.iterations]);
        verdict(shortfall)
    })
}
