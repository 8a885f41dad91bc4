//! A trinomial tree for markets with sigma = 0. Unlike a binomial one, it can put its nodes on the barriers.

use hestondg::{Exercise, Knock, Parameter, Payoff};

use crate::trade::{Misses, NONE, STRIKE, TOLERANCE, Trade, VANILLAS, largest, zip};

/// Nodes to a standard deviation of the log spot. The error falls as its square, and the work grows as its cube.
const DENSITY: f64 = 90.0;
/// The standard deviations that the tree reaches beyond the spots.
const REACH: f64 = 5.0;

/// Checks the library against the tree, whose own error is taken as its distance from one half as fine.
pub fn check(misses: &mut Misses, trade: &Trade, spots: &[f64]) {
    let (fine, coarse) = (prices(trade, spots, DENSITY), prices(trade, spots, DENSITY / 2.0));
    let error = largest(&zip(&fine, &coarse, |fine, coarse| fine - coarse));
    misses.require(error < 5.0 * TOLERANCE * trade.scale(), trade, || format!("the tree is only good to {error}"));
    misses.prices(trade, spots, &fine, error);
}

pub fn prices(trade: &Trade, spots: &[f64], density: f64) -> Vec<f64> {
    let mut tree = Tree::new(trade, spots, density);
    let mut times = vec![0.0, trade.maturity];
    times.extend(trade.dividends.iter().map(|dividend| dividend.0).chain(trade.dates.iter().copied()));
    times.extend(trade.curves.iter().flat_map(|(_, pieces)| pieces).map(|piece| piece.0));
    times.retain(|&time| time <= trade.maturity);
    times.sort_by(|a, b| b.total_cmp(a));
    times.dedup();
    for pair in times.windows(2) {
        tree.cross(pair[0]);
        tree.roll_back(pair[0], pair[1]);
    }
    let may_exercise = trade.exercise == Exercise::American || trade.dates.contains(&0.0);
    let today =
        |&spot: &f64| tree.before_dividends(0.0, spot).max(if may_exercise { trade.intrinsic(spot) } else { 0.0 });
    spots.iter().map(today).collect()
}

struct Tree<'a> {
    trade: &'a Trade,
    /// The lower and upper barriers of a knock-out, and its rebate.
    barriers: (f64, f64, f64),
    spacing: f64,
    spots: Vec<f64>,
    values: Vec<f64>,
    /// The value once dividends have taken the spot to 0.
    at_zero: f64,
}

impl<'a> Tree<'a> {
    fn new(trade: &'a Trade, spots: &[f64], density: f64) -> Self {
        let (knock, lower, upper, rebate) = trade.barriers.unwrap_or((Knock::Out, 0.0, NONE, 0.0));
        let [rd, rf, _, theta, sigma, _] = trade.market;
        assert!(sigma == 0.0 && knock == Knock::Out, "the tree cannot price {trade:?}");
        let deviation = (theta.max(trade.variance) * trade.maturity).sqrt();
        let reach = (REACH * deviation + (rd - rf).abs() * trade.maturity).exp();
        let least = spots.iter().copied().fold(NONE, f64::min) / reach;
        let least = trade.dividends.iter().fold(least, |spot, (_, cash, share)| spot * (1.0 - share) - cash);
        let low = if lower > 0.0 { lower } else { least.max(0.01 * STRIKE) };
        let high = if upper < NONE { upper } else { largest(spots) * reach };
        let cells = ((high / low).ln() * density / deviation).ceil() as usize;
        let spacing = (high / low).ln() / cells as f64;
        let mut spots: Vec<_> = (0..cells).map(|i| low * (spacing * i as f64).exp()).collect();
        spots.push(high);
        Self { trade, barriers: (lower, upper, rebate), spacing, values: vec![0.0; spots.len()], spots, at_zero: 0.0 }
    }

    fn value(&self, spot: f64) -> f64 {
        let (lower, upper, rebate) = self.barriers;
        if (lower > 0.0 && spot <= lower) || spot >= upper {
            return rebate;
        }
        if spot < self.spots[0] {
            return self.at_zero + (self.values[0] - self.at_zero) * spot / self.spots[0];
        }
        let position = (spot / self.spots[0]).ln() / self.spacing;
        let first = (position as usize).clamp(1, self.spots.len() - 3) - 1;
        let lagrange = |i: usize| {
            let others = (first..first + 4).filter(|&j| j != i);
            self.values[i] * others.map(|j| (position - j as f64) / (i as f64 - j as f64)).product::<f64>()
        };
        (first..first + 4).map(lagrange).sum()
    }

    fn before_dividends(&self, time: f64, spot: f64) -> f64 {
        let paid = self.trade.dividends.iter().filter(|dividend| dividend.0 == time);
        let spot = paid.fold(spot, |spot, (_, cash, share)| (spot * (1.0 - share) - cash).max(0.0));
        let dead = self.barriers.0 > 0.0 && spot <= self.barriers.0;
        if time == self.trade.maturity && !dead { self.trade.intrinsic(spot) } else { self.value(spot) }
    }

