//! What error control does when it cannot, or need not, refine.

use hestondg::{Contract, Error, Exercise, Model, Outcome, Payoff, Point, Quote, Settings, price, price_fourier};

const POINT: [Point; 1] = [Point { spot: 95.0, variance: 0.05 }];

fn market() -> Model {
    Model::new(0.04, 0.01, 2.0, 0.06, 0.5, -0.6).unwrap()
}

fn put(maturity: f64) -> Contract {
    Contract::new(Payoff::Put, Exercise::European, 100.0, maturity).unwrap()
}

fn settings(numbers: &[(&str, f64)]) -> Settings {
    let mut settings = Settings::default();
    numbers.iter().for_each(|&(name, value)| settings.set_number(name, value).unwrap());
    settings
}

/// The quote and the reason of a price that must fall short, once its estimate is seen to cover its error.
fn shortfall(settings: &Settings) -> (Quote, String) {
    let Outcome::NotConverged(quotes, reason) = price(&market(), &put(1.0), settings, &POINT).unwrap() else {
        panic!("it claims to have converged");
    };
    let truth = price_fourier(&market(), &put(1.0), &POINT).unwrap()[0];
    assert!((quotes[0].price - truth).abs() <= quotes[0].error_estimate, "{quotes:?}, not {truth}");
    (quotes[0], reason)
}

#[test]
fn too_few_steps_give_the_best_price_and_a_true_estimate() {
    for steps in [1.0, 2.0, 4.0, 10.0] {
        let (quote, reason) = shortfall(&settings(&[("time_steps", steps)]));
        assert!(quote.error_estimate > 1e-3 && reason.contains("time_steps"), "{steps}: {reason}");
    }
}

#[test]
fn a_memory_limit_gives_the_best_price_that_fits_or_a_refusal() {
    let (_, reason) = shortfall(&settings(&[("tolerance", 1e-10), ("memory_limit", 3e5)]));
    assert!(reason.contains("memory_limit"), "{reason}");
    let refusal = price(&market(), &put(1.0), &settings(&[("memory_limit", 1e3)]), &POINT);
    assert!(matches!(refusal, Err(Error::LimitExceeded(_))), "{refusal:?}");
}

#[test]
fn every_degree_and_form_meets_the_tolerance() {
    let truth = price_fourier(&market(), &put(1.0), &POINT).unwrap()[0];
    for degree in 1..=7 {
        for form in ["sipg", "nipg", "iipg"] {
            let mut settings = settings(&[("degree", f64::from(degree)), ("tolerance", 1e-4)]);
            settings.set_text("form", form).unwrap();
            let quote = price(&market(), &put(1.0), &settings, &POINT).unwrap().converged().unwrap()[0];
            assert!((quote.price - truth).abs() <= 1e-2, "degree {degree}, {form}: {quote:?}, not {truth}");
        }
    }
}

#[test]
fn a_huge_penalty_loses_no_digits() {
    let truth = price_fourier(&market(), &put(1.0), &POINT).unwrap()[0];
    let quote = price(&market(), &put(1.0), &settings(&[("penalty", 1e8)]), &POINT).unwrap().converged().unwrap()[0];
    assert!((quote.price - truth).abs() <= 1e-3, "{quote:?}, not {truth}");
}

#[test]
fn the_general_path_meets_the_tolerance_too() {
    let truth = price_fourier(&market(), &put(1.0), &POINT).unwrap()[0];
    for (name, value) in [("cells", "triangles"), ("time_scheme", "rannacher"), ("time_scheme", "backward_euler")] {
        let mut settings = settings(&[("tolerance", 1e-4)]);
        settings.set_text(name, value).unwrap();
        let quote = price(&market(), &put(1.0), &settings, &POINT).unwrap().converged().unwrap()[0];
        assert!((quote.price - truth).abs() <= 1e-2, "{value}: {quote:?}, not {truth}");
    }
}

#[test]
fn a_variance_that_stays_at_zero_gives_the_discounted_forward_payoff() {
    let model = Model::new(0.04, 0.01, 2.0, 0.0, 0.5, -0.6).unwrap();
    let spots = [80.0, 100.0 * (-0.03_f64).exp(), 120.0];
    let quotes = price(&model, &put(1.0), &Settings::default(), &spots.map(|spot| Point { spot, variance: 0.0 }));
    for (quote, spot) in quotes.unwrap().converged().unwrap().iter().zip(spots) {
        let truth = (100.0 * (-0.04_f64).exp() - spot * (-0.01_f64).exp()).max(0.0);
        assert!((quote.price - truth).abs() <= 1e-3, "{quote:?}, not {truth}");
    }
}

