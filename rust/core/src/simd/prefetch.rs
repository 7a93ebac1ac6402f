//! Fetching memory ahead of its use, a little at a time, so that arithmetic hides the wait.

use std::cell::Cell;

use super::Isa;
use crate::tile::PACK;

/// Memory that will be read soon.
#[derive(Clone, Copy, Default)]
pub struct Upcoming<'a> {
    pub values: &'a [f64],
    /// The positions that will be read, where that is not all of them.
    pub only: Option<&'a [usize]>,
}

pub struct Prefetcher<'a> {
    values: &'a [f64],
    /// The next address to fetch where all the values will be read, and how far each turn moves it.
    next: Cell<*const f64>,
    cells_per_turn: usize,
    /// The positions still to fetch where only some will be read.
    scattered: Cell<&'a [usize]>,
}

/// A core has only about ten fetches under way at once, and any more would stall it.
const MOST_PER_TURN: usize = 8;

impl<'a> Prefetcher<'a> {
    /// Spreads the fetches over that many turns.
    #[inline(always)]
    pub fn new(Upcoming { values, only }: Upcoming<'a>, turns: usize) -> Self {
        let dense_cells = if only.is_some() { 0 } else { values.len() };
        Self {
            values,
            next: Cell::new(values.as_ptr()),
            cells_per_turn: dense_cells.div_ceil(turns.max(1)).min(MOST_PER_TURN * PACK),
            scattered: Cell::new(only.filter(|_| !values.is_empty()).unwrap_or_default()),
        }
    }

    /// One turn.
    #[inline(always)]
    pub fn advance<S: Isa>(&self, simd: S) {
        for offset in (PACK..self.cells_per_turn).step_by(PACK) {
            simd.prefetch(self.next.get().wrapping_add(offset));
        }
        self.advance_briefly(simd);
    }

    /// One of so many turns that each covers no more than a cache line.
    #[inline(always)]
    pub fn advance_briefly<S: Isa>(&self, simd: S) {
        simd.prefetch(self.next.replace(self.next.get().wrapping_add(self.cells_per_turn)));
        if let Some((positions, rest)) = self.scattered.get().split_first_chunk::<MOST_PER_TURN>() {
            for &position in positions {
                simd.prefetch(self.values.as_ptr().wrapping_add(position));
            }
            self.scattered.set(rest);
        }
    }
}
