//! Many contracts at once, and the estimates of Greeks.

use fastrand::Rng;
use hestondg::{Contract, Error, Estimate, Knock, Payoff, Quantity, Setting, Settings, price_chain};

use crate::oracles::{kim, quadrature};
use crate::trade::{Misses, NONE, PAYOFFS, TOLERANCE, Trade, VANILLAS, row, uniform};

const SPOT: f64 = 100.0;
const QUANTITIES: [Quantity; 13] = {
    use Quantity::*;
    [Price, Delta, Gamma, Theta, Vega, Vanna, Volga, ByRd, ByRf, ByKappa, ByTheta, BySigma, ByRho]
};

/// The trades share the first one's market.
fn chain(trades: &[Trade], settings: &Settings, quantities: &[Quantity]) -> Vec<hestondg::Result<Vec<Estimate>>> {
    let contracts: Vec<Contract> = trades.iter().map(Trade::contract).collect();
    let (model, point) = (trades[0].model(), trades[0].points(&[SPOT])[0]);
    let rows = price_chain(&model, &contracts.iter().collect::<Vec<_>>(), settings, point, quantities).unwrap();
    rows.into_iter().map(|row| row?.converged()).collect()
}

/// Every way of sharing, interleaved.
fn mixed(market: &Trade) -> Vec<Trade> {
    let at_strike = |strike| {
        let [put, call, digital] =
            [Payoff::Put, Payoff::Call, Payoff::DigitalPut].map(|payoff| Trade { payoff, strike, ..market.clone() });
        [
            put.american(),
            put.until(0.3).american(),
            call.american(),
            put.bermudan(&[0.5]),
            call.knock(Knock::Out, 70.0, NONE, 0.0),
            put,
            call,
            digital,
        ]
    };
    [85.0, 100.0, 110.0].into_iter().flat_map(at_strike).collect()
}

#[test]
fn each_price_is_that_of_its_contract_alone_at_any_count_of_threads() {
    let plain = Trade { market: [0.04, 0.0, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Put) };
    for trades in [mixed(&plain), mixed(&plain.paying(&[(0.2, 1.5, 0.0)]))] {
        let [one, three] = [1, 3].map(|threads| {
            let mut settings = Settings::default();
            settings.set(Setting::Threads(threads)).unwrap();
            chain(&trades, &settings, &[Quantity::Price]).into_iter().map(|row| row.unwrap()[0]).collect::<Vec<_>>()
        });
        assert_eq!(one, three);
        for (trade, Estimate { value, error_estimate, .. }) in trades.iter().zip(one) {
            let (alone, allowed) = (trade.prices(&[SPOT])[0], TOLERANCE * trade.scale());
            assert!(
                (value - alone).abs() <= 2.0 * allowed && error_estimate <= allowed,
                "{value}, not {alone}: {trade:?}"
            );
        }
    }
}

#[test]
fn a_shared_solve_gives_each_greek_in_its_contracts_units() {
    let trades = [90.0, 105.0].map(|strike| Trade { strike, ..Trade::heston(Payoff::Put).american() });
    for (trade, row) in trades.iter().zip(chain(&trades, &Settings::default(), &QUANTITIES)) {
        let solver = trade.solve(&[SPOT], TOLERANCE);
        for (quantity, shared) in QUANTITIES.into_iter().zip(row.unwrap()) {
            let alone = solver.query(quantity, &trade.points(&[SPOT])).unwrap()[0];
            assert!((shared.value / alone - 1.0).abs() < 0.02, "{quantity:?}: {shared:?}, not {alone}");
        }
    }
}

