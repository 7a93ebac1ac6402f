//! The weights that a portfolio aims at: π from a source, and ρ within its limits.
//!
//! A source writes π for a row of the walk's slots. Nothing later on the road knows which source
//! it was, except that a generator's evaluation goes to the master formula too.

mod bounds;
mod capping;
mod given;
mod limits;
mod mix;
mod rule;
mod tilts;

pub use bounds::Bound;
pub(super) use given::GivenWeights;
pub use limits::Limits;
pub use mix::Part;
pub(super) use rule::{check_sum, normalise};
pub(super) use tilts::{Tilts, tilt};

use super::Portfolio;
use crate::error::Result;
use crate::evaluator::{Commons, Evaluation, Evaluator, Functional, SlotChange, Task, Tile};
use crate::market::{Schedule, Universes};
use crate::panel::Panel;
use crate::simd::{InstructionSet, dispatch, kernel, map};
use crate::tile::{Buffer, PerRow, Row};
use crate::walk::{Follower, Place, Steps};
use given::Given;
use limits::Limiter;
use mix::Mixer;

#[derive(Clone, Copy)]
pub enum Target<'a> {
    Generator(&'a dyn Functional),
    /// A formula that gives a vector, which is divided by its sum.
    Rule(&'a dyn Functional),
    /// The rest is in cash. `universe` is needed for limits, since more stocks than it are walked.
    Weights {
        weights: Panel<'a>,
        /// The rows that have any. On another, those of the last of them hold.
        dates: Schedule<'a>,
        universe: Option<&'a Universes>,
    },
    Mix(&'a [Part<'a>]),
}

impl<'a> Target<'a> {
    pub fn is_generator(&self) -> bool {
        matches!(self, Self::Generator(_))
    }

    pub(super) fn is_rule(&self) -> bool {
        matches!(self, Self::Rule(_))
    }

    /// The earliest row that the target on `row` depends on.
    pub(super) fn reach(&self, row: usize) -> usize {
        match self {
            Self::Generator(functional) | Self::Rule(functional) => functional.reach(row),
            Self::Weights { .. } => row,
            Self::Mix(parts) => parts.iter().map(|it| it.target.reach(row)).fold(row, usize::min),
        }
    }

    pub(super) fn is_serial(&self) -> bool {
        match self {
            Self::Generator(functional) | Self::Rule(functional) => functional.is_serial(),
            Self::Weights { .. } => false,
            Self::Mix(parts) => parts.iter().any(|part| part.target.is_serial()),
        }
    }
}

/// What is wanted on the rows of a tile that a trade is decided on.
#[derive(Clone, Copy)]
pub enum Asked<'a> {
    /// A generator's gradient.
    Tilts,
    Weights,
    /// On every row, what the master formula needs, and the step of any limited target.
    Terms {
        task: Task<'a>,
        with_weights: bool,
    },
}

/// A tile's target. What was not asked for is empty.
#[derive(Default)]
pub struct Aimed<'a> {
    /// A generator's or a rule's.
    pub evaluation: Evaluation<'a>,
    /// A tile of ρ, and the share of cash on each row.
    pub weights: Row<'a>,
    pub cash: Row<'a>,
    /// What limits add to each step's growth over the market's: (ρ - π)·(1 + R) / μ·(1 + R).
    pub gain: Row<'a>,
    /// With limits, each row's λ.
    pub factor: Row<'a>,
}

