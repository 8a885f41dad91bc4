//! The weak form as sparse matrices, on triangles or rectangles.

pub(crate) mod assembly;
mod element;
pub(crate) mod equation;
pub(crate) mod indicator;
mod measure;
mod rectangle;
pub(crate) mod space;
mod triangle;
