//! A generator's walk over a market, in blocks of time that threads share out.
//!
//! Each block has an origin: the row from which its paths are built up. Short windows start just
//! before the block. Paths with a long memory keep the origin of the block before, and a thread
//! passes quickly over the rows of other threads. Blocks and origins depend on the data alone, so
//! results are the same to the bit for any number of threads.

use std::ops::Range;

use super::{Steps, Visitor, Walk};
use crate::error::Result;
use crate::evaluator::{Evaluator, Functional, SlotChange};
use crate::market::{Market, Schedule, Universes};
use crate::parallel::{Host, Watch, block_rows, blocks};

pub struct Block {
    pub rows: Range<usize>,
    pub origin: usize,
}

/// Cuts `0..end` into blocks that start on the schedule's rows.
pub fn plan_blocks(
    generator: &dyn Functional,
    market: &Market,
    end: usize,
    schedule: Schedule,
) -> Vec<Block> {
    let length = block_rows(market.columns());
    let mut origin = 0;
    let with_origin = |rows: Range<usize>| {
        let reach = generator.reach(rows.start);
        if rows.start - reach <= length / 4 {
            origin = reach;
        }
        Block { rows, origin }
    };
    blocks(end, length, |row| schedule.rebalances(row)).into_iter().map(with_origin).collect()
}

pub fn host_for<'a>(generator: &dyn Functional, host: Host<'a>) -> Host<'a> {
    if generator.is_serial() { Host { threads: Some(1), ..host } } else { host }
}

/// A walk, and an evaluator that has been given every row from the origin up to the walk's next.
pub struct GeneratorWalk<'a> {
    pub walk: Walk<'a>,
    pub evaluator: Box<dyn Evaluator + 'a>,
    origin: Option<usize>,
}

impl<'a> GeneratorWalk<'a> {
    pub fn new(
        generator: &'a dyn Functional,
        market: &Market<'a>,
        universes: &'a Universes,
    ) -> Result<Self> {
        let evaluator = generator.evaluator(universes.capacity)?;
        let walk = Walk { is_row_by_row: generator.is_serial(), ..Walk::new(market, universes)? };
        Ok(Self { walk, evaluator, origin: None })
    }

    /// Whether `row` is the next to be visited, with paths that began at `origin`.
    pub fn is_at(&self, origin: usize, row: usize) -> bool {
        self.origin == Some(origin) && self.walk.row == row
    }

    /// Makes it so.
    pub fn go_to(&mut self, origin: usize, row: usize, watch: &Watch) -> Result<()> {
        if self.origin != Some(origin) || self.walk.row > row {
            self.walk.seek(origin);
            self.evaluator.restart();
            self.origin = Some(origin);
        }
        self.walk.visit_until(row, watch, &mut self.evaluator)
    }
}

/// On its own, an evaluator only keeps its paths up to date.
impl Visitor for Box<dyn Evaluator + '_> {
    const NEEDS_STEPS: bool = false;

    fn visit(&mut self, steps: &Steps) -> Result<()> {
        self.pass(&steps.tile)
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.as_mut().change_slots(change);
    }
}
