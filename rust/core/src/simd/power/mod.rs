//! xᵖ for one fixed p, from small tables: a third of the time of exp(p ln x), and more exact.
//!
//! With x = 2ᵉ·c·(1 + r), where c is the nearest of 16 points between 1 and 2,
//! xᵖ = 2^(e·p)·cᵖ·(1 + r)ᵖ, and the binomial series of the last factor is short.

mod split;

pub use split::Split;

use std::array::{from_fn, from_ref};
use std::cell::Cell;
use std::sync::OnceLock;

use super::elementwise::interleave;
use super::loops::vectors;
use super::{Isa, Lanes, inlined, rarely};
use crate::tile::Row;

const TERMS: usize = 8;

/// The most that |r| can be.
const REACH: f64 = 1.0 / 33.0;

/// The tables cover 256 exponents from this one. Other numbers go through `exp` and `ln`.
const LOWEST_EXPONENT: i32 = -127;
const LOWEST_BITS: u64 = ((1023 + LOWEST_EXPONENT) as u64) << 52;
const BEYOND_BITS: u64 = LOWEST_BITS + (256 << 52);
const OUT_OF_RANGE: u64 = 0xF << 60;

const POINTS: usize = 16;
pub(super) const ENTRIES: usize = 256 * POINTS;

/// 1/c.
const INVERSES: [f64; POINTS] = {
    let (mut inverses, mut point) = ([0.0; _], 0);
    while point < POINTS {
        inverses[point] = 32.0 / (33 + 2 * point) as f64;
        point += 1;
    }
    inverses
};

/// Aligned, so that no load from a table straddles two cache lines.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Factors {
    /// Tables that fit two registers: 1/c, cᵖ, and 2^(e·p) in a low and a high one.
    pub(super) by_four_bits: [[f64; 16]; 4],
    /// ((1 + r)ᵖ - 1)/r, highest power first.
    series: [f64; TERMS],
    p: f64,
}

impl Factors {
    fn new(p: f64) -> Self {
        // An entry is a product of three powers. The platform's own may be off by several ulp.
        let powers = INVERSES.map(|inverse| libm::pow(inverse, -p));
        let of_exponent = |exponent: i32| libm::pow(libm::scalbn(1.0, exponent), p);
        let low: [f64; 16] = from_fn(|i| of_exponent(i as i32));
        let mut high: [f64; 16] = from_fn(|i| of_exponent(LOWEST_EXPONENT + 16 * i as i32));
        // So that a float's own top byte picks its entry, with no subtraction first.
        high.rotate_right((LOWEST_BITS >> 56) as usize % 16);
        Self { by_four_bits: [INVERSES, powers, low, high], series: series(p), p }
    }

    /// (2ᵉc)ᵖ for each c, where e is so far above the lowest.
    #[inline(always)]
    fn scales(&self, above_lowest: usize) -> [f64; POINTS] {
        let [_, powers, low, high] = &self.by_four_bits;
        let field = above_lowest + (LOWEST_BITS >> 52) as usize;
        let (low, high) = (low[field % 16], high[field / 16 % 16]);
        from_fn(inlined!(|point| high * (powers[point] * low)))
    }
}

#[derive(Debug)]
#[repr(C, align(64))]
pub struct Tables {
    /// 1/(2ᵉc) and (2ᵉc)ᵖ, by the low twelve of a float's top sixteen bits. Few are ever in cache.
    pub(super) by_top_bits: [[f64; 2]; ENTRIES],
    pub(super) factors: Factors,
}

impl Tables {
    fn new(factors: Factors) -> Box<Self> {
        let mut tables = Box::new(Self { by_top_bits: [[0.0; 2]; ENTRIES], factors });
        for (field, entries) in tables.by_top_bits.chunks_exact_mut(POINTS).enumerate() {
            let above_lowest = (field + 256 - (LOWEST_BITS >> 52) as usize % 256) % 256;
            let unit =
                f64::from_bits(((1023 - LOWEST_EXPONENT) as u64 - above_lowest as u64) << 52);
            let scales = tables.factors.scales(above_lowest);
            for (point, entry) in entries.iter_mut().enumerate() {
                *entry = [INVERSES[point] * unit, scales[point]];
            }
        }
        tables
    }

    #[inline(always)]
    pub fn power_of<S: Isa, const N: usize>(&self, x: Lanes<S, N>) -> Lanes<S, N> {
        self.with_series(&self.factors.series, x.simd, &x.vectors.map(Cell::new))
    }

    #[inline(always)]
    fn with_series<S: Isa, const N: usize>(
        &self,
        series: &[f64; TERMS],
        simd: S,
        cells: &[Cell<S::f64s>; N],
    ) -> Lanes<S, N> {
        let [mut x, mut r, mut scale] = [Lanes::splat(simd, 0.0); 3];
        for (i, cell) in cells.iter().enumerate() {
            [r.vectors[i], scale.vectors[i]] = simd.look_up(self, cell);
            x.vectors[i] = cell.get();
        }
        let power = (scale * r).mul_add(r.polynomial(series), scale);
        mended(x, power, inlined!(|| (x.ln() * self.factors.p).exp()))
    }

    /// Applies the power to a whole row, which may be its own output.
    #[inline(always)]
    pub fn apply<S: Isa>(&self, simd: S, output: Row, input: Row) {
        if S::HAS_32_REGISTERS {
            let single = inlined!(|x| self.power_of(x));
            return interleave(simd, output, input, inlined!(|x| self.power_of(x)), single);
        }
        // No store can change a copy, so it stays in registers.
        let (series, count) = (self.factors.series, output.len() / S::F64_LANES);
        for (output, input) in vectors::<S>(output, count).iter().zip(vectors::<S>(input, count)) {
            output.set(self.with_series(&series, simd, from_ref(input)).vectors[0]);
        }
    }
}

