//! The fit of the quotes' stand-ins, by Fourier prices and their gradients.

use std::array;

use super::least_squares::{Minimum, Squares, minimise};
use super::space::{Five, Space, make_constant};
use super::stages::Stages;
use super::target::Target;
use crate::analytic::price_strip;
use crate::{Error, Estimate, Model, Parameter, Point, Quantity, Result};

/// A Fourier price's error, as a share of the error allowed. Its estimate is cautious, and accuracy is cheap.
const ACCURACY_SHARE: f64 = 1e-3;
/// The range of that error, as a share of the strike.
const ACCURACY: [f64; 2] = [1e-11, 1e-7];
/// The price, and its derivatives in the order of [`Five`].
const WITH_GRADIENT: [Quantity; 6] =
    [Quantity::Price, Quantity::Vega, Quantity::ByKappa, Quantity::ByTheta, Quantity::BySigma, Quantity::ByRho];

pub(super) struct Surrogate<'a> {
    /// In order of maturity.
    pub targets: Vec<Target>,
    space: &'a Space,
    stages: &'a Stages,
    /// The model of the forward: the start's, with no rates or dividends.
    driftless: Model,
    accuracy: f64,
}

impl<'a> Surrogate<'a> {
    pub fn new(start: &Model, mut targets: Vec<Target>, space: &'a Space, stages: &'a Stages) -> Result<Self> {
        let mut driftless = start.clone();
        make_constant(&mut driftless, Parameter::Rd, 0.0)?;
        make_constant(&mut driftless, Parameter::Rf, 0.0)?;
        driftless.set_dividends(&[], None, None)?;
        targets.sort_by(|a, b| a.european.maturity.total_cmp(&b.european.maturity));
        let shares = targets.iter().map(|target| ACCURACY_SHARE * target.allowed / target.european.strike);
        let accuracy = shares.fold(ACCURACY[1], f64::min).max(ACCURACY[0]);
        Ok(Self { targets, space, stages, driftless, accuracy })
    }

    /// The better of the fits from the caller's start and from one that is read off the quotes.
    pub fn first_fit(&self) -> Result<Minimum<5>> {
        let level = |strip: &[Target]| {
            let distance = |target: &&Target| (target.european.forward / target.european.strike).ln().abs();
            strip.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).map(|target| target.volatility.powi(2))
        };
        let [first, last] =
            [self.strips().next(), self.strips().last()].map(|strip| strip.and_then(level).unwrap_or(0.0));
        // Fits to real chains have about this reversion, and a Feller ratio of about a half.
        let read_off = [first, 3.0, last, (12.0 * last).sqrt(), -0.3];
        let fits = [self.fit(self.space.nearest(self.space.start))?, self.fit(self.space.nearest(read_off))?];
        fits.into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost)).ok_or_else(no_fourier_price)
    }

    pub fn fit(&self, from: Five) -> Result<Option<Minimum<5>>> {
        let evaluate = |at: &Five| {
            let (mut squares, slopes) = (Squares::ZERO, Space::slopes(at));
            let is_priced = self.visit(at, |target, unit, found| {
                let gradient = array::from_fn(|i| target.weight * unit * found[i + 1].value * slopes[i]);
                squares.add(target.residual(target.offset + unit * found[0].value), gradient);
            })?;
            Ok(is_priced.then_some(squares))
        };
        // Errors in the prices that are independent move the fit as much as a few of them do.
        let noise = self.targets.iter().map(|target| (target.weight * self.accuracy * target.european.strike).powi(2));
        minimise(evaluate, from, &self.space.bounds, noise.sum::<f64>() / self.targets.len() as f64)
    }

    /// The targets' model prices, as their stand-ins have them.
    pub fn prices(&self, at: &Five) -> Result<Vec<f64>> {
        let mut prices = Vec::with_capacity(self.targets.len());
        let keep = |target: &Target, unit, found: &[Estimate]| prices.push(target.offset + unit * found[0].value);
        if self.visit(at, keep)? { Ok(prices) } else { Err(no_fourier_price()) }
    }

    pub fn cost(&self, prices: &[f64]) -> f64 {
        self.targets.iter().zip(prices).map(|(target, &price)| target.residual(price).powi(2)).sum()
    }

    fn strips(&self) -> impl Iterator<Item = &[Target]> {
        self.targets.chunk_by(|a, b| a.european.maturity == b.european.maturity)
    }

    /// Shows each target its European's price and gradient, and their unit. Stops with false at one with no price.
    fn visit(&self, at: &Five, mut show: impl FnMut(&Target, f64, &[Estimate])) -> Result<bool> {
        let (model, variance) = self.space.apply(&self.driftless, at)?;
        for strip in self.strips() {
            self.stages.poll()?;
            let options: Vec<_> =
                strip.iter().map(|t| (t.european.payoff, t.european.strike / t.european.forward)).collect();
            let (maturity, point) = (strip[0].european.maturity, Point { spot: 1.0, variance });
            for (target, found) in
                strip.iter().zip(price_strip(&model, maturity, point, &options, &WITH_GRADIENT, self.accuracy)?)
            {
                let Some(found) = found else { return Ok(false) };
                show(target, target.ratio * target.european.discount * target.european.forward, &found);
            }
        }
        Ok(true)
    }
}

fn no_fourier_price() -> Error {
    Error::Unsupported("the quotes have no accurate Fourier price under the fixed and bounded parameters".into())
}
