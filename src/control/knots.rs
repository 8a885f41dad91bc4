//! The times at which the scheme starts afresh: the dates, and knots too sharp for a step to pass over.

use crate::pde::{Motion, Piece, Problem};
use crate::time::{Grading, Mark, TimeGrid};

/// A knot is sharp if its jump, as a share, times the root of the longer piece's share of the life exceeds this.
const SHARP: f64 = 0.02;
/// A jump in the rates counts as a share of this, in a life of a year or less.
const LARGE_RATE: f64 = 0.2;

/// The intervals that a solve needs, with one step in each. It also restarts at `restarts`, and stops at `stops`.
pub fn time_grid(
    problem: &Problem,
    motion: &Motion,
    restarts: impl IntoIterator<Item = f64>,
    stops: impl IntoIterator<Item = f64>,
) -> TimeGrid {
    let is_sharp = |&(_, length, jump): &(f64, f64, f64)| jump * (length / problem.maturity()).sqrt() > SHARP;
    let sharp = in_curves(problem, motion).chain(in_leverage(problem)).filter(is_sharp).map(|(time, ..)| time);
    let marks = (problem.timeline.inner_dates().iter().map(|date| (date.time, Mark::Date)))
        .chain(sharp.chain(restarts).map(|time| (time, Mark::Restart)))
        .chain(stops.into_iter().map(|time| (time, Mark::Stop)));
    let grading = Grading::new(problem.has_jumps(), problem.has_free_boundary());
    TimeGrid::new(problem.maturity(), grading, marks, |a, b| problem.contract.same_date(a, b))
}

/// Each knot's time, the longer piece beside it, and its jump.
fn in_curves(problem: &Problem, motion: &Motion) -> impl Iterator<Item = (f64, f64, f64)> {
    // A frame that follows the forward feels the rates only through an obstacle.
    let feels_rates = motion.follows.is_none() || problem.has_free_boundary();
    let per_rate = f64::from(feels_rates) * problem.maturity().max(1.0) / LARGE_RATE;
    problem.market.pieces.windows(2).map(move |pair| {
        let [Piece { parameters: a, .. }, Piece { parameters: b, .. }] = [&pair[0], &pair[1]];
        let jumps = [
            per_rate * ((a.rd - b.rd).abs() + (a.rf - b.rf).abs()),
            share(a.kappa, b.kappa),
            share(a.pull, b.pull),
            share(a.sigma_squared, b.sigma_squared),
            (a.rho() - b.rho()).abs(),
        ];
        (pair[0].end, pair[0].length().max(pair[1].length()), jumps.into_iter().fold(0.0, f64::max))
    })
}

/// The same for the mean square of each row, from half the strike to twice.
fn in_leverage(problem: &Problem) -> impl Iterator<Item = (f64, f64, f64)> {
    problem.market.leverage.iter().flat_map(|table| {
        let columns: Vec<_> =
            (-4..=4).map(|k| table.column(problem.contract.strike * (f64::from(k) / 4.0).exp2())).collect();
        let level = move |row: usize| columns.iter().map(|column| column.of(table.row(row)).powi(2)).sum::<f64>();
        table
            .knots(problem.maturity())
            .map(move |(row, [a, b])| (table.times.until[row], a.max(b), share(level(row), level(row + 1))))
    })
}

fn share(a: f64, b: f64) -> f64 {
    if a == b { 0.0 } else { (a - b).abs() / a.max(b) }
}
