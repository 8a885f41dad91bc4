//! Newest-vertex bisection. It leaves no hanging vertex, and all descendants of a triangle have one of four shapes.

use std::collections::{BTreeMap, BTreeSet};

use super::tiling::{Tile, TileState, Tiling, unordered};

impl Tiling {
    /// These triangles with each of `marked` bisected, and as many others as keep the mesh conforming.
    pub fn refined(&self, marked: &[usize]) -> Self {
        let mut finer = self.clone();
        let mut midpoints = BTreeMap::new();
        for edge in self.edges_to_split(marked) {
            let [a, b] = edge.map(|i| self.vertices[i]);
            midpoints.insert(edge, finer.vertices.len());
            finer.vertices.push([a[0].midpoint(b[0]), a[1].midpoint(b[1])]);
        }
        finer.cells.clear();
        self.cells.iter().for_each(|&tile| finer.split(tile, &midpoints));
        finer
    }

    /// The edge opposite the newest vertex.
    fn base(&self, tile: usize) -> [usize; 2] {
        let [_, b, c, _] = self.tiles[tile].corners;
        unordered([b, c])
    }

    /// The bases of the marked cells, and the base of every cell that has an edge in the set.
    fn edges_to_split(&self, marked: &[usize]) -> BTreeSet<[usize; 2]> {
        let mut bases_beside = BTreeMap::<_, Vec<_>>::new();
        for &tile in &self.cells {
            self.edges(tile).for_each(|edge| bases_beside.entry(unordered(edge)).or_default().push(self.base(tile)));
        }
        let mut pending: Vec<_> = marked.iter().map(|&cell| self.base(self.cells[cell])).collect();
        let mut edges = BTreeSet::new();
        while let Some(edge) = pending.pop() {
            if edges.insert(edge) {
                pending.extend(&bases_beside[&edge]);
            }
        }
        edges
    }

    /// Bisects a tile for as long as its base has a midpoint, and numbers the cells that result.
    fn split(&mut self, tile: usize, midpoints: &BTreeMap<[usize; 2], usize>) {
        let Some(&middle) = midpoints.get(&self.base(tile)) else {
            self.tiles[tile].state = TileState::Cell(self.cells.len());
            return self.cells.push(tile);
        };
        let (Tile { corners: [a, b, c, _], state }, first) = (self.tiles[tile], self.tiles.len());
        self.tiles[tile].state = TileState::Halves(first);
        self.tiles.extend([[middle, a, b, b], [middle, c, a, a]].map(|corners| Tile { corners, state }));
        (first..first + 2).for_each(|half| self.split(half, midpoints));
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::assembled::tiling::{Beyond, Cut, Tiling};
    use crate::mesh::Grid;

    #[test]
    fn random_refinement_keeps_the_mesh_conforming_and_its_shapes() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut tiling = Tiling::new(&Grid::from_edges(&[0.0, 1.0, 2.0], &[-1.0, 0.0, 1.0, 2.0]).unwrap(), Cut::Halved);
        for _ in 0..20 {
            let mut marked = tiling.locate([0.3, 0.7]);
            marked.extend((0..5).map(|_| random.usize(..tiling.cells())));
            let finer = tiling.refined(&marked);
            assert!(finer.area(finer.locate([0.3, 0.7])[0]) <= tiling.area(marked[0]) / 2.0);
            tiling = finer;
        }
        // A hanging vertex would leave an unmatched face inside, and lengthen the outline.
        let outer = tiling.faces().into_iter().filter(|face| matches!(face.beyond, Beyond::Side(_)));
        assert_eq!(outer.map(|face| face.length()).sum::<f64>(), 10.0);
        assert_eq!((0..tiling.cells()).map(|cell| tiling.area(cell)).sum::<f64>(), 6.0);
        for cell in 0..tiling.cells() {
            let [a, b, c] = tiling.corners(cell)[..] else { panic!("not a triangle") };
            let base_squared = (b[0] - c[0]).powi(2) + (b[1] - c[1]).powi(2);
            assert_eq!(base_squared, 4.0 * tiling.area(cell), "halves of squares stay halves of squares");
            assert_eq!(tiling.locate([0, 1].map(|i| (a[i] + b[i] + c[i]) / 3.0)), [cell]);
        }
    }
}
