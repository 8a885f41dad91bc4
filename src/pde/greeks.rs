//! A price with its derivatives in the spot, the variance and time.

use super::{Linear, Parameters};
use crate::Quantity;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Greeks {
    pub price: f64,
    pub delta: f64,
    pub gamma: f64,
    pub theta: f64,
    pub vega: f64,
    pub vanna: f64,
    pub volga: f64,
    /// Whether the option ends here and now, by exercise or at a barrier. Second derivatives jump where that changes.
    pub settled: bool,
    /// What exercise would pay now, or 0.
    pub floor: f64,
}

impl Greeks {
    /// The errors of values of which nothing is known.
    pub const UNKNOWN: Self = {
        let [price, delta, gamma, theta, vega, vanna, volga] = [f64::INFINITY; 7];
        Self { price, delta, gamma, theta, vega, vanna, volga, settled: false, floor: 0.0 }
    };

    /// The price alone.
    pub fn of_price(price: f64) -> Self {
        Self { price, ..Self::default() }
    }

    /// Of a holding that is delivered now, at the spot `s`.
    pub fn delivered(holding: Linear, s: f64) -> Self {
        Self { price: holding.at(s), delta: holding.shares, settled: true, ..Self::default() }
    }

    /// Of a holding that is delivered later, and so grows at the rates.
    pub fn accruing(holding: Linear, s: f64, now: &Parameters) -> Self {
        Self { theta: holding.cost_of_waiting(now.rd, now.rf).at(s), settled: false, ..Self::delivered(holding, s) }
    }

    /// In terms of a spot, for each unit of which this one's moves by `slope`.
    pub fn chained(self, slope: f64) -> Self {
        Self { delta: slope * self.delta, gamma: slope * slope * self.gamma, vanna: slope * self.vanna, ..self }
    }

    /// Combines each quantity with the same of `other`.
    #[inline]
    pub fn zip(self, other: &Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self {
            price: combine(self.price, other.price),
            delta: combine(self.delta, other.delta),
            gamma: combine(self.gamma, other.gamma),
            theta: combine(self.theta, other.theta),
            vega: combine(self.vega, other.vega),
            vanna: combine(self.vanna, other.vanna),
            volga: combine(self.volga, other.volga),
            ..self
        }
    }

    /// These plus `factor` times `other`.
    pub fn plus(self, factor: f64, other: &Self) -> Self {
        self.zip(other, |own, other| own + factor * other)
    }

    pub fn get(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Price => self.price,
            Quantity::Delta => self.delta,
            Quantity::Gamma => self.gamma,
            Quantity::Theta => self.theta,
            Quantity::Vega => self.vega,
            Quantity::Vanna => self.vanna,
            Quantity::Volga => self.volga,
            _ => unreachable!("a sensitivity takes solves of its own"),
        }
    }
}
