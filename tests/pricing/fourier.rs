//! The Fourier price, against values and identities that owe nothing to it.

use fastrand::Rng;
use hestondg::{Contract, Error, Exercise, Knock, Model, Parameter, Payoff, Point, price_fourier};

use crate::oracles::black;
use crate::tables;

#[test]
fn it_matches_every_european_row_of_the_tables() {
    for (table, expected_rows) in [("published", 21), ("hard", 35), ("book", 110), ("contracts", 2)] {
        let mut rows = 0;
        for group in tables::read(table) {
            let has_a_formula = group.extra.keys().all(|key| key.starts_with("curve."));
            if group.exercise != Exercise::European || !has_a_formula {
                continue;
            }
            let prices = price_fourier(&group.model, &group.contract, &group.points).unwrap();
            for ((price, value), uncertainty) in prices.iter().zip(&group.values).zip(&group.uncertainties) {
                let allowed = uncertainty + 1e-12 * group.scale;
                assert!((price - value).abs() <= allowed, "{}: {price}, not {value}", group.name);
                rows += 1;
            }
        }
        assert_eq!(rows, expected_rows, "{table}");
    }
}

const PAYOFFS: [Payoff; 4] = [Payoff::Call, Payoff::Put, Payoff::DigitalCall, Payoff::DigitalPut];

fn european(payoff: Payoff, maturity: f64) -> Contract {
    Contract::new(payoff, Exercise::European, 1.0, maturity).unwrap()
}

/// The price at strike 1.
fn price(model: &Model, payoff: Payoff, maturity: f64, spot: f64, variance: f64) -> f64 {
    price_fourier(model, &european(payoff, maturity), &[Point { spot, variance }]).unwrap()[0]
}

fn market() -> Model {
    Model::new(0.04, 0.01, 2.0, 0.06, 0.5, -0.6).unwrap()
}

#[test]
fn it_tends_to_black_scholes_as_sigma_vanishes() {
    let mut rng = Rng::with_seed(1);
    for case in 0..1000 {
        let (rd, rf, theta, variance) = (0.3 * rng.f64(), 0.3 * rng.f64(), rng.f64(), 3.0 * rng.f64().powi(6));
        let kappa = [0.0, 1e-200, 1e-9, 0.5, 20.0][case % 5];
        let sigma = [0.0, 1e-200, 1e-20][case % 3];
        let maturity = 30.0 * 3e-6_f64.powf(rng.f64());
        let model = Model::new(rd, rf, kappa, theta, sigma, 2.0 * rng.f64() - 1.0).unwrap();
        // The share of the way from today's variance to theta, averaged over the option's life.
        let x = kappa * maturity;
        let reverted = if x < 1e-4 { x / 2.0 - x * x / 6.0 + x * x * x / 24.0 } else { 1.0 + (-x).exp_m1() / x };
        let total_variance = maturity * (variance + (theta - variance) * reverted);
        let forward = (total_variance.sqrt().min(1.0) * (8.0 * rng.f64() - 4.0)).exp();
        let spot = forward * ((rf - rd) * maturity).exp();
        for payoff in PAYOFFS {
            let expected = (-rd * maturity).exp() * black(payoff, forward, total_variance);
            // Rounding moves the forward, and a digital's price by that much over its standard deviation.
            let allowed = 1e-12 + 4.0 * f64::EPSILON / total_variance.sqrt();
            let found = price(&model, payoff, maturity, spot, variance);
            assert!((found - expected).abs() < allowed, "case {case}, {payoff:?}: {found}, not {expected}");
        }
    }
}

