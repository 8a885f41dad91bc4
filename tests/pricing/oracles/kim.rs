//! American calls and puts under Black-Scholes, by Kim's integral equation.
//!
//! With strike 1, rate r, yield q and boundary B by time left, a put above its boundary is worth
//!
//! ```text
//! P(S, T) = European(S, T) + ∫ r exp(-r s) N(-d2) - q S exp(-q s) N(-d1) ds
//! ```
//!
//! over s from 0 to T, where d1 and d2 are Black's for the strike B(T - s) and the life s (Kim, "The analytic valuation
//! of American options", 1990). B solves dP/dS = -1 at S = B, collocated at Chebyshev nodes much as in Andersen, Lake
//! and Offengenden, "High-performance American option pricing", 2016. A call is a put with the spot and the strike
//! exchanged, and the rates too (McDonald and Schroder, 1998).

use std::f64::consts::{FRAC_PI_2, PI};

use hestondg::{Exercise, Payoff};

use super::numerics::{Chebyshev, dot, gauss_legendre, normal, normal_density, solve_dense};
use super::{Reference, assert_close};
use crate::trade::{NONE, Trade, VANILLAS};

/// Degrees of the boundary's polynomial. Every quadrature grows with them.
const FINE: usize = 40;
const COARSE: usize = 28;
const MOST_ITERATIONS: usize = 60;

#[derive(Clone, Copy, Debug)]
pub struct Greeks {
    pub price: Reference,
    pub delta: Reference,
    pub gamma: Reference,
}

pub fn prices(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    greeks(trade, spots).iter().map(|greeks| greeks.price).collect()
}

pub fn greeks(trade: &Trade, spots: &[f64]) -> Vec<Greeks> {
    let (puts, strike) = ([FINE, COARSE].map(|degree| Put::new(trade, degree)), trade.strike);
    let at = |&spot: &f64| {
        let [fine, coarse] = puts.each_ref().map(|put| {
            if trade.payoff == Payoff::Put {
                let [price, delta, gamma] = put.greeks(spot / strike);
                return [strike * price, delta, gamma / strike];
            }
            let ratio = strike / spot;
            let [price, delta, gamma] = put.greeks(ratio);
            [spot * price, price - ratio * delta, ratio * ratio * gamma / spot]
        });
        let [price, delta, gamma] = [0, 1, 2].map(|i| Reference::between(fine[i], coarse[i]));
        Greeks { price, delta, gamma }
    };
    spots.iter().map(at).collect()
}

/// The spot at which to exercise. If there is none, it is 0 for a put and infinite for a call.
pub fn boundary(trade: &Trade, time_left: f64) -> Reference {
    let [fine, coarse] = [FINE, COARSE].map(|degree| Put::new(&trade.until(time_left), degree).log_boundary(time_left));
    match trade.payoff {
        Payoff::Put => Reference::between(trade.strike * fine.exp(), trade.strike * coarse.exp()),
        _ if fine == -NONE => Reference { value: NONE, uncertainty: 0.0 },
        _ => Reference::between(trade.strike / fine.exp(), trade.strike / coarse.exp()),
    }
}

/// A put with strike 1.
struct Put {
    r: f64,
    q: f64,
    volatility: f64,
    life: f64,
    /// In the fourth root of the share of the life left, which tames the boundary's steep start.
    basis: Chebyshev,
    /// At the nodes. It is empty if the put is never exercised early.
    log_boundary: Vec<f64>,
}

/// A node of the quadrature in one collocation equation.
struct Sample {
    wait: f64,
    /// With the discount at the yield.
    weight: f64,
    /// What interpolates the boundary after the wait.
    shares: Vec<f64>,
}

impl Put {
    fn new(trade: &Trade, degree: usize) -> Self {
        let [rd, rf, _, theta, sigma, _] = trade.market;
        let (r, q) = if trade.payoff == Payoff::Put { (rd, rf) } else { (rf, rd) };
        let flat = sigma == 0.0 && theta == trade.variance && trade.curves.is_empty() && trade.dividends.is_empty();
        let plain = VANILLAS.contains(&trade.payoff) && trade.barriers.is_none() && trade.first_exercise == 0.0;
        let one_boundary = !(q < r && r < 0.0);
        assert!(flat && plain && one_boundary && trade.exercise == Exercise::American, "not for Kim: {trade:?}");
        let (basis, life) = (Chebyshev::new(degree), trade.maturity);
        let mut put = Self { r, q, volatility: theta.sqrt(), life, basis, log_boundary: Vec::new() };
        if r > 0.0 || q < r {
            put.guess_boundary();
            put.solve_boundary();
        }
        put
    }

