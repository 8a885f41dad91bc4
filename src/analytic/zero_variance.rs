//! A state's exact value when the variance is zero for good, so that the spot follows its forward.
//!
//! Nothing smooths the solution's kinks then, and polynomials would follow them badly.

use crate::pde::{Passage, Problem, State};

/// The value at `x`, just after today's conditions: that of the best moment to stop along the forward.
pub(crate) fn value_without_variance(problem: &Problem, mut state: State, mut x: f64) -> f64 {
    let (payout, timeline) = (problem.payout, &problem.timeline);
    let (mut discount, mut best) = (1.0, f64::NEG_INFINITY);
    for (i, period) in timeline.periods.iter().enumerate() {
        for (mut left, parameters) in problem.market.between(period.start, period.end) {
            let (rd, carry) = (parameters.rd, parameters.carry());
            while left > 0.0 {
                let barrier = period.barriers(state)[usize::from(carry > 0.0)];
                let hit =
                    if carry != 0.0 && barrier.is_finite() { ((barrier - x) / carry).max(0.0) } else { f64::INFINITY };
                let length = left.min(hit);
                if period.allows_exercise(state) {
                    // Waiting stops paying where the yield on the spot equals the interest on the strike.
                    let break_even = ((rd / parameters.rf).ln() - x) / carry;
                    for time in [0.0, length, break_even].into_iter().filter(|time| (0.0..=length).contains(time)) {
                        best = best.max(discount * (-rd * time).exp() * payout.at(x + carry * time));
                    }
                }
                (discount, left) = (discount * (-rd * length).exp(), left - length);
                x = if hit <= length { barrier } else { x + carry * length };
                let way = Passage::new(&period.events, state, x);
                let Some(next) = way.state else { return best.max(discount * way.paid.at(x.exp())) };
                state = next;
            }
        }
        let lasting = timeline.periods.get(i + 1).into_iter().flat_map(|next| &next.events);
        let way = Passage::new(timeline.dates[i + 1].events.iter().chain(lasting), state, x);
        best = way.exercise.map_or(best, |exercise| best.max(discount * exercise.at(x.exp())));
        let Some(next) = way.state else { return best.max(discount * way.paid.at(x.exp())) };
        (state, x) = (next, way.x);
    }
    best.max(discount * problem.at_maturity(state, x).at(x.exp()))
}
