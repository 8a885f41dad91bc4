//! The C interface: handles, the panic guard and pointers to slices. No numerics.
//!
//! Every exported function runs inside [`guard::guard`], and in one order: it checks its output pointers, copies its
//! inputs, does the work, and only then writes. So a failure writes nothing, and outputs may alias inputs.
//! The doc comments on exported items become `include/hestondg.h`.

#![allow(unsafe_code, non_camel_case_types)]

#[cfg(not(panic = "unwind"))]
compile_error!("hestondg needs panic = \"unwind\": with \"abort\", a fault in the library would end its host");

mod guard;
mod handles;
#[cfg(windows)]
mod pin;
mod pointers;
#[cfg(test)]
mod tests;

// The header declares functions in this order, which the blank lines keep from being sorted.
mod status;

mod constants;

mod model;

mod contract;

mod settings;

mod price;

mod batch;

mod chain;

mod risk;

mod quotes;

mod mesh;

mod solver;

mod custom;

mod lcp;
