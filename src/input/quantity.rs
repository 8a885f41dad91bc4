//! What can be asked of a solution.

use super::Parameter;
use crate::{Error, Result};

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
    /// The derivative in rd, whose curve moves in parallel.
    ByRd,
    /// The derivative in rf, whose curve moves in parallel.
    ByRf,
    /// The derivative in kappa, whose curve moves in parallel.
    ByKappa,
    /// The derivative in theta, whose curve moves in parallel.
    ByTheta,
    /// The derivative in sigma, whose curve moves in parallel.
    BySigma,
    /// The derivative in rho, whose curve moves in parallel.
    ByRho,
    /// The derivative in each dividend's cash. Only a [`Risk`](crate::Risk) has this and those below.
    ByDividendCash,
    /// The derivative in each dividend's proportional part.
    ByDividendProportional,
    /// The derivative in each entry of the leverage, row by row.
    ByLeverage,
    /// The derivative in the zero rate to the end of each piece of rd, while the other zero rates stay.
    ByRdZeroRate,
    /// The same for rf.
    ByRfZeroRate,
}

impl Quantity {
    /// The price and the Greeks, which one reading of a solution gives.
    pub(crate) const GREEKS: [Self; 7] =
        [Self::Price, Self::Delta, Self::Gamma, Self::Theta, Self::Vega, Self::Vanna, Self::Volga];

    /// Refuses one that has no meaning but by bucket.
    pub(crate) fn require_single(self) -> Result<Self> {
        match Self::GREEKS.contains(&self) || self.parameter().is_some() {
            true => Ok(self),
            false => Err(Error::invalid(
                "the quantity",
                self,
                "one that is a single number: only a book's risk has this one",
            )),
        }
    }

    /// The model's parameter in which it is a derivative, if any.
    pub(crate) fn parameter(self) -> Option<Parameter> {
        match self {
            Self::ByRd => Some(Parameter::Rd),
            Self::ByRf => Some(Parameter::Rf),
            Self::ByKappa => Some(Parameter::Kappa),
            Self::ByTheta => Some(Parameter::Theta),
            Self::BySigma => Some(Parameter::Sigma),
            Self::ByRho => Some(Parameter::Rho),
            _ => None,
        }
    }
}

/// A quantity and an estimate of its error, in the same units.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub value: f64,
    /// How far it may be from the model's true value.
    pub error_estimate: f64,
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
