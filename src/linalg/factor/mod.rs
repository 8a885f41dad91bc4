//! Sparse LU and dense products. Nothing here keeps state between calls, or asks anything of the system but memory.

mod dense;
mod front;
mod lu;
mod product;
mod root;
mod structure;
#[cfg(test)]
mod tests;

pub(crate) use dense::Dense;
pub(crate) use lu::{Lu, is_positive_definite};
pub(crate) use structure::elimination_order;

use crate::{Error, Result};

/// Makes room for `more` entries. A failed allocation is an error instead of the end of the host.
fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let refused = |_| Error::LimitExceeded("the system refused the memory for a factorisation".into());
    vector.try_reserve(more).map_err(refused)
}
