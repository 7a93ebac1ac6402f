//! Formulas, in stages. Each part uses only those above it.
//!
//! - `dag`, `paths` and `order` know nothing of formulas.
//! - `source` is what the user wrote, and `instruction` what a tape can do.
//! - `graph` is the mathematics, with its derivatives.
//! - `tape` lowers that to instructions and lays them out, and `compile` takes a source through both.
//! - `machine` runs any tape, and `fused` the common shapes without one.

mod compile;
mod dag;
mod fused;
mod graph;
mod instruction;
mod machine;
pub(crate) mod order;
mod paths;
mod source;
mod tape;

pub use paths::{Clock, Length};
pub use source::{List, Operation, Role, SourceNode};

use std::sync::{Arc, OnceLock};

use crate::error::{Error, Fault, Kind, Result};
use crate::evaluator::{Commons, Evaluator, Functional};
use crate::panel::Panel;
use compile::compile;
use fused::{Fused, Separable};
use machine::{Machine, Program};
use tape::Tapes;

/// A compiled formula.
pub struct Formula {
    source: Vec<SourceNode>,
    role: Role,
    /// The fused kernel needs none, so they wait until they are asked for.
    tapes: OnceLock<Tapes>,
    /// The same formula, if the fused kernel can run it. With parameters, each run finds out.
    separable: Option<Arc<Separable>>,
    has_parameters: bool,
}

impl Formula {
    /// `source` lists operands before their uses, and ends with the result.
    ///
    /// A functional may give a vector. That is then evaluated as the gradient, and its sum as the
    /// value.
    pub fn compile(source: Vec<SourceNode>, role: Role) -> Self {
        let has_parameters = source.iter().any(|node| source::parameter(node).is_some());
        let separable = if has_parameters { None } else { separable(&source, role, &[]) };
        Self { tapes: OnceLock::new(), separable, has_parameters, source, role }
    }

    /// About how many tiles it holds among others on one walk.
    pub fn tiles(&self) -> usize {
        match &self.separable {
            Some(separable) if separable.path.is_none() => 1,
            _ => self.source.len(),
        }
    }

    fn tapes(&self) -> &Tapes {
        self.tapes.get_or_init(|| compile(&self.source, self.role, None))
    }

    /// This formula, for a walk that calls [`Evaluator::pull_back`].
    pub fn on_tape<'a>(&'a self, clock: Clock<'a>, signals: &'a [Panel]) -> impl Functional + 'a {
        Bound::Tape(Program { tapes: self.tapes(), clock, signals, suspect_row: None })
    }

    /// This formula on the given clock and signals.
    pub fn bind<'a>(&'a self, clock: Clock<'a>, signals: &'a [Panel]) -> impl Functional + 'a {
        let for_now = self.has_parameters.then(|| separable(&self.source, self.role, signals));
        match self.separable.clone().or(for_now.flatten()) {
            Some(separable) => Bound::Fused(separable, clock),
            None => Bound::Tape(Program { tapes: self.tapes(), clock, signals, suspect_row: None }),
        }
    }

    /// Runs `job` with this formula on the given clock and signals.
    ///
    /// Where the formula fails, the job runs again with every part checked, to name the culprit.
    pub fn run<T>(
        &self,
        clock: Clock,
        signals: &[Panel],
        mut job: impl FnMut(&dyn Functional) -> Result<T>,
    ) -> Result<T> {
        match job(&self.bind(clock, signals)) {
            Err(Error::Fault(Fault {
                kind: kind @ (Kind::Value | Kind::Derivative | Kind::Step),
                row,
                ..
            })) => {
                let tapes = &compile(&self.source, self.role, Some(kind));
                let program = Program { tapes, clock, signals, suspect_row: Some(row) };
                job(&Bound::Tape(program))?;
                Err(kind.on(row))
            }
            result => result,
        }
    }
}

fn separable(source: &[SourceNode], role: Role, signals: &[Panel]) -> Option<Arc<Separable>> {
    let found = Separable::recognise(&source::folded(source, signals));
    found.filter(|_| role == Role::Generator).map(Arc::new)
}

/// A formula with the data that it reads.
enum Bound<'a> {
    Fused(Arc<Separable>, Clock<'a>),
    Tape(Program<'a>),
}

impl Functional for Bound<'_> {
    fn evaluator(&self, capacity: usize) -> Result<Box<dyn Evaluator + '_>> {
        Ok(match self {
            Self::Fused(separable, clock) => Box::new(Fused::new(separable, *clock, capacity)?),
            Self::Tape(program) => Box::new(Machine::new(*program, capacity)?),
        })
    }

    fn evaluator_among<'s>(
        &'s self,
        capacity: usize,
        commons: &mut Commons<'s>,
    ) -> Result<Box<dyn Evaluator + 's>> {
        match self {
            Self::Fused(it, clock) => Ok(Box::new(Fused::among(it, *clock, capacity, commons)?)),
            Self::Tape(_) => self.evaluator(capacity),
        }
    }

    fn reach(&self, row: usize) -> usize {
        match self {
            Self::Fused(it, clock) => it.path.map_or(row, |(_, path)| path.reach(clock.ticks, row)),
            Self::Tape(program) => program.tapes.reach(program.clock.ticks, row),
        }
    }

    fn is_serial(&self) -> bool {
        false
    }
}
