//! A market: its panels, their audit, its universe on each row, and what each stock earns.

mod audit;
mod buffer;
mod carrier;
mod holdings;
mod levels;
mod loader;
mod quotes;
mod selection;
mod slots;
mod subset;
mod suspects;
mod universe;

pub use audit::{Audit, Episode, Event};
pub use buffer::Top;
pub(crate) use carrier::{Carried, Carrier};
pub use levels::Levels;
pub(crate) use loader::Loader;
pub(crate) use quotes::{Growth, Quotes};
pub(crate) use slots::Slots;
pub(crate) use subset::Subset;
pub use suspects::padded_stocks;
pub use universe::Universes;

use std::ops::Range;

use crate::panel::{Panel, Patch, Reader};

/// Panels of one shape, and how to fill their gaps.
#[derive(Clone, Copy)]
pub struct Market<'a> {
    pub caps: Panel<'a>,
    pub returns: Option<Panel<'a>>,
    pub price_returns: Option<Panel<'a>>,
    pub members: Option<Panel<'a>>,
    pub delisting_return: f64,
    /// The caps that are carried through halts.
    pub halts: &'a [Patch],
}

impl<'a> Market<'a> {
    pub fn rows(&self) -> usize {
        self.caps.rows()
    }

    pub fn columns(&self) -> usize {
        self.caps.columns()
    }

    pub(crate) fn cap_reader(&self) -> Reader<'a> {
        Reader::patched(self.caps, self.halts)
    }
}

/// The rows on which a portfolio trades, or a universe is renewed. `None` means all. Row 0 is always
/// one, and none is past the end of the mask.
#[derive(Clone, Copy, Default)]
pub struct Schedule<'a>(pub Option<&'a [bool]>);

impl Schedule<'_> {
    #[inline(always)]
    pub(crate) fn rebalances(self, row: usize) -> bool {
        row == 0 || self.0.is_none_or(|mask| mask.get(row) == Some(&true))
    }

    /// A bit for each of up to 64 rows after row 0, which is set if it rebalances.
    #[inline(always)]
    pub(crate) fn bits(self, first: usize, count: usize) -> u64 {
        let Some(mask) = self.0 else { return u64::MAX.unbounded_shr(64 - count as u32) };
        let (eights, rest) = mask[first..][..count].as_chunks::<8>();
        // The product gathers the lowest bit of each byte in the top one.
        let pack = |flags: &[bool; 8]| {
            u64::from_le_bytes(flags.map(u8::from)).wrapping_mul(0x0102_0408_1020_4080) >> 56
        };
        let last = rest.iter().rfold(0, |bits, &flag| bits << 1 | u64::from(flag));
        eights.iter().rfold(last, |bits, flags| bits << 8 | pack(flags))
    }

    /// How many of these rows, from the first, do as the first does.
    #[inline(always)]
    pub(crate) fn run_length(self, rows: Range<usize>) -> usize {
        let first = self.rebalances(rows.start);
        match self.0 {
            Some(_) => rows.take_while(|&row| self.rebalances(row) == first).count(),
            None => rows.len(),
        }
    }

    /// How many of these rows come before the first after `rows.start` that rebalances.
    #[inline(always)]
    pub(crate) fn until_next(self, rows: Range<usize>) -> usize {
        let Some(mask) = self.0 else { return 1 };
        1 + mask[rows.start + 1..rows.end].iter().take_while(|&&is| !is).count()
    }
}

/// A cap of zero or NaN means that the stock is not listed.
#[inline(always)]
pub(crate) fn is_listed(cap: f64) -> bool {
    cap > 0.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_says_whether_its_row_rebalances() {
        let mask: Vec<_> = (0..80_usize).map(|row| (row * row) % 7 < 3).collect();
        for (schedule, count) in [Schedule(Some(&mask)), Schedule(None)]
            .into_iter()
            .flat_map(|it| (0..=64).map(move |n| (it, n)))
        {
            let set = (0..count).filter(|at| schedule.rebalances(5 + at));
            assert_eq!(schedule.bits(5, count), set.map(|at| 1 << at).sum());
        }
    }
}
