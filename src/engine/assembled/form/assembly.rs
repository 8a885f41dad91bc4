//! The upwind interior-penalty form, assembled into sparse matrices. Below, u is a trial and w a test function.

use super::equation::{DivergenceForm, dot};
use super::space::TiledSpace;
use crate::Result;
use crate::engine::assembled::tiling::{Beyond, Face, Site};
use crate::input::Side;
use crate::linalg::sparse::Csr;
use crate::pde::Derivatives;
use crate::support::Budget;

/// Feller ratios between which the weight fades out. Without it, modes grow at 0.15 and none was found from 0.25 up;
/// with it, a coarse mesh spends its accuracy on the lowest variances. Fading keeps prices continuous in a bump.
const WEIGHT_FADES: [f64; 2] = [0.25, 0.5];
/// The weight's least power. At 0 it could not be integrated, and its inverse is the digits lost.
const LEAST_POWER: f64 = 1e-6;

/// What is imposed on a side of the mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Imposed {
    /// The value u: Dirichlet's condition.
    Value,
    /// The outward flux A grad u . n: Neumann's condition.
    Flux,
    /// Nothing: the cells keep their own flux.
    Free,
    /// An estimate of the outward slope, on which the scheme leans only as far as stability demands.
    Slope,
}

/// Everything that defines the form, apart from the space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WeakForm {
    pub equation: DivergenceForm,
    /// By side.
    pub conditions: [Imposed; 4],
    /// -1 for SIPG, 1 for NIPG and 0 for IIPG.
    pub symmetry: f64,
    /// The factor on the element's own penalty.
    pub safety: f64,
}

/// How the data on one side of the mesh enters the right-hand side.
#[derive(Default)]
pub(crate) struct SideLoad {
    /// Where the data is needed.
    pub sites: Vec<Site>,
    /// For each site, a cell and the load on its unknowns from data of 1.
    units: Vec<(usize, Vec<f64>)>,
}

impl SideLoad {
    /// Adds the load of `data`, which is given at [`Self::sites`].
    pub fn add_load(&self, data: &[f64], load: &mut [f64]) {
        for ((cell, unit), value) in self.units.iter().zip(data) {
            load[cell * unit.len()..].iter_mut().zip(unit).for_each(|(sum, unit)| *sum += value * unit);
        }
    }
}

/// The semi-discrete system: mass du/dtau + stiffness u = the sides' loads.
pub(crate) struct Operators {
    pub mass: Csr,
    pub stiffness: Csr,
    /// By side.
    pub loads: [SideLoad; 4],
}

/// A basis function on a face: its value, and its flux A grad . n along the face's normal.
#[derive(Clone, Copy)]
struct FaceValue {
    value: f64,
    flux: f64,
}

/// Adds `weight` times `term(u, w)` to a block, whose rows are the tests.
fn accumulate<T>(block: &mut [f64], weight: f64, [trials, tests]: [&[T]; 2], term: impl Fn(&T, &T) -> f64) {
    for (row, w) in block.chunks_mut(trials.len()).zip(tests) {
        row.iter_mut().zip(trials).for_each(|(entry, u)| *entry += weight * term(u, w));
    }
}

impl WeakForm {
    /// The power of the weight v^(power - 1) against which this form is stable.
    pub fn weight_power(&self) -> f64 {
        let (ratio, [from, to]) = (self.equation.0.feller_ratio(), WEIGHT_FADES);
        if self.conditions[Side::LowVariance as usize] != Imposed::Free {
            return 1.0;
        }
        ratio.max(from + (1.0 - from) * (ratio - from) / (to - from)).clamp(LEAST_POWER, 1.0)
    }

    pub fn assemble(&self, space: &TiledSpace, budget: &Budget) -> Result<Operators> {
        let faces = space.tiling.faces();
        let mut pattern: Vec<Vec<usize>> = (0..space.tiling.cells()).map(|cell| vec![cell]).collect();
        let mass = Csr::from_blocks(&pattern, space.block())?;
        for face in &faces {
            if let Beyond::Cell(other) = face.beyond {
                pattern[face.cell].push(other);
                pattern[other].push(face.cell);
            }
        }
        pattern.iter_mut().for_each(|row| row.sort_unstable());
        let stiffness = Csr::from_blocks(&pattern, space.block())?;
        let mut operators = Operators { mass, stiffness, loads: Default::default() };
        for cell in 0..space.tiling.cells() {
            budget.poll()?;
            self.add_cell(space, cell, &mut operators);
        }
        for face in &faces {
            budget.poll()?;
            match face.beyond {
                Beyond::Cell(other) => self.add_face(space, face, other, &mut operators.stiffness),
                Beyond::Side(side) => self.add_side(space, face, side as usize, &mut operators),
            }
        }
        Ok(operators)
    }

