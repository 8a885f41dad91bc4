//! Filon quadrature over a half-line, of several integrands at many frequencies, all from one set of samples.
//!
//! On each panel the straight part of the phase is taken out, what remains is expanded in Legendre polynomials, and
//! their products with the oscillation are integrated exactly. Panels can then grow geometrically however fast the
//! integrand turns. The expansion does not depend on the frequency, so a further one costs only its Bessel functions.

use std::array;
use std::sync::OnceLock;

use num_complex::Complex64;

use super::bessel::spherical_bessel;
use crate::Estimate;
use crate::linalg::gauss::{Rule, legendre};

const POINTS: usize = 16;
/// The share of the error allowed that one panel, or the tail, may use.
const PANEL_SHARE: f64 = 0.125;
/// Panels tried before giving up, which bounds the time.
const MOST_PANELS: usize = 200;
/// The greatest width of a panel, as a multiple of its start.
const WIDEST: f64 = 3.0;
/// The rounding error of a sample as a share of its size, for each unit of its exponent.
const NOISE: f64 = 32.0 * f64::EPSILON;

/// The real parts of the integrals of `factor_j(u) exp(exponent(u) + i frequency u)` over u > 0, as a row for each
/// frequency. `sample(u, factors)` writes the factors, which do not oscillate, and returns the continuous exponent.
/// The nearest pole is `pole` away from u = 0, and each integrand falls in size at least as 1 / u.
///
/// Integrand j aims at the error `allowed[j]`. Where it falls short its error says so, and may be infinite or NaN.
pub(super) fn integrate(
    mut sample: impl FnMut(f64, &mut [Complex64]) -> Complex64,
    pole: f64,
    allowed: &[f64],
    frequencies: &[f64],
) -> Vec<Estimate> {
    let mut sums = vec![Estimate { value: 0.0, error_estimate: 0.0 }; frequencies.len() * allowed.len()];
    let mut panel = Panel::new(allowed.len());
    let (mut start, mut stretch) = (0.0, 2.0);
    for _ in 0..MOST_PANELS {
        let width = stretch * f64::max(start, pole);
        panel.expand(&mut sample, start, width);
        let slowest = frequencies.iter().map(|&frequency| panel.omega(frequency).abs()).fold(f64::INFINITY, f64::min);
        let shares = || panel.expansions.iter().zip(allowed).map(|(one, allowed)| (one, PANEL_SHARE * allowed));
        if shares().any(|(one, _)| !one.unresolved.is_finite()) {
            break;
        }
        let excess = shares().map(|(one, share)| one.unresolved / (share / panel.leak(slowest)).max(one.noise));
        let excess = excess.fold(0.0, f64::max);
        // A panel that passes only as noise may hide a true error, so the next reaches no further than twice its start.
        let is_noisy = shares().any(|(one, share)| panel.leak(slowest) * one.unresolved > share);
        let widest = if is_noisy && excess <= 1.0 { 1.0 } else { WIDEST };
        // The error grows about as the width to the power of half the points.
        stretch = (stretch * (2.0 * excess).powf(-2.0 / POINTS as f64).clamp(0.4, 1.5)).min(widest);
        if excess > 1.0 {
            continue;
        }
        let is_last = shares().all(|(one, share)| panel.tail(one, slowest) <= share);
        for (row, &frequency) in sums.chunks_exact_mut(allowed.len()).zip(frequencies) {
            panel.add_to(row, frequency, is_last);
        }
        if is_last {
            return sums;
        }
        start += width;
    }
    sums.iter_mut().for_each(|sum| sum.error_estimate = f64::INFINITY);
    sums
}

/// One integrand on one panel, with the straight part of the phase taken out.
#[derive(Clone, Default)]
struct Expansion {
    /// Its Legendre coefficients, each times 2 i^n.
    coefficients: [Complex64; POINTS],
    /// The size of the last two.
    unresolved: f64,
    /// The rounding error of its size, which may be smooth and so not show in those two.
    rounding: f64,
    /// The most that rounding, that of the exponent included, can leave unresolved. No narrower panel does better.
    noise: f64,
    /// Its size at the last node, and the rate at which the logarithm of that falls.
    last_size: f64,
    decay: f64,
}

#[derive(Default)]
struct Panel {
    half: f64,
    middle: f64,
    /// The phase that was taken out, over half the panel.
    slope: f64,
    expansions: Vec<Expansion>,
    /// A row for each node.
    factors: Vec<Complex64>,
}

impl Panel {
    fn new(integrands: usize) -> Self {
        let (expansions, factors) =
            (vec![Expansion::default(); integrands], vec![Complex64::ZERO; POINTS * integrands]);
        Self { expansions, factors, ..Self::default() }
    }

