//! What another model changes of an answer, and the error in that.

use super::Place;
use super::estimates::Estimator;
use super::solution::Solution;
use crate::Result;
use crate::engine::Detail;
use crate::pde::Greeks;

/// The error in time of a change is this multiple of what extrapolation adds to it.
pub(crate) const CHANGE_SAFETY: f64 = 2.0;
/// A change that is less than this multiple of single precision's rounding is a bump, and is solved in double.
const LEAST_IN_SINGLE: f64 = 100.0;

/// The same solves, under the first model and under the scenario's.
pub(crate) struct Change {
    pub before: Solution,
    pub after: Solution,
}

impl Change {
    /// `first` is the first model's best.
    pub fn applied(&self, first: Result<Greeks>, place: Place, detail: Detail) -> Result<Greeks> {
        let after = self.after.read(place, detail)?;
        // Greeks jump where the contract is settled, and a dividend today may take a point off the first mesh.
        Ok(match (first, self.before.read(place, detail)) {
            (Ok(first), Ok(before)) if (first.settled, before.settled) == (after.settled, after.settled) => {
                Greeks { floor: after.floor, ..first.plus(1.0, &after.plus(-1.0, &before)) }
            }
            _ => after,
        })
    }

    pub fn error(&self, estimator: Estimator, place: Place, detail: Detail) -> Greeks {
        let added = |solution: &Solution, place| Some(solution.read_with_correction(place, detail).ok()?[1]);
        let difference = |place| Some(added(&self.after, place)?.plus(-1.0, &added(&self.before, place)?));
        // With all the solves, it has an estimate as any answer has.
        let own = (self.after.levels.len() > 2).then(|| estimator.in_time(&self.after, place, detail)).flatten();
        own.unwrap_or_else(|| Greeks::default().plus(CHANGE_SAFETY, &estimator.largest_near(place, difference)))
    }

    /// How far it moves a price.
    pub fn size(&self, place: Place) -> f64 {
        let price = |solution: &Solution| solution.read(place, Detail::Price).map_or(f64::NAN, |read| read.price);
        (price(&self.after) - price(&self.before)).abs()
    }

    pub fn is_lost_in_rounding(&self, place: Place) -> bool {
        self.size(place) < LEAST_IN_SINGLE * self.before.rounding(place)
    }
}
