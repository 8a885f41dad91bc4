//! What a state is worth at an end of its cells in x.

use super::Surface;
use super::spots::capped_exp;
use crate::dg::HIGH;
use crate::linalg::simd::{Lanes, Stored};
use crate::pde::{FarFieldWeights, Linear, Passage, State};

pub enum Boundary {
    /// A barrier turns it into another state.
    State(State),
    Holding(Holding),
}

/// Cash and shares: a barrier's payment, or the far field.
pub struct Holding {
    in_units: Linear,
    /// The x at zero variance, and the power of its spot in which a holding in units is linear.
    x: f64,
    spot: f64,
    /// For the far field, whether it is that of high spots.
    is_above: Option<bool>,
}

impl Boundary {
    /// At the position `y`, which is the low or the high `end`.
    pub fn new(surface: &Surface, state: State, y: f64, end: usize) -> Self {
        let (coordinates, period) = (&surface.coordinates, surface.period());
        let x = coordinates.x(y, 0.0);
        let (way, above) = (Passage::new(&period.events, state, x), (end == HIGH) == (coordinates.side > 0.0));
        let holding = match way.state {
            Some(other) if other != state => return Self::State(other),
            Some(_) => surface.far_field.holding(state, x, above),
            // The holder exercises an instant before the hit, if that pays more.
            None if period.allows_exercise(state) => way.paid.better(surface.problem().payout.piece(x), x.exp()),
            None => way.paid,
        };
        let (in_units, spot) = (coordinates.in_units(holding), capped_exp(coordinates.power() * x));
        Self::Holding(Holding { in_units, x, spot, is_above: way.state.map(|_| above) })
    }
}

impl Holding {
    /// On a strip with these factors on the spot. A shear can take the end across the strike, beyond which an
    /// asset-or-nothing grows no further.
    fn spots(&self, factors: &Lanes) -> Lanes {
        let most = if self.in_units.shares > 0.0 { self.spot.max(1.0) } else { f64::INFINITY };
        factors.map(|factor| (self.spot * factor).min(most))
    }

    pub fn values<L: Stored>(&self, factors: &Lanes) -> L {
        L::rounded(self.spots(factors).map(|spot| self.in_units.at(spot).max(0.0) + L::DENORMAL_GUARD))
    }

    /// The transpose of [`Self::values`], from each strip's factors and the weights on its values.
    pub fn add_transposed<'a>(
        &self,
        surface: &Surface,
        state: State,
        strips: impl Iterator<Item = (&'a Lanes, &'a Lanes)>,
        far_field: &mut FarFieldWeights,
    ) {
        let Some(is_above) = self.is_above else { return };
        let lanes = strips.flat_map(|(factors, weights)| self.spots(factors).0.into_iter().zip(weights.0));
        let add = |sum: Linear, (spot, weight): (f64, f64)| sum.plus(Linear { cash: weight, shares: weight * spot });
        let in_units = lanes.filter(|&(spot, _)| self.in_units.at(spot) >= 0.0).fold(Linear::ZERO, add);
        // The change of unit is its own transpose.
        let weight = surface.coordinates.in_units(in_units);
        far_field.holding(&surface.far_field, state, self.x, is_above, weight);
    }
}
