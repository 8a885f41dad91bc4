//! One number for each that a model was given, such as a price's derivative in it.

use super::Heston;
use crate::support::try_filled;
use crate::{Estimate, Model, Parameter, Quantity, Result};

/// By kind, in the order of [`Self::KINDS`].
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Buckets([Vec<f64>; 11]);

impl Buckets {
    /// The curves come first, in the order of their parameters.
    pub const KINDS: [Quantity; 11] = [
        Quantity::ByRd,
        Quantity::ByRf,
        Quantity::ByKappa,
        Quantity::ByTheta,
        Quantity::BySigma,
        Quantity::ByRho,
        Quantity::ByDividendCash,
        Quantity::ByDividendProportional,
        Quantity::ByLeverage,
        Quantity::ByRdZeroRate,
        Quantity::ByRfZeroRate,
    ];

    pub fn zeros(model: &Model) -> Result<Self> {
        let mut buckets = Self::default();
        for kind in Self::KINDS {
            let count = match kind {
                Quantity::ByDividendCash | Quantity::ByDividendProportional => model.dividends.len(),
                Quantity::ByLeverage => model.leverage.as_ref().map_or(0, |table| table.values.len()),
                Quantity::ByRdZeroRate => model.curve(Parameter::Rd).values.len(),
                Quantity::ByRfZeroRate => model.curve(Parameter::Rf).values.len(),
                _ => kind.parameter().map_or(0, |parameter| model.curve(parameter).values.len()),
            };
            buckets.0[Self::index(kind)] = try_filled(0.0, count)?;
        }
        Ok(buckets)
    }

    fn index(kind: Quantity) -> usize {
        Self::KINDS.iter().position(|&known| known == kind).expect("the quantity is one by bucket")
    }

    pub fn of(&self, kind: Quantity) -> &[f64] {
        &self.0[Self::index(kind)]
    }

    pub fn of_mut(&mut self, kind: Quantity) -> &mut [f64] {
        &mut self.0[Self::index(kind)]
    }

    /// Combines each number with the same of `other`.
    pub fn zip(&mut self, other: &Self, combine: impl Fn(f64, f64) -> f64) {
        let pairs = self.0.iter_mut().flatten().zip(other.0.iter().flatten());
        pairs.for_each(|(own, &other)| *own = combine(*own, other));
    }

    pub fn add(&mut self, factor: f64, other: &Self) {
        self.zip(other, |own, other| own + factor * other);
    }

    /// Adds to the piece of each curve that holds just before a `time`.
    pub fn add_at(&mut self, model: &Model, time: f64, &Heston { rd, rf, kappa, theta, sigma, rho }: &Heston) {
        for (parameter, amount) in Parameter::ALL.into_iter().zip([rd, rf, kappa, theta, sigma, rho]) {
            self.0[parameter as usize][model.curve(parameter).knots.before(time)] += amount;
        }
    }

    /// Sets the derivatives in the zero rates from those in the forward rates.
    ///
    /// A zero rate raises the integral of the rates to its own time alone. So it raises the piece that ends there, and
    /// lowers the next.
    pub fn derive_zero_rates(&mut self, model: &Model) {
        for (parameter, kind) in [(Parameter::Rd, Quantity::ByRdZeroRate), (Parameter::Rf, Quantity::ByRfZeroRate)] {
            let (until, forward) = (&model.curve(parameter).knots.until, &self.0[parameter as usize]);
            let start = |i: usize| i.checked_sub(1).map_or(0.0, |before| until[before]);
            let of_pillar = |i: usize| {
                let next = forward.get(i + 1).map_or(0.0, |next| next * until[i] / (until[i + 1] - until[i]));
                forward[i] / (1.0 - start(i) / until[i]) - next
            };
            self.0[Self::index(kind)] = (0..until.len()).map(of_pillar).collect();
        }
    }
}

/// The price of some positions, their Greeks and their derivatives by bucket, with estimates of all the errors.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Exposure {
    /// In the order of [`Quantity::GREEKS`].
    pub greeks: [Estimate; 7],
    pub values: Buckets,
    pub errors: Buckets,
}

impl Exposure {
    pub fn zero(model: &Model) -> Result<Self> {
        let greeks = [Estimate { value: 0.0, error_estimate: 0.0 }; 7];
        Ok(Self { greeks, values: Buckets::zeros(model)?, errors: Buckets::zeros(model)? })
    }

    pub fn add_greeks(&mut self, amount: f64, greeks: &[Estimate]) {
        for (sum, estimate) in self.greeks.iter_mut().zip(greeks).filter(|_| amount != 0.0) {
            sum.value += amount * estimate.value;
            sum.error_estimate += amount.abs() * estimate.error_estimate;
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.add_greeks(1.0, &other.greeks);
        self.values.add(1.0, &other.values);
        self.errors.add(1.0, &other.errors);
    }

    /// The derivative in a parameter whose curve moves in parallel.
    pub fn in_parallel(&self, parameter: Parameter) -> Estimate {
        let [value, error_estimate] = [&self.values, &self.errors].map(|all| all.0[parameter as usize].iter().sum());
        Estimate { value, error_estimate }
    }
}
