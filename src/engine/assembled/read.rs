//! The price, the Greeks and the cells' errors, read from the polynomials.

use super::data::ProblemData;
use super::run::Run;
use super::tiling::Site;
use crate::dg::roughness::{CellErrors, cell_errors};
use crate::dg::{Line, TensorSpace};
use crate::linalg::simd::{Lanes, WIDTH, widest};
use crate::pde::{Derivatives, Frame, Greeks, Payout};
use crate::{Error, Point, Result};

impl Run {
    pub(super) fn read(&self, data: &ProblemData, Point { spot, variance }: Point) -> Result<Greeks> {
        let (problem, tau) = (data.solved(), self.stepper.current().tau);
        let (market, time, x) = (&problem.market, problem.maturity() - tau, problem.contract.moneyness(spot));
        if problem.timeline.periods.is_empty() && data.host.is_empty() {
            return problem.greeks(0, time, &problem.timeline.dates[0].events, x, |_, _| Ok(Greeks::default()));
        }
        let site = [variance, x];
        let cells = self.space.tiling.locate(site);
        if cells.is_empty() {
            let grid = self.space.tiling.grid();
            let [variances, x] = [&grid.variance, &grid.x].map(|edges| [edges[0], edges[edges.len() - 1]]);
            let spots = x.map(|x| problem.contract.strike * x.exp());
            let allowed = format!("in the mesh: spots {spots:?}, variances {variances:?}");
            return Err(Error::invalid("the point (spot, variance)", (spot, variance), &allowed));
        }
        let w = self.trace(&self.stepper.current().values, site, &cells);
        let levels = self.stepper.levels().iter().zip(self.stepper.derivative_factors());
        let w_tau = levels.map(|(level, factor)| factor * self.trace(&level.values, site, &cells).value).sum();
        let forward = Greeks::accruing(problem.parity_forward(0, time), x.exp(), &market.mean);
        let held = data.frame().greeks(time, x, &w, w_tau).plus(1.0, &forward);
        let at_maturity = self.stepper.steps_taken == 0;
        if !at_maturity && !data.is_american() {
            return Ok(held);
        }

        // The derivatives of a host's payoff are known only through the polynomials.
        let payoff = match data.host.payoff {
            Some(_) => Derivatives { value: data.initial(&[site])?[0], ..w },
            None => {
                let piece = Payout::of(problem.contract.payoff).piece(x);
                let slope = piece.shares * x.exp();
                Derivatives { value: piece.at(x.exp()), x: slope, xx: slope, ..Derivatives::default() }
            }
        };
        if at_maturity {
            let source = data.source(0.0, &[site])?.map_or(0.0, |source| source[0]);
            let rate = Frame::PLAIN.coefficients(market, |market| market.mean).apply(variance, 1.0, &payoff) + source;
            return Ok(Frame::PLAIN.greeks(time, x, &payoff, if data.is_american() { rate.max(0.0) } else { rate }));
        }
        let block = self.space.block();
        let all_rest = cells.iter().all(|cell| (cell * block..(cell + 1) * block).all(|i| self.rests(i)));
        let exercised = Greeks { settled: true, ..Frame::PLAIN.greeks(time, x, &payoff, 0.0) };
        Ok(if all_rest || held.price <= payoff.value { exercised } else { held })
    }

    /// The mean of the polynomials of `cells` at a site that they share.
    fn trace(&self, values: &[f64], site: Site, cells: &[usize]) -> Derivatives {
        let traces: Vec<_> = cells.iter().map(|&cell| self.space.evaluate(values, cell, site)).collect();
        Derivatives::combination(&vec![1.0 / cells.len() as f64; cells.len()], &traces)
    }

    /// The errors of the solution's interpolant on the rectangles that the cells were cut from.
    pub(super) fn cell_errors(&self, degree: usize) -> Vec<CellErrors> {
        let (grid, values) = (self.space.tiling.grid(), &self.stepper.current().values);
        let space =
            TensorSpace { x: Line::new(grid.x.clone(), degree), variance: Line::new(grid.variance.clone(), degree) };
        let mut field = vec![Lanes::ZERO; space.len()];
        for cell in 0..space.variance.cells() {
            for (lane, (v, _)) in (space.first_lane(cell)..).zip(space.variance.nodes_of(cell)) {
                for (node, x) in field[lane / WIDTH * space.x.len()..].iter_mut().zip(space.x.nodes()) {
                    node.0[lane % WIDTH] = self.trace(values, [v, x], &self.space.tiling.locate([v, x])).value;
                }
            }
        }
        cell_errors(&space, &field, widest())
    }
}
