//! Any contracts on one underlying, in groups that share a set of Fourier samples or a solve.

mod groups;
mod interpolant;
mod solve;

use super::run_batch;
use crate::analytic::price_strip;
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
    let (groups, mut rows) = (groups::groups(model, contracts, settings), vec![Err(Error::Cancelled); contracts.len()]);
    let job = |g: usize| {
        let members: Vec<&Contract> = groups[g].iter().map(|&i| contracts[i]).collect();
        move |settings: &Settings| {
            Ok(Job { model, settings, point, quantities, budget: settings.budget() }.run(&members))
        }
    };
    run_batch(settings, groups.len(), job, |g, result: Result<Vec<Row>>| {
        let found = result.unwrap_or_else(|error| vec![Err(error); groups[g].len()]);
        groups[g].iter().zip(found).for_each(|(&i, row)| rows[i] = row);
    });
    Ok(rows)
}

struct Job<'a> {
    model: &'a Model,
    settings: &'a Settings,
    point: Point,
    quantities: &'a [Quantity],
    budget: Budget,
}

impl Job<'_> {
    /// What the shared way cannot price is tried in a smaller group, and at last alone, for a status of its own.
    fn run(&self, members: &[&Contract]) -> Vec<Row> {
        let is_ladder = members.len() > 1 && members.iter().all(|contract| contract.payoff == members[0].payoff);
        let shared = match self.by_fourier(members) {
            None if is_ladder => match self.together(members) {
                Ok(None) => return members.chunks(members.len().div_ceil(2)).flat_map(|half| self.run(half)).collect(),
                shared => shared.ok().flatten(),
            },
            shared => shared,
        };
        let Some(shared) = shared.filter(|rows| rows.iter().any(Option::is_some)) else {
            return members.iter().map(|contract| self.alone(contract)).collect();
        };
        let left: Vec<_> =
            members.iter().zip(&shared).filter(|(_, row)| row.is_none()).map(|(left, _)| *left).collect();
        let mut later = if left.is_empty() { Vec::new() } else { self.run(&left) }.into_iter();
        shared
            .into_iter()
            .filter_map(|row| row.map(|row| Ok(Outcome::Converged(row))).or_else(|| later.next()))
            .collect()
    }

    fn unit_settings(&self, members: &[&Contract]) -> Settings {
        self.settings.for_unit_scale(members.iter().map(|contract| contract.scale()))
    }

    /// An American that is never exercised early counts as a European.
    fn by_fourier(&self, members: &[&Contract]) -> Option<Rows> {
        if !Problem::new(self.model, members[0]).is_european_without_barriers() {
            return None;
        }
        let options: Vec<_> = members.iter().map(|contract| (contract.payoff, contract.strike)).collect();
        let accuracy = FOURIER_SHARE * self.unit_settings(members).allowed_error(1.0);
        price_strip(self.model, members[0].maturity, self.point, &options, self.quantities, accuracy).ok()
    }
}
