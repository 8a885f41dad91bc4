//! European barriers and one-touches under Heston with rho = 0 and rd = rf, by an eigenfunction series.
//!
//! The log spot x is then a Brownian motion with drift -1/2, run on the independent clock I = ∫ v dt. A payoff f that
//! is lost at the barriers a and b has the expectation
//!
//! ```text
//! Σ c(k) exp(x / 2) sin(k (x - a)) E[exp(-(k² + 1/4) I / 2)],    k = n π / (b - a),
//! c(k) = 2 / (b - a) ∫ f(y) exp(-y / 2) sin(k (y - a)) dy
//! ```
//!
//! (Lipton, Mathematical Methods for Foreign Exchange, 2001), where the expectation is the bond price of Cox, Ingersoll
//! and Ross. The spot is a martingale, so amounts due on the barriers come in through the linear function that joins
//! them. A missing barrier is put where paths do not reach. With H(t) the amount expected from hits by time t, payment
//! at the hit is worth exp(-r T) H(T) + r ∫ exp(-r t) H(t) dt.

use std::f64::consts::PI;

use hestondg::{Exercise, Knock, Payoff};
use num_complex::Complex64;

use super::numerics::{extremes, gauss_legendre};
use super::{Reference, assert_close, differences, values};
use crate::trade::{NONE, Trade, VANILLAS, zip};

#[derive(Clone, Copy)]
struct Resolution {
    /// Chances and terms under exp(-this) are dropped.
    cutoff: f64,
    time_nodes: usize,
}

const FINE: Resolution = Resolution { cutoff: 22.0, time_nodes: 40 };
const COARSE: Resolution = Resolution { cutoff: 18.0, time_nodes: 28 };

pub fn prices(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    let [rd, rf, _, _, sigma, rho] = trade.market;
    let symmetric = rd == rf && (rho == 0.0 || sigma == 0.0) && trade.curves.is_empty() && trade.dividends.is_empty();
    let continuous = trade.barrier_times.is_empty() && trade.barrier_window.is_none() && trade.first_exercise == 0.0;
    let one_touch =
        trade.exercise == Exercise::American && !VANILLAS.contains(&trade.payoff) && trade.barriers.is_none();
    assert!(symmetric && continuous && (one_touch || trade.exercise == Exercise::European), "no series for {trade:?}");
    let [fine, coarse] = [FINE, COARSE].map(|resolution| prices_at(trade, spots, resolution));
    Reference::rows(&fine, &coarse)
}

fn prices_at(trade: &Trade, spots: &[f64], resolution: Resolution) -> Vec<f64> {
    let ([rate, _, kappa, theta, sigma, _], strike, life) = (trade.market, trade.strike, trade.maturity);
    let clock = Clock { variance: trade.variance, kappa, theta, sigma, time: life, cutoff: resolution.cutoff };
    let (nothing, discount) = (Linear { cash: 0.0, shares: 0.0 }, (-rate * life).exp());
    let [below, above] = match trade.payoff {
        _ if trade.exercise == Exercise::American => [nothing; 2],
        Payoff::Call => [nothing, Linear { cash: -strike, shares: 1.0 }],
        Payoff::Put => [Linear { cash: strike, shares: -1.0 }, nothing],
        Payoff::DigitalCall => [nothing, Linear { cash: 1.0, shares: 0.0 }],
        _ => [Linear { cash: 1.0, shares: 0.0 }, nothing],
    };
    let (knock, lower, upper, rebate) = match trade.payoff {
        _ if trade.exercise == Exercise::European => trade.barriers.unwrap_or((Knock::Out, 0.0, NONE, 0.0)),
        Payoff::DigitalCall => (Knock::Out, 0.0, strike, 1.0),
        _ => (Knock::Out, strike, NONE, 1.0),
    };
    let claim = Claim { strike, below, above, lower, upper, on_hit: rebate };
    if knock == Knock::In {
        // The vanilla, less a knock-out that pays the payoff less the rebate.
        let [below, above] = [below, above].map(|payoff| Linear { cash: payoff.cash - rebate, ..payoff });
        let vanilla = Claim { lower: 0.0, upper: NONE, ..claim }.expectations(&clock, spots);
        let out = Claim { below, above, on_hit: 0.0, ..claim }.expectations(&clock, spots);
        return zip(&vanilla, &out, |vanilla, out| discount * (vanilla - out));
    }
    let mut prices: Vec<f64> = claim.expectations(&clock, spots).iter().map(|value| discount * value).collect();
    if rate * rebate != 0.0 {
        let hits = Claim { below: nothing, above: nothing, ..claim };
        // With t = T u^4, the nodes resolve the first instants, in which a spot beside a barrier hits it.
        for (u, weight) in gauss_legendre(resolution.time_nodes) {
            let time = life * u.powi(4);
            let weight = weight * 4.0 * life * u.powi(3) * rate * (-rate * time).exp();
            prices = zip(&prices, &hits.expectations(&Clock { time, ..clock }, spots), |sum, hit| sum + weight * hit);
        }
    }
    prices
}

