//! What a calibration may move, and how far.

use crate::support::check;
use crate::{Error, Parameter, Result};

/// One of the five numbers that a calibration finds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FitParameter {
    /// Today's variance.
    V0,
    /// The speed of mean reversion.
    Kappa,
    /// The long-run variance.
    Theta,
    /// The volatility of variance.
    Sigma,
    /// The correlation of spot and variance.
    Rho,
}

impl FitParameter {
    pub(crate) const ALL: [Self; 5] = [Self::V0, Self::Kappa, Self::Theta, Self::Sigma, Self::Rho];

    /// The model's own parameter, which v0 is not.
    pub(crate) fn in_model(self) -> Option<Parameter> {
        match self {
            Self::V0 => None,
            Self::Kappa => Some(Parameter::Kappa),
            Self::Theta => Some(Parameter::Theta),
            Self::Sigma => Some(Parameter::Sigma),
            Self::Rho => Some(Parameter::Rho),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.in_model().map_or("v0", Parameter::name)
    }

    /// Checks the bound whose setting's name ends in `suffix`.
    pub(super) fn check_bound(self, suffix: &str, value: f64) -> Result<f64> {
        let name = format!("{}_{suffix}", self.name());
        match self.in_model() {
            Some(parameter) => parameter.check(name, value),
            None => check::non_negative(name, value),
        }
    }

    /// Wider than any market, but such that the model can still be priced.
    fn default_bounds(self) -> [f64; 2] {
        match self {
            Self::V0 | Self::Theta => [0.0, 25.0],
            Self::Kappa => [0.0, 100.0],
            Self::Sigma => [0.0, 10.0],
            Self::Rho => [-0.999, 0.999],
        }
    }
}

/// What the settings say of one [`FitParameter`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Freedom {
    pub is_fixed: bool,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Freedom {
    /// A default bound gives way to the other one, if that is set.
    pub fn bounds(&self, parameter: FitParameter) -> Result<[f64; 2]> {
        let ([low, high], name) = (parameter.default_bounds(), parameter.name());
        let min = self.min.unwrap_or(low.min(self.max.unwrap_or(low)));
        match self.max.unwrap_or(high.max(min)) {
            max if max < min => {
                Err(Error::invalid(format_args!("{name}_max"), max, &format!("at least {name}_min, which is {min:?}")))
            }
            max => Ok([min, max]),
        }
    }
}
