//! The implied volatilities of a chain.

use super::run_batch;
use crate::black_scholes::Inversion;
use crate::support::{check, limits};
use crate::{Contract, Error, Model, Outcome, Result, Settings};

/// The constant volatility at which each call or put, with its own exercise and the model's rates and dividends, is
/// worth its price to within the tolerance.
///
/// A price that no volatility gives, or that a whole range of them gives as at an American's payoff, spoils only its
/// own entry. One that is on its lower bound, or under it by no more than the tolerance, gives 0. Threads, the time
/// limit and a cancel are as in [`price_batch`](crate::price_batch).
pub fn chain_implied_volatility(
    model: &Model,
    contracts: &[&Contract],
    settings: &Settings,
    spot: f64,
    prices: &[f64],
) -> Result<Vec<Result<Outcome<f64>>>> {
    check::count("the number of contracts", contracts.len(), limits::POINTS)?;
    check::same_length("prices", prices.len(), "contracts", contracts.len())?;
    check::positive("spot", spot)?;
    let mut results = vec![Err(Error::Cancelled); contracts.len()];
    let job =
        |i: usize| move |settings: &Settings| implied_volatility_of(model, contracts[i], settings, spot, prices[i]);
    run_batch(settings, contracts.len(), job, |i, result| results[i] = result);
    Ok(results)
}

/// One entry of [`chain_implied_volatility`].
pub(crate) fn implied_volatility_of(
    model: &Model,
    contract: &Contract,
    settings: &Settings,
    spot: f64,
    price: f64,
) -> Result<Outcome<f64>> {
    Inversion::new(model, contract, spot, price, settings.allowed_error(contract.strike))?
        .volatility(&settings.budget())
}
