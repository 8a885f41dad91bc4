//! The parameters as coordinates in a box, in which a step of 1 is a large change.

use std::array;

use crate::{FitParameter, Model, Parameter, Result, Settings};

/// v0, kappa, theta, sigma and rho, or their coordinates.
pub(super) type Five = [f64; 5];

/// A coordinate is log(value + offset): a scale for large values, but one that reaches 0. Rho is its own coordinate.
const OFFSETS: [Option<f64>; 5] = [Some(0.005), Some(0.5), Some(0.005), Some(0.1), None];

pub(super) struct Space {
    /// The values at the start, today.
    pub start: Five,
    is_fixed: [bool; 5],
    /// Of the values, and of the coordinates.
    ranges: [[f64; 2]; 5],
    pub bounds: [[f64; 2]; 5],
}

impl Space {
    pub fn new(model: &Model, variance: f64, settings: &Settings) -> Result<Self> {
        let (mut start, mut ranges) = ([variance; 5], [[0.0; 2]; 5]);
        for (i, (parameter, freedom)) in FitParameter::ALL.into_iter().zip(&settings.freedoms).enumerate() {
            if let Some(parameter) = parameter.in_model() {
                start[i] = model.get(parameter, 0.0)?;
            }
            ranges[i] = if freedom.is_fixed { [start[i]; 2] } else { freedom.bounds(parameter)? };
        }
        let bounds = array::from_fn(|i| ranges[i].map(|value| coordinate(i, value)));
        Ok(Self { start, is_fixed: settings.freedoms.map(|freedom| freedom.is_fixed), ranges, bounds })
    }

    /// The number of parameters that can move.
    pub fn dimension(&self) -> usize {
        self.ranges.iter().filter(|[min, max]| min < max).count()
    }

    /// The coordinates in the box that are nearest to these values.
    pub fn nearest(&self, values: Five) -> Five {
        array::from_fn(|i| coordinate(i, values[i].clamp(self.ranges[i][0], self.ranges[i][1])))
    }

    /// A bound is met exactly, whatever the rounding of its logarithm.
    pub fn values(&self, at: &Five) -> Five {
        array::from_fn(|i| match (self.ranges[i], self.bounds[i]) {
            ([min, _], [low, _]) if at[i] <= low => min,
            ([_, max], [_, high]) if at[i] >= high => max,
            ([min, max], _) => OFFSETS[i].map_or(at[i], |offset| at[i].exp() - offset).clamp(min, max),
        })
    }

    /// The derivatives of the values in their coordinates.
    pub fn slopes(at: &Five) -> Five {
        array::from_fn(|i| OFFSETS[i].map_or(1.0, |_| at[i].exp()))
    }

    /// `model` with these parameters, and the variance. A fixed parameter keeps its curve.
    pub fn apply(&self, model: &Model, at: &Five) -> Result<(Model, f64)> {
        let (mut model, values) = (model.clone(), self.values(at));
        for (i, parameter) in FitParameter::ALL.into_iter().enumerate() {
            if let Some(parameter) = parameter.in_model().filter(|_| !self.is_fixed[i]) {
                make_constant(&mut model, parameter, values[i])?;
            }
        }
        Ok((model, values[0]))
    }
}

fn coordinate(i: usize, value: f64) -> f64 {
    OFFSETS[i].map_or(value, |offset| (value + offset).ln())
}

pub(super) fn make_constant(model: &mut Model, parameter: Parameter, value: f64) -> Result<()> {
    model.set_curve(parameter, &[1.0], &[value])
}
