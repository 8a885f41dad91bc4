//! Calls and puts at a constant volatility, with any exercise, curves and dividends, by finite differences in x.

mod inversion;
mod line;
mod refinement;
mod root;

pub(crate) use inversion::{Implied, Inversion};

use self::line::LogGrid;
use crate::Result;
use crate::analytic::value_without_variance;
use crate::pde::{Greeks, Linear, Problem, State};
use crate::support::{Budget, require_finite};

/// The cells and the steps of a period at level 0. Each level doubles both.
const CELLS: usize = 32;
const STEPS: f64 = 6.0;
/// A dividend that can take the whole spot leaves a range of x that ends this far below the strike.
const DEPTH: f64 = 10.0;

/// How one solve is discretised.
#[derive(Clone, Copy)]
struct Scheme {
    space_level: usize,
    time_level: usize,
    /// Exercise pays a bonus: the time value at this many cells from the exercise boundary.
    ///
    /// The equation and smooth pasting give that value at a distance d: it is what exercise earns, in interest less
    /// yield, over the time (d / volatility)².
    boundary_shift: f64,
}

impl Scheme {
    fn at_level(level: usize) -> Self {
        Self { space_level: level, time_level: level, boundary_shift: 0.0 }
    }
}

/// One option at one spot. Values are in strikes.
struct Pricer<'a> {
    problem: &'a Problem,
    x: f64,
    /// The deviations of the spot that the lines cover on each side.
    reach: f64,
    budget: &'a Budget,
}

