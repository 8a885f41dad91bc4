//! The oracles that have a vol of variance, against values that owe nothing to them.
//!
//! Each must be within its own uncertainty of the truth, and that uncertainty must be small enough to judge with.

use fastrand::Rng;
use hestondg::{Knock, Parameter, Payoff};

use crate::draws::{self, Draw, with_spots};
use crate::families::fourier;
use crate::oracles::{Reference, differences, plane, quadrature, quanto, series};
use crate::tables::{self, Group};
use crate::trade::{Misses, NONE, STRIKE, Trade, excess};
use crate::{dates, mixed_draws};

fn check(misses: &mut Misses, trade: &Trade, found: &[Reference], truths: &[Reference], most_uncertain: f64) {
    assert_eq!(found.len(), truths.len());
    for (found, truth) in found.iter().zip(truths) {
        let is_honest = excess(found.value, truth.value, truth.uncertainty) <= found.uncertainty;
        misses.require(is_honest && found.uncertainty <= most_uncertain, trade, || format!("{found:?}, not {truth:?}"));
    }
}

fn truths(group: &Group) -> Vec<Reference> {
    group
        .values
        .iter()
        .zip(&group.uncertainties)
        .map(|(&value, &uncertainty)| Reference { value, uncertainty })
        .collect()
}

/// `goal` is a share of the strike. Where the table is less sure than that, the plane need not be surer.
fn check_table(name: &str, goal: f64) {
    let mut misses = Misses::default();
    for group in tables::read(name) {
        let goal = group.uncertainties[0].max(goal * group.scale);
        check(&mut misses, &group.trade, &plane::prices(&group.trade, &group.spots(), goal), &truths(&group), goal);
    }
}

fn check_draws(count: u64, draw: fn(&mut Rng) -> Draw, oracle: fn(&Trade, &[f64]) -> Vec<Reference>) {
    let mut misses = Misses::default();
    for (trade, spots) in (0..count).map(|seed| draw(&mut Rng::with_seed(seed))) {
        let found = plane::prices(&trade, &spots, 1e-5 * trade.scale());
        check(&mut misses, &trade, &found, &oracle(&trade, &spots), 1e-3 * trade.scale());
    }
}

fn european_under_curves(rng: &mut Rng) -> Draw {
    let trade = mixed_draws::european(rng);
    let trade = mixed_draws::with_curves(rng, trade.paying(&[(trade.maturity / 3.0, 0.0, 0.02)]));
    with_spots(rng, trade)
}

#[test]
fn the_plane_gives_the_fourier_price_and_its_slopes() {
    let (mut misses, spots) = (Misses::default(), [90.0, 104.0]);
    let put = Trade { market: [0.04, 0.01, 2.0, 0.05, 0.9, -0.8], ..Trade::heston(Payoff::Put) };
    let put = put.curve(Parameter::Theta, &[(0.5, 0.057), (1.0, 0.06)]).paying(&[(0.3, 0.0, 0.02)]);
    for trade in [Trade { payoff: Payoff::DigitalCall, ..put.clone() }, put.clone()] {
        let goal = 1e-5 * trade.scale();
        check(&mut misses, &trade, &plane::prices(&trade, &spots, goal), &fourier(&trade, &spots), goal);
    }
    for parameter in [Parameter::Rd, Parameter::Sigma] {
        let [up, down] = [1e-5, -1e-5].map(|bump| put.bumped(parameter, bump).fourier(&spots));
        let slopes = [0, 1].map(|i| Reference { value: (up[i] - down[i]) / 2e-5, uncertainty: 1e-5 });
        check(&mut misses, &put, &plane::slopes(&put, &spots, parameter, 3e-3), &slopes, 3e-3);
    }
}

#[test]
fn the_plane_gives_american_knock_ins_and_knock_outs_without_a_vol_of_variance() {
    let (mut misses, spots) = (Misses::default(), [90.0, 105.0]);
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.01, 0.25).american().paying(&[(0.4, 1.5, 0.01)]);
    let window = Trade { barrier_window: Some((0.2, 0.7)), ..put.knock(Knock::Out, 80.0, 125.0, 2.0) };
    for trade in [put.knock(Knock::In, 85.0, NONE, 1.0), window] {
        check(&mut misses, &trade, &plane::prices(&trade, &spots, 2e-4), &differences::prices(&trade, &spots), 2e-4);
    }
}

#[test]
fn the_plane_gives_the_prices_under_rough_leverage() {
    check_table("rough", 3e-7);
}

#[test]
fn the_quanto_oracle_gives_the_tables_prices() {
    let (mut misses, mut groups) = (Misses::default(), tables::read("fitted_misses"));
    groups.retain(|group| group.extra.contains_key("quanto"));
    assert_eq!(groups.len(), 4);
    for group in groups {
        check(&mut misses, &group.trade, &quanto::prices(&group.trade, &group.spots()), &truths(&group), 2e-8 * STRIKE);
    }
}

#[test]
#[ignore = "takes seconds: run `make test-long`"]
fn the_quanto_oracle_gives_the_fourier_price_and_agrees_with_the_plane() {
    let mut misses = Misses::default();
    for mut rng in (0..6).map(Rng::with_seed) {
        let plain = mixed_draws::european(&mut rng);
        let (plain, spots) = with_spots(&mut rng, plain);
        let (trade, scale) = (mixed_draws::with_quanto(&mut rng, plain.clone()), plain.scale());
        check(&mut misses, &plain, &quanto::prices(&plain, &spots), &fourier(&plain, &spots), 1e-8 * scale);
        let found = plane::prices(&trade, &spots, 1e-5 * scale);
        check(&mut misses, &trade, &found, &quanto::prices(&trade, &spots), 1e-3 * scale);
    }
}

#[test]
#[ignore = "takes a minute: run `make test-long`"]
fn the_plane_gives_the_tables_prices() {
    check_table("dividends", 2e-6);
    check_table("fitted_misses", 3e-6);
    check_table("dated", 5e-5);
    let (trade, value) = dates::put_with_400_dividends();
    let truth = Reference { value, uncertainty: 1e-5 };
    check(&mut Misses::default(), &trade, &plane::prices(&trade, &[STRIKE], 1e-3), &[truth], 1e-3);
}

#[test]
#[ignore = "takes minutes: run `make sweep`"]
fn the_plane_owns_up_to_its_errors_at_a_thousand_points() {
    check_draws(120, european_under_curves, fourier);
    check_draws(60, draws::heston_barrier, series::prices);
    check_draws(40, draws::barrier_on_dates, quadrature::prices);
    check_draws(40, draws::american_with_events, differences::prices);
    check_draws(30, draws::knock_in_with_exercise, differences::prices);
    check_draws(30, draws::late_start, differences::prices);
}