    /// u w, and A grad u . grad w + (b . grad u + rate u) w.
    fn add_cell(&self, space: &TiledSpace, cell: usize, operators: &mut Operators) {
        let (equation, n) = (&self.equation, space.block());
        let (mut mass, mut stiffness) = (vec![0.0; n * n], vec![0.0; n * n]);
        for (site @ [v, _], weight) in space.quadrature(cell) {
            let (basis, convection) = (space.basis(cell, site), equation.convection(v, space.measure.power));
            accumulate(&mut mass, weight, [&basis, &basis], |u, w| u.value * w.value);
            accumulate(&mut stiffness, weight, [&basis, &basis], |u, w| {
                dot(equation.diffuse(v, u.gradient()), w.gradient())
                    + (dot(convection, u.gradient()) + equation.0.discount * u.value) * w.value
            });
        }
        operators.mass.add_block([cell, cell], n, &mass);
        operators.stiffness.add_block([cell, cell], n, &stiffness);
    }

    /// The penalty on a face, as a multiple of the diffusion across it.
    pub(super) fn penalty(&self, space: &TiledSpace, face: &Face) -> f64 {
        let inverse_area = |cell| space.tiling.area(cell).recip();
        let per_length = match face.beyond {
            Beyond::Cell(other) => inverse_area(face.cell).midpoint(inverse_area(other)),
            // An outer face's flux is not halved by averaging.
            Beyond::Side(_) => 2.0 * inverse_area(face.cell),
        };
        self.safety * space.element.penalty() * face.length() * per_length
    }

    /// penalty [u] [w] - {A grad u} [w] + symmetry {A grad w} [u], and the jump of u where the flow enters.
    fn add_face(&self, space: &TiledSpace, face: &Face, other: usize, stiffness: &mut Csr) {
        let (cells, normal, n) = ([face.cell, other], face.normal(), space.block());
        let pairs = [(0, 0), (0, 1), (1, 0), (1, 1)];
        let (mut blocks, penalty) = (pairs.map(|_| vec![0.0; n * n]), self.penalty(space, face));
        for (site @ [v, _], weight) in space.measure.on_face(face.ends) {
            let conormal = self.equation.diffuse(v, normal);
            let flow = dot(self.equation.convection(v, space.measure.power), normal);
            let traces = cells.map(|cell| traces(&space.basis(cell, site), conormal));
            let (penalty, sign) = (penalty * dot(conormal, normal), [1.0, -1.0]);
            for (block, (trial, test)) in blocks.iter_mut().zip(pairs) {
                let inflow = (-sign[test] * flow).max(0.0);
                accumulate(block, weight, [&traces[trial], &traces[test]], |u, w| {
                    let (jump_u, jump_w) = (sign[trial] * u.value, sign[test] * w.value);
                    let (average_u, average_w) = (u.flux / 2.0, w.flux / 2.0);
                    (penalty + inflow) * jump_u * jump_w - average_u * jump_w + self.symmetry * average_w * jump_u
                });
            }
        }
        for (block, (trial, test)) in blocks.iter().zip(pairs) {
            stiffness.add_block([cells[test], cells[trial]], n, block);
        }
    }

    /// A value is imposed as if a cell beyond held it. A flux replaces the cell's own.
    fn add_side(&self, space: &TiledSpace, face: &Face, side: usize, operators: &mut Operators) {
        let (condition, normal, n) = (self.conditions[side], face.normal(), space.block());
        let (mut block, load) = (vec![0.0; n * n], &mut operators.loads[side]);
        for (site @ [v, _], weight) in space.measure.on_face(face.ends) {
            let conormal = self.equation.diffuse(v, normal);
            let (across, penalty) = (dot(conormal, normal), self.penalty(space, face));
            let flow = dot(self.equation.convection(v, space.measure.power), normal);
            let replaced = across - kept_diffusion(across, flow, penalty);
            let own_flux = match condition {
                Imposed::Value | Imposed::Free => conormal,
                Imposed::Slope => [0, 1].map(|i| conormal[i] - replaced * normal[i]),
                Imposed::Flux => [0.0; 2],
            };
            let traces = traces(&space.basis(face.cell, site), own_flux);
            accumulate(&mut block, weight, [&traces, &traces], |u, w| -u.flux * w.value);

            let pull = penalty * across + (-flow).max(0.0);
            let lift = |w: &FaceValue| match condition {
                Imposed::Value => pull * w.value + self.symmetry * w.flux,
                Imposed::Slope => replaced * w.value,
                Imposed::Flux | Imposed::Free => w.value,
            };
            if condition == Imposed::Value {
                accumulate(&mut block, weight, [&traces, &traces], |u, w| u.value * lift(w));
            }
            if condition != Imposed::Free {
                load.sites.push(site);
                load.units.push((face.cell, traces.iter().map(|w| weight * lift(w)).collect()));
            }
        }
        operators.stiffness.add_block([face.cell, face.cell], n, &block);
    }
}

/// How much of the diffusion `across` a side may act on the cell's own slope, without feeding in more energy than the
/// `flow` carries out. The rest acts on the slope that is given, which is only an estimate.
fn kept_diffusion(across: f64, flow: f64, penalty: f64) -> f64 {
    // From the trace inequality, if the side may draw on a third of its cell's energy.
    across.min((4.0 * across * flow.max(0.0) / penalty).sqrt())
}

fn traces(basis: &[Derivatives], conormal: [f64; 2]) -> Vec<FaceValue> {
    basis.iter().map(|u| FaceValue { value: u.value, flux: dot(conormal, u.gradient()) }).collect()
}