impl Pricer<'_> {
    fn without_volatility(&self) -> Result<f64> {
        self.today(|x| Ok(value_without_variance(self.problem, State::LIVE, x)))
    }

    fn at_level(&self, volatility: f64, level: usize) -> Result<f64> {
        self.solve(volatility, Scheme::at_level(level))
    }

    fn solve(&self, volatility: f64, scheme: Scheme) -> Result<f64> {
        self.today(|x| {
            let Problem { market, timeline, payout, .. } = self.problem;
            let mut later: Option<LogGrid> = None;
            for (i, [low, high]) in self.ranges(x, volatility).into_iter().enumerate().rev() {
                // The money lies at the first node.
                let (cells, growth) = (CELLS << scheme.space_level, self.carry(i));
                let step = -payout.side * (high - low) / cells as f64;
                let mut first = if payout.side > 0.0 { high } else { low };
                if i == 0 && x.is_finite() {
                    first = x + growth - step * ((x + growth - first) / step).round();
                }
                let mut line = LogGrid::new(first, step, cells);
                match &later {
                    None => self.pay(&mut line),
                    Some(later) => self.pass_date(i + 1, later, &mut line),
                }
                self.pass_period(i, volatility, scheme, &mut line)?;
                later = Some(line);
            }
            let whole = market.growth(0.0, timeline.periods[0].end);
            Ok(later.map_or(0.0, |line| (-whole.domestic).exp() * line.at((x + whole.carry()).exp())))
        })
    }

    /// Applies today's conditions, given the value just after them.
    fn today(&self, after: impl FnOnce(f64) -> Result<f64>) -> Result<f64> {
        require_finite(
            self.problem
                .greeks(0, 0.0, &self.problem.timeline.dates[0].events, self.x, |_, x| after(x).map(Greeks::of_price))?
                .price,
        )
    }

    fn carry(&self, period: usize) -> f64 {
        let period = &self.problem.timeline.periods[period];
        self.problem.market.growth(period.start, period.end).carry()
    }

    /// The x that paths from `x` reach by the end of each period.
    fn ranges(&self, x: f64, volatility: f64) -> Vec<[f64; 2]> {
        let timeline = &self.problem.timeline;
        let spread = |time: f64| volatility * (self.reach * time.sqrt() + 0.5 * volatility * time);
        let mut range = [if x.is_finite() { x } else { -DEPTH }; 2];
        let mut ranges = Vec::new();
        for (i, period) in timeline.periods.iter().enumerate() {
            let (growth, widening) = (self.carry(i), spread(period.end) - spread(period.start));
            range = [range[0] + growth - widening, range[1] + growth + widening];
            ranges.push(range);
            if let Some(dividend) = timeline.dates[i + 1].dividend() {
                let high = dividend.after(range[1]).max(range[1].min(-DEPTH));
                range = [dividend.after(range[0]).max(range[0].min(-DEPTH)), high];
            }
        }
        ranges
    }

    /// The values just before maturity.
    fn pay(&self, line: &mut LogGrid) {
        let pieces = self.problem.terminal_pieces(State::LIVE);
        let ends: Vec<f64> = pieces.iter().map(|(end, _)| end.exp()).collect();
        for (value, &spot) in line.values.iter_mut().zip(&line.spots) {
            *value = pieces[ends.partition_point(|&end| end < spot)].1.at(spot);
        }
        for (pair, spot) in pieces.windows(2).zip(ends) {
            line.correct_for_kink(line.position(pair[0].0), (pair[1].1.shares - pair[0].1.shares) * spot);
        }
    }

    /// The values just before a date, from those at the start of the period that follows it.
    fn pass_date(&self, index: usize, later: &LogGrid, line: &mut LogGrid) {
        let Problem { market, timeline, payout, .. } = self.problem;
        let (date, growth) =
            (&timeline.dates[index], market.growth(timeline.dates[index].time, timeline.periods[index].end));
        let (discount, forward) = ((-growth.domestic).exp(), growth.carry().exp());
        let after = date.dividend().map_or(Linear::SPOT, |dividend| dividend.spot_after());
        for (value, &spot) in line.values.iter_mut().zip(&line.spots) {
            *value = discount * later.at(forward * after.at(spot).max(0.0));
        }
        // Without barriers, a date's exercise comes before its dividend.
        if date.allows_exercise() {
            line.exercise(payout.in_the_money);
        }
    }

    /// At level 0. A period that is short beside the time before it leaves errors that are smoothed away.
    fn steps(&self, period: usize) -> usize {
        let period = &self.problem.timeline.periods[period];
        (STEPS * (1.0 - period.start / period.end).sqrt()).ceil() as usize
    }

    /// The time left in a period after each step.
    fn times_left(&self, index: usize, level: usize) -> Vec<f64> {
        let (period, steps) = (&self.problem.timeline.periods[index], self.steps(index) << level);
        let mut left = period.end - period.start;
        // Steps that are even in the root of time follow an exercise boundary, and damp a kink.
        let mut times: Vec<f64> = (1..=steps).map(|step| left * (step as f64 / steps as f64).powi(2)).collect();
        if period.allows_exercise(State::LIVE) {
            // The best moment to exercise can be the one at which a rate jumps. Every level could miss it alike.
            let pieces = || self.problem.market.between(period.start, period.end);
            for ((length, before), (_, after)) in pieces().zip(pieces().skip(1)) {
                left -= length;
                times.extend(((before.rd, before.rf) != (after.rd, after.rf)).then_some(left));
            }
            times.sort_by(f64::total_cmp);
        }
        times
    }

    fn pass_period(&self, index: usize, volatility: f64, scheme: Scheme, line: &mut LogGrid) -> Result<()> {
        let Problem { market, timeline, payout, .. } = self.problem;
        let period = &timeline.periods[index];
        let (is_american, Linear { cash, shares }) = (period.allows_exercise(State::LIVE), payout.in_the_money);
        // Deep in the money, a negative rate on what exercise brings makes waiting pay.
        let may_be_detached = is_american
            && market
                .between(period.start, period.end)
                .any(|(_, now)| if payout.side > 0.0 { now.rf } else { now.rd } < 0.0);
        let backdating = (scheme.boundary_shift * line.width() / volatility).powi(2);
        let mut elapsed = 0.0;
        for (step, next) in self.times_left(index, scheme.time_level).into_iter().enumerate() {
            if step % CELLS == 0 {
                self.budget.poll()?;
            }
            let exercise = is_american.then(|| {
                let (growth, now) = (market.growth(period.end - next, period.end), market.at(period.end - next));
                Linear {
                    cash: cash * growth.domestic.exp() * (1.0 + now.rd * backdating),
                    shares: shares * growth.foreign.exp() * (1.0 + now.rf * backdating),
                }
            });
            line.advance(volatility * volatility * (next - elapsed), exercise, may_be_detached);
            elapsed = next;
        }
        Ok(())
    }
}
