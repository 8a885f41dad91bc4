//! The two ends of a solve in reverse: the readings that start the weights, and the payoff that they meet.

use std::sync::Arc;

use super::super::component::Component;
use super::{Adjoint, Seed, Setup, Surface, TensorEngine};
use crate::Result;
use crate::engine::Detail;
use crate::linalg::simd::inner_product;
use crate::pde::{Dividend, Event, Greeks, Linear, Passage, Problem, State};

/// The change in a dividend at maturity over which the payoff is differenced.
const NUDGE: f64 = 1e-6;

impl Adjoint<'_> {
    fn next_seed(&mut self, surface: &Surface) -> Option<Seed> {
        let is_due =
            |seed: &&Seed| seed.time <= surface.time || surface.problem().contract.same_date(seed.time, surface.time);
        let seed = *self.seeds.last().filter(is_due)?;
        self.seeds = &self.seeds[..self.seeds.len() - 1];
        Some(seed)
    }

    /// The `surface` has its components, since today's events choose by the values.
    pub(super) fn seed_today(&mut self, surface: &Surface) -> Result<()> {
        let (problem, events) = (surface.problem(), surface.events_on_date());
        while let Some(seed) = self.next_seed(surface) {
            let paid = events.iter().enumerate().find_map(|(k, event)| match event {
                Event::Dividend(dividend) => Some((k, dividend)),
                Event::Transition(_) => None,
            });
            let greeks = surface.read(seed.point, if paid.is_some() { Detail::Greeks } else { Detail::Price })?;
            let x = problem.contract.moneyness(seed.point.spot);
            let is_free = problem.timeline.periods.first().is_some_and(|period| period.allows_exercise(State::LIVE));
            if let Some((k, dividend)) = paid {
                // Where a put may be exercised after the dividend too, that is no worse.
                let can_wait = (is_free || problem.timeline.periods.is_empty()) && problem.payout.side < 0.0;
                if dividend.kept > 0.0 && !is_settled_by(&events[..k], problem, x, &greeks, can_wait) {
                    let (sum, by_spot) = (&mut self.by_dividend[0], seed.weight * greeks.delta / dividend.kept);
                    *sum = Dividend { kept: sum.kept + by_spot * x.exp(), cash: sum.cash - by_spot };
                }
            }
            // The obstacle knows where a free boundary's exercise leaves nothing to the paths.
            if !greeks.settled || (is_free && paid.is_none()) {
                self.seed(surface, seed);
            }
        }
        Ok(())
    }

    /// Those of a time that is no date.
    pub(super) fn seed_later(&mut self, surface: &Surface) {
        while let Some(seed) = self.next_seed(surface) {
            self.seed(surface, seed);
        }
    }

    fn seed(&mut self, surface: &Surface, Seed { point, weight, .. }: Seed) {
        let (problem, coordinates) = (surface.problem(), &surface.coordinates);
        let (x, events) = (problem.contract.moneyness(point.spot), surface.events_on_date());
        let way = Passage::new(events.iter().chain(&surface.period().events), problem.state_today(), x);
        let forward = problem.parity_forward(surface.period, surface.time);
        self.parity = self.parity.plus(Linear { shares: forward.shares * way.x.exp(), ..forward }.times(weight));
        match way.state {
            None => {}
            Some(state) if way.x == f64::NEG_INFINITY => {
                self.far_field.holding(&surface.far_field, state, way.x, false, Linear::cash(weight));
            }
            Some(state) => {
                let space = self.setup.whole.part(&self.setup.cells_of(state, surface.period));
                let (y, weight) = (coordinates.y(way.x, point.variance), weight * coordinates.unit(way.x));
                space.add_at(&mut self.weights[state.0].solution, y, point.variance, weight);
            }
        }
    }

    /// A dividend at maturity is part of the payoff, which is projected exactly and so can be differenced.
    pub(super) fn finish_at_maturity(&mut self) -> Result<()> {
        let last = self.setup.problem.timeline.periods.len();
        let Some(Dividend { kept, cash }) = self.setup.problem.timeline.dates[last].dividend().filter(|_| last > 0)
        else {
            return Ok(());
        };
        // Both terms are nudged, since a kink that lies just on an edge is integrated by another rule.
        let slope = |nudged: &dyn Fn(f64) -> Dividend| -> Result<f64> {
            Ok((self.payoff_after(nudged(2.0 * NUDGE))? - self.payoff_after(nudged(NUDGE))?) / NUDGE)
        };
        let by_share = slope(&|nudge| Dividend { kept: kept * (1.0 - nudge), cash })?;
        self.by_dividend[last] = Dividend {
            kept: if kept > 0.0 { -by_share / kept } else { 0.0 },
            cash: slope(&|nudge| Dividend { kept, cash: cash + nudge })?,
        };
        Ok(())
    }

    /// The sum of the values at maturity, each times its weight, were the last dividend this one.
    fn payoff_after(&self, dividend: Dividend) -> Result<f64> {
        let mut problem = Problem::clone(&self.setup.problem);
        problem.timeline.dates.last_mut().into_iter().for_each(|date| date.set_dividend(dividend));
        let surface = TensorEngine::of(Setup { problem: Arc::new(problem), ..Setup::clone(&self.setup) }).surface;
        let mut sum = self.far_field.worth(&surface.far_field).at(1.0);
        for (k, weights) in self.weights.iter().enumerate() {
            let mut component = Component::new(&surface.setup, State(k), surface.period)?;
            component.pay_off(&surface);
            sum += inner_product(&weights.solution, component.scheme.solution());
        }
        Ok(sum)
    }
}

/// Whether these `events` end the contract at `x`, which has these `greeks`. A holder who `can_wait` does.
fn is_settled_by(events: &[Event], problem: &Problem, x: f64, greeks: &Greeks, can_wait: bool) -> bool {
    let way = Passage::new(events, problem.state_today(), x);
    let is_exercised = way.exercise.is_some_and(|exercise| greeks.settled && exercise.at(x.exp()) >= greeks.price);
    way.state.is_none() || (is_exercised && !can_wait)
}