enum Source<'a> {
    Generator(Box<dyn Evaluator + 'a>),
    Rule(Box<dyn Evaluator + 'a>),
    Given(Box<Given<'a>>),
    Mix(Mixer<'a>),
}

/// One thread's target, on its way along the rows.
pub struct Aim<'a> {
    instruction_set: InstructionSet,
    source: Source<'a>,
    limiter: Option<Box<Limiter<'a>>>,
    decisions: Schedule<'a>,
    weights: Buffer,
    cash: Box<PerRow>,
    gain: Box<PerRow>,
    factor: Box<PerRow>,
}

impl<'a> Aim<'a> {
    /// A walk with the portfolio's target, for trades that are decided on those rows.
    pub fn place(portfolio: &Portfolio<'a>, decisions: Schedule<'a>) -> Result<Place<'a, Self>> {
        let Portfolio { market, universes, target, .. } = portfolio;
        Place::new(Self::new(portfolio, decisions, None)?, market, universes, target.is_serial())
    }

    /// `commons` is for one of several on a walk.
    pub fn new(
        portfolio: &Portfolio<'a>,
        decisions: Schedule<'a>,
        commons: Option<&mut Commons<'a>>,
    ) -> Result<Self> {
        let (market, capacity) = (&portfolio.market, portfolio.universes.capacity);
        let evaluator = |functional: &'a dyn Functional| match commons {
            Some(commons) => functional.evaluator_among(capacity, commons),
            None => functional.evaluator(capacity),
        };
        let (source, universe) = match portfolio.target {
            Target::Generator(generator) => (Source::Generator(evaluator(generator)?), None),
            Target::Rule(rule) => (Source::Rule(evaluator(rule)?), None),
            Target::Weights { weights, dates, universe } => {
                (Source::Given(Box::new(Given::new(weights, dates, market, decisions))), universe)
            }
            Target::Mix(parts) => (Source::Mix(Mixer::new(parts, portfolio, decisions)?), None),
        };
        let limiter = || Limiter::new(&portfolio.limits, universe, market.columns(), capacity);
        Ok(Self {
            instruction_set: InstructionSet::current(),
            source,
            limiter: (!portfolio.limits.is_empty()).then(limiter).transpose()?.map(Box::new),
            decisions,
            weights: Buffer::new(0)?,
            cash: Box::default(),
            gain: Box::default(),
            factor: Box::default(),
        })
    }

    /// Whether it needs to be told of no rows but those that it is asked about, nor of the slots.
    pub fn is_forgetful(&self) -> bool {
        let is_forgetful = match &self.source {
            Source::Generator(evaluator) | Source::Rule(evaluator) => evaluator.is_forgetful(),
            Source::Given(_) => true,
            Source::Mix(mixer) => mixer.is_forgetful,
        };
        is_forgetful && self.limiter.is_none()
    }

    pub fn on<'s>(&'s mut self, steps: &Steps<'s>, asked: Asked) -> Result<Aimed<'s>> {
        let (tile, decisions) = (&steps.tile, self.decisions);
        let mut rows = tile.first_row..tile.first_row + tile.shape.rows;
        let (task, with_weights, with_gain) = match asked {
            Asked::Terms { task, with_weights } => (task, with_weights, self.limiter.is_some()),
            _ if !rows.any(|row| decisions.rebalances(row)) => {
                return self.pass(tile).map(|()| Aimed::default());
            }
            Asked::Tilts => (Task::Gradient, false, false),
            Asked::Weights => (Task::Gradient, true, false),
        };
        let is_rule = matches!(self.source, Source::Rule(_));
        let is_generator = matches!(self.source, Source::Generator(_));
        self.weights.make_room(if with_weights { tile.shape.cells() } else { 0 })?;
        let (evaluation, mut given) = match &mut self.source {
            Source::Generator(evaluator) | Source::Rule(evaluator) => {
                (evaluator.evaluate(tile, task)?, None)
            }
            Source::Given(given) => (Evaluation::default(), Some(given)),
            Source::Mix(mixer) => {
                mixer.write(steps, &self.weights, &self.cash)?;
                (Evaluation::default(), None)
            }
        };
        if !with_weights && matches!(asked, Asked::Terms { .. }) {
            return Ok(Aimed { evaluation, ..Aimed::default() });
        }

        let mut limiter = self.limiter.as_mut().map(|it| it.on(tile)).transpose()?;
        for (index, row) in (tile.first_row..).take(tile.shape.rows).enumerate() {
            let decides = decisions.rebalances(row);
            if !(decides || with_gain) {
                continue;
            }
            evaluation.check(index, row)?;
            if !with_weights {
                continue;
            }
            let out = tile.shape.row(&self.weights, index);
            match &mut given {
                Some(given) => self.cash[index].set(given.write(row, tile.columns, out)?),
                None if is_rule => normalise(self.instruction_set, tile, &evaluation, index, out)?,
                None if is_generator => {
                    generate(self.instruction_set, tile, &evaluation, index, out)
                }
                None => {}
            }
            if let Some(limiter) = &mut limiter {
                let [gain, factor] = limiter.apply(steps, index, out, decides)?;
                self.gain[index].set(gain);
                self.factor[index].set(factor);
            }
        }
        let factor = if limiter.is_some() { &self.factor[..] } else { &[] };
        let gain = if with_gain { &self.gain[..] } else { &[] };
        Ok(Aimed { evaluation, weights: &self.weights, cash: &self.cash, gain, factor })
    }
}

/// Writes π = μ(1 + g - μ·g) on one row of a tile.
pub fn generate(set: InstructionSet, tile: &Tile, evaluation: &Evaluation, index: usize, out: Row) {
    let tilts = Tilts::generated(tile, evaluation, index);
    dispatch!(set, |simd| {
        let (tilt, inputs) =
            (tilts.first(simd), [tilts.values, tile.shape.row(tile.current, index)]);
        map(simd, out, inputs, kernel!(|[values, weight]| tilt(values) * weight));
    });
}

impl Source<'_> {
    /// Hands `action` whatever has paths to keep.
    #[inline(always)]
    fn follow(&mut self, mut action: impl FnMut(&mut dyn Follower)) {
        match self {
            Self::Generator(evaluator) | Self::Rule(evaluator) => action(evaluator),
            Self::Given(_) => {}
            Self::Mix(mixer) => mixer.aims.iter_mut().for_each(|aim| action(aim)),
        }
    }
}

impl Follower for Aim<'_> {
    fn restart(&mut self) {
        self.source.follow(|it| it.restart());
        self.limiter.iter_mut().for_each(|limiter| limiter.restart());
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.source.follow(|it| it.change_slots(change));
        self.limiter.iter_mut().for_each(|limiter| limiter.change_slots(change));
    }

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        match &mut self.source {
            Source::Generator(evaluator) | Source::Rule(evaluator) => evaluator.pass(tile)?,
            Source::Given(_) => {}
            Source::Mix(mixer) => mixer.pass(tile)?,
        }
        self.limiter.iter_mut().try_for_each(|limiter| limiter.pass(tile))
    }
}
