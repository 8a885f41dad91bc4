//! From the states' values to the contract's price and Greeks.

use super::{Event, Greeks, Linear, Passage, Payout, Problem, State};
use crate::{Quantity, Result};

/// The way through logarithms costs a few of these, as a share of the amounts involved.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

impl Problem {
    /// The contract's Greeks at `x`, at a `time` in the period with this index, given each state's at any x.
    ///
    /// The events `on_date`, and then the period's, are applied to the point itself, exactly.
    pub fn greeks(
        &self,
        period: usize,
        time: f64,
        on_date: &[Event],
        x: f64,
        of_state: impl FnOnce(State, f64) -> Result<Greeks>,
    ) -> Result<Greeks> {
        let lasting = self.timeline.periods.get(period);
        let events = on_date.iter().chain(lasting.into_iter().flat_map(|period| &period.events));
        let (way, s) = (Passage::new(events, self.state_today(), x), x.exp());
        let mut held = match (way.state, lasting) {
            (Some(state), Some(_)) => of_state(state, way.x)?.chained(way.spot.shares),
            _ => Greeks::delivered(way.held(|state, x| self.at_maturity(state, x)), s),
        };
        if self.by_parity {
            let forward = self.parity_forward(period, time).of(way.spot);
            let pace = if lasting.is_some() { self.market.at(time) } else { Default::default() };
            held = held.plus(1.0, &Greeks::accruing(forward, s, &pace));
        }
        let Some(exercise) = way.exercise else { return Ok(held) };
        let floor = exercise.at(s).max(0.0);
        Ok(Greeks { floor, ..if exercise.at(s) >= held.price { Greeks::delivered(exercise, s) } else { held } })
    }

    /// A quantity in the contract's units, moved into the range that no-arbitrage allows, which can only improve it.
    pub fn bounded(&self, quantity: Quantity, greeks: &Greeks, spot: f64) -> f64 {
        let (contract, payout) = (&self.contract, Payout::of(self.contract.payoff));
        let vanilla = payout.is_continuous() && contract.barriers.is_none() && self.market.is_plain_heston();
        let value = greeks.get(quantity);
        let bounded = match quantity {
            Quantity::Price => {
                return self.sharpened(value.clamp(greeks.floor, f64::INFINITY) * contract.scale(), payout, spot);
            }
            Quantity::Delta if vanilla => {
                // Only a negative yield makes a share delivered later worth more than one today.
                let growing = self.market.pieces.iter().any(|piece| piece.heston.rf < 0.0);
                payout.side * (payout.side * value).clamp(0.0, if growing { f64::INFINITY } else { 1.0 })
            }
            // A cash dividend that can take the whole spot caps a put, which is then concave at low spots.
            Quantity::Gamma if vanilla && (payout.side > 0.0 || !self.timeline.has_cash_dividends()) => {
                value.clamp(0.0, f64::INFINITY)
            }
            _ => value,
        };
        bounded * contract.unit_of(quantity) + 0.0
    }

    /// Rounding must neither blur a payment nor leave an American below it.
    fn sharpened(&self, price: f64, payout: Payout, spot: f64) -> f64 {
        let (contract, Linear { cash, shares }) = (&self.contract, payout.in_the_money);
        let rounding = ROUNDING * contract.scale().max(if payout.is_unbounded() { spot } else { 0.0 });
        let exercised = (cash * contract.scale() + shares * spot).max(0.0);
        let rebate = contract.barriers.map_or(0.0, |barriers| barriers.rebate);
        [exercised, rebate].into_iter().find(|payment| (price - payment).abs() < rounding).unwrap_or(price)
    }
}
