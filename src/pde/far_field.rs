//! Each state's value so far from the strike that the variance no longer matters, and it is linear in the spot.

use super::{Event, Linear, Passage, Problem, State};
use crate::Knock;

/// Which of the three places a holding is kept for: where a dividend has taken the whole spot, and the two ends.
const RUINED: usize = 0;
const BELOW: usize = 1;
const ABOVE: usize = 2;

/// The holdings beyond the two `ends` in x that each call is given, marched back from maturity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FarField {
    /// By state, then by place.
    holdings: [[Linear; 3]; 2],
    /// Whether a put is worth most at a spot of zero, as it is unless a barrier knocks it out on the way.
    ruin_caps: bool,
}

impl FarField {
    /// Just before the events of the last date.
    pub fn at_maturity(problem: &Problem, ends: [f64; 2]) -> Self {
        let events = &problem.timeline.dates[problem.timeline.periods.len()].events;
        Self::of(problem, ends, |state, _, x| {
            Passage::new(events, state, x).best(x.exp(), |state, x| problem.at_maturity(state, x))
        })
    }

    fn of(problem: &Problem, [low, high]: [f64; 2], holding: impl Fn(State, usize, f64) -> Linear) -> Self {
        let places = [(RUINED, f64::NEG_INFINITY), (BELOW, low), (ABOVE, high)];
        let mut holdings = [[Linear::ZERO; 3]; 2];
        for &state in problem.states() {
            holdings[state.0] = places.map(|(place, x)| holding(state, place, x));
        }
        let ruin_caps =
            problem.contract.barriers.is_none_or(|barriers| barriers.lower == 0.0 || barriers.knock == Knock::In);
        Self { holdings, ruin_caps }
    }

    /// Goes back from the time `later` to `earlier`.
    pub fn discount(&mut self, problem: &Problem, earlier: f64, later: f64) {
        let factors = Linear { cash: 1.0, shares: 1.0 }.discounted(problem.market.growth(earlier, later));
        for holding in self.holdings.as_flattened_mut() {
            *holding = Linear { cash: holding.cash * factors.cash, shares: holding.shares * factors.shares };
        }
    }

    /// Goes from just after `events` to just before them.
    pub fn cross(&mut self, problem: &Problem, events: &[Event], ends: [f64; 2]) {
        let later = self.holdings;
        *self = Self::of(problem, ends, |state, place, x| {
            let held = |state: State, x: f64| later[state.0][if x.is_finite() { place } else { RUINED }];
            Passage::new(events, state, x).best(x.exp(), held)
        });
    }

    /// The holding at an `x` beyond the upper end if `above`, and otherwise beyond the lower.
    pub fn holding(&self, state: State, x: f64, above: bool) -> Linear {
        let holdings = &self.holdings[state.0];
        let (line, ruined, s) = (holdings[if above { ABOVE } else { BELOW }], holdings[RUINED], x.exp());
        // A put's line counts cash dividends that a spot near zero could not pay.
        if x == f64::NEG_INFINITY || (self.ruin_caps && line.shares < 0.0 && line.at(s) > ruined.cash) {
            return ruined;
        }
        // Carry can take the forward across the strike, where the line would turn negative.
        line.better(Linear::ZERO, s)
    }
}
