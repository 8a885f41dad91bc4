//! Time grids, and schemes over an operator. Nothing here knows of cells.

mod grid;
mod split;

pub(crate) use grid::{Grading, Mark, Step, Steps, TimeGrid};
pub(crate) use split::SplitBdf2;
