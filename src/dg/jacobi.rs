//! Polynomials orthogonal on [-1, 1] under the weight ((1 + z) / 2)^(shape - 1), for a shape from 0 to 1.

use super::basis::{MAX_NODES, PerNode};
use crate::linalg::gauss::Rule;

/// The first `count` + 1 monic polynomials at `z`, each as its value, its slope and its inverse squared norm.
fn polynomials(shape: f64, count: usize, z: f64) -> [[f64; 3]; MAX_NODES + 1] {
    let b = shape - 1.0;
    let mut all = [[0.0; 3]; MAX_NODES + 1];
    all[0] = [1.0, 0.0, shape / 2.0];
    all[1] = [z - b / (b + 2.0), 1.0, (b + 2.0).powi(2) * (b + 3.0) / 8.0];
    for k in 1..count {
        let (n, sum) = (k as f64 + 1.0, 2.0 * k as f64 + b);
        let ([value, slope, inverse_norm], before) = (all[k], all[k - 1]);
        let (offset, recoil) = (z - b * b / (sum * (sum + 2.0)), before[2] / inverse_norm);
        let growth = (2.0 * n * (n + b) / (sum + 2.0)).powi(2) / ((sum + 3.0) * (sum + 1.0));
        all[k + 1] =
            [offset * value - recoil * before[0], value + offset * slope - recoil * before[1], inverse_norm / growth];
    }
    all
}

/// The weight's Gauss points. At shape 0 the first is -1.
pub fn nodes(shape: f64, count: usize) -> PerNode {
    let mut nodes = [0.0; MAX_NODES];
    for (i, (node, legendre)) in nodes.iter_mut().zip(Rule::of(count).nodes()).enumerate() {
        let radau = -(2.0 * std::f64::consts::PI * i as f64 / (2 * count - 1) as f64).cos();
        *node = radau + shape * (legendre - radau);
        for _ in 0..5 {
            let [value, slope, _] = polynomials(shape, count, *node)[count];
            *node -= value / slope;
        }
    }
    nodes
}

/// At `z`, the polynomials of degree below `count` whose weighted products with any other give its value, and its
/// slope, at 1.
pub fn lifts(shape: f64, count: usize, z: f64) -> [f64; 2] {
    let (here, at_end) = (polynomials(shape, count, z), polynomials(shape, count, 1.0));
    [0, 1].map(|order| (0..count).map(|k| here[k][0] * at_end[k][order] * at_end[k][2]).sum())
}

/// At `z`, the polynomial of degree below `count` that is nearest to the root of (1 + z) / 2, by Cauchy's determinant.
pub fn projected_root(shape: f64, count: usize, z: f64) -> f64 {
    let powers = || (0..count).map(|k| k as f64);
    let coefficient = |j: f64| -> f64 {
        let lagrange = |k: f64| if k == j { 1.0 } else { (0.5 - k) / (j - k) };
        powers().map(|k| lagrange(k) * (shape + j + k) / (shape + 0.5 + k)).product()
    };
    powers().rev().fold(0.0, |sum, j| sum * 0.5 * (1.0 + z) + coefficient(j))
}
