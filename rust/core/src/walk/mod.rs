//! The one walk over a market's rows, which every job on a portfolio takes.
//!
//! The words of the core:
//!
//! - A *step* leads from one row to the next. Prices *carry* the market's weights μ over it, to μ̂.
//!   It *leaks* where μ̂ is not the next row's μ, as after a share issue or a change of universe.
//! - The *universe* is the stocks that make up the market on a row. Each has a *slot* in the
//!   working rows, and keeps it where it can. A *leaver* is a stock that has left the universe,
//!   which a portfolio may hold until its next trade.
//! - A *tile* is a few consecutive rows with one universe, small enough to stay in cache.
//! - The *walk* hands each tile and its steps to a *visitor*, which does the job.
//! - A *block* is the rows that a thread takes at a time. It starts on a rebalancing row.
//! - The *books* are a portfolio's holdings and cash.
//! - The *terms* are the parts into which the master formula splits a step's relative return.

mod additive;
mod generator;
mod steps;
mod verdict;

pub use additive::Additive;
pub(crate) use generator::{Block, GeneratorWalk, host_for, plan_blocks};
pub(crate) use steps::Steps;
pub use verdict::Verdict;

use std::ops::Range;

use crate::error::Result;
use crate::evaluator::{SlotChange, Tile};
use crate::market::{Loader, Market, Quotes, Slots, Universes};
use crate::panel::Panel;
use crate::parallel::Watch;
use crate::simd::{InstructionSet, dispatch};
use crate::tile::{Buffer, Shape};

/// A job that is done on the way, a tile at a time.
pub(crate) trait Visitor {
    /// Whether it looks at the steps, or only at the rows.
    const NEEDS_STEPS: bool;

    /// Whether its next tile must be a single row.
    fn needs_single_row(&self) -> bool {
        false
    }

    fn visit(&mut self, steps: &Steps) -> Result<()>;

    fn change_slots(&mut self, change: &SlotChange);
}

/// One thread's place in a market.
pub(crate) struct Walk<'a> {
    instruction_set: InstructionSet,
    caps: Panel<'a>,
    quotes: Quotes<'a>,
    slots: Slots<'a>,
    /// The next row to visit. Its weights are the loader's first.
    row: usize,
    /// Whether every tile is a single row, whatever the visitor.
    is_row_by_row: bool,
    loader: Loader,
    carried: Buffer,
    reinvested: Buffer,
}

impl<'a> Walk<'a> {
    pub fn new(market: &Market<'a>, universes: &'a Universes) -> Result<Self> {
        let capacity = universes.capacity;
        Ok(Self {
            instruction_set: InstructionSet::current(),
            caps: market.caps,
            quotes: Quotes::new(market),
            slots: Slots::new(universes, market.columns())?,
            row: 0,
            is_row_by_row: false,
            loader: Loader::new(capacity)?,
            carried: Buffer::new(capacity)?,
            reinvested: Buffer::new(capacity)?,
        })
    }

    /// Whether a cap rose steeply enough to be part of a spike.
    pub fn saw_steep_move(&self) -> bool {
        self.loader.saw_steep_move
    }

    pub fn seek(&mut self, row: usize) -> Result<()> {
        self.slots.seek(row);
        self.row = row;
        self.load(0..1)
    }

    /// Visits every row from here up to `end`.
    pub fn visit_until<V: Visitor>(
        &mut self,
        end: usize,
        watch: &Watch,
        visitor: &mut V,
    ) -> Result<()> {
        while self.row < end {
            watch.check()?;
            let width = self.slots.columns.len();
            let plain_steps = self.slots.next_change().unwrap_or(self.caps.rows()) - 1 - self.row;
            if plain_steps == 0 || (V::NEEDS_STEPS && self.quotes.has_returns()) {
                self.visit_alone(visitor)?;
            } else {
                let is_single = self.is_row_by_row || visitor.needs_single_row();
                let wanted = if is_single { 1 } else { end - self.row };
                self.visit_together(Shape::fitting(wanted.min(plain_steps), width), visitor)?;
            }
        }
        Ok(())
    }

    /// Rows whose steps each end exactly at the next row's weights.
    fn visit_together<V: Visitor>(&mut self, shape: Shape, visitor: &mut V) -> Result<()> {
        self.load(1..shape.rows + 1)?;
        let later = self.row + shape.rows + 1;
        let tile = Tile {
            first_row: self.row,
            shape,
            columns: &self.slots.columns,
            current: &self.loader.weights[..shape.cells()],
            next: &self.loader.weights[shape.stride()..][..shape.cells()],
            upcoming: self
                .slots
                .part_of(self.quotes.upcoming(later..later + shape.rows, V::NEEDS_STEPS)),
        };
        let moves = if V::NEEDS_STEPS && shape.rows == 1 {
            Some(self.quotes.step(self.row)?)
        } else {
            None
        };
        visitor.visit(&Steps::plain(tile, &self.loader.price_growth, moves))?;
        self.loader.move_on(shape);
        self.row += shape.rows;
        Ok(())
    }

    /// The last row, or one whose step has returns of its own or ends in another universe.
    fn visit_alone<V: Visitor>(&mut self, visitor: &mut V) -> Result<()> {
        let (row, columns) = (self.row, &*self.slots.columns);
        let shape = Shape { rows: 1, width: columns.len() };
        let current = shape.row(&self.loader.weights, 0);
        let tile = Tile {
            first_row: row,
            shape,
            columns,
            current,
            next: current,
            upcoming: self.slots.part_of(self.quotes.upcoming(row + 2..row + 3, V::NEEDS_STEPS)),
        };
        let steps = if V::NEEDS_STEPS && row + 1 < self.caps.rows() {
            let moves = self.quotes.step(row)?;
            let (carried, reinvested) =
                (shape.row(&self.carried, 0), shape.row(&self.reinvested, 0));
            let rows = [carried, reinvested, &self.loader.price_growth];
            dispatch!(self.instruction_set, |simd| {
                Steps::carried(simd, tile, &self.slots, moves, rows)
            })?
        } else {
            Steps::plain(tile, &[], None)
        };
        visitor.visit(&steps)?;

        self.row += 1;
        if self.slots.next_change() == Some(self.row) {
            visitor.change_slots(&self.slots.change());
        }
        if self.row < self.caps.rows() { self.load(0..1) } else { Ok(()) }
    }

    fn load(&mut self, ahead: Range<usize>) -> Result<()> {
        self.loader.load(&mut self.quotes.caps, &self.slots, self.row, ahead)
    }
}
