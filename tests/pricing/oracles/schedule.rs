//! A trade as dates on which things happen and periods in which nothing changes.
//!
//! The rules are those of docs/contracts.md. On a date the order is: barrier, exercise, dividends, barrier again.

use hestondg::{Exercise, Knock, Parameter};

use super::numerics::extremes;
use crate::trade::{NONE, PARAMETERS, Trade};

/// Times within this share of the maturity are one date.
const SAME_DATE: f64 = 1e-9;
/// Below this share of the strike, a value is taken to be linear in the spot.
const LEAST_SPOT: f64 = 1e-5;

pub struct Date {
    /// (cash, proportional)
    dividends: Vec<(f64, f64)>,
    watched: bool,
    pub exercisable: bool,
    /// An American can be exercised an instant earlier, and so escape a barrier.
    exercisable_ahead: bool,
    is_maturity: bool,
}

impl Date {
    pub fn ex_dividend(&self, spot: f64) -> f64 {
        self.dividends.iter().fold(spot, |spot, (cash, share)| (spot * (1.0 - share) - cash).max(0.0))
    }

    pub fn cum_dividend(&self, spot: f64) -> f64 {
        self.dividends.iter().rev().fold(spot, |spot, (cash, share)| (spot + cash) / (1.0 - share))
    }
}

pub struct Period {
    pub middle: f64,
    pub length: f64,
    pub rd: f64,
    pub rf: f64,
    pub kappa: f64,
    pub theta: f64,
    pub sigma: f64,
    pub rho: f64,
    first_variance: f64,
    pub watched: bool,
    pub exercisable: bool,
}

impl Period {
    /// The mean of the variance, which with sigma = 0 is the variance itself.
    pub fn variance(&self, elapsed: f64) -> f64 {
        self.theta + (self.first_variance - self.theta) * (-self.kappa * elapsed).exp()
    }

    /// The variance of the log spot over the period.
    pub fn total_variance(&self) -> f64 {
        self.theta * (self.length - self.memory()) + self.first_variance * self.memory()
    }

    /// The variance's density falls by a factor e over this distance, given the same at the period's start.
    pub fn tail_after(&self, tail: f64) -> f64 {
        tail * (-self.kappa * self.length).exp() + self.sigma * self.sigma * self.memory() / 2.0
    }

    fn memory(&self) -> f64 {
        if self.kappa == 0.0 { self.length } else { -(-self.kappa * self.length).exp_m1() / self.kappa }
    }

    pub fn carry(&self) -> f64 {
        (self.rd - self.rf) * self.length
    }
}

/// Which option a value belongs to. A knock-in needs two: the vanilla that it becomes, and itself until then.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Vanilla,
    NotYetOut,
    NotYetIn,
}

/// What happens at a spot on a date. The value is smooth wherever this does not change.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Fate {
    pub exercised: bool,
    hit_before_dividends: bool,
    hit_after_dividends: bool,
    above_lower_barrier: bool,
    ends_above_strike: bool,
    ruined: bool,
}

pub struct Schedule<'a> {
    pub trade: &'a Trade,
    /// From today to maturity.
    pub dates: Vec<Date>,
    /// Each follows the date of the same index.
    pub periods: Vec<Period>,
    /// The trade's own is the last.
    pub states: Vec<State>,
    pub lower: f64,
    pub upper: f64,
    pub rebate: f64,
}

impl<'a> Schedule<'a> {
    /// For the oracles that need sigma = 0.
    pub fn new(trade: &'a Trade) -> Self {
        let curved_sigma = trade.curves.iter().any(|curve| curve.0 == Parameter::Sigma);
        assert!(trade.market[4] == 0.0 && !curved_sigma, "the variance is random: {trade:?}");
        Self::of_any_market(trade)
    }

