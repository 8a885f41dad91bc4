//! The moments E[(S_T / F)^s] of Heston's model, for complex s and piecewise-constant parameters.
//!
//! Their logarithm is A + B v0. In the time to maturity, from A = B = 0,
//!
//! ```text
//! B' = sigma^2 B^2 / 2 - beta B + q,    A' = kappa theta B,    beta = kappa - rho sigma s,    q = s (s - 1) / 2.
//! ```
//!
//! The closed form is arranged so that nothing cancels as kappa, sigma or the time go to 0, or rho to 1 or -1.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Result;
use crate::input::Heston;
use crate::pde::Market;
use crate::support::check;

/// The most stretches of constant kappa, theta, sigma and rho: daily for 50 years, at about a second a point.
const MOST_PERIODS: usize = 20_000;
/// A kappa or sigma below this moves no price, and its square would underflow.
const NEGLIGIBLE: f64 = 1e-100;
/// Arguments below this use a series. A larger radius loses fewer digits outside it, and needs more terms.
const SERIES_RADIUS: f64 = 0.125;
/// Enough terms for full precision at `SERIES_RADIUS`.
const SERIES_TERMS: u32 = 17;

/// The model's periods, from maturity back to today.
pub(super) struct Moments {
    periods: Vec<(f64, Heston)>,
}

impl Moments {
    pub fn new(market: &Market) -> Result<Self> {
        let flushed = |value: f64| if value < NEGLIGIBLE { 0.0 } else { value };
        let mut merged: Vec<(f64, Heston)> = Vec::new();
        for piece in market.pieces.iter().rev().filter(|piece| piece.length() > 0.0) {
            let (length, h) = (piece.length(), piece.heston);
            let heston = Heston { rd: 0.0, rf: 0.0, kappa: flushed(h.kappa), sigma: flushed(h.sigma), ..h };
            match merged.last_mut() {
                Some((total, last)) if *last == heston => *total += length,
                _ => merged.push((length, heston)),
            }
        }
        let name = "for a Fourier price, the number of periods of constant kappa, theta, sigma and rho";
        check::count(name, merged.len(), MOST_PERIODS)?;
        Ok(Self { periods: merged })
    }

    /// Whether the spot at maturity is known today: there is no time left, or the variance never leaves 0.
    pub fn is_certain(&self, variance: f64) -> bool {
        self.periods.iter().all(|(_, heston)| variance == 0.0 && heston.kappa * heston.theta == 0.0)
    }

    /// log E[(S_T / F)^s] for 0 < Re s < 1, on the branch that is continuous in s.
    pub fn log(&self, s: Complex64, variance: f64) -> Complex64 {
        let (mut a, mut b) = (Complex64::ZERO, Complex64::ZERO);
        for (length, heston) in &self.periods {
            let (increase, next) = advance(heston, *length, s, b);
            a += increase;
            b = next;
        }
        a + b * variance
    }
}

