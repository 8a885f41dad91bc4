//! The moments E[(S_T / F)^s] of Heston's model, for complex s and piecewise-constant parameters.
//!
//! Their logarithm is A + B v0. In the time to maturity, from A = B = 0,
//!
//! ```text
//! B' = sigma^2 B^2 / 2 - beta B + q,    A' = kappa theta B,    beta = kappa - rho sigma s,    q = s (s - 1) / 2.
//! ```
//!
//! The closed form is arranged so that nothing cancels as kappa, sigma or the time go to 0, or rho to 1 or -1.

use std::array;
use std::f64::consts::TAU;

use num_complex::Complex64;

use super::dual::Dual;
use crate::Result;
use crate::input::Heston;
use crate::pde::Market;
use crate::support::check;

/// The most stretches of constant kappa, theta, sigma and rho: daily for 50 years, at about a second a point.
const MOST_PERIODS: usize = 20_000;
/// A kappa or sigma below this does not move B, and its square would underflow. Kappa times theta may still count.
const NEGLIGIBLE: f64 = 1e-100;
/// The same for the gradient, which has higher powers of them.
const NEGLIGIBLE_IN_GRADIENT: f64 = 1e-30;
/// Arguments below this use a series. A larger radius loses fewer digits outside it, and needs more terms.
const SERIES_RADIUS: f64 = 0.125;
/// Enough terms for full precision at `SERIES_RADIUS`.
const SERIES_TERMS: usize = 17;
/// The coefficients of (log(1 + z) / z - 1) / -z and of ((1 - exp(-z)) / z - 1) / -z, in powers of -z.
const SERIES: [[f64; SERIES_TERMS - 1]; 2] = {
    let (mut series, mut n, mut factorial) = ([[0.0; SERIES_TERMS - 1]; 2], 2, 1.0);
    while n <= SERIES_TERMS {
        factorial *= n as f64;
        (series[0][n - 2], series[1][n - 2]) = (1.0 / n as f64, 1.0 / factorial);
        n += 1;
    }
    series
};

/// The logarithm of a moment, with its derivatives.
#[derive(Clone, Copy, Default)]
pub(super) struct Exponent {
    pub value: Complex64,
    /// B
    pub by_variance: Complex64,
    /// In kappa, theta, sigma and rho, whose curves move in parallel. Zero unless asked for.
    pub gradient: [Complex64; 4],
}

/// The model's periods, from maturity back to today.
pub(super) struct Moments {
    periods: Vec<(f64, Heston)>,
}

impl Moments {
    pub fn new(market: &Market) -> Result<Self> {
        let mut merged: Vec<(f64, Heston)> = Vec::new();
        for piece in market.pieces.iter().rev().filter(|piece| piece.length() > 0.0) {
            let (length, heston) = (piece.length(), Heston { rd: 0.0, rf: 0.0, ..piece.heston });
            match merged.last_mut() {
                Some((total, last)) if *last == heston => *total += length,
                _ => merged.push((length, heston)),
            }
        }
        Self::over(merged)
    }

    /// Of periods with these lengths and parameters, the latest first.
    pub fn over(periods: Vec<(f64, Heston)>) -> Result<Self> {
        let name = "for a Fourier price, the number of periods of constant kappa, theta, sigma and rho";
        check::count(name, periods.len(), MOST_PERIODS)?;
        Ok(Self { periods })
    }

    pub fn periods(&self) -> usize {
        self.periods.len()
    }

    /// Whether the spot at maturity is known today: there is no time left, or the variance never leaves 0.
    pub fn is_certain(&self, variance: f64) -> bool {
        self.periods.iter().all(|(_, heston)| variance == 0.0 && heston.kappa * heston.theta == 0.0)
    }

    /// log E[(S_T / F)^s] for 0 < Re s < 1, on the branch that is continuous in s.
    pub fn log(&self, s: Complex64, variance: f64) -> Complex64 {
        self.exponent(s, variance, false).value
    }

    pub fn exponent(&self, s: Complex64, variance: f64, with_gradient: bool) -> Exponent {
        if with_gradient { self.solve::<3>(s, variance) } else { self.solve::<0>(s, variance) }
    }

