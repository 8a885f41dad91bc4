//! Prices in closed form or by quadrature. Nothing here knows of the engines.

mod black;
mod forward;
mod fourier;
mod zero_variance;

pub(crate) use black::Black;
pub use black::implied_volatility;
pub use fourier::price_fourier;
pub(crate) use fourier::{exposure_of_strip, price_strip};
pub(crate) use zero_variance::value_without_variance;
