//! Discontinuous polynomials of one degree on a 1-D mesh, and their interior-penalty form.

use std::ops::Range;

use super::basis::{Basis, MAX_NODES, PerNode};
use super::jacobi;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::Stored;

pub const LOW: usize = 0;
pub const HIGH: usize = 1;

/// The choices in the interior-penalty form.
#[derive(Clone, Copy, Debug)]
pub struct InteriorPenalty {
    /// -1 for SIPG, 1 for NIPG and 0 for IIPG.
    pub symmetry: f64,
    /// The factor on the local penalty p (p + 1) / h.
    pub safety: f64,
}

/// A cell's polynomials at one of its ends.
#[derive(Clone, Copy, Default)]
pub struct Trace<R = f64> {
    pub value: [R; MAX_NODES],
    pub slope: [R; MAX_NODES],
    /// `value` over each node's mass: how a flux through this end reaches the nodes.
    pub lifted_value: [R; MAX_NODES],
    pub lifted_slope: [R; MAX_NODES],
}

impl Trace {
    pub fn rounded<L: Stored>(&self) -> Trace<L::Real> {
        let [value, slope, lifted_value, lifted_slope] =
            [self.value, self.slope, self.lifted_value, self.lifted_slope].map(|row| row.map(L::real));
        Trace { value, slope, lifted_value, lifted_slope }
    }
}

#[derive(Clone)]
pub struct Line {
    pub edges: Vec<f64>,
    basis: &'static Basis,
    /// The first cell's basis, if it differs.
    first: Option<Box<Basis>>,
    weights: &'static [f64],
    /// The test functions carry the weight v^(`shape` - 1).
    shape: f64,
    /// The nodes in each cell: the degree plus one.
    pub per_cell: usize,
}

impl Line {
    pub fn new(edges: Vec<f64>, degree: usize) -> Self {
        Self {
            edges,
            basis: Basis::of(degree),
            first: None,
            weights: Rule::of(degree + 1).weights(),
            shape: 1.0,
            per_cell: degree + 1,
        }
    }

    /// A line for forms weighted by v^(`shape` - 1). A cell at v = 0 takes that weight's own Gauss points.
    pub fn weighted(edges: Vec<f64>, degree: usize, shape: f64) -> Self {
        let at_zero = || Box::new(Basis::at(&jacobi::nodes(shape, degree + 1)[..=degree]));
        Self { first: (edges[0] == 0.0 && shape < 1.0).then(at_zero), shape, ..Self::new(edges, degree) }
    }

    pub fn basis(&self, cell: usize) -> &Basis {
        self.first.as_deref().filter(|_| cell == 0).unwrap_or(self.basis)
    }

    pub fn cells(&self) -> usize {
        self.edges.len() - 1
    }

    pub fn len(&self) -> usize {
        self.cells() * self.per_cell
    }

    pub fn ends(&self) -> [f64; 2] {
        [self.edges[0], self.edges[self.cells()]]
    }

    pub fn width(&self, cell: usize) -> f64 {
        self.edges[cell + 1] - self.edges[cell]
    }

    /// The position and the mass of each node of `cell`.
    pub fn nodes_of(&self, cell: usize) -> impl Iterator<Item = (f64, f64)> {
        let (low, half) = (self.edges[cell], 0.5 * self.width(cell));
        self.basis(cell)
            .nodes()
            .iter()
            .zip(self.weights)
            .map(move |(z, weight)| (low + half * (z + 1.0), half * weight))
    }

    pub fn nodes(&self) -> Vec<f64> {
        let mut nodes = Vec::with_capacity(self.len());
        (0..self.cells()).for_each(|cell| nodes.extend(self.nodes_of(cell).map(|(position, _)| position)));
        nodes
    }

    /// The indices of the nodes of some cells.
    pub fn nodes_in(&self, cells: &Range<usize>) -> Range<usize> {
        cells.start * self.per_cell..cells.end * self.per_cell
    }

    /// The cell that holds `position`, or the nearest one.
    pub fn cell_of(&self, position: f64) -> usize {
        crate::mesh::cell_of(&self.edges, position)
    }

