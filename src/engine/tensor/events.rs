//! How the conditions of a date act on the legs, going back in time.

use super::Surface;
use super::leg::{DENORMAL_GUARD, Leg, Stepper};
use super::spots::{NodalSpots, capped_exp};
use crate::Result;
use crate::dg::TensorSpace;
use crate::dg::projection::{Lookup, Raise, Sample, Source, project};
use crate::linalg::gauss::Rule;
use crate::linalg::simd::{Lanes, dispatch};
use crate::pde::{Claim, Condition, Dividend, Fate};
use crate::support::hull;

const NO_WALLS: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// Goes from just after the date at the time reached to just before it, and into the period that ends there.
pub fn cross_date(surface: &mut Surface, steppers: &mut [Stepper]) -> Result<()> {
    let setup = surface.setup.clone();
    let (problem, timeline) = (&*setup.problem, &setup.problem.timeline);
    let (earlier, later) = (&timeline.periods[surface.period - 1], &timeline.periods[surface.period]);
    // Walls that stay also say what lies beyond the legs. Otherwise the legs cross the date on the whole grid.
    let walls_stay = problem.claims().iter().all(|&claim| earlier.walls(claim) == later.walls(claim));
    let lasting = if walls_stay { later.conditions.as_slice() } else { &[] };
    if !walls_stay {
        remesh(surface, steppers, &later.conditions, |_| NO_WALLS)?;
    }
    for condition in timeline.dates[surface.period].conditions.iter().rev() {
        if *condition == Condition::Exercise {
            exercise(surface, &steppers[Claim::Live as usize]);
        } else {
            // A later leg reads the earlier ones as they are after the condition, so it goes first.
            for (k, stepper) in steppers.iter_mut().enumerate().rev() {
                let mut moved = std::mem::take(surface.legs[k].scheme.spare());
                let Leg { claim, space, .. } = &surface.legs[k];
                match *condition {
                    Condition::Dividend(paid) if setup.frame.motion.shear != 0.0 => {
                        surface.carry_leaning(paid, &mut stepper.kinks, &mut moved)
                    }
                    _ => surface.carry(
                        *claim,
                        [std::slice::from_ref(condition), lasting],
                        space,
                        &mut stepper.kinks,
                        &mut moved,
                    ),
                }
                let scheme = &mut surface.legs[k].scheme;
                *scheme.spare() = std::mem::replace(scheme.solution_mut(), moved);
            }
        }
        surface.far_field.cross(problem, std::slice::from_ref(condition), setup.ends(&surface.coordinates));
    }
    if !walls_stay {
        remesh(surface, steppers, &[], |claim| earlier.walls(claim))?;
    }
    surface.period -= 1;
    Ok(())
}

/// Moves each leg through `conditions` onto the part of the grid between new walls.
fn remesh(
    surface: &mut Surface,
    steppers: &mut [Stepper],
    conditions: &[Condition],
    walls: impl Fn(Claim) -> [f64; 2],
) -> Result<()> {
    for (k, stepper) in steppers.iter_mut().enumerate().rev() {
        let claim = surface.legs[k].claim;
        let space = surface.setup.space(walls(claim));
        let mut leg = Leg::new(claim, space.clone())?;
        *stepper = Stepper::new(&surface.setup, &space)?;
        surface.carry(claim, [conditions, &[]], &space, &mut stepper.kinks, leg.scheme.solution_mut());
        surface.legs[k] = leg;
    }
    Ok(())
}

/// Raises the live leg to the payout, by projecting the positive part of their gap.
fn exercise(surface: &mut Surface, stepper: &Stepper) {
    let (coordinates, payout) = (surface.coordinates, surface.problem().payout);
    let paid = NodalSpots::in_units(&coordinates, payout.in_the_money);
    let Leg { space, scheme, .. } = &mut surface.legs[Claim::Live as usize];
    // The money lies at low y. On a leaning mesh each line has its own strike, beyond which the payout is negative.
    let end = hull(space.variance.ends().map(|v| coordinates.y(0.0, v)))[1];
    let (node_factors, strip_factors, floor) = (&stepper.spots.along_x, &stepper.spots.lean, [paid.cash, paid.shares]);
    let raise = Raise { line: &space.x, field: scheme.solution_mut(), end, floor, node_factors, strip_factors };
    dispatch(surface.setup.arch, raise);
}

impl Surface {
    /// Writes to `out` the projection onto `space` of a claim's value before two runs of conditions, exercise aside.
    fn carry(
        &self,
        claim: Claim,
        conditions: [&[Condition]; 2],
        space: &TensorSpace,
        kinks: &mut Vec<f64>,
        out: &mut [Lanes],
    ) {
        let conditions = conditions.into_iter().flatten().filter(|&&condition| condition != Condition::Exercise);
        kinks.clear();
        kinks.extend(self.legs.iter().flat_map(|leg| &leg.space.x.edges).map(|&y| self.coordinates.x(y, 0.0)));
        conditions.clone().rev().for_each(|condition| condition.move_kinks(kinks));
        kinks.iter_mut().for_each(|kink| *kink = self.coordinates.y(*kink, 0.0));
        kinks.sort_unstable_by(f64::total_cmp);
        kinks.dedup();
        out.fill(Lanes::ZERO);
        project(&space.x, kinks, |y| self.sample(claim, conditions.clone(), y, 0.0), out);
    }

