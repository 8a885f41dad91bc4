//! Curves of rates, from the forms in which hosts hold them.

use crate::support::{check, limits};
use crate::{Error, Model, Parameter, Result};

/// What the values of a curve of rates are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateForm {
    /// Continuously compounded rates from today to each time.
    ZeroRates,
    /// What 1 at each time is worth today.
    DiscountFactors,
}

impl Model {
    /// Sets the curve of `Rd` or `Rf` from its zero rates or discount factors at ascending times.
    ///
    /// The forward rate is constant between the times, and beyond the last. The first time may be 0.
    pub fn set_rates(&mut self, parameter: Parameter, form: RateForm, time: &[f64], value: &[f64]) -> Result<()> {
        if !matches!(parameter, Parameter::Rd | Parameter::Rf) {
            return Err(Error::invalid("the parameter", parameter.name(), "rd or rf"));
        }
        check::count("the length of the curve", time.len(), limits::DATES)?;
        check::same_length("value", value.len(), "time", time.len())?;
        check::ascending("time", time)?;
        let (mut until, mut forwards, mut earlier) = (Vec::new(), Vec::new(), 0.0);
        for (i, (&time, &value)) in time.iter().zip(value).enumerate() {
            check::non_negative(format_args!("time[{i}]"), time)?;
            let integral = match form {
                RateForm::ZeroRates => time * check::finite(format_args!("zero rate value[{i}]"), value)?,
                RateForm::DiscountFactors => -check::positive(format_args!("discount factor value[{i}]"), value)?.ln(),
            };
            if time > 0.0 {
                let forward = (integral - earlier) / (time - until.last().unwrap_or(&0.0));
                forwards.push(check::finite(format_args!("the forward rate up to time[{i}]"), forward)?);
                until.push(time);
                earlier = integral;
            } else if integral != 0.0 {
                return Err(Error::invalid("discount factor value[0]", value, "1, since its time is 0"));
            }
        }
        if until.is_empty() {
            return Err(Error::invalid("the number of times above 0", 0, "at least 1"));
        }
        self.set_curve(parameter, &until, &forwards)
    }
}
