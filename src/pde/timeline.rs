//! The option's life as dates and the periods between them, each with its conditions.

use super::condition::{Barrier, Dividend};
use super::{Claim, Condition, Linear, Market, Payout};
use crate::input::Watch;
use crate::support::hull;
use crate::{Contract, Exercise, Knock, Model};

/// A moment at which something happens.
#[derive(Clone, Debug)]
pub(crate) struct Date {
    pub time: f64,
    /// In the order in which they happen.
    pub conditions: Vec<Condition>,
}

impl Date {
    pub fn dividend(&self) -> Option<Dividend> {
        self.conditions.iter().find_map(|condition| match condition {
            Condition::Dividend(dividend) => Some(*dividend),
            _ => None,
        })
    }
}

/// The time from one date to the next.
#[derive(Clone, Debug)]
pub(crate) struct Period {
    pub start: f64,
    pub end: f64,
    /// These hold at every moment.
    pub conditions: Vec<Condition>,
}

impl Period {
    pub fn allows_exercise(&self, claim: Claim) -> bool {
        claim == Claim::Live && self.conditions.contains(&Condition::Exercise)
    }

    /// The x between which `claim` lasts. They are infinite where nothing ends it.
    pub fn walls(&self, claim: Claim) -> [f64; 2] {
        self.conditions.iter().fold([f64::NEG_INFINITY, f64::INFINITY], |walls, condition| match condition {
            Condition::Barrier(barrier) if barrier.applies_to(claim) => {
                [walls[0].max(barrier.alive[0]), walls[1].min(barrier.alive[1])]
            }
            _ => walls,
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
    dividend: Dividend,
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

        let mut entries = vec![Entry { exercisable: false, watched: false, dividend: Dividend::NONE }; times.len()];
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
        for payment in model.dividends() {
            if let Some(Entry { dividend, .. }) = entries.get_mut(index(payment.time)) {
                dividend.kept *= 1.0 - payment.proportional;
                dividend.cash = dividend.cash * (1.0 - payment.proportional) + payment.cash / contract.strike;
            }
        }

        let (barrier, exercise) = (barrier(contract), exercise(contract));
        let is_american = |i: usize| american.contains(&i) || (i == last && contract.exercise == Exercise::American);
        let date = |(i, entry): (usize, &Entry)| {
            // A wall that has stood since the date before has nothing new to see, until a dividend moves the spot.
            let newly_watched = entry.watched && !(i > 0 && window.contains(&(i - 1)));
            let pays = entry.dividend != Dividend::NONE;
            let conditions = [
                (newly_watched && i > american.start && is_american(i)).then_some(exercise),
                barrier.filter(|_| newly_watched),
                entry.exercisable.then_some(exercise),
                pays.then_some(Condition::Dividend(entry.dividend)),
                barrier.filter(|_| entry.watched && !window.contains(&i) && (pays || !newly_watched)),
            ];
            Date { time: times[i], conditions: conditions.into_iter().flatten().collect() }
        };
        let period = |i: usize| {
            let conditions = [barrier.filter(|_| window.contains(&i)), american.contains(&i).then_some(exercise)];
            Period { start: times[i], end: times[i + 1], conditions: conditions.into_iter().flatten().collect() }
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
            if !never_costs || period.walls(Claim::Live).iter().any(|wall| wall.is_finite()) {
                continue;
            }
            period.conditions.retain(|&condition| condition != Condition::Exercise);
            // The same goes for a date that the period starts with, where exercise would only clip ripples.
            let can_wait =
                self.dates[k + 1].conditions.first().map_or(k + 1 == last, |&next| next == Condition::Exercise);
            if k > 0 && can_wait && !has_barriers && payout.is_continuous() {
                let interest = market.growth(period.start, period.end).interest();
                let is_worth_losing =
                    |dividend: Dividend| payout.side > 0.0 && dividend.kept == 1.0 && dividend.cash <= interest;
                if self.dates[k].dividend().is_none_or(is_worth_losing) {
                    self.dates[k].conditions.retain(|&condition| condition != Condition::Exercise);
                }
            }
        }
    }

    /// The x between which `claim` lasts in some period.
    pub fn widest_walls(&self, claim: Claim) -> [f64; 2] {
        hull(self.periods.iter().flat_map(|period| period.walls(claim)))
    }

    /// Whether exercise or a barrier can act after today and before maturity.
    pub fn can_end_early(&self) -> bool {
        let on_dates = self.dates[..self.periods.len()].iter().skip(1).flat_map(|date| &date.conditions);
        let mut conditions = on_dates.chain(self.periods.iter().flat_map(|period| &period.conditions));
        conditions.any(|condition| !matches!(condition, Condition::Dividend(_)))
    }

    pub fn has_cash_dividends(&self) -> bool {
        self.dates.iter().any(|date| date.dividend().is_some_and(|dividend| dividend.cash > 0.0))
    }

    /// Every condition of every date and period.
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        let on_dates = self.dates.iter().flat_map(|date| &date.conditions);
        on_dates.chain(self.periods.iter().flat_map(|period| &period.conditions))
    }

    /// The finite x of all barriers, ascending.
    pub fn barrier_levels(&self) -> Vec<f64> {
        let mut levels = Vec::new();
        for condition in self.conditions() {
            if let Condition::Barrier(barrier) = condition {
                for level in barrier.alive {
                    if level.is_finite() && !levels.contains(&level) {
                        levels.push(level);
                    }
                }
            }
        }
        levels.sort_by(f64::total_cmp);
        levels
    }
}

fn barrier(contract: &Contract) -> Option<Condition> {
    let barriers = contract.barriers?;
    let alive = [barriers.lower, barriers.upper].map(|spot| contract.moneyness(spot));
    let pays = (barriers.knock == Knock::Out).then(|| Linear::cash(barriers.rebate / contract.scale()));
    Some(Condition::Barrier(Barrier { alive, pays }))
}

/// An American whose payout jumps at the strike is a one-touch: the strike is a barrier, and there is no choice.
fn exercise(contract: &Contract) -> Condition {
    let payout = Payout::of(contract.payoff);
    if contract.exercise != Exercise::American || payout.is_continuous() {
        return Condition::Exercise;
    }
    let alive = Payout { side: -payout.side, ..payout }.money();
    Condition::Barrier(Barrier { alive, pays: Some(payout.in_the_money) })
}

fn times(model: &Model, contract: &Contract) -> Vec<f64> {
    let mut times = vec![contract.first_exercise];
    times.extend(model.dividends().iter().map(|payment| payment.time));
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
