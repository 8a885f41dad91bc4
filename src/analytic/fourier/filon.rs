//! Filon quadrature over a half-line.
//!
//! On each panel the straight part of the phase is taken out, what remains is expanded in Legendre polynomials, and
//! their products with the oscillation are integrated exactly. Panels can then double in width however fast the
//! integrand turns, so a range of 1e15 costs fifty of them.

use std::array;

use num_complex::Complex64;

use super::bessel::spherical_bessel;
use crate::linalg::gauss::{Rule, legendre};

/// Points on a panel: enough for full precision on [u, 2u] when there is a pole near 0.
const POINTS: usize = 22;
/// The error allowed on each panel, and in the tail that is dropped. A smaller one adds panels.
const TARGET: f64 = 2e-14;
/// Panels tried before giving up, which bounds the time. Hard cases take about a hundred.
const MOST_PANELS: usize = 400;
/// An exponent's rounding error as a share of its size. A panel that is resolved this far is not split.
const NOISE: f64 = 32.0 * f64::EPSILON;

/// The value `factor * exp(exponent)`. The factor does not oscillate, and the exponent is continuous.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub factor: Complex64,
    pub exponent: Complex64,
}

/// The real part of the integral of `term(u) exp(i frequency u)` over u > 0, and an estimate of its error.
///
/// The term must be smooth on the scale of `first_width` near 0, and fall in size at least as 1 / u.
pub(super) fn integrate(term: impl Fn(f64) -> Term, frequency: f64, first_width: f64) -> Option<(f64, f64)> {
    let (mut start, mut width) = (0.0, first_width);
    let (mut integral, mut error) = (0.0, 0.0);
    for _ in 0..MOST_PANELS {
        let panel = Panel::new(&term, frequency, start, width);
        if !panel.error.is_finite() {
            return None;
        }
        if panel.error > TARGET && !panel.is_down_to_noise {
            width /= 2.0;
            continue;
        }
        integral += panel.integral;
        error += panel.error;
        if panel.tail < TARGET {
            return Some((integral, error + panel.tail));
        }
        start += width;
        if 2.0 * width <= start {
            width *= 2.0;
        }
    }
    None
}

struct Panel {
    integral: f64,
    error: f64,
    is_down_to_noise: bool,
    /// The size of the integral from the end of this panel on.
    tail: f64,
}

impl Panel {
    fn new(term: impl Fn(f64) -> Term, frequency: f64, start: f64, width: f64) -> Self {
        let rule = Rule::of(POINTS);
        let (half, middle) = (width / 2.0, start + width / 2.0);
        let nodes = rule.nodes();
        let terms: [Term; POINTS] = array::from_fn(|i| term(middle + half * nodes[i]));
        let (first, last) = (terms[0], terms[POINTS - 1]);
        let slope = (last.exponent.im - first.exponent.im) / (nodes[POINTS - 1] - nodes[0]);

        // The coefficients of the Legendre expansion, each divided by n + 1/2.
        let mut projections = [Complex64::ZERO; POINTS];
        for ((term, &z), weight) in terms.iter().zip(nodes).zip(rule.weights()) {
            let value = weight * term.factor * (term.exponent - Complex64::new(0.0, slope * z)).exp();
            for (projection, [polynomial, ..]) in projections.iter_mut().zip(legendre(z)) {
                *projection += value * polynomial;
            }
        }

        // The integral of P_n(z) exp(i omega z) over [-1, 1] is 2 i^n j_n(omega).
        let omega = slope + frequency * half;
        let bessel = spherical_bessel::<POINTS>(omega.abs());
        let quarter_turn = Complex64::new(0.0, omega.signum());
        let sum = (0..POINTS)
            .rev()
            .fold(Complex64::ZERO, |sum, n| sum * quarter_turn + projections[n] * ((2 * n + 1) as f64 * bessel[n]));

        let size = |term: Term| term.factor.norm() * term.exponent.re.exp();
        let unresolved = POINTS as f64 * (projections[POINTS - 1].norm() + projections[POINTS - 2].norm());
        // No j_n of these orders is above twice the smaller of 1 / POINTS and 1 / omega.
        let error = half * unresolved * 2.0 / omega.abs().max(POINTS as f64);
        Self {
            integral: half * (sum * Complex64::cis(frequency * middle)).re,
            error,
            is_down_to_noise: unresolved <= NOISE * POINTS as f64 * (1.0 + first.exponent.norm()) * size(first),
            // Either the decay ends the tail, or the oscillation does after about a radian.
            tail: size(last) * (start + width).min(2.0 * half / omega.abs()),
        }
    }
}