/// The variance accumulated by a time, I.
#[derive(Clone, Copy)]
struct Clock {
    variance: f64,
    kappa: f64,
    theta: f64,
    sigma: f64,
    time: f64,
    cutoff: f64,
}

impl Clock {
    fn mean(&self) -> f64 {
        let memory = if self.kappa == 0.0 { self.time } else { -(-self.kappa * self.time).exp_m1() / self.kappa };
        self.theta * (self.time - memory) + self.variance * memory
    }

    /// The log of E[exp(-lambda I)], which a negative lambda can make infinite.
    fn log_transform(&self, lambda: f64) -> f64 {
        let Self { variance, kappa, theta, sigma, time, .. } = *self;
        if sigma == 0.0 {
            return -lambda * self.mean();
        }
        let (square, feller) = (kappa * kappa + 2.0 * sigma * sigma * lambda, 2.0 * kappa * theta / (sigma * sigma));
        let root = square.abs().sqrt().max(1e-100);
        if square >= 0.0 {
            let span = -(-root * time).exp_m1() / root;
            let excess = (kappa - root) * span / 2.0;
            return feller * ((kappa - root) * time / 2.0 - excess.ln_1p()) - variance * lambda * span / (1.0 + excess);
        }
        let (sin, cos) = (root * time / 2.0).sin_cos();
        let denominator = cos + kappa * sin / root;
        if root * time / 2.0 >= PI || denominator <= 0.0 {
            return NONE;
        }
        feller * (kappa * time / 2.0 - denominator.ln()) - 2.0 * variance * lambda * sin / (root * denominator)
    }

    /// A distance in the log spot that paths do not go, by Doob's inequality for the best of some powers of the spot.
    ///
    /// However heavy the tails, a martingale rises by `cutoff`, or returns from that far below, only rarely enough.
    fn reach(&self) -> f64 {
        let powers = (0..24).map(|i| (2.0 * self.cutoff / self.mean()).sqrt() * 0.7_f64.powi(i));
        powers.map(|p| (self.cutoff + self.log_transform(-p * (p + 1.0) / 2.0)) / p).fold(self.cutoff, f64::min)
    }
}

#[derive(Clone, Copy)]
struct Linear {
    cash: f64,
    shares: f64,
}

impl Linear {
    fn at(self, spot: f64) -> f64 {
        self.cash + self.shares * spot
    }
}

/// Pays at the end of the clock's time: `on_hit` if a barrier was touched, and otherwise by the side of the strike.
#[derive(Clone, Copy)]
struct Claim {
    strike: f64,
    below: Linear,
    above: Linear,
    lower: f64,
    upper: f64,
    on_hit: f64,
}

impl Claim {
    fn payoff(&self, spot: f64) -> f64 {
        if spot < self.strike { self.below.at(spot) } else { self.above.at(spot) }
    }

    /// Spots far apart get series of their own, since the terms needed grow with the range that one covers.
    fn expectations(&self, clock: &Clock, spots: &[f64]) -> Vec<f64> {
        let (reach, alive) = (clock.reach().exp(), |spot: f64| self.lower < spot && spot < self.upper);
        let together = |&a: &f64, &b: &f64| alive(a) && alive(b) && a.max(b) < a.min(b) * reach;
        let of_group = |group: &[f64]| if alive(group[0]) { self.sum(clock, reach, group) } else { vec![self.on_hit] };
        spots.chunk_by(together).flat_map(of_group).collect()
    }

