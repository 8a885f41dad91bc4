//! Corrects the stand-ins by exact prices of the chain, and fits them again, until that gains nothing.

use super::space::{Five, Space};
use super::stages::Stages;
use super::surrogate::Surrogate;
use crate::pricing::price_chain;
use crate::{Contract, Error, Model, Point, Quantity, Result};

/// The most pricings of the chain.
const MOST_ROUNDS: usize = 12;
/// A step is not worth a pricing if it would gain less than this share of the sum of squares,
const LEAST_GAIN: f64 = 1e-3;
/// or move no price by more than this share of the error that it is allowed.
const LEAST_MOVE: f64 = 0.1;
/// The share of the progress bar that is done before the first round. Each round takes half of the rest.
pub(super) const DONE_BEFORE: f64 = 0.1;

/// Parameters, and the targets' prices under them.
pub(super) struct Fit {
    pub at: Five,
    pub prices: Vec<f64>,
    /// Why it is not known to be the best, to the tolerance.
    pub shortfall: Option<String>,
}

pub(super) struct Correction<'a> {
    pub start: &'a Model,
    pub contracts: &'a [&'a Contract],
    pub spot: f64,
    pub space: &'a Space,
    pub stages: &'a Stages,
    pub surrogate: Surrogate<'a>,
}

impl Correction<'_> {
    pub fn run(&mut self) -> Result<Fit> {
        let first = self.surrogate.first_fit()?;
        let mut best = Fit { at: first.at, prices: self.surrogate.prices(&first.at)?, shortfall: None };
        let ending = match self.surrogate.targets.iter().all(|target| target.is_exact) {
            true if first.is_converged => Ok(()),
            true => Err(unsettled()),
            false => self.improve(&mut best),
        };
        match ending {
            Ok(()) => Ok(best),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(error) => Ok(Fit { shortfall: Some(format!("the fit is the best so far: {error}")), ..best }),
        }
    }

    /// Keeps the best fit in `best`, whatever stops it.
    fn improve(&mut self, best: &mut Fit) -> Result<()> {
        let (mut at, mut least_cost) = (best.at, f64::INFINITY);
        for round in 0..MOST_ROUNDS {
            let guessed = self.surrogate.prices(&at)?;
            let fit = self.price(at, guessed.clone(), round)?;
            let cost = self.surrogate.cost(&fit.prices);
            if cost < least_cost {
                for (target, (exact, guessed)) in self.surrogate.targets.iter_mut().zip(fit.prices.iter().zip(guessed))
                {
                    target.offset += exact - guessed;
                }
                (*best, least_cost) = (fit, cost);
                let next = self.surrogate.fit(at)?.ok_or_else(unsettled)?;
                at = next.at;
                if !self.is_worth_pricing(best, &at, LEAST_MOVE)? {
                    return if next.is_converged { Ok(()) } else { Err(unsettled()) };
                }
            } else {
                // The step was too long for the stand-ins, or its gain is lost in the errors of the prices.
                at = std::array::from_fn(|i| at[i].midpoint(best.at[i]));
                if !self.is_worth_pricing(best, &at, 1.0)? {
                    return Ok(());
                }
            }
        }
        Err(Error::NotConverged(format!("it still moved after {MOST_ROUNDS} pricings of the chain")))
    }

    fn is_worth_pricing(&self, best: &Fit, at: &Five, least_move: f64) -> Result<bool> {
        let expected = self.surrogate.prices(at)?;
        let mut moves = self.surrogate.targets.iter().zip(expected.iter().zip(&best.prices));
        Ok(self.surrogate.cost(&expected) < (1.0 - LEAST_GAIN) * self.surrogate.cost(&best.prices)
            && moves.any(|(target, (new, old))| (new - old).abs() > least_move * target.allowed))
    }

    /// Replaces those of the stand-ins' `prices` that are not exact.
    fn price(&self, at: Five, mut prices: Vec<f64>, round: usize) -> Result<Fit> {
        let inexact = || self.surrogate.targets.iter().enumerate().filter(|(_, target)| !target.is_exact);
        let contracts: Vec<&Contract> = inexact().map(|(_, target)| self.contracts[target.index]).collect();
        let done = |round: usize| 1.0 - (1.0 - DONE_BEFORE) * 0.5_f64.powi(round as i32);
        let (settings, (model, variance)) =
            (self.stages.settings(done(round), done(round + 1))?, self.space.apply(self.start, &at)?);
        let results =
            price_chain(&model, &contracts, &settings, Point { spot: self.spot, variance }, &[Quantity::Price])?;
        if results.iter().any(|result| matches!(result, Err(Error::Cancelled))) {
            return Err(Error::Cancelled);
        }
        let mut shortfall = None;
        for ((i, target), result) in inexact().zip(results) {
            let of_quote = |reason: String| format!("quote {}: {reason}", target.index);
            let (estimates, reason) =
                result.map_err(|error| Error::NotConverged(of_quote(error.to_string())))?.into_parts();
            prices[i] = estimates[0].value;
            shortfall = shortfall.or(reason.map(of_quote));
        }
        Ok(Fit { at, prices, shortfall })
    }
}

fn unsettled() -> Error {
    Error::NotConverged("the search for the parameters did not settle".into())
}