    fn expand(&mut self, sample: &mut impl FnMut(f64, &mut [Complex64]) -> Complex64, start: f64, width: f64) {
        let (nodes, count, half) = (Rule::of(POINTS).nodes(), self.expansions.len(), width / 2.0);
        (self.half, self.middle) = (half, start + half);
        let exponents: [_; POINTS] =
            array::from_fn(|i| sample(self.middle + half * nodes[i], &mut self.factors[i * count..][..count]));
        self.slope = (exponents[POINTS - 1].im - exponents[0].im) / (nodes[POINTS - 1] - nodes[0]);
        let common: [_; POINTS] = array::from_fn(|i| (exponents[i] - Complex64::new(0.0, self.slope * nodes[i])).exp());
        for (j, expansion) in self.expansions.iter_mut().enumerate() {
            let values: [_; POINTS] = array::from_fn(|i| common[i] * self.factors[i * count + j]);
            let coefficients = transform(&values);
            let size = |i: usize| values[i].norm_sqr().sqrt();
            let rounding = NOISE * POINTS as f64 * size(0).max(size(POINTS - 1));
            *expansion = Expansion {
                coefficients,
                unresolved: 0.5 * (coefficients[POINTS - 1].l1_norm() + coefficients[POINTS - 2].l1_norm()),
                rounding,
                noise: rounding * (1.0 + exponents[0].l1_norm()),
                last_size: size(POINTS - 1),
                decay: (size(POINTS - 2) / size(POINTS - 1)).ln() / (half * (nodes[POINTS - 1] - nodes[POINTS - 2])),
            };
        }
    }

    fn omega(&self, frequency: f64) -> f64 {
        self.slope + frequency * self.half
    }

    /// The most that a unit coefficient past the last adds to the integral.
    fn leak(&self, omega: f64) -> f64 {
        2.0 * self.half / omega.abs().max(POINTS as f64)
    }

    /// The size of the integral from the end of this panel on.
    fn tail(&self, expansion: &Expansion, omega: f64) -> f64 {
        if expansion.last_size == 0.0 {
            return 0.0;
        }
        // Either the decay ends it, even if that slows to a power law, or the oscillation does after about a radian.
        let by_decay = expansion.decay - 1.0 / (self.middle + self.half);
        let rate = if expansion.decay > 0.0 { by_decay.max(omega.abs() / self.half) } else { 0.0 };
        2.0 * expansion.last_size / rate
    }

    fn add_to(&self, sums: &mut [Estimate], frequency: f64, with_tail: bool) {
        // The integral of P_n(z) exp(i omega z) over [-1, 1] is 2 i^n j_n(omega).
        let omega = self.omega(frequency);
        let (bessel, leak) = (spherical_bessel::<POINTS>(omega), self.leak(omega));
        let turn = self.half * Complex64::cis(frequency * self.middle);
        for (sum, expansion) in sums.iter_mut().zip(&self.expansions) {
            let integral: Complex64 = expansion.coefficients.iter().zip(&bessel).map(|(c, j)| c * j).sum();
            sum.value += (integral * turn).re;
            sum.error_estimate += leak * (expansion.unresolved + expansion.rounding);
            if with_tail {
                sum.error_estimate += self.tail(expansion, omega);
            }
        }
    }
}

/// From values at the nodes to Legendre coefficients, each times 2 i^n.
fn transform(values: &[Complex64; POINTS]) -> [Complex64; POINTS] {
    const PAIRS: usize = POINTS / 2;
    static WEIGHTS: OnceLock<[[f64; PAIRS]; POINTS]> = OnceLock::new();
    let weights = WEIGHTS.get_or_init(|| {
        let rule = Rule::of(POINTS);
        let polynomial = |n: usize, i: usize| legendre(rule.nodes()[i]).nth(n).expect("the sequence is endless")[0];
        let sign = |n: usize| if n % 4 < 2 { 1.0 } else { -1.0 };
        array::from_fn(|n| array::from_fn(|i| sign(n) * (2 * n + 1) as f64 * rule.weights()[i] * polynomial(n, i)))
    });
    let even: [_; PAIRS] = array::from_fn(|i| values[i] + values[POINTS - 1 - i]);
    let odd: [_; PAIRS] = array::from_fn(|i| (values[i] - values[POINTS - 1 - i]) * Complex64::I);
    array::from_fn(|n| [&even, &odd][n % 2].iter().zip(&weights[n]).map(|(value, weight)| value * weight).sum())
}
