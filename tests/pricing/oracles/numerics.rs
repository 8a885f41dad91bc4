//! The small tools that the oracles share.

use std::f64::consts::{PI, TAU};
use std::sync::LazyLock;

pub fn normal_density(x: f64) -> f64 {
    (-0.5 * x * x).exp() / TAU.sqrt()
}

/// The normal distribution function, by a Taylor series about the nearest entry of a table of its lower tail.
pub fn normal(x: f64) -> f64 {
    const PER_UNIT: f64 = 128.0;
    static TABLE: LazyLock<Vec<(f64, f64)>> =
        LazyLock::new(|| (0..1536).map(|i| f64::from(i) / PER_UNIT).map(|z| (tail(z), normal_density(z))).collect());
    let index = (x.abs() * PER_UNIT + 0.5) as usize;
    let beyond = TABLE.get(index).map_or(0.0, |(tail, density)| {
        let z = index as f64 / PER_UNIT;
        let (d, square) = (z - x.abs(), z * z);
        let higher = z * (square - 3.0) / 24.0 + d * (square * (square - 6.0) + 3.0) / 120.0;
        tail + density * d * (1.0 + d * (z / 2.0 + d * ((square - 1.0) / 6.0 + d * higher)))
    });
    if x < 0.0 { beyond } else { 1.0 - beyond }
}

/// The chance of exceeding z >= 0: Abramowitz and Stegun 26.2.11 near the centre, and 26.2.14 beyond.
fn tail(z: f64) -> f64 {
    if z < 2.0 {
        0.5 - normal_density(z) * z * (1..40).rev().fold(1.0, |sum, n| 1.0 + sum * z * z / f64::from(2 * n + 1))
    } else {
        normal_density(z) / (1..150).rev().fold(z, |fraction, n| z + f64::from(n) / fraction)
    }
}

/// The (node, weight) pairs of the Gauss-Legendre rule on [0, 1], in ascending order.
pub fn gauss_legendre(count: usize) -> Vec<(f64, f64)> {
    let n = count as f64;
    let pair = |i: usize| {
        let (mut x, mut slope) = (-(PI * (i as f64 + 0.75) / (n + 0.5)).cos(), 0.0);
        for _ in 0..5 {
            let (below, legendre) = (1..count).map(|k| k as f64).fold((1.0, x), |(below, current), k| {
                (current, ((2.0 * k + 1.0) * x * current - k * below) / (k + 1.0))
            });
            slope = n * (x * legendre - below) / (x * x - 1.0);
            x -= legendre / slope;
        }
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
    };
    (0..count).map(pair).collect()
}

/// The (node, weight) pairs of Gauss's rule on [0, 1] for the weight x^power, whose integral is taken as 1.
pub fn gauss_jacobi(count: usize, power: f64) -> Vec<(f64, f64)> {
    let centre = |n: f64| match n {
        0.0 => (power + 1.0) / (power + 2.0),
        _ => 0.5 + 0.5 * power * power / ((2.0 * n + power) * (2.0 * n + power + 2.0)),
    };
    let link = |n: f64| match n {
        0.0 => 0.0,
        _ => n * (n + power) / (2.0 * n + power) / ((2.0 * n + power).powi(2) - 1.0).sqrt(),
    };
    // The last orthonormal polynomial, and the sum of the squares of those before it.
    let recur = |x: f64| {
        let (_, last, squares) = (0..count).map(|n| n as f64).fold((0.0, 1.0, 0.0), |(below, now, squares), n| {
            (now, ((x - centre(n)) * now - link(n) * below) / link(n + 1.0), squares + now * now)
        });
        (last, squares)
    };
    let nodes = changes(&Chebyshev::new(8 * count).nodes, |x| recur(x).0 > 0.0);
    assert_eq!(nodes.len(), count);
    nodes.into_iter().map(|node| (node, 1.0 / recur(node).1)).collect()
}

