//! Values on a line of evenly spaced log spots, and their steps in time.
//!
//! The nodes follow the forward and the values are not discounted, so the equation is w' = (w_xx - w_x) / 2 in the
//! total variance, whatever the rates. The differences are compact, of fourth order, and exact for cash and shares.

use crate::pde::Linear;

/// The nodes that a sweep takes at once. The number of cells is a multiple of it.
const BLOCK: usize = 4;

pub(super) struct LogGrid {
    /// The log spot of the first node, and the step to the next, which is negative if the spots fall.
    first: f64,
    step: f64,
    pub spots: Vec<f64>,
    pub values: Vec<f64>,
    /// The reciprocal denominators of Lagrange's cubic through four neighbours, in units of the second's spot.
    lagrange: [f64; 4],
    eliminated: Vec<f64>,
}

impl LogGrid {
    pub fn new(first: f64, step: f64, cells: usize) -> Self {
        debug_assert!(cells.is_multiple_of(BLOCK));
        let ratio = step.exp();
        let spots: Vec<f64> = std::iter::successors(Some(first.exp()), |s| Some(s * ratio)).take(cells + 1).collect();
        let nodes = [ratio.recip(), 1.0, ratio, ratio * ratio];
        let lagrange = [0, 1, 2, 3].map(|i| (1..4).map(|k| nodes[i] - nodes[(i + k) % 4]).product::<f64>().recip());
        Self { first, step, spots, values: vec![0.0; cells + 1], lagrange, eliminated: vec![0.0; cells + 1] }
    }

    /// Of a cell, in the log spot.
    pub fn width(&self) -> f64 {
        self.step.abs()
    }

    /// Where a log spot lies, in cells from the first node.
    pub fn position(&self, x: f64) -> f64 {
        (x - self.first) / self.step
    }

