//! The rows of contracts that are read off one solve.
//!
//! A price is K p(S / K, D / K), with K the strike and D the cash dividends. So strikes share a solve at a strike of 1
//! and differ only in the size of the dividends, across which p is interpolated.

use super::{Job, Row};
use crate::control::{self, Answer, Family, Place, Request, Slice, Slope};
use crate::engine::Detail;
use crate::input::Stencil;
use crate::pde::Problem;
use crate::{Contract, Estimate, Model, Outcome, Parameter, Point, Quantity, Result, Settings};

/// The shares of the tolerance for the solve, and for interpolation across the dividends. They add as squares.
const SOLVE_SHARE: f64 = 0.85;
const INTERPOLATION_SHARE: f64 = 0.4;
/// The most strikes that are solved for their own dividends. What needs more is not smooth in them.
const MOST_NODES: usize = 7;

/// A contract's place in a solve.
struct Member {
    place: Place,
    /// The size of its dividends, from -1 for the group's least to 1 for the most.
    size: f64,
}

/// A solve, and its repeats for other sizes of the dividends.
struct Solved<'a> {
    answer: &'a Answer,
    family: Family<'a>,
    /// One for each of the family's nodes.
    models: Vec<Model>,
    members: Vec<Member>,
}

impl Job<'_> {
    /// A solve of its own is refined for the Greeks, as a solver's is.
    pub(super) fn alone(&self, contract: &Contract) -> Row {
        let for_greeks = self.wants_greeks();
        let request = Request { for_greeks, ..Request::new(self.model, contract, self.settings, &[self.point])? };
        let members = request.places().map(|place| Member { place, size: 0.0 }).collect();
        let (answer, shortfall) = control::solve(request, &self.budget)?.into_parts();
        let family = Family::new(&answer, 0.0);
        let solved = Solved { answer: &answer, family, models: vec![self.model.clone()], members };
        let row = self.rows(&solved, f64::INFINITY)?.remove(0);
        Ok(Outcome::new(row.expect("a node has its own row"), shortfall))
    }

    /// The contracts differ only in strike and maturity, and are in order. One that misses the tolerance gets no row.
    pub(super) fn together(&self, contracts: &[&Contract]) -> Result<Vec<Option<Vec<Estimate>>>> {
        let (unit, settings) =
            (Contract { strike: 1.0, ..contracts[contracts.len() - 1].clone() }, self.unit_settings(contracts));
        let (allowed, scales) = (settings.allowed_error(1.0), Problem::new(self.model, &unit).scales_with_strike());
        let sizes = if scales { vec![0.0; contracts.len()] } else { dividend_sizes(contracts) };
        let middle = (0..sizes.len()).min_by(|&a, &b| sizes[a].abs().total_cmp(&sizes[b].abs())).unwrap_or(0);
        let model = self.model.per_unit_of(contracts[middle].strike);

        let tolerance = Some(if scales { allowed } else { SOLVE_SHARE * allowed });
        let request = self.request(&model, &unit, &Settings { tolerance, ..settings }, contracts)?;
        let members = request.places().zip(&sizes).map(|(place, &size)| Member { place, size }).collect();
        let answer = control::solve(request, &self.budget)?.converged()?;
        let mut solved =
            Solved { answer: &answer, family: Family::new(&answer, sizes[middle]), models: vec![model], members };
        while let Some(i) = solved.next_node(INTERPOLATION_SHARE * allowed) {
            solved.models.push(self.model.per_unit_of(contracts[i].strike));
            solved.family.add(sizes[i], &solved.models[solved.models.len() - 1], &self.budget)?;
            if SOLVE_SHARE * solved.family.indicated() > 1.0 {
                return Ok(Vec::new());
            }
        }
        let rescale = |(contract, row): (&&Contract, Option<Vec<Estimate>>)| {
            let scaled =
                row?.into_iter().zip(self.quantities).map(|(Estimate { value, error_estimate }, &quantity)| {
                    let unit = contract.unit_of(quantity);
                    (unit * value)
                        .is_finite()
                        .then_some(Estimate { value: unit * value, error_estimate: unit * error_estimate })
                });
            scaled.collect()
        };
        Ok(contracts.iter().zip(self.rows(&solved, allowed)?).map(rescale).collect())
    }

    /// A shorter contract is the longest one on a later date.
    fn request(&self, model: &Model, unit: &Contract, settings: &Settings, contracts: &[&Contract]) -> Result<Request> {
        let point = |contract: &&Contract| Point { spot: self.point.spot / contract.strike, ..self.point };
        let request = Request::new(model, unit, settings, &contracts.iter().map(point).collect::<Vec<_>>())?;
        let slices = contracts.chunk_by(|a, b| a.maturity == b.maturity).map(|strip| Slice {
            time: unit.maturity - strip[0].maturity,
            points: strip.iter().map(point).collect(),
            allowed: request.today().allowed,
        });
        Ok(Request { slices: slices.collect(), ..request })
    }

    fn wants_greeks(&self) -> bool {
        self.quantities.iter().any(|&quantity| quantity != Quantity::Price && quantity.parameter().is_none())
    }

    /// None for a member whose price is estimated to be further off than is `allowed`.
    fn rows(&self, solved: &Solved, allowed: f64) -> Result<Vec<Option<Vec<Estimate>>>> {
        let parameters = self.quantities.iter().filter_map(|quantity| quantity.parameter());
        let sensitivities =
            parameters.map(|parameter| self.sensitivities(solved, parameter)).collect::<Result<Vec<_>>>()?;
        let row = |(i, &Member { place, size }): (usize, &Member)| {
            self.budget.poll_for_cancel()?;
            let read = |detail| solved.family.read(size, place, detail);
            let price = read(Detail::Price)?.filter(|price| price.errors.price <= allowed);
            let greeks = if self.wants_greeks() { read(Detail::Greeks)? } else { price };
            let Some((price, greeks)) = price.zip(greeks) else { return Ok(None) };
            let mut sensitivities = sensitivities.iter();
            let estimate = |&quantity: &Quantity| match quantity.parameter().and_then(|_| sensitivities.next()) {
                Some(column) => Ok(column[i]),
                None => {
                    solved.answer.estimate(quantity, place, if quantity == Quantity::Price { &price } else { &greeks })
                }
            };
            self.quantities.iter().map(estimate).collect::<Result<_>>().map(Some)
        };
        solved.members.iter().enumerate().map(row).collect()
    }

    /// The change from node to node is small, so one solve of each model will do for it.
    fn sensitivities(&self, solved: &Solved, parameter: Parameter) -> Result<Vec<Estimate>> {
        let (answer, places) = (solved.answer, solved.members.iter().map(|member| member.place).collect::<Vec<_>>());
        let stencil = |model| Stencil::new(model, parameter, answer.engine().problem().maturity());
        let (mut light, mut rough) = (Vec::new(), Vec::new());
        for stencil in solved.models.iter().map(stencil) {
            light.push(Slope::new(answer, &stencil, &places, &self.budget)?);
            rough.push(Slope::rough(answer, &stencil, &self.budget)?);
        }
        let full = light[0].clone().extrapolated(&stencil(&solved.models[0]), &self.budget)?;
        let estimate = |&Member { place, size }: &Member| {
            let (mut value, mut next_term, mut of_node) = (full.at(place)?, 0.0, 0.0_f64);
            for ((light_here, rough), weight) in light.iter().zip(&rough).zip(solved.family.weights(size)).skip(1) {
                let change = light_here.at(place)? - light[0].at(place)?;
                (value, next_term) = (value + weight.value * change, next_term + weight.error * change);
                of_node = of_node.max(light_here.error(rough, place));
            }
            Ok(Estimate { value, error_estimate: full.error(&rough[0], place).hypot(of_node).hypot(next_term) })
        };
        solved.members.iter().map(estimate).collect()
    }
}

impl Solved<'_> {
    /// The member whose dividends to solve for next: each end, and then whichever is interpolated worst.
    fn next_node(&self, allowed: f64) -> Option<usize> {
        let is_open = |&i: &usize| !self.family.has_node(self.members[i].size) && self.models.len() < MOST_NODES;
        let last = self.members.len() - 1;
        [0, last].into_iter().find(is_open).or_else(|| {
            let error = |i: usize| (i, self.family.error_of_interpolation(self.members[i].size, self.members[i].place));
            let worst = (0..last).filter(is_open).map(error).max_by(|a, b| a.1.total_cmp(&b.1));
            worst.filter(|&(_, error)| error > allowed).map(|(i, _)| i)
        })
    }
}

/// The contracts are in order of strike.
fn dividend_sizes(contracts: &[&Contract]) -> Vec<f64> {
    let least = contracts[0].strike / contracts[contracts.len() - 1].strike;
    let size = |contract: &&Contract| 2.0 * (contracts[0].strike / contract.strike - least) / (1.0 - least) - 1.0;
    if least < 1.0 { contracts.iter().map(size).collect() } else { vec![0.0; contracts.len()] }
}
