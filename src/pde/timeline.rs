//! The option's life as dates and the periods between them, each with its events.

use super::{Dividend, Event, Linear, Market, Payout, State, Transition};
use crate::input::Watch;
use crate::support::hull;
use crate::{Contract, Exercise, Knock, Model};

/// A moment at which something happens.
#[derive(Clone, Debug)]
pub(crate) struct Date {
    pub time: f64,
    /// In the order in which they happen.
    pub events: Vec<Event>,
}

impl Date {
    pub fn dividend(&self) -> Option<Dividend> {
        self.events.iter().find_map(|event| match event {
            Event::Dividend(dividend) => Some(*dividend),
            Event::Transition(_) => None,
        })
    }

    pub fn set_dividend(&mut self, new: Dividend) {
        for event in &mut self.events {
            if let Event::Dividend(dividend) = event {
                *dividend = new;
            }
        }
    }

    pub fn allows_exercise(&self) -> bool {
        self.events.iter().any(Event::is_choice)
    }
}

/// The time from one date to the next.
#[derive(Clone, Debug)]
pub(crate) struct Period {
    pub start: f64,
    pub end: f64,
    /// These hold at every moment.
    pub events: Vec<Event>,
}

impl Period {
    pub fn allows_exercise(&self, state: State) -> bool {
        state == State::LIVE && self.events.iter().any(Event::is_choice)
    }