/// Polynomial interpolation on [0, 1] at the extrema of a Chebyshev polynomial, in barycentric form.
pub struct Chebyshev {
    pub nodes: Vec<f64>,
    weights: Vec<f64>,
}

impl Chebyshev {
    pub fn new(degree: usize) -> Self {
        let weight = |i: usize| [1.0, -1.0][i % 2] * if i == 0 || i == degree { 0.5 } else { 1.0 };
        Self {
            nodes: (0..=degree).map(|i| (1.0 - (PI * i as f64 / degree as f64).cos()) / 2.0).collect(),
            weights: (0..=degree).map(weight).collect(),
        }
    }

    fn terms(&self, x: f64) -> impl Iterator<Item = f64> {
        // On a node, the offset lets that node's term swamp the rest instead of dividing by zero.
        self.nodes.iter().zip(&self.weights).map(move |(node, weight)| weight / (x - node + 1e-100))
    }

    /// Each node's share in the value at x.
    pub fn shares(&self, x: f64) -> Vec<f64> {
        let total: f64 = self.terms(x).sum();
        self.terms(x).map(|term| term / total).collect()
    }

    pub fn interpolate(&self, values: &[f64], x: f64) -> f64 {
        let add = |(sum, total), (term, value): (f64, &f64)| (sum + term * value, total + term);
        let (sum, total) = self.terms(x).zip(values).fold((0.0, 0.0), add);
        sum / total
    }

    /// The size of the last two Chebyshev coefficients, which is about the error of interpolation.
    pub fn remainder(&self, values: &[f64]) -> f64 {
        let terms = || self.weights.iter().zip(values).map(|(weight, value)| weight * value);
        let next_to_last: f64 = terms().zip(&self.nodes).map(|(term, node)| term * (4.0 * node - 2.0)).sum();
        (terms().sum::<f64>().abs() + next_to_last.abs()) / (self.nodes.len() - 1) as f64
    }
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The least and the greatest.
pub fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}

/// Where `label` changes, in ascending order, by bisection between neighbours of `points` whose labels differ.
pub fn changes<L: PartialEq + Copy>(points: &[f64], label: impl Fn(f64) -> L) -> Vec<f64> {
    let labelled: Vec<_> = points.iter().map(|&point| (point, label(point))).collect();
    let mut found = Vec::new();
    for pair in labelled.windows(2) {
        let mut left = pair[0];
        while left.1 != pair[1].1 {
            let mut right = pair[1];
            while right.0 - left.0 > 1e-13 * (1.0 + left.0.abs()) {
                let middle = (left.0 + right.0) / 2.0;
                let middle = (middle, label(middle));
                if middle.1 == left.1 { left = middle } else { right = middle }
            }
            found.push(right.0);
            left = right;
        }
    }
    found
}

/// Solves a dense system, whose rows end in their right-hand sides, by elimination with partial pivoting.
pub fn solve_dense(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    let size = rows.len();
    for column in 0..size {
        let best = (column..size).max_by(|&a, &b| rows[a][column].abs().total_cmp(&rows[b][column].abs())).unwrap();
        rows.swap(column, best);
        let (done, rest) = rows.split_at_mut(column + 1);
        for row in rest {
            let factor = row[column] / done[column][column];
            row.iter_mut().zip(&done[column]).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
    }
    let mut solution = vec![0.0; size];
    for (i, row) in rows.iter().enumerate().rev() {
        solution[i] = (row[size] - dot(row, &solution)) / row[i];
    }
    solution
}

#[test]
fn the_normal_distribution_has_its_tabulated_values() {
    for (x, exact) in
        [(1.0, 0.841_344_746_068_542_9), (-1.96, 0.024_997_895_148_220_43), (-5.0, 2.866_515_718_791_939e-7)]
    {
        assert!((normal(x) / exact - 1.0).abs() < 1e-13, "{} at {x}", normal(x));
    }
}
