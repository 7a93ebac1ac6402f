//! Which slot of the working rows each stock of the universe sits in.

use super::universe::{Change, Universes};
use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::memory;
use crate::simd::Picks;

pub struct Slots<'a> {
    changes: &'a [Change],
    /// How many of the changes have been made.
    made: usize,
    /// The column in each slot.
    pub columns: Picks,
    /// The slot of each column that has one.
    slot_of: Vec<Option<usize>>,
}

impl<'a> Slots<'a> {
    pub fn new(universes: &'a Universes, columns: usize) -> Result<Self> {
        let slot_of = memory::filled(None, columns)?;
        Ok(Self {
            changes: &universes.changes,
            made: 0,
            columns: Picks::new(universes.capacity, columns)?,
            slot_of,
        })
    }

    /// The row of the next change.
    pub fn next_change(&self) -> Option<usize> {
        self.changes.get(self.made).map(|change| change.row)
    }

    /// Gives slots to the universe of any row, earlier or later, in order of column.
    pub fn seek(&mut self, row: usize) {
        let wanted = self.changes.partition_point(|change| change.row <= row);
        let forward = self.changes[self.made.min(wanted)..wanted].iter();
        let backward = self.changes[wanted..self.made.max(wanted)].iter().rev();
        let forward = forward.map(|change| (&change.leavers, &change.entrants));
        for (out, into) in forward.chain(backward.map(|change| (&change.entrants, &change.leavers)))
        {
            out.iter().for_each(|&column| self.slot_of[column] = None);
            into.iter().for_each(|&column| self.slot_of[column] = Some(0));
        }
        self.made = wanted;
        let inside = || (0..self.slot_of.len()).filter(|&column| self.slot_of[column].is_some());
        self.columns.update(inside().count(), inside().enumerate());
        for (slot, &column) in self.columns.iter().enumerate() {
            self.slot_of[column] = Some(slot);
        }
    }

    /// Makes the next change. Entrants take the free slots, and the last stocks fill what is left,
    /// so the work follows the size of the change and not of the universe.
    pub fn change(&mut self) -> SlotChange {
        let change = &self.changes[self.made];
        self.made += 1;
        let vacate = |&column: &usize| self.slot_of[column].take().map(|slot| (slot, column));
        let left: Vec<_> = change.leavers.iter().filter_map(vacate).collect();

        let size = self.columns.len() + change.entrants.len() - left.len();
        let appended = self.columns.len()..size;
        let beyond =
            (size..self.columns.len()).filter(|&slot| self.slot_of[self.columns[slot]].is_some());
        let mut free =
            left.iter().map(|&(slot, _)| slot).filter(|&slot| slot < size).chain(appended);
        let moves: Vec<_> = beyond.zip(&mut free).collect();
        let entered: Vec<_> = free.zip(change.entrants.iter().copied()).collect();

        let moved: Vec<_> = moves.iter().map(|&(from, to)| (to, self.columns[from])).collect();
        self.columns.update(size, moved.iter().chain(&entered).copied());
        for &(slot, column) in moved.iter().chain(&entered) {
            self.slot_of[column] = Some(slot);
        }
        SlotChange { left, moves, entered }
    }
}
