//! Calibration, against the parameters from which the quotes were made.

use std::sync::{Arc, Mutex};

use fastrand::Rng;
use hestondg::{
    Calibration, Contract, Error, Exercise, FitParameter, Model, Outcome, Parameter, Payoff, Point, Result,
};
use hestondg::{Setting, Settings, calibrate};

use crate::trade::{Trade, log_uniform, settings, uniform};

const SPOT: f64 = 100.0;
/// v0, kappa, theta, sigma and rho, as for an index. Feller's ratio is a quarter.
const INDEX: [f64; 5] = [0.015, 2.3, 0.05, 1.0, -0.7];
const BLAND: [f64; 5] = [0.04, 1.0, 0.04, 0.5, -0.5];

fn market([variance, kappa, theta, sigma, rho]: [f64; 5]) -> Trade {
    Trade { market: [0.05, 0.0, kappa, theta, sigma, rho], variance, ..Trade::heston(Payoff::Put) }
}

struct Chain {
    trades: Vec<Trade>,
    prices: Vec<f64>,
}

impl Chain {
    fn new(market: &Trade, price: impl Fn(&Trade) -> f64) -> Self {
        let mut trades = Vec::new();
        for maturity in [0.1_f64, 0.5, 1.5] {
            for deviations in [-1.5, -0.7, 0.0, 0.5, 1.0] {
                let strike = SPOT * (deviations * (market.variance.midpoint(market.market[3]) * maturity).sqrt()).exp();
                let payoff = if deviations > 0.0 { Payoff::Call } else { Payoff::Put };
                trades.push(Trade { payoff, strike, maturity, ..market.clone() });
            }
        }
        Self { prices: trades.iter().map(price).collect(), trades }
    }

    fn european(truth: [f64; 5]) -> Self {
        Self::new(&market(truth), |trade| trade.fourier(&[SPOT])[0])
    }

    fn american() -> Self {
        let market = market(INDEX).american().paying(&[(0.05, 0.5, 0.0), (0.4, 0.8, 0.0), (1.2, 0.8, 0.0)]);
        let mut chain = Self::new(&market, |_| 0.0);
        chain.trades[1].exercise = Exercise::European;
        chain.trades[7] = chain.trades[7].bermudan(&[0.2, 0.45]);
        Self { prices: chain.trades.iter().map(|trade| trade.prices(&[SPOT])[0]).collect(), ..chain }
    }

    fn fit_from(
        &self,
        start: &Model,
        variance: f64,
        settings: &Settings,
        weights: Option<&[f64]>,
    ) -> Result<Outcome<Calibration>> {
        let contracts: Vec<Contract> = self.trades.iter().map(Trade::contract).collect();
        calibrate(start, &Vec::from_iter(&contracts), settings, Point { spot: SPOT, variance }, &self.prices, weights)
    }

    fn fit(&self, start: [f64; 5], settings: &Settings) -> Result<Outcome<Calibration>> {
        self.fit_from(&market(start).paying(&self.trades[0].dividends).model(), start[0], settings, None)
    }
}

fn parameters(fit: &Calibration) -> [f64; 5] {
    let get = |parameter| fit.model.get(parameter, 0.0).unwrap();
    [fit.variance, get(Parameter::Kappa), get(Parameter::Theta), get(Parameter::Sigma), get(Parameter::Rho)]
}

#[track_caller]
fn assert_found(fit: Result<Outcome<Calibration>>, truth: [f64; 5], share: f64) -> Calibration {
    let fit = fit.and_then(Outcome::converged).unwrap_or_else(|error| panic!("{truth:?}: {error}"));
    let found = parameters(&fit);
    let is_close = |i: usize| (found[i] - truth[i]).abs() <= share * if i == 4 { 1.0 } else { truth[i] };
    assert!((0..5).all(is_close), "{found:?}, not {truth:?}");
    fit
}

#[test]
fn europeans_give_their_parameters_back_from_any_start() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..40 {
        let mut draw = |low, high| log_uniform(rng, low, high);
        let mut truth = [draw(0.01, 0.5), draw(0.3, 20.0), draw(0.02, 0.5), draw(0.2, 3.0), 0.0];
        let mut start = [draw(1e-4, 10.0), draw(1e-3, 500.0), draw(1e-4, 10.0), draw(1e-3, 20.0), 0.0];
        (truth[4], start[4]) = (uniform(rng, -0.9, 0.6), uniform(rng, -1.0, 1.0));
        assert_found(Chain::european(truth).fit(start, &Settings::default()), truth, 2e-3);
    }
    assert_found(Chain::european(INDEX).fit([0.0; 5], &Settings::default()), INDEX, 1e-3);
}

#[test]
fn a_mixed_chain_with_dividends_gives_its_parameters_back_on_any_threads() {
    let chain = Chain::american();
    assert_found(chain.fit(BLAND, &Settings::default()), INDEX, 2e-2);
    let mut settings = settings(1e-5);
    let fit = assert_found(chain.fit(BLAND, &settings), INDEX, 3e-3);
    for (fitted, quoted) in fit.prices.iter().zip(&chain.prices) {
        assert!((fitted.clone().unwrap() - quoted).abs() < 2e-3);
    }
    settings.set(Setting::Threads(3)).unwrap();
    assert_eq!(chain.fit(BLAND, &settings), Ok(Outcome::Converged(fit)));
}