#[test]
fn maturities_that_share_a_solve_have_kims_prices_and_greeks() {
    let put = Trade::black_scholes(Payoff::Put, 0.06, 0.01, 0.3).american();
    let strip = |maturity| [85.0, 100.0, 112.0].map(|strike| Trade { strike, ..put.until(maturity) });
    let trades: Vec<Trade> = [1.0, 0.3, 0.55, 0.6].into_iter().flat_map(strip).collect();
    for (trade, row) in trades.iter().zip(chain(&trades, &Settings::default(), &QUANTITIES[..3])) {
        let (truth, row) = (kim::greeks(trade, &[SPOT])[0], row.unwrap());
        let allowed = [TOLERANCE * trade.strike, 1e-3, 0.01 * truth.gamma.value];
        for ((found, truth), allowed) in row.iter().zip([truth.price, truth.delta, truth.gamma]).zip(allowed) {
            assert!((found.value - truth.value).abs() <= allowed, "{found:?}, not {truth:?}: {trade:?}");
        }
    }
}

#[test]
fn strikes_that_share_a_solve_across_cash_dividends_have_the_prices_and_slopes_of_quadrature() {
    let dividends = [(0.1, 1.5, 0.0), (0.45, 2.0, 0.0), (0.8, 1.0, 0.01)];
    let european = Trade::black_scholes(Payoff::Put, 0.05, 0.0, 0.25).paying(&dividends);
    for market in [european.bermudan(&[0.4, 0.7]), Trade { payoff: Payoff::Call, ..european.clone() }, european] {
        let trades: Vec<Trade> =
            row(70.0, 135.0, 9).into_iter().map(|strike| Trade { strike, ..market.clone() }).collect();
        let quantities = [Quantity::Price, Quantity::Delta, Quantity::ByRf];
        for (trade, row) in trades.iter().zip(chain(&trades, &Settings::default(), &quantities)) {
            let prices = quadrature::prices(trade, &[SPOT - 0.1, SPOT, SPOT + 0.1]);
            let [lower, higher] = [-1e-3, 1e-3].map(|rf| {
                let mut bumped = trade.clone();
                bumped.market[1] = rf;
                quadrature::prices(&bumped, &[SPOT])[0].value
            });
            let truths = [prices[1].value, (prices[2].value - prices[0].value) / 0.2, (higher - lower) / 2e-3];
            for ((found, truth), allowed) in
                row.unwrap().iter().zip(truths).zip([TOLERANCE * trade.strike, 5e-4, 3e-3 * trade.strike])
            {
                assert!((found.value - truth).abs() <= allowed, "{found:?}, not {truth}: {trade:?}");
            }
        }
    }
}

/// A call is exercised before a dividend only if that exceeds the interest on the strike until the next.
#[test]
#[ignore = "takes seconds: run `make test-long`"]
fn calls_whose_dividends_are_near_their_interest_have_the_prices_of_quadrature() {
    let (mut rng, mut misses) = (Rng::with_seed(5), Misses::default());
    for _ in 0..40 {
        let (rd, volatility) = (uniform(&mut rng, 0.01, 0.08), uniform(&mut rng, 0.1, 0.4));
        let (first, cash) = (uniform(&mut rng, 0.01, 0.25), 0.25 * rd * SPOT * uniform(&mut rng, 0.6, 1.6));
        let dividends: Vec<_> = (0..8).map(|k| (first + 0.25 * f64::from(k), cash, 0.0)).collect();
        let call = Trade::black_scholes(Payoff::Call, rd, 0.0, volatility).until(uniform(&mut rng, 0.3, 2.0));
        let strikes = row(-1.5, 1.5, 12).into_iter().map(|distance| SPOT * (distance * call.deviation()).exp());
        let trades: Vec<_> = strikes.map(|strike| Trade { strike, ..call.american().paying(&dividends) }).collect();
        for (trade, row) in trades.iter().zip(chain(&trades, &Settings::default(), &[Quantity::Price])) {
            let (found, truth) = (row.unwrap()[0].value, quadrature::prices(trade, &[SPOT])[0].value);
            misses.close("the price", trade, &[SPOT], (&[found], &[truth]), TOLERANCE * trade.strike);
        }
    }
}