    fn sum(&self, clock: &Clock, reach: f64, spots: &[f64]) -> Vec<f64> {
        let (least, most) = extremes(spots);
        let (low, high) = (self.lower.max(least / reach), self.upper.min(most * reach));
        let due = |end: f64| if end == self.lower || end == self.upper { self.on_hit } else { self.payoff(end) };
        let slope = (due(high) - due(low)) / (high - low);
        let joining = Linear { cash: due(low) - slope * low, shares: slope };
        let (width, kink) = ((high / low).ln(), self.strike.clamp(low, high));

        // exp(i k (y - a)) for the first k. Its powers serve the others.
        let turn = |spot: f64| Complex64::cis(PI * (spot / low).ln() / width);
        // The limits of c(k)'s integrals, each as the signed factors of exp(-y / 2) and exp(y / 2) there.
        let limits =
            [(low, self.below, -1.0), (kink, self.below, 1.0), (kink, self.above, -1.0), (high, self.above, 1.0)];
        let factors = limits.map(|(spot, payoff, sign): (f64, Linear, f64)| {
            (sign * (payoff.cash - joining.cash) / spot.sqrt(), sign * (payoff.shares - slope) * spot.sqrt())
        });
        let turns: Vec<Complex64> = limits.iter().map(|limit| limit.0).chain(spots.iter().copied()).map(turn).collect();
        let (mut waves, mut sums) = (turns.clone(), vec![0.0; spots.len()]);
        for k in (1..).map(|n| f64::from(n) * PI / width) {
            let eigenvalue = k * k + 0.25;
            let log_survival = clock.log_transform(eigenvalue / 2.0);
            if log_survival < -clock.cutoff {
                break;
            }
            let primitive = |((cash, shares), wave): (&(f64, f64), &Complex64)| {
                (shares - cash) / 2.0 * wave.im - (shares + cash) * k * wave.re
            };
            let integral = factors.iter().zip(&waves).map(primitive).sum::<f64>() / eigenvalue;
            let term = 2.0 / width * integral * log_survival.exp();
            sums.iter_mut().zip(&waves[limits.len()..]).for_each(|(sum, wave)| *sum += term * wave.im);
            waves.iter_mut().zip(&turns).for_each(|(wave, turn)| *wave *= turn);
        }
        zip(spots, &sums, |spot, sum| joining.at(spot) + spot.sqrt() * sum)
    }
}

#[test]
fn it_agrees_with_the_differences_when_the_variance_only_drifts() {
    let spots = [79.0, 80.1, 100.0, 124.0];
    for payoff in VANILLAS {
        let trade = Trade { variance: 0.09, ..Trade::black_scholes(payoff, 0.06, 0.06, 0.2) };
        for trade in [trade.knock(Knock::Out, 80.0, 125.0, 3.0), trade.knock(Knock::In, 80.0, NONE, 3.0)] {
            assert_close(&differences::prices(&trade, &spots), &values(&prices(&trade, &spots)), 5e-5);
        }
    }
}

/// 1 paid at the first passage, whenever that comes, is worth a power of the spot.
#[test]
fn a_long_life_gives_the_perpetual_one_touch() {
    let touch = Trade::black_scholes(Payoff::DigitalCall, 0.25, 0.25, 0.5).until(80.0).american();
    let (spots, power) = ([60.0, 99.0], 2);
    assert_close(&prices(&touch, &spots), &spots.map(|spot| (spot / 100.0).powi(power)), 1e-6);
}

/// With a barrier on its strike, a call is the martingale S - K stopped at 0, whatever the variance does.
#[test]
fn a_call_that_dies_on_its_strike_is_a_forward_at_a_low_feller_ratio() {
    let call = Trade { market: [0.03, 0.03, 1.0, 0.04, 1.3, 0.0], ..Trade::heston(Payoff::Call) };
    let spots = [100.05, 110.0, 200.0];
    let forwards = spots.map(|spot| (spot - 100.0) * (-0.03_f64).exp());
    assert_close(&prices(&call.knock(Knock::Out, 100.0, NONE, 0.0), &spots), &forwards, 1e-6);
}

/// The transform is exp(-a - b v0), where a' = kappa theta b and b' = lambda - kappa b - sigma² b² / 2.
#[test]
fn the_transform_solves_its_riccati_equation() {
    let clock = Clock { variance: 0.05, kappa: 1.0, theta: 0.04, sigma: 1.3, time: 1.5, cutoff: 0.0 };
    for lambda in [-0.8, -0.1, 0.2, 40.0] {
        let (step, slope) = (1.5e-4, |b: f64| lambda - b - 1.69 * b * b / 2.0);
        let (a, b) = (0..10_000).fold((0.0, 0.0), |(a, b), _| {
            let middle = b + step / 2.0 * slope(b);
            (a + step * 0.04 * middle, b + step * slope(middle))
        });
        assert!((clock.log_transform(lambda) + a + b * 0.05).abs() < 1e-7, "at {lambda}");
    }
}
