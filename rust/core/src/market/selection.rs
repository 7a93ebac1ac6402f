//! The largest listed members of a row, as a bit for each column.
//!
//! The cut-off moves little from one row to the next. So a comparison settles every cap outside a
//! narrow band around the last one, and only the few inside it are ranked.

use crate::error::Result;
use crate::memory::{self, push};
use crate::simd::{InstructionSet, Prefetcher, Upcoming, dispatch};

/// The least that the band reaches to either side, as a share of the cut-off.
const NARROWEST: f64 = 1.0 / 64.0;
/// Past this it takes in every cap.
const WIDEST: f64 = 16.0;

pub struct Selection {
    instruction_set: InstructionSet,
    top: usize,
    /// A cap near the last cut-off, and how far the band reaches.
    cut_off: f64,
    reach: f64,
    members: Vec<u64>,
    /// The members above the band, and those above its floor.
    sure: Vec<u64>,
    likely: Vec<u64>,
    band: Vec<(u64, usize)>,
}

impl Selection {
    pub fn new(columns: usize, top: Option<usize>) -> Result<Self> {
        let words = || memory::filled(u64::MAX, columns.div_ceil(64));
        Ok(Self {
            instruction_set: InstructionSet::current(),
            top: top.filter(|&top| top < columns).unwrap_or(usize::MAX),
            cut_off: 0.0,
            reach: NARROWEST,
            members: words()?,
            sure: words()?,
            likely: words()?,
            band: Vec::new(),
        })
    }

    pub fn has_top(&self) -> bool {
        self.top != usize::MAX
    }

    pub fn of(
        &mut self,
        caps: &[f64],
        members: Option<&[f64]>,
        mut upcoming: Upcoming,
    ) -> Result<&[u64]> {
        let set = self.instruction_set;
        if let Some(flags) = members {
            mark_above(set, flags, [0.0], [&mut self.members], Upcoming::default());
        }
        let wanted = loop {
            let is_whole = self.cut_off == 0.0 || self.reach > WIDEST;
            let (floor, ceiling) = match is_whole {
                true => (0.0, f64::INFINITY),
                false => (self.cut_off / (1.0 + self.reach), self.cut_off * (1.0 + self.reach)),
            };
            let marks = [&mut *self.likely, &mut self.sure];
            mark_above(set, caps, [floor, ceiling], marks, std::mem::take(&mut upcoming));
            let count_members = |words: &mut [u64]| -> usize {
                words.iter_mut().zip(&self.members).for_each(|(word, members)| *word &= members);
                words.iter().map(|word| word.count_ones() as usize).sum()
            };
            let likely = count_members(&mut self.likely);
            if is_whole && likely <= self.top {
                (self.cut_off, self.reach) = (0.0, NARROWEST);
                return Ok(&self.likely);
            }
            let sure = count_members(&mut self.sure);
            if sure <= self.top && self.top < likely {
                break self.top - sure;
            }
            self.reach *= 4.0;
        };
        self.reach = (0.9 * self.reach).clamp(NARROWEST, WIDEST);

        self.band.clear();
        for column in columns_of(self.likely.iter().zip(&self.sure).map(|(all, sure)| all ^ sure)) {
            // Positive floats are ordered like their bits. Ties go to the earlier column.
            push(&mut self.band, (!caps[column].to_bits(), column))?;
        }
        let (chosen, &mut (_, first_out), _) = self.band.select_nth_unstable(wanted);
        chosen.iter().for_each(|&(_, column)| self.sure[column / 64] |= 1 << (column % 64));
        self.cut_off = caps[first_out];
        Ok(&self.sure)
    }
}

/// For each bound, a bit for each value above it.
fn mark_above<const N: usize>(
    set: InstructionSet,
    values: &[f64],
    bounds: [f64; N],
    marks: [&mut [u64]; N],
    upcoming: Upcoming,
) {
    let (chunks, rest) = values.as_chunks::<64>();
    // The compiler makes the best of a length that it knows. No bound is below zero.
    let mut last = [0.0; 64];
    last[..rest.len()].copy_from_slice(rest);
    dispatch!(set, |simd| {
        let upcoming = Prefetcher::new(simd, upcoming, marks[0].len());
        for word in 0..marks[0].len() {
            upcoming.advance();
            for at in 0..N {
                marks[at][word] = bits_above(bounds[at], chunks.get(word).unwrap_or(&last));
            }
        }
    });
}

#[inline(always)]
fn bits_above(bound: f64, values: &[f64; 64]) -> u64 {
    let mut bits = 0;
    for (bit, &value) in values.iter().enumerate() {
        bits |= u64::from(value > bound) << bit;
    }
    bits
}

/// The columns whose bits are set, in order.
pub fn columns_of(words: impl Iterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let column = (word != 0).then(|| 64 * index + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            column
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_band_never_changes_who_is_chosen() {
        let (columns, mut state) = (150, 1_u64);
        let mut draw = |choices: u64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            ((state >> 33) % choices) as f64
        };
        for top in [1, 40, 100, 149] {
            let mut selection = Selection::new(columns, Some(top)).unwrap();
            for _ in 0..300 {
                let scale = [1.0, 1.0, 1.01, 1.5, 1e306, 5e-324][draw(6) as usize];
                let caps: Vec<_> = (0..columns).map(|_| scale * draw(60)).collect();
                let members: Vec<_> = (0..columns).map(|_| draw(3).min(1.0)).collect();
                let is_candidate = |&column: &usize| caps[column] > 0.0 && members[column] == 1.0;
                let mut wanted: Vec<_> = (0..columns).filter(is_candidate).collect();
                wanted.sort_by(|&a, &b| caps[b].total_cmp(&caps[a]));
                wanted.truncate(top);
                wanted.sort_unstable();
                let chosen = selection
                    .of(&caps, Some(&members), Upcoming::default())
                    .unwrap()
                    .iter()
                    .copied();
                assert_eq!(columns_of(chosen).collect::<Vec<_>>(), wanted);
            }
        }
    }
}
