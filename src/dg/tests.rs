//! The tensor operator against the equation, and against its own solves.

use fastrand::Rng;

use super::{Constraints, History, InteriorPenalty, Line, LocalLeverage, TensorOperator, TensorSpace, Workspace};
use crate::linalg::simd::{Lanes, WIDTH, widest};
use crate::pde::{Coefficients, Derivatives};

pub const VARIANCE: [f64; 5] = [0.0, 0.05, 0.2, 0.3, 0.7];
pub const X: [f64; 6] = [-1.0, -0.4, -0.1, 0.0, 0.3, 1.0];
pub const HESTON: Coefficients = Coefficients {
    diffusion: 1.0,
    mixed: -0.3,
    sigma_squared: 0.25,
    drift: 0.03,
    drift_per_variance: -0.5,
    pull: 0.18,
    reversion: 2.0,
    discount: 0.05,
    quanto: 0.0,
    shares: 0.0,
};

pub fn operator(degree: usize, coefficients: Coefficients) -> (TensorSpace, TensorOperator) {
    let space = TensorSpace { x: Line::new(X.to_vec(), degree), variance: Line::new(VARIANCE.to_vec(), degree) };
    let mut operator =
        TensorOperator::new(space.clone(), InteriorPenalty { symmetry: -1.0, safety: 1.5 }, widest()).unwrap();
    operator.set_coefficients(coefficients);
    (space, operator)
}

pub struct Node {
    pub index: usize,
    pub lane: usize,
    pub v: f64,
    pub x: f64,
    pub mass: f64,
}

pub fn nodes(space: &TensorSpace) -> Vec<Node> {
    let mut nodes = Vec::new();
    for cell in 0..space.variance.cells() {
        for (lane, (v, mass)) in (space.first_lane(cell)..).zip(space.variance.nodes_of(cell)) {
            for (i, (x, weight)) in (0..space.x.cells()).flat_map(|cell| space.x.nodes_of(cell)).enumerate() {
                nodes.push(Node {
                    index: lane / WIDTH * space.x.len() + i,
                    lane: lane % WIDTH,
                    v,
                    x,
                    mass: mass * weight,
                });
            }
        }
    }
    nodes
}

pub fn field(space: &TensorSpace, mut function: impl FnMut(f64, f64) -> f64) -> Vec<Lanes> {
    let mut field = vec![Lanes::ZERO; space.len()];
    nodes(space).iter().for_each(|node| field[node.index].0[node.lane] = function(node.v, node.x));
    field
}

#[test]
fn with_leverage_and_quanto_it_is_the_equation_on_a_polynomial() {
    let coefficients = Coefficients { quanto: 0.07, shares: 1.0, ..HESTON };
    let (space, mut operator) = operator(6, coefficients);
    let leverage = |x: f64| 1.0 - 0.3 * x;
    let local: Vec<_> = space
        .x
        .nodes()
        .into_iter()
        .map(leverage)
        .map(|plain| LocalLeverage { plain, squared: plain * plain })
        .collect();
    operator.set_leverage(&local);
    // It vanishes at both ends in x, and is flat at the highest variance.
    let u =
        |v: f64, x: f64| Derivatives::product([(v - 0.7).powi(2), 2.0 * (v - 0.7), 2.0], [1.0 - x * x, -2.0 * x, -2.0]);
    let rates = operator.applied(&field(&space, |v, x| u(v, x).value));
    let roots = space.in_lanes(&space.variance.roots(coefficients.feller_ratio()));
    for Node { index, lane, v, x, .. } in nodes(&space) {
        // The cell at zero has the root's projection in place of the root.
        let quanto = coefficients.quanto * roots[index / space.x.len()].0[lane] / v.sqrt();
        let found = rates[index].0[lane];
        let expected = Coefficients { quanto, ..coefficients }.apply(v, leverage(x), &u(v, x));
        assert!(v < VARIANCE[1] || (quanto - coefficients.quanto).abs() < 1e-15);
        assert!((found - expected).abs() < 1e-9, "at {v}, {x}: {found}, not {expected}");
    }
}

#[test]
fn each_directions_solve_inverts_it() {
    let in_x = Coefficients { mixed: 0.0, sigma_squared: 0.0, pull: 0.0, reversion: 0.0, quanto: 0.07, ..HESTON };
    let in_variance = Coefficients { sigma_squared: 0.25, pull: 0.18, reversion: 2.0, ..Coefficients::default() };
    let (mut rng, s) = (Rng::with_seed(1), 0.1);
    for (degree, coefficients) in (1..=7).flat_map(|degree| [(degree, in_x), (degree, in_variance)]) {
        let (space, mut operator) = operator(degree, coefficients);
        let (given, mut zero) = (field(&space, |_, _| rng.f64()), vec![Lanes::ZERO; space.len()]);
        let mut u = given.clone();
        let work = &mut Workspace::new(&space).unwrap();
        operator.factor(s);
        if coefficients == in_x {
            operator.solve_x(&Constraints::new(&space, 1).unwrap(), &mut u, &mut zero, 0.0, work);
        } else {
            operator.solve_variance(History { now: &given, before: &given, momentum: 0.0 }, &zero, &mut u, work);
        }
        let rates = operator.applied(&u);
        for Node { index, lane, .. } in nodes(&space) {
            let residual = u[index].0[lane] - s * rates[index].0[lane] - given[index].0[lane];
            assert!(residual.abs() < 1e-9, "degree {degree}, {coefficients:?}: {residual}");
        }
    }
}

/// Gauss's rule for the weight is exact for the projection times a power, whose integral with the root is known.
#[test]
fn the_root_of_the_variance_keeps_its_weighted_moments_in_the_cell_at_zero() {
    for (degree, shape) in [(1, 0.1), (3, 0.1), (3, 0.6), (5, 0.3), (3, 1.0)] {
        let line = Line::weighted(vec![0.0, 1.0], degree, shape);
        let roots = line.roots(shape);
        for power in (0..=degree).map(|power| power as f64) {
            // With v = t^(1 / shape) the weight is even in t.
            let samples = (0..20_000).map(|k| ((f64::from(k) + 0.5) / 2e4).powf(shape.recip()));
            let root = |v: f64| line.values(0, v).iter().zip(&roots).map(|(weight, root)| weight * root).sum::<f64>();
            let found = samples.map(|v| root(v) * v.powf(power)).sum::<f64>() / 2e4;
            let expected = shape / (shape + power + 0.5);
            assert!((found - expected).abs() < 1e-6, "degree {degree}, shape {shape}: {found}, not {expected}");
        }
    }
}
