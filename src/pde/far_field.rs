//! Each state's value so far from the strike that the variance no longer matters, and it is linear in the spot.

use super::{Dividend, Event, Linear, Parameters, Passage, Problem, State};
use crate::Knock;

/// Which of the three places a holding is kept for: where a dividend has taken the whole spot, and the two ends.
const RUINED: usize = 0;
const BELOW: usize = 1;
const ABOVE: usize = 2;

fn places([low, high]: [f64; 2]) -> [(usize, f64); 3] {
    [(RUINED, f64::NEG_INFINITY), (BELOW, low), (ABOVE, high)]
}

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

    fn of(problem: &Problem, ends: [f64; 2], holding: impl Fn(State, usize, f64) -> Linear) -> Self {
        let mut holdings = [[Linear::ZERO; 3]; 2];
        for &state in problem.states() {
            holdings[state.0] = places(ends).map(|(place, x)| holding(state, place, x));
        }
        let ruin_caps =
            problem.contract.barriers.is_none_or(|barriers| barriers.lower == 0.0 || barriers.knock == Knock::In);
        Self { holdings, ruin_caps }
    }

    /// Goes back from the time `later` to `earlier`.
    pub fn discount(&mut self, problem: &Problem, earlier: f64, later: f64) {
        discount(&mut self.holdings, problem, earlier, later);
    }

    /// Goes from just after `events` to just before them.
    pub fn cross(&mut self, problem: &Problem, events: &[Event], ends: [f64; 2]) {
        let later = self.holdings;
        *self = Self::of(problem, ends, |state, place, x| {
            Passage::new(events, state, x).best(x.exp(), |state, x| later[state.0][place_after(place, x)])
        });
    }

    /// The holding at an `x` beyond the upper end if `above`, and otherwise beyond the lower.
    pub fn holding(&self, state: State, x: f64, above: bool) -> Linear {
        self.place(state, x, above).map_or(Linear::ZERO, |place| self.holdings[state.0][place])
    }

    fn place(&self, state: State, x: f64, above: bool) -> Option<usize> {
        let (holdings, end) = (&self.holdings[state.0], if above { ABOVE } else { BELOW });
        let (line, ruined, s) = (holdings[end], holdings[RUINED], x.exp());
        // A put's line counts cash dividends that a spot near zero could not pay.
        if x == f64::NEG_INFINITY || (self.ruin_caps && line.shares < 0.0 && line.at(s) > ruined.cash) {
            return Some(RUINED);
        }
        // Carry can take the forward across the strike, where the line would turn negative.
        (line.at(s) >= 0.0).then_some(end)
    }
}

fn discount(holdings: &mut [[Linear; 3]; 2], problem: &Problem, earlier: f64, later: f64) {
    let factors = Linear { cash: 1.0, shares: 1.0 }.discounted(problem.market.growth(earlier, later));
    for holding in holdings.as_flattened_mut() {
        *holding = Linear { cash: holding.cash * factors.cash, shares: holding.shares * factors.shares };
    }
}

/// Where a spot from `place` is, once events have taken it to `x`.
fn place_after(place: usize, x: f64) -> usize {
    if x.is_finite() { place } else { RUINED }
}

/// The derivatives of some result in a [`FarField`]'s cash and shares. Each method transposes the one of its name, and
/// is given the far field as that one met it.
#[derive(Default)]
pub(crate) struct FarFieldWeights([[Linear; 3]; 2]);

impl FarFieldWeights {
    pub fn holding(&mut self, field: &FarField, state: State, x: f64, above: bool, weight: Linear) {
        if let Some(place) = field.place(state, x, above) {
            self.0[state.0][place] = self.0[state.0][place].plus(weight);
        }
    }

    /// Returns the derivatives in the means of the two rates.
    pub fn discount(&mut self, field: &FarField, problem: &Problem, earlier: f64, later: f64) -> Parameters {
        discount(&mut self.0, problem, earlier, later);
        let Linear { cash, shares } = self.worth(field).times(earlier - later);
        Parameters { rd: cash, rf: shares, ..Parameters::default() }
    }

    /// Returns the derivatives in a dividend, which must be the only one of the `events`.
    pub fn cross(&mut self, field: &FarField, problem: &Problem, events: &[Event], ends: [f64; 2]) -> Dividend {
        let (earlier, mut by_dividend) = (std::mem::take(&mut self.0), Dividend::default());
        for &state in problem.states() {
            for (place, x) in places(ends) {
                let (way, weight) = (Passage::new(events, state, x), earlier[state.0][place]);
                let later = |state: State, x: f64| field.holdings[state.0][place_after(place, x)];
                let Some(next) = way.state.filter(|_| way.best(x.exp(), later) == way.held(later)) else { continue };
                let shares = weight.cash * way.spot.cash + weight.shares * way.spot.shares;
                let sum = &mut self.0[next.0][place_after(place, way.x)];
                *sum = sum.plus(Linear { cash: weight.cash, shares });
                if way.x.is_finite() {
                    by_dividend.cash -= weight.cash * later(next, way.x).shares;
                    by_dividend.kept += weight.shares * later(next, way.x).shares;
                }
            }
        }
        by_dividend
    }

    /// The sums of the cash and of the shares, each times its weight.
    pub fn worth(&self, field: &FarField) -> Linear {
        let pairs = self.0.as_flattened().iter().zip(field.holdings.as_flattened());
        pairs.fold(Linear::ZERO, |sum, (weight, holding)| {
            sum.plus(Linear { cash: weight.cash * holding.cash, shares: weight.shares * holding.shares })
        })
    }
}
