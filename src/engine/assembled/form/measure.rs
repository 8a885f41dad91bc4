//! Quadrature on cells and faces against the weight v^(power - 1).
//!
//! The paper's weight is 1. When Feller's condition fails, its convection b flows in through v = 0, where nothing may
//! be imposed, and the scheme has growing modes. With `power` = 2 kappa theta / sigma^2, the weight is the variance's
//! own density near zero: no flow crosses v = 0, and the energy estimate holds again.

use crate::engine::assembled::tiling::Site;
use crate::linalg::gauss::Rule;

/// Extra Gauss points on a panel under a singular weight. Each gains one and a half digits.
const EXTRA_POINTS: usize = 4;
/// Panels, each half as high as the last, that approach v = 0. One point takes the rest, erring by 4^-PANELS.
const PANELS: usize = 20;

/// Places, each with its share of the integral.
pub(super) type Quadrature = Vec<(Site, f64)>;

#[derive(Clone, Copy, Debug)]
pub(super) struct Measure {
    /// Above 0, and at most 1.
    pub power: f64,
    /// The degree of the polynomials. Rules are exact for a product of two with a linear coefficient.
    pub degree: usize,
}

impl Measure {
    pub fn is_plain(&self) -> bool {
        self.power == 1.0
    }

    /// The rule in v from `low` to `high`.
    fn in_variance(&self, low: f64, mut high: f64) -> Vec<(f64, f64)> {
        // One more than degree + 1, for the changing width of a triangle.
        let points = self.degree + 2;
        if self.is_plain() {
            return Rule::of(points).over(low, high).collect();
        }
        let (mut rule, power) = (Vec::new(), self.power);
        for _ in 0..PANELS {
            let foot = low.max(high / 2.0);
            rule.extend(Rule::of(points + EXTRA_POINTS).over(foot, high).map(|(v, w)| (v, w * v.powf(power - 1.0))));
            if foot == low {
                return rule;
            }
            high = foot;
        }
        let moment = |order: f64| (high.powf(power + order) - low.powf(power + order)) / (power + order);
        rule.push((moment(1.0) / moment(0.0), moment(0.0)));
        rule
    }

    /// The rule on a segment, which is empty on v = 0 under a singular weight: no flux crosses there.
    pub fn on_face(&self, [a, b]: [Site; 2]) -> Quadrature {
        let (low, high) = (a[0].min(b[0]), a[0].max(b[0]));
        if low < high {
            let stretch = (high - low).hypot(b[1] - a[1]) / (high - low);
            return self.in_variance(low, high).into_iter().map(|(v, w)| ([v, x_at(a, b, v)], w * stretch)).collect();
        }
        if low == 0.0 && !self.is_plain() {
            return Vec::new();
        }
        let weight = low.powf(self.power - 1.0);
        Rule::of(self.degree + 1).over(a[1].min(b[1]), a[1].max(b[1])).map(|(x, w)| ([low, x], w * weight)).collect()
    }

    /// The rule on a convex cell, which is cut into trapezoids at the variances of its corners.
    pub fn on_cell(&self, corners: &[Site]) -> Quadrature {
        let mut levels: Vec<f64> = corners.iter().map(|corner| corner[0]).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        let edges = || corners.iter().zip(corners.iter().cycle().skip(1));
        let mut rule = Vec::new();
        for band in levels.windows(2) {
            // Going anticlockwise, the edge at low x climbs through the band and the edge at high x descends.
            let rising = edges().find(|(a, b)| a[0] <= band[0] && band[1] <= b[0]);
            let falling = edges().find(|(a, b)| b[0] <= band[0] && band[1] <= a[0]);
            let sides = [rising, falling].map(|edge| edge.expect("a band crosses two edges"));
            for (v, weight) in self.in_variance(band[0], band[1]) {
                let [left, right] = sides.map(|(&a, &b)| x_at(a, b, v));
                rule.extend(Rule::of(self.degree + 1).over(left, right).map(|(x, w)| ([v, x], w * weight)));
            }
        }
        rule
    }
}

/// Where the line through `a` and `b` has the variance `v`.
fn x_at(a: Site, b: Site, v: f64) -> f64 {
    a[1] + (b[1] - a[1]) * ((v - a[0]) / (b[0] - a[0]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_weight_is_integrated_over_a_triangle() {
        for power in [1.0, 0.5, 0.01, 1e-6] {
            for (i, j) in [(0, 0), (3, 0), (1, 2), (0, 5)] {
                let rule = Measure { power, degree: 2 }.on_cell(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]);
                let found: f64 = rule.iter().map(|([v, x], w)| w * v.powi(i) * x.powi(j)).sum();
                // Dirichlet's integral: j! over (power + i) (power + i + 1) ... (power + i + j + 1).
                let factorial: f64 = (1..=j).map(f64::from).product();
                let exact = factorial / (i..=i + j + 1).map(|k| power + f64::from(k)).product::<f64>();
                assert!((found / exact - 1.0).abs() < 1e-9, "power {power}, v^{i} x^{j}: {found} against {exact}");
            }
        }
    }
}