    /// The x between which `state` lasts. They are infinite where nothing ends it.
    pub fn barriers(&self, state: State) -> [f64; 2] {
        let own = self.events.iter().filter_map(Event::barrier).filter(|barrier| barrier.from == state);
        own.fold([f64::NEG_INFINITY, f64::INFINITY], |[lower, upper], barrier| match barrier.range {
            [f64::NEG_INFINITY, level] => [lower.max(level), upper],
            [level, _] => [lower, upper.min(level)],
        })
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Timeline {
    /// From today to maturity, with times that differ only by rounding merged.
    pub dates: Vec<Date>,
    /// `periods[i]` follows `dates[i]`. There is none if the maturity is today.
    pub periods: Vec<Period>,
}

/// What the contract and the model say of one date.
#[derive(Clone, Copy)]
struct Entry {
    exercisable: bool,
    watched: bool,
    dividend: Option<Dividend>,
}

impl Timeline {
    pub fn new(model: &Model, contract: &Contract) -> Self {
        let times = times(model, contract);
        let index = |time: f64| times.partition_point(|&date| date < time && !contract.same_date(date, time));
        let last = times.len() - 1;
        // The periods, by index, throughout which the holder may exercise and the barriers are watched.
        let american =
            if contract.exercise == Exercise::American { index(contract.first_exercise)..last } else { 0..0 };
        let mut window = 0..0;

        let mut entries = vec![Entry { exercisable: false, watched: false, dividend: None }; times.len()];
        if contract.exercise != Exercise::European {
            let dates = contract.exercise_times.iter().map(|&time| index(time));
            dates.chain(american.clone()).chain([last]).for_each(|i| entries[i].exercisable = true);
        }
        match &contract.watch {
            _ if contract.barriers.is_none() => {}
            Watch::Times(times) => times.iter().for_each(|&time| entries[index(time)].watched = true),
            Watch::Window { start, end } => {
                window = index(*start)..index(*end);
                entries[window.start..=window.end].iter_mut().for_each(|entry| entry.watched = true);
            }
        }
        for (_, payment) in model.dated_dividends() {
            if let Some(Entry { dividend, .. }) = entries.get_mut(index(payment.time)) {
                *dividend = Some(dividend.unwrap_or(Dividend::NONE).then(payment, contract.strike));
            }
        }

        let (barriers, exercise) = (barriers(contract), [exercise(contract)]);
        let is_american = |i: usize| american.contains(&i) || (i == last && contract.exercise == Exercise::American);
        let date = |(i, entry): (usize, &Entry)| {
            // A barrier that has stood since the date before has nothing new to see, until a dividend moves the spot.
            let newly_watched = entry.watched && !(i > 0 && window.contains(&(i - 1)));
            let pays = entry.dividend.is_some();
            let events = those_that_hold([
                (newly_watched && i > american.start && is_american(i), &exercise),
                (newly_watched, &barriers),
                (entry.exercisable, &exercise),
                (pays, entry.dividend.map(Event::Dividend).as_slice()),
                (entry.watched && !window.contains(&i) && (pays || !newly_watched), &barriers),
            ]);
            Date { time: times[i], events }
        };
        let period = |i: usize| {
            let events = those_that_hold([(window.contains(&i), &barriers), (american.contains(&i), &exercise)]);
            Period { start: times[i], end: times[i + 1], events }
        };
        Self { dates: entries.iter().enumerate().map(date).collect(), periods: (0..last).map(period).collect() }
    }

    /// Drops exercise from the periods in which waiting never costs anything, so that they have no free boundary.
    ///
    /// The discounted payout is then a submartingale, and the holder does best to wait for the period's last moment.
    /// So a call with rf <= 0 <= rd is exercised only just before a dividend that exceeds the interest on the strike
    /// until the next date, and without any it is a European.
    pub(super) fn drop_needless_exercise(&mut self, payout: &Payout, market: &Market) {
        let (last, has_barriers) = (self.periods.len(), !self.barrier_levels().is_empty());
        for (k, period) in self.periods.iter_mut().enumerate() {
            let never_costs = market.between(period.start, period.end).all(|(_, parameters)| {
                let cost = payout.in_the_money.cost_of_waiting(parameters.rd, parameters.rf);
                payout.money().iter().all(|x| cost.at(x.exp()) <= 0.0)
            });
            if !never_costs || period.barriers(State::LIVE).iter().any(|barrier| barrier.is_finite()) {
                continue;
            }
            period.events.retain(|event| !event.is_choice());
            // The same goes for a date that the period starts with, where exercise would only clip ripples.
            let can_wait = self.dates[k + 1].events.first().map_or(k + 1 == last, Event::is_choice);
            if k > 0 && can_wait && !has_barriers && payout.is_continuous() {
                let interest = market.growth(period.start, period.end).interest();
                let is_worth_losing =
                    |dividend: Dividend| payout.side > 0.0 && dividend.kept == 1.0 && dividend.cash <= interest;
                if self.dates[k].dividend().is_none_or(is_worth_losing) {
                    self.dates[k].events.retain(|event| !event.is_choice());
                }
            }
        }
    }

    /// The events that a holder still faces on the date with this index, were that date today.
    pub fn seen_on(&self, date: usize) -> Vec<Event> {
        // A barrier that has stood until now sees this spot too, and it is too late to exercise ahead of any.
        let standing = self.periods[..date].last().into_iter().flat_map(|period| &period.events);
        let events = match self.dates[date].events.as_slice() {
            [first, rest @ ..] if date > 0 && first.is_choice() && rest.iter().any(Event::is_choice) => rest,
            all => all,
        };
        standing.filter(|event| !event.is_choice()).chain(events).copied().collect()
    }

    /// Those after today and before maturity.
    pub fn inner_dates(&self) -> &[Date] {
        self.dates.get(1..self.periods.len()).unwrap_or_default()
    }

    /// The x between which `state` lasts in some period.
    pub fn widest_barriers(&self, state: State) -> [f64; 2] {
        hull(self.periods.iter().flat_map(|period| period.barriers(state)))
    }

    pub fn has_cash_dividends(&self) -> bool {
        self.dates.iter().any(|date| date.dividend().is_some_and(|dividend| dividend.cash > 0.0))
    }

    /// Every event of every date and period.
    pub fn events(&self) -> impl Iterator<Item = &Event> {
        let on_dates = self.dates.iter().flat_map(|date| &date.events);
        on_dates.chain(self.periods.iter().flat_map(|period| &period.events))
    }

    /// Whether a barrier or a free boundary stands throughout some period.
    pub fn has_lasting_events(&self) -> bool {
        self.periods.iter().any(|period| !period.events.is_empty())
    }

    /// The finite x of all barriers, ascending.
    pub fn barrier_levels(&self) -> Vec<f64> {
        let mut levels = Vec::new();
        for level in self.events().filter_map(Event::barrier).flat_map(Transition::bounds) {
            if !levels.contains(&level) {
                levels.push(level);
            }
        }
        levels.sort_by(f64::total_cmp);
        levels
    }
}

fn those_that_hold<const N: usize>(candidates: [(bool, &[Event]); N]) -> Vec<Event> {
    candidates.into_iter().filter(|&(holds, _)| holds).flat_map(|(_, events)| events).copied().collect()
}

fn barriers(contract: &Contract) -> Vec<Event> {
    let Some(barriers) = contract.barriers else { return Vec::new() };
    let (from, pays, then) = match barriers.knock {
        Knock::Out => (State::LIVE, Linear::cash(barriers.rebate / contract.scale()), None),
        Knock::In => (State::PENDING, Linear::ZERO, Some(State::LIVE)),
    };
    let [lower, upper] = [barriers.lower, barriers.upper].map(|spot| contract.moneyness(spot));
    let ranges = [[f64::NEG_INFINITY, lower], [upper, f64::INFINITY]].into_iter().filter(|[low, high]| low < high);
    ranges.map(|range| Event::Transition(Transition { from, range, pays, then, is_choice: false })).collect()
}

/// An American whose payout jumps at the strike is a one-touch: the strike is a barrier, and there is no choice.
fn exercise(contract: &Contract) -> Event {
    let payout = Payout::of(contract.payoff);
    let is_choice = contract.exercise != Exercise::American || payout.is_continuous();
    let [low, high] = payout.money();
    // A jump can be chosen only strictly in the money.
    let is_strict = is_choice && !payout.is_continuous();
    let range = match payout.side > 0.0 {
        true if is_strict => [low.next_up(), high],
        false if is_strict => [low, high.next_down()],
        _ => [low, high],
    };
    Event::Transition(Transition { from: State::LIVE, range, pays: payout.in_the_money, then: None, is_choice })
}

fn times(model: &Model, contract: &Contract) -> Vec<f64> {
    let mut times = vec![contract.first_exercise];
    times.extend(model.dated_dividends().map(|(_, payment)| payment.time));
    times.extend(&contract.exercise_times);
    match &contract.watch {
        _ if contract.barriers.is_none() => {}
        Watch::Times(watched) => times.extend(watched),
        Watch::Window { start, end } => times.extend([start, end]),
    }
    times.retain(|&time| time < contract.maturity && !contract.same_date(time, contract.maturity));
    times.extend([0.0, contract.maturity]);
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| contract.same_date(*later, *earlier));
    times
}
