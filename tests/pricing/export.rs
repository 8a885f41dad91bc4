//! A model gives back its arrays as they were given, and they make the same model again.

use hestondg::{Error, Model, Parameter, Payoff, Point, RateForm, Settings, price};

use crate::tables::parameter;
use crate::trade::{Leverage, Trade};

const CURVES: [&str; 6] = ["rd", "rf", "kappa", "theta", "sigma", "rho"];
const DIVIDENDS: [&str; 3] = ["dividend_time", "dividend_cash", "dividend_proportional"];
const LEVERAGE: [&str; 3] = ["leverage_until", "leverage_spot", "leverage"];

/// It has what a model might tidy away: equal pieces and rows, and dividends that are unsorted, late or of nothing.
fn untidy() -> Trade {
    let leverage = Leverage { until: vec![0.2, 0.6], spots: vec![80.0, 120.0], values: vec![1.1, 0.9, 1.1, 0.9] };
    Trade { leverage: Some(leverage), quanto: (0.1, -0.3), ..Trade::heston(Payoff::Put).until(0.5) }
        .curve(Parameter::Rd, &[(0.1, 0.03), (0.3, 0.03), (5.0, 0.04)])
        .curve(Parameter::Rho, &[(0.4, -0.5)])
        .paying(&[(0.4, 1.0, 0.0), (0.1, 0.0, 0.0), (9.0, 2.0, 0.0), (0.4, 0.0, 0.02)])
}

fn array(model: &Model, name: &str) -> Vec<f64> {
    model.export(name).unwrap()
}

#[test]
fn the_arrays_are_as_they_were_given() {
    let expected: [(&str, &[f64]); 11] = [
        ("rd", &[0.03, 0.03, 0.04]),
        ("rd_until", &[0.1, 0.3, 5.0]),
        ("rho", &[-0.5]),
        ("rho_until", &[0.4]),
        ("dividend_time", &[0.4, 0.1, 9.0, 0.4]),
        ("dividend_cash", &[1.0, 0.0, 2.0, 0.0]),
        ("dividend_proportional", &[0.0, 0.0, 0.0, 0.02]),
        ("leverage", &[1.1, 0.9, 1.1, 0.9]),
        ("leverage_until", &[0.2, 0.6]),
        ("leverage_spot", &[80.0, 120.0]),
        ("quanto", &[0.1, -0.3]),
    ];
    for (name, values) in expected {
        assert_eq!(array(&untidy().model(), name), values, "{name}");
    }
}

#[test]
fn a_constant_is_one_piece_and_what_is_absent_is_empty() {
    let model = Model::new(0.05, 0.01, 2.0, 0.06, 0.5, -0.6).unwrap();
    for (name, value) in CURVES.into_iter().zip([0.05, 0.01, 2.0, 0.06, 0.5, -0.6]) {
        assert_eq!((array(&model, name), array(&model, &format!("{name}_until"))), (vec![value], vec![1.0]), "{name}");
    }
    for name in DIVIDENDS.into_iter().chain(LEVERAGE).chain(["quanto"]) {
        assert_eq!(array(&model, name), [], "{name}");
    }
}

#[test]
fn the_arrays_make_the_same_model_again() {
    let (mut model, mut copy) = (untidy().model(), Model::new(0.0, 0.0, 1.0, 1.0, 1.0, 0.0).unwrap());
    model.set_rates(Parameter::Rf, RateForm::DiscountFactors, &[0.0, 0.25, 1.0], &[1.0, 0.995, 0.97]).unwrap();
    assert_eq!(array(&model, "rf_until"), [0.25, 1.0]);
    for name in CURVES {
        copy.set_curve(parameter(name), &array(&model, &format!("{name}_until")), &array(&model, name)).unwrap();
    }
    let [time, cash, proportional] = DIVIDENDS.map(|name| array(&model, name));
    copy.set_dividends(&time, Some(&cash), Some(&proportional)).unwrap();
    let [until, spot, leverage] = LEVERAGE.map(|name| array(&model, name));
    copy.set_leverage(&until, &spot, &leverage).unwrap();
    let quanto = array(&model, "quanto");
    copy.set_quanto(quanto[0], quanto[1]).unwrap();
    let [first, second] = [model, copy].map(|model| {
        let point = Point { spot: 100.0, variance: 0.05 };
        price(&model, &untidy().contract(), &Settings::default(), &[point]).unwrap().converged().unwrap()
    });
    assert_eq!(first, second);
}

#[test]
fn an_unknown_name_is_refused_with_the_known_ones() {
    let result = untidy().model().export("volatility");
    let is_helpful = |text: &str| text.contains("volatility") && text.contains("dividend_cash");
    assert!(matches!(&result, Err(Error::InvalidArgument(text)) if is_helpful(text)), "{result:?}");
}
