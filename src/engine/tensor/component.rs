//! One state's component of the solution.

use std::borrow::{Borrow, BorrowMut};
use std::ops::Range;

use super::Surface;
use super::setup::Setup;
use super::spots::{NodalSpots, capped_exp};
use crate::Result;
use crate::dg::TensorSpace;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Lanes, Stored, WIDTH};
use crate::pde::{Linear, State};
use crate::support::hull;
use crate::time::{Kept, SplitBdf2};

pub struct Component {
    pub state: State,
    /// The cells of the whole space that lie between the state's barriers, and the space on them.
    pub cells: Range<usize>,
    pub space: TensorSpace,
    pub scheme: SplitBdf2,
}

impl Borrow<SplitBdf2> for Component {
    fn borrow(&self) -> &SplitBdf2 {
        &self.scheme
    }
}

impl BorrowMut<SplitBdf2> for Component {
    fn borrow_mut(&mut self) -> &mut SplitBdf2 {
        &mut self.scheme
    }
}

impl Component {
    /// The value zero, in the period with this index.
    pub fn new(setup: &Setup, state: State, period: usize) -> Result<Self> {
        let cells = setup.cells_of(state, period);
        let space = setup.whole.part(&cells);
        Ok(Self { state, cells, scheme: SplitBdf2::new(space.len())?, space })
    }

    pub fn copy(&self, kept: Kept) -> Result<Self> {
        let (cells, space) = (self.cells.clone(), self.space.clone());
        Ok(Self { state: self.state, cells, space, scheme: self.scheme.copy(kept)? })
    }

    /// Sets the solution to the L2 projection of the state's linear pieces at maturity.
    pub fn pay_off(&mut self, surface: &Surface) {
        let (coordinates, line) = (&surface.coordinates, &self.space.x);
        let (spots, pieces) =
            (NodalSpots::new(&self.space, coordinates), surface.problem().terminal_pieces(self.state));
        let (field, starts) =
            (self.scheme.solution_mut(), [f64::NEG_INFINITY].into_iter().chain(pieces.iter().map(|piece| piece.0)));
        field.fill(Lanes([Lanes::DENORMAL_GUARD; WIDTH]));
        // Every line of an upright mesh is like the first.
        let is_upright = coordinates.shear == 0.0;
        let lanes = if is_upright { 1 } else { self.space.strips() * WIDTH };
        for (start, &(end, piece)) in starts.zip(&pieces).filter(|(_, piece)| piece.1 != Linear::ZERO) {
            let piece = NodalSpots::in_units(coordinates, piece);
            for (k, lane) in (0..lanes).map(|lane| (lane / WIDTH, lane % WIDTH)) {
                let (strip, factor) = (&mut field[k * line.len()..], spots.by_strip[k].0[lane]);
                let range = hull([start, end].map(|x| coordinates.y(x, spots.variances[k].0[lane])));
                for cell in line.cells_in(range) {
                    let (nodes, edges) = (line.nodes_in(&(cell..cell + 1)), [line.edges[cell], line.edges[cell + 1]]);
                    let (part, values) = ([range[0].max(edges[0]), range[1].min(edges[1])], &mut strip[nodes.clone()]);
                    if part == edges {
                        let spots = &spots.along_x[nodes];
                        values.iter_mut().zip(spots).for_each(|(value, spot)| value.0[lane] += piece.at(factor * spot));
                        continue;
                    }
                    for (y, weight) in Rule::of(line.per_cell + 1).over(part[0], part[1]) {
                        let sample = piece.at(factor * capped_exp(coordinates.power() * coordinates.side * y));
                        let tests = line.tests(cell, y, weight);
                        values.iter_mut().zip(tests).for_each(|(value, test)| value.0[lane] += test * sample);
                    }
                }
            }
        }
        for i in (0..field.len()).filter(|_| is_upright) {
            field[i] = Lanes([field[i % line.len()].0[0]; WIDTH]);
        }
    }
}
