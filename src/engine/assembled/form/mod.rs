//! The weak form as sparse matrices, on triangles or rectangles.

pub(super) mod assembly;
mod element;
pub(super) mod equation;
pub(super) mod indicator;
mod measure;
mod rectangle;
pub(super) mod space;
#[cfg(test)]
mod tests;
mod triangle;
