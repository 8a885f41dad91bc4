//! A contract's value at future times and states, from solves that pass through many of the times.

use super::run_batch;
use crate::control::{self, Request, Slice};
use crate::engine::{Detail, Method};
use crate::pde::Market;
use crate::support::{Budget, check, limits, try_filled};
use crate::{Contract, Error, Model, Outcome, Point, Quote, Result, Settings};

/// The most times in one solve, which keeps a solution for each.
const MOST_TIMES: usize = 64;
/// The most by which what is left of the life differs among them, since the mesh must be as fine as the latest needs
/// and as wide as the earliest does.
const LIFE_RATIO: f64 = 32.0;

/// The indices of the states at one time.
struct Group<'a> {
    time: f64,
    indices: &'a [usize],
}

/// The value at each future state: `times[i]`, from 0 to the maturity, with `points[i]`.
///
/// It is the price, in that time's money, of what is then left of the contract, if nothing has ended or changed it
/// before. That time counts as today does in [`price`](crate::price): its dividend, its exercise and its barriers are
/// still to come.
pub fn price_at(
    model: &Model,
    contract: &Contract,
    settings: &Settings,
    times: &[f64],
    points: &[Point],
) -> Result<Outcome<Vec<Quote>>> {
    Point::check_all(points)?;
    check::same_length("time", times.len(), "spot", points.len())?;
    for (i, &time) in times.iter().enumerate() {
        contract.date(format_args!("time[{i}]"), time)?;
    }
    let mut order = try_filled(0, times.len())?;
    order.iter_mut().enumerate().for_each(|(i, index)| *index = i);
    order.sort_unstable_by(|&a, &b| times[a].total_cmp(&times[b]).then(a.cmp(&b)));
    let (mut groups, mut rest) = (Vec::new(), order.as_slice());
    while let Some(&first) = rest.first() {
        let count = rest.partition_point(|&i| contract.same_date(times[i], times[first]));
        groups.push(Group { time: contract.date("", times[first])?, indices: &rest[..count] });
        check::count("the number of distinct times", groups.len(), limits::DATES)?;
        rest = &rest[count..];
    }
    let solves = in_solves(model, contract, settings, &groups, points);

    let mut quotes = try_filled(Quote { price: f64::NAN, error_estimate: f64::NAN }, times.len())?;
    let mut endings = vec![Err(Error::Cancelled); solves.len()];
    let job = |k: usize| {
        let groups = solves[k];
        move |settings: &Settings| Job { model, contract, settings, points, budget: settings.budget() }.run(groups)
    };
    run_batch(settings, solves.len(), job, |k, result| {
        endings[k] = result.map(Outcome::into_parts).map(|(found, shortfall)| {
            solves[k].iter().rev().flat_map(|group| group.indices).zip(found).for_each(|(&i, quote)| quotes[i] = quote);
            shortfall.map(|reason| format!("from the time {:?} on, {reason}", solves[k][0].time))
        });
    });
    Ok(Outcome::new(quotes, endings.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().next()))
}

/// The runs of times that share a solve.
fn in_solves<'a>(
    model: &Model,
    contract: &Contract,
    settings: &Settings,
    mut groups: &'a [Group<'a>],
    points: &[Point],
) -> Vec<&'a [Group<'a>]> {
    let (market, mut solves) = (Market::new(model, contract), Vec::new());
    // A variance that stays zero has an exact price, but only at the start of a solve.
    let is_exact = |group: &Group| {
        let has_no_pull = || market.between(group.time, contract.maturity).all(|(_, now)| now.pull == 0.0);
        group.indices.iter().any(|&i| points[i].variance == 0.0) && has_no_pull()
    };
    let most = if Method::may_stop(contract, settings) { MOST_TIMES } else { 1 };
    while let [first, later @ ..] = groups {
        let joins = |group: &&Group| {
            LIFE_RATIO * (contract.maturity - group.time) >= contract.maturity - first.time && !is_exact(group)
        };
        let (solve, rest) = groups.split_at(1 + later.iter().take(most - 1).take_while(joins).count());
        solves.push(solve);
        groups = rest;
    }
    solves
}

struct Job<'a> {
    model: &'a Model,
    contract: &'a Contract,
    settings: &'a Settings,
    points: &'a [Point],
    budget: Budget,
}

impl Job<'_> {
    /// The quotes come from the latest time to the earliest. Times that no one mesh can serve are halved.
    fn run(&self, groups: &[Group]) -> Result<Outcome<Vec<Quote>>> {
        let together = self.solve(groups);
        let falls_short = matches!(together, Ok(Outcome::NotConverged(..)) | Err(Error::LimitExceeded(_)));
        if !falls_short || groups.len() == 1 {
            return together;
        }
        let (earlier, later) = groups.split_at(groups.len() / 2);
        match self.run(later).and_then(|later| Ok([later.into_parts(), self.run(earlier)?.into_parts()])) {
            Ok([(later, one), (earlier, other)]) => Ok(Outcome::new([later, earlier].concat(), other.or(one))),
            Err(Error::LimitExceeded(_)) => together,
            Err(error) => Err(error),
        }
    }

    /// The earliest time is the solve's today.
    fn solve(&self, groups: &[Group]) -> Result<Outcome<Vec<Quote>>> {
        let (Self { model, contract, settings, points, .. }, today) = (self, groups[0].time);
        let request = Request::new(&model.later(today, contract)?, &contract.later(today), settings, &[])?;
        let slice = |group: &Group| {
            let date =
                request.problem.date_at(group.time - today).map(|date| request.problem.timeline.dates[date].time);
            let points = group.indices.iter().map(|&i| points[i]).collect();
            Slice { time: date.unwrap_or(group.time - today), points, allowed: request.today().allowed }
        };
        let slices = groups.iter().rev().map(slice).collect();
        let request = Request { slices, detail: Detail::Price, ..request };
        request.problem.market.require_within_range(request.variances(&request.slices))?;
        Ok(control::solve(request, &self.budget)?.map(|answer| answer.quotes))
    }
}