    /// The value at a spot: cubic between the nodes, and linear beyond them.
    pub fn at(&self, spot: f64) -> f64 {
        let (position, last) = (self.position(spot.ln()), self.spots.len() - 1);
        let i = (position as usize).clamp(1, last - 2);
        let (s, w) = (&self.spots[i - 1..i + 3], &self.values[i - 1..i + 3]);
        if !(0.0..=last as f64).contains(&position) {
            let end = if position < 0.0 { 0 } else { 2 };
            return w[end] + (w[end + 1] - w[end]) * (spot - s[end]) / (s[end + 1] - s[end]);
        }
        let inverse = s[1].recip();
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| (spot - s[k]) * inverse);
        // Differences keep the rounding of very close spots out of the result.
        let weighted = |k: usize| (w[k] - w[1]) * self.lagrange[k];
        w[1] + b * c * d * weighted(0) + a * b * (weighted(2) * d + weighted(3) * c)
    }

    /// Cancels the error of sampling a kink at `position`, where the slope in x rises by `jump`. That error would
    /// depend on where in its cell the kink lies, which spoils extrapolation.
    pub fn correct_for_kink(&mut self, position: f64, jump: f64) {
        if (0.0..(self.spots.len() - 1) as f64).contains(&position) {
            let (i, share) = (position as usize, position.fract());
            let missing = jump * self.width() * (1.0 / 12.0 - 0.5 * share * (1.0 - share));
            self.values[i] += (1.0 - share) * missing;
            self.values[i + 1] += share * missing;
        }
    }

    /// Takes the better of holding and `exercise`, once.
    pub fn exercise(&mut self, exercise: Linear) {
        let gains: Vec<f64> = self.spots.iter().zip(&self.values).map(|(&s, held)| exercise.at(s) - held).collect();
        self.values.iter_mut().zip(&gains).for_each(|(value, gain)| *value += gain.max(0.0));
        for (i, pair) in gains.windows(2).enumerate().filter(|(_, pair)| (pair[0] > 0.0) != (pair[1] > 0.0)) {
            let change = pair[0] - pair[1];
            self.correct_for_kink(i as f64 + pair[0] / change, (change / self.step).abs());
        }
    }

    /// One step of Crank-Nicolson over this much variance, during which the holder may take `exercise`.
    ///
    /// The exercise region must reach the first node, unless it `may_be_detached`.
    pub fn advance(&mut self, variance: f64, exercise: Option<Linear>, may_be_detached: bool) {
        let before = may_be_detached.then(|| self.values.clone());
        self.sweep(self.step, variance, exercise);
        if let Some(before) = before {
            // A sweep is exact on the far side of the region and too low on the near side.
            let forwards = std::mem::replace(&mut self.values, before);
            self.mirror();
            self.sweep(-self.step, variance, exercise);
            self.mirror();
            self.values.iter_mut().zip(forwards).for_each(|(value, other)| *value = value.max(other));
        }
    }

    fn mirror(&mut self) {
        self.spots.reverse();
        self.values.reverse();
    }

    /// Brennan and Schwartz's solve of (1 - implicit L) w = (1 + explicit L) w_old, where L is the second difference.
    fn sweep(&mut self, step: f64, variance: f64, exercise: Option<Linear>) {
        let (below, square) = ((0.5 * step).exp(), step * step);
        let above = below.recip();
        let half = variance / (4.0 * square * (1.0 + square / 24.0));
        let (implicit, explicit) = (half - 1.0 / 12.0, half + 1.0 / 12.0);
        // The pivots of a constant matrix tend to a limit. Starting from it only changes the far boundary's condition.
        let diagonal = 1.0 + implicit * (below + above);
        let scale = 2.0 / (diagonal + (diagonal * diagonal - 4.0 * implicit * implicit).sqrt());
        let (from_below, from_above) = (implicit * below * scale, implicit * above * scale);
        let weights = [explicit * below, 1.0 - explicit * (below + above), explicit * above].map(|w| w * scale);

        let last = self.values.len() - 1;
        for (eliminated, w) in self.eliminated[1..last].iter_mut().zip(self.values.windows(3)) {
            *eliminated = weights[0] * w[0] + weights[1] * w[1] + weights[2] * w[2];
        }
        self.eliminated[last] = self.values[last] - from_below * self.values[last - 1];
        let mut carried = 0.0;
        for block in self.eliminated[1..].as_chunks_mut().0.iter_mut().rev() {
            block.reverse();
            *block = recur(carried, from_above, block);
            block.reverse();
            carried = block[0];
        }

        let Linear { cash, shares } = exercise.unwrap_or(Linear::cash(f64::NEG_INFINITY));
        let better = |held: f64, exercised: f64| if held > exercised { held } else { exercised };
        carried = better(self.values[0], cash + shares * self.spots[0]);
        self.values[0] = carried;
        let blocks = self.eliminated[1..].as_chunks().0.iter().zip(self.spots[1..].as_chunks::<BLOCK>().0);
        for (values, (eliminated, spots)) in self.values[1..].as_chunks_mut().0.iter_mut().zip(blocks) {
            let (held, exercised) = (recur(carried, from_below, eliminated), spots.map(|spot| cash + shares * spot));
            if (0..BLOCK).all(|i| held[i] > exercised[i]) {
                (*values, carried) = (held, held[BLOCK - 1]);
                continue;
            }
            for i in 0..BLOCK {
                carried = better(eliminated[i] + from_below * carried, exercised[i]);
                values[i] = carried;
            }
        }
    }
}

/// The next values of y = term + factor y. `start` comes in last, so that a block hardly waits for the one before.
#[inline(always)]
fn recur(start: f64, factor: f64, terms: &[f64; BLOCK]) -> [f64; BLOCK] {
    let (mut values, mut sum, mut power) = ([terms[0] + factor * start; BLOCK], terms[0], factor);
    for i in 1..BLOCK {
        (sum, power) = (terms[i] + factor * sum, factor * power);
        values[i] = sum + power * start;
    }
    values
}
