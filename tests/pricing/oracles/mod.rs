//! Reference pricers that owe nothing to the library's solver.
//!
//! | Oracle | Market | Contracts |
//! |---|---|---|
//! | [`kim`] | Black-Scholes | American calls and puts with one boundary, and their Greeks |
//! | [`quadrature`] | sigma = 0 | Whatever happens only on dates |
//! | [`differences`] | sigma = 0 | Calls and puts with any exercise and any barriers |
//! | [`series`] | rho = 0 and rd = rf | European barriers and one-touches |
//! | [`images`] | Black-Scholes, or as the series | The same, from European prices |
//! | [`tree`] | sigma = 0 | Knock-outs and vanillas with any exercise, less sharply |
//! | [`plane`] | Any, with leverage and quanto | Calls, puts and digitals with any exercise and any barriers |
//! | [`quanto`] | Heston with a quanto | Europeans |

mod black;
pub mod cache;
pub mod differences;
pub mod images;
pub mod kim;
mod numerics;
pub mod plane;
pub mod quadrature;
pub mod quanto;
mod schedule;
pub mod series;
pub mod tree;

pub use black::black;

/// What an oracle takes to be true, in the units of the quantity itself.
#[derive(Clone, Copy, Debug)]
pub struct Reference {
    pub value: f64,
    /// Measured from the oracle's own resolutions. It is an estimate, not a bound.
    pub uncertainty: f64,
}

impl Reference {
    /// The fine value, doubted by all of its distance from the coarse one and by rounding.
    fn between(fine: f64, coarse: f64) -> Self {
        Self { value: fine, uncertainty: (fine - coarse).abs() + 1e-11 * (1.0 + fine.abs()) }
    }

    pub fn rows(fine: &[f64], coarse: &[f64]) -> Vec<Self> {
        fine.iter().zip(coarse).map(|(&fine, &coarse)| Self::between(fine, coarse)).collect()
    }
}

pub fn values(references: &[Reference]) -> Vec<f64> {
    references.iter().map(|reference| reference.value).collect()
}

/// For the oracles' own tests: both the errors and the uncertainties must be within `allowed`.
#[track_caller]
fn assert_close(references: &[Reference], expected: &[f64], allowed: f64) {
    assert_eq!(references.len(), expected.len());
    for (reference, expected) in references.iter().zip(expected) {
        let close = (reference.value - expected).abs() <= allowed && reference.uncertainty <= allowed;
        assert!(close, "{reference:?} is not within {allowed:e} of {expected}");
    }
}
