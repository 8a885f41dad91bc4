//! European quantos under Heston, by Lewis's integral over the moments E[S^z] on the line Re z = 1/2.
//!
//! A moment is Heston's own, exp(A + B v), times a factor f(w, τ) of w = √v and the time left, which starts at 1:
//!
//! ```text
//! f_τ = sigma² (f_ww - f_w / w) / 8 + (kappa theta / w - (kappa - rho sigma z - sigma² B) w) f_w / 2 - z Q w f
//! ```
//!
//! What oscillates and decays is all in Heston's part, so the factor is smooth in w, τ and z. It is found by Galerkin's
//! method with polynomials in w, weighted by the power of w that makes the diffusion symmetric, and by extrapolated
//! implicit Euler steps. It is interpolated in z.
//!
//! It leaves out dividends, leverage, and curves of anything but the rates.

use std::f64::consts::PI;

use hestondg::{Exercise, Parameter, Payoff};
use num_complex::Complex64 as Complex;

use super::Reference;
use super::numerics::{Chebyshev, gauss_jacobi, gauss_legendre};
use super::schedule::{Period, Schedule};
use crate::trade::Trade;

/// Raise it with any change to the values, so that the sweep forgets those that it has kept.
pub const VERSION: u32 = 1;
/// The order of the extrapolation in each step.
const ORDER: usize = 5;
/// The integral ends where what is left of it is about this share of the strike.
const NEGLIGIBLE: f64 = 1e-11;

pub fn prices(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    let only_rates = trade.curves.iter().all(|curve| matches!(curve.0, Parameter::Rd | Parameter::Rf));
    let plain = trade.exercise == Exercise::European && trade.barriers.is_none() && trade.dividends.is_empty();
    assert!(only_rates && plain && trade.leverage.is_none(), "not a plain European: {trade:?}");
    let [coarse, fine] = [(36, 4, 8, 15.0), (48, 5, 10, 18.0)].map(|(size, steps, degree_in_z, tail)| {
        integrate(&Moments::new(trade, size, steps, tail), spots, &Chebyshev::new(degree_in_z))
    });
    // The extrapolation of stiff steps magnifies rounding, by much the same at both resolutions.
    let rounded = |price: Reference| Reference { uncertainty: price.uncertainty + 2e-9 * trade.scale(), ..price };
    Reference::rows(&fine, &coarse).into_iter().map(rounded).collect()
}

fn integrate(moments: &Moments, spots: &[f64], panel: &Chebyshev) -> Vec<f64> {
    let (trade, rule) = (moments.trade, gauss_legendre(12));
    let periods = Schedule::of_any_market(trade).periods;
    let discount = (-periods.iter().map(|period| period.rd * period.length).sum::<f64>()).exp();
    let carry: f64 = periods.iter().map(Period::carry).sum();
    let logs: Vec<f64> = spots.iter().map(|spot| (spot / trade.strike).ln() + carry).collect();
    let is_digital = matches!(trade.payoff, Payoff::DigitalCall | Payoff::DigitalPut);
    // The chance of ending above the strike, or the mean of the lesser of the spot and the strike.
    let weight = |z: Complex| if is_digital { z.inv() } else { (z * (1.0 - z)).inv() } / PI;
    let heston = |u: f64| moments.heston(Complex::new(0.5, u), trade.maturity).0;
    let (mut sums, mut from, mut to) = (vec![0.0; spots.len()], 0.0, 1.0);
    while (heston(from).exp() * weight(Complex::new(0.5, from))).norm() * to > NEGLIGIBLE {
        let factors: Vec<Complex> =
            panel.nodes.iter().map(|node| moments.factor(Complex::new(0.5, from + (to - from) * node))).collect();
        let turn = |log: &f64| (heston(to) - heston(from)).norm() + log.abs() * (to - from);
        let pieces = 2 + (logs.iter().map(turn).fold(0.0, f64::max) / 4.0) as usize;
        for (piece, (node, mass)) in (0..pieces).flat_map(|piece| rule.iter().map(move |pair| (piece, pair))) {
            let share = (piece as f64 + node) / pieces as f64;
            let z = Complex::new(0.5, from + (to - from) * share);
            let factor: Complex = panel.shares(share).iter().zip(&factors).map(|(share, factor)| share * factor).sum();
            let (term, exponent) = (factor * weight(z) * mass * (to - from) / pieces as f64, heston(z.im));
            sums.iter_mut().zip(&logs).for_each(|(sum, log)| *sum += (term * (exponent + z * log).exp()).re);
        }
        (from, to) = (to, 2.0 * to);
    }
    let growth = moments.factor(Complex::ONE).re;
    let price = |(sum, log): (&f64, &f64)| match trade.payoff {
        Payoff::Call => trade.strike * (growth * log.exp() - sum),
        Payoff::Put => trade.strike * (1.0 - sum),
        Payoff::DigitalCall => *sum,
        Payoff::DigitalPut => 1.0 - sum,
        other => panic!("no formula for {other:?}"),
    };
    sums.iter().zip(&logs).map(|pair| discount * price(pair)).collect()
}

