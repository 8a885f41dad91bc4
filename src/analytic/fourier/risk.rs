//! The derivatives of some Europeans of one maturity, in every bucket of the curves and every proportional dividend.

use super::moments::Moments;
use super::strip::Strip;
use crate::input::{Buckets, Exposure, Heston};
use crate::{Contract, Model, Parameter, Point, Quantity, Result};

const OF_VARIANCE: [Parameter; 4] = [Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho];

/// Of so many of each contract, at the `accuracy` of [`price_strip`](super::price_strip). There is none where that is not
/// reached. The derivatives in cash dividends have no formula, and are left at 0.
pub(crate) fn exposure_of_strip(
    model: &Model,
    positions: &[(&Contract, f64)],
    point: Point,
    accuracy: f64,
) -> Result<Option<Exposure>> {
    let (contract, maturity) = (positions[0].0, positions[0].0.maturity);
    let (periods, mut exposure) = (model.stretches(&OF_VARIANCE, maturity), Exposure::zero(model)?);
    let moments = Moments::over(periods.iter().rev().map(|&[start, end]| (end - start, model.at(end))).collect())?;
    let wanted = [&Quantity::GREEKS[..], &[Quantity::ByRd, Quantity::ByRf]].concat();
    let options: Vec<_> = positions.iter().map(|(contract, _)| (contract.payoff, contract.strike)).collect();
    let rows = Strip::new(model, maturity, point, &wanted, accuracy)?.by_period(moments).price_all(&options);

    let (mut values, mut errors) =
        (vec![0.0; wanted.len() + 4 * periods.len()], vec![0.0; wanted.len() + 4 * periods.len()]);
    for (row, &(_, amount)) in rows.into_iter().zip(positions) {
        let Some(row) = row else { return Ok(None) };
        exposure.add_greeks(amount, &row);
        for ((value, error), estimate) in values.iter_mut().zip(&mut errors).zip(row) {
            (*value, *error) = (*value + amount * estimate.value, *error + amount.abs() * estimate.error_estimate);
        }
    }
    let spread = |sums: &[f64], buckets: &mut Buckets| {
        let ([_, delta, .., by_rd, by_rf], by_period) = sums.split_at(wanted.len()) else { return };
        let zero = Heston { rd: 0.0, rf: 0.0, kappa: 0.0, theta: 0.0, sigma: 0.0, rho: 0.0 };
        for (&[_, end], &[kappa, theta, sigma, rho]) in periods.iter().zip(by_period.as_chunks().0) {
            buckets.add_at(model, end, &Heston { kappa, theta, sigma, rho, ..zero });
        }
        // The price knows only the rates' integrals, and the product of what the dividends leave of the spot.
        for [start, end] in model.stretches(&[Parameter::Rd, Parameter::Rf], maturity) {
            let share = (end - start) / maturity;
            buckets.add_at(model, end, &Heston { rd: share * by_rd, rf: share * by_rf, ..zero });
        }
        for (by, payment) in buckets.of_mut(Quantity::ByDividendProportional).iter_mut().zip(&model.dividends) {
            if contract.sees(payment.time) {
                *by = -point.spot * delta / (1.0 - payment.proportional);
            }
        }
        buckets.derive_zero_rates(model);
    };
    spread(&values, &mut exposure.values);
    spread(&errors, &mut exposure.errors);
    // The error in a rate's integral is one number, so its signs carry over as the values' do.
    exposure.errors.zip(&exposure.values, |error, value| error.abs() + 4.0 * f64::EPSILON * value.abs());
    Ok(Some(exposure))
}
