//! Each claim's value so far from the strike that the variance no longer matters, and it is linear in the spot.

use super::{Claim, Condition, Linear, Problem};
use crate::Knock;

/// Which of the three places a holding is kept for: where a dividend has taken the whole spot, and the two ends.
const RUINED: usize = 0;
const BELOW: usize = 1;
const ABOVE: usize = 2;

/// The holdings beyond the two `ends` in x that each call is given, marched back from maturity.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FarField {
    /// By claim, then by place.
    holdings: [[Linear; 3]; 2],
    /// Whether a put is worth most at a spot of zero, as it is unless a barrier knocks it out on the way.
    ruin_caps: bool,
}

impl FarField {
    /// Just before the conditions of the last date.
    pub fn at_maturity(problem: &Problem, ends: [f64; 2]) -> Self {
        let conditions = &problem.timeline.dates[problem.timeline.periods.len()].conditions;
        Self::of(problem, ends, |claim, _, x| {
            problem.payout.pass(conditions, claim, x).holding(x.exp(), |claim, x| problem.at_maturity(claim, x))
        })
    }

    fn of(problem: &Problem, [low, high]: [f64; 2], holding: impl Fn(Claim, usize, f64) -> Linear) -> Self {
        let places = [(RUINED, f64::NEG_INFINITY), (BELOW, low), (ABOVE, high)];
        let mut holdings = [[Linear::ZERO; 3]; 2];
        for &claim in problem.claims() {
            holdings[claim as usize] = places.map(|(place, x)| holding(claim, place, x));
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

    /// Goes from just after `conditions` to just before them.
    pub fn cross(&mut self, problem: &Problem, conditions: &[Condition], ends: [f64; 2]) {
        let later = self.holdings;
        *self = Self::of(problem, ends, |claim, place, x| {
            let held = |claim: Claim, x: f64| later[claim as usize][if x.is_finite() { place } else { RUINED }];
            problem.payout.pass(conditions, claim, x).holding(x.exp(), held)
        });
    }

    /// The holding at an `x` beyond the upper end if `above`, and otherwise beyond the lower.
    pub fn holding(&self, claim: Claim, x: f64, above: bool) -> Linear {
        let holdings = &self.holdings[claim as usize];
        let (line, ruined, s) = (holdings[if above { ABOVE } else { BELOW }], holdings[RUINED], x.exp());
        // A put's line counts cash dividends that a spot near zero could not pay.
        if x == f64::NEG_INFINITY || (self.ruin_caps && line.shares < 0.0 && line.at(s) > ruined.cash) {
            return ruined;
        }
        // Carry can take the forward across the strike, where the line would turn negative.
        line.better(Linear::ZERO, s)
    }
}
