//! Fetching memory ahead of its use, a little at a time, so that arithmetic hides the wait.

use std::cell::Cell;

use crate::memory::prefetch;
use crate::tile::PACK;

/// Memory that will be read soon. Nothing is read through these addresses.
#[derive(Clone, Copy, Default)]
pub enum Upcoming<'a> {
    #[default]
    Nothing,
    /// So many cache lines, that many floats apart.
    Lines { first: *const f64, count: usize, spacing: isize },
    /// A few positions of a long row.
    Scattered { first: *const f64, positions: &'a [usize] },
}

impl<'a> Upcoming<'a> {
    #[inline(always)]
    pub fn all_of(values: &[f64]) -> Self {
        let count = values.len().div_ceil(PACK);
        Self::Lines { first: values.as_ptr(), count, spacing: PACK as isize }
    }

    /// For a reader of only these columns. Where those are many, hardly a line is left out.
    #[inline(always)]
    pub fn only(self, positions: &'a [usize]) -> Self {
        match self {
            Self::Lines { first, count, spacing }
                if spacing == PACK as isize && 2 * positions.len() < count * PACK =>
            {
                Self::Scattered { first, positions }
            }
            _ => self,
        }
    }
}

pub struct Prefetcher<'a> {
    next: Cell<*const f64>,
    spacing: isize,
    lines_per_turn: usize,
    /// How far each brief turn moves on.
    brief_turn: isize,
    /// The positions still to fetch, from `next`.
    scattered: Cell<&'a [usize]>,
}

/// A core has only about ten fetches under way at once, and any more would stall it.
const MOST_PER_TURN: usize = 8;

/// An address that is not mapped would cost a search of the page tables on each turn.
static IDLE: f64 = 0.0;

impl<'a> Prefetcher<'a> {
    /// Spreads the fetches over that many turns.
    #[inline(always)]
    pub fn new(upcoming: Upcoming<'a>, turns: usize) -> Self {
        let (first, count, spacing, scattered) = match upcoming {
            Upcoming::Lines { first, count, spacing } if count > 0 => {
                (first, count, spacing, &[][..])
            }
            Upcoming::Scattered { first, positions } => (first, 0, 0, positions),
            _ => (&raw const IDLE, 0, 0, &[][..]),
        };
        let lines_per_turn = count.div_ceil(turns.max(1)).min(MOST_PER_TURN);
        let brief_turn = match spacing == PACK as isize {
            true => (count * PACK).div_ceil(turns.max(1)).min(2 * PACK) as isize,
            false => spacing * lines_per_turn.min(2) as isize,
        };
        let (next, scattered) = (Cell::new(first), Cell::new(scattered));
        Self { next, spacing, lines_per_turn, brief_turn, scattered }
    }

    /// One turn.
    #[inline(always)]
    pub fn advance(&self) {
        for _ in 0..self.lines_per_turn {
            prefetch(self.next.replace(self.next.get().wrapping_offset(self.spacing)));
        }
        self.advance_scattered();
    }

    /// One of so many turns that each covers no more than two cache lines.
    #[inline(always)]
    pub fn advance_briefly(&self) {
        let next = self.next.replace(self.next.get().wrapping_offset(self.brief_turn));
        prefetch(next);
        prefetch(next.wrapping_offset(self.spacing));
        self.advance_scattered();
    }

    #[inline(always)]
    fn advance_scattered(&self) {
        if let Some((positions, rest)) = self.scattered.get().split_first_chunk::<MOST_PER_TURN>() {
            positions.iter().for_each(|&position| prefetch(self.next.get().wrapping_add(position)));
            self.scattered.set(rest);
        }
    }
}
