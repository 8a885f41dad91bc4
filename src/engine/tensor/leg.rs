//! One claim's solution, and what steps it.

use super::leverage::ProjectedLeverage;
use super::obstacle::{Fill, Obstacle};
use super::spots::{NodalSpots, capped_exp};
use super::{Setup, Surface};
use crate::Result;
use crate::dg::{HIGH, LOW, TensorOperator, TensorSpace};
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Lanes, WIDTH, dispatch};
use crate::pde::{Claim, Fate, Linear};
use crate::support::try_filled;
use crate::time::{SplitBdf2, Step};

/// Added to every value, so that a decaying tail never reaches the denormals, which are a hundred times slower.
pub const DENORMAL_GUARD: f64 = 1e-100;

pub struct Leg {
    pub claim: Claim,
    /// The part of the grid between the claim's walls.
    pub space: TensorSpace,
    pub scheme: SplitBdf2,
}

impl Leg {
    pub fn new(claim: Claim, space: TensorSpace) -> Result<Self> {
        Ok(Self { claim, scheme: SplitBdf2::new(space.len())?, space })
    }

    /// Sets the solution to the L2 projection of the claim's linear pieces at maturity.
    pub fn pay_off(&mut self, surface: &Surface, spots: &NodalSpots) {
        let (coordinates, line) = (&surface.coordinates, &self.space.x);
        let pieces = surface.problem().terminal_pieces(self.claim);
        let in_units: Vec<Linear> = pieces.iter().map(|piece| NodalSpots::in_units(coordinates, piece.1)).collect();
        let (mut values, mut breaks) = (vec![0.0; line.len()], Vec::new());
        let mut project_at = |v: f64, lean: f64, values: &mut [f64]| {
            breaks.clear();
            breaks.extend(pieces.iter().map(|&(end, _)| coordinates.y(end, v)));
            breaks.sort_by(f64::total_cmp);
            let piece_at =
                |y: f64| in_units[pieces[..pieces.len() - 1].partition_point(|&(end, _)| end < coordinates.x(y, v))];
            let cells = values.chunks_exact_mut(line.per_cell).zip(spots.along_x.chunks_exact(line.per_cell));
            for (cell, (values, spots)) in cells.enumerate() {
                values.fill(DENORMAL_GUARD);
                for (low, high) in line.stretches(cell, &breaks) {
                    let piece = piece_at(low.midpoint(high));
                    if high - low == line.width(cell) {
                        values.iter_mut().zip(spots).for_each(|(value, spot)| *value += piece.at(lean * spot));
                        continue;
                    }
                    for (y, weight) in Rule::of(line.per_cell + 1).over(low, high) {
                        let sample = piece.at(lean * capped_exp(coordinates.power() * coordinates.frame.side * y));
                        values
                            .iter_mut()
                            .zip(line.tests(cell, y, weight))
                            .for_each(|(value, test)| *value += test * sample);
                    }
                }
            }
        };
        project_at(0.0, 1.0, &mut values);
        for (k, strip) in self.scheme.solution_mut().chunks_exact_mut(line.len()).enumerate() {
            strip.iter_mut().zip(&values).for_each(|(node, &value)| *node = Lanes([value; WIDTH]));
            for lane in (0..WIDTH).filter(|_| coordinates.frame.motion.shear != 0.0) {
                project_at(spots.variances[k].0[lane], spots.lean[k].0[lane], &mut values);
                strip.iter_mut().zip(&values).for_each(|(node, &value)| node.0[lane] = value);
            }
        }
    }
}

/// What only stepping needs of a leg.
pub struct Stepper {
    operator: TensorOperator,
    pub spots: NodalSpots,
    /// The obstacle that the operator holds.
    obstacle: Option<Obstacle>,
    leverage: Option<ProjectedLeverage>,
    /// Room for the kinks of a date, so that crossing one allocates nothing.
    pub kinks: Vec<f64>,
}

impl Stepper {
    /// The memory of a leg and its stepper.
    pub fn bytes(space: &TensorSpace) -> f64 {
        TensorOperator::bytes(space) + (SplitBdf2::FIELDS * space.len() * size_of::<Lanes>()) as f64
    }

