//! Lagrange polynomials at the Gauss points of [-1, 1]. They make the mass matrix diagonal and the obstacle pointwise.

use std::sync::OnceLock;

use crate::linalg::gauss::Rule;
use crate::support::limits;

/// The most nodes in a cell.
pub const MAX_NODES: usize = limits::DEGREE + 1;

/// One number for each node of a cell, padded with zeros.
pub type PerNode = [f64; MAX_NODES];

#[derive(Clone)]
pub struct Basis {
    per_cell: usize,
    nodes: PerNode,
    /// 1 / prod (z_i - z_j) over j != i
    pub normalisers: PerNode,
    /// One over the weight of each Gauss point. It is zero for other nodes.
    pub inverse_weights: PerNode,
    /// `derivative[i][j]` is the slope of polynomial j at node i.
    pub derivative: [PerNode; MAX_NODES],
    /// The same for the curvature.
    pub second_derivative: [PerNode; MAX_NODES],
    /// Each polynomial's value at -1 and at 1.
    pub end_values: [PerNode; 2],
    /// Each polynomial's slope at -1 and at 1.
    pub end_slopes: [PerNode; 2],
}

impl Basis {
    pub fn of(degree: usize) -> &'static Self {
        static BASES: [OnceLock<Basis>; MAX_NODES] = [const { OnceLock::new() }; MAX_NODES];
        BASES[degree].get_or_init(|| {
            let rule = Rule::of(degree + 1);
            let inverse_weights = std::array::from_fn(|i| rule.weights().get(i).map_or(0.0, |weight| weight.recip()));
            Self { inverse_weights, ..Self::at(rule.nodes()) }
        })
    }

    /// The polynomials for other nodes than the Gauss points.
    pub fn at(z: &[f64]) -> Self {
        let others = |i: usize| (0..z.len()).filter(move |&j| j != i);
        let zeros = [0.0; MAX_NODES];
        let mut basis = Self {
            per_cell: z.len(),
            nodes: zeros,
            normalisers: zeros,
            inverse_weights: zeros,
            derivative: [zeros; MAX_NODES],
            second_derivative: [zeros; MAX_NODES],
            end_values: [zeros; 2],
            end_slopes: [zeros; 2],
        };
        for i in 0..z.len() {
            basis.nodes[i] = z[i];
            basis.normalisers[i] = others(i).map(|j| z[i] - z[j]).product::<f64>().recip();
        }
        for i in 0..z.len() {
            for j in others(i) {
                basis.derivative[i][j] = basis.normalisers[j] / basis.normalisers[i] / (z[i] - z[j]);
                basis.derivative[i][i] -= basis.derivative[i][j];
            }
        }
        basis.end_values = [-1.0, 1.0].map(|end| basis.values(end));
        let slopes = basis.derivative;
        let differentiate = |row: PerNode| std::array::from_fn(|j| (0..z.len()).map(|i| row[i] * slopes[i][j]).sum());
        basis.end_slopes = basis.end_values.map(differentiate);
        basis.second_derivative = slopes.map(differentiate);
        basis
    }

    pub fn nodes(&self) -> &[f64] {
        &self.nodes[..self.per_cell]
    }

    /// Each polynomial's value at `z`.
    pub fn values(&self, z: f64) -> PerNode {
        let nodes = self.nodes();
        let mut values = self.normalisers;
        let (mut below, mut above) = (1.0, 1.0);
        for (i, j) in (0..nodes.len()).zip((0..nodes.len()).rev()) {
            values[i] *= below;
            values[j] *= above;
            below *= z - nodes[i];
            above *= z - nodes[j];
        }
        values
    }
}