    /// Also writes the derivatives in each period's kappa, theta, sigma and rho, from today's period on.
    ///
    /// Each period is differentiated in its own parameters and in the B that it starts from. The chain rule then runs
    /// the other way, so the cost is linear in the periods.
    pub fn exponent_by_period(&self, s: Complex64, variance: f64, out: &mut [Complex64]) -> Exponent {
        let (mut a, mut b, mut local) = (Complex64::ZERO, Complex64::ZERO, Vec::with_capacity(self.periods.len()));
        for (length, heston) in &self.periods {
            let start = Dual { value: b, slopes: [0.0, 0.0, 0.0, 1.0].map(Complex64::from) };
            let (integral, next) = advance(heston, *length, s, start);
            (a, b) = (a + integral.value * (heston.kappa * heston.theta), next.value);
            local.push((heston, integral, next));
        }
        let mut by_b = Complex64::from(variance);
        for ((&Heston { kappa, theta, .. }, integral, next), out) in
            local.into_iter().rev().zip(out.chunks_exact_mut(4))
        {
            let [by_kappa, by_sigma, by_rho, by_start] = (integral * (kappa * theta) + next * by_b).slopes;
            out.copy_from_slice(&[by_kappa + theta * integral.value, kappa * integral.value, by_sigma, by_rho]);
            by_b = by_start;
        }
        Exponent { value: a + b * variance, by_variance: b, ..Exponent::default() }
    }

    /// The N directions are kappa, sigma and rho, or none. Theta needs none, since A is linear in it.
    fn solve<const N: usize>(&self, s: Complex64, variance: f64) -> Exponent {
        let (mut a, mut b, mut by_theta) = (Dual::<N>::ZERO, Dual::ZERO, Complex64::ZERO);
        for (length, heston) in &self.periods {
            let (integral, next) = advance(heston, *length, s, b);
            a = a + integral * (heston.kappa * heston.theta);
            if let Some(by_kappa) = a.slopes.first_mut() {
                *by_kappa += heston.theta * integral.value;
                by_theta += heston.kappa * integral.value;
            }
            b = next;
        }
        let log = a + b * variance;
        let slope = |i: usize| log.slopes.get(i).copied().unwrap_or_default();
        Exponent { value: log.value, by_variance: b.value, gradient: [slope(0), by_theta, slope(1), slope(2)] }
    }
}

