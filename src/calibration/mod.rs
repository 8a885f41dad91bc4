//! Heston's parameters from a chain of European, American and Bermudan quotes.
//!
//! Each quote gets a European stand-in, from its Black-Scholes volatility. Fourier prices fit the stand-ins, and exact
//! prices of the chain correct them, so the PDE is solved only a few times for each quote.

mod correction;
mod least_squares;
mod space;
mod stages;
mod surrogate;
mod target;

use self::correction::{Correction, DONE_BEFORE};
use self::space::Space;
use self::stages::Stages;
use self::surrogate::Surrogate;
use self::target::{Quoted, Target};
use crate::pricing::run_batch;
use crate::support::{check, limits};
use crate::{Contract, Error, Model, Outcome, Point, Result, Settings};

/// Quotes are far coarser than this, and the parameters feel only the mean of the prices' errors.
const DEFAULT_TOLERANCE: f64 = 1e-4;

/// A fitted model.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The start's rates and dividends, with the fitted kappa, theta, sigma and rho.
    pub model: Model,
    /// The fitted v0.
    pub variance: f64,
    /// Each quote's price under the fit, or why the quote was left out.
    pub prices: Vec<Result<f64>>,
}

/// Minimises the sum of (weight (model price - price))^2 over v0, kappa, theta, sigma and rho.
///
/// The search starts from `start` and `point.variance`, and also from a guess of its own. The settings can fix or bound
/// each parameter. Without `weights`, each is one over the quote's Black-Scholes vega. The tolerance defaults to 1e-4.
/// A quote with no implied volatility or no vega is left out, and its entry in [`Calibration::prices`] says why.
pub fn calibrate(
    start: &Model,
    contracts: &[&Contract],
    settings: &Settings,
    point: Point,
    prices: &[f64],
    weights: Option<&[f64]>,
) -> Result<Outcome<Calibration>> {
    check::count("the number of quotes", contracts.len(), limits::QUOTES)?;
    check::same_length("prices", prices.len(), "contracts", contracts.len())?;
    check::same_length("weights", weights.unwrap_or(prices).len(), "contracts", contracts.len())?;
    for (i, &weight) in weights.unwrap_or_default().iter().enumerate() {
        check::between(format_args!("weight[{i}]"), weight, 0.0, limits::WEIGHT)?;
    }
    let spot = check::positive("spot", point.spot)?;
    let space = Space::new(start, check::non_negative("variance", point.variance)?, settings)?;
    if start.leverage.is_some() || start.quanto() != 0.0 {
        return Err(Error::Unsupported("a model with leverage or a quanto adjustment cannot be calibrated".into()));
    }
    let tolerance = settings.tolerance.or(settings.absolute_tolerance.is_none().then_some(DEFAULT_TOLERANCE));
    let stages = Stages::new(Settings { tolerance, ..settings.clone() });

    let mut screened = vec![Err(Error::Cancelled); contracts.len()];
    let job = |index: usize| {
        let weight = weights.map(|weights| weights[index]);
        let quoted = Quoted { index, contract: contracts[index], price: prices[index], weight };
        move |settings: &Settings| Target::new(start, spot, &quoted, settings)
    };
    run_batch(&stages.settings(0.0, DONE_BEFORE)?, contracts.len(), job, |i, target| screened[i] = target);
    stages.poll()?;
    require_enough(&screened, space.dimension())?;

    let surrogate = Surrogate::new(start, screened.iter().flatten().cloned().collect(), &space, &stages)?;
    let mut correction = Correction { start, contracts, spot, space: &space, stages: &stages, surrogate };
    let fit = correction.run()?;
    let mut prices: Vec<Result<f64>> = screened.into_iter().map(|target| Ok(target?.price)).collect();
    correction.surrogate.targets.iter().zip(fit.prices).for_each(|(target, price)| prices[target.index] = Ok(price));
    let (model, variance) = space.apply(start, &fit.at)?;
    stages.finish();
    Ok(Outcome::new(Calibration { model, variance, prices }, fit.shortfall))
}

fn require_enough(screened: &[Result<Target>], free: usize) -> Result<()> {
    let (usable, needed) = (screened.iter().flatten().filter(|target| target.weight > 0.0).count(), free.max(1));
    if usable >= needed {
        return Ok(());
    }
    let left_out = screened.iter().enumerate().find_map(|(i, target)| Some((i, target.as_ref().err()?)));
    let example = left_out.map_or(String::new(), |(i, error)| format!(". Quote {i} is left out: {error}"));
    let allowed = format!("at least {needed}, with {free} parameters free{example}");
    Err(Error::invalid("the number of usable quotes with a weight", usable, &allowed))
}
