//! Prices through the Rust interface, against reference tables, closed forms and properties.

mod accuracy;
mod barriers;
mod calibration;
mod chain;
mod control;
mod curves;
mod dividends;
mod draws;
mod exercise;
mod families;
mod fourier;
mod greeks;
mod implied;
mod implied_chain;
mod implied_sweep;
mod markets;
mod misses;
mod oracles;
mod properties;
mod scope;
mod sweep;
mod tables;
mod trade;
