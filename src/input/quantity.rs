//! What can be asked of a solution.

/// The price, or one of its derivatives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The price V.
    Price,
    /// dV/dS
    Delta,
    /// d2V/dS2
    Gamma,
    /// dV/dt, per year of calendar time.
    Theta,
    /// dV/dv, in the variance.
    Vega,
    /// d2V/dSdv
    Vanna,
    /// d2V/dv2
    Volga,
}

/// A price and an estimate of its error, both in the contract's currency.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quote {
    /// The price.
    pub price: f64,
    /// How far the price may be from the model's true price.
    pub error_estimate: f64,
}
