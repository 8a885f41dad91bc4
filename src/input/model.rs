//! Heston's model, with piecewise-constant parameters and discrete dividends.

use std::fmt::Display;
use std::sync::Arc;

use super::curve::{Curve, Knots};
use super::{Contract, Leverage};
use crate::Result;
use crate::support::{check, limits};

/// One of the model's six parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Parameter {
    /// The domestic rate, continuously compounded.
    Rd,
    /// The foreign rate or dividend yield, continuously compounded.
    Rf,
    /// The speed of mean reversion.
    Kappa,
    /// The long-run variance.
    Theta,
    /// The volatility of variance.
    Sigma,
    /// The correlation of spot and variance.
    Rho,
}

impl Parameter {
    pub(crate) const NAMED: [(&str, Self); 6] = [
        ("rd", Self::Rd),
        ("rf", Self::Rf),
        ("kappa", Self::Kappa),
        ("theta", Self::Theta),
        ("sigma", Self::Sigma),
        ("rho", Self::Rho),
    ];

    pub(crate) const ALL: [Self; 6] = [Self::Rd, Self::Rf, Self::Kappa, Self::Theta, Self::Sigma, Self::Rho];

    /// Reads the text that the caller gave as `argument`.
    pub(crate) fn named(argument: &str, text: &str) -> Result<Self> {
        check::choice(argument, text, &Self::NAMED)
    }

    pub(crate) fn name(self) -> &'static str {
        Self::NAMED[self as usize].0
    }

    pub(crate) fn check(self, name: impl Display, value: f64) -> Result<f64> {
        match self {
            Self::Rd | Self::Rf => check::finite(name, value),
            Self::Kappa | Self::Theta | Self::Sigma => check::non_negative(name, value),
            Self::Rho => check::between(name, value, -1.0, 1.0),
        }
    }
}

/// The six parameters while none of them changes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Heston {
    pub rd: f64,
    pub rf: f64,
    pub kappa: f64,
    pub theta: f64,
    pub sigma: f64,
    pub rho: f64,
}

/// A dividend as given: at `time` the spot falls to max(S (1 - proportional) - cash, 0).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Payment {
    pub time: f64,
    pub cash: f64,
    pub proportional: f64,
}

/// A market: rates, Heston's parameters and dividends.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    curves: [Curve; 6],
    pub(crate) dividends: Vec<Payment>,
    /// Whether a dividend of zero has a date too, as a derivative in it needs.
    pub(crate) dates_every_dividend: bool,
    pub(crate) leverage: Option<Arc<Leverage>>,
    /// The exchange rate's volatility, and its correlation with the spot.
    pub(super) exchange_rate: Option<[f64; 2]>,
}

impl Model {
    /// A model with constant parameters and no dividends. Feller's condition need not hold.
    pub fn new(rd: f64, rf: f64, kappa: f64, theta: f64, sigma: f64, rho: f64) -> Result<Self> {
        let mut values = [rd, rf, kappa, theta, sigma, rho];
        for (value, (name, parameter)) in values.iter_mut().zip(Parameter::NAMED) {
            *value = parameter.check(name, *value)?;
        }
        let curves = values.map(Curve::flat);
        Ok(Self { curves, dividends: Vec::new(), dates_every_dividend: false, leverage: None, exchange_rate: None })
    }

    /// Makes a parameter piecewise constant: `value[i]` holds up to `until[i]`, and the last one beyond.
    pub fn set_curve(&mut self, parameter: Parameter, until: &[f64], value: &[f64]) -> Result<()> {
        let knots = Knots::new(until)?;
        check::same_length("value", value.len(), "until", until.len())?;
        let checked = |(i, &value)| parameter.check(format_args!("{} value[{i}]", parameter.name()), value);
        let values = value.iter().enumerate().map(checked).collect::<Result<_>>()?;
        self.curves[parameter as usize] = Curve { knots, values };
        Ok(())
    }

    /// Replaces the dividends. At `time[i]` the spot falls to max(S (1 - `proportional[i]`) - `cash[i]`, 0).
    ///
    /// Times may come in any order. Dividends of one date are paid in the order given.
    pub fn set_dividends(&mut self, time: &[f64], cash: Option<&[f64]>, proportional: Option<&[f64]>) -> Result<()> {
        check::count("the number of dividends", time.len(), limits::DATES)?;
        check::same_length("cash", cash.unwrap_or(time).len(), "time", time.len())?;
        check::same_length("proportional", proportional.unwrap_or(time).len(), "time", time.len())?;
        let entry = |amounts: Option<&[f64]>, i: usize| amounts.map_or(0.0, |amounts| amounts[i]);
        let dividend = |i| {
            Ok(Payment {
                time: check::non_negative(format_args!("dividend time[{i}]"), time[i])?,
                cash: check::non_negative(format_args!("cash[{i}]"), entry(cash, i))?,
                proportional: check::between(format_args!("proportional[{i}]"), entry(proportional, i), 0.0, 1.0)?,
            })
        };
        self.dividends = (0..time.len()).map(dividend).collect::<Result<_>>()?;
        Ok(())
    }

