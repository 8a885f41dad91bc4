//! Option prices under Heston's stochastic volatility model, to a tolerance and with an error estimate.
//!
//! ```
//! use hestondg::{Contract, Exercise, Model, Payoff, Point, Settings};
//!
//! let model = Model::new(0.1, 0.0, 5.0, 0.16, 0.9, 0.1)?;
//! let contract = Contract::new(Payoff::Put, Exercise::American, 10.0, 0.25)?;
//! let point = Point { spot: 10.0, variance: 0.0625 };
//! let quotes = hestondg::price(&model, &contract, &Settings::default(), &[point])?.converged()?;
//! assert!((quotes[0].price - 0.520030).abs() < 1e-4);
//! # Ok::<(), hestondg::Error>(())
//! ```

mod analytic;
mod black_scholes;
mod calibration;
mod control;
mod dg;
mod engine;
mod ffi;
mod input;
mod lcp;
mod linalg;
mod mesh;
mod pde;
mod pricing;
mod support;
mod time;

pub use analytic::{implied_volatility, price_fourier};
pub use calibration::{Calibration, calibrate};
pub use engine::{Array, Counters, Matrix, MatrixCounters};
pub use input::{
    BoundaryCondition, Cells, Contract, Estimate, Exercise, FitParameter, Form, HostFunction, Knock, LcpMethod, Model,
    Parameter, Payoff, Point, Quantity, Quote, RateForm, Setting, Settings, Side, TimeScheme,
};
pub use lcp::{LcpProblem, LcpSolution, solve_lcp};
pub use linalg::sparse::SparseMatrix;
pub use mesh::Mesh;
pub use pricing::{
    Risk, Solver, Trade, chain_implied_volatility, first_mesh, price, price_at, price_batch, price_chain,
    price_strikes, solve,
};
pub use support::{Error, Outcome, Result};

/// What `benches/tune.rs` needs. It is no part of the interface.
#[cfg(feature = "tuning")]
#[doc(hidden)]
pub mod tuning {
    pub use crate::control::Tuning;
    pub use crate::pricing::price_tuned;
}
