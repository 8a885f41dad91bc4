//! Steps in single precision. Everything else sees the solution in double, at the end of each interval.

use super::Surface;
use super::stepper::Stepper;
use crate::Result;
use crate::linalg::simd::Floats;
use crate::time::SplitBdf2;

pub struct SingleStepper {
    stepper: Stepper<Floats>,
    /// By state.
    pub schemes: Vec<SplitBdf2<Floats>>,
}

impl SingleStepper {
    pub fn new(surface: &Surface) -> Result<Self> {
        let mut single = Self { stepper: Stepper::new(&surface.setup, surface.period)?, schemes: Vec::new() };
        single.restart(surface, false)?;
        Ok(single)
    }

    /// From the surface's components, whose cells may have `moved`.
    pub fn restart(&mut self, surface: &Surface, moved: bool) -> Result<()> {
        if moved {
            self.stepper.fit(&surface.setup, surface.period)?;
            self.schemes.clear();
        }
        for component in &surface.components[self.schemes.len()..] {
            self.schemes.push(SplitBdf2::new(component.space.len())?);
        }
        let pairs = self.schemes.iter_mut().zip(&surface.components);
        pairs.for_each(|(scheme, component)| scheme.restart_from(component.scheme.solution()));
        Ok(())
    }

    /// Takes the step that the surface has moved on by, and hands it the result if that `is_wanted`.
    pub fn step(&mut self, surface: &mut Surface, is_wanted: bool) {
        self.stepper.step(surface, &mut self.schemes, None);
        let pairs = surface.components.iter_mut().zip(&self.schemes).filter(|_| is_wanted);
        pairs.for_each(|(component, scheme)| component.scheme.widen_from(scheme));
    }
}
