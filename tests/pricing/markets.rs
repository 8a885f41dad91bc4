//! Seeded requests over the whole range that a calibrator might produce.

use fastrand::Rng;
use hestondg::{Exercise, Knock, Parameter, Payoff};

use crate::draws::Draw;
use crate::trade::{NONE, STRIKE, Trade, VANILLAS, chance, log_uniform, pick, uniform};

/// Mean reversion from 1e-6, Feller's condition failing by up to 100 where there is any, sigma from 0 to 3, rho up to
/// and at either end, carry up to 30%, variance from 0 to 3, an hour to 30 years, and three spots out to the wings.
pub fn wild(rng: &mut Rng, payoffs: &[Payoff], exercise: Exercise) -> Draw {
    let payoff = pick(rng, payoffs);
    let variance = if chance(rng, 0.04) { 0.0 } else { log_uniform(rng, 0.002, 3.0) };
    let theta = log_uniform(rng, 0.002, 1.0);
    let kappa = if chance(rng, 0.1) { log_uniform(rng, 1e-6, 0.1) } else { log_uniform(rng, 0.1, 12.0) };
    let sigma = match rng.f64() {
        draw if draw < 0.03 => 0.0,
        draw if draw < 0.6 => log_uniform(rng, 0.02, 3.0),
        _ => uniform(rng, 0.0, 3.0),
    };
    let sigma = if kappa < 0.1 { sigma } else { sigma.min((200.0 * kappa * theta).sqrt()) };
    let rho = uniform(rng, -1.0, 1.0);
    let rho = if chance(rng, 0.06) { rho.signum() } else { rho };
    let shortest = if rng.bool() { 1e-4 } else { 0.1 };
    let maturity = log_uniform(rng, shortest, 30.0);
    let mut rates = [uniform(rng, -0.02, 0.08), uniform(rng, -0.02, 0.08)];
    if chance(rng, 0.2) {
        rates = [uniform(rng, 0.0, 0.3), 0.0];
        rng.shuffle(&mut rates);
    }
    let market = [rates[0], rates[1], kappa, theta, sigma, rho];
    let trade = Trade { market, variance, maturity, exercise, ..Trade::heston(payoff) };
    let centre = if rng.bool() { ((rates[1] - rates[0]) * maturity).clamp(-4.0, 4.0) } else { 0.0 };
    let wing = if chance(rng, 0.2) { 15.0 } else { 3.5 };
    let spot =
        |reach: f64| STRIKE * (centre + (trade.deviation() * uniform(rng, -reach, reach)).clamp(-4.0, 4.0)).exp();
    let spots = [0.5, 1.7, wing].map(spot).to_vec();
    (trade, spots)
}

/// A wild call or put with some of barriers, dividends, exercise dates and a curve of rates.
pub fn exotic(rng: &mut Rng) -> Draw {
    let exercise = pick(rng, &[Exercise::European, Exercise::American, Exercise::Bermudan]);
    let (mut trade, spots) = wild(rng, &VANILLAS, exercise);
    let (maturity, deviation) = (trade.maturity, trade.deviation().min(1.0));
    let times = |rng: &mut Rng, most: usize| {
        let mut times: Vec<f64> = (0..rng.usize(1..=most)).map(|_| maturity * rng.f64()).collect();
        times.sort_by(f64::total_cmp);
        times
    };
    if exercise == Exercise::Bermudan {
        trade.dates = times(rng, 12);
    }
    if exercise == Exercise::European || rng.bool() {
        let knock = if exercise == Exercise::European && rng.bool() { Knock::In } else { Knock::Out };
        let [lower, upper] = [-1.0, 1.0].map(|side| STRIKE * (side * deviation * uniform(rng, 0.2, 2.0)).exp());
        let (lower, upper) = pick(rng, &[(lower, NONE), (0.0, upper), (lower, upper)]);
        trade = trade.knock(knock, lower, upper, if rng.bool() { 0.0 } else { 0.2 * STRIKE * deviation * rng.f64() });
    }
    if chance(rng, 0.4) {
        trade.dividends =
            times(rng, 4).iter().map(|&time| (time, 0.15 * STRIKE * deviation * rng.f64(), 0.0)).collect();
    }
    if chance(rng, 0.25) {
        let pieces: Vec<_> = times(rng, 4).iter().map(|&until| (until, uniform(rng, -0.02, 0.1))).collect();
        trade = trade.curve(Parameter::Rd, &pieces);
    }
    (trade, spots)
}
