//! Many powers of the same numbers. r and the place in the tables do not depend on p.

use std::array::from_fn;
use std::cell::Cell;
use std::ops::Range;

use super::{ENTRIES, Factors, INVERSES, LOWEST_BITS, POINTS, TERMS};
use crate::error::Result;
use crate::memory;
use crate::simd::loops::vectors;
use crate::simd::{Isa, Lanes, inlined};
use crate::tile::{Buffer, Row};

/// How many vectors are in flight at once. More would not fit 16 registers.
const WAYS: usize = 2;

/// Numbers as 2ᵉ·c·(1 + r).
pub struct Split {
    rests: Buffer,
    /// The position of each 2ᵉc, from the lowest that the tables cover. All are below [`ENTRIES`].
    entries: Vec<u16>,
    /// The exponents in use, from the lowest as well. None if a number is beyond the tables.
    exponents: Option<Range<usize>>,
    /// (2ᵉc)ᵖ for those, and the latest p.
    scales: Buffer,
}

impl Split {
    pub fn new(cells: usize) -> Result<Self> {
        let (rests, scales) = (Buffer::new(cells)?, Buffer::new(ENTRIES)?);
        Ok(Self { entries: memory::filled(0, rests.len())?, rests, exponents: None, scales })
    }

    #[inline(always)]
    pub fn take<S: Isa>(&mut self, simd: S, numbers: Row) {
        let (entries, mut all_bits) = (&mut self.entries[..numbers.len()], 0);
        for (entry, number) in entries.iter_mut().zip(numbers) {
            let place = number.get().to_bits().wrapping_sub(LOWEST_BITS) >> 48;
            (*entry, all_bits) = ((place % ENTRIES as u64) as u16, all_bits | place);
        }
        let (least, most) =
            entries.iter().fold((u16::MAX, 0), |(least, most), &at| (least.min(at), most.max(at)));
        let exponents = usize::from(least) / POINTS..usize::from(most) / POINTS + 1;
        self.exponents = (all_bits < ENTRIES as u64).then_some(exponents);

        let (count, one) = (numbers.len() / S::F64_LANES, simd.splat_f64s(1.0));
        let fraction = simd.splat_f64s(f64::from_bits((1 << 52) - 1));
        let cells = vectors::<S>(&self.rests, count).iter().zip(vectors::<S>(numbers, count));
        for ((rest, number), entries) in cells.zip(entries.chunks_exact(S::F64_LANES)) {
            let mantissa = simd.or_f64s(simd.and_f64s(number.get(), fraction), one);
            let inverse = gather(simd, entries, inlined!(|at| INVERSES[at % POINTS]));
            rest.set(simd.fused(mantissa, inverse, simd.splat_f64s(-1.0)));
        }
    }

    /// Whether the tables cover every number.
    pub fn is_whole(&self) -> bool {
        self.exponents.is_some()
    }

    /// Makes that the power which [`Self::raise`] gives.
    #[inline(always)]
    pub fn choose(&self, power: &Factors) {
        let exponents = self.exponents.clone().expect("it is whole");
        let scales = self.scales[exponents.start * POINTS..].as_chunks::<POINTS>().0;
        for (exponent, scales) in exponents.zip(scales) {
            scales.iter().zip(power.scales(exponent)).for_each(|(cell, scale)| cell.set(scale));
        }
    }

    /// Writes the chosen power of the numbers from `first` on, to the bit as its tables give it.
    #[inline(always)]
    pub fn raise<S: Isa>(&self, simd: S, power: &Factors, output: Row, first: usize) {
        let (count, table) = (output.len() / S::F64_LANES, self.table(power));
        let (outputs, last_outputs) = vectors::<S>(output, count).as_chunks::<WAYS>();
        let (rests, last_rests) = vectors::<S>(&self.rests[first..], count).as_chunks::<WAYS>();
        let entries = self.entries[first..][..output.len()].chunks_exact(WAYS * S::F64_LANES);
        let last_entries = entries.remainder().chunks_exact(S::F64_LANES);
        for ((outputs, rests), entries) in outputs.iter().zip(rests).zip(entries) {
            let r =
                Lanes { simd, vectors: from_fn::<_, WAYS, _>(inlined!(|i: usize| rests[i].get())) };
            outputs.iter().zip(table.power(r, entries).vectors).for_each(|(out, it)| out.set(it));
        }
        for ((output, rest), entries) in last_outputs.iter().zip(last_rests).zip(last_entries) {
            output.set(table.power(Lanes { simd, vectors: [rest.get()] }, entries).vectors[0]);
        }
    }