#[test]
fn a_vanishing_kappa_still_pulls_toward_a_vast_theta() {
    let put = |kappa: f64, sigma| {
        price(&Model::new(0.0, 0.0, kappa, 0.1 / kappa, sigma, -0.5).unwrap(), Payoff::Put, 1.0, 100.0, 0.04)
    };
    // The variance then rises in a straight line, and its mean is 0.09.
    let flat = price(&Model::new(0.0, 0.0, 1.0, 0.09, 0.0, 0.0).unwrap(), Payoff::Put, 1.0, 100.0, 0.09);
    assert!((put(1e-300, 0.0) - flat).abs() < 1e-8, "{}, not {flat}", put(1e-300, 0.0));
    assert!((put(1e-300, 0.9) - put(1e-12, 0.9)).abs() < 1e-8, "{}", put(1e-300, 0.9));
}

/// With rho = 1 and kappa = sigma / 2, log(S_T / F) is (v_T - v0 - kappa theta T) / sigma, and from v0 = 0 the
/// variance v_T has a gamma distribution. The characteristic function then decays as u to the minus Feller's ratio.
#[test]
fn digitals_match_the_gamma_distribution_at_full_correlation() {
    let (sigma, kappa, maturity) = (2.0, 1.0, 0.5_f64);
    let scale = sigma * sigma * -(-kappa * maturity).exp_m1() / (2.0 * kappa);
    for shape in [1e-4, 0.01, 0.5, 3.0_f64] {
        // The lower incomplete gamma function. At 100 it is the whole one.
        let incomplete = |x: f64| {
            let series = (1..400).rev().fold(1.0, |sum, n| 1.0 + sum * x / (shape + f64::from(n)));
            x.powf(shape) * (-x).exp() * series / shape
        };
        let theta = shape * sigma * sigma / (2.0 * kappa);
        let model = Model::new(0.0, 0.0, kappa, theta, sigma, 1.0).unwrap();
        for level in [-0.1, -1e-4, 1e-4, 0.01, 1.0, 10.0] {
            let spot = ((kappa * theta * maturity - level) / sigma).exp();
            let expected = if level > 0.0 { incomplete(level / scale) / incomplete(100.0) } else { 0.0 };
            let found = price(&model, Payoff::DigitalPut, maturity, spot, 0.0);
            assert!((found - expected).abs() < 1e-11, "shape {shape}, level {level}: {found}, not {expected}");
        }
    }
}

/// A call on S is a put on 1 / S in the other currency, where the variance has other dynamics.
#[test]
fn a_call_is_a_put_in_the_other_currency() {
    let mut rng = Rng::with_seed(2);
    for case in 0..1000 {
        let (rd, rf, sigma) = (0.3 * rng.f64(), 0.3 * rng.f64(), 3.0 * rng.f64());
        let rho = (2.4 * rng.f64() - 1.2).clamp(-1.0, 1.0);
        let kappa = (rho * sigma).max(0.0) + 1e-3 + 5.0 * rng.f64().powi(3);
        let (theta, variance) = (rng.f64().powi(4), 3.0 * rng.f64().powi(4));
        let (maturity, spot) = (30.0 * 3e-6_f64.powf(rng.f64()), (4.0 * (2.0 * rng.f64() - 1.0).powi(3)).exp());
        let home = Model::new(rd, rf, kappa, theta, sigma, rho).unwrap();
        let reversion = kappa - rho * sigma;
        let abroad = Model::new(rf, rd, reversion, kappa * theta / reversion, sigma, -rho).unwrap();
        let call = price(&home, Payoff::Call, maturity, spot, variance);
        let put = price(&abroad, Payoff::Put, maturity, 1.0 / spot, variance);
        assert!((call - spot * put).abs() < 1e-11, "case {case}: {call}, not {}", spot * put);
    }
}

#[test]
fn without_time_or_variance_it_is_the_discounted_payoff() {
    let at_maturity = |payoff, spot| price(&market(), payoff, 0.0, spot, 0.04);
    for (spot, payoffs) in [(0.5, [0.0, 0.5, 0.0, 1.0]), (1.0, [0.0, 0.0, 0.5, 0.5]), (3.0, [2.0, 0.0, 1.0, 0.0])] {
        assert_eq!(PAYOFFS.map(|payoff| at_maturity(payoff, spot)), payoffs);
    }
    let frozen = Model::new(0.1, 0.0, 0.0, 0.04, 1.0, -1.0).unwrap();
    assert!((price(&frozen, Payoff::Call, 2.0, 1.0, 0.0) + (-0.2_f64).exp_m1()).abs() < 1e-15);
}