    /// The cells that reach into a range of positions.
    pub fn cells_in(&self, [low, high]: [f64; 2]) -> Range<usize> {
        let (starts, ends) = (&self.edges[..self.cells()], &self.edges[1..]);
        ends.partition_point(|&end| end <= low)..starts.partition_point(|&start| start < high)
    }

    /// The values of `cell`'s polynomials at `position`.
    pub fn values(&self, cell: usize, position: f64) -> PerNode {
        self.basis(cell).values(self.local(cell, position))
    }

    /// From -1 to 1 across a cell.
    #[inline]
    pub fn local(&self, cell: usize, position: f64) -> f64 {
        2.0 * (position - self.edges[cell]) / self.width(cell) - 1.0
    }

    /// The parts into which the ascending `breaks` cut a cell.
    pub fn stretches(&self, cell: usize, breaks: &[f64]) -> impl Iterator<Item = (f64, f64)> {
        let (mut low, high) = (self.edges[cell], self.edges[cell + 1]);
        let inner = breaks[breaks.partition_point(|&at| at <= low)..].iter().copied().take_while(move |&at| at < high);
        inner.chain([high]).map(move |end| (std::mem::replace(&mut low, end), end))
    }

    /// What a quadrature point adds to each node of its cell, for each unit of the function there.
    pub fn tests(&self, cell: usize, x: f64, weight: f64) -> PerNode {
        let (values, lift) = (self.values(cell, x), 2.0 * weight / self.width(cell));
        std::array::from_fn(|i| values[i] * lift * self.basis(cell).inverse_weights[i])
    }

    /// The root of the position at each node. Its polynomial in a cell at zero is its projection under the weight
    /// v^(`shape` - 1), since the values at the nodes would leave its mean there an error of order `shape` + 1/2.
    pub fn roots(&self, shape: f64) -> Vec<f64> {
        let mut roots: Vec<f64> = self.nodes().into_iter().map(f64::sqrt).collect();
        if self.edges[0] == 0.0 {
            for (root, &z) in roots.iter_mut().zip(self.basis(0).nodes()) {
                *root = self.width(0).sqrt() * jacobi::projected_root(shape, self.per_cell, z);
            }
        }
        roots
    }

    pub fn trace(&self, cell: usize, end: usize) -> Trace {
        let (basis, stretch) = (self.basis(cell), 2.0 / self.width(cell));
        let mut trace = Trace { value: basis.end_values[end], ..Trace::default() };
        for (i, weight) in self.weights.iter().enumerate() {
            trace.slope[i] = stretch * basis.end_slopes[end][i];
            trace.lifted_value[i] = trace.value[i] * (stretch / weight);
            trace.lifted_slope[i] = trace.slope[i] * (stretch / weight);
        }
        trace
    }

    /// The trace at an end above zero, with the line's weight on the test functions.
    pub fn weighted_trace(&self, cell: usize, end: usize) -> Trace {
        let shape = self.shape;
        let (mut trace, edge, stretch) = (self.trace(cell, end), self.edges[cell + end], 2.0 / self.width(cell));
        if shape == 1.0 {
            return trace;
        }
        for (i, ((v, _), &z)) in self.nodes_of(cell).zip(self.basis(cell).nodes()).enumerate() {
            let [value, slope] = if self.edges[cell] == 0.0 {
                let [value, slope] = jacobi::lifts(shape, self.per_cell, z);
                [value * stretch, slope * stretch * stretch]
            } else {
                let ratio = (edge / v).powf(shape - 1.0);
                [trace.lifted_value[i] * ratio, trace.lifted_slope[i] * ratio]
            };
            (trace.lifted_value[i], trace.lifted_slope[i]) = (value, slope + value * (shape - 1.0) / edge);
        }
        trace
    }

    /// The penalty on a jump at `edge`, for unit diffusion. An outer edge has one cell to carry it, so it doubles.
    pub fn penalty(&self, edge: usize, form: InteriorPenalty) -> f64 {
        let inverse_width = match edge {
            0 => 2.0 / self.width(0),
            _ if edge == self.cells() => 2.0 / self.width(edge - 1),
            _ => 0.5 / self.width(edge - 1) + 0.5 / self.width(edge),
        };
        form.safety * (self.per_cell * (self.per_cell - 1)) as f64 * inverse_width
    }
}
