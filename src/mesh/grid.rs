//! The product of two lists of edges.

use crate::support::{check, limits};
use crate::{Error, Result};

/// Rectangles between ascending edges in each direction.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Grid {
    pub variance: Vec<f64>,
    pub x: Vec<f64>,
}

impl Grid {
    /// Checks and copies a host's edges.
    pub fn from_edges(variance: &[f64], x: &[f64]) -> Result<Self> {
        for (name, edges) in [("variance", variance), ("x", x)] {
            check::count(format_args!("n_{name}"), edges.len(), limits::EDGES)?;
            if edges.len() < 2 {
                return Err(Error::invalid(format_args!("n_{name}"), edges.len(), "at least 2"));
            }
            check::ascending(name, edges)?;
        }
        check::non_negative("variance[0]", variance[0])?;
        Ok(Self { variance: variance.to_vec(), x: x.to_vec() })
    }

    /// The x edges cut off at two walls, or `None` if no cell lies between them.
    pub fn x_edges_between(&self, [lower, upper]: [f64; 2]) -> Option<Vec<f64>> {
        let (low, high) = (lower.max(self.x[0]), upper.min(self.x[self.x.len() - 1]));
        // An edge that misses a wall by rounding would leave a sliver of a cell.
        let slack = 1e-12 * (high - low);
        let inner = self.x.iter().copied().filter(|&x| low + slack < x && x < high - slack);
        (low < high).then(|| [low].into_iter().chain(inner).chain([high]).collect())
    }
}

/// The cell between `edges` that holds `position`, or the nearest one.
pub(crate) fn cell_of(edges: &[f64], position: f64) -> usize {
    edges[1..edges.len() - 1].partition_point(|&edge| edge <= position)
}
