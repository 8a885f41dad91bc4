//! The product of two lists of edges.

use std::ops::Range;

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

    /// With an edge on each of the `levels` that lies inside it.
    pub fn with_x_edges(&self, levels: impl IntoIterator<Item = f64>) -> Self {
        let (mut grid, slack) = (self.clone(), self.slack());
        for level in levels {
            match grid.x.partition_point(|&edge| edge < level - slack) {
                next if grid.x.get(next).is_some_and(|&edge| edge <= level + slack) => grid.x[next] = level,
                next if 0 < next && next < grid.x.len() => grid.x.insert(next, level),
                _ => {}
            }
        }
        grid
    }

    /// Out to these ranges at least. An end cell in the variance stretches, since cells come in pairs there.
    pub fn widened(&self, [low, high]: [f64; 2], variance: [f64; 2]) -> Self {
        let (mut grid, last, top) = (self.clone(), self.x.len() - 1, self.variance.len() - 1);
        (grid.variance[0], grid.variance[top]) =
            (self.variance[0].min(variance[0]), self.variance[top].max(variance[1]));
        let is_far = |distance: f64, cell: usize| distance > 0.5 * (self.x[cell + 1] - self.x[cell]);
        match is_far(high - self.x[last], last - 1) {
            true => grid.x.push(high),
            false => grid.x[last] = high.max(self.x[last]),
        }
        match is_far(self.x[0] - low, 0) {
            true => grid.x.insert(0, low),
            false => grid.x[0] = low.min(self.x[0]),
        }
        grid
    }

    /// The cells in x between two levels, which are edges or else outside it. There may be none.
    pub fn cells_between(&self, [lower, upper]: [f64; 2]) -> Range<usize> {
        let (starts, ends) = (&self.x[..self.x.len() - 1], &self.x[1..]);
        ends.partition_point(|&end| end <= lower + self.slack())
            ..starts.partition_point(|&start| start < upper - self.slack())
    }

    /// An edge that misses a level by rounding would leave a sliver of a cell.
    fn slack(&self) -> f64 {
        1e-12 * (self.x[self.x.len() - 1] - self.x[0])
    }
}

/// The cell between `edges` that holds `position`, or the nearest one.
pub(crate) fn cell_of(edges: &[f64], position: f64) -> usize {
    edges[1..edges.len() - 1].partition_point(|&edge| edge <= position)
}
