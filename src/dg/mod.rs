//! The weak form, as an operator that can be applied and solved: split by direction, or assembled for any cell.

pub(crate) mod assembled;
pub(crate) mod split;
pub(crate) mod tensor;
