//! The product of two lines, and how a function on it is stored.
//!
//! Variance nodes are the SIMD lanes, whole cells to each group of eight. A *strip* holds one such group for every
//! node in x, and a field is its strips one after another.

use std::ops::Range;

use super::line::Line;
use crate::linalg::simd::{Lanes, Stored, WIDTH};

#[derive(Clone)]
pub struct TensorSpace {
    pub x: Line,
    pub variance: Line,
}

impl TensorSpace {
    fn cells_per_strip(&self) -> usize {
        WIDTH / self.variance.per_cell
    }

    /// Over some of its cells in x.
    pub fn part(&self, cells: &Range<usize>) -> Self {
        let x = Line::new(self.x.edges[cells.start..=cells.end].to_vec(), self.x.per_cell - 1);
        Self { x, variance: self.variance.clone() }
    }

    pub fn strips(&self) -> usize {
        self.variance.cells().div_ceil(self.cells_per_strip())
    }

    /// The length of a field.
    pub fn len(&self) -> usize {
        self.strips() * self.x.len()
    }

    /// Where the nodes of a variance cell start, counting lanes through all strips.
    pub fn first_lane(&self, cell: usize) -> usize {
        cell / self.cells_per_strip() * WIDTH + cell % self.cells_per_strip() * self.variance.per_cell
    }

    /// The variance in each lane of each strip. Spare lanes get 0, and nothing reads what they compute.
    pub fn lane_variances(&self) -> Vec<Lanes> {
        self.in_lanes(&self.variance.nodes())
    }

    /// The same for any numbers, given for each node in the variance.
    pub fn in_lanes(&self, values: &[f64]) -> Vec<Lanes> {
        let mut strips = vec![Lanes::ZERO; self.strips()];
        for (cell, values) in values.chunks_exact(self.variance.per_cell).enumerate() {
            for (lane, &value) in (self.first_lane(cell)..).zip(values) {
                strips[lane / WIDTH].0[lane % WIDTH] = value;
            }
        }
        strips
    }

    /// The values of `field` at node `i` in x and the nodes of a variance cell.
    #[inline]
    pub fn column<'a>(&self, field: &'a [Lanes], i: usize, cell: usize) -> &'a [f64] {
        let lane = self.first_lane(cell);
        &field[lane / WIDTH * self.x.len() + i].0[lane % WIDTH..][..self.variance.per_cell]
    }

    /// The values of `field`'s own polynomials at `x`, on each strip.
    pub fn along_variance<'a, L: Stored>(&'a self, field: &'a [L], x: f64) -> impl Iterator<Item = Lanes> + 'a {
        let cell = self.x.cell_of(x);
        let weights = self.x.values(cell, x);
        let nodes = move |strip: &'a [L]| &strip[cell * self.x.per_cell..][..self.x.per_cell];
        field.chunks_exact(self.x.len()).map(move |strip| Lanes::combination(&weights, nodes(strip)))
    }

    /// The transpose of [`Self::along_variance`], which adds to `field`.
    pub fn add_along_variance(&self, field: &mut [Lanes], x: f64, weights: impl Iterator<Item = Lanes>) {
        let cell = self.x.cell_of(x);
        for (strip, weight) in field.chunks_exact_mut(self.x.len()).zip(weights) {
            let nodes = &mut strip[cell * self.x.per_cell..][..self.x.per_cell];
            nodes.iter_mut().zip(self.x.values(cell, x)).for_each(|(node, share)| node.add_scaled(share, &weight));
        }
    }

    /// The transpose of [`Self::value`], which adds to `field`.
    pub fn add_at(&self, field: &mut [Lanes], x: f64, v: f64, weight: f64) {
        let (cell, mut lanes) = (self.variance.cell_of(v), Lanes::ZERO);
        let lane = self.first_lane(cell);
        let shares = self.variance.values(cell, v);
        lanes.0[lane % WIDTH..].iter_mut().zip(shares).for_each(|(lane, share)| *lane = weight * share);
        self.add_along_variance(&mut field[lane / WIDTH * self.x.len()..], x, std::iter::once(lanes));
    }

    /// The value of `field`'s own polynomial at a point.
    pub fn value(&self, field: &[Lanes], x: f64, v: f64) -> f64 {
        let (x_cell, v_cell) = (self.x.cell_of(x), self.variance.cell_of(v));
        let (along_x, along_v) = (self.x.values(x_cell, x), self.variance.values(v_cell, v));
        let lane = self.first_lane(v_cell);
        let nodes = &field[lane / WIDTH * self.x.len() + x_cell * self.x.per_cell..][..self.x.per_cell];
        let at_node = |lanes: &Lanes| lanes.0[lane % WIDTH..].iter().zip(&along_v).map(|(u, w)| u * w).sum::<f64>();
        nodes.iter().zip(along_x).map(|(lanes, weight)| weight * at_node(lanes)).sum()
    }
}
