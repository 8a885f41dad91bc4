//! What a solve leaves behind for its transposes, and how a long one stays within the memory allowed.

use super::super::setup::Setup;
use super::super::{AnyStepper, Surface, TensorEngine};
use crate::Result;
use crate::linalg::simd::Lanes;
use crate::pde::{Event, FarField};
use crate::support::{Budget, try_with_capacity};
use crate::time::{Kept, SplitBdf2, Step};

/// The memory that a tape takes at most, if its checkpoints allow. Fresh pages for more cost as much as the steps do.
const USUAL_BYTES: f64 = 32e6;
/// The fields that the transposes need beside those of the solve, with their matrices counted as one.
const FIELDS: usize = 5;

/// The fields of all its records lie one after another.
pub struct Tape {
    pub records: Vec<Record>,
    pub fields: Vec<Lanes>,
}

/// Each has the surface without its components.
pub enum Record {
    /// As the surface was after it. Its fields are w and u, for each state.
    Step { surface: Surface, later: FarField, previous: [Option<Step>; 2] },
    /// As the surface was when it met the event. Its fields are each state's on the whole space, if it depends on them.
    Event { surface: Surface, event: Event, is_on_date: bool },
}

impl Tape {
    /// `later` is the far field that the step started from. Returns where its fields go.
    pub fn begin_step(&mut self, surface: &Surface, later: FarField) -> &mut Vec<Lanes> {
        let previous = std::array::from_fn(|k| surface.components.get(k)?.scheme.last_step());
        self.records.push(Record::Step { surface: surface.bare(), later, previous });
        &mut self.fields
    }

    pub fn add_event(&mut self, surface: &Surface, event: Event, is_on_date: bool, fields: &[Vec<Lanes>]) {
        self.records.push(Record::Event { surface: surface.bare(), event, is_on_date });
        if event.barrier().is_none() {
            fields.iter().for_each(|field| self.fields.extend_from_slice(field));
        }
    }
}

/// Plays a solve from its end to its start, a tape at a time. It solves again from checkpoints what no tape holds.
pub struct Rewind<'a> {
    tape: Tape,
    /// The steps that the tape holds, and the checkpoints that may stand between two others.
    steps_on_tape: usize,
    checkpoints: usize,
    budget: &'a Budget,
}

impl<'a> Rewind<'a> {
    pub fn new(setup: &Setup, budget: &'a Budget) -> Result<Self> {
        let (steps, dates) = (setup.plan.times.steps().max(1), setup.problem.timeline.inner_dates());
        let field = setup.problem.states().len() * setup.whole.len();
        let taped = |events: &[Event]| events.iter().filter(|event| event.barrier().is_none()).count();
        let most_events = dates.iter().map(|date| taped(&date.events)).max().unwrap_or(0);
        let fields = |steps: usize| 2 * steps + most_events * dates.len().min(steps);
        // With so many steps on the tape and so many checkpoints on each level, the memory of it all.
        let bytes = |on_tape: usize, checkpoints: usize| {
            let levels = (steps.div_ceil(on_tape) as f64).log(checkpoints as f64 + 1.0).ceil();
            let in_all = (FIELDS + fields(on_tape)) as f64 + levels * (checkpoints * SplitBdf2::FIELDS) as f64;
            in_all * (field * size_of::<Lanes>()) as f64 + (on_tape * size_of::<Record>()) as f64
        };
        // From the fewest repeats to the least memory: all on tape, then one level of checkpoints, then several.
        let one_level = (0..).map(|k| 1 << k).take_while(|parts| parts * parts <= steps.max(1));
        let several = std::iter::successors(Some(steps.isqrt()), |&on_tape| (on_tape > 1).then_some(on_tape / 2));
        let mut choices: Vec<_> = one_level.map(|parts| (steps.div_ceil(parts), (parts - 1).max(1))).collect();
        let (usual, room) = (choices.len() - 1, budget.memory_limit() - setup.bytes());
        choices.extend(several.map(|on_tape| (on_tape, 1)));
        let fits = |&(k, &(on_tape, checkpoints)): &(usize, &(usize, usize))| {
            bytes(on_tape, checkpoints) <= if k < usual { room.min(USUAL_BYTES) } else { room }
        };
        let (steps_on_tape, checkpoints) = choices.iter().enumerate().find(fits).map_or((1, 1), |(_, &choice)| choice);
        budget.admit("the adjoint", setup.bytes() + bytes(steps_on_tape, checkpoints))?;
        let tape = Tape { records: Vec::new(), fields: try_with_capacity(fields(steps_on_tape) * field)? };
        Ok(Self { tape, steps_on_tape, checkpoints, budget })
    }

    /// Shows `play` the tapes of the engine's next `steps`, last first, each with the engine as it is at the tape's end.
    pub fn run(
        &mut self,
        engine: &mut TensorEngine,
        steps: usize,
        play: &mut impl FnMut(&mut TensorEngine, &Tape) -> Result<()>,
    ) -> Result<()> {
        if steps <= self.steps_on_tape {
            self.tape.records.clear();
            self.tape.fields.clear();
            (0..steps).try_for_each(|_| self.budget.poll().and_then(|()| engine.advance(Some(&mut self.tape))))?;
            return play(engine, &self.tape);
        }
        let length = steps.div_ceil(self.checkpoints + 1).max(self.steps_on_tape);
        let mut checkpoints = Vec::new();
        while steps - checkpoints.len() * length > length {
            checkpoints.push((engine.surface.copy(Kept::All)?, engine.actions.clone()));
            (0..length).try_for_each(|_| self.budget.poll().and_then(|()| engine.advance(None)))?;
        }
        self.run(engine, steps - checkpoints.len() * length, play)?;
        while let Some(checkpoint) = checkpoints.pop() {
            (engine.surface, engine.actions) = checkpoint;
            if let Some(AnyStepper::Double(stepper)) = &mut engine.stepper {
                stepper.fit(&engine.surface.setup, engine.surface.period)?;
            }
            self.run(engine, length, play)?;
        }
        Ok(())
    }
}
