//! The one statement of the problem, which both engines read. Nothing here knows of the discretisation.
//!
//! Values are in units of the contract's scale, the spot s is in strikes, and x = log s. Time is the calendar's.

mod answer;
mod coefficients;
mod event;
mod far_field;
mod frame;
mod gradient;
mod greeks;
mod market;
mod pasting;
mod paths;
mod payout;
mod timeline;

pub(crate) use coefficients::{Coefficients, Derivatives};
pub(crate) use event::{Dividend, Event, Passage, State, Transition};
pub(crate) use far_field::{FarField, FarFieldWeights};
pub(crate) use frame::{Coordinates, Frame, Motion};
pub(crate) use greeks::Greeks;
pub(crate) use market::{Market, Parameters, Piece};
pub(crate) use pasting::Pasting;
pub(crate) use paths::{Paths, Spread};
pub(crate) use payout::{Linear, Payout};
pub(crate) use timeline::{Period, Timeline};

use crate::support::hull;
use crate::{Contract, Exercise, Knock, Model, Payoff};

/// A contract under a model.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub contract: Contract,
    pub market: Market,
    pub timeline: Timeline,
    /// What the states pay on exercise.
    pub payout: Payout,
    /// Whether the contract is the states plus a forward at the strike. That makes a European call a bounded put.
    pub by_parity: bool,
    /// Whether there is a cash dividend, or a derivative in one is wanted.
    pub feels_cash: bool,
}

impl Problem {
    pub fn new(model: &Model, contract: &Contract) -> Self {
        let mut problem = Self::as_stated(model, contract);
        if problem.market.quanto == 0.0 {
            problem.timeline.drop_needless_exercise(&problem.payout, &problem.market);
        }
        problem
    }

    /// The problem with every right of exercise kept, even those that are never used.
    pub fn as_stated(model: &Model, contract: &Contract) -> Self {
        let timeline = Timeline::new(model, contract);
        let is_cash = |dividend: Dividend| dividend.cash > 0.0 || model.dates_every_dividend;
        let feels_cash = timeline.dates.iter().any(|date| date.dividend().is_some_and(is_cash));
        // The forward has no closed form once a cash dividend may exceed the spot, or under a quanto adjustment.
        let by_parity = (contract.payoff, contract.exercise) == (Payoff::Call, Exercise::European)
            && contract.barriers.is_none()
            && !feels_cash
            && model.quanto() == 0.0;
        let payout = Payout::of(if by_parity { Payoff::Put } else { contract.payoff });
        Self {
            contract: contract.clone(),
            market: Market::new(model, contract),
            timeline,
            payout,
            by_parity,
            feels_cash,
        }
    }

    pub fn maturity(&self) -> f64 {
        self.contract.maturity
    }