    /// Goes back over a date. Averaging around each node keeps the error smooth wherever a kink falls.
    fn cross(&mut self, time: f64) {
        let trade = self.trade;
        let may_exercise = match trade.exercise {
            Exercise::Bermudan => time == trade.maturity || trade.dates.contains(&time),
            exercise => exercise == Exercise::American,
        };
        let before =
            |spot| self.before_dividends(time, spot).max(if may_exercise { trade.intrinsic(spot) } else { 0.0 });
        let average = |&node: &f64| {
            let at = |offset: f64| before(node * (self.spacing * offset).exp());
            let jumps = (at(-0.5) + at(0.5) - 2.0 * at(0.0)).abs() > 1e-4 * trade.scale();
            let samples = if jumps { 4096 } else { 4 };
            let mean = (0..samples).map(|i| at((f64::from(i) + 0.5) / f64::from(samples) - 0.5)).sum::<f64>();
            (mean / f64::from(samples), samples)
        };
        let means: Vec<_> = self.spots.iter().map(average).collect();
        self.at_zero = before(0.0);
        let last = means.len() - 1;
        // Taking off the second difference undoes the blur that averaging would add, date after date.
        for i in 2..last - 1 {
            let blur = (1.0 - f64::from(means[i].1).powi(-2)) / 24.0;
            self.values[i] = means[i].0 - blur * (means[i - 1].0 - 2.0 * means[i].0 + means[i + 1].0);
        }
        (self.values[1], self.values[last - 1]) = (means[1].0, means[last - 1].0);
        let mut values = std::mem::take(&mut self.values);
        self.close_ends(&mut values);
        self.values = values;
    }

    /// An end is a barrier, or else so far out that the value is linear in the spot.
    fn close_ends(&self, values: &mut [f64]) {
        let ((lower, upper, rebate), last) = (self.barriers, values.len() - 1);
        let american = self.trade.exercise == Exercise::American;
        let hit = |barrier| if american { self.trade.intrinsic(barrier).max(rebate) } else { rebate };
        let growth = self.spacing.exp();
        values[0] = if lower > 0.0 { hit(lower) } else { values[1] - (values[2] - values[1]) / growth };
        values[last] =
            if upper < NONE { hit(upper) } else { values[last - 1] + (values[last - 1] - values[last - 2]) * growth };
    }

    fn roll_back(&mut self, from: f64, to: f64) {
        let (trade, h) = (self.trade, self.spacing);
        let rate = |parameter, flat| match trade.curves.iter().find(|curve| curve.0 == parameter) {
            Some((_, pieces)) => pieces.iter().find(|piece| piece.0 >= from).or(pieces.last()).unwrap().1,
            None => flat,
        };
        let [rd, rf, kappa, theta, ..] = trade.market;
        let (rd, rf) = (rate(Parameter::Rd, rd), rate(Parameter::Rf, rf));
        let steps = (3.0 * theta.max(trade.variance) * (from - to) / (h * h)).ceil();
        let (step, american) = ((from - to) / steps, trade.exercise == Exercise::American);
        assert!(!american || VANILLAS.contains(&trade.payoff), "a one-touch needs a node on its strike");
        let floor = |spot| if american { trade.intrinsic(spot) } else { 0.0 };
        let floors: Vec<_> = self.spots.iter().map(|&spot| floor(spot)).collect();
        let (discount, mut next) = ((-rd * step).exp(), self.values.clone());
        for i in 0..steps as usize {
            let variance = theta + (trade.variance - theta) * (-kappa * (from - (i as f64 + 0.5) * step)).exp();
            let drift = (rd - rf - variance / 2.0) * step / h;
            let spread = variance * step / (h * h) + drift * drift;
            let [down, stay, up] = [(spread - drift) / 2.0, 1.0 - spread, (spread + drift) / 2.0].map(|p| p * discount);
            for ((value, near), floor) in next[1..].iter_mut().zip(self.values.windows(3)).zip(&floors[1..]) {
                let held = down * near[0] + stay * near[1] + up * near[2];
                *value = if american && held < *floor { *floor } else { held };
            }
            self.close_ends(&mut next);
            std::mem::swap(&mut next, &mut self.values);
            self.at_zero = (self.at_zero * discount).max(floor(0.0));
        }
    }
}

#[test]
fn the_tree_gives_closed_forms() {
    let (mut misses, spots) = (Misses::default(), [85.0, 100.0, 120.0]);
    for payoff in [Payoff::Call, Payoff::Put, Payoff::DigitalPut] {
        let trade = Trade::black_scholes(payoff, 0.05, 0.02, 0.25);
        let (paying, out) = (trade.paying(&[(0.3, 0.0, 0.04)]), trade.knock(Knock::Out, 80.0, 135.0, 0.5));
        for (trade, exact) in
            [(&paying, paying.fourier(&spots)), (&out, spots.map(|s| super::images::price(&out, s)).into())]
        {
            misses.close(
                "the tree",
                trade,
                &spots,
                (&prices(trade, &spots, DENSITY), &exact),
                TOLERANCE * trade.scale(),
            );
        }
    }
}
