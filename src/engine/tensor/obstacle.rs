//! The least value that early exercise allows at each node.
//!
//! The payout is imposed only where exercise can be best: in the money, and where waiting costs something. Elsewhere
//! it would merely clip the polynomials' undershoots, and so bias the price upward.

use super::Surface;
use super::spots::NodalSpots;
use crate::linalg::simd::{Kernel, Stored, Vector};
use crate::pde::{Linear, Parameters, State};

/// The true multiplier is no more than waiting costs (Lewy and Stampacchia). This is the allowance on that bound.
/// Without a bound, the obstacle clips the oscillations that follow the payoff's kink, and the bias converges slowly.
const MULTIPLIER_ALLOWANCE: f64 = 1.2;
/// Where exercise cannot be best, the obstacle falls away at this slope.
const CLIFF: f64 = 1e30;

/// In units, as functions of the nodal spots.
#[derive(Clone, Copy, PartialEq)]
pub struct Obstacle {
    payout: Linear,
    cost_of_waiting: Linear,
    pub most_multiplier: f64,
}

impl Obstacle {
    pub fn new(surface: &Surface) -> Self {
        let (problem, coordinates) = (surface.problem(), &surface.coordinates);
        let (payout, market, grid) = (problem.payout, &problem.market, &surface.setup.plan.grid);
        let Parameters { rd, rf, .. } = surface.parameters_taken(market);
        let mut cost = payout.in_the_money.cost_of_waiting(rd, rf);
        // A quanto adjustment acts as a yield that depends on the variance, and the worst is taken.
        let yield_in_quanto = market.quanto * market.most_leverage * grid.variance[grid.variance.len() - 1].sqrt();
        cost.shares += (payout.in_the_money.shares * yield_in_quanto).max(0.0);
        let [lower, upper] = surface.period().barriers(State::LIVE);
        let in_the_money = payout.money().map(|x| (coordinates.power() * x.min(upper).max(lower)).exp());
        let most_cost = in_the_money.map(|spot| coordinates.in_units(cost).at(spot));
        Self {
            payout: NodalSpots::in_units(coordinates, payout.in_the_money),
            cost_of_waiting: NodalSpots::in_units(coordinates, cost),
            most_multiplier: MULTIPLIER_ALLOWANCE * most_cost.into_iter().fold(0.0, f64::max),
        }
    }

    pub fn payout(&self, spot: f64) -> f64 {
        self.payout.at(spot)
    }

    /// Whether exercise can be best at a nodal spot.
    pub fn allows(&self, spot: f64) -> bool {
        self.payout(spot) > 0.0 && self.cost_of_waiting.at(spot) > 0.0
    }
}

/// Writes an obstacle to as many strips as `out` has.
pub struct Fill<'a, L> {
    pub obstacle: Obstacle,
    pub spots: &'a NodalSpots,
    pub out: &'a mut [L],
}

impl<L: Stored> Kernel for Fill<'_, L> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Obstacle { payout, cost_of_waiting: cost, .. } = self.obstacle;
        for (strip, factor) in self.out.chunks_exact_mut(self.spots.along_x.len()).zip(&self.spots.by_strip) {
            let slopes = [zero.load(factor) * zero.splat(payout.shares), zero.load(factor) * zero.splat(cost.shares)];
            for (node, &spot) in strip.iter_mut().zip(&self.spots.along_x) {
                let paid = zero.splat(payout.cash).plus_product(slopes[0], zero.splat(spot));
                let cost = zero.splat(cost.cash).plus_product(slopes[1], zero.splat(spot));
                *node = L::rounded(paid.plus_product(zero.splat(CLIFF), paid.min(cost).min(zero)).store());
            }
        }
    }
}