    fn times(&self) -> Vec<f64> {
        self.basis.nodes.iter().map(|node| self.life * node.powi(4)).collect()
    }

    fn log_boundary(&self, time_left: f64) -> f64 {
        if self.log_boundary.is_empty() {
            return -NONE;
        }
        self.basis.interpolate(&self.log_boundary, (time_left / self.life).sqrt().sqrt())
    }

    /// Black's d1, and the standard deviation by which d2 is less.
    fn d1(&self, log_moneyness: f64, time: f64) -> (f64, f64) {
        let deviation = self.volatility * time.sqrt();
        ((log_moneyness + (self.r - self.q) * time) / deviation + deviation / 2.0, deviation)
    }

    /// Falls from the boundary at maturity towards the perpetual one, as in Bjerksund and Stensland, 1993.
    fn guess_boundary(&mut self) {
        let (r, q, variance) = (self.r, self.q, self.volatility * self.volatility);
        let start = if q > r { (r / q).ln() } else { 0.0 };
        let tilt = (r - q) / variance - 0.5;
        let power = tilt + (tilt * tilt + 2.0 * r / variance).sqrt();
        let fall = (start + (1.0 / power).ln_1p()).min(10.0);
        let pace = if q > r { 0.64 } else { 2.0 };
        let guess = |time: &f64| start + fall * (-pace * (variance * time).sqrt() / fall).exp_m1();
        self.log_boundary = self.times().iter().map(guess).collect();
    }

    /// Newton's method, with each node's step held to a fraction of the standard deviation over its time.
    fn solve_boundary(&mut self) {
        let (times, rule) = (self.times(), gauss_legendre(3 * self.basis.nodes.len() / 2));
        // A wait of time * sin² takes the square roots out of both ends of the integral.
        let sample = |time: f64, (node, weight): (f64, f64)| {
            let (sin, cos) = (FRAC_PI_2 * node).sin_cos();
            let (wait, shares) = (time * sin * sin, self.basis.shares((time / self.life * cos * cos).sqrt().sqrt()));
            Sample { wait, weight: weight * time * PI * sin * cos * (-self.q * wait).exp(), shares }
        };
        let samples: Vec<Vec<_>> =
            times.iter().map(|&time| rule.iter().map(|&at| sample(time, at)).collect()).collect();
        for _ in 0..MOST_ITERATIONS {
            let rows = (1..times.len()).map(|i| self.linearised_pasting(i, times[i], &samples[i])).collect();
            let mut largest_step = 0.0_f64;
            for (i, step) in (1..).zip(solve_dense(rows)) {
                let most = 0.4 * self.volatility * times[i].sqrt();
                self.log_boundary[i] = (self.log_boundary[i] - step.clamp(-most, most)).min(self.log_boundary[0]);
                largest_step = largest_step.max(step.abs());
            }
            if largest_step < 1e-10 {
                return;
            }
        }
        panic!("no boundary for r {}, q {}, volatility {}, life {}", self.r, self.q, self.volatility, self.life);
    }

    /// The derivatives of 1 + delta on the boundary at a node, by all nodes but the fixed first, and then its value.
    fn linearised_pasting(&self, node: usize, time: f64, samples: &[Sample]) -> Vec<f64> {
        let (r, q, own) = (self.r, self.q, self.log_boundary[node]);
        let ((d1, deviation), discount) = (self.d1(own, time), (-q * time).exp());
        let mut residual = discount * normal(d1);
        let mut row = vec![0.0; self.log_boundary.len()];
        row[node] = discount * normal_density(d1) / deviation;
        for Sample { wait, weight, shares } in samples {
            let later = dot(shares, &self.log_boundary);
            let (d1, deviation) = self.d1(own - later, *wait);
            let (density, interest) = (weight * normal_density(d1) / deviation, r * (-later).exp());
            residual += weight * q * normal(d1) - density * (interest - q);
            let by_own = density * (q + (interest - q) * d1 / deviation);
            row.iter_mut().zip(shares).for_each(|(entry, share)| *entry += share * (density * interest - by_own));
            row[node] += by_own;
        }
        let scale = row[node].abs();
        row[1..].iter().chain([&residual]).map(|entry| entry / scale).collect()
    }

