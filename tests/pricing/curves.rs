//! Curves from zero rates and discount factors, against put-call parity.

use hestondg::{Error, Model, Parameter, Payoff, Point, RateForm, price_fourier};

use crate::trade::{STRIKE, Trade};

const TIMES: [f64; 4] = [0.0, 0.25, 1.0, 3.0];

#[test]
fn a_forward_is_worth_what_the_curves_say() {
    let (zero_rates, discounts) = ([0.07, 0.05, 0.03, -0.004], [1.0, 0.999, 0.98, 0.97]);
    let mut model = Trade::heston(Payoff::Call).model();
    model.set_rates(Parameter::Rd, RateForm::ZeroRates, &TIMES, &zero_rates).unwrap();
    model.set_rates(Parameter::Rf, RateForm::DiscountFactors, &TIMES, &discounts).unwrap();
    let forward = |maturity| {
        let contract = |payoff| Trade::heston(payoff).until(maturity).contract();
        let price = |payoff| price_fourier(&model, &contract(payoff), &[Point { spot: 90.0, variance: 0.04 }]).unwrap();
        price(Payoff::Call)[0] - price(Payoff::Put)[0]
    };
    for i in 1..TIMES.len() {
        let expected = 90.0 * discounts[i] - STRIKE * (-zero_rates[i] * TIMES[i]).exp();
        assert!((forward(TIMES[i]) - expected).abs() < 1e-10);
    }
    for time in [2.0, 50.0] {
        assert!((model.get(Parameter::Rd, time).unwrap() + 0.021).abs() < 1e-15);
    }
}

#[test]
fn a_bad_curve_is_refused_and_changes_nothing() {
    let before = Model::new(0.03, 0.0, 2.0, 0.04, 0.5, -0.7).unwrap();
    let bad: [(_, _, &[f64], &[f64], _); 9] = [
        (Parameter::Kappa, RateForm::ZeroRates, &[1.0], &[0.1], "rd or rf"),
        (Parameter::Rd, RateForm::ZeroRates, &[], &[], "at least 1"),
        (Parameter::Rd, RateForm::ZeroRates, &[1.0], &[], "length of value"),
        (Parameter::Rd, RateForm::ZeroRates, &[1.0, 1.0], &[0.1, 0.1], "time[1] is 1.0"),
        (Parameter::Rd, RateForm::ZeroRates, &[-1.0, 1.0], &[0.1, 0.1], "time[0] is -1.0"),
        (Parameter::Rd, RateForm::ZeroRates, &[1.0], &[f64::NAN], "value[0] is NaN"),
        (Parameter::Rf, RateForm::DiscountFactors, &[1.0, 2.0], &[0.9, 0.0], "value[1] is 0.0"),
        (Parameter::Rf, RateForm::DiscountFactors, &[0.0, 2.0], &[0.9, 0.8], "must be 1"),
        (Parameter::Rf, RateForm::DiscountFactors, &[1e-320], &[0.5], "forward rate"),
    ];
    for (parameter, form, time, value, words) in bad {
        let mut model = before.clone();
        let refusal = model.set_rates(parameter, form, time, value);
        assert!(matches!(&refusal, Err(Error::InvalidArgument(text)) if text.contains(words)), "{refusal:?}");
        assert_eq!(model, before);
    }
}