#[test]
fn rate_curves_act_through_their_averages() {
    let mut model = market();
    model.set_curve(Parameter::Rd, &[0.25, 0.5, 9.0], &[0.12, -0.04, 0.04]).unwrap();
    model.set_curve(Parameter::Rf, &[0.5, 0.75], &[0.03, -0.01]).unwrap();
    for payoff in PAYOFFS {
        assert!((price(&model, payoff, 1.0, 1.1, 0.05) - price(&market(), payoff, 1.0, 1.1, 0.05)).abs() < 1e-14);
    }
}

#[test]
fn proportional_dividends_from_today_to_maturity_scale_the_spot() {
    let mut model = market();
    let (times, cash) = ([0.1 + 0.2, 0.0, 0.1, 0.1, 0.31], [0.0, 0.0, 0.0, 0.0, 5.0]);
    model.set_dividends(&times, Some(&cash), Some(&[0.01, 0.02, 0.03, 0.04, 0.5])).unwrap();
    for payoff in PAYOFFS {
        let expected = price(&market(), payoff, 0.3, 1.1 * 0.99 * 0.98 * 0.97 * 0.96, 0.05);
        assert!((price(&model, payoff, 0.3, 1.1, 0.05) - expected).abs() < 1e-14);
    }
    model.set_dividends(&[0.5], None, Some(&[1.0])).unwrap();
    let discount = (-0.04_f64).exp();
    assert_eq!(PAYOFFS.map(|payoff| price(&model, payoff, 1.0, 1.1, 0.05)), [0.0, discount, 0.0, discount]);
}

#[test]
fn it_names_what_it_cannot_price() {
    let refusal = |model: &Model, contract: &Contract| match price_fourier(
        model,
        contract,
        &[Point { spot: 1.0, variance: 0.04 }],
    ) {
        Err(Error::Unsupported(message)) => message,
        other => panic!("{other:?}"),
    };
    let american = Contract::new(Payoff::Put, Exercise::American, 1.0, 1.0).unwrap();
    assert!(refusal(&market(), &american).contains("American exercise"));
    let mut barrier = european(Payoff::Put, 1.0);
    barrier.set_barriers(Knock::Out, 0.5, 2.0, 0.0).unwrap();
    assert!(refusal(&market(), &barrier).contains("barriers"));
    let mut paying = market();
    paying.set_dividends(&[1.0], Some(&[0.01]), None).unwrap();
    assert!(refusal(&paying, &european(Payoff::Put, 1.0)).contains("cash dividends"));
}

#[test]
fn absurd_sizes_give_an_error_or_a_price_within_its_bounds() {
    let mut rng = Rng::with_seed(3);
    let sizes = [0.0, 5e-324, 1e-300, 1e-90, 1e-20, 0.3, 1e20, 1e160, f64::MAX];
    for case in 0..1000 {
        let [rd, kappa, theta, sigma, maturity, variance] = [(); 6].map(|()| rng.choice(sizes).unwrap());
        let (spot, rho) = (sizes[rng.usize(1..sizes.len())], f64::from(rng.i8(-2..=2)) / 2.0);
        let model = Model::new(rd, 0.0, kappa, theta, sigma, rho).unwrap();
        let contract = european(PAYOFFS[case % 4], maturity);
        if let Ok(prices) = price_fourier(&model, &contract, &[Point { spot, variance }]) {
            let ceiling = if case % 4 == 0 { spot } else { 1.0 };
            assert!((0.0..=ceiling).contains(&prices[0]), "case {case}: {}", prices[0]);
        }
    }
}
