//! Implied volatility, against Black's formula.

use hestondg::{Contract, Error, Exercise, Knock, Model, Parameter, Payoff, implied_volatility};

use crate::oracles::black;

fn market() -> Model {
    Model::new(0.05, 0.02, 2.0, 0.04, 0.5, -0.7).unwrap()
}

fn european(payoff: Payoff) -> Contract {
    Contract::new(payoff, Exercise::European, 100.0, 2.0).unwrap()
}

fn assert_recovers_the_volatility(model: &Model, spot: f64, forward: f64, discount: f64) {
    for payoff in [Payoff::Call, Payoff::Put] {
        for volatility in [0.15, 0.4, 2.0] {
            let price = 100.0 * discount * black(payoff, forward / 100.0, 2.0 * volatility * volatility);
            let found = implied_volatility(model, &european(payoff), spot, price).unwrap();
            assert!((found - volatility).abs() < 1e-12, "{payoff:?}: {found}, not {volatility}");
        }
    }
}

#[test]
fn it_inverts_blacks_formula() {
    for spot in [60.0, 100.0, 150.0] {
        assert_recovers_the_volatility(&market(), spot, spot * 0.06_f64.exp(), (-0.1_f64).exp());
    }
}

#[test]
fn the_forward_follows_curves_and_dividends() {
    let mut model = market();
    model.set_curve(Parameter::Rd, &[1.0, 2.0], &[0.02, 0.12]).unwrap();
    // The two at 1.5 differ by rounding, so they are paid in the order given. The last is after maturity.
    let times = [1.5 + 1e-15, 0.5, 1.5, 2.5];
    model.set_dividends(&times, Some(&[4.0, 3.0, 0.0, 9.0]), Some(&[0.0, 0.02, 0.1, 0.0])).unwrap();
    let half_a_year = 0.05_f64.exp();
    let forward = ((110.0 * 0.98 - 3.0) * half_a_year - 4.0) * 0.9 * half_a_year;
    assert_recovers_the_volatility(&model, 110.0, forward, (-0.14_f64).exp());
}

#[test]
fn prices_outside_the_bounds_are_refused() {
    let implied = |price| implied_volatility(&market(), &european(Payoff::Call), 120.0, price);
    let (ceiling, floor) = (120.0 * (-0.04_f64).exp(), 120.0 * (-0.04_f64).exp() - 100.0 * (-0.1_f64).exp());
    for price in [-1.0, 0.0, floor - 2e-3, ceiling + 1e-9] {
        assert!(
            matches!(implied(price), Err(Error::InvalidArgument(text)) if text.contains("no-arbitrage")),
            "{price}"
        );
    }
    assert!(matches!(implied(f64::NAN), Err(Error::InvalidArgument(_))));
    assert_eq!(implied(floor - 5e-14), Ok(0.0));
    assert_eq!(implied_volatility(&market(), &european(Payoff::Put), 120.0, 0.0), Ok(0.0));
}

#[test]
fn contracts_without_an_implied_volatility_are_refused() {
    let mut barrier = european(Payoff::Put);
    barrier.set_barriers(Knock::Out, 50.0, f64::INFINITY, 0.0).unwrap();
    let american = Contract::new(Payoff::Put, Exercise::American, 100.0, 2.0).unwrap();
    for (contract, feature) in
        [(barrier, "barriers"), (american, "American"), (european(Payoff::DigitalPut), "digital")]
    {
        let refusal = implied_volatility(&market(), &contract, 100.0, 0.5);
        assert!(matches!(refusal, Err(Error::Unsupported(text)) if text.contains(feature)));
    }
    let expired = Contract::new(Payoff::Put, Exercise::European, 100.0, 0.0).unwrap();
    let refusal = implied_volatility(&market(), &expired, 100.0, 0.5);
    assert!(matches!(refusal, Err(Error::InvalidArgument(text)) if text.contains("maturity")));
}
