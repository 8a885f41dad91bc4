//! What a host may put in place of a contract's own payoff and boundary conditions.

use std::sync::Arc;

use crate::{Error, Result};

/// A side of the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// The lowest variance.
    LowVariance,
    /// The highest variance.
    HighVariance,
    /// The lowest spot.
    LowSpot,
    /// The highest spot.
    HighSpot,
}

impl Side {
    pub(crate) const ALL: [Self; 4] = [Self::LowVariance, Self::HighVariance, Self::LowSpot, Self::HighSpot];
}

/// What a host imposes, weakly, on a side. A function of `None` stands for zero.
#[derive(Clone)]
#[non_exhaustive]
pub enum BoundaryCondition {
    /// The price is given.
    Dirichlet(Option<HostFunction>),
    /// The outward diffusive flux A grad u . n is given.
    Neumann(Option<HostFunction>),
    /// Nothing is imposed, which suits a side through which the solution only flows out.
    Outflow,
}

/// Takes tau and equally long lists of variances and of x, writes a value for each, and returns whether to go on.
type Callback = dyn Fn(f64, &[f64], &[f64], &mut [f64]) -> bool + Send + Sync;

/// A host's function of the time to maturity, the variance and x = log(spot / strike).
#[derive(Clone)]
pub struct HostFunction(Arc<Callback>);

impl HostFunction {
    /// `function(tau, variance, x, out)` writes a price to each `out[i]`, and returns false to cancel.
    pub fn new(function: impl Fn(f64, &[f64], &[f64], &mut [f64]) -> bool + Send + Sync + 'static) -> Self {
        Self(Arc::new(function))
    }

    /// The values at each (v, x). `name` is for the message if one is not finite.
    pub(crate) fn at(&self, name: &str, tau: f64, sites: &[[f64; 2]]) -> Result<Vec<f64>> {
        let (variance, x): (Vec<f64>, Vec<f64>) = sites.iter().map(|&[v, x]| (v, x)).unzip();
        // A value that the host fails to write is then refused too.
        let mut values = vec![f64::NAN; sites.len()];
        if !self.0(tau, &variance, &x, &mut values) {
            return Err(Error::Cancelled);
        }
        match values.iter().position(|value| !value.is_finite()) {
            None => Ok(values),
            Some(i) => {
                let name = format!("the {name} at tau = {tau:?}, variance = {:?} and x = {:?}", variance[i], x[i]);
                Err(Error::invalid(name, values[i], "finite"))
            }
        }
    }
}

/// The parts that a host has replaced.
#[derive(Clone, Default)]
pub(crate) struct HostProblem {
    pub payoff: Option<HostFunction>,
    pub source: Option<HostFunction>,
    /// By [`Side`].
    pub sides: [Option<BoundaryCondition>; 4],
}

impl HostProblem {
    pub fn is_empty(&self) -> bool {
        self.payoff.is_none() && self.source.is_none() && self.sides.iter().all(Option::is_none)
    }
}
