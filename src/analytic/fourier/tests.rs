//! Each part against an independent route to the same number, over seeded wild markets.

use fastrand::Rng;
use num_complex::Complex64;

use super::{AIM, Integrand, Moments, filon};
use crate::pde::Market;
use crate::{Contract, Estimate, Exercise, Model, Parameter, Payoff};

fn market(model: &Model, maturity: f64) -> Market {
    Market::new(model, &Contract::new(Payoff::Put, Exercise::European, 1.0, maturity).unwrap())
}

fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

/// A value from `low` to `high`, or now and then 0.
fn size(rng: &mut Rng, low: f64, high: f64) -> f64 {
    if rng.u8(..8) == 0 { 0.0 } else { log_uniform(rng, low, high) }
}

fn wild_value(rng: &mut Rng, parameter: Parameter) -> f64 {
    match parameter {
        Parameter::Kappa if rng.u8(..8) == 0 => log_uniform(rng, 1e-12, 1e-2),
        Parameter::Kappa => size(rng, 1e-2, 20.0),
        Parameter::Theta => size(rng, 1e-4, 3.0),
        Parameter::Sigma if rng.bool() => 3.0 * rng.f64(),
        Parameter::Sigma => size(rng, 1e-8, 3.0),
        _ => {
            let gap = if rng.bool() { rng.f64() } else { size(rng, 1e-9, 1.0) * f64::from(rng.bool()) };
            if rng.bool() { 1.0 - gap } else { gap - 1.0 }
        }
    }
}

/// A model in which each of Heston's parameters takes up to `pieces` values before `maturity`.
fn wild_model(rng: &mut Rng, maturity: f64, pieces: usize) -> Model {
    let mut model = Model::new(0.0, 0.0, 0.0, 0.0, 0.0, 0.0).unwrap();
    for parameter in [Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho] {
        let mut until: Vec<f64> = (0..rng.usize(1..=pieces)).map(|_| maturity * rng.f64()).collect();
        until.sort_by(f64::total_cmp);
        let values: Vec<f64> = until.iter().map(|_| wild_value(rng, parameter)).collect();
        model.set_curve(parameter, &until, &values).unwrap();
    }
    model
}

/// The Riccati equations by Runge and Kutta, which knows of no roots, logarithms or branches.
fn log_moment_by_steps(model: &Model, maturity: f64, s: Complex64, variance: f64) -> Complex64 {
    let (mut a, mut b) = (Complex64::ZERO, Complex64::ZERO);
    for piece in market(model, maturity).pieces.iter().rev() {
        let (mut left, h) = (piece.length(), piece.heston);
        let beta = h.kappa - h.rho * h.sigma * s;
        let slope = |b: Complex64| 0.5 * h.sigma * h.sigma * b * b - beta * b + 0.5 * s * (s - 1.0);
        while left > 0.0 {
            let rate = 1.0 + beta.norm() + h.sigma * (s.norm() + h.sigma * b.norm());
            let dt = left.min(0.01 / rate);
            let b2 = b + dt / 2.0 * slope(b);
            let b3 = b + dt / 2.0 * slope(b2);
            let b4 = b + dt * slope(b3);
            a += h.kappa * h.theta * dt / 6.0 * (b + 2.0 * (b2 + b3) + b4);
            b += dt / 6.0 * (slope(b) + 2.0 * (slope(b2) + slope(b3)) + slope(b4));
            left -= dt;
        }
    }
    a + b * variance
}

#[test]
fn the_moments_solve_their_equations_on_the_right_branch() {
    let mut rng = Rng::with_seed(1);
    for case in 0..2000 {
        let maturity = log_uniform(&mut rng, 1e-2, 10.0);
        let model = wild_model(&mut rng, maturity, 4);
        let s = Complex64::new(0.5 * rng.f64(), log_uniform(&mut rng, 0.1, 100.0));
        let found = Moments::new(&market(&model, maturity)).unwrap().log(s, 0.3);
        let expected = log_moment_by_steps(&model, maturity, s, 0.3);
        assert!((found - expected).norm() < 1e-7 * expected.norm(), "case {case}: {found}, not {expected}");
    }
}

fn integrate(factor: impl Fn(f64) -> Complex64, frequency: f64) -> Estimate {
    let sample = |u, factors: &mut [Complex64]| {
        factors[0] = factor(u);
        Complex64::ZERO
    };
    filon::integrate(sample, 0.5, &[AIM], &[frequency])[0]
}

#[test]
fn the_quadrature_integrates_a_slowly_decaying_oscillation() {
    for frequency in [-300.0, -1.0, -1e-9, 1e-9, 1e-3, 0.7, 40.0_f64] {
        let Estimate { value: integral, error_estimate: error } =
            integrate(|u| Complex64::new(0.5, u).inv(), frequency);
        let by_residues = if frequency > 0.0 { std::f64::consts::PI * (-0.5 * frequency).exp() } else { 0.0 };
        assert!((integral - by_residues).abs() <= error && error < 1e-12, "{frequency}: {integral} +- {error}");
    }
}

#[test]
fn the_quadrature_gives_up_on_an_integral_that_diverges() {
    assert_eq!(integrate(|u| (1.0 + u).recip().into(), 0.0).error_estimate, f64::INFINITY);
}

#[test]
fn two_contours_agree_in_wild_markets() {
    let mut rng = Rng::with_seed(2);
    for case in 0..5000 {
        let maturity = log_uniform(&mut rng, 1e-4, 30.0);
        let model = wild_model(&mut rng, maturity, if case % 3 == 0 { 3 } else { 1 });
        let moments = Moments::new(&market(&model, maturity)).unwrap();
        let variance = size(&mut rng, 1e-5, 3.0);
        let moneyness = size(&mut rng, 1e-5, 15.0) * if rng.bool() { 1.0 } else { -1.0 };
        let integrand = Integrand { moments: &moments, variance, moneyness, digital: rng.bool() };
        let [usual, other] = [1.0, 0.37].map(|share| integrand.expectation(share * integrand.abscissa()));
        let gap = usual.zip(other).map(|(usual, other)| (usual - other).abs());
        assert!(gap.is_some_and(|gap| gap < 1e-12), "case {case}: {usual:?} and {other:?}");
    }
}
