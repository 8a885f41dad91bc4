//! The paper's residual error indicator, after Schoetzau and Zhu. It is robust when convection dominates.

use super::assembly::{Imposed, WeakForm};
use super::equation::dot;
use super::measure::Measure;
use super::space::TiledSpace;
use crate::Result;
use crate::engine::assembled::tiling::{Beyond, Face, Site};
use crate::input::Side;
use crate::support::Budget;

type BoundaryData<'a> = dyn Fn(Side, &[Site]) -> Result<Vec<f64>> + 'a;

/// One step, seen as a stationary problem for `solution`.
pub(crate) struct Residual<'a> {
    pub space: &'a TiledSpace,
    pub form: &'a WeakForm,
    pub solution: &'a [f64],
    /// The time derivative less the source.
    pub forcing: &'a [f64],
    /// The unknowns that rest on the obstacle.
    pub resting: &'a [bool],
    /// The data of a side's condition.
    pub boundary: &'a BoundaryData<'a>,
    /// The length of the step.
    pub step: f64,
}

impl Residual<'_> {
    /// The square of each cell's indicator.
    pub fn squared_indicators(&self, budget: &Budget) -> Result<Vec<f64>> {
        let inside = |cell| budget.poll().map(|()| self.inside(cell));
        let mut squares = (0..self.space.tiling.cells()).map(inside).collect::<Result<Vec<f64>>>()?;
        for face in self.space.tiling.faces() {
            budget.poll()?;
            let mismatch = self.mismatch(&face)?;
            match face.beyond {
                Beyond::Side(_) => squares[face.cell] += self.on_face(&face, face.cell, mismatch),
                Beyond::Cell(other) => [face.cell, other]
                    .into_iter()
                    .for_each(|cell| squares[cell] += self.on_face(&face, cell, mismatch) / 2.0),
            }
        }
        Ok(squares)
    }

    /// The paper's r_*. Its rate - div b / 2 is usually negative, so the step's own reaction is counted too.
    fn reaction(&self) -> f64 {
        let equation = &self.form.equation;
        (self.step.recip() + equation.0.discount - equation.0.reversion / 2.0).max(0.0)
    }

    /// The paper's epsilon_K: the largest diffusion in a cell.
    fn diffusion(&self, cell: usize) -> f64 {
        let top = self.space.tiling.corners(cell).iter().map(|corner| corner[0]).fold(0.0, f64::max);
        self.form.equation.largest_diffusion(top)
    }

    /// The paper's omega, for a cell or a face of this size.
    fn weight(&self, size: f64, diffusion: f64) -> f64 {
        (size / diffusion.sqrt()).min(self.reaction().sqrt().recip())
    }

    fn plain_measure(&self) -> Measure {
        Measure { power: 1.0, ..self.space.measure }
    }

    fn inside(&self, cell: usize) -> f64 {
        let (space, corners) = (self.space, self.space.tiling.corners(cell));
        // Where the obstacle holds the solution up, a positive residual is the multiplier and no error.
        let ceiling = if space.of_cell(cell, self.resting).contains(&true) { 0.0 } else { f64::INFINITY };
        let square = |(site, weight): (Site, f64)| {
            let operator = self.form.equation.apply(site[0], &space.evaluate(self.solution, cell, site));
            weight * (space.evaluate(self.forcing, cell, site).value + operator).min(ceiling).powi(2)
        };
        let distances = corners.iter().flat_map(|a| corners.iter().map(|b| (b[0] - a[0]).hypot(b[1] - a[1])));
        let weight = self.weight(distances.fold(0.0, f64::max), self.diffusion(cell));
        weight * weight * self.plain_measure().on_cell(&corners).into_iter().map(square).sum::<f64>()
    }

    /// The squared norms of the jumps in the value and in the flux, from the cell beyond or from a side's data.
    fn mismatch(&self, face: &Face) -> Result<[f64; 2]> {
        let (sites, weights): (Vec<Site>, Vec<f64>) = self.plain_measure().on_face(face.ends).into_iter().unzip();
        let trace = |cell, site: Site| {
            let u = self.space.evaluate(self.solution, cell, site);
            [u.value, dot(self.form.equation.diffuse(site[0], u.gradient()), face.normal())]
        };
        let (outside, counted): (Vec<[f64; 2]>, _) = match face.beyond {
            Beyond::Cell(other) => (sites.iter().map(|&site| trace(other, site)).collect(), [1.0, 1.0]),
            Beyond::Side(side) => {
                let counted = match self.form.conditions[side as usize] {
                    Imposed::Value => [1.0, 0.0],
                    Imposed::Flux => [0.0, 1.0],
                    Imposed::Free | Imposed::Slope => return Ok([0.0; 2]),
                };
                ((self.boundary)(side, &sites)?.into_iter().map(|data| [data; 2]).collect(), counted)
            }
        };
        let mut squares = [0.0; 2];
        for ((&site, weight), outside) in sites.iter().zip(weights).zip(outside) {
            let inside = trace(face.cell, site);
            (0..2).for_each(|i| squares[i] += counted[i] * weight * (inside[i] - outside[i]).powi(2));
        }
        Ok(squares)
    }

    fn on_face(&self, face: &Face, cell: usize, [in_value, in_flux]: [f64; 2]) -> f64 {
        let (length, diffusion) = (face.length(), self.diffusion(cell));
        let penalty = diffusion * self.form.penalty(self.space, face);
        (penalty + self.reaction() * length + length / diffusion) * in_value
            + self.weight(length, diffusion) / diffusion.sqrt() * in_flux
    }
}
