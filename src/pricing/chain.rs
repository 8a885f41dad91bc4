//! Any contracts on one underlying, in groups that share a set of Fourier samples or a solve.

use std::collections::HashMap;

use super::{Solver, run_batch};
use crate::analytic::{Approximation, price_strip};
use crate::control::{self, Request};
use crate::pde::Problem;
use crate::support::{Budget, check, limits};
use crate::{Contract, Error, Estimate, Exercise, Model, Outcome, Point, Quantity, Result, Settings};

/// The most contracts in a group, which bounds the work between two polls and what a time limit can lose.
const LARGEST_GROUP: usize = 256;
/// The share of the tolerance that a Fourier price aims at, since more accuracy costs it little.
const FOURIER_SHARE: f64 = 0.1;

type Row = Result<Outcome<Vec<Estimate>>>;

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
    let (groups, mut rows) = (groups(model, contracts), vec![Err(Error::Cancelled); contracts.len()]);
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

fn is_plain_european(contract: &Contract) -> bool {
    contract.exercise == Exercise::European && contract.barriers.is_none()
}

/// The indices of the contracts that differ in the strike alone, where the price scales with it, and of the others singly.
fn groups(model: &Model, contracts: &[&Contract]) -> Vec<Vec<usize>> {
    let (mut groups, mut open) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (i, &contract) in contracts.iter().enumerate() {
        // Calls and puts share their Fourier samples too.
        let payoff = (!is_plain_european(contract)).then_some(contract.payoff as u8);
        let dates: Vec<u64> = contract
            .exercise_times
            .iter()
            .chain([&contract.first_exercise, &contract.maturity])
            .map(|time| time.to_bits())
            .collect();
        let key = (payoff, contract.exercise as u8, dates, contract.barriers.is_some());
        let group =
            open.entry(key).or_insert_with(|| Problem::new(model, contract).scales_with_strike().then_some(usize::MAX));
        match group.and_then(|g| groups.get_mut(g)).filter(|members| members.len() < LARGEST_GROUP) {
            Some(members) => members.push(i),
            None => {
                *group = group.and(Some(groups.len()));
                groups.push(vec![i]);
            }
        }
    }
    groups
}

struct Job<'a> {
    model: &'a Model,
    settings: &'a Settings,
    point: Point,
    quantities: &'a [Quantity],
    budget: Budget,
}

impl Job<'_> {
    /// What the shared way cannot price gets a solve of its own, and so a status of its own.
    fn run(&self, members: &[&Contract]) -> Vec<Row> {
        let shared = self.by_fourier(members).or_else(|| self.by_scaling(members)).unwrap_or_default();
        let shared = shared.into_iter().chain(std::iter::repeat(None));
        let alone = |contract| Ok(self.solve(contract, self.settings, &[self.point])?.map(|mut rows| rows.remove(0)));
        members
            .iter()
            .zip(shared)
            .map(|(contract, row)| row.map_or_else(|| alone(contract), |row| Ok(Outcome::Converged(row))))
            .collect()
    }

    fn unit_settings(&self, members: &[&Contract]) -> Settings {
        self.settings.for_unit_scale(members.iter().map(|contract| contract.scale()))
    }

    /// An American that is never exercised early counts as a European.
    fn by_fourier(&self, members: &[&Contract]) -> Option<Vec<Option<Vec<Estimate>>>> {
        if !Problem::new(self.model, members[0]).is_european_without_barriers() {
            return None;
        }
        let options: Vec<_> = members.iter().map(|contract| (contract.payoff, contract.strike)).collect();
        let accuracy = FOURIER_SHARE * self.unit_settings(members).allowed_error(1.0);
        let rows =
            price_strip(self.model, members[0].maturity, self.point, &options, self.quantities, accuracy).ok()?;
        let estimate = |Approximation { value, error }| Estimate { value, error_estimate: error };
        Some(rows.into_iter().map(|row| Some(row?.into_iter().map(estimate).collect())).collect())
    }

    /// One solve at a strike of 1.
    fn by_scaling(&self, members: &[&Contract]) -> Option<Vec<Option<Vec<Estimate>>>> {
        if members.len() < 2 || members.iter().any(|contract| contract.payoff != members[0].payoff) {
            return None;
        }
        let points: Vec<Point> =
            members.iter().map(|contract| Point { spot: self.point.spot / contract.strike, ..self.point }).collect();
        let settings = self.unit_settings(members);
        let rows =
            self.solve(&Contract { strike: 1.0, ..members[0].clone() }, &settings, &points).ok()?.converged().ok()?;
        let rescale = |(contract, row): (&&Contract, Vec<Estimate>)| {
            let scaled = row.into_iter().zip(self.quantities).map(|(Estimate { value, error_estimate }, &quantity)| {
                let unit = contract.unit_of(quantity);
                (unit * value)
                    .is_finite()
                    .then_some(Estimate { value: unit * value, error_estimate: unit * error_estimate })
            });
            scaled.collect()
        };
        Some(members.iter().zip(rows).map(rescale).collect())
    }

    /// A row of the quantities for each point.
    fn solve(&self, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Outcome<Vec<Vec<Estimate>>>> {
        let for_greeks = self.quantities.iter().any(|&quantity| quantity != Quantity::Price);
        let request = Request { for_greeks, ..Request::new(self.model, contract, settings, points)? };
        let (answer, shortfall) = control::solve(request, &self.budget)?.into_parts();
        let (solver, mut rows) = (Solver::of_answer(self.model, settings, answer), vec![Vec::new(); points.len()]);
        for &quantity in self.quantities {
            let column = match quantity {
                Quantity::Price => solver
                    .quotes()
                    .iter()
                    .map(|quote| Estimate { value: quote.price, error_estimate: quote.error_estimate })
                    .collect(),
                _ => solver.estimate_within(quantity, points, &self.budget)?,
            };
            rows.iter_mut().zip(column).for_each(|(row, estimate)| row.push(estimate));
        }
        Ok(Outcome::new(rows, shortfall))
    }
}
