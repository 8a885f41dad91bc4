//! Solvers: their stages, and what can be asked of them.

use std::ffi::c_char;

use super::constants::{QUANTITIES, decode};
use super::contract::hestondg_contract;
use super::guard::guard;
use super::handles::{self, Handle};
use super::mesh::hestondg_mesh;
use super::model::hestondg_model;
use super::pointers::{Output, array, points, text};
use super::price::request;
use super::settings::hestondg_settings;
use super::status::{Failure, Fallible, HESTONDG_NOT_CONVERGED, hestondg_status, verdict};
use crate::support::limits::POINTS;
use crate::{Error, Parameter, Solver, pricing};

/// A contract's price over a mesh. Many threads may query one solver at once, but only one may advance it.
pub struct hestondg_solver;

impl Handle for hestondg_solver {
    type Object = Solver;
    const KIND: &'static str = "solver";
}

/// Does the work of `hestondg_price`, and keeps the finished solver for Greeks and other queries.
///
/// The solver is also delivered, and must be freed, on `HESTONDG_NOT_CONVERGED`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solve(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    out: *mut *mut hestondg_solver,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        // SAFETY: the host gives a place for one handle, and arrays of `n`.
        let (out, points) = unsafe { (Output::single("out", out)?, points(n, spot, variance)?) };
        let (solver, shortfall) = pricing::solve(&model, &contract, &settings, &points)?.into_parts();
        out.fill([handles::insert(solver)]);
        verdict(shortfall)
    })
}

/// Makes a solver on one mesh, with no error control. Assemble and step it, or run it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_new(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    mesh: *const hestondg_mesh,
    settings: *const hestondg_settings,
    out: *mut *mut hestondg_solver,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        let mesh = handles::get("mesh", mesh)?;
        // SAFETY: the host gives a place for one handle.
        let out = unsafe { Output::single("out", out) }?;
        out.fill([handles::insert(Solver::new(&model, &contract, &mesh, &settings)?)]);
        Ok(())
    })
}

/// Runs a stage. Stages promise no answer, so one whose iteration fails can say NOT_CONVERGED.
fn stage<R>(solver: *mut hestondg_solver, work: impl FnOnce(&mut Solver) -> crate::Result<R>) -> Fallible<R> {
    handles::exclusive("solver", solver, |solver| Ok(work(solver)))?.map_err(|error| match error {
        Error::NotConverged(reason) => Failure::new(HESTONDG_NOT_CONVERGED, reason),
        other => other.into(),
    })
}

/// Builds the operators and the values at maturity. A second call gives `HESTONDG_WRONG_STATE`.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_solver_assemble(solver: *mut hestondg_solver) -> hestondg_status {
    guard(|| stage(solver, Solver::assemble))
}

/// Takes one time step of an assembled solver, early exercise included.
///
/// `tau`, which may be NULL, receives the time to maturity reached. It equals the maturity after the last step, and
/// a further call gives `HESTONDG_WRONG_STATE`. `HESTONDG_NOT_CONVERGED` means that the step failed, and was not taken.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_step(solver: *mut hestondg_solver, tau: *mut f64) -> hestondg_status {
    guard(|| {
        // SAFETY: the host gives a place for one number.
        let tau = unsafe { Output::optional("tau", tau, 1, 1) }?;
        tau.fill([stage(solver, Solver::step)?]);
        Ok(())
    })
}

/// Assembles if need be, then takes the remaining steps. It stops at a step that fails, and keeps those before.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_solver_run(solver: *mut hestondg_solver) -> hestondg_status {
    guard(|| stage(solver, Solver::run))
}

/// The price or a Greek, named by a quantity constant, at `n` points and at the time that the solver has reached.
///
/// A point outside the solver's mesh is refused, never extrapolated.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_query(
    solver: *const hestondg_solver,
    quantity: i32,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (solver, quantity) = (handles::get("solver", solver)?, decode("quantity", quantity, QUANTITIES)?);
        // SAFETY: the host gives arrays of `n`.
        let (out, points) = unsafe { (Output::array("out", out, n, POINTS)?, points(n, spot, variance)?) };
        out.fill(solver.query(quantity, &points)?);
        Ok(())
    })
}

