//! The inverse square root of a sparse matrix, as a sum of shifted inverses.
//!
//! S^(-1/2) is 2 / pi times the integral of (S + t^2)^-1 over t > 0. With t an elliptic function, the midpoint rule
//! converges geometrically (Hale, Higham and Trefethen).

use std::f64::consts::{FRAC_PI_2, PI};

use super::dense::NEGLIGIBLE;
use super::{Dense, Lu};
use crate::Result;
use crate::linalg::sparse::Csr;
use crate::support::{Budget, try_filled};

/// The rule's relative error is about exp(-EXPONENT), far below any `lcp_tolerance` in use.
const EXPONENT: f64 = 28.0;
/// Steps of inverse iteration. The least eigenvalue is only needed within a factor of a few.
const INVERSE_STEPS: usize = 30;
/// Steps of the arithmetic-geometric mean, which settles in fewer for any ratio that doubles can hold.
const MEAN_STEPS: i32 = 12;
/// Columns solved at once: more use the caches better, fewer cancel sooner.
const BAND: usize = 64;

/// Pairs (shift, weight) for which the sum of weight / (s + shift) is s^(-1/2), for any s from `least` to `most`.
fn rule(least: f64, most: f64) -> Vec<(f64, f64)> {
    let ratio = (least / most).max(f64::EPSILON);
    let points = (EXPONENT * (3.0 - ratio.ln()) / (2.0 * PI * PI)).ceil();
    let (mut mean, mut geometric, mut moduli) = (1.0_f64, ratio.sqrt(), Vec::new());
    for _ in 0..MEAN_STEPS {
        moduli.push((mean - geometric) / (mean + geometric));
        (mean, geometric) = (mean.midpoint(geometric), (mean * geometric).sqrt());
    }
    let point = |j: usize| {
        // Jacobi's amplitude, by Landen's descending transformation.
        let last = 2.0_f64.powi(MEAN_STEPS) * FRAC_PI_2 * (j as f64 + 0.5) / points;
        let amplitude = moduli.iter().rev().fold(last, |angle, modulus| angle.midpoint((modulus * angle.sin()).asin()));
        let ((sn, cn), floor) = (amplitude.sin_cos(), ratio * most);
        let dn = cn.hypot(ratio.sqrt() * sn);
        (floor * (sn / cn).powi(2), floor.sqrt() * dn / (cn * cn * mean * points))
    };
    (0..points as usize).map(point).collect()
}

/// An interval that holds the eigenvalues.
fn spectrum(matrix: &Csr, budget: &Budget) -> Result<(f64, f64)> {
    let (factors, n) = (Lu::new(matrix, budget)?, matrix.size());
    let (mut u, mut growth): (Vec<f64>, _) = ((0..n).map(|i| 1.0 + 0.5 * (i as f64).sin()).collect(), 1.0);
    for _ in 0..INVERSE_STEPS {
        factors.solve(&mut u)?;
        growth = u.iter().fold(0.0_f64, |most, value| most.max(value.abs()));
        u.iter_mut().for_each(|value| *value /= growth);
    }
    let row_sum = |i| matrix.row(i).map(|(_, value)| value.abs()).sum::<f64>();
    Ok((0.25 / growth, (0..n).map(row_sum).fold(0.0, f64::max)))
}

impl Dense {
    /// The inverse square root of a symmetric positive definite matrix.
    pub fn inverse_root(matrix: &Csr, budget: &Budget) -> Result<Self> {
        let (size, (least, most)) = (matrix.size(), spectrum(matrix, budget)?);
        let (identity, mut values) = (Csr::from_diagonal(vec![1.0; size]), try_filled(0.0, size * size)?);
        for (shift, weight) in rule(least, most) {
            let factors = Lu::new(&Csr::combination((1.0, matrix), (shift, &identity)), budget)?;
            for (first, band) in (0..).step_by(BAND).zip(values.chunks_mut(BAND * size)) {
                budget.poll()?;
                let mut columns = vec![NEGLIGIBLE; band.len()];
                (first..).zip(columns.chunks_mut(size)).for_each(|(i, column)| column[i] = 1.0);
                factors.solve(&mut columns)?;
                band.iter_mut().zip(columns).for_each(|(sum, value)| *sum += weight * value);
            }
        }
        Ok(Self { size, values })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rule_gives_the_inverse_root_across_the_spectrum() {
        for most in [4.0, 1e3, 1e8_f64] {
            for s in (0..=20).map(|i| most.powf(f64::from(i) / 20.0)) {
                let sum: f64 = super::rule(1.0, most).iter().map(|(shift, weight)| weight / (s + shift)).sum();
                assert!((sum * s.sqrt() - 1.0).abs() < 1e-9, "{s} of {most}: {sum}");
            }
        }
    }
}
