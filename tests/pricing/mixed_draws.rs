//! Seeded trades that have several features at once, in markets like those fitted to listed chains.

use fastrand::Rng;
use hestondg::{Knock, Parameter, Payoff};

use crate::draws::{self, whole_days};
use crate::trade::{
    Leverage, PARAMETERS, PAYOFFS, STRIKE, Trade, VANILLAS, chance, index_of, log_uniform, pick, row, uniform,
};

const HIGHEST_CORRELATION: f64 = 0.99;

/// A European at a Feller ratio from 0.1 to 0.6. Two in five have |rho| from 0.9 to 0.99.
pub fn european(rng: &mut Rng) -> Trade {
    let payoff = if chance(rng, 0.15) { pick(rng, &PAYOFFS[2..]) } else { pick(rng, &VANILLAS) };
    let (feller, theta) = (uniform(rng, 0.1, 0.6), log_uniform(rng, 0.02, 0.3));
    // Where sigma would pass 3.5, kappa gives way so that the Feller ratio holds.
    let kappa = log_uniform(rng, 1.0, 20.0).min(feller * 3.5 * 3.5 / (2.0 * theta));
    let size = if chance(rng, 0.4) { uniform(rng, 0.9, HIGHEST_CORRELATION) } else { uniform(rng, 0.0, 0.9) };
    let rho = if chance(rng, 0.8) { -size } else { size };
    let (rd, rf) = (uniform(rng, 0.0, 0.07), if rng.bool() { 0.0 } else { uniform(rng, 0.0, 0.05) });
    let market = [rd, rf, kappa, theta, (2.0 * kappa * theta / feller).sqrt(), rho];
    let (variance, maturity) = (theta * log_uniform(rng, 0.15, 2.7), whole_days(log_uniform(rng, 0.05, 3.0)));
    Trade { market, variance, maturity, ..Trade::heston(payoff) }
}

/// Adds each feature of the market that the trade lacks, with its own chance.
pub fn with_any_market(rng: &mut Rng, mut trade: Trade) -> Trade {
    if chance(rng, 0.5) {
        trade.dividends = draws::dividends(rng, trade.maturity);
    }
    if chance(rng, 0.5) && trade.curves.is_empty() {
        trade = with_curves(rng, trade);
    }
    if chance(rng, 0.1) && trade.leverage.is_none() {
        trade = with_leverage(rng, trade, 12);
    }
    if chance(rng, 0.1) { with_quanto(rng, trade) } else { trade }
}

/// Curves of some of the parameters: mostly gentle, but at times sharp.
pub fn with_curves(rng: &mut Rng, mut trade: Trade) -> Trade {
    let (spread, share) = (pick(rng, &[0.15, 0.4, 1.2]), uniform(rng, 0.3, 1.0));
    for (parameter, level) in PARAMETERS.into_iter().zip(trade.market) {
        if !chance(rng, share) {
            continue;
        }
        let mut ends: Vec<f64> = (0..rng.usize(1..=6)).map(|_| trade.maturity * rng.f64()).collect();
        ends.sort_by(f64::total_cmp);
        let piece = |until: f64| {
            let shock = uniform(rng, -spread, spread);
            let value = match parameter {
                Parameter::Rd | Parameter::Rf => level + 0.06 * shock,
                Parameter::Rho => (level + 0.7 * shock).clamp(-HIGHEST_CORRELATION, HIGHEST_CORRELATION),
                Parameter::Sigma => level * (0.5 * shock).exp(),
                _ => level * shock.exp(),
            };
            (until, value)
        };
        trade = trade.curve(parameter, &ends.into_iter().chain([trade.maturity]).map(piece).collect::<Vec<_>>());
    }
    trade
}