    /// Multiplies the volatility by L(t, S), given as a row of values at the `spot`s for each `until`.
    ///
    /// A row holds up to its `until`, and the last one beyond. L is linear between the spots, and flat outside them.
    pub fn set_leverage(&mut self, until: &[f64], spot: &[f64], leverage: &[f64]) -> Result<()> {
        self.leverage = Some(Arc::new(Leverage::new(until, spot, leverage)?));
        Ok(())
    }

    /// Pays in another currency, whose exchange rate has this volatility and this correlation with the spot.
    pub fn set_quanto(&mut self, fx_volatility: f64, correlation: f64) -> Result<()> {
        let volatility = check::non_negative("fx_volatility", fx_volatility)?;
        self.exchange_rate = Some([volatility, check::between("correlation", correlation, -1.0, 1.0)?]);
        Ok(())
    }

    /// A parameter's value at `time`. At the end of a piece of its curve, that is still the piece's.
    pub fn get(&self, parameter: Parameter, time: f64) -> Result<f64> {
        Ok(self.curves[parameter as usize].at(check::non_negative("time", time)?))
    }

    /// The parameters in force just before `time`.
    pub(crate) fn at(&self, time: f64) -> Heston {
        let [rd, rf, kappa, theta, sigma, rho] = self.curves.each_ref().map(|curve| curve.at(time));
        Heston { rd, rf, kappa, theta, sigma, rho }
    }

    /// The times at which some parameter changes, unsorted and perhaps repeated.
    pub(crate) fn changes(&self) -> impl Iterator<Item = f64> {
        self.curves.iter().flat_map(|curve| curve.knots.changes().iter().copied())
    }

    /// The stretches before a `maturity` in which none of some `parameters` passes to its next piece.
    pub(crate) fn stretches(&self, parameters: &[Parameter], maturity: f64) -> Vec<[f64; 2]> {
        let changes = parameters.iter().flat_map(|&parameter| self.curve(parameter).knots.changes());
        let mut times: Vec<f64> = changes.copied().filter(|&time| time < maturity).chain([0.0, maturity]).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        times.windows(2).map(|pair| [pair[0], pair[1]]).collect()
    }

    pub(crate) fn curve(&self, parameter: Parameter) -> &Curve {
        &self.curves[parameter as usize]
    }

    /// The dividends that have a date, each with its index among those given.
    pub(crate) fn dated_dividends(&self) -> impl DoubleEndedIterator<Item = (usize, &Payment)> {
        let has_date =
            |payment: &Payment| self.dates_every_dividend || payment.cash > 0.0 || payment.proportional > 0.0;
        self.dividends.iter().enumerate().filter(move |(_, payment)| has_date(payment))
    }

    pub(crate) fn with_every_dividend_dated(&self) -> Self {
        Self { dates_every_dividend: true, ..self.clone() }
    }

    /// What the spot's drift loses for each unit of its volatility.
    pub(crate) fn quanto(&self) -> f64 {
        self.exchange_rate.map_or(0.0, |[volatility, correlation]| volatility * correlation + 0.0)
    }

    /// This model as it stands at a `time` in a contract's life, which becomes today.
    pub(crate) fn later(&self, time: f64, contract: &Contract) -> Result<Self> {
        let moved = |payment: &Payment| Some(Payment { time: contract.time_left(time, payment.time)?, ..*payment });
        Ok(Self {
            curves: self.curves.each_ref().map(|curve| curve.later(time)),
            dividends: self.dividends.iter().filter_map(moved).collect(),
            leverage: self.leverage.as_ref().map(|table| table.later(time).map(Arc::new)).transpose()?,
            ..*self
        })
    }

    /// The values that a parameter takes before `time`.
    pub(crate) fn values_until(&self, parameter: Parameter, time: f64) -> &[f64] {
        let curve = &self.curves[parameter as usize];
        &curve.values[..=curve.knots.before(time)]
    }

    /// This model for spots that are counted in multiples of `strike`. It must have no leverage.
    pub(crate) fn per_unit_of(&self, strike: f64) -> Self {
        let mut model = self.clone();
        model.dividends.iter_mut().for_each(|dividend| dividend.cash /= strike);
        model
    }

    /// This model with a parameter's curve moved in parallel. The shift is not checked against its range.
    pub(crate) fn shifted(&self, parameter: Parameter, shift: f64) -> Self {
        let mut model = self.clone();
        model.curves[parameter as usize].values.iter_mut().for_each(|value| *value += shift);
        model
    }
}