#[test]
fn one_call_serves_points_far_apart() {
    let spots = [1e-6, 1.0, 70.0, 100.0, 140.0, 1e4, 1e7];
    let points: Vec<Point> =
        spots.iter().flat_map(|&spot| [0.0, 0.04, 3.0].map(|variance| Point { spot, variance })).collect();
    for payoff in [Payoff::Put, Payoff::Call] {
        let contract = Contract::new(payoff, Exercise::European, 100.0, 0.5).unwrap();
        let quotes = price(&market(), &contract, &Settings::default(), &points).unwrap().converged().unwrap();
        for (quote, truth) in quotes.iter().zip(price_fourier(&market(), &contract, &points).unwrap()) {
            assert!((quote.price - truth).abs() <= 1e-3, "{payoff:?}: {quote:?}, not {truth}");
        }
    }
}

#[test]
fn one_call_serves_variances_far_apart_under_a_skew() {
    let model = Model::new(-0.043, 0.088, 1.198, 0.117, 0.977, -0.452).unwrap();
    let call = Contract::new(Payoff::Call, Exercise::European, 11.832, 0.262).unwrap();
    for highest in [2.0, 30.0, 1000.0] {
        let points = [0.059, highest].map(|variance| Point { spot: 8.469, variance });
        let quotes = price(&model, &call, &settings(&[("tolerance", 1e-3)]), &points).unwrap().converged().unwrap();
        for (quote, truth) in quotes.iter().zip(price_fourier(&model, &call, &points).unwrap()) {
            assert!((quote.price - truth).abs() <= 1e-3 * 11.832, "{highest}: {quote:?}, not {truth}");
        }
    }
}

#[test]
fn a_call_so_large_that_rounding_exceeds_the_tolerance_says_so() {
    let call = Contract::new(Payoff::Call, Exercise::European, 100.0, 1.0).unwrap();
    let outcome = price(&market(), &call, &Settings::default(), &[Point { spot: 1e16, variance: 0.05 }]).unwrap();
    assert!(matches!(&outcome, Outcome::NotConverged(_, reason) if reason.contains("rounding")), "{outcome:?}");
}

#[test]
fn markets_beyond_the_stated_range_are_refused_by_name() {
    let cases = [
        ("theta", Model::new(0.0, 0.0, 2.0, 1e8, 1.0, 0.0), 0.1),
        ("kappa", Model::new(0.0, 0.0, 1e100, 0.1, 1.0, 0.0), 0.1),
        ("sigma", Model::new(0.0, 0.0, 1.0, 0.1, 1e9, 0.0), 0.1),
        ("rd", Model::new(-1e3, 0.0, 1.0, 0.1, 1.0, 0.0), 0.1),
        ("the variance", Ok(market()), 1e100),
    ];
    for (name, model, variance) in cases {
        let refusal = price(&model.unwrap(), &put(1.0), &Settings::default(), &[Point { spot: 90.0, variance }]);
        assert!(matches!(&refusal, Err(Error::Unsupported(reason)) if reason.contains(name)), "{refusal:?}");
    }
}

#[test]
fn derivatives_that_need_some_variance_are_refused_where_there_is_none() {
    let solve = |model: &Model, point| {
        hestondg::solve(model, &put(1.0), &Settings::default(), &[point]).unwrap().converged().unwrap()
    };
    let point = Point { spot: 90.0, variance: 0.0 };
    let certain = solve(&Model::new(0.03, 0.0, 1.0, 0.0, 0.3, -0.5).unwrap(), point);
    assert!(matches!(certain.query(hestondg::Quantity::Vega, &[point]), Err(Error::Unsupported(_))));
    assert!(matches!(certain.sensitivity(hestondg::Parameter::Theta, &[point]), Err(Error::Unsupported(_))));
    assert!((certain.query(hestondg::Quantity::Delta, &[point]).unwrap()[0] + 1.0).abs() < 1e-3);
}

#[test]
fn a_leaning_mesh_reprices_with_a_new_dividend() {
    let (mut skewed, settings) =
        (Model::new(0.03, 0.0, 1.0, 0.04, 0.6, -0.7).unwrap(), settings(&[("tolerance", 1e-6)]));
    let leaning = hestondg::solve(&skewed, &put(1.0), &settings, &POINT).unwrap().converged().unwrap();
    skewed.set_dividends(&[0.5], Some(&[1.0]), None).unwrap();
    let repriced = leaning.reprice(&skewed).unwrap().query(hestondg::Quantity::Price, &POINT).unwrap()[0];
    let afresh = price(&skewed, &put(1.0), &settings, &POINT).unwrap().converged().unwrap()[0].price;
    assert!((repriced - afresh).abs() < 1e-3, "{repriced}, not {afresh}");
}