    /// Writes to `out` the value before a dividend, on a leaning mesh, which has one leg and no barrier.
    ///
    /// Each line of variance moves differently, which makes a projection dear. Only those of the lowest cell get one,
    /// since little smooths their kinks. The others are read at the nodes.
    fn carry_leaning(&self, dividend: Dividend, kinks: &mut Vec<f64>, out: &mut [Lanes]) {
        let (Leg { space, scheme, .. }, coordinates) = (self.leg(Claim::Live), &self.coordinates);
        let (line, rule) = (&space.x, Rule::of(space.x.per_cell));
        let share_paid = |y: f64| dividend.cash * capped_exp(-coordinates.x(y, 0.0));
        let nodes: Vec<_> = line.nodes().into_iter().map(|y| (y, share_paid(y))).collect();
        let (mut points, mut values) = (Vec::new(), Vec::new());
        let strips = scheme.solution().chunks_exact(line.len()).zip(out.chunks_exact_mut(line.len()));
        for (strip, ((field, out), variances)) in strips.zip(space.lane_variances()).enumerate() {
            for (lane, v) in variances.0.into_iter().enumerate() {
                let on_line = |node: &Lanes| node.0[lane];
                if strip > 0 || lane >= space.variance.per_cell {
                    self.read_before(dividend, v, field, on_line, &nodes, &mut values);
                    out.iter_mut().zip(&values).for_each(|(node, &value)| node.0[lane] = value);
                    continue;
                }
                kinks.clear();
                kinks.extend(line.edges.iter().map(|&y| coordinates.y(dividend.before(coordinates.x(y, v)), v)));
                let quadrature = |cell| line.stretches(cell, kinks).flat_map(|(low, high)| rule.over(low, high));
                points.clear();
                points.extend((0..line.cells()).flat_map(quadrature).map(|(y, _)| (y, share_paid(y))));
                self.read_before(dividend, v, field, on_line, &points, &mut values);
                let mut values = values.iter();
                for (cell, out) in out.chunks_exact_mut(line.per_cell).enumerate() {
                    out.iter_mut().for_each(|node| node.0[lane] = 0.0);
                    for ((y, weight), value) in quadrature(cell).zip(&mut values) {
                        let tests = line.tests(cell, y, weight * value);
                        out.iter_mut().zip(tests).for_each(|(node, test)| node.0[lane] += test);
                    }
                }
            }
        }
    }

    /// The values before a dividend on the line of variance `v`, at ascending `points`. Each is a y, with the dividend's
    /// cash as a share of the spot there at zero variance.
    fn read_before(
        &self,
        dividend: Dividend,
        v: f64,
        strip: &[Lanes],
        on_line: impl Fn(&Lanes) -> f64,
        points: &[(f64, f64)],
        values: &mut Vec<f64>,
    ) {
        let (line, frame) = (&self.leg(Claim::Live).space.x, &self.setup.frame);
        let (lean, [low, high], mut cell) = (capped_exp(-frame.motion.shear * v), line.ends(), 0);
        // The logarithms come first, since nothing then waits for them.
        values.clear();
        values.extend(points.iter().map(|(y, paid)| y + frame.side * (dividend.kept - paid * lean).ln()));
        for (value, &(y, paid)) in values.iter_mut().zip(points) {
            let position = *value;
            if !(low..=high).contains(&position) {
                *value = self.sample(Claim::Live, [Condition::Dividend(dividend)].iter(), y, v).known;
                continue;
            }
            while position > line.edges[cell + 1] {
                cell += 1;
            }
            let unit = if frame.in_shares { dividend.kept - paid * lean } else { 1.0 };
            *value = unit * line.interpolate(cell, position, strip[cell * line.per_cell..].iter().map(&on_line));
        }
    }

    fn sample<'a>(&self, claim: Claim, conditions: impl Iterator<Item = &'a Condition>, y: f64, v: f64) -> Sample<'_> {
        let coordinates = &self.coordinates;
        let x = coordinates.x(y, v);
        let way = self.problem().payout.pass(conditions, claim, x);
        let known = |value: f64| Sample { known: value / coordinates.unit(x) + DENORMAL_GUARD, reads: None };
        let claim = match way.fate {
            Fate::Paid(payment) => return known(payment.at(x.exp())),
            Fate::Holds(claim) => claim,
        };
        let (leg, position) = (self.leg(claim), coordinates.y(way.x, v));
        let [low, high] = leg.space.x.ends();
        if !(low..=high).contains(&position) {
            let above = (position > high) == (coordinates.frame.side > 0.0);
            return known(self.far_field.holding(claim, way.x, above).at(way.x.exp()));
        }
        let source = Source { line: &leg.space.x, field: leg.scheme.solution() };
        let factor = if coordinates.frame.in_shares { (way.x - x).exp() } else { 1.0 };
        Sample { known: 0.0, reads: Some(Lookup { source, position, factor }) }
    }
}
