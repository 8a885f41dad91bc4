//! The largest inputs accepted. Each is far above real use, so that a garbage count is refused at once.

/// Points in one request or query, strikes in a ladder, and trades in a batch.
pub const POINTS: usize = 10_000_000;
/// Quotes in one calibration.
pub const QUOTES: usize = 1_000_000;
/// A quote's weight, whose square must stay in range.
pub const WEIGHT: f64 = 1e100;
/// Entries in one curve, dividend schedule or list of dates, and along one side of a table of leverage.
pub const DATES: usize = 100_000;
/// Values in a table of leverage.
pub const LEVERAGES: usize = 10_000_000;
/// Edges of a mesh in one direction.
pub const EDGES: usize = 100_000;
/// Time steps in one solve.
pub const TIME_STEPS: usize = 10_000_000;
/// The polynomial degree.
pub const DEGREE: usize = 7;
/// Worker threads.
pub const THREADS: usize = 1024;
/// Unknowns of an assembled sparse matrix.
pub const SPARSE_UNKNOWNS: usize = 10_000_000;
/// Entries of a host's sparse matrix.
pub const MATRIX_ENTRIES: usize = 1_000_000_000;
/// Unknowns under a dense preconditioner, whose cost grows as their cube.
pub const DENSE_UNKNOWNS: usize = 10_000;
/// Iterations of one complementarity solve.
pub const LCP_ITERATIONS: usize = 1_000_000_000;
/// Bytes in a name or a setting's text.
pub const TEXT: usize = 100;
/// (|rd| + |rf|) times the maturity. Twice as much would come near the end of double precision.
pub const GROWTH: f64 = 300.0;
/// kappa times the maturity.
pub const REVERSION: f64 = 1e6;
/// sigma times the maturity.
pub const SIGMA: f64 = 150.0;
/// The variance, and the variance that theta pulls it to, each times the maturity.
pub const VARIANCE: f64 = 1e3;
/// The quantities asked of a chain.
pub const QUANTITIES_AT_ONCE: usize = 64;
