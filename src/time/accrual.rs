//! How amounts that are known for whole steps accrue within them.

use super::Step;

/// The steps around a time through whose running total a polynomial is passed.
const STENCIL: usize = 3;

/// For each step in the order of the calendar, its weight in the amount that accrues from `start` to `end`.
///
/// The amounts are taken to be the integrals of a rate that is smooth between restarts. To spread each evenly over its
/// step would leave an error of first order in a short stretch.
pub(crate) fn accrual(steps: &[Step], [start, end]: [f64; 2]) -> impl Iterator<Item = (usize, f64)> + use<> {
    let ((from, early), (to, late)) = (accrued_by(steps, start), accrued_by(steps, end));
    let share = |k: usize, first: usize, shares: [f64; STENCIL]| {
        k.checked_sub(first).map_or(1.0, |k| shares.get(k).copied().unwrap_or(0.0))
    };
    (from..(to + STENCIL).min(steps.len())).map(move |k| (k, share(k, to, late) - share(k, from, early)))
}

/// The count of steps that have wholly accrued by a `time`, and the shares of the next few.
fn accrued_by(steps: &[Step], time: f64) -> (usize, [f64; STENCIL]) {
    let own = steps.partition_point(|step| step.times[1] <= time);
    if own == steps.len() {
        return (own, [0.0; STENCIL]);
    }
    // A step that restarts is the last of its run, in this order.
    let (mut first, mut last) = (own, own);
    for is_earlier in [true, false, true, false] {
        match is_earlier {
            _ if last + 1 - first == STENCIL => break,
            true if first > 0 && !steps[first - 1].restarts() => first -= 1,
            false if !steps[last].restarts() => last += 1,
            _ => {}
        }
    }
    let knots = || [steps[first].times[2]].into_iter().chain(steps[first..=last].iter().map(|step| step.times[1]));
    let (mut shares, run) = ([0.0; STENCIL], &steps[first..=last]);
    for (k, knot) in run.iter().map(|step| step.times[1]).enumerate() {
        let others = knots().filter(|&other| other != knot);
        let lagrange: f64 = others.map(|other| (time - other) / (knot - other)).product();
        shares[..=k].iter_mut().for_each(|share| *share += lagrange);
    }
    (first, shares)
}

#[cfg(test)]
mod tests {
    use super::accrual;
    use crate::time::{Action, Grading, Mark, Step, TimeGrid};

    #[test]
    fn a_rate_that_is_quadratic_between_restarts_accrues_exactly() {
        let grid = TimeGrid::new(1.0, Grading::new(true, true), [(0.3, Mark::Date)], |a, b| a == b).with_total(17);
        let step = |action| if let Action::Step(step) = action { Some(step) } else { None };
        let mut steps: Vec<Step> = grid.into_actions().filter_map(step).collect();
        steps.reverse();
        let total = |time: f64| time.powi(3) - 5.0 * (time - 0.3).max(0.0);
        for [start, end] in [[0.0, 1.0], [0.0, 0.01], [0.29, 0.31], [0.5, 0.501], [0.2, 0.999]] {
            let amount = |(k, weight): (usize, f64)| weight * (total(steps[k].times[1]) - total(steps[k].times[2]));
            let found: f64 = accrual(&steps, [start, end]).map(amount).sum();
            assert!((found - (total(end) - total(start))).abs() < 1e-13, "from {start} to {end}: {found}");
        }
    }
}
