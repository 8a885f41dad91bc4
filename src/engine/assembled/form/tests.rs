//! The assembled matrix against the tensor operator.

use super::assembly::{Imposed, WeakForm};
use super::equation::DivergenceForm;
use super::space::TiledSpace;
use crate::Settings;
use crate::dg::tests::{HESTON, VARIANCE, X, field, nodes, operator};
use crate::engine::assembled::tiling::{Cut, Tiling};
use crate::mesh::Grid;

/// The function that is 1 at the edge `k`, 0 at the others, and linear between.
fn hat(edges: &[f64], k: usize, at: f64) -> f64 {
    ((at - edges[k - 1]) / (edges[k] - edges[k - 1])).min((edges[k + 1] - at) / (edges[k + 1] - edges[k])).max(0.0)
}

/// The two forms penalise jumps differently, so they are compared on continuous functions with kinks on every face.
#[test]
fn its_form_is_that_of_the_tensor_operator() {
    let budget = Settings::default().budget();
    for degree in 1..=7 {
        let (space, operator) = operator(degree, HESTON);
        let tiling = Tiling::new(&Grid::from_edges(&VARIANCE, &X).unwrap(), Cut::Whole);
        let tiled = TiledSpace::new(tiling, degree, 1.0, &budget).unwrap();
        let form =
            WeakForm { equation: DivergenceForm(HESTON), conditions: [Imposed::Value; 4], symmetry: -1.0, safety: 1.0 };
        let stiffness = form.assemble(&tiled, &budget).unwrap().stiffness;
        let vertices: Vec<_> = (1..VARIANCE.len() - 1).flat_map(|i| (1..X.len() - 1).map(move |j| (i, j))).collect();
        let basis = |(i, j), power: usize| move |v, x| (hat(&VARIANCE, i, v) * hat(&X, j, x)).powi(power as i32);
        for (&trial, &test) in vertices.iter().flat_map(|trial| vertices.iter().map(move |test| (trial, test))) {
            let (u, w) = (basis(trial, degree), basis(test, degree.div_ceil(2)));
            let rates = operator.applied(&field(&space, u));
            let tensor: f64 = nodes(&space).iter().map(|n| -n.mass * w(n.v, n.x) * rates[n.index].0[n.lane]).sum();
            let values: Vec<f64> = tiled.nodes().iter().map(|&[v, x]| u(v, x)).collect();
            let rows = tiled.nodes().iter().enumerate();
            let assembled: f64 = rows.map(|(i, &[v, x])| w(v, x) * stiffness.row_times(i, &values)).sum();
            assert!(
                (tensor - assembled).abs() < 1e-10,
                "degree {degree}, {trial:?} {test:?}: {tensor}, not {assembled}"
            );
        }
    }
}