struct Moments<'a> {
    trade: &'a Trade,
    steps: usize,
    roots: Vec<f64>,
    /// The matrices of d/dw and of the terms that hold neither z nor τ.
    slope: Vec<Vec<f64>>,
    diffusion: Vec<Vec<f64>>,
    /// Each node's share in the value at today's variance.
    today: Vec<f64>,
}

impl<'a> Moments<'a> {
    /// The nodes reach `tail` e-folds into the tail of the variance's density.
    fn new(trade: &'a Trade, size: usize, steps: usize, tail: f64) -> Self {
        /// How strongly the nodes crowd towards 0, where the factor has a layer at high frequencies.
        const CROWDING: f64 = 2.0;
        let [_, _, kappa, theta, sigma, _] = trade.market;
        let spread = -sigma * sigma * (-kappa * trade.maturity).exp_m1() / (2.0 * kappa);
        let unit = (trade.variance.max(theta).sqrt() + (tail * spread).sqrt()) / CROWDING.sinh();
        let power = 4.0 * kappa * theta / (sigma * sigma) - 1.0;
        let (nodes, weights): (Vec<f64>, Vec<f64>) = gauss_jacobi(size, power).into_iter().unzip();
        let roots: Vec<f64> = nodes.iter().map(|node| unit * (CROWDING * node).sinh()).collect();
        let stretch = |i: usize| unit * CROWDING * (CROWDING * nodes[i]).cosh();
        let mass = |i: usize| weights[i] * (roots[i] / nodes[i]).powf(power) * stretch(i);
        let others = |j: usize| (0..size).filter(move |&k| k != j);
        let product = |j: usize, x: f64| others(j).map(|k| x - nodes[k]).product::<f64>();
        let matrix = |entry: &dyn Fn(usize, usize) -> f64| -> Vec<Vec<f64>> {
            (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect()
        };
        let slope = matrix(&|i, j| {
            let own = others(i).map(|k| (nodes[i] - nodes[k]).recip()).sum();
            (if i == j { own } else { product(i, nodes[i]) / product(j, nodes[j]) / (nodes[i] - nodes[j]) })
                / stretch(i)
        });
        let stiffness = |i: usize, j: usize| (0..size).map(|k| mass(k) * slope[k][i] * slope[k][j]).sum::<f64>();
        let diffusion = matrix(&|i, j| -sigma * sigma / 8.0 * stiffness(i, j) / mass(i));
        let place = (trade.variance.sqrt() / unit).asinh() / CROWDING;
        let today = (0..size).map(|j| product(j, place) / product(j, nodes[j])).collect();
        Self { trade, steps, roots, slope, diffusion, today }
    }

    /// A + B v at today's variance, and the rate kappa - rho sigma z - sigma² B at which the variance then reverts.
    fn heston(&self, z: Complex, time: f64) -> (Complex, Complex) {
        let [_, _, kappa, theta, sigma, rho] = self.trade.market;
        let (pull, square) = (kappa - rho * sigma * z, sigma * sigma);
        let root = (pull * pull + square * z * (1.0 - z)).sqrt();
        if z == Complex::ONE {
            return (Complex::ZERO, pull);
        }
        let (ratio, fade) = ((pull - root) / (pull + root), (-root * time).exp());
        let b = (pull - root) / square * (1.0 - fade) / (1.0 - ratio * fade);
        let a = kappa * theta / square * ((pull - root) * time - 2.0 * ((1.0 - ratio * fade) / (1.0 - ratio)).ln());
        (a + b * self.trade.variance, pull - square * b)
    }

    fn factor(&self, z: Complex) -> Complex {
        let maturity = self.trade.maturity;
        // Steps are short until B has settled, and grow in proportion from there.
        let span = (4.0 * maturity * self.heston(z, 0.0).1.norm()).max(20.0).ln_1p();
        let steps = (self.steps as f64 * span / 3.0).ceil() as usize;
        let time = |k: usize| maturity * (span * k as f64 / steps as f64).exp_m1() / span.exp_m1();
        let mut values = vec![Complex::ONE; self.roots.len()];
        for (start, length) in (0..steps).map(|k| (time(k), time(k + 1) - time(k))) {
            let mut sum = vec![Complex::ZERO; values.len()];
            for parts in 1..=ORDER {
                let step = length / parts as f64;
                let end = (1..=parts).fold(values.clone(), |now, k| self.euler(z, start + k as f64 * step, step, now));
                let others = (1..=ORDER).filter(|&other| other != parts);
                let weight: f64 = others.map(|other| parts as f64 / (parts as f64 - other as f64)).product();
                sum.iter_mut().zip(end).for_each(|(sum, value)| *sum += weight * value);
            }
            values = sum;
        }
        self.today.iter().zip(values).map(|(share, value)| share * value).sum()
    }

    /// An implicit step that ends at `time`.
    fn euler(&self, z: Complex, time: f64, step: f64, values: Vec<Complex>) -> Vec<Complex> {
        let pull = self.heston(z, time).1;
        let equation = |(i, value): (usize, Complex)| -> Vec<Complex> {
            let (drift, terms) = (pull * self.roots[i] / 2.0, self.slope[i].iter().zip(&self.diffusion[i]));
            let mut row: Vec<_> = terms.map(|(slope, rest)| step * (drift * slope - rest)).chain([value]).collect();
            row[i] += 1.0 + step * z * self.trade.quanto.0 * self.trade.quanto.1 * self.roots[i];
            row
        };
        solve(values.into_iter().enumerate().map(equation).collect())
    }
}

/// Solves a dense system, whose rows end in their right-hand sides, by elimination with partial pivoting.
fn solve(mut rows: Vec<Vec<Complex>>) -> Vec<Complex> {
    let size = rows.len();
    for column in 0..size {
        let size_of = |row: &usize| rows[*row][column].norm_sqr();
        let best = (column..size).max_by(|a, b| size_of(a).total_cmp(&size_of(b))).unwrap();
        rows.swap(column, best);
        let (done, rest) = rows.split_at_mut(column + 1);
        let (pivots, inverse) = (&done[column][column + 1..], done[column][column].inv());
        for row in rest {
            let factor = row[column] * inverse;
            row[column + 1..].iter_mut().zip(pivots).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
    }
    let mut solution = vec![Complex::ZERO; size];
    for (i, row) in rows.iter().enumerate().rev() {
        solution[i] = (row[size] - (i + 1..size).map(|j| row[j] * solution[j]).sum::<Complex>()) / row[i];
    }
    solution
}
