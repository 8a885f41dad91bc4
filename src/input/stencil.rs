//! A derivative in one of the model's parameters, as a finite difference between models.

use crate::{Model, Parameter};

/// A bump, as a share of its parameter's scale. Less cuts the truncation error; more averages over the small kinks
/// that nodes leave as the exercise boundary passes them.
const BUMP: f64 = 2e-3;

/// A difference of second order: central, or one-sided at the end of the parameter's range.
pub(crate) struct Stencil {
    /// Models, with the weights at which their prices add up to the derivative.
    pub terms: Vec<(f64, Model)>,
}

impl Stencil {
    pub fn new(model: &Model, parameter: Parameter, maturity: f64) -> Self {
        let (values, bump) = (model.values_until(parameter, maturity), BUMP * model.scale_of(parameter, maturity));
        let fits = |shift: f64| values.iter().all(|value| parameter.check("", value + shift).is_ok());
        let shifts_and_weights: &[(f64, f64)] = match (fits(-bump), fits(bump)) {
            (false, true) => &[(1.0, 2.0), (0.0, -1.5), (2.0, -0.5)],
            (true, false) => &[(-1.0, -2.0), (0.0, 1.5), (-2.0, 0.5)],
            _ => &[(1.0, 0.5), (-1.0, -0.5)],
        };
        let term = |(shift, weight): &(f64, f64)| (weight / bump, model.shifted(parameter, shift * bump));
        Self { terms: shifts_and_weights.iter().map(term).collect() }
    }
}

impl Model {
    /// A change in a parameter over which a price bends noticeably.
    pub(crate) fn scale_of(&self, parameter: Parameter, maturity: f64) -> f64 {
        let size = self.values_until(parameter, maturity).iter().fold(0.0, |size, value| value.abs().max(size));
        match parameter {
            Parameter::Rd | Parameter::Rf => 0.05 / maturity.max(1.0),
            Parameter::Kappa => size.max(0.1),
            Parameter::Theta => size.max(1e-3),
            Parameter::Sigma => size.max(0.05),
            Parameter::Rho => 1.0,
        }
    }
}
