//! The weights of differences and of interpolation on uneven nodes.

use std::ops::Range;

use crate::oracles::numerics::solve_dense;

/// Weights for the nodes from two below to four above. Only the two lowest variances use the last two.
pub type Stencil = [f64; 7];

/// The weights of the first and second derivatives at node `i`, from the polynomial through the nodes `among`.
fn derivatives(nodes: &[f64], i: usize, among: Range<usize>) -> [Stencil; 2] {
    let mut weights = [[0.0; 7]; 2];
    for j in among.clone() {
        // Taylor's coefficients of this node's Lagrange polynomial, one factor at a time.
        let mut taylor = [1.0, 0.0, 0.0];
        for other in among.clone().filter(|&other| other != j) {
            let (offset, gap) = (nodes[i] - nodes[other], nodes[j] - nodes[other]);
            taylor = [taylor[0] * offset, taylor[1] * offset + taylor[0], taylor[2] * offset + taylor[1]];
            taylor = taylor.map(|coefficient| coefficient / gap);
        }
        (weights[0][j + 2 - i], weights[1][j + 2 - i]) = (taylor[1], 2.0 * taylor[2]);
    }
    weights
}

/// The weights of S d/dS and of S² d²/dS² at a node. Beyond the last node the value is taken to be linear.
pub fn in_spot(spots: &[f64], i: usize) -> [Stencil; 2] {
    let reach = if i + 1 == spots.len() { 1 } else { 2 };
    let [first, second] = derivatives(spots, i, i.saturating_sub(reach)..(i + 3).min(spots.len()));
    [first.map(|weight| weight * spots[i]), second.map(|weight| weight * spots[i] * spots[i])]
}

/// The weights of d/dv and of v d²/dv² at a node, from the square roots w of the variances.
///
/// A quanto's value holds v^1.5, so it is smooth in w and not in v. It has no term in w itself.
pub fn in_variance(roots: &[f64], j: usize) -> [Stencil; 2] {
    if j > 2 {
        let (w, reach) = (roots[j], if j + 2 >= roots.len() { 1 } else { 2 });
        let [first, second] = derivatives(roots, j, j - reach..(j + reach + 1).min(roots.len()));
        return [first.map(|weight| weight / (2.0 * w)), std::array::from_fn(|k| (second[k] - first[k] / w) / 4.0)];
    }
    let (unit, w) = (roots[1], roots[j] / roots[1]);
    let exact_for_powers = |of_power: &dyn Fn(f64) -> f64| {
        let equation = |power: i32| {
            let derivative = if power == 0 { 0.0 } else { of_power(f64::from(power) / 2.0) * w.powi(power - 2) };
            roots[..5].iter().map(|root| (root / unit).powi(power)).chain([derivative / (unit * unit)]).collect()
        };
        let mut stencil = [0.0; 7];
        stencil[2 - j..7 - j].copy_from_slice(&solve_dense([0, 2, 3, 4, 5].map(equation).to_vec()));
        stencil
    };
    [exact_for_powers(&|p| p), exact_for_powers(&|p| p * (p - 1.0))]
}

/// The polynomial through the six nodes nearest to a place, as the first of them and the weight of each.
#[derive(Clone, Copy)]
pub struct Interpolation {
    first: usize,
    weights: [f64; 6],
}

impl Interpolation {
    pub fn new(nodes: &[f64], among: &Range<usize>, place: f64) -> Self {
        let first = nodes.partition_point(|&node| node < place).clamp(among.start + 3, among.end - 3) - 3;
        let nodes = &nodes[first..first + 6];
        let weight = |j: usize| {
            let from = |place: f64| (0..6).filter(|&k| k != j).map(|k| place - nodes[k]).product::<f64>();
            from(place) / from(nodes[j])
        };
        Self { first, weights: std::array::from_fn(weight) }
    }

    pub fn of(&self, value: impl Fn(usize) -> f64) -> f64 {
        (self.first..).zip(self.weights).map(|(node, weight)| weight * value(node)).sum()
    }
}
