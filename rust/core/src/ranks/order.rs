//! The slots in order of size.

use crate::error::Result;
use crate::evaluator::SlotChange;
use crate::memory;
use crate::tile::Row;

pub struct Order(Vec<usize>);

impl Order {
    pub fn new(capacity: usize) -> Result<Self> {
        memory::collect(0..capacity).map(Self)
    }

    pub fn change_slots(&mut self, _: &SlotChange) {}

    pub fn sort(&mut self, values: Row, columns: &[usize]) -> &[usize] {
        if self.0.len() != columns.len() {
            self.0 = (0..columns.len()).collect();
        }
        self.0.sort_by_key(|&slot| (!values[slot].get().to_bits(), columns[slot]));
        &self.0
    }
}
