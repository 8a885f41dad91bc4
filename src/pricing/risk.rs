//! All of a book's risk: its price, its Greeks, and its derivative in every number of the model.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::chain::{Book, Job, groups};
use super::run_batch;
use crate::analytic::exposure_of_strip;
use crate::input::{Buckets, Exposure};
use crate::support::{check, limits, overflow, try_copy, try_filled, try_with_capacity};
use crate::{Contract, Error, Estimate, Model, Outcome, Point, Quantity, Result, Settings};

/// The risk of a book of contracts on one underlying.
#[derive(Clone, Debug)]
pub struct Risk(Exposure);

impl Risk {
    /// Of `amounts[i]` of each contract, or else one of each, on the threads that the settings allow.
    ///
    /// Each price meets the tolerance, as in [`price_chain`](crate::price_chain). If one contract fails so does the
    /// call, and the message names it.
    pub fn new(
        model: &Model,
        contracts: &[&Contract],
        amounts: Option<&[f64]>,
        settings: &Settings,
        point: Point,
    ) -> Result<Outcome<Self>> {
        check::count("the number of contracts", contracts.len(), limits::POINTS)?;
        Point::check_all(&[point])?;
        let amounts = &amounts.map_or_else(|| try_filled(1.0, contracts.len()), try_copy)?;
        check::same_length("amounts", amounts.len(), "contracts", contracts.len())?;
        for (i, &amount) in amounts.iter().enumerate() {
            check::finite(format_args!("amount[{i}]"), amount)?;
        }
        let dated = &model.with_every_dividend_dated();
        // A shorter contract is a longer one on a later date, and would find other buckets there.
        let groups = groups(dated, contracts, settings, model.changes().next().is_none());

        let first_failure = &AtomicUsize::new(usize::MAX);
        let job = |g: usize| {
            let members = &groups[g];
            move |settings: &Settings| {
                if first_failure.load(Ordering::Relaxed) < g {
                    return Err(Error::Cancelled);
                }
                let (quantities, budget) = (&Quantity::GREEKS, settings.budget());
                let book = Some(Book { amounts, exposure: Exposure::zero(model)? });
                let job = Job { model: dated, contracts, settings, point, quantities, book, budget };
                of_group(model, job, amounts, members)
                    .inspect_err(|_| _ = first_failure.fetch_min(g, Ordering::Relaxed))
            }
        };
        // The groups are added in their order, so that the sum does not depend on the threads.
        let (mut sum, mut shortfall, mut waiting, mut added) = (Exposure::zero(model), None, BTreeMap::new(), 0);
        run_batch(settings, groups.len(), job, |g, result: Result<Outcome<Exposure>>| {
            waiting.insert(g, result);
            while let Some(next) = waiting.remove(&added) {
                added += 1;
                match (&mut sum, next.map(Outcome::into_parts)) {
                    (Ok(sum), Ok((exposure, reason))) => {
                        sum.add(&exposure);
                        shortfall = shortfall.take().or(reason);
                    }
                    (Ok(_), Err(error)) => sum = Err(error),
                    (Err(_), _) => {}
                }
            }
        });
        let sum = sum?;
        let mut values = Buckets::KINDS.into_iter().flat_map(|kind| sum.values.of(kind));
        match sum.greeks.iter().all(|greek| greek.value.is_finite()) && values.all(|value| value.is_finite()) {
            true => Ok(Outcome::new(Self(sum), shortfall)),
            false => Err(overflow()),
        }
    }

    /// The book's price or a Greek, as one entry. For any other quantity, the derivative in each number of that kind
    /// that the model was given, in the order given.
    pub fn get(&self, quantity: Quantity) -> Result<Vec<Estimate>> {
        let Exposure { greeks, values, errors } = &self.0;
        if let Some(k) = Quantity::GREEKS.iter().position(|&greek| greek == quantity) {
            return Ok(vec![greeks[k]]);
        }
        let (pairs, mut all) =
            (values.of(quantity).iter().zip(errors.of(quantity)), try_with_capacity(values.of(quantity).len())?);
        all.extend(pairs.map(|(&value, &error_estimate)| Estimate { value, error_estimate }));
        Ok(all)
    }
}

/// Europeans take the Fourier integral's gradient, and need the adjoint only for cash dividends.
fn of_group(model: &Model, mut job: Job, amounts: &[f64], members: &[usize]) -> Result<Outcome<Exposure>> {
    let positions: Vec<_> = members.iter().map(|&i| (job.contracts[i], amounts[i])).collect();
    let by_fourier = |accuracy| exposure_of_strip(model, &positions, job.point, accuracy).ok().flatten();
    let sees_dividend = model.dividends.iter().any(|payment| positions[0].0.sees(payment.time));
    let exact = match job.fourier_accuracy(model, members).and_then(by_fourier) {
        Some(exact) if !sees_dividend => return Ok(Outcome::Converged(exact)),
        exact => exact,
    };

    let (rows, mut shortfall) = (job.run(members), None);
    let mut exposure = job.book.expect("the job has a book").exposure;
    for (&i, row) in members.iter().zip(rows) {
        let (greeks, reason) = row.map_err(|error| error.of_item(format_args!("contract {i}")))?.into_parts();
        exposure.add_greeks(amounts[i], &greeks);
        shortfall = shortfall.or(reason.map(|reason| format!("contract {i}: {reason}")));
    }
    if let Some(mut exact) = exact {
        let cash = Quantity::ByDividendCash;
        exact.values.of_mut(cash).copy_from_slice(exposure.values.of(cash));
        exact.errors.of_mut(cash).copy_from_slice(exposure.errors.of(cash));
        exposure = exact;
    }
    Ok(Outcome::new(exposure, shortfall))
}
