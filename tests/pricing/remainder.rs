//! What is left of a trade at a future state, as a trade of today that an oracle can price.

use hestondg::{Outcome, Point, Quote, price_at};

use crate::case::{Case, Oracle};
use crate::checks::Check;
use crate::trade::{Leverage, NONE, Trade, settings};

/// Times within this share of the maturity are one date.
const SAME_DATE: f64 = 1e-9;

/// Future states that share a time and a variance, and so one solve of an oracle.
#[derive(Clone, Debug)]
pub struct States {
    pub time: f64,
    pub variance: f64,
    pub spots: Vec<f64>,
}

impl States {
    pub fn new(time: f64, variance: f64, spots: &[f64]) -> Self {
        Self { time, variance, spots: spots.to_vec() }
    }

    /// The quotes of these states against the oracle's prices of what is left.
    pub fn checks(&self, trade: &Trade, oracle: Oracle, tolerance: f64, quotes: &[Quote]) -> Vec<Check> {
        let Self { time, variance, spots } = self;
        let rest = Trade { variance: *variance, ..remainder(trade, *time) };
        let truths = Case { tolerance, ..Case::new((rest, spots.clone()), oracle) }.references();
        let check = |i: usize| Check {
            what: format!("the value at time {time}, spot {} and variance {variance}", spots[i]),
            value: quotes[i].price,
            estimate: quotes[i].error_estimate,
            truth: truths[i],
            allowed: tolerance * trade.scale(),
        };
        (0..spots.len()).map(check).collect()
    }
}

/// Asks for all the states in one call, and gives the quotes of each group.
pub fn quotes(trade: &Trade, states: &[States], tolerance: f64) -> hestondg::Result<Outcome<Vec<Vec<Quote>>>> {
    let pairs =
        states.iter().flat_map(|at| at.spots.iter().map(|&spot| (at.time, Point { spot, variance: at.variance })));
    let (times, points): (Vec<_>, Vec<_>) = pairs.unzip();
    let grouped = |quotes: Vec<Quote>| {
        assert_eq!(quotes.len(), times.len());
        let mut quotes = quotes.into_iter();
        states.iter().map(|at| quotes.by_ref().take(at.spots.len()).collect()).collect()
    };
    Ok(match price_at(&trade.model(), &trade.contract(), &settings(tolerance), &times, &points)? {
        Outcome::Converged(quotes) => Outcome::Converged(grouped(quotes)),
        Outcome::NotConverged(quotes, why) => Outcome::NotConverged(grouped(quotes), why),
    })
}

/// What happens at `time` itself is still to come.
fn remainder(trade: &Trade, time: f64) -> Trade {
    let slack = SAME_DATE * trade.maturity;
    let shift = |date: f64| (date >= time - slack).then_some(if date <= time + slack { 0.0 } else { date - time });
    let dates = |dates: &[f64]| dates.iter().filter_map(|&date| shift(date)).collect();
    // The count of pieces that are over, and the ends of the others. The last piece holds for good.
    let ends = |until: &[f64]| {
        let over = until.partition_point(|&until| until <= time + slack);
        if over == until.len() { (over - 1, vec![1.0]) } else { (over, dates(&until[over..])) }
    };
    let mut rest = Trade {
        dividends: trade.dividends.iter().filter_map(|paid| Some((shift(paid.0)?, paid.1, paid.2))).collect(),
        dates: dates(&trade.dates),
        barrier_times: dates(&trade.barrier_times),
        barrier_window: trade.barrier_window.and_then(|(start, end)| Some((shift(start).unwrap_or(0.0), shift(end)?))),
        first_exercise: shift(trade.first_exercise).unwrap_or(0.0),
        ..trade.until(trade.maturity - time)
    };
    for (_, pieces) in &mut rest.curves {
        let (over, until) = ends(&pieces.iter().map(|piece| piece.0).collect::<Vec<_>>());
        *pieces = until.into_iter().zip(pieces[over..].iter().map(|piece| piece.1)).collect();
    }
    if let Some(Leverage { until, spots, values }) = &mut rest.leverage {
        let (over, left) = ends(until);
        values.drain(..over * spots.len());
        *until = left;
    }
    let is_watched_at_times = |trade: &Trade| !trade.barrier_times.is_empty() || trade.barrier_window.is_some();
    if is_watched_at_times(trade) && !is_watched_at_times(&rest) {
        // No times would mean always, so barriers that no spot can reach are watched once.
        rest.barriers = rest.barriers.map(|(knock, _, _, rebate)| (knock, 0.0, NONE, rebate));
        rest.barrier_times = vec![rest.maturity];
    }
    rest
}
