//! A claim's exact value when the variance is zero for good, so that the spot follows its forward.
//!
//! Nothing smooths the solution's kinks then, and polynomials would follow them badly.

use crate::pde::{Claim, Fate, Problem};

/// The value at `x`, just after today's conditions: that of the best moment to stop along the forward.
pub(crate) fn value_without_variance(problem: &Problem, mut claim: Claim, mut x: f64) -> f64 {
    let (payout, timeline) = (problem.payout, &problem.timeline);
    let (mut discount, mut best) = (1.0, f64::NEG_INFINITY);
    for (i, period) in timeline.periods.iter().enumerate() {
        for (mut left, parameters) in problem.market.between(period.start, period.end) {
            let (rd, carry) = (parameters.rd, parameters.carry());
            while left > 0.0 {
                let wall = period.walls(claim)[usize::from(carry > 0.0)];
                let hit = if carry != 0.0 && wall.is_finite() { ((wall - x) / carry).max(0.0) } else { f64::INFINITY };
                let length = left.min(hit);
                if period.allows_exercise(claim) {
                    // Waiting stops paying where the yield on the spot equals the interest on the strike.
                    let break_even = ((rd / parameters.rf).ln() - x) / carry;
                    for time in [0.0, length, break_even].into_iter().filter(|time| (0.0..=length).contains(time)) {
                        best = best.max(discount * (-rd * time).exp() * payout.at(x + carry * time));
                    }
                }
                (discount, left) = (discount * (-rd * length).exp(), left - length);
                x = if hit <= length { wall } else { x + carry * length };
                match payout.pass(&period.conditions, claim, x).fate {
                    Fate::Paid(payment) => return best.max(discount * payment.at(x.exp())),
                    Fate::Holds(next) => claim = next,
                }
            }
        }
        let lasting = timeline.periods.get(i + 1).into_iter().flat_map(|next| &next.conditions);
        let way = payout.pass(timeline.dates[i + 1].conditions.iter().chain(lasting), claim, x);
        best = way.exercise.map_or(best, |exercise| best.max(discount * exercise.at(x.exp())));
        match way.fate {
            Fate::Paid(payment) => return best.max(discount * payment.at(x.exp())),
            Fate::Holds(next) => (claim, x) = (next, way.x),
        }
    }
    best.max(discount * problem.at_maturity(claim, x).at(x.exp()))
}