#[test]
fn beside_the_exercise_boundary_delta_and_gamma_are_kims() {
    let (mut rng, mut covered) = (Rng::with_seed(11), Vec::new());
    for case in 0..12 {
        let (payoff, outward) = (VANILLAS[case % 2], [-1.0, 1.0][case % 2]);
        let (mut rates, volatility) =
            ([uniform(&mut rng, 0.0, 0.02), uniform(&mut rng, 0.025, 0.08)], uniform(&mut rng, 0.1, 0.5));
        rates.rotate_left(case % 2);
        let trade =
            Trade::black_scholes(payoff, rates[0], rates[1], volatility).until(uniform(&mut rng, 0.1, 2.0)).american();
        let boundary = kim::boundary(&trade, trade.maturity).value;
        for spot in [0.002, 0.008, 0.03].map(|distance| boundary * (1.0 + outward * distance)) {
            let (solver, truth) = (trade.solve(&[spot], TOLERANCE), kim::greeks(&trade, &[spot])[0]);
            for (quantity, truth, share) in [(Quantity::Delta, truth.delta, 1e-3), (Quantity::Gamma, truth.gamma, 0.02)]
            {
                let found = solver.estimate(quantity, &trade.points(&[spot])).unwrap()[0];
                let error = (found.value - truth.value).abs();
                assert!(error <= share * truth.value.abs(), "{quantity:?}: {found:?}, not {truth:?}: {trade:?}");
                covered.push(error <= found.error_estimate);
            }
        }
    }
    let share = covered.iter().filter(|&&is_covered| is_covered).count() as f64 / covered.len() as f64;
    assert!(share >= 0.95, "the estimates cover {share} of the errors");
}

/// A chain gives Europeans their Fourier values, which owe nothing to the solver.
#[test]
fn a_solvers_estimates_cover_the_errors_of_its_greeks() {
    let (mut rng, mut ratios) = (Rng::with_seed(7), Vec::new());
    for case in 0..16 {
        let trade = Trade { strike: 85.0 + 2.0 * case as f64, ..Trade::ordinary(PAYOFFS[case % 4], &mut rng) };
        let (solver, mut tight) = (trade.solve(&[SPOT], TOLERANCE), Settings::default());
        tight.set(Setting::Tolerance(1e-9)).unwrap();
        let truths = chain(std::slice::from_ref(&trade), &tight, &QUANTITIES).remove(0).unwrap();
        for (quantity, truth) in QUANTITIES.into_iter().zip(truths) {
            let found = solver.estimate(quantity, &trade.points(&[SPOT])).unwrap()[0];
            ratios.push((found.value - truth.value).abs() / found.error_estimate);
        }
    }
    ratios.sort_by(f64::total_cmp);
    let (median, high) = (ratios[ratios.len() / 2], ratios[ratios.len() * 95 / 100]);
    assert!(high <= 1.0 && median > 0.01, "errors are {median} of their estimates as a median, and {high} at 95%");
}

#[test]
fn a_contract_that_cannot_be_priced_spoils_only_itself() {
    let put = Trade::heston(Payoff::Put).american();
    let rows = chain(&[put.clone(), put.until(1e9), put.until(0.5)], &Settings::default(), &[Quantity::Price]);
    assert!(matches!(rows[..], [Ok(_), Err(Error::Unsupported(_)), Ok(_)]), "{rows:?}");
}

#[test]
fn a_cancel_keeps_what_is_finished() {
    let put = Trade::heston(Payoff::Put).american();
    let trades: Vec<Trade> = (1..=200).map(|k| put.until(0.01 * f64::from(k))).collect();
    let mut settings = Settings::default();
    settings.set(Setting::Threads(1)).unwrap();
    settings.set_progress(|done| done == 0.0);
    let rows = chain(&trades, &settings, &[Quantity::Price]);
    assert!(rows[0].is_ok() && matches!(rows[199], Err(Error::Cancelled)), "{:?} and {:?}", rows[0], rows[199]);
}
