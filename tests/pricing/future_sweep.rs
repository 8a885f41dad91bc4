//! Seeded values at future states, against an oracle's prices of what is left. `make sweep-future` runs a thousand.

use fastrand::Rng;
use hestondg::Quote;

use crate::case::{Case, Oracle};
use crate::draws::with_spots;
use crate::remainder::{self, States};
use crate::seeded::{self, Named, mixed};
use crate::trade::{DAY, Trade, chance, log_uniform, pick};
use crate::verdict::Verdict;

/// Tighter ones would leave the plane too dear or too blunt.
const TOLERANCES: [f64; 5] = [1e-3, 1e-4, 3e-5, 1e-5, 1e-5];
/// The plane takes a solve for each time, so it judges only so many of a request's.
const TIMES_IN_THE_PLANE: usize = 2;

/// The shares add up to 50.
fn families() -> [Named; 8] {
    [
        mixed("curves", 30),
        mixed("quantos", 4),
        mixed("americans", 6),
        mixed("dated", 2),
        mixed("barriers", 3),
        mixed("exotic_quantos", 2),
        mixed("rough", 2),
        mixed("rough_heston", 1),
    ]
}

/// The times before the maturity at which something happens, by kind so that a long list crowds out no other.
fn dates(trade: &Trade) -> Vec<Vec<f64>> {
    let mut kinds = vec![
        vec![trade.first_exercise],
        trade.dates.clone(),
        trade.barrier_times.clone(),
        trade.barrier_window.map_or(Vec::new(), |(start, end)| vec![start, end]),
        trade.dividends.iter().map(|paid| paid.0).collect(),
        trade.curves.iter().flat_map(|curve| &curve.1).map(|piece| piece.0).collect(),
        trade.leverage.as_ref().map_or(Vec::new(), |table| table.until.clone()),
    ];
    kinds.iter_mut().for_each(|times| times.retain(|&time| time < trade.maturity - 0.1 * DAY));
    kinds.retain(|times| !times.is_empty());
    kinds
}

/// Any time, or a date, or a day to either side of one, or the last days of the life.
fn time(rng: &mut Rng, trade: &Trade) -> f64 {
    let kinds = dates(trade);
    let kind = rng.usize(..kinds.len());
    let date = pick(rng, &kinds[kind]);
    match rng.usize(..10) {
        0..4 => trade.maturity * rng.f64(),
        4..7 => date,
        7..9 => (date + pick(rng, &[-DAY, -DAY, DAY])).clamp(0.0, trade.maturity - DAY),
        _ => trade.maturity - log_uniform(rng, 0.5, 5.0) * DAY,
    }
}

fn states(rng: &mut Rng, trade: &Trade) -> States {
    let variance = match trade.market[4] {
        // The plane is a line only while the variance stays where it is.
        0.0 => trade.variance,
        _ if chance(rng, 0.1) => 0.0,
        _ => trade.market[3] * log_uniform(rng, 0.05, 4.0),
    };
    let (time, mut spots) = (time(rng, trade), with_spots(rng, trade.clone()).1);
    if let (Some((_, lower, upper, _)), true) = (trade.barriers, chance(rng, 0.3)) {
        spots.push(if lower > 0.0 { 0.99 * lower } else { 1.01 * upper });
    }
    States { time, variance, spots }
}

fn judge(label: &str, Case { trade, oracle, .. }: Case, rng: &mut Rng) -> Verdict {
    let tolerance = pick(rng, &TOLERANCES);
    let states: Vec<States> = (0..rng.usize(1..=5)).map(|_| states(rng, &trade)).collect();
    let judged = if matches!(oracle, Oracle::Plane) { TIMES_IN_THE_PLANE } else { states.len() };
    let check = |quotes: Vec<Vec<Quote>>| {
        let groups = states.iter().zip(quotes).take(judged);
        groups.flat_map(|(at, quotes)| at.checks(&trade, oracle, tolerance, &quotes)).collect()
    };
    let label = format!("{label}: to {tolerance:e} at {states:?}");
    seeded::verdict(&label, &trade, || remainder::quotes(&trade, &states, tolerance), check)
}

fn sweep(rounds: u64) {
    seeded::sweep(&families(), rounds, judge).assert_sound(0.03, 0.15);
}

#[test]
#[ignore = "takes a minute: run `make test-long`"]
fn half_a_hundred_futures() {
    sweep(1);
}

#[test]
#[ignore = "takes twenty minutes the first time: run `make sweep-future`"]
fn a_thousand_futures() {
    sweep(20);
}