/// Its tables take 64 KiB, so they wait until they are needed. A [`Split`] does without them.
#[derive(Debug)]
pub struct Tabled {
    pub factors: Factors,
    tables: OnceLock<Box<Tables>>,
}

impl Tabled {
    fn new(p: f64) -> Self {
        Self { factors: Factors::new(p), tables: OnceLock::new() }
    }

    #[inline(always)]
    pub fn tables(&self) -> &Tables {
        self.tables.get_or_init(|| Tables::new(self.factors.clone()))
    }
}

/// The quickest way to one power.
#[derive(Debug)]
pub enum Power {
    Root,
    Tabled(Box<Tabled>),
}

impl Power {
    /// `None` where the series would be too short or a table would overflow.
    pub fn new(p: f64) -> Option<Self> {
        match p {
            0.5 => Some(Self::Root),
            -1.0..=7.0 => Some(Self::Tabled(Box::new(Tabled::new(p)))),
            _ => None,
        }
    }

    /// Applies the power to a whole row, which may be its own output.
    #[inline(always)]
    pub fn apply<S: Isa>(&self, simd: S, output: Row, input: Row) {
        match self {
            Self::Root => roots(simd, output, input),
            Self::Tabled(power) => power.tables().apply(simd, output, input),
        }
    }
}

/// √x within 1 ulp.
#[inline(always)]
pub fn root<S: Isa, const N: usize>(x: Lanes<S, N>) -> Lanes<S, N> {
    if S::HAS_QUICK_ROOT { mended(x, x.root(), inlined!(|| x.sqrt())) } else { x.sqrt() }
}

/// [`root`] of a whole row, which may be its own output.
#[inline(always)]
pub fn roots<S: Isa>(simd: S, output: Row, input: Row) {
    interleave(simd, output, input, inlined!(|x| root(x)), inlined!(|x| root(x)));
}

/// Replaces only the lanes that are out of range, so no result depends on its neighbours.
#[inline(always)]
fn mended<S: Isa, const N: usize>(
    x: Lanes<S, N>,
    quick: Lanes<S, N>,
    general: impl Fn() -> Lanes<S, N>,
) -> Lanes<S, N> {
    let (simd, mut all_bits) = (x.simd, x.simd.splat_u64s(0));
    for vector in x.vectors {
        let bits = simd.sub_u64s(simd.transmute_u64s_f64s(vector), simd.splat_u64s(LOWEST_BITS));
        all_bits = simd.or_u64s(all_bits, bits);
    }
    if !simd.any_bit(all_bits, OUT_OF_RANGE) {
        return quick;
    }
    rarely();
    let (lowest, general) = (f64::from_bits(LOWEST_BITS), general());
    x.if_below(lowest, general, x.if_below(f64::from_bits(BEYOND_BITS), quick, general))
}

/// ((1 + r)ᵖ - 1)/r from its binomial series, highest power first.
///
/// Each power above those kept is traded for the lower ones of its Chebyshev polynomial, which
/// differ from it the least over the whole of r's range.
fn series(p: f64) -> [f64; TERMS] {
    const CHEBYSHEV: [[f64; 4]; 2] = [
        [-1.0 / 128.0, 32.0 / 128.0, -160.0 / 128.0, 256.0 / 128.0],
        [-9.0 / 256.0, 120.0 / 256.0, -432.0 / 256.0, 576.0 / 256.0],
    ];
    let mut binomial = 1.0;
    let mut terms: [f64; TERMS + 2] = from_fn(|n| {
        binomial *= (p - n as f64) / (n + 1) as f64;
        binomial
    });
    for (parity, shares) in CHEBYSHEV.into_iter().enumerate() {
        for (pair, share) in shares.into_iter().enumerate() {
            let scale = REACH.powi((TERMS - 2 * pair) as i32);
            terms[2 * pair + parity] += terms[TERMS + parity] * share * scale;
        }
    }
    from_fn(|n| terms[TERMS - 1 - n])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{InstructionSet, dispatch};
    use crate::tile::Buffer;

    #[test]
    fn tabled_powers_are_close_and_the_rest_fall_back() {
        let spread = (0..20_000).map(|i| (f64::from(i) * 0.009_87 - 98.0).exp());
        let points: Vec<f64> = spread.chain([0.0, 5e-324, -1.5, f64::INFINITY, f64::NAN]).collect();
        for (set, p) in InstructionSet::available()
            .flat_map(|set| [-1.0, -0.4, 0.1, 0.5, 0.76, 2.7, 7.0].map(|p| (set, p)))
        {
            let (power, row) = (Power::new(p).unwrap(), Buffer::new(points.len()).unwrap());
            row.iter().zip(&points).for_each(|(cell, &x)| cell.set(x));
            dispatch!(set, |simd| power.apply(simd, &row, &row));
            for (cell, &x) in row.iter().zip(&points) {
                let (got, wanted) =
                    (cell.get(), if x < 0.0 { f64::NAN } else { pxfm::f_pow(x, p) });
                let ulps = if p == 0.5 {
                    1
                } else if x.log2().abs() < 127.0 {
                    8
                } else {
                    2000
                };
                let close = got.to_bits().abs_diff(wanted.to_bits()) <= ulps;
                assert!(
                    close || (got.is_nan() && wanted.is_nan()),
                    "{x:e}^{p} on {}: {got:e}",
                    set.name()
                );
            }
        }
    }
}
