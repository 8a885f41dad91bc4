//! One contract at many strikes.

use crate::control::{self, Request};
use crate::pde::Problem;
use crate::support::{check, limits, require_finite};
use crate::{Contract, Model, Outcome, Point, Quote, Result, Settings};

/// Prices the contract at one point for each of `strikes`, from one solve where it scales with the strike.
pub fn price_strikes(
    model: &Model,
    contract: &Contract,
    settings: &Settings,
    point: Point,
    strikes: &[f64],
) -> Result<Outcome<Vec<Quote>>> {
    check::count("the number of strikes", strikes.len(), limits::POINTS)?;
    Point::check_all(&[point])?;
    for (i, &strike) in strikes.iter().enumerate() {
        check::positive(format_args!("strike[{i}]"), strike)?;
    }
    let budget = settings.budget();
    let struck_at = |strike: f64| Contract { strike, ..contract.clone() };
    let solve = |contract: &Contract, settings: &Settings, points: &[Point]| {
        let (answer, shortfall) =
            control::solve(Request::new(model, contract, settings, points)?, &budget)?.into_parts();
        Ok((answer.quotes, shortfall))
    };
    let scales = Problem::new(model, contract).scales_with_strike();
    let in_strikes: Vec<Point> = strikes.iter().map(|strike| Point { spot: point.spot / strike, ..point }).collect();
    if scales && in_strikes.iter().all(|point| point.spot.is_normal()) {
        let per_strike = settings.for_unit_scale(strikes.iter().map(|&strike| struck_at(strike).scale()));
        let (mut quotes, shortfall) = solve(&struck_at(1.0), &per_strike, &in_strikes)?;
        for (quote, &strike) in quotes.iter_mut().zip(strikes).filter(|_| !contract.payoff.is_digital()) {
            *quote =
                Quote { price: require_finite(strike * quote.price)?, error_estimate: strike * quote.error_estimate };
        }
        return Ok(Outcome::new(quotes, shortfall.map(|reason| format!("per unit of strike, {reason}"))));
    }
    let (mut quotes, mut first_shortfall) = (Vec::new(), None);
    for (i, &strike) in strikes.iter().enumerate() {
        let (quote, shortfall) = solve(&struck_at(strike), settings, &[point])?;
        quotes.extend(quote);
        first_shortfall = first_shortfall.or(shortfall.map(|reason| format!("at strike[{i}], {reason}")));
    }
    Ok(Outcome::new(quotes, first_shortfall))
}