    /// The states to solve for. Each reads only those before it, and the last is the one held today.
    pub fn states(&self) -> &'static [State] {
        match self.contract.barriers {
            Some(barriers) if barriers.knock == Knock::In => &[State::LIVE, State::PENDING],
            _ => &[State::LIVE],
        }
    }

    pub fn state_today(&self) -> State {
        State(self.states().len() - 1)
    }

    /// The index of the date at a `time`, if there is one.
    pub fn date_at(&self, time: f64) -> Option<usize> {
        let is_same = |date: &timeline::Date| self.contract.same_date(date.time, time);
        let index = self.timeline.dates.partition_point(|date| date.time < time && !is_same(date));
        self.timeline.dates.get(index).is_some_and(is_same).then_some(index)
    }

    /// The events that act on a spot at `time`, were that today.
    pub fn events_at(&self, time: f64) -> Vec<Event> {
        let Timeline { periods, .. } = &self.timeline;
        let lasting = periods.iter().find(|period| time < period.end && !self.contract.same_date(time, period.end));
        let mut events = self.date_at(time).map_or_else(Vec::new, |date| self.timeline.seen_on(date));
        events.extend(lasting.into_iter().flat_map(|period| &period.events));
        events
    }

    /// The x between which some state lasts at some time.
    pub fn extent(&self) -> [f64; 2] {
        hull(self.states().iter().flat_map(|&state| self.timeline.widest_barriers(state)))
    }

    /// The x from which a dividend takes the spot onto a barrier, on dates that also allow exercise. The value jumps
    /// there, and the larger of a jump's ripples and the payout would be biased, so meshes put an edge on each.
    pub fn jumps_at_exercise(&self) -> impl Iterator<Item = f64> {
        let (dates, levels) = (self.timeline.dates.iter().skip(1), self.timeline.barrier_levels());
        let dividends = dates.filter(|date| date.allows_exercise()).filter_map(|date| date.dividend());
        dividends.flat_map(move |dividend| levels.clone().into_iter().map(move |level| dividend.before(level)))
    }

    /// What a state that reaches maturity pays, near `x`.
    pub fn at_maturity(&self, state: State, x: f64) -> Linear {
        match (state, self.contract.barriers) {
            (State::PENDING, Some(barriers)) => Linear::cash(barriers.rebate / self.contract.scale()),
            _ => self.payout.piece(x),
        }
    }

    /// A state's value just before the last date's events, as linear pieces, each with the x at which it ends.
    pub fn terminal_pieces(&self, state: State) -> Vec<(f64, Linear)> {
        let events = &self.timeline.dates[self.timeline.periods.len()].events;
        let mut kinks = vec![0.0];
        events.iter().rev().for_each(|event| event.move_kinks(&mut kinks));
        kinks.sort_by(f64::total_cmp);
        let (mut pieces, mut low) = (Vec::new(), f64::NEG_INFINITY);
        for high in kinks.into_iter().chain([f64::INFINITY]) {
            let inside = low.max(high.min(0.0) - 1.0).midpoint(high.min(low.max(0.0) + 1.0));
            let way = Passage::new(events, state, inside);
            let held = way.held(|state, x| self.at_maturity(state, x));
            let exercise = way.exercise.unwrap_or(held);
            // Exercise can be better on only a part of the piece. At the lower spots, fewer shares win.
            let crossing = ((exercise.cash - held.cash) / (held.shares - exercise.shares)).ln();
            if low < crossing && crossing < high {
                let [below, above] = if held.shares < exercise.shares { [held, exercise] } else { [exercise, held] };
                pieces.extend([(crossing, below), (high, above)]);
            } else if low < high {
                pieces.push((high, held.better(exercise, inside.exp())));
            }
            low = high;
        }
        pieces
    }

    /// Whether the holder's choice makes a free boundary in some period.
    pub fn has_free_boundary(&self) -> bool {
        self.timeline.periods.iter().any(|period| period.allows_exercise(State::LIVE))
    }

    /// Whether nothing can end the contract before maturity, or nothing that the holder would choose.
    pub fn is_european_without_barriers(&self) -> bool {
        let never_exercised = self.contract.exercise == Exercise::American
            && self.payout.is_continuous()
            && !self.has_free_boundary()
            && self.timeline.dates.iter().all(|date| date.dividend().is_none());
        self.contract.barriers.is_none() && (self.contract.exercise == Exercise::European || never_exercised)
    }

    /// Whether the payout or a barrier can make the value jump.
    pub fn has_jumps(&self) -> bool {
        !self.payout.is_continuous() || self.contract.barriers.is_some()
    }

    /// Whether the value is the strike times a function of spot / strike, whatever the strike.
    pub fn scales_with_strike(&self) -> bool {
        self.contract.barriers.is_none() && !self.feels_cash && self.market.leverage.is_none()
    }

    /// The periods whose interest on the strike is less than the cash dividend that a holder weighs it against: the one
    /// before for a call, and the one after for a put. Where this count changes, so does the pattern of exercise.
    pub fn periods_outweighed_by_dividends(&self) -> usize {
        let dates = &self.timeline.dates[usize::from(self.payout.side < 0.0)..];
        let is_outweighed = |(period, date): &(&timeline::Period, &timeline::Date)| {
            let interest = self.market.growth(period.start, period.end).interest();
            date.dividend().is_some_and(|dividend| dividend.cash > interest)
        };
        self.timeline.periods.iter().zip(dates).filter(is_outweighed).count()
    }

    /// The forward that parity adds at `time` in a period, if any.
    pub fn parity_forward(&self, period: usize, time: f64) -> Linear {
        if !self.by_parity {
            return Linear::ZERO;
        }
        let later = self.timeline.dates[period + 1..].iter().flat_map(|date| date.dividend());
        let kept: f64 = later.map(|dividend| dividend.kept).product();
        Linear { cash: -1.0, shares: kept }.discounted(self.market.growth(time, self.maturity()))
    }
}
