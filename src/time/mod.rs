//! Time grids, and the split scheme over an operator. Nothing here knows of cells.

mod accrual;
mod grid;
mod split;

pub(crate) use accrual::accrual;
pub(crate) use grid::{Action, Actions, Grading, Mark, Step, TimeGrid};
pub(crate) use split::{Kept, SplitBdf2, SplitStep, TransposedBdf2};
