//! The times at which the scheme starts afresh: the dates, and knots too sharp for a step to pass over.

use crate::input::Leverage;
use crate::pde::{Motion, Parameters, Problem};
use crate::support::hull;

/// The jump in the rates, times the life in years or 1 if that is more, from which a knot is sharp.
const RATE_JUMP: f64 = 0.01;
/// The same for the variance's parameters, and for leverage, as a share of their size.
const RELATIVE_JUMP: f64 = 0.05;
/// A row of leverage for less than this share of the life is averaged with its neighbours...
const SHORT_ROW: f64 = 0.05;
/// ...unless the mean of its square around the strike leaps by this factor, as on a day of earnings.
const LEAP: f64 = 1.25;

pub(crate) fn restarts(problem: &Problem, motion: Motion) -> Vec<f64> {
    let (market, maturity) = (&problem.market, problem.maturity());
    // A frame that follows the forward feels the rates only through an obstacle.
    let feels_rates = !motion.follows_forward || problem.has_free_boundary();
    let is_sharp = |a: &Parameters, b: &Parameters| {
        (feels_rates && ((a.rd - b.rd).abs() + (a.rf - b.rf).abs()) * maturity.max(1.0) > RATE_JUMP)
            || differ(a.kappa, b.kappa)
            || differ(a.pull, b.pull)
            || differ(a.sigma_squared, b.sigma_squared)
            || (a.rho() - b.rho()).abs() > RELATIVE_JUMP
    };
    let knots = market.pieces.windows(2).filter(|pair| is_sharp(&pair[0].parameters, &pair[1].parameters));
    let mut times: Vec<f64> = problem.timeline.dates.iter().map(|date| date.time).collect();
    times.extend(knots.map(|pair| pair[0].end));
    times.extend(market.leverage.iter().flat_map(|table| sharp_rows(table, maturity, problem.contract.strike)));
    times
}

fn sharp_rows(table: &Leverage, maturity: f64, strike: f64) -> Vec<f64> {
    let rows: Vec<(f64, usize)> = table.between(0.0, maturity).collect();
    let columns = [0.5, 0.7, 0.8, 0.9, 1.0, 1.1, 1.25, 1.4, 2.0].map(|moneyness| table.column(moneyness * strike));
    let level = |row: usize| columns.iter().map(|column| column.of(table.row(row)).powi(2)).sum::<f64>();
    let is_sharp = |pair: &&[(f64, usize)]| {
        let [(length, row), (next_length, next)] = [pair[0], pair[1]];
        let [low, high] = hull([level(row), level(next)]);
        let lasts = length.max(next_length) >= SHORT_ROW * maturity;
        high > LEAP * low || (lasts && table.row(row).iter().zip(table.row(next)).any(|(&a, &b)| differ(a, b)))
    };
    rows.windows(2).filter(is_sharp).map(|pair| table.changes[pair[0].1]).collect()
}

fn differ(a: f64, b: f64) -> bool {
    (a - b).abs() > RELATIVE_JUMP * a.max(b)
}