/// The increase of A over a period of length `time`, and the B that follows `b`.
fn advance(heston: &Heston, time: f64, s: Complex64, b: Complex64) -> (Complex64, Complex64) {
    let &Heston { kappa, theta, sigma, rho, .. } = heston;
    let sigma2 = sigma * sigma;
    let q = 0.5 * s * (s - 1.0);
    if kappa == 0.0 && sigma == 0.0 {
        return (Complex64::ZERO, b + q * time);
    }
    let beta = kappa - rho * sigma * s;
    // d^2 = beta^2 - 2 sigma^2 q, with the terms in s^2 gathered by hand.
    let d = sqrt(kappa * kappa + s * (sigma * (sigma - 2.0 * kappa * rho) - sigma2 * (1.0 - rho) * (1.0 + rho) * s));
    // The root to which B tends, by whichever of its two forms does not cancel.
    let root = if (beta * d.conj()).re >= 0.0 { 2.0 * q / (beta + d) } else { (beta - d) / sigma2 };
    let offset = b - root;

    let (decay, span_ratio, span_excess) = decay(d * time);
    let span = time * span_ratio;
    let z = -0.5 * sigma2 * offset * span;
    // Two forms of one value. The first cancels while B is far short of the root, and the second once it is near.
    let mut next = root + offset * decay / (1.0 + z);
    if next.l1_norm() < 0.5 * root.l1_norm() {
        next = (b * (decay - 0.5 * sigma2 * root * span) + q * span) / (1.0 + z);
    }
    if kappa * theta == 0.0 {
        return (Complex64::ZERO, next);
    }

    // The integral of B is root time - 2 log(1 + z) / sigma^2.
    let turns = turns(-0.5 * sigma2 * offset, d, time, 1.0 + z);
    let integral = if turns != 0.0 || z.norm_sqr() >= SERIES_RADIUS * SERIES_RADIUS {
        root * time - 2.0 / sigma2 * ((1.0 + z).ln() + Complex64::new(0.0, TAU * turns))
    } else {
        // log(1 + z) / z - 1
        let log_excess = (2..=SERIES_TERMS).rev().fold(Complex64::ZERO, |sum, n| -z * (sum + 1.0 / f64::from(n)));
        if span_excess.l1_norm() < SERIES_RADIUS {
            b * time + offset * (time * span_excess + span * log_excess)
        } else {
            root * time + offset * span * (1.0 + log_excess)
        }
    };
    (kappa * theta * integral, next)
}

/// exp(-x), its mean (1 - exp(-x)) / x over the way from 0 to x, and that mean less 1.
fn decay(x: Complex64) -> (Complex64, Complex64, Complex64) {
    if x.norm_sqr() < SERIES_RADIUS * SERIES_RADIUS {
        let excess = (2..=SERIES_TERMS).rev().fold(Complex64::ZERO, |sum, n| -x * (sum + 1.0) / f64::from(n));
        return (1.0 - x * (1.0 + excess), 1.0 + excess, excess);
    }
    let decay = (-x).exp();
    let mean = (1.0 - decay) / x;
    (decay, mean, mean - 1.0)
}

/// The whole turns by which the continuous logarithm of w(t) = 1 + c (1 - exp(-d t)) / d exceeds the principal one
/// at `time`, where w is `end`.
///
/// w is a constant times 1 - g exp(-d t), with g = c / (c + d). That stays in the right half-plane while its second
/// term is the smaller; before then, the same holds of 1 - exp(d t) / g.
fn turns(c: Complex64, d: Complex64, time: f64, end: Complex64) -> f64 {
    let g_squared = c.norm_sqr() / (c + d).norm_sqr();
    if g_squared <= 1.0 || g_squared.is_nan() {
        return 0.0;
    }
    let crossing = (0.5 * g_squared.ln() / d.re).min(time);
    let (decay, mean, _) = decay(d * crossing);
    let middle = 1.0 + c * crossing * mean;
    let angle = (middle / decay).arg() - d.im * crossing + (end / middle).arg();
    ((angle - end.arg()) / TAU).round()
}

/// The principal root. `Complex::sqrt` goes through the angle, which costs the smaller part its digits.
fn sqrt(z: Complex64) -> Complex64 {
    let larger = (0.5 * (z.norm() + z.re.abs())).sqrt();
    let smaller = if larger > 0.0 { 0.5 * z.im.abs() / larger } else { 0.0 };
    let (re, im) = if z.re >= 0.0 { (larger, smaller) } else { (smaller, larger) };
    Complex64::new(re, im.copysign(z.im))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// No market tried so far makes a turn, but there is no proof of that for curves.
    #[test]
    fn turns_are_those_met_on_the_way() {
        let d = Complex64::new(0.1, 1.0);
        for g in [0.9, 1.5, 3.0, 100.0] {
            let c = d * g / (1.0 - g);
            let w = |step: u32| 1.0 + c * (1.0 - (-d * f64::from(step) / 100.0).exp()) / d;
            let angle: f64 = (0..4000).map(|step| (w(step + 1) / w(step)).arg()).sum();
            let expected = ((angle - w(4000).arg()) / TAU).round();
            assert_eq!(expected != 0.0, g > 2.0);
            assert_eq!(turns(c, d, 40.0, w(4000)), expected);
        }
    }
}
