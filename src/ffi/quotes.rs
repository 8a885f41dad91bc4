//! From a chain's quotes to volatilities and to a model.

use super::contract::hestondg_contract;
use super::guard::{catch, guard};
use super::handles;
use super::model::hestondg_model;
use super::pointers::{Input, Output, array};
use super::settings::{hestondg_settings, settings_or_default};
use super::status::{Fallible, Statuses, hestondg_status, verdict};
use crate::support::check;
use crate::support::limits::{POINTS, QUOTES};
use crate::{Contract, Outcome, Point, calibration, pricing};

/// The constant Black-Scholes volatility at which each of `n` calls and puts, with its own exercise and the model's
/// rates and dividends, is worth `price[i]` to within the tolerance.
///
/// A price that no volatility gives, or that a whole range of them gives as at an American's payoff, gets
/// `HESTONDG_INVALID_ARGUMENT`, and its volatility stays untouched. Failures, progress, threads and limits are as in
/// `hestondg_price_batch`. `statuses` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_chain_implied_volatility(
    model: *const hestondg_model,
    n: usize,
    contracts: *const *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: f64,
    price: *const f64,
    volatility: *mut f64,
    statuses: *mut hestondg_status,
) -> hestondg_status {
    guard(|| {
        let (model, settings) = (handles::get("model", model)?, settings_or_default(settings)?);
        // SAFETY: the host gives arrays of `n`.
        let (contracts, price, volatility, statuses) = unsafe {
            (
                Input::new("contracts", contracts, n, POINTS)?,
                Input::new("price", price, n, POINTS)?,
                Output::array("volatility", volatility, n, POINTS)?,
                Output::optional("statuses", statuses, n, POINTS)?,
            )
        };
        let (model, spot) = (&*model, check::positive("spot", spot)?);
        let job = |i| {
            let (contract, price) = (handles::get("contract", contracts.get(i)), price.get(i));
            move |settings: &_| catch(|| Ok(pricing::implied_volatility_of(model, &*contract?, settings, spot, price)?))
        };
        let mut statuses = Statuses::new("quote", statuses);
        pricing::run_batch(&settings, n, job, |i, result: Fallible<_>| {
            let result = result.map(Outcome::into_parts).and_then(|(found, shortfall)| {
                volatility.set(i, found);
                verdict(shortfall)
            });
            statuses.record(i, result);
        });
        statuses.verdict()
    })
}

/// Minimises the sum of (`weight[i]` (model price - `price[i]`))^2 over v0, kappa, theta, sigma and rho.
///
/// The search starts from `start` and `*variance`, which need not be good. Rates and dividends are `start`'s. `weight`
/// may be NULL, for one over each quote's Black-Scholes vega. Here "tolerance" defaults to 1e-4. Settings such as
/// "kappa_fixed", "kappa_min" and "kappa_max" hold or bound a parameter.
///
/// It writes `*variance`, a new model, and `fitted_price` unless that is NULL. So does `HESTONDG_NOT_CONVERGED`, with
/// the best fit found. A quote with no implied volatility or no vega is left out, and its `fitted_price` is NaN.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_calibrate(
    start: *const hestondg_model,
    n: usize,
    contracts: *const *const hestondg_contract,
    settings: *const hestondg_settings,
    spot: f64,
    price: *const f64,
    weight: *const f64,
    variance: *mut f64,
    out: *mut *mut hestondg_model,
    fitted_price: *mut f64,
) -> hestondg_status {
    guard(|| {
        let (start, settings) = (handles::get("start", start)?, settings_or_default(settings)?);
        // SAFETY: the host gives arrays of `n`, one variance and a place for one handle.
        let (point, variance, out, fitted_price, contracts, price, weight) = unsafe {
            (
                Point { spot, variance: Input::new("variance", variance, 1, 1)?.get(0) },
                Output::single("variance", variance)?,
                Output::single("out", out)?,
                Output::optional("fitted_price", fitted_price, n, QUOTES)?,
                Input::new("contracts", contracts, n, QUOTES)?,
                array("price", price, n, QUOTES)?,
                (!weight.is_null()).then(|| array("weight", weight, n, QUOTES)).transpose()?,
            )
        };
        let held = (0..n).map(|i| handles::get(format_args!("contracts[{i}]"), contracts.get(i)));
        let held = held.collect::<Fallible<Vec<_>>>()?;
        let contracts: Vec<&Contract> = held.iter().map(|contract| &**contract).collect();
        let (fit, shortfall) =
            calibration::calibrate(&start, &contracts, &settings, point, &price, weight.as_deref())?.into_parts();
        out.fill([handles::insert(fit.model)]);
        variance.fill([fit.variance]);
        fitted_price.fill(fit.prices.into_iter().map(|price| price.unwrap_or(f64::NAN)));
        verdict(shortfall)
    })
}
