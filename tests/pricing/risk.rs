//! One contract's risk, against differences of the oracles and against what must hold exactly.

use hestondg::Quantity::{
    self, ByDividendCash, ByDividendProportional, ByLeverage, ByRd, ByRdZeroRate, ByRf, ByRfZeroRate, Delta, Price,
};
use hestondg::{Estimate, Knock, Model, Parameter, Payoff, Point, RateForm, Risk, Settings};

use crate::buckets::{self, Bucket, FOURIER_KINDS, KINDS, against, risk};
use crate::case::Pricer;
use crate::checks::{self, Check};
use crate::families::fourier;
use crate::oracles::{Reference, plane, quadrature};
use crate::trade::{Leverage, Misses, NONE, PARAMETERS, PAYOFFS, TOLERANCE, Trade, largest};

const SPOT: f64 = 97.0;
const DIVIDEND_KINDS: [Quantity; 2] = [ByDividendCash, ByDividendProportional];

/// Each curve has its own knots. Among the pieces are equal neighbours, one that spans the maturity, ones that begin at
/// it or later, and last ones that end before it.
fn curved(payoff: Payoff) -> Trade {
    Trade::heston(payoff)
        .curve(Parameter::Rd, &[(0.1, 0.05), (0.4, 0.05), (1.0, 0.03), (2.0, 0.06)])
        .curve(Parameter::Rf, &[(0.3, 0.0), (0.6, 0.02)])
        .curve(Parameter::Kappa, &[(0.5, 3.0), (1.5, 1.5), (3.0, 1.0)])
        .curve(Parameter::Theta, &[(0.02, 0.06), (0.7, 0.06), (1.0, 0.04)])
        .curve(Parameter::Sigma, &[(0.25, 1.1), (0.8, 0.7), (0.9, 0.7)])
        .curve(Parameter::Rho, &[(0.45, -0.8), (1.0, -0.5)])
}

/// Out of order, with one today, one of nothing, two on one date and a late one.
const SHARES: [(f64, f64, f64); 6] =
    [(0.6, 0.0, 0.02), (0.0, 0.0, 0.01), (1.5, 0.0, 0.03), (0.35, 0.0, 0.0), (0.6, 0.0, 0.01), (0.15, 0.0, 0.015)];

fn values(risk: &Risk, quantity: Quantity) -> Vec<f64> {
    risk.get(quantity).unwrap().iter().map(|estimate| estimate.value).collect()
}

fn exactly(value: f64) -> Reference {
    Reference { value, uncertainty: 0.0 }
}

/// Every bucket that `expected` does not name must be 0.
fn require_only(misses: &mut Misses, trade: &Trade, spot: f64, price: f64, expected: &[(Quantity, usize, f64)]) {
    let risk = risk(trade, spot);
    misses.close("the price", trade, &[spot], (&values(&risk, Price), &[price]), TOLERANCE * trade.scale());
    let of_kind = |kind: Quantity| {
        let named = |index| expected.iter().find(|entry| (entry.0, entry.1) == (kind, index)).map(|entry| entry.2);
        let truths: Vec<_> = Bucket::all(trade, kind).map(|at| exactly(named(at.index).unwrap_or(0.0))).collect();
        buckets::checks(kind, trade.scale(), &risk.get(kind).unwrap(), &truths)
    };
    checks::require(misses, trade, &KINDS.into_iter().flat_map(of_kind).collect::<Vec<_>>());
}