    pub fn of_any_market(trade: &'a Trade) -> Self {
        assert!(trade.maturity > 0.0, "no schedule for {trade:?}");
        let slack = SAME_DATE * trade.maturity;
        let (opens, closes) = trade.barrier_window.unwrap_or((0.0, trade.maturity));
        let mut times = vec![0.0, trade.maturity, trade.first_exercise, opens, closes];
        times.extend(trade.dividends.iter().map(|dividend| dividend.0));
        times.extend(trade.dates.iter().chain(&trade.barrier_times));
        times.extend(trade.curves.iter().flat_map(|(_, pieces)| pieces).map(|piece| piece.0));
        times.extend(trade.leverage.iter().flat_map(|table| &table.until));
        times.retain(|&time| time <= trade.maturity);
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier <= slack);

        let american = trade.exercise == Exercise::American;
        let continuous = trade.barriers.is_some() && trade.barrier_times.is_empty();
        let in_window = |time: f64| continuous && opens - slack <= time && time <= closes + slack;
        let date = |&time: &f64| {
            let now = |other: &f64| (other - time).abs() <= slack;
            let is_maturity = now(&trade.maturity);
            Date {
                dividends: trade.dividends.iter().filter(|paid| now(&paid.0)).map(|paid| (paid.1, paid.2)).collect(),
                watched: in_window(time) || trade.barrier_times.iter().any(now),
                exercisable: match trade.exercise {
                    Exercise::Bermudan => is_maturity || trade.dates.iter().any(now),
                    _ => american && time >= trade.first_exercise - slack,
                },
                exercisable_ahead: american && time > trade.first_exercise + slack,
                is_maturity,
            }
        };
        let mut variance = trade.variance;
        let period = |ends: &[f64]| {
            let middle = (ends[0] + ends[1]) / 2.0;
            let [rd, rf, kappa, theta, sigma, rho] = parameters_at(trade, middle);
            let (length, watched) = (ends[1] - ends[0], in_window(middle));
            let exercisable = american && middle > trade.first_exercise;
            let first_variance = variance;
            let period =
                Period { middle, length, rd, rf, kappa, theta, sigma, rho, first_variance, watched, exercisable };
            variance = period.variance(length);
            assert!(period.total_variance() > 0.0, "the spot does not diffuse: {trade:?}");
            period
        };
        let (states, lower, upper, rebate) = match trade.barriers {
            None => (vec![State::Vanilla], 0.0, NONE, 0.0),
            Some((Knock::In, lower, upper, rebate)) => (vec![State::Vanilla, State::NotYetIn], lower, upper, rebate),
            Some((_, lower, upper, rebate)) => (vec![State::NotYetOut], lower, upper, rebate),
        };
        let (dates, periods) = (times.iter().map(date).collect(), times.windows(2).map(period).collect());
        Self { trade, dates, periods, states, lower, upper, rebate }
    }

    /// Whether only the market changes on a date after today, so that values pass it as they are.
    pub fn is_quiet(&self, index: usize) -> bool {
        let date = &self.dates[index];
        let goes_on = |period: &Period| (period.watched, period.exercisable) == (date.watched, date.exercisable);
        !date.is_maturity && date.dividends.is_empty() && self.periods[index - 1..=index].iter().all(goes_on)
    }

    /// The value just before a date. `later` gives the value just after it, by index into `states` and spot.
    pub fn before(&self, date: &Date, state: State, spot: f64, later: &impl Fn(usize, f64) -> f64) -> (f64, Fate) {
        let ex_dividend = date.ex_dividend(spot);
        let watched = date.watched && state != State::Vanilla;
        let hits = |spot| watched && ((self.lower > 0.0 && spot <= self.lower) || spot >= self.upper);
        let mut fate = Fate {
            exercised: false,
            hit_before_dividends: hits(spot),
            hit_after_dividends: hits(ex_dividend),
            above_lower_barrier: watched && spot > self.lower,
            ends_above_strike: date.is_maturity && ex_dividend > self.trade.strike,
            ruined: ex_dividend == 0.0,
        };
        let hit = fate.hit_before_dividends || fate.hit_after_dividends;
        let held = match state {
            State::NotYetOut if hit => self.rebate,
            State::NotYetIn if !hit && date.is_maturity => self.rebate,
            State::NotYetIn if !hit => later(1, ex_dividend),
            _ if date.is_maturity => self.trade.intrinsic(ex_dividend),
            _ => later(0, ex_dividend),
        };
        let exercisable = match state {
            State::NotYetOut if fate.hit_before_dividends => date.exercisable_ahead,
            State::NotYetIn => date.exercisable && fate.hit_before_dividends,
            _ => date.exercisable,
        };
        let intrinsic = self.trade.intrinsic(spot);
        fate.exercised = exercisable && intrinsic > held && intrinsic > 0.0;
        (if fate.exercised { intrinsic } else { held }, fate)
    }

    /// The trade's own value today.
    pub fn today(&self, spot: f64, later: &impl Fn(usize, f64) -> f64) -> (f64, Fate) {
        self.before(&self.dates[0], self.states[self.states.len() - 1], spot, later)
    }

    /// For each period, the log spots within so many standard deviations of paths from `spots`.
    pub fn reach(&self, spots: &[f64], deviations: f64) -> Vec<(f64, f64)> {
        let ((mut low, mut high), mut cash, mut variance) = (extremes(spots), 0.0, 0.0);
        let least = LEAST_SPOT * self.trade.strike;
        let reach = |(date, period): (&Date, &Period)| {
            for (paid, share) in &date.dividends {
                (low, high, cash) = (low * (1.0 - share), high * (1.0 - share), cash * (1.0 - share) + paid);
            }
            variance += period.total_variance();
            let (spread, growth) = ((deviations * variance.sqrt() + variance / 2.0).exp(), period.carry().exp());
            let ends = ((low / spread - cash) * growth.min(1.0), high * spread * growth.max(1.0));
            (low, high, cash) = (low * growth, high * growth, cash * growth);
            (ends.0.max(least).ln(), ends.1.max(2.0 * least).ln())
        };
        self.dates.iter().zip(&self.periods).map(reach).collect()
    }
}