/// What `hestondg_solver_query` gives, with an estimate of each error in the same units.
///
/// The solver must come from `hestondg_solve`, or from repricing one that did.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_estimate(
    solver: *const hestondg_solver,
    quantity: i32,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    value: *mut f64,
    error_estimate: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (solver, quantity) = (handles::get("solver", solver)?, decode("quantity", quantity, QUANTITIES)?);
        // SAFETY: the host gives arrays of `n`.
        let (value, error_estimate, points) = unsafe {
            (
                Output::array("value", value, n, POINTS)?,
                Output::array("error_estimate", error_estimate, n, POINTS)?,
                points(n, spot, variance)?,
            )
        };
        let estimates = solver.estimate(quantity, &points)?;
        value.fill(estimates.iter().map(|estimate| estimate.value));
        error_estimate.fill(estimates.iter().map(|estimate| estimate.error_estimate));
        Ok(())
    })
}

/// The error estimates of the prices at the `n` points that were given to `hestondg_solve`, in price units.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_error_estimate(
    solver: *const hestondg_solver,
    n: usize,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives an array of `n`.
        let out = unsafe { Output::array("out", out, n, POINTS) }?;
        match solver.quotes() {
            quotes if quotes.len() == n => out.fill(quotes.iter().map(|quote| quote.error_estimate)),
            [] => Err(Error::WrongState(
                "solver has no error estimates: only hestondg_solve, and repricing its solver, make them".into(),
            ))?,
            quotes => Err(Error::invalid("n", n, &format!("{}, as given to hestondg_solve", quotes.len())))?,
        }
        Ok(())
    })
}

/// Reads a counter, such as "unknowns", "cells", "time_steps" or "lcp_iterations" (both in total so far).
///
/// An unknown name is refused with a list of the known ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_stat(
    solver: *const hestondg_solver,
    name: *const c_char,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives a place for one number, and a string.
        let (out, name) = unsafe { (Output::single("out", out)?, text("name", name)?) };
        out.fill([solver.stat(&name)?]);
        Ok(())
    })
}

/// A finished solver's derivative of the price in "rd", "rf", "kappa", "theta", "sigma" or "rho", at `n` points.
///
/// A curve moves in parallel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_sensitivity(
    solver: *const hestondg_solver,
    parameter: *const c_char,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    out: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives a string, and arrays of `n`.
        let (out, parameter, points) = unsafe {
            (Output::array("out", out, n, POINTS)?, text("parameter", parameter)?, points(n, spot, variance)?)
        };
        out.fill(solver.sensitivity(Parameter::named("parameter", &parameter)?, &points)?);
        Ok(())
    })
}

/// Solves another model on a finished solver's own mesh and steps, and delivers a new finished solver.
///
/// Differences between the two then hold no mesh noise, which suits bumps and scenarios.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_reprice(
    solver: *const hestondg_solver,
    model: *const hestondg_model,
    out: *mut *mut hestondg_solver,
) -> hestondg_status {
    guard(|| {
        let (solver, model) = (handles::get("solver", solver)?, handles::get("model", model)?);
        // SAFETY: the host gives a place for one handle.
        let out = unsafe { Output::single("out", out) }?;
        out.fill([handles::insert(solver.reprice(&model)?)]);
        Ok(())
    })
}

/// The spots at which to exercise early, at each of `n` pairs (`time[i]`, `variance[i]`), from a finished solver.
///
/// Exercise when `lower[i] <= spot <= upper[i]`. An unbounded side is 0 or INFINITY. Both are 0 where no spot calls
/// for exercise.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_solver_exercise_boundary(
    solver: *const hestondg_solver,
    n: usize,
    time: *const f64,
    variance: *const f64,
    lower: *mut f64,
    upper: *mut f64,
) -> hestondg_status {
    guard(|| {
        let solver = handles::get("solver", solver)?;
        // SAFETY: the host gives arrays of `n`.
        let (lower, upper, time, variance) = unsafe {
            let (lower, upper) = (Output::array("lower", lower, n, POINTS)?, Output::array("upper", upper, n, POINTS)?);
            (lower, upper, array("time", time, n, POINTS)?, array("variance", variance, n, POINTS)?)
        };
        let boundary = solver.exercise_boundary(&time, &variance)?;
        lower.fill(boundary.iter().map(|region| region.map_or(0.0, |[lower, _]| lower)));
        upper.fill(boundary.iter().map(|region| region.map_or(0.0, |[_, upper]| upper)));
        Ok(())
    })
}

/// Frees a solver. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_solver_free(solver: *mut hestondg_solver) -> hestondg_status {
    guard(|| handles::remove("solver", solver))
}
