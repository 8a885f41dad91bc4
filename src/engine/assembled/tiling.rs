//! A grid's rectangles, or its triangles and their refinements, as cells with faces.

use crate::input::Side;
use crate::mesh::Grid;

/// A place (v, x).
pub(crate) type Site = [f64; 2];

/// How far outside a cell, as a share of its height, a point still counts as on its edge.
const ON_EDGE: f64 = 1e-10;

/// How a grid's rectangles become cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Cut {
    Whole,
    /// In two triangles, by the diagonal along which x rises with v.
    Halved,
}

/// A cell, or a triangle that has since been bisected.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tile {
    /// Anticlockwise. A triangle uses three, and starts at its newest vertex, opposite the edge to bisect next.
    pub corners: [usize; 4],
    pub state: TileState,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum TileState {
    Cell(usize),
    /// The first of two adjacent tiles.
    Halves(usize),
}

/// What lies across a face.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Beyond {
    Cell(usize),
    Side(Side),
}

/// An edge of `cell`, whose `ends` run anticlockwise around it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Face {
    pub ends: [Site; 2],
    pub cell: usize,
    pub beyond: Beyond,
}

impl Face {
    pub fn length(&self) -> f64 {
        let [a, b] = self.ends;
        (b[0] - a[0]).hypot(b[1] - a[1])
    }

    /// The unit normal that points out of `cell`.
    pub fn normal(&self) -> [f64; 2] {
        let ([a, b], length) = (self.ends, self.length());
        [(b[1] - a[1]) / length, (a[0] - b[0]) / length]
    }
}

/// Convex cells that meet edge to edge and fill a rectangle.
#[derive(Clone, Debug)]
pub(crate) struct Tiling {
    grid: Grid,
    corners_per_cell: usize,
    pub(super) vertices: Vec<Site>,
    /// The tiles of the grid's rectangles come first, in the grid's order, with v running fastest.
    pub(super) tiles: Vec<Tile>,
    /// The tile that each cell is.
    pub(super) cells: Vec<usize>,
}

/// Twice the signed area of a triangle.
fn cross(a: Site, b: Site, c: Site) -> f64 {
    (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
}

impl Tiling {
    pub fn new(grid: &Grid, cut: Cut) -> Self {
        let vertices = grid.x.iter().flat_map(|&x| grid.variance.iter().map(move |&v| [v, x])).collect();
        let (stride, mut shapes) = (grid.variance.len(), Vec::new());
        for first in (0..grid.x.len() - 1).flat_map(|j| j * stride..(j + 1) * stride - 1) {
            let [a, b, c, d] = [first, first + 1, first + stride + 1, first + stride];
            match cut {
                Cut::Whole => shapes.push([a, b, c, d]),
                Cut::Halved => shapes.extend([[b, c, a, a], [d, a, c, c]]),
            }
        }
        let cells = (0..shapes.len()).collect();
        let tiles =
            shapes.into_iter().zip(0..).map(|(corners, i)| Tile { corners, state: TileState::Cell(i) }).collect();
        Self { grid: grid.clone(), corners_per_cell: if cut == Cut::Whole { 4 } else { 3 }, vertices, tiles, cells }
    }

    /// The grid that was cut.
    pub fn grid(&self) -> &Grid {
        &self.grid
    }

    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    pub fn corners_per_cell(&self) -> usize {
        self.corners_per_cell
    }

    /// A cell's corners, anticlockwise.
    pub fn corners(&self, cell: usize) -> Vec<Site> {
        self.tiles[self.cells[cell]].corners[..self.corners_per_cell].iter().map(|&i| self.vertices[i]).collect()
    }

    pub fn area(&self, cell: usize) -> f64 {
        let corners = self.corners(cell);
        corners[1..].windows(2).map(|pair| cross(corners[0], pair[0], pair[1]) / 2.0).sum()
    }

    /// The pairs of vertices that bound a tile, anticlockwise.
    pub(super) fn edges(&self, tile: usize) -> impl Iterator<Item = [usize; 2]> + use<> {
        let (corners, n) = (self.tiles[tile].corners, self.corners_per_cell);
        (0..n).map(move |i| [corners[i], corners[(i + 1) % n]])
    }

    /// Every face, once.
    pub fn faces(&self) -> Vec<Face> {
        let edges_of = |(cell, &tile): (usize, &usize)| self.edges(tile).map(move |ends| (unordered(ends), cell, ends));
        let mut edges: Vec<_> = self.cells.iter().enumerate().flat_map(edges_of).collect();
        edges.sort_unstable();
        let face = |sharing: &[([usize; 2], usize, [usize; 2])]| {
            let (_, cell, ends) = sharing[0];
            let [a, b] = ends.map(|i| self.vertices[i]);
            let beyond = match sharing.get(1) {
                Some(&(_, other, _)) => Beyond::Cell(other),
                None if a[0] == b[0] => Beyond::Side(if b[1] < a[1] { Side::LowVariance } else { Side::HighVariance }),
                None => Beyond::Side(if b[0] > a[0] { Side::LowSpot } else { Side::HighSpot }),
            };
            Face { ends: [a, b], cell, beyond }
        };
        edges.chunk_by(|a, b| a.0 == b.0).map(face).collect()
    }

    /// The cells that touch `site`: one inside a cell, several on an edge or a corner, none outside the mesh.
    pub fn locate(&self, site: Site) -> Vec<usize> {
        let near = |edges: &[f64], y: f64| {
            let interval = edges.partition_point(|&edge| edge <= y).clamp(1, edges.len() - 1) - 1;
            interval.saturating_sub(1)..(interval + 2).min(edges.len() - 1)
        };
        let (rows, per_rectangle) = (self.grid.variance.len() - 1, if self.corners_per_cell == 4 { 1 } else { 2 });
        let in_v = near(&self.grid.variance, site[0]);
        let mut found = Vec::new();
        for j in near(&self.grid.x, site[1]) {
            for tile in (j * rows + in_v.start) * per_rectangle..(j * rows + in_v.end) * per_rectangle {
                self.search(tile, site, &mut found);
            }
        }
        found
    }

    fn search(&self, tile: usize, site: Site, found: &mut Vec<usize>) {
        let [a, b, c, _] = self.tiles[tile].corners.map(|i| self.vertices[i]);
        let slack = -ON_EDGE * cross(a, b, c);
        if self.edges(tile).all(|[from, to]| cross(self.vertices[from], self.vertices[to], site) >= slack) {
            match self.tiles[tile].state {
                TileState::Cell(cell) => found.push(cell),
                TileState::Halves(first) => (first..first + 2).for_each(|half| self.search(half, site, found)),
            }
        }
    }
}

/// The name of an edge, whichever way it is walked.
pub(super) fn unordered([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}
