//! The weak form on rectangles, as a sum of products of operators in one dimension.

mod along_variance;
mod along_x;
mod basis;
mod jacobi;
mod line;
mod operator;
pub(crate) mod projection;
mod recovery;
pub(crate) mod roughness;
mod space;
pub(crate) mod split;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use along_x::LocalLeverage;
pub(crate) use basis::PerNode;
pub(crate) use line::{HIGH, InteriorPenalty, LOW, Line};
pub(crate) use operator::TensorOperator;
pub(crate) use recovery::Recovery;
pub(crate) use space::TensorSpace;