/// A step of a round size, as a user would type it. Such sizes are where a solver's thresholds lie too.
pub fn with_round_step(rng: &mut Rng, mut trade: Trade, parameter: Parameter) -> Trade {
    let rounded = |value: f64, unit: f64| (value * unit).round() / unit;
    let level = rounded(trade.market[index_of(parameter)], 100.0);
    let other = match parameter {
        Parameter::Rd | Parameter::Rf => level + pick(rng, &[0.01, 0.01, 0.01, -0.01, 0.005, 0.02, 0.05]),
        Parameter::Rho if rng.bool() => level - level.signum() * pick(rng, &[0.01, 0.05, 0.1]),
        Parameter::Rho => level * pick(rng, &[0.95, 0.9]),
        _ => level * pick(rng, &[0.95, 0.95, 1.05, 1.05, 0.9, 1.1, 0.5, 2.0]),
    };
    let mut values = [level, rounded(other, 1e6)];
    rng.shuffle(&mut values);
    trade.curves.retain(|curve| curve.0 != parameter);
    let when = trade.maturity * pick(rng, &[0.25, 0.5, 0.75]);
    trade.curve(parameter, &[(when, values[0]), (trade.maturity, values[1])])
}

/// Both rates below 0, in the order that gives an American two boundaries.
pub fn with_two_boundaries(rng: &mut Rng, mut trade: Trade) -> Trade {
    let earned = uniform(rng, -0.03, -0.003);
    let given_up = earned - uniform(rng, 0.005, 0.04);
    trade.market[..2].copy_from_slice(&if trade.payoff == Payoff::Put {
        [earned, given_up]
    } else {
        [given_up, earned]
    });
    trade
}

pub fn with_quanto(rng: &mut Rng, trade: Trade) -> Trade {
    Trade { quanto: (uniform(rng, 0.05, 0.25), uniform(rng, -0.8, 0.8)), ..trade }
}

/// A skew with the noise that a calibration by simulation leaves, or with a chequerboard.
pub fn with_leverage(rng: &mut Rng, trade: Trade, most_rows: usize) -> Trade {
    let until = trade.even_dates(log_uniform(rng, 4.0, most_rows as f64 + 1.0) as usize);
    let spots = row(0.5 * STRIKE, 2.0 * STRIKE, pick(rng, &[16, 31, 76]));
    let (skew, size, is_chequered) = (uniform(rng, -0.5, 0.2), log_uniform(rng, 0.02, 0.2), chance(rng, 0.2));
    let value = |cell: usize| {
        let (row, column) = (cell / spots.len(), cell % spots.len());
        let noise = if is_chequered { [0.5, -0.5][(row + column) % 2] } else { uniform(rng, -1.0, 1.0) };
        (spots[column] / STRIKE).powf(skew) * (1.0 + size * noise)
    };
    let values = (0..until.len() * spots.len()).map(value).collect();
    Trade { leverage: Some(Leverage { until, spots, values }), ..trade }
}

/// An American, at times with a late first exercise, or else a Bermudan.
pub fn with_exercise(rng: &mut Rng, trade: Trade) -> Trade {
    match rng.usize(..10) {
        0..2 => trade.bermudan(&trade.even_dates(rng.usize(2..=12))),
        2..4 => Trade { first_exercise: uniform(rng, 0.05, 0.8) * trade.maturity, ..trade.american() },
        _ => trade.american(),
    }
}

/// Barriers that are watched throughout. One in four of the calls and puts can be exercised early.
pub fn with_barriers(rng: &mut Rng, trade: Trade) -> Trade {
    let trade = if chance(rng, 0.25) && VANILLAS.contains(&trade.payoff) { with_exercise(rng, trade) } else { trade };
    let knock = pick(rng, &[Knock::Out, Knock::Out, Knock::In]);
    draws::with_barriers(rng, &trade, knock)
}

/// The same on 4 to 252 dates, no closer than a trading day.
pub fn with_dated_barriers(rng: &mut Rng, trade: Trade) -> Trade {
    let count = pick(rng, &[4, 6, 12, 21, 26, 52, 63, 126, 252]);
    let trade = trade.until(trade.maturity.max(count as f64 / 252.0));
    with_barriers(rng, Trade { barrier_times: trade.even_dates(count), ..trade })
}

#[test]
fn the_markets_break_fellers_condition_and_many_have_a_high_correlation() {
    let markets: Vec<_> = (0..200).map(|seed| european(&mut Rng::with_seed(seed)).market).collect();
    for [_, _, kappa, theta, sigma, _] in &markets {
        assert!((0.099..0.601).contains(&(2.0 * kappa * theta / (sigma * sigma))));
    }
    assert!(markets.iter().filter(|market| market[5].abs() >= 0.9).count() >= 60);
}
