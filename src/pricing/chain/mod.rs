//! Any contracts on one underlying, in groups that share a set of Fourier samples or a solve.

mod groups;
mod interpolant;
mod sensitivities;
mod solve;

pub(super) use groups::groups;

use super::run_batch;
use crate::analytic::price_strip;
use crate::input::Exposure;
use crate::pde::Problem;
use crate::support::{Budget, check, limits};
use crate::{Contract, Error, Estimate, Model, Outcome, Point, Quantity, Result, Settings};

/// The share of the tolerance that a Fourier price aims at, since more accuracy costs it little.
const FOURIER_SHARE: f64 = 0.1;

type Row = Result<Outcome<Vec<Estimate>>>;
/// For each contract of a group, its quantities if the shared work gave them.
type Rows = Vec<Option<Vec<Estimate>>>;

/// Gives each contract the `quantities` at `point`, on the threads that the settings allow.
///
/// Each price meets the tolerance by whichever method is cheapest, so it can differ within that from
/// [`price`](crate::price). The time limit covers the whole call. After it or a cancel, finished contracts keep theirs.
pub fn price_chain(
    model: &Model,
    contracts: &[&Contract],
    settings: &Settings,
    point: Point,
    quantities: &[Quantity],
) -> Result<Vec<Result<Outcome<Vec<Estimate>>>>> {
    check::count("the number of contracts", contracts.len(), limits::POINTS)?;
    check::count("the number of quantities", quantities.len(), limits::QUANTITIES_AT_ONCE)?;
    Point::check_all(&[point])?;
    quantities.iter().try_for_each(|quantity| quantity.require_single().map(drop))?;
    let (groups, mut rows) = (groups(model, contracts, settings, true), vec![Err(Error::Cancelled); contracts.len()]);
    let job = |g: usize| {
        let members = &groups[g];
        move |settings: &Settings| {
            Ok(Job { model, contracts, settings, point, quantities, book: None, budget: settings.budget() }
                .run(members))
        }
    };
    run_batch(settings, groups.len(), job, |g, result: Result<Vec<Row>>| {
        let found = result.unwrap_or_else(|error| vec![Err(error); groups[g].len()]);
        groups[g].iter().zip(found).for_each(|(&i, row)| rows[i] = row);
    });
    Ok(rows)
}

/// The work on one group. Its *members* are indices of the contracts.
pub(super) struct Job<'a> {
    pub model: &'a Model,
    pub contracts: &'a [&'a Contract],
    pub settings: &'a Settings,
    pub point: Point,
    pub quantities: &'a [Quantity],
    pub book: Option<Book<'a>>,
    pub budget: Budget,
}

/// The amount of each contract, and the derivatives by bucket of those that have their rows.
pub(super) struct Book<'a> {
    pub amounts: &'a [f64],
    pub exposure: Exposure,
}

impl<'a> Job<'a> {
    /// What the shared way cannot price is tried in a smaller group, and at last alone, for a status of its own.
    pub fn run(&mut self, members: &[usize]) -> Vec<Row> {
        let payoff = self.contracts[members[0]].payoff;
        let is_ladder = members.len() > 1 && self.members(members).all(|contract| contract.payoff == payoff);
        let shared = match self.by_fourier(members) {
            None if is_ladder => match self.together(members) {
                Ok(None) => return members.chunks(members.len().div_ceil(2)).flat_map(|half| self.run(half)).collect(),
                shared => shared.ok().flatten(),
            },
            shared => shared,
        };
        let Some(shared) = shared.filter(|rows| rows.iter().any(Option::is_some)) else {
            return members.iter().map(|&member| self.alone(member)).collect();
        };
        let left: Vec<_> =
            members.iter().zip(&shared).filter(|(_, row)| row.is_none()).map(|(left, _)| *left).collect();
        let mut later = if left.is_empty() { Vec::new() } else { self.run(&left) }.into_iter();
        shared
            .into_iter()
            .filter_map(|row| row.map(|row| Ok(Outcome::Converged(row))).or_else(|| later.next()))
            .collect()
    }

    fn members<'m>(&self, members: &'m [usize]) -> impl Iterator<Item = &'a Contract> + use<'a, 'm> {
        let contracts = self.contracts;
        members.iter().map(move |&member| contracts[member])
    }

    fn unit_settings(&self, members: &[usize]) -> Settings {
        self.settings.for_unit_scale(self.members(members).map(Contract::scale))
    }

    /// The accuracy to ask of the members' Fourier prices under a `model`, if they may have any. An American that is
    /// never exercised early counts as a European.
    pub fn fourier_accuracy(&self, model: &Model, members: &[usize]) -> Option<f64> {
        let is_european = Problem::new(model, self.contracts[members[0]]).is_european_without_barriers();
        is_european.then(|| FOURIER_SHARE * self.unit_settings(members).allowed_error(1.0))
    }

    fn by_fourier(&self, members: &[usize]) -> Option<Rows> {
        let accuracy = self.fourier_accuracy(self.model, members).filter(|_| self.book.is_none())?;
        let options: Vec<_> = self.members(members).map(|contract| (contract.payoff, contract.strike)).collect();
        price_strip(self.model, self.contracts[members[0]].maturity, self.point, &options, self.quantities, accuracy)
            .ok()
    }
}
