//! The requests that users make. Nothing here knows of cells or pointers.

mod adjoint;
mod batch;
mod bumped;
mod chain;
mod exercise;
mod future;
mod implied;
mod ladder;
mod region_search;
mod risk;
mod scenario;
mod solver;

pub(crate) use batch::run_batch;
pub use batch::{Trade, price_batch};
pub use chain::price_chain;
pub use future::price_at;
pub use implied::chain_implied_volatility;
pub(crate) use implied::implied_volatility_of;
pub use ladder::price_strikes;
pub use risk::Risk;
pub use solver::Solver;

use crate::control::{self, Request};
use crate::{Contract, Mesh, Model, Outcome, Point, Quote, Result, Settings};

/// Prices the contract at each point, to the tolerance in `settings`.
pub fn price(model: &Model, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Outcome<Vec<Quote>>> {
    let budget = settings.budget();
    Ok(control::solve(Request::new(model, contract, settings, points)?, &budget)?.map(|answer| answer.quotes))
}

/// Does the work of [`price`], and keeps the finished solver for Greeks and other queries.
pub fn solve(model: &Model, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Outcome<Solver>> {
    let budget = settings.budget();
    let request = Request { for_greeks: true, ..Request::new(model, contract, settings, points)? };
    let outcome = control::solve(request, &budget)?;
    Ok(outcome.map(|answer| Solver::of_answer(model, settings, answer)))
}

/// The library's choice of mesh for a solver in stages that is to price these points.
pub fn first_mesh(model: &Model, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Mesh> {
    control::first_mesh(&Request::for_pilot(model, contract, settings, points)?, &settings.budget())
}

/// Like [`price`] with other tuned numbers. It also gives the work done, in unknowns times steps.
#[cfg(feature = "tuning")]
pub fn price_tuned(
    model: &Model,
    contract: &Contract,
    settings: &Settings,
    points: &[Point],
    tuning: control::Tuning,
) -> Result<Outcome<(Vec<Quote>, f64)>> {
    let request = Request { tuning, ..Request::new(model, contract, settings, points)? };
    Ok(control::solve(request, &settings.budget())?.map(|answer| (answer.quotes, answer.work)))
}
