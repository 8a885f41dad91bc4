//! A model's numbers by name, as they were given.

use super::model::Payment;
use super::{Leverage, Model, Parameter};
use crate::Result;
use crate::support::{check, try_copy};

#[derive(Clone, Copy)]
enum Array {
    Values(Parameter),
    Until(Parameter),
    Dividends(fn(&Payment) -> f64),
    Leverage(fn(&Leverage) -> &[f64]),
    Quanto,
}

const NAMES: &[(&str, Array)] = &[
    ("rd", Array::Values(Parameter::Rd)),
    ("rd_until", Array::Until(Parameter::Rd)),
    ("rf", Array::Values(Parameter::Rf)),
    ("rf_until", Array::Until(Parameter::Rf)),
    ("kappa", Array::Values(Parameter::Kappa)),
    ("kappa_until", Array::Until(Parameter::Kappa)),
    ("theta", Array::Values(Parameter::Theta)),
    ("theta_until", Array::Until(Parameter::Theta)),
    ("sigma", Array::Values(Parameter::Sigma)),
    ("sigma_until", Array::Until(Parameter::Sigma)),
    ("rho", Array::Values(Parameter::Rho)),
    ("rho_until", Array::Until(Parameter::Rho)),
    ("dividend_time", Array::Dividends(|payment| payment.time)),
    ("dividend_cash", Array::Dividends(|payment| payment.cash)),
    ("dividend_proportional", Array::Dividends(|payment| payment.proportional)),
    ("leverage", Array::Leverage(|table| &table.values)),
    ("leverage_until", Array::Leverage(|table| &table.times.until)),
    ("leverage_spot", Array::Leverage(|table| &table.spots)),
    ("quanto", Array::Quanto),
];

impl Model {
    /// One of its arrays as it was given, so that the setters make the same model again. What is absent is empty.
    ///
    /// The names are "rd" and "rd_until", and likewise for each parameter; "dividend_time", "dividend_cash" and
    /// "dividend_proportional"; "leverage", "leverage_until" and "leverage_spot"; and "quanto", which is the volatility
    /// and the correlation. A constant is a curve of one piece, until 1.
    pub fn export(&self, name: &str) -> Result<Vec<f64>> {
        match check::choice("name", name, NAMES)? {
            Array::Values(parameter) => try_copy(&self.curve(parameter).values),
            Array::Until(parameter) => try_copy(&self.curve(parameter).knots.until),
            Array::Dividends(part) => Ok(self.dividends.iter().map(part).collect()),
            Array::Leverage(part) => try_copy(self.leverage.as_deref().map_or(&[], part)),
            Array::Quanto => Ok(self.exchange_rate.into_iter().flatten().collect()),
        }
    }
}