/// In the order of [`PARAMETERS`].
fn parameters_at(trade: &Trade, time: f64) -> [f64; 6] {
    std::array::from_fn(|i| match trade.curves.iter().rfind(|curve| curve.0 == PARAMETERS[i]) {
        Some((_, pieces)) => pieces.iter().find(|piece| piece.0 >= time).or(pieces.last()).unwrap().1,
        None => trade.market[i],
    })
}

/// What is left of a trade at a time before its maturity, just ahead of anything that happens then.
pub fn remainder(trade: &Trade, time: f64) -> Trade {
    let slack = SAME_DATE * trade.maturity;
    let shift = |other: f64| (other >= time - slack).then_some((other - time).max(0.0));
    let mut rest = trade.until(trade.maturity - time);
    if time > 0.0 {
        let past = Schedule::new(&trade.until(time)).periods;
        rest.variance = past.last().map_or(trade.variance, |period| period.variance(period.length));
    }
    rest.curves.iter_mut().flat_map(|curve| &mut curve.1).for_each(|piece| piece.0 = (piece.0 - time).max(0.0));
    rest.dividends = trade.dividends.iter().filter_map(|paid| Some((shift(paid.0)?, paid.1, paid.2))).collect();
    rest.dates = trade.dates.iter().filter_map(|&date| shift(date)).collect();
    rest.barrier_times = trade.barrier_times.iter().filter_map(|&date| shift(date)).collect();
    rest.barrier_window = trade.barrier_window.and_then(|ends| Some((shift(ends.0).unwrap_or(0.0), shift(ends.1)?)));
    rest.first_exercise = shift(trade.first_exercise).unwrap_or(0.0);
    let watched_at_times = |trade: &Trade| !trade.barrier_times.is_empty() || trade.barrier_window.is_some();
    if watched_at_times(trade) && !watched_at_times(&rest) {
        rest.barriers = rest.barriers.map(|(knock, _, _, rebate)| (knock, 0.0, NONE, rebate));
    }
    rest
}
