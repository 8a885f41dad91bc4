//! The implied volatilities of a chain, against oracles that price at the volatility found.

use fastrand::Rng;
use hestondg::{Contract, Error, Knock, Outcome, Parameter, Payoff, Result, Setting, Settings};
use hestondg::{chain_implied_volatility, implied_volatility};

use crate::oracles::{Reference, black, differences, kim};
use crate::trade::{DAY, NONE, STRIKE, TOLERANCE, Trade, VANILLAS, chance, log_uniform, pick, row, settings, uniform};

pub fn implied(trade: &Trade, settings: &Settings, spot: f64, price: f64) -> Result<Outcome<f64>> {
    chain_implied_volatility(&trade.model(), &[&trade.contract()], settings, spot, &[price])?.remove(0)
}

pub fn at_volatility(trade: &Trade, volatility: f64) -> Trade {
    let mut trade = Trade { variance: volatility * volatility, ..trade.clone() };
    trade.market[3] = trade.variance;
    trade
}

/// Inverts the oracle's price, and asks the oracle what the volatility found is worth.
fn assert_round_trip(trade: &Trade, spot: f64, tolerance: f64, oracle: impl Fn(&Trade, &[f64]) -> Vec<Reference>) {
    let (price, allowed) = (oracle(trade, &[spot])[0].value.max(0.0), tolerance * STRIKE);
    match implied(trade, &settings(tolerance), spot, price) {
        Ok(Outcome::Converged(0.0)) => {}
        Ok(Outcome::Converged(volatility)) => {
            let back = oracle(&at_volatility(trade, volatility), &[spot])[0];
            let is_close = (back.value - price).abs() <= allowed + back.uncertainty;
            assert!(is_close, "{trade:?} at {spot}: {volatility} gives {back:?}, not {price}");
        }
        other => assert!(price <= trade.intrinsic(spot) + allowed, "{trade:?} at {spot}: {other:?}"),
    }
}

fn differences(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    differences::prices_to(trade, spots, 1e-6, 2e7)
}

#[test]
fn americans_come_back_from_the_integral_equation() {
    let rng = &mut Rng::with_seed(1);
    for _ in 0..30 {
        let (rd, rf, volatility) = (uniform(rng, 0.0, 0.1), uniform(rng, 0.0, 0.1), log_uniform(rng, 0.08, 1.0));
        let trade = Trade::black_scholes(pick(rng, &VANILLAS), rd, rf, volatility);
        let trade = trade.until(log_uniform(rng, 3.0 * DAY, 5.0)).american();
        let spot = STRIKE * (trade.deviation() * uniform(rng, -2.0, 2.0)).exp();
        assert_round_trip(&trade, spot, pick(rng, &[1e-4, 1e-5, 1e-6]), kim::prices);
    }
}

/// The price is Kim's, and its vega is 39. Errors in space and in time cancel, so that three levels agree on another.
#[test]
fn levels_that_agree_by_luck_are_not_believed() {
    let put = Trade::black_scholes(Payoff::Put, 0.08172, 0.06886, 0.9298).until(1.771).american();
    let volatility = implied(&put, &settings(1e-6), 91.98, 43.666_143_762).and_then(Outcome::converged).unwrap();
    assert!(39.0 * (volatility - 0.9298).abs() <= 1e-6 * STRIKE, "{volatility}");
}

/// Every coarse level exercises at once, and so they all agree.
#[test]
fn spots_beside_the_boundary_come_back() {
    let put = Trade::black_scholes(Payoff::Put, 0.08, 0.02, 0.3).until(4.0).american();
    let level = kim::boundary(&put, put.maturity).value;
    for distance in row(0.01, 0.04, 16) {
        assert_round_trip(&put, level * (1.0 + distance), 1e-4, kim::prices);
    }
}

/// The call is best exercised just as the yield jumps, which must not fall inside a step.
#[test]
fn exercise_at_a_jump_in_a_rate_comes_back() {
    for jump in row(0.3, 0.7, 9) {
        let call = Trade::black_scholes(Payoff::Call, 0.05, 0.0, 0.15).american();
        assert_round_trip(&call.curve(Parameter::Rf, &[(jump, 0.0), (1.0, 0.5)]), 110.0, TOLERANCE, differences);
    }
}

