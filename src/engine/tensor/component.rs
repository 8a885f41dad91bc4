//! One state's component of the solution.

use std::ops::Range;

use super::Surface;
use super::setup::Setup;
use super::spots::{NodalSpots, capped_exp};
use crate::Result;
use crate::dg::TensorSpace;
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Lanes, WIDTH};
use crate::pde::{Linear, State};
use crate::time::{Kept, SplitBdf2};

/// Added to every value, so that a decaying tail never reaches the denormals, which are a hundred times slower.
pub const DENORMAL_GUARD: f64 = 1e-100;

pub struct Component {
    pub state: State,
    /// The cells of the whole space that lie between the state's barriers, and the space on them.
    pub cells: Range<usize>,
    pub space: TensorSpace,
    pub scheme: SplitBdf2,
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
    pub fn pay_off(&mut self, surface: &Surface, spots: &NodalSpots) {
        let (coordinates, line) = (&surface.coordinates, &self.space.x);
        let pieces = surface.problem().terminal_pieces(self.state);
        let in_units: Vec<Linear> = pieces.iter().map(|piece| NodalSpots::in_units(coordinates, piece.1)).collect();
        let (mut values, mut breaks) = (vec![0.0; line.len()], Vec::new());
        let mut project_at = |v: f64, factor: f64, values: &mut [f64]| {
            breaks.clear();
            breaks.extend(pieces.iter().map(|&(end, _)| coordinates.y(end, v)));
            breaks.sort_by(f64::total_cmp);
            let piece_at =
                |y: f64| in_units[pieces[..pieces.len() - 1].partition_point(|&(end, _)| end < coordinates.x(y, v))];
            let cells = values.chunks_exact_mut(line.per_cell).zip(spots.along_x.chunks_exact(line.per_cell));
            for (cell, (values, spots)) in cells.enumerate() {
                values.fill(DENORMAL_GUARD);
                for (low, high) in line.stretches(cell, &breaks) {
                    let piece = piece_at(low.midpoint(high));
                    if high - low == line.width(cell) {
                        values.iter_mut().zip(spots).for_each(|(value, spot)| *value += piece.at(factor * spot));
                        continue;
                    }
                    for (y, weight) in Rule::of(line.per_cell + 1).over(low, high) {
                        let sample = piece.at(factor * capped_exp(coordinates.power() * coordinates.side * y));
                        values
                            .iter_mut()
                            .zip(line.tests(cell, y, weight))
                            .for_each(|(value, test)| *value += test * sample);
                    }
                }
            }
        };
        project_at(0.0, 1.0, &mut values);
        for (k, strip) in self.scheme.solution_mut().chunks_exact_mut(line.len()).enumerate() {
            strip.iter_mut().zip(&values).for_each(|(node, &value)| *node = Lanes([value; WIDTH]));
            for lane in (0..WIDTH).filter(|_| coordinates.shear != 0.0) {
                project_at(spots.variances[k].0[lane], spots.by_strip[k].0[lane], &mut values);
                strip.iter_mut().zip(&values).for_each(|(node, &value)| node.0[lane] = value);
            }
        }
    }
}
