//! What a host can read of an engine, apart from prices.

/// The size of a solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counters {
    /// The unknowns of the mesh.
    pub unknowns: usize,
    /// Its cells.
    pub cells: usize,
    /// The steps taken so far.
    pub time_steps: usize,
    /// The iterations for early exercise so far.
    pub lcp_iterations: usize,
    /// Present if the solver assembles matrices.
    pub matrices: Option<MatrixCounters>,
}

impl Counters {
    pub(crate) fn named(&self) -> Vec<(&'static str, usize)> {
        let Self { unknowns, cells, time_steps, lcp_iterations, matrices } = *self;
        let mut named = vec![
            ("unknowns", unknowns),
            ("cells", cells),
            ("time_steps", time_steps),
            ("lcp_iterations", lcp_iterations),
        ];
        if let Some(MatrixCounters { corners, degree, mass_entries, stiffness_entries }) = matrices {
            named.extend([
                ("corners", corners),
                ("degree", degree),
                ("mass_entries", mass_entries),
                ("stiffness_entries", stiffness_entries),
            ]);
        }
        named
    }
}

/// The sizes of what a solver with assembled matrices exports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MatrixCounters {
    /// The corners of all the cells.
    pub corners: usize,
    /// The polynomial degree.
    pub degree: usize,
    /// The entries of the mass matrix, once assembled.
    pub mass_entries: usize,
    /// The same of the stiffness matrix.
    pub stiffness_entries: usize,
}

/// An array that a solver with assembled matrices exports, cell after cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Array {
    /// The variance at each corner, anticlockwise.
    CornerVariance,
    /// x at each corner.
    CornerX,
    /// The variance at each unknown.
    NodeVariance,
    /// x at each unknown.
    NodeX,
    /// The price at each unknown.
    Solution,
    /// Each cell's residual error indicator for the last step.
    Indicator,
}

/// A matrix that such a solver exports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matrix {
    /// The mass matrix.
    Mass,
    /// The stiffness matrix.
    Stiffness,
}
