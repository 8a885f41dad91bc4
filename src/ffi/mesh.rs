//! Meshes, for hosts that run the stages themselves.

use super::constants::{CELLS, decode};
use super::contract::hestondg_contract;
use super::guard::guard;
use super::handles::{self, Handle};
use super::model::hestondg_model;
use super::pointers::{Output, array, points};
use super::price::request;
use super::settings::hestondg_settings;
use super::status::hestondg_status;
use crate::Mesh;
use crate::pricing;
use crate::support::limits::EDGES;

/// A mesh of a rectangle in the variance and x = log(spot / strike).
pub struct hestondg_mesh;

impl Handle for hestondg_mesh {
    type Object = Mesh;
    const KIND: &'static str = "mesh";
}

/// Makes the library's choice of mesh for these `n` points.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_mesh_new(
    model: *const hestondg_model,
    contract: *const hestondg_contract,
    settings: *const hestondg_settings,
    n: usize,
    spot: *const f64,
    variance: *const f64,
    out: *mut *mut hestondg_mesh,
) -> hestondg_status {
    guard(|| {
        let (model, contract, settings) = request(model, contract, settings)?;
        // SAFETY: the host gives a place for one handle, and arrays of `n`.
        let (out, points) = unsafe { (Output::single("out", out)?, points(n, spot, variance)?) };
        out.fill([handles::insert(pricing::first_mesh(&model, &contract, &settings, &points)?)]);
        Ok(())
    })
}

/// Makes a mesh from ascending edges in the variance and in x = log(spot / strike), at least two of each.
///
/// `cells` is `HESTONDG_RECTANGLES`, or `HESTONDG_TRIANGLES` to halve each rectangle.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hestondg_mesh_from_edges(
    cells: i32,
    n_variance: usize,
    variance: *const f64,
    n_x: usize,
    x: *const f64,
    out: *mut *mut hestondg_mesh,
) -> hestondg_status {
    guard(|| {
        let cells = decode("cells", cells, CELLS)?;
        // SAFETY: the host gives a place for one handle, and arrays of the stated lengths.
        let (out, variance, x) = unsafe {
            (Output::single("out", out)?, array("variance", variance, n_variance, EDGES)?, array("x", x, n_x, EDGES)?)
        };
        out.fill([handles::insert(Mesh::from_edges(cells, &variance, &x)?)]);
        Ok(())
    })
}

/// Frees a mesh. NULL is accepted.
#[unsafe(no_mangle)]
pub extern "C" fn hestondg_mesh_free(mesh: *mut hestondg_mesh) -> hestondg_status {
    guard(|| handles::remove("mesh", mesh))
}