#[test]
fn a_europeans_buckets_are_the_fourier_prices_slopes() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS.into_iter().chain([Payoff::AssetCall, Payoff::AssetPut]) {
        let trade = curved(payoff).paying(&[&SHARES[..], &[(1.0, 0.0, 0.01)]].concat());
        let risk = risk(&trade, SPOT);
        for kind in FOURIER_KINDS {
            let found = against(fourier, &trade, SPOT, &risk, &[kind]);
            let size = largest(&found.iter().map(|check| check.truth.value).collect::<Vec<_>>());
            let tight = |check| Check { allowed: 1e-6 * size + 2e-9 * trade.scale(), ..check };
            checks::require(&mut misses, &trade, &found.into_iter().map(tight).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_bermudan_with_no_dates_has_the_europeans_buckets() {
    let (mut misses, mut all) = (Misses::default(), Vec::new());
    let flat = Trade::heston(Payoff::Put).curve(Parameter::Theta, &[(0.2, 0.06), (0.5, 0.06), (1.0, 0.06)]);
    let still = Trade::black_scholes(Payoff::Call, 0.03, 0.01, 0.25).curve(Parameter::Sigma, &[(0.5, 0.0), (1.0, 0.0)]);
    let still = still.bumped(Parameter::Rho, -0.5);
    let from_nothing = Trade { variance: 0.0, ..curved(Payoff::Put) };
    for european in PAYOFFS.map(|payoff| curved(payoff).paying(&SHARES)).into_iter().chain([flat, still, from_nothing])
    {
        let trade = european.bermudan(&[]);
        let found = against(fourier, &european, SPOT, &risk(&trade, SPOT), &FOURIER_KINDS);
        checks::require(&mut misses, &trade, &found);
        all.extend(found);
    }
    checks::assert_covered(&all);
}

#[test]
fn the_buckets_add_up_to_the_parallel_move_and_the_greeks_are_the_solvers() {
    use Quantity::{Gamma, Theta, Vanna, Vega, Volga};
    let mut misses = Misses::default();
    let put = curved(Payoff::Put).paying(&[(0.3, 1.0, 0.0)]);
    for trade in [curved(Payoff::Call), put.american(), put.knock(Knock::In, 85.0, NONE, 1.0)] {
        // With two points the solver bumps, and does not run the adjoint.
        let spots = [SPOT, SPOT + 1.0];
        let (risk, solver) = (risk(&trade, SPOT), trade.solve(&spots, TOLERANCE));
        for quantity in [Price, Delta, Gamma, Theta, Vega, Vanna, Volga].iter().chain(&KINDS[..PARAMETERS.len()]) {
            let (parts, whole) = (risk.get(*quantity).unwrap(), solver.estimate(*quantity, &trade.points(&spots)));
            let whole = whole.unwrap()[0];
            let sum: f64 = parts.iter().map(|part| part.value).sum();
            let allowed = whole.error_estimate + parts.iter().map(|part| part.error_estimate).sum::<f64>();
            misses.close(&format!("{quantity:?}"), &trade, &[SPOT], (&[sum], &[whole.value]), allowed);
        }
    }
}

/// They are today, at maturity, late, of nothing, and twice on one date, where the order of payment matters.
#[test]
fn every_dividend_has_its_own_slopes() {
    let (mut misses, mut all) = (Misses::default(), Vec::new());
    let dividends =
        [(0.5, 3.0, 0.0), (1.0, 1.0, 0.01), (0.0, 1.5, 0.01), (1.2, 2.0, 0.01), (0.25, 0.0, 0.0), (0.5, 0.0, 0.05)];
    let market = |payoff| Trade::black_scholes(payoff, 0.04, 0.0, 0.25).paying(&dividends);
    let dated = Trade { barrier_times: vec![0.5, 0.75], ..market(Payoff::Call) };
    for trade in [
        market(Payoff::Put),
        market(Payoff::DigitalCall),
        market(Payoff::Call).american(),
        market(Payoff::Put).bermudan(&[0.25, 0.5, 0.75]),
        dated.knock(Knock::Out, 85.0, NONE, 2.0),
        dated.knock(Knock::In, 85.0, NONE, 2.0),
        market(Payoff::Put).paying(&[(0.3, 0.0, 0.0), (0.7, 0.0, 0.0)]),
    ] {
        let found = against(quadrature::prices, &trade, SPOT, &risk(&trade, SPOT), &DIVIDEND_KINDS);
        checks::require(&mut misses, &trade, &found);
        all.extend(found);
    }
    checks::assert_covered(&all);
}

/// A call with no yield and no dividend is never exercised early, but a table of ones and a dividend of nothing still
/// have slopes.
#[test]
fn features_that_leave_the_price_alone_have_slopes_too() {
    let mut misses = Misses::default();
    let ones = Leverage { until: vec![0.2, 0.5], spots: vec![85.0, 115.0], values: vec![1.0; 4] };
    let call = Trade { market: [0.04, 0.0, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Call).until(0.5) };
    let levered = Trade { leverage: Some(ones), ..call.clone() };
    let unpaid = call.paying(&[(0.2, 0.0, 0.0)]);
    for (trade, kind) in [(levered, ByLeverage), (unpaid.american(), ByDividendCash), (unpaid, ByDividendCash)] {
        let goal = 0.5 * buckets::allowed(kind, trade.scale(), &[0.5]);
        let truths: Vec<_> = Bucket::all(&trade, kind).map(|bucket| bucket.slope_in_the_plane(SPOT, goal)).collect();
        let found = risk(&trade, SPOT).get(kind).unwrap();
        checks::require(&mut misses, &trade, &buckets::checks(kind, trade.scale(), &found, &truths));
    }
}

/// `trade` with the curve that the library makes of zero rates.
fn with_zero_rates(trade: &Trade, parameter: Parameter, times: &[f64], rates: &[f64]) -> (Trade, Model) {
    let mut model = trade.model();
    model.set_rates(parameter, RateForm::ZeroRates, times, rates).unwrap();
    let forward = |&time: &f64| (time, model.get(parameter, time - 1e-6).unwrap());
    (trade.curve(parameter, &times.iter().filter(|&&time| time > 0.0).map(forward).collect::<Vec<_>>()), model)
}

#[test]
fn a_zero_rates_slope_is_that_of_a_bump_of_its_pillar() {
    let mut misses = Misses::default();
    // The maturity lies between two pillars, on one, and beyond the last. A pillar at 0 has no piece.
    let pillars: [&[f64]; 3] = [&[0.1, 0.4, 1.5, 3.0], &[0.0, 0.3, 1.0, 2.0], &[0.1, 0.2, 0.5, 0.7]];
    let (rates, european, bump) = ([0.03, 0.035, 0.04, 0.038], Trade::heston(Payoff::Put), 1e-4);
    let dated = Trade::black_scholes(Payoff::Put, 0.05, 0.01, 0.2).bermudan(&[0.15, 0.5, 0.8]);
    let priced: [(Trade, &Trade, Pricer); 3] = [
        (european.clone(), &european, fourier),
        (european.bermudan(&[]), &european, fourier),
        (dated.clone(), &dated, quadrature::prices),
    ];
    for (parameter, kind) in [(Parameter::Rd, ByRdZeroRate), (Parameter::Rf, ByRfZeroRate)] {
        for (times, (trade, equivalent, pricer)) in
            pillars.iter().flat_map(|times| priced.iter().map(move |p| (times, p)))
        {
            let slope = |pillar: usize| {
                let [up, down] = [bump, -bump].map(|bump| {
                    let mut rates = rates;
                    rates[pillar] += bump;
                    pricer(&with_zero_rates(equivalent, parameter, times, &rates).0, &[SPOT])[0].value
                });
                exactly((up - down) / (2.0 * bump))
            };
            let truths: Vec<_> = (0..times.len()).filter(|&pillar| times[pillar] > 0.0).map(slope).collect();
            let (trade, model) = with_zero_rates(trade, parameter, times, &rates);
            let point = Point { spot: SPOT, variance: trade.variance };
            let risk = Risk::new(&model, &[&trade.contract()], None, &Settings::default(), point).unwrap();
            let found = risk.converged().unwrap().get(kind).unwrap();
            checks::require(&mut misses, &trade, &buckets::checks(kind, trade.scale(), &found, &truths));
        }
    }
}

#[test]
fn a_flat_rate_is_its_own_zero_rate() {
    let risk = risk(&Trade::heston(Payoff::Put).until(2.5), SPOT);
    for (zero, forward) in [(ByRdZeroRate, ByRd), (ByRfZeroRate, ByRf)] {
        let ([zero], [forward]) = (&values(&risk, zero)[..], &values(&risk, forward)[..]) else { panic!("not one") };
        assert!((zero / forward - 1.0).abs() < 1e-12, "{zero}, not {forward}");
    }
}

#[test]
fn a_model_with_no_dividends_or_leverage_has_no_such_buckets() {
    let risk = risk(&Trade::heston(Payoff::Put).american(), SPOT);
    for kind in [ByDividendCash, ByDividendProportional, ByLeverage] {
        assert_eq!(risk.get(kind).unwrap(), Vec::<Estimate>::new());
    }
}

#[test]
fn at_maturity_only_todays_dividend_has_a_slope() {
    let mut misses = Misses::default();
    let put = curved(Payoff::Put).until(0.0);
    for trade in [put.clone(), put.american(), put.knock(Knock::Out, 80.0, NONE, 1.0)] {
        require_only(&mut misses, &trade, 90.0, 10.0, &[]);
        let paying = trade.paying(&[(0.5, 1.0, 0.0), (0.0, 2.0, 0.0)]);
        require_only(&mut misses, &paying, 90.0, 12.0, &[(ByDividendCash, 1, 1.0), (ByDividendProportional, 1, 90.0)]);
    }
    let nothing = put.paying(&[(0.0, 0.0, 0.0)]);
    require_only(&mut misses, &nothing, 90.0, 10.0, &[(ByDividendCash, 0, 1.0), (ByDividendProportional, 0, 90.0)]);
}

#[test]
fn a_contract_that_ends_today_has_no_slopes() {
    let mut misses = Misses::default();
    let leverage = Some(Leverage::steady((vec![80.0, 120.0], vec![1.2, 0.9])));
    let put = Trade { leverage, ..curved(Payoff::Put).paying(&[(0.5, 0.3, 0.0)]) };
    require_only(&mut misses, &put.american(), 40.0, 60.0, &[]);
    require_only(&mut misses, &put.bermudan(&[0.0, 0.5]), 40.0, 60.0, &[]);
    require_only(&mut misses, &Trade { payoff: Payoff::DigitalPut, ..put.american() }, 95.0, 1.0, &[]);
    let out = put.knock(Knock::Out, 80.0, 130.0, 2.0);
    for spot in [70.0, 80.0, 140.0] {
        require_only(&mut misses, &out, spot, 2.0, &[]);
    }
    require_only(&mut misses, &out.paying(&[(0.0, 5.0, 0.0)]), 82.0, 2.0, &[]);
    // It is exercised ahead of the dividend.
    let call = Trade::heston(Payoff::Call).paying(&[(0.0, 15.0, 0.0)]).american();
    require_only(&mut misses, &call, 170.0, 70.0, &[]);
}

#[test]
fn a_knock_in_beyond_its_barrier_has_the_vanillas_buckets() {
    let mut misses = Misses::default();
    let european = curved(Payoff::Put).paying(&SHARES);
    let trade = european.knock(Knock::In, 90.0, NONE, 2.0);
    for spot in [80.0, 90.0] {
        checks::require(&mut misses, &trade, &against(fourier, &european, spot, &risk(&trade, spot), &FOURIER_KINDS));
    }
}

#[test]
fn a_quantos_buckets_agree_with_the_plane() {
    let mut misses = Misses::default();
    let put = Trade::heston(Payoff::Put).until(0.5).curve(Parameter::Theta, &[(0.2, 0.06), (0.5, 0.06)]);
    let trade = Trade { quanto: (0.25, -0.7), ..put };
    let risk = risk(&trade, SPOT);
    let truth = plane::prices(&trade, &[SPOT], TOLERANCE * trade.scale())[0];
    misses.close("the price", &trade, &[SPOT], (&values(&risk, Price), &[truth.value]), 1e-3 + truth.uncertainty);
    let kind = Quantity::ByTheta;
    let truths: Vec<_> = Bucket::all(&trade, kind).map(|bucket| bucket.slope_in_the_plane(SPOT, 0.02)).collect();
    checks::require(&mut misses, &trade, &buckets::checks(kind, trade.scale(), &risk.get(kind).unwrap(), &truths));
}

/// A mesh that is enough for the price can be far too coarse for its slope in rho.
#[test]
fn a_short_life_at_a_strong_correlation_has_its_slope_in_rho() {
    let mut misses = Misses::default();
    for (market, maturity, spot) in [
        ([0.03, 0.0, 1.5, 0.03, 1.5, -0.95], 0.1, 95.0),
        ([0.03, 0.0, 10.0, 0.03, 1.0, -0.99], 0.05, 100.0),
        ([0.03, 0.0, 4.0, 0.05, 1.5, -0.95], 0.1, 100.0),
    ] {
        let european = Trade { market, maturity, variance: 0.02, ..Trade::heston(Payoff::Put) };
        let trade = european.bermudan(&[]);
        checks::require(&mut misses, &trade, &against(fourier, &european, spot, &risk(&trade, spot), &FOURIER_KINDS));
    }
}
