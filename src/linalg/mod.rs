//! Quadrature, sparse matrices, their factors, and the SIMD kernels.

pub(crate) mod blocks;
pub(crate) mod elementary;
pub(crate) mod factor;
pub(crate) mod gauss;
pub(crate) mod simd;
pub(crate) mod sparse;