    pub fn new(setup: &Setup, space: &TensorSpace) -> Result<Self> {
        let (problem, coordinates) = (&setup.problem, setup.frame.at(&setup.problem.market, 0.0));
        let mut operator = TensorOperator::new(space, setup.form, setup.arch)?;
        if setup.frame.motion.shear != 0.0 && problem.has_free_boundary() {
            operator.obstacle = try_filled(Lanes([f64::NEG_INFINITY; WIDTH]), space.len())?;
        }
        let table = problem.market.leverage.as_ref();
        let has_dates = problem.timeline.periods.len() > 1;
        Ok(Self {
            operator,
            spots: NodalSpots::new(space, &coordinates),
            obstacle: None,
            leverage: table.map(|table| ProjectedLeverage::new(table, &space.x, &coordinates, problem.contract.strike)),
            kinks: try_filled(0.0, if has_dates { 2 * setup.how.grid.x.len() + 8 } else { 0 })?,
        })
    }

    /// Gives the values at maturity their derivative in time. `earlier` are the legs before this one.
    pub fn start(&mut self, surface: &Surface, earlier: &[Leg], leg: &mut Leg) {
        let instant =
            Step { times: [surface.time, surface.time, surface.time.next_down()], implicit: 1.0, momentum: 0.0 };
        self.prepare(surface, earlier, leg, &instant);
        leg.scheme.start(&mut self.operator, surface.time);
    }

    /// Steps to the surface's time. It allocates nothing.
    pub fn step(&mut self, surface: &Surface, earlier: &[Leg], leg: &mut Leg, step: Step) {
        self.prepare(surface, earlier, leg, &step);
        leg.scheme.step(&mut self.operator, step);
    }

    fn prepare(&mut self, surface: &Surface, earlier: &[Leg], leg: &Leg, step: &Step) {
        let (setup, market) = (&surface.setup, &surface.problem().market);
        self.operator.set_coefficients(&leg.space, setup.frame.coefficients(market, &surface.parameters));
        if let (Some(leverage), Some(table)) = (&mut self.leverage, &market.leverage) {
            self.operator.set_leverage(leverage.for_step(table, step));
        }
        let obstacle = surface.period().allows_exercise(leg.claim).then(|| Obstacle::new(surface));
        if std::mem::replace(&mut self.obstacle, obstacle) != obstacle {
            self.operator.strongest_push = obstacle.map_or(0.0, |obstacle| obstacle.strongest_push);
            if let Some(obstacle) = obstacle {
                dispatch(setup.arch, Fill { obstacle, spots: &self.spots, out: &mut self.operator.obstacle });
            }
        }
        for end in [LOW, HIGH] {
            self.set_boundary(surface, earlier, leg, end);
        }
    }

    fn set_boundary(&mut self, surface: &Surface, earlier: &[Leg], leg: &Leg, end: usize) {
        let (coordinates, period, payout) = (&surface.coordinates, surface.period(), surface.problem().payout);
        let y = leg.space.x.ends()[end];
        let (x, values) = (coordinates.x(y, 0.0), self.operator.boundary_values.iter_mut().map(|ends| &mut ends[end]));
        let holding = match payout.pass(&period.conditions, leg.claim, x).fate {
            Fate::Holds(claim) if claim != leg.claim => {
                let other = &earlier[claim as usize];
                values.zip(other.space.along_variance(other.scheme.solution(), y)).for_each(|(to, from)| *to = from);
                return;
            }
            Fate::Holds(claim) => surface.far_field.holding(claim, x, (end == HIGH) == (coordinates.frame.side > 0.0)),
            // The holder exercises an instant before the hit, if that pays more.
            Fate::Paid(rebate) if period.allows_exercise(leg.claim) => rebate.better(payout.piece(x), x.exp()),
            Fate::Paid(payment) => payment,
        };
        let (holding, spot) = (coordinates.in_units(holding), capped_exp(coordinates.power() * x));
        for (value, lean) in values.zip(&self.spots.lean) {
            *value = lean.map(|lean| holding.at(spot * lean).max(0.0) + DENORMAL_GUARD);
        }
    }
}
