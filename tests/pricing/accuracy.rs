//! The PDE's prices and Greeks, against the reference tables.

use hestondg::{Exercise, Outcome, Quantity, Settings, price, solve};

use crate::tables::{self, Group};
use crate::trade::{excess, largest, settings};

/// How far each value is from the reference, beyond the reference's own uncertainty.
fn errors(group: &Group, values: impl IntoIterator<Item = f64>) -> Vec<f64> {
    let references = group.values.iter().zip(&group.uncertainties);
    values.into_iter().zip(references).map(|(value, (&truth, &doubt))| excess(value, truth, doubt)).collect()
}

fn assert_accurate(groups: &[Group], tolerance: f64) {
    let (mut covered, mut rows, mut failures) = (0, 0, Vec::new());
    for group in groups {
        let (name, goal) = (&group.name, tolerance * group.scale);
        let outcome = price(&group.model, &group.contract, &settings(tolerance), &group.points);
        let quotes = outcome.and_then(Outcome::converged).unwrap_or_else(|error| {
            failures.push(format!("{name}: {error}"));
            Vec::new()
        });
        for (quote, error) in quotes.iter().zip(errors(group, quotes.iter().map(|quote| quote.price))) {
            let is_right = error <= goal && quote.error_estimate <= goal;
            if !is_right {
                failures.push(format!("{name}: {quote:?} is off by {:.2} tolerances", error / goal));
            }
            covered += usize::from(error <= quote.error_estimate);
            rows += 1;
        }
    }
    assert!(failures.is_empty(), "at {tolerance:e}:\n{}", failures.join("\n"));
    assert!(rows > 0 && covered * 100 >= rows * 95, "estimates cover {covered} of {rows} errors at {tolerance}");
}

#[test]
fn the_book_meets_each_tolerance() {
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-5] {
        assert_accurate(&tables::read("book"), tolerance);
    }
}

#[test]
fn the_books_europeans_meet_a_tight_tolerance() {
    let mut groups = tables::read("book");
    groups.retain(|group| group.exercise == Exercise::European);
    assert_accurate(&groups, 1e-7);
}

#[test]
#[ignore = "takes seconds: run `make test-long`"]
fn the_tightest_tolerance_is_within_reach() {
    assert_accurate(&tables::read("published")[2..3], 1e-10);
}

#[test]
fn hard_regimes_published_values_and_contracts_meet_the_default_tolerance() {
    for table in ["hard", "published", "contracts"] {
        assert_accurate(&tables::read(table), 1e-5);
    }
}

#[test]
fn calm_americans_real_markets_terms_and_leverage_meet_the_default_tolerance() {
    assert_accurate(
        &["misses", "desk", "terms", "leverage"].into_iter().flat_map(tables::read).collect::<Vec<_>>(),
        1e-5,
    );
}

#[test]
fn quantos_sharp_curves_and_high_correlations_meet_each_tolerance() {
    for tolerance in [1e-3, 1e-4, 1e-5] {
        assert_accurate(&tables::read("fitted_misses"), tolerance);
    }
}

#[test]
fn rough_leverage_meets_the_default_tolerance() {
    assert_accurate(&tables::read("rough"), 1e-5);
}

#[test]
fn americans_with_dividends_meet_the_default_tolerance_and_a_tighter_one() {
    for tolerance in [1e-5, 1e-6] {
        assert_accurate(&tables::read("dividends"), tolerance);
    }
}

#[test]
fn barriers_on_many_dates_meet_the_default_tolerance() {
    assert_accurate(&tables::read("dated"), 1e-5);
}

#[test]
fn greeks_and_sensitivities_match_differences_of_the_fourier_price() {
    let groups = tables::read("greeks");
    assert_eq!(groups.len(), 12);
    for group in groups {
        let solver = solve(&group.model, &group.contract, &Settings::default(), &group.points).unwrap();
        let solver = solver.converged().unwrap();
        let greek = |quantity| solver.query(quantity, &group.points);
        let (values, allowed) = match group.extra.get("quantity").map(String::as_str) {
            Some("delta") => (greek(Quantity::Delta), 1e-3),
            Some("theta") => (greek(Quantity::Theta), 1e-3),
            Some("vega") => (greek(Quantity::Vega), 1e-3),
            Some("gamma") => (greek(Quantity::Gamma), 5e-3),
            Some("vanna") => (greek(Quantity::Vanna), 5e-3),
            Some("volga") => (greek(Quantity::Volga), 5e-3),
            _ => (solver.sensitivity(tables::parameter(&group.extra["sensitivity"]), &group.points), 1e-3),
        };
        let largest = largest(&group.values);
        for error in errors(&group, values.unwrap()) {
            assert!(error <= allowed * largest, "{}: off by {error} of {largest}", group.name);
        }
    }
}
