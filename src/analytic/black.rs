//! Black's implied volatility, by the implied-vol crate.

use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatility};

use super::forward::Forward;
use crate::pde::{Payout, Problem};
use crate::support::check;
use crate::{Contract, Error, Exercise, Model, Payoff, Result};

/// A price this share of the forward or strike under its intrinsic value is there by rounding, and counts as on it.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The volatility at which Black's formula gives `price` for a European call or put.
///
/// The forward and the discount factor come from the model's rates and dividends; its other parameters play no part.
/// A price outside the no-arbitrage bounds is refused, and one on the lower bound gives 0.
pub fn implied_volatility(model: &Model, contract: &Contract, spot: f64, price: f64) -> Result<f64> {
    refuse_all_but_vanillas(contract)?;
    let maturity = check::positive("maturity, for an implied volatility,", contract.maturity)?;
    let spot = check::positive("spot", spot)?;
    let price = check::finite("price", price)?;
    let market = Forward::new(&Problem::new(model, contract));
    let forward = check::positive("the forward, net of dividends,", market.at(spot))?;
    let discount = check::positive("the discount factor", market.log_discount.exp())?;

    let (strike, is_call) = (contract.strike, contract.payoff == Payoff::Call);
    let intrinsic = (Payout::of(contract.payoff).side * (forward - strike)).max(0.0);
    let ceiling = if is_call { forward } else { strike };
    let outside_the_bounds = || {
        let (low, high) = (discount * intrinsic, discount * ceiling);
        Error::invalid("price", price, &format!("at least {low:?} and below {high:?}, the no-arbitrage bounds"))
    };
    let undiscounted = price / discount;
    if price < 0.0 || undiscounted < intrinsic - ROUNDING * ceiling || price >= discount * ceiling {
        return Err(outside_the_bounds());
    }
    if undiscounted <= intrinsic {
        return Ok(0.0);
    }
    let option = ImpliedBlackVolatility::builder().forward(forward).strike(strike).expiry(maturity).is_call(is_call);
    let volatility = option.option_price(undiscounted).build().and_then(|black| black.calculate::<DefaultSpecialFn>());
    volatility.filter(|volatility| volatility.is_finite()).ok_or_else(outside_the_bounds)
}

fn refuse_all_but_vanillas(contract: &Contract) -> Result<()> {
    let feature = if contract.exercise != Exercise::European {
        format!("{:?} exercise", contract.exercise)
    } else if !Payout::of(contract.payoff).is_continuous() {
        "a digital payoff".into()
    } else if contract.barriers.is_some() {
        "barriers".into()
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(format!(
        "a contract with {feature} has no implied volatility: only European calls and puts do"
    )))
}
