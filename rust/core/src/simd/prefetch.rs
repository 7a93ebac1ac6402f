//! Fetching memory ahead of its use, a little at a time, so that arithmetic hides the wait.

use std::cell::Cell;

use super::Isa;
use crate::memory::prefetch;
use crate::tile::PACK;

/// Memory that will be read soon. Nothing is read through these addresses.
#[derive(Clone, Copy)]
pub struct Upcoming {
    /// So many cache lines, that many floats apart.
    first: *const f64,
    count: usize,
    spacing: isize,
    /// How far on a second panel has the same lines, or 0.
    twin: isize,
}

/// An address that is not mapped would cost a search of the page tables on each turn.
static IDLE: f64 = 0.0;

impl Default for Upcoming {
    fn default() -> Self {
        Self::lines(&raw const IDLE, 0, 0)
    }
}

impl Upcoming {
    #[inline(always)]
    pub fn lines(first: *const f64, count: usize, spacing: isize) -> Self {
        Self { first, count, spacing, twin: 0 }
    }

    /// Both, if they are laid out alike, and else this one.
    #[inline(always)]
    pub fn and(self, other: Self) -> Self {
        let is_alike = (self.count, self.spacing) == (other.count, other.spacing);
        let bytes = other.first.addr().wrapping_sub(self.first.addr()) as isize;
        Self { twin: if is_alike { bytes / size_of::<f64>() as isize } else { 0 }, ..self }
    }
}

/// Fetches lines in pairs: one and its twin, or else two that follow each other.
pub struct Prefetcher {
    next: Cell<*const f64>,
    /// From the first of a pair to the second, and to the next pair.
    second: isize,
    pair: isize,
    /// The pairs in a long turn and in a brief one, and how far a brief turn moves on.
    long_pairs: usize,
    brief_pairs: usize,
    brief_turn: isize,
}

impl Prefetcher {
    /// Spreads the fetches over that many turns.
    #[inline(always)]
    pub fn new<S: Isa>(_: S, upcoming: Upcoming, turns: usize) -> Self {
        let Upcoming { first, count, spacing, twin } = upcoming;
        let (second, lines) = if twin == 0 { (spacing, 2) } else { (twin, 1) };
        let (turns, brief_pairs) = (turns.max(1), S::F64_LANES.div_ceil(4));
        let brief_turn = match spacing == PACK as isize {
            true => (count * PACK).div_ceil(turns).min(brief_pairs * lines * PACK) as isize,
            false => count.div_ceil(turns).min(brief_pairs * lines) as isize * spacing,
        };
        let (pair, long_pairs) = (lines as isize * spacing, count.div_ceil(lines * turns));
        Self { next: Cell::new(first), second, pair, long_pairs, brief_pairs, brief_turn }
    }

    /// One of a few long turns.
    #[inline(always)]
    pub fn advance(&self) {
        self.fetch(self.long_pairs, self.long_pairs as isize * self.pair);
    }

    /// One of so many turns that each takes a single vector of stocks.
    #[inline(always)]
    pub fn advance_briefly(&self) {
        self.fetch(self.brief_pairs, self.brief_turn);
    }

    #[inline(always)]
    fn fetch(&self, pairs: usize, turn: isize) {
        let next = self.next.replace(self.next.get().wrapping_offset(turn));
        for first in (0..pairs as isize).map(|pair| next.wrapping_offset(pair * self.pair)) {
            prefetch(first);
            prefetch(first.wrapping_offset(self.second));
        }
    }
}
