//! The numbers of a model in which a risk has derivatives, those derivatives by differences, and the error allowed.

use hestondg::Quantity::{
    self, ByDividendCash, ByDividendProportional, ByKappa, ByLeverage, ByRd, ByRdZeroRate, ByRf, ByRfZeroRate, ByRho,
    BySigma, ByTheta,
};
use hestondg::{Estimate, Outcome, Point, Risk, Settings};

use crate::case::Pricer;
use crate::checks::Check;
use crate::oracles::cache::remembered;
use crate::oracles::{Reference, plane, values};
use crate::trade::{PARAMETERS, Trade, largest};

/// The first six are in the order of [`PARAMETERS`].
pub const KINDS: [Quantity; 9] =
    [ByRd, ByRf, ByKappa, ByTheta, BySigma, ByRho, ByDividendCash, ByDividendProportional, ByLeverage];
/// The kinds that the Fourier price can be moved in.
pub const FOURIER_KINDS: [Quantity; 7] = [ByRd, ByRf, ByKappa, ByTheta, BySigma, ByRho, ByDividendProportional];

/// The risk of one contract at the default tolerance.
pub fn try_risk(trade: &Trade, spot: f64) -> hestondg::Result<Outcome<Risk>> {
    let point = Point { spot, variance: trade.variance };
    Risk::new(&trade.model(), &[&trade.contract()], None, &Settings::default(), point)
}

pub fn risk(trade: &Trade, spot: f64) -> Risk {
    try_risk(trade, spot).and_then(Outcome::converged).unwrap_or_else(|error| panic!("{trade:?} at {spot}: {error}"))
}

/// Half a percent of the largest of the kind, and what would cost a millionth of `scale` over a large day's move.
pub fn allowed(kind: Quantity, scale: f64, truths: &[f64]) -> f64 {
    let large_move = match kind {
        ByRd | ByRf | ByRdZeroRate | ByRfZeroRate | ByTheta => 0.01,
        ByKappa => 1.0,
        BySigma | ByRho => 0.1,
        ByDividendCash => 0.2,
        ByDividendProportional => 0.002,
        ByLeverage => 0.05,
        _ => panic!("{kind:?} has no buckets"),
    };
    5e-3 * largest(truths) + 1e-6 * scale / large_move
}

/// The buckets of one kind against their references, which are as many.
pub fn checks(kind: Quantity, scale: f64, found: &[Estimate], truths: &[Reference]) -> Vec<Check> {
    assert_eq!(found.len(), truths.len(), "the count of {kind:?}");
    let allowed = allowed(kind, scale, &values(truths));
    let check = |(index, (found, &truth)): (usize, (&Estimate, &Reference))| Check {
        what: format!("{kind:?}[{index}]"),
        value: found.value,
        estimate: found.error_estimate,
        truth,
        allowed,
    };
    found.iter().zip(truths).enumerate().map(check).collect()
}

/// Every bucket of some kinds, against differences of a pricer that has no noise.
pub fn against(pricer: Pricer, equivalent: &Trade, spot: f64, risk: &Risk, kinds: &[Quantity]) -> Vec<Check> {
    let of_kind = |&kind: &Quantity| {
        let truths: Vec<_> = Bucket::all(equivalent, kind).map(|bucket| bucket.slope(pricer, spot)).collect();
        checks(kind, equivalent.scale(), &risk.get(kind).unwrap(), &truths)
    };
    kinds.iter().flat_map(of_kind).collect()
}

/// The numbers of one kind, in the order in which the model is given them.
fn numbers(trade: &mut Trade, kind: Quantity) -> Vec<&mut f64> {
    match kind {
        ByDividendCash => trade.dividends.iter_mut().map(|paid| &mut paid.1).collect(),
        ByDividendProportional => trade.dividends.iter_mut().map(|paid| &mut paid.2).collect(),
        ByLeverage => trade.leverage.iter_mut().flat_map(|table| &mut table.values).collect(),
        _ => {
            let index = KINDS.iter().position(|&other| other == kind).unwrap();
            match trade.curves.iter_mut().rfind(|curve| curve.0 == PARAMETERS[index]) {
                Some((_, pieces)) => pieces.iter_mut().map(|piece| &mut piece.1).collect(),
                None => vec![&mut trade.market[index]],
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bucket<'a> {
    pub trade: &'a Trade,
    pub kind: Quantity,
    pub index: usize,
}

impl<'a> Bucket<'a> {
    pub fn all(trade: &'a Trade, kind: Quantity) -> impl ExactSizeIterator<Item = Self> {
        (0..numbers(&mut trade.clone(), kind).len()).map(move |index| Self { trade, kind, index })
    }

    /// Differences with three bumps, extrapolated twice over. The pricer must have no noise.
    pub fn slope(self, pricer: Pricer, spot: f64) -> Reference {
        let [fine, middle, coarse] = [1.0, 2.0, 4.0].map(|times| {
            self.stencil(times).iter().map(|(weight, trade)| weight * pricer(trade, &[spot])[0].value).sum::<f64>()
        });
        let slope = Reference::rows(&[(4.0 * fine - middle) / 3.0], &[(4.0 * middle - coarse) / 3.0])[0];
        // Rounding in the prices can be alike at every bump.
        Reference { uncertainty: slope.uncertainty + 1e-9 * self.trade.scale(), ..slope }
    }

    /// Differences on each of the plane's grids, until the uncertainty is under `goal`.
    pub fn slope_in_the_plane(self, spot: f64, goal: f64) -> Reference {
        // The bump shrinks with the cells, so that the uncertainty covers it too.
        let stencil = |level: usize| self.stencil(6.0 / level as f64);
        let key = ("plane by bucket", plane::VERSION, stencil(1), spot, goal);
        remembered(key, || plane::refine(self.trade, &[spot], goal, stencil))[0]
    }

    /// The weights and trades of a difference of second order. It is one-sided in a number that cannot fall far.
    fn stencil(self, times: f64) -> Vec<(f64, Trade)> {
        let level = *numbers(&mut self.trade.clone(), self.kind)[self.index];
        let (small, has_floor) = match self.kind {
            ByRd | ByRf => (5e-4, false),
            ByRho => (1e-3, false),
            ByDividendCash => (0.01, true),
            ByDividendProportional => (1e-4, true),
            _ => (4e-3 * level.max(0.01), true),
        };
        let is_one_sided = has_floor && level < 6.0 * small;
        let terms: &[_] =
            if is_one_sided { &[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)] } else { &[(1.0, 0.5), (-1.0, -0.5)] };
        let term = |&(steps, weight): &(f64, f64)| {
            let mut trade = self.trade.clone();
            *numbers(&mut trade, self.kind)[self.index] += steps * times * small;
            (weight / (times * small), trade)
        };
        terms.iter().map(term).collect()
    }
}
