//! Where a price is wanted.

use crate::Result;
use crate::support::{check, limits};

/// Today's state of the market.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The price of the underlying, above 0.
    pub spot: f64,
    /// The instantaneous variance v0 (not a volatility), from 0 up.
    pub variance: f64,
}

impl Point {
    pub(crate) fn check_all(points: &[Self]) -> Result<()> {
        check::count("the number of points", points.len(), limits::POINTS)?;
        for (i, point) in points.iter().enumerate() {
            check::positive(format_args!("spot[{i}]"), point.spot)?;
            check::non_negative(format_args!("variance[{i}]"), point.variance)?;
        }
        Ok(())
    }
}
