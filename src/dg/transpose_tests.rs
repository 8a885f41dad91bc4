//! Each operator A against its transpose, by the identity (A u, w) = (u, A' w).
//!
//! Exercise makes an operator linear only in pieces, so A u is the change that a small multiple of u makes.

use fastrand::Rng;

use super::tests::{HESTON, field, operator};
use super::{
    Constraints, DividendOperator, History, LocalLeverage, TensorSpace, TransitionOperator, TransposedOperator,
    TransposedSolve, Workspace,
};
use crate::linalg::simd::{Lanes, inner_product, widest};
use crate::pde::{Coefficients, Dividend, Frame, Linear, Motion};

const NUDGE: f64 = 1e-6;

fn noise(space: &TensorSpace, rng: &mut Rng) -> Vec<Lanes> {
    field(space, |_, _| rng.f64() - 0.5)
}

fn nudged(base: &[Lanes], by: f64, direction: &[Lanes]) -> Vec<Lanes> {
    base.iter().zip(direction).map(|(base, direction)| Lanes::combination(&[1.0, by], &[*base, *direction])).collect()
}

/// `weighted` is (A u, w) after a nudge of this size, and `transposed` is (u, A' w).
fn assert_identity(what: impl std::fmt::Debug, weighted: impl Fn(f64) -> f64, transposed: f64) {
    let direct = (weighted(NUDGE) - weighted(-NUDGE)) / (2.0 * NUDGE);
    assert!(direct.abs() > 1e-3 && (direct / transposed - 1.0).abs() < 1e-6, "{what:?}: {direct} and {transposed}");
}

#[test]
fn a_step_with_exercise_leverage_and_quanto() {
    let (mut rng, s, gain) = (Rng::with_seed(2), 0.05, 20.0);
    for degree in 1..=7 {
        let (space, mut operator) = operator(degree, Coefficients { quanto: 0.07, shares: 1.0, ..HESTON });
        let leverage = |x: f64| LocalLeverage { plain: 1.0 - 0.3 * x, squared: (1.0 - 0.3 * x).powi(2) };
        operator.set_leverage(&space.x.nodes().into_iter().map(leverage).collect::<Vec<_>>());
        operator.factor(s);
        let history = field(&space, |v, x| (0.9 - x.exp()).max(0.0) + v * v);
        let [in_history, in_prediction, in_ends, on_u, on_prediction] = [0; 5].map(|_| noise(&space, &mut rng));
        let solved = |by: f64| {
            let mut constraints = Constraints::new(&space, space.strips()).unwrap();
            (constraints.obstacle, constraints.most_multiplier) = (field(&space, |_, x| 1.0 - x.exp()), 10.0);
            constraints
                .boundary_values
                .as_flattened_mut()
                .iter_mut()
                .zip(&in_ends)
                .for_each(|(end, to)| end.add_scaled(by, to));
            let (now, work) = (nudged(&history, by, &in_history), &mut Workspace::new(&space).unwrap());
            let (mut w, mut prediction) = (now.clone(), nudged(&history, by, &in_prediction));
            operator.solve_variance(History { now: &now, before: &now, momentum: 0.0 }, &prediction, &mut w, work);
            let mut u = w.clone();
            operator.solve_x(&constraints, &mut u, &mut prediction, gain, work);
            (constraints, w, u, prediction)
        };
        let (constraints, w, u, _) = &solved(0.0);
        assert!(
            u.iter().zip(&constraints.obstacle).any(|(u, obstacle)| u.0[0] == obstacle.0[0]),
            "nothing is exercised"
        );
        let (weights, prediction) = (&mut on_u.clone(), &mut on_prediction.clone());
        let solve = TransposedSolve { constraints, w, u, gain, weights, prediction };
        let gradient =
            TransposedOperator::new(&operator).unwrap().solve(&operator, solve, &mut Workspace::new(&space).unwrap());
        let transposed = inner_product(weights, &in_history)
            + inner_product(prediction, &in_prediction)
            + inner_product(gradient.boundary_values.as_flattened(), &in_ends);
        let weighted = |by| {
            let (_, _, u, prediction) = solved(by);
            inner_product(&u, &on_u) + inner_product(&prediction, &on_prediction)
        };
        assert_identity(degree, weighted, transposed);
    }
}

#[test]
fn exercise_knock_outs_and_knock_ins() {
    let (mut rng, (space, _)) = (Rng::with_seed(3), operator(3, HESTON));
    let (after, then) = (field(&space, |v, x| 0.1 + v - 0.1 * x), field(&space, |v, x| v * x));
    let (node_factors, strip_factors) =
        (&space.x.nodes().into_iter().map(f64::exp).collect::<Vec<_>>(), &vec![Lanes([1.0; 8]); space.strips()]);
    for (is_choice, range, has_then) in [
        (true, [-1.0, 0.0], false),
        (true, [-0.7, 0.1], true),
        (false, [-0.25, 9.0], false),
        (false, [-9.0, -0.1], true),
    ] {
        let [in_after, in_then, weights] = [0; 3].map(|_| noise(&space, &mut rng));
        let (line, pays) = (&space.x, Linear { cash: 1.0, shares: -1.0 });
        let operator = TransitionOperator { line, range, pays, then: None, is_choice, node_factors, strip_factors };
        let weighted = |by: f64| {
            let (mut field, then) = (nudged(&after, by, &in_after), nudged(&then, by, &in_then));
            TransitionOperator { then: has_then.then_some(&then), ..operator }.apply(widest(), &mut field);
            inner_product(&field, &weights)
        };
        let (mut on_after, mut on_then) = (weights.clone(), vec![Lanes::ZERO; space.len()]);
        let operator = TransitionOperator { then: has_then.then_some(&then), ..operator };
        operator.apply_transposed(widest(), &after, &mut on_after, has_then.then_some(&mut on_then));
        assert_identity(range, weighted, inner_product(&on_after, &in_after) + inner_product(&on_then, &in_then));
    }
}

#[test]
fn dividends_in_every_frame() {
    let (mut rng, (space, _)) = (Rng::with_seed(4), operator(3, HESTON));
    for (side, shear) in [(1.0, 0.0), (1.0, -0.8), (-1.0, 0.0), (-1.0, 0.5)] {
        let frame = Frame { motion: Motion { speed: 0.1, shear, follows: None }, side, in_shares: side < 0.0 };
        let (variances, coordinates) = (&space.lane_variances(), &frame.at(0.5));
        let operator =
            DividendOperator { line: &space.x, variances, coordinates, dividend: Dividend { kept: 0.9, cash: 0.2 } };
        let ([u, weights], mut transposed) = ([0; 2].map(|_| noise(&space, &mut rng)), vec![Lanes::ZERO; space.len()]);
        let mut off_the_mesh = 0.0;
        operator
            .apply_transposed(widest(), &weights, &mut transposed, &mut |x, weight| off_the_mesh += weight * x.sin());
        let weighted = |by: f64| {
            let mut before = u.clone();
            operator.apply(widest(), &nudged(&u, by, &u), &mut before, &|x| by * x.sin());
            inner_product(&before, &weights)
        };
        assert_identity((side, shear), weighted, inner_product(&transposed, &u) + off_the_mesh);
    }
}
