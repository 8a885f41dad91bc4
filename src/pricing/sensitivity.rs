//! Derivatives in the model's parameters, as differences between models that are solved on one mesh.

use crate::{Model, Parameter};

/// A bump, as a share of its parameter's scale. Less cuts the truncation error; more averages over the small kinks
/// that nodes leave as the exercise boundary passes them.
const BUMP: f64 = 2e-3;

/// Models, with the weights at which their prices add up to the derivative.
pub(super) fn differences(model: &Model, parameter: Parameter, maturity: f64) -> Vec<(f64, Model)> {
    let values = model.values_until(parameter, maturity);
    let bump = BUMP * scale(parameter, values.iter().fold(0.0, |size, value| value.abs().max(size)), maturity);
    let fits = |shift: f64| values.iter().all(|value| parameter.check("", value + shift).is_ok());
    // Second-order differences as (shift, weight): central, or one-sided at the end of a range.
    let terms: &[(f64, f64)] = match (fits(-bump), fits(bump)) {
        (false, true) => &[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)],
        (true, false) => &[(0.0, 1.5), (-1.0, -2.0), (-2.0, 0.5)],
        _ => &[(-1.0, -0.5), (1.0, 0.5)],
    };
    terms.iter().map(|(shift, weight)| (weight / bump, model.shifted(parameter, shift * bump))).collect()
}

/// A change in a parameter, now of about `size`, over which the price bends noticeably.
fn scale(parameter: Parameter, size: f64, maturity: f64) -> f64 {
    match parameter {
        Parameter::Rd | Parameter::Rf => 0.05 / maturity.max(1.0),
        Parameter::Kappa => size.max(0.1),
        Parameter::Theta => size.max(1e-3),
        Parameter::Sigma => size.max(0.05),
        Parameter::Rho => 1.0,
    }
}
