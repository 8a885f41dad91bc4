//! A host's own problem on a staged solver: its callbacks, adaptivity and exports.

use std::ffi::{c_char, c_void};

use super::constants::decode;
use super::guard::guard;
use super::handles;
use super::pointers::{Output, text};
use super::settings::UserData;
use super::solver::hestondg_solver;
use super::status::{hestondg_status, verdict};
use crate::input::{BoundaryCondition, HostFunction, Side};
use crate::support::check;
use crate::support::float_env::call_host;
use crate::{Array, Error, Matrix, Result};

/// Side: the mesh's lowest variance.
pub const HESTONDG_LOW_VARIANCE: i32 = 601;
/// Side: the mesh's highest variance.
pub const HESTONDG_HIGH_VARIANCE: i32 = 602;
/// Side: the mesh's lowest spot.
pub const HESTONDG_LOW_SPOT: i32 = 603;
/// Side: the mesh's highest spot.
pub const HESTONDG_HIGH_SPOT: i32 = 604;

/// Condition: the price is given.
pub const HESTONDG_DIRICHLET: i32 = 701;
/// Condition: the outward diffusive flux A grad u . n is given.
pub const HESTONDG_NEUMANN: i32 = 702;
/// Condition: nothing is imposed, which suits a side through which the solution only flows out.
pub const HESTONDG_OUTFLOW: i32 = 703;

const SIDES: &[(i32, &str, Side)] = &[
    (HESTONDG_LOW_VARIANCE, "LOW_VARIANCE", Side::LowVariance),
    (HESTONDG_HIGH_VARIANCE, "HIGH_VARIANCE", Side::HighVariance),
    (HESTONDG_LOW_SPOT, "LOW_SPOT", Side::LowSpot),
    (HESTONDG_HIGH_SPOT, "HIGH_SPOT", Side::HighSpot),
];
type Imposing = fn(Option<HostFunction>) -> BoundaryCondition;
const CONDITIONS: &[(i32, &str, Imposing)] = &[
    (HESTONDG_DIRICHLET, "DIRICHLET", BoundaryCondition::Dirichlet),
    (HESTONDG_NEUMANN, "NEUMANN", BoundaryCondition::Neumann),
    (HESTONDG_OUTFLOW, "OUTFLOW", |_| BoundaryCondition::Outflow),
];
const ARRAYS: &[(&str, Array)] = &[
    ("corner_variance", Array::CornerVariance),
    ("corner_x", Array::CornerX),
    ("node_variance", Array::NodeVariance),
    ("node_x", Array::NodeX),
    ("solution", Array::Solution),
    ("indicator", Array::Indicator),
];
const MATRICES: &[(&str, Matrix)] = &[("mass", Matrix::Mass), ("stiffness", Matrix::Stiffness)];

/// Writes to `out[i]` a function's value, in price units, at the time to maturity `tau`, at `variance[i]` and at
/// `x[i]` = log(spot / strike), for each `i` below `n`. Returns 0 to go on, and anything else to cancel.
///
/// It runs on the thread that called the library, and must not throw or `longjmp`. Its `user_data` must stay valid
/// while the solver, or one repriced from it, is used.
pub type hestondg_function = Option<
    unsafe extern "C" fn(
        tau: f64,
        n: usize,
        variance: *const f64,
        x: *const f64,
        out: *mut f64,
        user_data: *mut c_void,
    ) -> i32,
>;

fn wrap(function: hestondg_function, user_data: *mut c_void) -> Option<HostFunction> {
    let (function, user_data) = (function?, UserData(user_data));
    Some(HostFunction::new(move |tau, variance, x, out| {
        let (n, out) = (out.len(), out.as_mut_ptr());
        // SAFETY: the three arrays have `n` entries, and the host keeps its function and `user_data` valid.
        call_host(|| unsafe { function(tau, n, variance.as_ptr(), x.as_ptr(), out, user_data.pointer()) }) == 0
    }))
}

/// Replaces the contract's payoff by `function`, which is called with `tau` = 0. NULL restores it.
///
/// An American may then be exercised for this payoff. Both spot sides need `hestondg_solver_set_boundary` too.
/// Like the other `hestondg_solver_set_` functions, this comes before assembly, and needs a solver on triangles or
/// with a "time_scheme" other than "adi".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_set_payoff(
    solver: *mut hestondg_solver,
    function: hestondg_function,
    user_data: *mut c_void,
) -> hestondg_status {
    guard(|| handles::exclusive("solver", solver, |solver| solver.set_payoff(wrap(function, user_data))))
}