#[test]
fn parameters_can_be_fixed_and_bounded() {
    let (mut settings, curved) =
        (Settings::default(), market(INDEX).curve(Parameter::Theta, &[(0.3, 0.03), (1.0, 0.07)]));
    settings.set_number("theta_fixed", 1.0).unwrap();
    let chain = Chain::new(&curved, |trade| trade.fourier(&[SPOT])[0]);
    let start = Trade { market: market(BLAND).market, ..curved }.model();
    let fit = assert_found(chain.fit_from(&start, 0.1, &settings, None), [0.015, 2.3, 0.03, 1.0, -0.7], 1e-3);
    assert_eq!(fit.model.get(Parameter::Theta, 2.0), Ok(0.07));

    let (mut settings, chain) = (Settings::default(), Chain::european(INDEX));
    settings.set_number("sigma_max", 0.4).unwrap();
    settings.set(Setting::Min(FitParameter::Kappa, 6.0)).unwrap();
    settings.set(Setting::Fixed(FitParameter::V0, true)).unwrap();
    let found = parameters(&chain.fit(BLAND, &settings).unwrap().converged().unwrap());
    assert!(found[0] == BLAND[0] && found[1] >= 6.0 && found[3] == 0.4, "{found:?}");

    assert!(settings.set_number("rho_min", -2.0).is_err() && settings.set_number("rho_fixed", 0.5).is_err());
    settings.set_number("sigma_min", 0.5).unwrap();
    assert!(
        matches!(chain.fit(BLAND, &settings), Err(Error::InvalidArgument(text)) if text.contains("sigma_max is 0.4"))
    );
}

#[test]
fn bad_quotes_are_left_out_and_reported() {
    let mut chain = Chain::european(INDEX);
    let put = Trade { strike: 150.0, ..market(INDEX).american() };
    let bad = [
        (put.clone(), 45.0, "zero volatility"),
        (put.clone(), 50.0, "range of volatilities"),
        (put, f64::NAN, "NaN"),
        (Trade { strike: 20.0, ..market(INDEX) }, 1e-9, "vega"),
        (Trade::heston(Payoff::DigitalPut), 0.4, "digital"),
    ];
    chain.trades.splice(..0, bad.iter().map(|bad| bad.0.clone()));
    chain.prices.splice(..0, bad.iter().map(|bad| bad.1));
    let fit = assert_found(chain.fit(BLAND, &Settings::default()), INDEX, 1e-3);
    for (price, (.., words)) in fit.prices.iter().zip(&bad) {
        assert!(price.as_ref().is_err_and(|error| error.to_string().contains(words)), "{price:?}");
    }
    assert!(fit.prices[bad.len()..].iter().all(Result::is_ok));

    chain.trades.truncate(8);
    chain.prices.truncate(8);
    let refusal = chain.fit(BLAND, &Settings::default());
    assert!(matches!(refusal, Err(Error::InvalidArgument(text)) if text.contains("is 3") && text.contains("Quote 0")));
}

#[test]
fn weights_say_what_counts() {
    let (mut chain, mut weights, mut start) = (Chain::european(INDEX), [1.0; 15], market(BLAND).model());
    (chain.prices[7], weights[7]) = (9.0, 0.0);
    assert_found(chain.fit_from(&start, 0.04, &Settings::default(), Some(&weights)), INDEX, 1e-3);
    weights[3] = -1.0;
    for (variance, weights, words) in
        [(0.04, &weights[..], "weight[3]"), (0.04, &[], "length"), (-1.0, &[1.0; 15], "variance")]
    {
        let refusal = chain.fit_from(&start, variance, &Settings::default(), Some(weights));
        assert!(matches!(refusal, Err(Error::InvalidArgument(text)) if text.contains(words)));
    }
    start.set_quanto(0.1, 0.5).unwrap();
    assert!(matches!(chain.fit_from(&start, 0.04, &Settings::default(), None), Err(Error::Unsupported(_))));
}

#[test]
fn it_reports_progress_and_stops_when_told() {
    let (chain, shares) = (Chain::american(), Arc::new(Mutex::new(Vec::new())));
    let (mut settings, seen) = (Settings::default(), Arc::clone(&shares));
    settings.set_progress(move |done| {
        seen.lock().unwrap().push(done);
        true
    });
    assert!(chain.fit(BLAND, &settings).is_ok());
    let shares = shares.lock().unwrap().clone();
    assert!(shares.is_sorted() && shares[0] == 0.0 && shares.last() == Some(&1.0));

    settings.set_progress(|_| false);
    assert_eq!(chain.fit(BLAND, &settings), Err(Error::Cancelled));
    settings.clear_progress();
    // Too little for any solve of the PDE, which leaves the fit of the stand-ins.
    settings.set(Setting::MemoryLimit(1.0)).unwrap();
    let Ok(Outcome::NotConverged(fit, reason)) = chain.fit(BLAND, &settings) else { panic!() };
    assert!(reason.contains("memory_limit"));
    assert_found(Ok(Outcome::Converged(fit)), INDEX, 0.2);
    settings.set(Setting::TimeLimit(1e-9)).unwrap();
    assert!(matches!(chain.fit(BLAND, &settings), Err(Error::LimitExceeded(_))));
}
