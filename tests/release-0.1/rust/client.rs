//! A Rust host that depends on the crate by its git URL.

use hestondg::{Contract, Exercise, Model, Payoff, Point, Settings};

fn main() -> hestondg::Result<()> {
    let model = Model::new(0.1, 0.0, 5.0, 0.16, 0.9, 0.1)?;
    let put = Contract::new(Payoff::Put, Exercise::American, 10.0, 0.25)?;
    let points = [Point { spot: 10.0, variance: 0.25 }];
    let quotes = hestondg::price(&model, &put, &Settings::default(), &points)?.converged()?;
    let published = 0.795982;
    assert!((quotes[0].price - published).abs() < 1e-4, "{quotes:?}");
    Ok(())
}
