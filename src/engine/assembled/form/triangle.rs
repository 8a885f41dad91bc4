//! Polynomials of a given total degree on a triangle.

use super::element::Element;
use crate::Result;
use crate::linalg::factor::{Dense, Lu};
use crate::linalg::gauss::{Rule, legendre};
use crate::linalg::sparse::Csr;
use crate::pde::Derivatives;
use crate::support::Budget;

/// Lagrange's basis at interior points that lie close to those of a quadrature rule.
///
/// The mass matrix is then nearly diagonal, so an obstacle imposed at the nodes acts nearly pointwise.
pub(crate) struct Triangle {
    degree: usize,
    nodes: Vec<[f64; 2]>,
    /// Row i holds basis function i as a combination of the [`modes`].
    in_modes: Dense,
}

/// The pairs (i, j) with i + j at most `degree`.
fn powers(degree: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..=degree).flat_map(move |j| (0..=degree - j).map(move |i| (i, j)))
}

/// Products of Legendre polynomials on [0, 1], which span the space with far less cancellation than monomials.
fn modes(degree: usize, place: [f64; 2]) -> Vec<Derivatives> {
    let on_unit_interval = |[p, slope, curvature]: [f64; 3]| [p, 2.0 * slope, 4.0 * curvature];
    let [first, second]: [Vec<_>; 2] =
        place.map(|y| legendre(2.0 * y - 1.0).take(degree + 1).map(on_unit_interval).collect());
    powers(degree).map(|(i, j)| Derivatives::product(first[i], second[j])).collect()
}

impl Triangle {
    pub fn new(degree: usize, budget: &Budget) -> Result<Self> {
        // Barycentric coordinates in the proportions of Gauss points i, j and degree - i - j.
        let gauss: Vec<f64> = Rule::of(degree + 1).over(0.0, 1.0).map(|(point, _)| point).collect();
        let node = |(i, j): (usize, usize)| [i, j].map(|k| gauss[k] / (gauss[i] + gauss[j] + gauss[degree - i - j]));
        let nodes: Vec<_> = powers(degree).map(node).collect();

        let values: Vec<f64> = nodes.iter().flat_map(|&node| modes(degree, node)).map(|mode| mode.value).collect();
        let n = nodes.len();
        let vandermonde = Csr::new((0..=n).map(|i| i * n).collect(), (0..n * n).map(|k| k % n).collect(), values);
        let factors = Lu::new(&vandermonde, budget)?;
        let in_modes = Dense::from_rows(n, |i, row| {
            row[i] = 1.0;
            factors.solve(row)
        })?;
        Ok(Self { degree, nodes, in_modes })
    }
}

impl Element for Triangle {
    fn nodes(&self) -> &[[f64; 2]] {
        &self.nodes
    }

    fn basis(&self, place: [f64; 2]) -> Vec<Derivatives> {
        let modes = modes(self.degree, place);
        (0..self.nodes.len()).map(|i| Derivatives::combination(self.in_modes.row(i), &modes)).collect()
    }

    fn penalty(&self) -> f64 {
        (self.degree * (self.degree + 1)) as f64
    }
}
