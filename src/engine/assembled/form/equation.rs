//! Heston's equation in divergence form: du/dtau - div(A grad u) + b . grad u + discount u = source, over (v, x).

use crate::pde::{Coefficients, Derivatives};

pub(crate) fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

/// The coefficients of an upright frame, without leverage, in that form.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DivergenceForm(pub Coefficients);

impl DivergenceForm {
    /// A times `direction`.
    pub fn diffuse(&self, v: f64, direction: [f64; 2]) -> [f64; 2] {
        let Coefficients { sigma_squared, mixed, diffusion, .. } = self.0;
        [[sigma_squared, mixed], [mixed, diffusion]].map(|row| v / 2.0 * dot(row, direction))
    }

    /// The largest eigenvalue of A.
    pub fn largest_diffusion(&self, v: f64) -> f64 {
        let Coefficients { sigma_squared, mixed, diffusion, .. } = self.0;
        v / 4.0 * (sigma_squared + diffusion + (sigma_squared - diffusion).hypot(2.0 * mixed))
    }

    /// The convection b, when the equation is tested against the weight v^(`power` - 1). The paper's has `power` 1.
    pub fn convection(&self, v: f64, power: f64) -> [f64; 2] {
        let (c, [from_v, from_x]) = (&self.0, self.diffuse(power, [1.0, 0.0]));
        [from_v - (c.pull - c.reversion * v), from_x - c.drift - c.drift_per_variance * v]
    }

    /// -div(A grad u) + b . grad u + discount u
    pub fn apply(&self, v: f64, u: &Derivatives) -> f64 {
        -self.0.apply(v, 1.0, u)
    }
}