#[test]
fn curves_dividends_and_dates_come_back_from_finite_differences() {
    let rng = &mut Rng::with_seed(2);
    for _ in 0..20 {
        let maturity = log_uniform(rng, 0.05, 3.0);
        let (rf, volatility) = (uniform(rng, -0.03, 0.05), log_uniform(rng, 0.1, 0.8));
        let rates = [(0.3 * maturity, uniform(rng, -0.02, 0.1)), (maturity, uniform(rng, -0.02, 0.1))];
        let dividends = [pick(rng, &[0.0, 0.01, 0.2]), 0.5, pick(rng, &[0.8, 1.0])]
            .map(|share| (share * maturity, log_uniform(rng, 0.2, 8.0), pick(rng, &[0.0, 0.02])));
        let trade = Trade::black_scholes(pick(rng, &VANILLAS), 0.0, rf, volatility).until(maturity);
        let trade = trade.curve(Parameter::Rd, &rates).paying(&dividends);
        let first_exercise = if chance(rng, 0.3) { 0.4 * maturity } else { 0.0 };
        let trade = match rng.usize(..4) {
            0 => trade,
            1 => trade.bermudan(&[0.1, 0.5, 0.7].map(|share| share * maturity)),
            _ => Trade { first_exercise, ..trade.american() },
        };
        assert_round_trip(&trade, STRIKE * (trade.deviation() * uniform(rng, -1.5, 1.5)).exp(), TOLERANCE, differences);
    }
}

#[test]
fn two_boundaries_and_a_ruinous_dividend_come_back() {
    let put = |rd, rf, volatility| Trade::black_scholes(Payoff::Put, rd, rf, volatility).american();
    for spot in [12.0, 95.0] {
        assert_round_trip(&put(-0.01, -0.05, 0.15).until(3.0), spot, TOLERANCE, differences);
    }
    assert_round_trip(&put(0.03, 0.0, 0.5).paying(&[(0.5, 60.0, 0.0)]), 130.0, TOLERANCE, differences);
}

#[test]
fn a_price_just_under_the_european_bound_gives_zero() {
    let call = Trade { strike: 60.0, ..Trade::black_scholes(Payoff::Call, 0.05, 0.0, 0.2).until(30.0 * DAY) };
    let floor = 100.0 - 60.0 * (-0.05 * 30.0 * DAY).exp();
    assert_eq!(implied_volatility(&call.model(), &call.contract(), 100.0, floor - 5e-8), Ok(0.0));
    assert!(implied_volatility(&call.model(), &call.contract(), 100.0, floor - 1e-3).is_err());
    assert_eq!(implied(&call, &settings(1e-5), 100.0, floor - 5e-8), Ok(Outcome::Converged(0.0)));
    assert!(implied(&call, &settings(1e-10), 100.0, floor - 5e-8).is_err());
}

#[test]
fn a_bad_quote_spoils_only_itself_and_says_why() {
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.0, 0.3);
    let european = STRIKE * (-0.05_f64).exp() * black(Payoff::Put, 0.8 * 0.05_f64.exp(), 0.09);
    let bad = [
        (put.american(), 19.0, "zero volatility"),
        (put.american(), 20.0, "range of volatilities"),
        (put.american(), 101.0, "no-arbitrage"),
        (put.american(), f64::NAN, "price is NaN"),
        (Trade { strike: 1e-300, ..put.american() }, 1e-301, "spot / strike"),
        (put.american().until(0.0), 20.0, "maturity"),
        (put.knock(Knock::Out, 50.0, NONE, 0.0), 5.0, "barriers"),
        (Trade::heston(Payoff::DigitalPut), 0.5, "digital"),
    ];
    for (trade, price, words) in bad {
        let contracts = [&trade.contract(), &put.contract()];
        let found = chain_implied_volatility(&put.model(), &contracts, &Settings::default(), 80.0, &[price, european]);
        let [Err(error), Ok(Outcome::Converged(volatility))] = &found.unwrap()[..] else { panic!("{words}") };
        assert!(error.to_string().contains(words), "{error}");
        assert!((volatility - 0.3).abs() < 1e-12);
    }
    for (spot, prices) in [(-1.0, &[1.0][..]), (80.0, &[])] {
        let found = chain_implied_volatility(&put.model(), &[&put.contract()], &Settings::default(), spot, prices);
        assert!(matches!(found, Err(Error::InvalidArgument(_))));
    }
}

#[test]
fn threads_change_no_bits_and_limits_stop_the_rest() {
    let put = Trade::heston(Payoff::Put).american().paying(&[(0.5, 1.0, 0.0)]);
    let contracts: Vec<Contract> = (90..100).map(|k| Trade { strike: k.into(), ..put.clone() }.contract()).collect();
    let run = |settings: &Settings| {
        chain_implied_volatility(&put.model(), &Vec::from_iter(&contracts), settings, 100.0, &[6.0; 10]).unwrap()
    };
    let mut settings = Settings::default();
    let alone = run(&settings);
    settings.set(Setting::Threads(3)).unwrap();
    assert!(alone.iter().all(Result::is_ok) && run(&settings) == alone);
    settings.set(Setting::TimeLimit(1e-9)).unwrap();
    assert!(run(&settings).iter().all(|result| matches!(result, Err(Error::LimitExceeded(_)))));
    settings.set_progress(|_| false);
    assert!(run(&settings).iter().all(|result| *result == Err(Error::Cancelled)));
}
