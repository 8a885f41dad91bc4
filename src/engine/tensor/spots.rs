//! The spot at each node, in the power that makes a holding in units linear.

use crate::dg::TensorSpace;
use crate::linalg::simd::Lanes;
use crate::pde::{Coordinates, Linear};

/// Keeps the product of three factors finite and above zero.
const LARGEST_EXPONENT: f64 = 230.0;

/// That power is a product of one factor for the node in x, one for the line of variance and one for the time.
pub struct NodalSpots {
    pub along_x: Vec<f64>,
    /// They are all 1 unless the mesh is sheared.
    pub by_strip: Vec<Lanes>,
    pub variances: Vec<Lanes>,
}

impl NodalSpots {
    pub fn new(space: &TensorSpace, coordinates: &Coordinates) -> Self {
        let (&Coordinates { side, shear, .. }, power, variances) =
            (coordinates, coordinates.power(), space.lane_variances());
        Self {
            along_x: space.x.nodes().into_iter().map(|y| capped_exp(power * side * y)).collect(),
            by_strip: variances.iter().map(|strip| strip.map(|v| capped_exp(power * shear * v))).collect(),
            variances,
        }
    }

    /// A holding in units now, as a function of the first two factors.
    pub fn in_units(coordinates: &Coordinates, holding: Linear) -> Linear {
        coordinates
            .in_units(holding)
            .of(Linear { cash: 0.0, shares: capped_exp(coordinates.power() * coordinates.shift) })
    }
}

pub fn capped_exp(exponent: f64) -> f64 {
    if exponent == 0.0 { 1.0 } else { exponent.min(LARGEST_EXPONENT).exp() }
}