    /// The same within another loop: the row of r, and a kernel that takes each of its vectors in
    /// turn, from the first.
    #[inline(always)]
    pub fn in_turn<S: Isa>(&self, power: &Factors) -> (Row<'_>, impl Fn(Lanes<S>) -> Lanes<S>) {
        let (table, left) = (self.table(power), Cell::new(&*self.entries));
        let next = inlined!(move |r: Lanes<S>| {
            let (entries, later) = left.get().split_at(S::F64_LANES);
            left.set(later);
            table.power(r, entries)
        });
        (&self.rests, next)
    }

    #[inline(always)]
    fn table(&self, power: &Factors) -> Table<'_> {
        Table { series: power.series, scales: &self.scales }
    }
}

/// No store can change a copy, so this stays in registers.
struct Table<'a> {
    series: [f64; TERMS],
    scales: Row<'a>,
}

impl Table<'_> {
    /// `entries` are some of the split's own.
    #[inline(always)]
    fn power<S: Isa, const N: usize>(&self, r: Lanes<S, N>, entries: &[u16]) -> Lanes<S, N> {
        let (simd, mut power) = (r.simd, r.polynomial(&self.series));
        // SAFETY: a split has `ENTRIES` scales, and `take` leaves every entry below that.
        let scale_at = inlined!(|at: usize| unsafe { self.scales.get_unchecked(at) }.get());
        for (i, sum) in power.vectors.iter_mut().enumerate() {
            let scale = gather(simd, &entries[i * S::F64_LANES..], scale_at);
            *sum = simd.fused(simd.mul_f64s(scale, r.vectors[i]), *sum, scale);
        }
        power
    }
}

/// What `look_up` gives for each of the first entries.
#[inline(always)]
fn gather<S: Isa>(simd: S, entries: &[u16], look_up: impl Fn(usize) -> f64) -> S::f64s {
    let mut vector = simd.splat_f64s(0.0);
    let lanes = bytemuck::cast_slice_mut::<_, f64>(std::slice::from_mut(&mut vector));
    for (lane, &entry) in lanes.iter_mut().zip(&entries[..S::F64_LANES]) {
        *lane = look_up(entry.into());
    }
    vector
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::power::Tabled;
    use crate::simd::{InstructionSet, dispatch};

    #[test]
    fn a_split_gives_the_bits_of_the_tables_or_declines() {
        let [numbers, alone, shared] = [(); 3].map(|()| Buffer::new(4008).unwrap());
        let mut split = Split::new(numbers.len()).unwrap();
        // AVX-512 multiplies the factors in another order, and takes no split.
        let sets = InstructionSet::available().filter(|set| set.name() != "avx512");
        for (set, p) in sets.flat_map(|set| [-1.0, 0.1, 0.76, 7.0].map(|p| (set, p))) {
            (0..).zip(&*numbers).for_each(|(i, x)| x.set((f64::from(i) * 0.0439 - 88.0).exp()));
            let power = Tabled::new(p);
            dispatch!(set, |simd| {
                power.tables().apply(simd, &alone, &numbers);
                split.take(simd, &numbers);
                split.choose(&power.factors);
                split.raise(simd, &power.factors, &shared[..8], 0);
                split.raise(simd, &power.factors, &shared[8..], 8);
            });
            assert_eq!(*alone, *shared, "{p} on {}", set.name());
            for beyond in [0.0, -1.0, 2f64.powi(-127).next_down(), 2f64.powi(129), f64::NAN] {
                numbers[77].set(beyond);
                dispatch!(set, |simd| split.take(simd, &numbers));
                assert!(!split.is_whole(), "{beyond}");
            }
        }
    }
}
