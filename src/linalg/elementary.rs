//! The exponential and the logarithm of eight doubles at once, to about the last digit, and without a branch.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use super::simd::Vector;

/// Log 2 as a part whose multiples are exact, and the rest.
const LOG_TWO: [f64; 2] = [0.693_359_375, -2.121_944_400_546_905_8e-4];
const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const BIAS: u64 = 1023;
/// From here doubles are 1 apart, so a sum with it rounds to a whole number and shows that in its low bits.
const WHOLE: f64 = (3_u64 << (FRACTION_BITS - 1)) as f64;

/// Arguments count as no further from 0 than 700, so the result is finite and normal.
#[inline(always)]
pub fn exp<V: Vector>(x: V) -> V {
    let x = x.max(x.splat(-700.0)).min(x.splat(700.0));
    let rounded = x.splat(WHOLE).plus_product(x, x.splat(LOG2_E));
    let doublings = rounded - x.splat(WHOLE);
    let rest = x.minus_product(doublings, x.splat(LOG_TWO[0])).minus_product(doublings, x.splat(LOG_TWO[1]));
    let mut sum = x.splat(TAYLOR[TAYLOR.len() - 1]);
    for k in (0..TAYLOR.len() - 1).rev() {
        sum = x.splat(TAYLOR[k]).plus_product(sum, rest);
    }
    let mut power = rounded.store();
    for lane in &mut power.0 {
        *lane = f64::from_bits(lane.to_bits().wrapping_add(BIAS) << FRACTION_BITS);
    }
    sum * x.load(&power)
}

/// One over each factorial.
const TAYLOR: [f64; 13] = {
    let (mut terms, mut k) = ([1.0; 13], 1);
    while k < terms.len() {
        terms[k] = terms[k - 1] / k as f64;
        k += 1;
    }
    terms
};

/// Arguments count as from 1e-300 to 1e300, so the result is finite.
#[inline(always)]
pub fn ln<V: Vector>(x: V) -> V {
    // x = 2^exponent fraction, with the fraction within a factor of root 2 of 1.
    let mut fraction = x.max(x.splat(1e-300)).min(x.splat(1e300)).store();
    let mut exponent = fraction;
    for (fraction, exponent) in fraction.0.iter_mut().zip(&mut exponent.0) {
        let bits = fraction.to_bits() + (1.0_f64.to_bits() - FRAC_1_SQRT_2.to_bits());
        *exponent = f64::from_bits(WHOLE.to_bits() + (bits >> FRACTION_BITS));
        *fraction = f64::from_bits((bits & ((1 << FRACTION_BITS) - 1)) + FRAC_1_SQRT_2.to_bits());
    }
    let (exponent, fraction) = (x.load(&exponent) - x.splat(WHOLE + BIAS as f64), x.load(&fraction));
    // log fraction = 2 artanh z
    let z = (fraction - x.splat(1.0)) / (fraction + x.splat(1.0));
    let (square, mut sum) = (z * z, x.splat(2.0 / 19.0));
    for k in (0..9).rev() {
        sum = x.splat(2.0 / f64::from(2 * k + 1)).plus_product(sum, square);
    }
    (sum * z).plus_product(exponent, x.splat(LOG_TWO[1])).plus_product(exponent, x.splat(LOG_TWO[0]))
}

#[cfg(test)]
mod tests {
    use super::{exp, ln};
    use crate::linalg::simd::{Kernel, Lanes, Vector, dispatch, widest};

    struct Compare;

    impl Kernel for Compare {
        fn run<V: Vector>(self, zero: V) {
            let mut rng = fastrand::Rng::with_seed(1);
            for reach in [1e-9, 1.0, 680.0].repeat(1000) {
                let x = Lanes::ZERO.map(|_| reach * (2.0 * rng.f64() - 1.0));
                let powers = x.map(f64::exp);
                let found = [exp(zero.load(&x)), ln(zero.load(&powers))].map(V::store);
                for (found, expected) in found.iter().zip([powers, powers.map(f64::ln)]) {
                    for (found, expected) in found.0.into_iter().zip(expected.0) {
                        assert!((found - expected).abs() <= 1e-15 * expected.abs(), "{found:e}, not {expected:e}");
                    }
                }
            }
        }
    }

    #[test]
    fn they_agree_with_the_standard_library() {
        dispatch(widest(), Compare);
        dispatch(pulp::Arch::Scalar, Compare);
    }
}
