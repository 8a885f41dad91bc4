//! What a plan misses of a table of leverage that is rough in both time and the spot.
//!
//! A cell takes the harmonic mean of the L^2 that it cannot resolve, which is right if that stands still. A step takes
//! the arithmetic mean of its rows, which is right if paths hardly move in one. Noise fits neither, and moves the price
//! by its variance. All coarse solves agree on that error, so it is counted here, from the table itself.

use super::Request;
use super::design::Design;
use crate::input::{Column, Leverage};
use crate::time::{Mark, TimeGrid};

/// The share of the time value that a change of rows costs, for each unit of its squared roughness. For white noise
/// under Black and Scholes it is a twentieth at most.
const COST: f64 = 0.1;
/// The tolerances that averaging rows over steps may cost.
const AVERAGING_SHARE: f64 = 0.1;
/// A cell resolves the table if it spans no more than this many of its spots.
const RESOLVED_SPOTS: usize = 3;
/// The spots at which a change of rows is sampled.
const SAMPLES: u8 = 16;

/// In units of the contract's scale, the error for each cell in x, were all paths to stay in it.
pub fn in_cells(request: &Request, design: &Design, edges: &[f64]) -> Vec<f64> {
    let (problem, maturity) = (&*request.problem, request.problem.maturity());
    let of_cell = |table: &Leverage, cell: &[f64]| {
        let [first, end] =
            [0, 1].map(|i| table.spots.partition_point(|&spot| problem.contract.moneyness(spot) < cell[i]));
        let stride = (end - first).saturating_sub(1) / RESOLVED_SPOTS;
        if stride == 0 {
            return 0.0;
        }
        let middles = || (first + stride..end - stride).step_by(stride);
        let of_knot = |(row, [a, b]): (usize, [f64; 2])| {
            let change = |spot: usize| change(table.row(row)[spot], table.row(row + 1)[spot]);
            let off_chord = |k: usize| change(k) - change(k - stride).midpoint(change(k + stride));
            a.min(b) * middles().map(|k| off_chord(k).powi(2)).sum::<f64>()
        };
        COST * design.amplitude * table.knots(maturity).map(of_knot).sum::<f64>()
            / (maturity * middles().count() as f64)
    };
    edges.windows(2).map(|cell| problem.market.leverage.as_ref().map_or(0.0, |table| of_cell(table, cell))).collect()
}

/// The changes of rows that the steps must land on.
pub fn rows_to_resolve(request: &Request, design: &Design) -> impl Iterator<Item = f64> + use<> {
    let (mut changes, mut averaged) = (costs_of_averaging(request, design), 0.0);
    changes.sort_by(|a, b| a.1.total_cmp(&b.1));
    let is_affordable = move |&(_, cost): &(f64, f64)| {
        averaged += cost;
        averaged <= AVERAGING_SHARE
    };
    changes.into_iter().skip_while(is_affordable).map(|(time, _)| time)
}

/// The tolerances that the changes which these steps pass over may cost.
pub fn in_steps(request: &Request, design: &Design, times: &TimeGrid) -> f64 {
    let is_same = |a: f64, b: f64| request.problem.contract.same_date(a, b);
    let is_passed_over = |&(time, _): &(f64, f64)| {
        let next = times.intervals.partition_point(|span| span.from > time && !is_same(span.from, time));
        !times.intervals.get(next).is_some_and(|span| span.mark != Mark::Stop && is_same(span.from, time))
    };
    costs_of_averaging(request, design).into_iter().filter(is_passed_over).map(|(_, cost)| cost).sum()
}

/// Each change's time, and its cost in tolerances: by how much it varies over the distance that paths go in a row.
fn costs_of_averaging(request: &Request, design: &Design) -> Vec<(f64, f64)> {
    let (problem, [low, high], deviation) = (&*request.problem, design.asked, design.deviation());
    let Some(table) = &problem.market.leverage else { return Vec::new() };
    let column = |x: f64| table.column(problem.contract.strike * x.exp());
    let spread = |k: u8| low - deviation + (high - low + 2.0 * deviation) * (f64::from(k) + 0.5) / f64::from(SAMPLES);
    let samples: Vec<(f64, Column)> = (0..SAMPLES).map(spread).map(|x| (x, column(x))).collect();
    let of_knot = |(row, [a, b]): (usize, [f64; 2])| {
        let share = a.min(b) / problem.maturity();
        let change = |column: Column| change(column.of(table.row(row)), column.of(table.row(row + 1)));
        let variation = |&(x, here): &(f64, Column)| change(column(x + deviation * share.sqrt())) - change(here);
        let roughness = samples.iter().map(|sample| variation(sample).powi(2)).sum::<f64>() / f64::from(SAMPLES);
        (table.times.until[row], COST * design.amplitude * share * roughness / request.least_allowed())
    };
    table.knots(problem.maturity()).map(of_knot).collect()
}

/// About the logarithm of the factor by which L^2 changes.
fn change(before: f64, after: f64) -> f64 {
    4.0 * (after - before) / (after + before)
}