    /// The price, delta and gamma.
    fn greeks(&self, spot: f64) -> [f64; 3] {
        let (r, q, life, x) = (self.r, self.q, self.life, spot.ln());
        if x <= self.log_boundary(life) {
            return [1.0 - spot, -1.0, 0.0];
        }
        // The Greeks of `cash` less `shares`, paid after the wait if the log spot is then below the level.
        let paid_below = |level: f64, wait: f64, cash: f64, shares: f64| {
            let ((d1, deviation), discount) = (self.d1(x - level, wait), (-q * wait).exp());
            let (density, jump) = (discount * normal_density(d1) / deviation, cash * (-level).exp() - shares);
            let owed = shares * discount * normal(-d1);
            let price = cash * (-r * wait).exp() * normal(deviation - d1) - spot * owed;
            [price, -owed - density * jump, density * (shares + jump * d1 / deviation) / spot]
        };
        let mut sums = paid_below(0.0, life, 1.0, 1.0);
        if self.log_boundary.is_empty() {
            return sums;
        }
        // The tanh-sinh rule resolves the first instants, in which a spot beside the boundary crosses it.
        let count = 4 * self.basis.nodes.len() as i32;
        let step = 3.5 / f64::from(count);
        for t in (-count..=count).map(|i| step * f64::from(i)) {
            let odds = (PI * t.sinh()).exp();
            let (wait, left) = (life * odds / (1.0 + odds), life / (1.0 + odds));
            let weight = step * PI * t.cosh() * wait * left / life;
            let flow = paid_below(self.log_boundary(left), wait, r, q);
            sums = [0, 1, 2].map(|i| sums[i] + weight * flow[i]);
        }
        sums
    }
}

/// Andersen, Lake and Offengenden give the premium of this put over the European as 0.106952702747.
#[test]
fn it_gives_a_published_premium() {
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.05, 0.25);
    let european = 100.0 * (-0.05_f64).exp() * (2.0 * normal(0.125) - 1.0);
    assert_close(&prices(&put.american(), &[100.0]), &[european + 0.106_952_702_747], 1e-8);
}

#[test]
fn a_long_life_gives_the_perpetual_put() {
    let (put, power) = (Trade::black_scholes(Payoff::Put, 0.12, 0.0, 0.2).until(100.0).american(), 6.0);
    let level = 100.0 * power / (1.0 + power);
    assert_close(&[boundary(&put, 100.0)], &[level], 1e-4);
    let spots = [86.0, 100.0, 130.0];
    assert_close(&prices(&put, &spots), &spots.map(|spot| (100.0 - level) * (level / spot).powf(power)), 1e-5);
}

#[test]
fn the_greeks_are_the_slopes_of_the_price() {
    for (payoff, spot) in [(Payoff::Put, 85.0), (Payoff::Call, 130.0)] {
        let trade = Trade::black_scholes(payoff, 0.05, 0.04, 0.25).american();
        let [down, here, up] = greeks(&trade, &[spot - 0.01, spot, spot + 0.01])[..] else { unreachable!() };
        let slopes = [up.price.value - down.price.value, up.delta.value - down.delta.value].map(|rise| rise / 0.02);
        assert_close(&[here.delta, here.gamma], &slopes, 1e-7);
    }
}

/// On the boundary the price does not move with time, so the Black-Scholes equation gives gamma there.
#[test]
fn a_calm_short_call_meets_its_boundary_smoothly() {
    let call = Trade::black_scholes(Payoff::Call, 0.05, 0.02, 0.05).until(0.08).american();
    let level = boundary(&call, 0.08).value;
    // It leaves K rd / rf by 0.639 standard deviations, up to terms of the order of the life.
    assert!((level / 250.0 - 1.0 - 0.639 * 0.05 * 0.08_f64.sqrt()).abs() < 1e-3, "{level}");
    let beside = greeks(&call, &[level * (1.0 - 1e-6)])[0];
    let gamma = 2.0 * (0.02 * level - 0.05 * 100.0) / (0.05 * level).powi(2);
    assert_close(&[beside.delta, beside.gamma], &[1.0, gamma], 5e-7);
}