/// The integral of B over a period of length `time`, where A needs it, and the B that follows `b`.
#[inline(always)]
fn advance<const N: usize>(heston: &Heston, time: f64, s: Complex64, b: Dual<N>) -> (Dual<N>, Dual<N>) {
    let [mut kappa, mut sigma] = [heston.kappa, heston.sigma].map(|value| if value < NEGLIGIBLE { 0.0 } else { value });
    let rho = heston.rho;
    let q = 0.5 * s * (s - 1.0);
    if N > 0 {
        // The price is smooth at kappa = sigma = 0, but d is not.
        kappa = kappa.max(NEGLIGIBLE_IN_GRADIENT);
        sigma = if sigma < NEGLIGIBLE_IN_GRADIENT { 0.0 } else { sigma };
    } else if kappa == 0.0 && sigma == 0.0 {
        return ((b + Dual::constant(0.5 * q * time)) * time, b + Dual::constant(q * time));
    }
    let dual = |value, slopes: [Complex64; 3]| Dual::<N> {
        value,
        slopes: array::from_fn(|i| slopes.get(i).copied().unwrap_or_default()),
    };
    let sigma2 = dual((sigma * sigma).into(), [0.0, 2.0 * sigma, 0.0].map(Complex64::from));
    let beta = dual(kappa - rho * sigma * s, [Complex64::ONE, -rho * s, -sigma * s]);
    // d^2 = beta^2 - 2 sigma^2 q, with the terms in s^2 gathered by hand.
    let (linear, square) = (sigma - 2.0 * kappa * rho, sigma * (1.0 - rho) * (1.0 + rho));
    let d = sqrt(kappa * kappa + sigma * s * (linear - square * s));
    let half_slopes = [beta.value, s * (sigma - kappa * rho - square * s), -sigma * s * beta.value];
    let d = dual(d, half_slopes).through(d, d.inv());
    // The root to which B tends, by whichever of its two forms does not cancel.
    let is_stable = (beta.value * d.value.conj()).re >= 0.0;
    let root = if is_stable { Dual::constant(2.0 * q) / (beta + d) } else { (beta - d) * reciprocal(sigma2) };
    let offset = b - root;

    let (decay, span_ratio, span_excess) = decay(d * time);
    let span = span_ratio * time;
    let c = sigma2 * offset * -0.5;
    let z = c * span;
    // Two forms of one value. The first cancels while B is far short of the root, and the second once it is near.
    let mut next = root + offset * decay / (z + 1.0);
    if next.value.l1_norm() < 0.5 * root.value.l1_norm() {
        next = (b * (decay - sigma2 * root * span * 0.5) + span * q) / (z + 1.0);
    }
    if N == 0 && heston.kappa * heston.theta == 0.0 {
        return (Dual::ZERO, next);
    }

    // The integral of B is root time - 2 log(1 + z) / sigma^2.
    let end = 1.0 + z.value;
    let turns = turns(c.value, d.value, time, end);
    let integral = if turns != 0.0 || z.value.norm_sqr() >= SERIES_RADIUS * SERIES_RADIUS {
        let log = Complex64::new(modulus(end).ln(), end.arg() + TAU * turns);
        root * time - z.through(log, end.inv()) * reciprocal(sigma2) * 2.0
    } else {
        // log(1 + z) / z - 1
        let log_excess = series(&SERIES[0], z);
        if span_excess.value.l1_norm() < SERIES_RADIUS {
            b * time + offset * (span_excess * time + span * log_excess)
        } else {
            root * time + offset * span * (log_excess + 1.0)
        }
    };
    (integral, next)
}

/// Of a real number, whose square may underflow.
fn reciprocal<const N: usize>(real: Dual<N>) -> Dual<N> {
    let inverse = real.value.re.recip();
    real.through(inverse.into(), (-inverse * inverse).into())
}

/// -z times the polynomial in -z with these coefficients.
#[inline(always)]
fn series<const N: usize>(coefficients: &[f64], z: Dual<N>) -> Dual<N> {
    let (mut sum, mut derivative) = (Complex64::ZERO, Complex64::ZERO);
    for coefficient in coefficients.iter().rev() {
        derivative = -z.value * derivative - (sum + coefficient);
        sum = -z.value * (sum + coefficient);
    }
    z.through(sum, derivative)
}

/// exp(-x), its mean (1 - exp(-x)) / x over the way from 0 to x, and that mean less 1.
#[inline(always)]
fn decay<const N: usize>(x: Dual<N>) -> (Dual<N>, Dual<N>, Dual<N>) {
    if x.value.norm_sqr() < SERIES_RADIUS * SERIES_RADIUS {
        let excess = series(&SERIES[1], x);
        return (x * (excess + 1.0) * -1.0 + 1.0, excess + 1.0, excess);
    }
    let (decay, inverse) = ((-x.value).exp(), x.value.inv());
    let mean = (1.0 - decay) * inverse;
    let mean = x.through(mean, (decay - mean) * inverse);
    (x.through(decay, -decay), mean, mean + -1.0)
}

/// `Complex::norm`, but quick wherever the square is in range.
fn modulus(z: Complex64) -> f64 {
    if z.norm_sqr().is_normal() { z.norm_sqr().sqrt() } else { z.norm() }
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
    let (decay, mean, _) = decay(Dual::<0>::constant(d * crossing));
    let middle = 1.0 + c * crossing * mean.value;
    let angle = (middle / decay.value).arg() - d.im * crossing + (end / middle).arg();
    ((angle - end.arg()) / TAU).round()
}

/// The principal root. `Complex::sqrt` goes through the angle, which costs the smaller part its digits.
fn sqrt(z: Complex64) -> Complex64 {
    let larger = (0.5 * (modulus(z) + z.re.abs())).sqrt();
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
