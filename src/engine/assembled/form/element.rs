//! The one trait behind which triangles and rectangles stand.

use crate::pde::Derivatives;

/// A nodal basis on a reference cell, whose first, second and last corners are (0, 0), (1, 0) and (0, 1).
pub(crate) trait Element: Send + Sync {
    /// The places at which one basis function is 1 and the others are 0.
    fn nodes(&self) -> &[[f64; 2]];

    /// Each basis function at `place`. The derivatives named v and x are in the first and second coordinate.
    fn basis(&self, place: [f64; 2]) -> Vec<Derivatives>;

    /// The penalty that makes the form coercive, in units of n . A n times the face's length over the cell's area.
    fn penalty(&self) -> f64;
}
