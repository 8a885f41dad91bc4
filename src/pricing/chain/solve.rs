//! The rows of contracts that are read off one solve.
//!
//! A price is K p(S / K, D / K), with K the strike and D the cash dividends. So strikes share a solve at a strike of 1
//! and differ only in the size of the dividends, across which p is interpolated.

use super::interpolant::{Interpolant, Position};
use super::{Job, Row, Rows};
use crate::control::{self, Answer, Place, Request, Slice};
use crate::engine::Detail;
use crate::pde::Problem;
use crate::{Contract, Error, Estimate, Exercise, Model, Outcome, Point, Quantity, Result, Settings};

/// The shares of the tolerance for the solve, and for each of the two errors that an interpolant adds. They add as squares.
const SOLVE_SHARE: f64 = 0.85;
const INTERPOLANT_SHARE: f64 = 0.37;
/// The most strikes that are solved for their own dividends on one mesh, since each keeps its solutions.
const MOST_NODES: usize = 16;
/// Solves that stay within this share of the memory leave room for their adjoint, with its checkpoints.
const SHARE_BESIDE_ADJOINT: f64 = 0.25;

/// A contract's place in a solve.
pub(super) struct Member {
    /// Among the job's contracts.
    pub index: usize,
    pub place: Place,
    /// That of its dividends.
    pub size: Position,
}

/// A solve, and its repeats for other sizes of the dividends.
pub(super) struct Solved<'a> {
    pub answer: &'a Answer,
    pub interpolant: Interpolant<'a>,
    /// For each of the interpolant's nodes, its model and what that counts spots in.
    pub models: Vec<(Model, f64)>,
    pub members: Vec<Member>,
}

impl Job<'_> {
    pub(super) fn alone(&mut self, index: usize) -> Row {
        match self.alone_in(index, 1.0) {
            Err(Error::LimitExceeded(_)) if self.book.is_some() => self.alone_in(index, SHARE_BESIDE_ADJOINT),
            row => row,
        }
    }

    /// With a share of the memory for its solves. They are refined for the Greeks, as a solver's are.
    fn alone_in(&mut self, index: usize, memory: f64) -> Row {
        let request = Request::new(self.model, self.contracts[index], self.settings, &[self.point])?;
        let request = Request { for_greeks: self.wants_greeks() && self.book.is_none(), ..request };
        let members = request.places().map(|place| Member { index, place, size: Position::default() }).collect();
        let (answer, shortfall) = control::solve(request, &self.budget.with_memory(memory))?.into_parts();
        let interpolant = Interpolant::new(&answer, Position::default());
        let solved = Solved { answer: &answer, interpolant, models: vec![(self.model.clone(), 1.0)], members };
        let mut rows = self.rows(&solved, f64::INFINITY)?;
        self.add_to_book(&solved, &rows)?;
        Ok(Outcome::new(rows.remove(0).expect("a node has its own row"), shortfall))
    }

    /// The members differ only in strike and maturity, and are in order. One that misses the tolerance gets no row.
    /// There are none at all if their dividends differ too much.
    pub(super) fn together(&mut self, indices: &[usize]) -> Result<Option<Rows>> {
        let contracts = &self.members(indices).collect::<Vec<_>>()[..];
        let (unit, settings) =
            (Contract { strike: 1.0, ..contracts[contracts.len() - 1].clone() }, self.unit_settings(indices));
        let (allowed, scales) = (settings.allowed_error(1.0), Problem::new(self.model, &unit).scales_with_strike());
        let size = |contract: &&Contract| if scales { Position::default() } else { self.dividend_size(contract) };
        let sizes: Vec<Position> = contracts.iter().map(size).collect();
        let off_centre = |i: usize| (sizes[i].value - sizes[0].value.midpoint(sizes[sizes.len() - 1].value)).abs();
        let middle = (0..sizes.len()).min_by(|&a, &b| off_centre(a).total_cmp(&off_centre(b))).unwrap_or(0);
        let model = self.model.per_unit_of(contracts[middle].strike);

        let tolerance = Some(if scales { allowed } else { SOLVE_SHARE * allowed });
        let request = self.request(&model, &unit, &Settings { tolerance, ..settings }, contracts)?;
        let member = |((place, &size), &index)| Member { index, place, size };
        let members = request.places().zip(&sizes).zip(indices).map(member).collect();
        let answer = control::solve(request, &self.budget)?.converged()?;
        let mut solved = Solved {
            answer: &answer,
            interpolant: Interpolant::new(&answer, sizes[middle]),
            models: vec![(model, contracts[middle].strike)],
            members,
        };
        if !self.add_nodes(&mut solved, contracts, INTERPOLANT_SHARE * allowed)? {
            return Ok(None);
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
        let rows = contracts.iter().zip(self.rows(&solved, allowed)?).map(rescale).collect();
        self.add_to_book(&solved, &rows)?;
        Ok(Some(rows))
    }

    /// Solves for the dividends at each end, and then for whichever are interpolated worst.
    /// Returns whether that brings the errors within what is `allowed`.
    fn add_nodes(&self, solved: &mut Solved, contracts: &[&Contract], allowed: f64) -> Result<bool> {
        let Solved { interpolant, models, members, .. } = solved;
        while SOLVE_SHARE * interpolant.indicated() <= 1.0 {
            let mut next = [0, members.len() - 1].into_iter().find(|&i| !interpolant.has_node(members[i].size));
            if next.is_none() && models.len() > 1 {
                let errors: Vec<_> =
                    members.iter().map(|member| interpolant.added_errors(member.size, member.place)).collect();
                if !interpolant.has_most_steps() && errors.iter().any(|error| error.in_time > allowed) {
                    interpolant.take_most_steps(&self.budget)?;
                    continue;
                }
                let failing = (0..members.len()).filter(|&i| errors[i].by_interpolation > allowed);
                next = failing.max_by(|&a, &b| errors[a].by_interpolation.total_cmp(&errors[b].by_interpolation));
            }
            let Some(i) = next else { return Ok(true) };
            if models.len() == MOST_NODES {
                break;
            }
            models.push((self.model.per_unit_of(contracts[i].strike), contracts[i].strike));
            interpolant.add(members[i].size, &models[models.len() - 1].0, &self.budget)?;
        }
        Ok(false)
    }

    /// A price is not smooth in the size of the dividends where the pattern of exercise changes.
    fn dividend_size(&self, contract: &Contract) -> Position {
        let is_american = contract.exercise == Exercise::American;
        let piece = if is_american { Problem::new(self.model, contract).periods_outweighed_by_dividends() } else { 0 };
        Position { piece, value: self.point.spot / contract.strike }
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
    fn rows(&self, solved: &Solved, allowed: f64) -> Result<Rows> {
        let sensitivities = self.sensitivities(solved)?;
        let row = |(i, &Member { place, size, .. }): (usize, &Member)| {
            self.budget.poll_for_cancel()?;
            let read = |detail| solved.interpolant.read(size, place, detail);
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
}
