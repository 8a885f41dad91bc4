//! The Greeks just outside a free boundary, from what is known on it.
//!
//! On the boundary S = B(v), the premium over the payout and its first derivatives are zero (smooth pasting). So vanna
//! is -B' gamma and volga is B'^2 gamma there, and the equation leaves
//!
//! ```text
//! v/2 (L^2 S^2 gamma + 2 rho sigma L S vanna + sigma^2 volga) = the cost of waiting.
//! ```

use super::{Greeks, Problem};

/// The boundary and the Greeks on it depend on each other weakly, so a few rounds settle both.
const ROUNDS: usize = 4;
/// Near zero variance, gamma on the boundary holds only in a thin layer. It counts up to this factor of that outside.
const MOST_CHANGE: f64 = 3.0;

/// Second derivatives that are linear in the spot, from the boundary to a spot outside it.
pub(crate) struct Pasting {
    /// In strikes, the boundary first.
    spots: [f64; 2],
    greeks: [Greeks; 2],
}

impl Pasting {
    /// From the Greeks `outside`, at the spot `s`. There is none unless they curve toward the payout.
    pub fn new(problem: &Problem, time: f64, s: f64, v: f64, outside: Greeks) -> Option<Self> {
        let (market, payout) = (&problem.market, problem.payout.in_the_money);
        let (now, leverage) = (market.at(time), market.leverage_at(time, problem.contract.strike * s));
        let cost = payout.cost_of_waiting(now.rd, now.rf + market.quanto * leverage * v.sqrt());
        let (slope, mut on) = (outside.delta - payout.shares, Greeks { gamma: outside.gamma, ..Greeks::default() });
        let width = |on: &Greeks| 2.0 * slope / (on.gamma + outside.gamma);
        for _ in 0..ROUNDS {
            let boundary = s - width(&on);
            let lean = (2.0 * outside.vega / width(&on) - outside.vanna) / on.gamma;
            let local = leverage * boundary;
            let diffusion =
                0.5 * v * (local * local + lean * (2.0 * now.covariance * local + now.sigma_squared * lean));
            let gamma =
                (cost.at(boundary) / diffusion).min(MOST_CHANGE * outside.gamma).max(outside.gamma / MOST_CHANGE);
            on = Greeks { delta: payout.shares, gamma, vanna: lean * gamma, volga: lean * lean * gamma, ..on };
        }
        let spots = [s - width(&on), s];
        (outside.gamma > 0.0 && on.volga.is_finite() && spots[0] > 0.0).then_some(Self { spots, greeks: [on, outside] })
    }

    /// In strikes.
    pub fn boundary(&self) -> f64 {
        self.spots[0]
    }

    /// All but the price, at a spot between the two.
    pub fn at(&self, s: f64) -> Greeks {
        let ([boundary, far], [on, outside]) = (self.spots, self.greeks);
        let here = on.plus((s - boundary) / (far - boundary), &outside.plus(-1.0, &on));
        Greeks {
            delta: outside.delta - (far - s) * here.gamma.midpoint(outside.gamma),
            vega: outside.vega - (far - s) * here.vanna.midpoint(outside.vanna),
            ..here
        }
    }
}