/// Adds a source term to the equation: a payment per year to the holder. NULL removes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_set_source(
    solver: *mut hestondg_solver,
    function: hestondg_function,
    user_data: *mut c_void,
) -> hestondg_status {
    guard(|| handles::exclusive("solver", solver, |solver| solver.set_source(wrap(function, user_data))))
}

/// Imposes a condition, weakly, on one side of the mesh.
///
/// `function` gives the price or the flux, and NULL stands for zero. `HESTONDG_OUTFLOW` takes NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_set_boundary(
    solver: *mut hestondg_solver,
    side: i32,
    condition: i32,
    function: hestondg_function,
    user_data: *mut c_void,
) -> hestondg_status {
    guard(|| {
        handles::exclusive("solver", solver, |solver| {
            let (side, imposing) = (decode("side", side, SIDES)?, decode("condition", condition, CONDITIONS)?);
            if condition == HESTONDG_OUTFLOW && function.is_some() {
                return Err(Error::invalid("function", format_args!("given"), "NULL with HESTONDG_OUTFLOW"));
            }
            solver.set_boundary(side, imposing(wrap(function, user_data)))
        })
    })
}

/// Refines the triangles of a solver that is not assembled yet, where the residual error indicator is largest.
///
/// Each round solves the first `steps` time steps, or all of them if `steps` is 0. Rounds end when the indicator is
/// within `tolerance`, or when the mesh would pass `max_unknowns`. The latter gives `HESTONDG_NOT_CONVERGED`, unless
/// `tolerance` is 0; either way the solver keeps the refined mesh, and `indicator`, which may be NULL, receives its
/// indicator. That measures the error in an energy norm over the whole mesh, and is no bound on a price's error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_adapt(
    solver: *mut hestondg_solver,
    tolerance: f64,
    max_unknowns: usize,
    steps: usize,
    indicator: *mut f64,
) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a place for one number.
        let out = unsafe { Output::optional("indicator", indicator, 1, 1) }?;
        let outcome = handles::exclusive("solver", solver, |solver| solver.adapt(tolerance, max_unknowns, steps))?;
        let (indicator, shortfall) = outcome.into_parts();
        out.fill([indicator]);
        verdict(shortfall)
    })
}

fn expect_length(name: &str, given: usize, length: usize) -> Result<()> {
    if given == length { Ok(()) } else { Err(Error::invalid(name, given, &format!("{length}, the length exported"))) }
}

/// Copies out an array of an assembled solver on triangles, or with a "time_scheme" other than "adi".
///
/// `n` must be the array's length, which is one of the counters of `hestondg_solver_stat`:
/// "corners" for "corner_variance" and "corner_x", which go anticlockwise round one cell after another;
/// "unknowns" for "node_variance", "node_x" and "solution", the price at each node, also cell after cell;
/// "cells" for "indicator", the residual error indicator of the last step taken.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_export(
    solver: *const hestondg_solver,
    name: *const c_char,
    n: usize,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives a string, and an array of `n`.
        let (out, name) = unsafe { (Output::array("out", out, n, n)?, text("name", name)?) };
        let values = solver.export(check::choice("name", &name, ARRAYS)?)?;
        expect_length("n", n, values.len())?;
        out.fill(values);
        Ok(())
    })
}

/// Copies out the "mass" or "stiffness" matrix of such a solver, in compressed sparse rows from zero.
///
/// `n` must be the counter "unknowns", and `entries` the counter "mass_entries" or "stiffness_entries".
/// `row_start` takes `n + 1` offsets, and `column` and `value` take `entries` each.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_export_matrix(
    solver: *const hestondg_solver,
    name: *const c_char,
    n: usize,
    entries: usize,
    row_start: *mut usize,
    column: *mut usize,
    value: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives a string.
        let matrix = solver.export_matrix(check::choice("name", &unsafe { text("name", name) }?, MATRICES)?)?;
        expect_length("n", n, matrix.row_start.len() - 1)?;
        expect_length("entries", entries, matrix.value.len())?;
        // SAFETY: the host gives arrays of the lengths just checked.
        let (row_start, column, value) = unsafe {
            let row_start = Output::array("row_start", row_start, n + 1, n + 1)?;
            (
                row_start,
                Output::array("column", column, entries, entries)?,
                Output::array("value", value, entries, entries)?,
            )
        };
        row_start.fill(matrix.row_start.iter().copied());
        column.fill(matrix.column.iter().copied());
        value.fill(matrix.value.iter().copied());
        Ok(())
    })
}
