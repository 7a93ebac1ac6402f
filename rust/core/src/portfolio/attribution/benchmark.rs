//! A benchmark that is only part of the walk's universe.
//!
//! Given weights may hold any listed stock, so their walk has them all. They are still measured
//! against the members, or the largest of those.

use crate::error::{Kind, Result};
use crate::evaluator::Tile;
use crate::market::{Slots, Universes};
use crate::memory;
use crate::tile::{Row, gather};

pub struct Benchmark<'a> {
    slots: Slots<'a>,
    /// 1 for each column that is in it, and 0 for the others.
    flags: Vec<f64>,
}

impl<'a> Benchmark<'a> {
    pub fn new(universes: &'a Universes, columns: usize) -> Result<Self> {
        Ok(Self { slots: Slots::new(universes, columns)?, flags: memory::filled(0.0, columns)? })
    }

    /// Writes its weights over the walk's into `tilts`, for a tile of one row. It must meet rows in
    /// order. Gives the walk's growth over its own, where `later` is the walk's weights by then.
    pub fn weigh(&mut self, tile: &Tile, later: Row, tilts: Row) -> Result<f64> {
        while self.slots.next_change().is_some_and(|row| row <= tile.first_row) {
            let change = self.slots.change();
            change.left.iter().for_each(|&(_, column)| self.flags[column] = 0.0);
            change.entered.iter().for_each(|&(_, column)| self.flags[column] = 1.0);
        }
        gather(tilts, &self.flags, tile.columns);
        let (mut before, mut after) = (0.0, 0.0);
        for ((flag, weight), later) in tilts[..tile.shape.width].iter().zip(tile.current).zip(later)
        {
            before += flag.get() * weight.get();
            after += flag.get() * later.get();
        }
        if after <= 0.0 {
            return Err(Kind::MarketRuin.on(tile.first_row + 1));
        }
        let scale = before.recip();
        tilts.iter().for_each(|flag| flag.set(flag.get() * scale));
        Ok(before / after)
    }
}
