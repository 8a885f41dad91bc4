//! Prices in closed form or by quadrature. Nothing here knows of the discretisation.

mod black;
mod forward;
mod fourier;
mod zero_variance;

pub use black::implied_volatility;
pub use fourier::price_fourier;
pub(crate) use fourier::{Approximation, Wanted, price_strip};
pub(crate) use zero_variance::value_without_variance;
