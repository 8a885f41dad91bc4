//! Model, contract and settings, valid by construction. Nothing here knows of the PDE.

mod buckets;
mod contract;
mod curve;
mod export;
mod fit;
mod host_problem;
mod leverage;
mod model;
mod point;
mod quantity;
mod rates;
mod setting_names;
mod settings;
mod stencil;

pub(crate) use buckets::{Buckets, Exposure};
pub(crate) use contract::Watch;
pub use contract::{Contract, Exercise, Knock, Payoff};
pub use fit::FitParameter;
pub(crate) use host_problem::HostProblem;
pub use host_problem::{BoundaryCondition, HostFunction, Side};
pub(crate) use leverage::{Column, Leverage};
pub(crate) use model::{Heston, Payment};
pub use model::{Model, Parameter};
pub use point::Point;
pub use quantity::{Estimate, Quantity, Quote};
pub use rates::RateForm;
pub use settings::{Cells, Form, LcpMethod, Setting, Settings, TimeScheme};
pub(crate) use stencil::Stencil;
