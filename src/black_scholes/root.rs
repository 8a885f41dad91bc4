//! The volatility at which a rising function is zero, by secants inside a bracket.

use crate::Result;

/// Enough to bisect down to rounding.
const MOST_ITERATIONS: usize = 100;
/// The most by which one step multiplies or divides the volatility.
const STRIDE: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Root {
    pub volatility: f64,
    /// The function there, and its slope nearby.
    pub residual: f64,
    pub slope: f64,
}

/// Searches between `limits`, from a `volatility` and a `slope`, for a residual within `allowed`.
///
/// It ends with a larger residual at a limit, or at a jump of the function.
pub(super) fn find(
    mut residual_at: impl FnMut(f64) -> Result<f64>,
    [least, most]: [f64; 2],
    volatility: f64,
    slope: f64,
    allowed: f64,
) -> Result<Root> {
    let volatility = volatility.clamp(least, most);
    let mut root = Root { volatility, residual: residual_at(volatility)?, slope };
    let (mut low, mut high, mut is_slow) = (0.0, f64::INFINITY, false);
    for _ in 0..MOST_ITERATIONS {
        let Root { volatility, residual, slope } = root;
        *(if residual < 0.0 { &mut low } else { &mut high }) = volatility;
        let secant = volatility - residual / slope;
        let is_bracketed = low > 0.0 && high.is_finite();
        let next =
            if low < secant && secant < high && !(is_slow && is_bracketed) { secant } else { low.midpoint(high) };
        let next = next.clamp(volatility / STRIDE, volatility * STRIDE).clamp(least, most);
        if residual.abs() <= allowed || next == low || next == high {
            break;
        }
        let found = residual_at(next)?;
        is_slow = found.abs() > 0.5 * residual.abs();
        root = Root { volatility: next, residual: found, slope: (found - residual) / (next - volatility) };
    }
    Ok(root)
}
