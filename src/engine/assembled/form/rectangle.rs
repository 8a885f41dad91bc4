//! Products of polynomials in v and in x, for sparse assembly.

use super::element::Element;
use crate::linalg::gauss::Rule;
use crate::pde::Derivatives;

/// Lagrange's basis at the Gauss points, in which the mass matrix is diagonal.
pub(crate) struct Rectangle {
    points: Vec<f64>,
    nodes: Vec<[f64; 2]>,
}

impl Rectangle {
    pub fn new(degree: usize) -> Self {
        let points: Vec<f64> = Rule::of(degree + 1).over(0.0, 1.0).map(|(point, _)| point).collect();
        let nodes = points.iter().flat_map(|&s| points.iter().map(move |&r| [r, s])).collect();
        Self { points, nodes }
    }

    /// Each one-dimensional polynomial at `y`, with its first two derivatives.
    fn lagrange(&self, y: f64) -> Vec<[f64; 3]> {
        let polynomial = |&own: &f64| {
            self.points.iter().filter(|&&other| other != own).fold([1.0, 0.0, 0.0], |[p, slope, curvature], other| {
                let (factor, rise) = ((y - other) / (own - other), 1.0 / (own - other));
                [p * factor, slope * factor + p * rise, curvature * factor + 2.0 * slope * rise]
            })
        };
        self.points.iter().map(polynomial).collect()
    }
}

impl Element for Rectangle {
    fn nodes(&self) -> &[[f64; 2]] {
        &self.nodes
    }

    fn basis(&self, place: [f64; 2]) -> Vec<Derivatives> {
        let [first, second] = place.map(|y| self.lagrange(y));
        second.iter().flat_map(|&g| first.iter().map(move |&f| Derivatives::product(f, g))).collect()
    }

    /// (k + 1)^2, not k (k + 1): the mixed term's flux holds a derivative along the face, of full degree across it.
    fn penalty(&self) -> f64 {
        self.nodes.len() as f64
    }
}
