//! What a risk refuses, in which words, and how it meets its limits.

use std::sync::{Arc, Mutex};

use hestondg::{Contract, Error, Outcome, Parameter, Payoff, Point, Quantity, Result, Risk, Settings};

use crate::buckets::{self, KINDS};
use crate::checks;
use crate::oracles::Reference;
use crate::trade::{Misses, TOLERANCE, Trade, settings};

const POINT: Point = Point { spot: 100.0, variance: 0.05 };

fn put() -> Trade {
    Trade::heston(Payoff::Put).curve(Parameter::Rd, &[(0.5, 0.04), (1.0, 0.05)]).american()
}

/// Three Europeans, which need no mesh, and then an American.
fn book(amounts: Option<&[f64]>, settings: &Settings, point: Point) -> Result<Outcome<Risk>> {
    let (european, american): (Contract, _) = (Trade::heston(Payoff::Call).contract(), put().contract());
    Risk::new(&put().model(), &[&european, &european, &european, &american], amounts, settings, point)
}

#[track_caller]
fn assert_invalid(result: Result<Outcome<Risk>>, words: &[&str]) {
    let is_named = |text: &str| words.iter().all(|word| text.contains(word));
    assert!(matches!(&result, Err(Error::InvalidArgument(text)) if is_named(text)), "{words:?}: {result:?}");
}

#[test]
fn bad_amounts_and_points_are_named() {
    let settings = Settings::default();
    assert_invalid(book(Some(&[1.0; 3]), &settings, POINT), &["amount", "3", "4"]);
    assert_invalid(book(Some(&[1.0; 5]), &settings, POINT), &["amount", "5", "4"]);
    assert_invalid(book(Some(&[1.0, 1.0, f64::NAN, 1.0]), &settings, POINT), &["amount", "2", "NaN"]);
    assert_invalid(book(Some(&[f64::INFINITY, 1.0, 1.0, 1.0]), &settings, POINT), &["amount", "inf"]);
    assert_invalid(book(None, &settings, Point { spot: -3.0, ..POINT }), &["spot", "-3"]);
    assert_invalid(book(None, &settings, Point { spot: f64::NAN, ..POINT }), &["spot", "NaN"]);
    assert_invalid(book(None, &settings, Point { variance: -0.5, ..POINT }), &["variance", "-0.5"]);
}

#[test]
fn a_contract_that_fails_is_named_and_there_is_no_partial_sum() {
    let mut settings = Settings::default();
    settings.set_number("memory_limit", 1e4).unwrap();
    let result = book(None, &settings, POINT);
    let is_named = |text: &str| ["contract 3", "contracts[3]"].iter().any(|name| text.contains(name));
    assert!(matches!(&result, Err(Error::LimitExceeded(text)) if is_named(text)), "{result:?}");
}

#[test]
fn a_risk_that_does_not_converge_is_still_delivered() {
    let mut settings = settings(1e-8);
    settings.set_number("memory_limit", 2e6).unwrap();
    let Outcome::NotConverged(risk, _) = book(None, &settings, POINT).unwrap() else { panic!("it converged") };
    let truth = book(None, &Settings::default(), POINT).unwrap().converged().unwrap().get(Quantity::ByRd).unwrap();
    for (found, truth) in risk.get(Quantity::ByRd).unwrap().iter().zip(truth) {
        assert!(
            (found.value - truth.value).abs() <= found.error_estimate + truth.error_estimate,
            "{found:?} {truth:?}"
        );
    }
}

/// The least memory that prices the contract cannot hold every step of its solve.
#[test]
fn little_memory_gives_the_same_buckets() {
    let (trade, mut misses, mut settings) = (put(), Misses::default(), Settings::default());
    let (model, contract) = (trade.model(), trade.contract());
    let prices = |&bytes: &f64| {
        settings.set_number("memory_limit", bytes).unwrap();
        matches!(hestondg::price(&model, &contract, &settings, &[POINT]), Ok(Outcome::Converged(_)))
    };
    let least = (16..30).map(|power| 2f64.powi(power)).find(prices).unwrap();
    settings.set_number("memory_limit", 2.0 * least).unwrap();
    let tight = Risk::new(&model, &[&contract], None, &settings, POINT).unwrap().converged().unwrap();
    let free = buckets::risk(&trade, POINT.spot);
    for &kind in &KINDS[..6] {
        let exact = |found: &hestondg::Estimate| Reference { value: found.value, uncertainty: 0.0 };
        let truths: Vec<_> = free.get(kind).unwrap().iter().map(exact).collect();
        checks::require(&mut misses, &trade, &buckets::checks(kind, trade.scale(), &tight.get(kind).unwrap(), &truths));
    }
}

#[test]
fn it_reports_progress_and_can_be_cancelled() {
    let (shares, mut settings) = (Arc::new(Mutex::new(Vec::new())), Settings::default());
    let record = Arc::clone(&shares);
    settings.set_progress(move |share| {
        record.lock().unwrap().push(share);
        true
    });
    book(None, &settings, POINT).unwrap().converged().unwrap();
    let shares = shares.lock().unwrap().clone();
    assert!(!shares.is_empty() && shares.is_sorted(), "{shares:?}");
    assert!(shares.iter().all(|share| (0.0..=1.0).contains(share)), "{shares:?}");
    settings.set_progress(|_| false);
    assert_eq!(book(None, &settings, POINT).err(), Some(Error::Cancelled));
}

#[test]
fn only_a_risk_has_the_quantities_that_are_by_bucket_alone() {
    use Quantity::{ByDividendCash, ByDividendProportional, ByLeverage, ByRdZeroRate, ByRfZeroRate};
    let solver = put().solve(&[POINT.spot], 100.0 * TOLERANCE);
    for quantity in [ByDividendCash, ByDividendProportional, ByLeverage, ByRdZeroRate, ByRfZeroRate] {
        for error in [solver.query(quantity, &[POINT]).unwrap_err(), solver.estimate(quantity, &[POINT]).unwrap_err()] {
            assert!(error.to_string().to_lowercase().contains("risk"), "{quantity:?}: {error}");
        }
    }
}

/// As for a solver, derivatives in the variance, kappa and theta are refused, and the others stand.
#[test]
fn a_variance_that_is_zero_for_good_is_refused() {
    let european = Trade { market: [0.05, 0.01, 2.0, 0.0, 0.5, -0.6], variance: 0.0, ..Trade::heston(Payoff::Put) };
    for trade in [european.clone(), european.bermudan(&[]), european.american()] {
        for spot in [80.0, 100.0, 110.0] {
            let result =
                Risk::new(&trade.model(), &[&trade.contract()], None, &Settings::default(), trade.points(&[spot])[0]);
            assert!(matches!(&result, Err(Error::Unsupported(why)) if why.contains("0 for good")), "{result:?}");
        }
    }
}
