//! What no-arbitrage demands of prices and Greeks, over a dense row of spots in seeded markets.
//!
//! Queries clamp prices, deltas and gammas to their bounds, so `src/control/tests.rs` checks those before the clamp.

use fastrand::Rng;
use hestondg::{Knock, Payoff, Quantity};

use crate::trade::{Misses, NONE, PAYOFFS, STRIKE, TOLERANCE, Trade, VANILLAS, largest, row, uniform, zip};

fn spots() -> Vec<f64> {
    row(60.0, 150.0, 361)
}

/// Ordinary markets, of which every third has a dividend.
fn trades(seed: u64, count: usize, payoffs: &[Payoff]) -> Vec<Trade> {
    let mut rng = Rng::with_seed(seed);
    let draw = |case: usize| {
        let trade = Trade::ordinary(payoffs[case % payoffs.len()], &mut rng);
        let dividend = (uniform(&mut rng, 0.1, 0.9) * trade.maturity, uniform(&mut rng, 0.5, 3.0), 0.0);
        if case % 3 == 2 { trade.paying(&[dividend]) } else { trade }
    };
    (0..count).map(draw).collect()
}

fn at_least(misses: &mut Misses, what: &str, trade: &Trade, values: &[f64], bounds: &[f64], slack: f64) {
    // Unlike `f64::max`, this keeps a bound that is NaN.
    let raised = zip(values, bounds, |value, bound| if value >= bound { value } else { bound });
    misses.close(what, trade, &spots(), (values, &raised), slack);
}

#[test]
fn more_chances_to_exercise_are_worth_more() {
    let (mut misses, spots) = (Misses::default(), spots());
    for trade in trades(1, 8, &VANILLAS) {
        let bermudan = trade.bermudan(&row(0.0, trade.maturity, 5)[1..]).prices(&spots);
        let (european, american) = (trade.prices(&spots), trade.american().prices(&spots));
        let slack = TOLERANCE * STRIKE;
        at_least(&mut misses, "the American, against the European,", &trade, &american, &european, slack);
        at_least(&mut misses, "the American, against the Bermudan,", &trade, &american, &bermudan, slack);
        at_least(&mut misses, "the Bermudan, against the European,", &trade, &bermudan, &european, slack);
    }
}

#[test]
fn in_plus_out_is_the_vanilla() {
    let (mut misses, spots) = (Misses::default(), spots());
    let corridors = [(82.0, NONE), (70.0, 135.0), (0.0, 121.0), (104.0, NONE), (0.0, 140.0)];
    for (trade, (lower, upper)) in trades(2, 8, &PAYOFFS).iter().zip(corridors.into_iter().cycle()) {
        let [knock_in, out] = [Knock::In, Knock::Out].map(|knock| trade.knock(knock, lower, upper, 0.0));
        let (vanilla, out_prices) = (trade.prices(&spots), out.prices(&spots));
        let sum = zip(&knock_in.prices(&spots), &out_prices, |a, b| a + b);
        misses.close("in plus out", &out, &spots, (&sum, &vanilla), 2.0 * TOLERANCE * trade.scale());
    }
}

#[test]
fn a_vanillas_prices_are_convex() {
    let (mut misses, spots) = (Misses::default(), spots());
    for trade in trades(3, 8, &VANILLAS).into_iter().flat_map(|trade| [trade.american(), trade]) {
        let solver = trade.solve(&spots, TOLERANCE);
        let query = |quantity| solver.query(quantity, &trade.points(&spots)).unwrap();
        let (prices, slack) = (query(Quantity::Price), 0.01 * largest(&query(Quantity::Gamma)));
        let width = spots[4] - spots[0];
        let butterfly = |i: usize| (prices[i - 4] - 2.0 * prices[i] + prices[i + 4]) / (width * width);
        let butterflies: Vec<_> = (0..spots.len()).map(|i| butterfly(i.clamp(4, spots.len() - 5))).collect();
        at_least(&mut misses, "a butterfly", &trade, &butterflies, &vec![0.0; spots.len()], slack);
    }
}
