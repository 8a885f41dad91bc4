//! Discontinuous polynomials on a tiling. The unknowns are the values at each cell's nodes, cell after cell.

use super::element::Element;
use super::equation::dot;
use super::measure::{Measure, Quadrature};
use super::rectangle::Rectangle;
use super::triangle::Triangle;
use crate::Result;
use crate::engine::assembled::tiling::{Site, Tiling};
use crate::pde::Derivatives;
use crate::support::Budget;

/// The affine map from the reference cell.
struct AffineMap {
    origin: Site,
    axes: [[f64; 2]; 2],
    /// The gradients of the two reference coordinates.
    inverse: [[f64; 2]; 2],
}

impl AffineMap {
    fn new(corners: &[Site]) -> Self {
        let origin = corners[0];
        let [a, b] = [corners[1], corners[corners.len() - 1]].map(|end| [end[0] - origin[0], end[1] - origin[1]]);
        let determinant = a[0] * b[1] - a[1] * b[0];
        let inverse = [[b[1], -b[0]], [-a[1], a[0]]].map(|row| row.map(|entry| entry / determinant));
        Self { origin, axes: [a, b], inverse }
    }

    fn site(&self, place: [f64; 2]) -> Site {
        [0, 1].map(|i| self.origin[i] + self.axes[0][i] * place[0] + self.axes[1][i] * place[1])
    }

    fn place(&self, site: Site) -> [f64; 2] {
        self.inverse.map(|row| dot(row, [site[0] - self.origin[0], site[1] - self.origin[1]]))
    }

    /// Turns derivatives in the reference coordinates into derivatives in v and x.
    fn chain(&self, u: &Derivatives) -> Derivatives {
        let [by_v, by_x] = [0, 1].map(|i| self.inverse.map(|row| row[i]));
        let second = |p, q| dot(p, [dot([u.vv, u.vx], q), dot([u.vx, u.xx], q)]);
        let (v, x) = (dot(by_v, u.gradient()), dot(by_x, u.gradient()));
        Derivatives { value: u.value, v, x, vv: second(by_v, by_v), vx: second(by_v, by_x), xx: second(by_x, by_x) }
    }
}

pub(crate) struct TiledSpace {
    pub tiling: Tiling,
    pub(super) element: Box<dyn Element>,
    pub(super) measure: Measure,
    maps: Vec<AffineMap>,
    nodes: Vec<Site>,
}

impl TiledSpace {
    /// The unknowns of a cell with so many corners.
    pub fn unknowns_per_cell(corners: usize, degree: usize) -> usize {
        if corners == 3 { (degree + 1) * (degree + 2) / 2 } else { (degree + 1).pow(2) }
    }

    /// The polynomials of `degree`, with integrals weighted by v^(`power` - 1).
    pub fn new(tiling: Tiling, degree: usize, power: f64, budget: &Budget) -> Result<Self> {
        let element: Box<dyn Element> = match tiling.corners_per_cell() {
            3 => Box::new(Triangle::new(degree, budget)?),
            _ => Box::new(Rectangle::new(degree)),
        };
        let map = |cell| map_of(tiling.corners(cell), &*element, power);
        let maps: Vec<AffineMap> = (0..tiling.cells()).map(map).collect();
        let nodes = maps.iter().flat_map(|map| element.nodes().iter().map(|&node| map.site(node))).collect();
        Ok(Self { tiling, element, measure: Measure { power, degree }, maps, nodes })
    }

    /// The place of each unknown.
    pub fn nodes(&self) -> &[Site] {
        &self.nodes
    }

    /// The unknowns of one cell.
    pub fn block(&self) -> usize {
        self.element.nodes().len()
    }

    /// A cell's part of `values`.
    pub fn of_cell<'a, T>(&self, cell: usize, values: &'a [T]) -> &'a [T] {
        &values[cell * self.block()..][..self.block()]
    }

    /// A cell's basis functions at `site`.
    pub fn basis(&self, cell: usize, site: Site) -> Vec<Derivatives> {
        let map = &self.maps[cell];
        self.element.basis(map.place(site)).into_iter().map(|u| map.chain(&u)).collect()
    }

    /// At `site`, a cell's polynomial of the function whose unknowns are `values`.
    pub fn evaluate(&self, values: &[f64], cell: usize, site: Site) -> Derivatives {
        Derivatives::combination(self.of_cell(cell, values), &self.basis(cell, site))
    }

    pub(super) fn quadrature(&self, cell: usize) -> Quadrature {
        self.measure.on_cell(&self.tiling.corners(cell))
    }

    /// The integral of `function` against each basis function.
    pub fn moments(&self, function: impl Fn(&[Site]) -> Result<Vec<f64>>, budget: &Budget) -> Result<Vec<f64>> {
        let mut moments = vec![0.0; self.nodes.len()];
        for (cell, moments) in moments.chunks_mut(self.block()).enumerate() {
            budget.poll()?;
            let (sites, weights): (Vec<Site>, Vec<f64>) = self.quadrature(cell).into_iter().unzip();
            for ((&site, weight), value) in sites.iter().zip(weights).zip(function(&sites)?) {
                moments.iter_mut().zip(self.basis(cell, site)).for_each(|(sum, w)| *sum += weight * value * w.value);
            }
        }
        Ok(moments)
    }
}

/// A cell's map. A singular weight puts most of the mass of a cell that rests on v = 0 at its very foot, and an
/// obstacle must bind there: so the map is stretched downwards, which lowers the nodes and keeps the space.
fn map_of(mut corners: Vec<Site>, element: &dyn Element, power: f64) -> AffineMap {
    if power < 1.0 && corners.iter().filter(|corner| corner[0] == 0.0).count() == 2 {
        let map = AffineMap::new(&corners);
        let lowest = element.nodes().iter().map(|&node| map.site(node)[0]).fold(f64::INFINITY, f64::min);
        let top = corners.iter().map(|corner| corner[0]).fold(0.0, f64::max);
        // Gauss-Jacobi's first point is at about `power` times the height of Gauss-Legendre's.
        let stretch = (top - power * lowest) / (top - lowest);
        corners.iter_mut().for_each(|corner| corner[0] = top - stretch * (top - corner[0]));
    }
    AffineMap::new(&corners)
}
