//! Time grids, and the split scheme over an operator. Nothing here knows of cells.

mod grid;
mod split;

pub(crate) use grid::{Action, Actions, Grading, Mark, Step, TimeGrid};
pub(crate) use split::SplitBdf2;
