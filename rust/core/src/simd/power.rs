//! xᵖ for one fixed p, from small tables: a third of the time of exp(p ln x), and more exact.
//!
//! With x = 2ᵉ·c·(1 + r), where c is the nearest of 16 points between 1 and 2,
//! xᵖ = 2^(e·p)·cᵖ·(1 + r)ᵖ, and the binomial series of the last factor is short.

use std::hint::black_box;

use super::math::{WAYS, interleave};
use super::{Isa, Lanes, inlined};
use crate::tile::Row;

const TERMS: usize = 8;

/// The most that |r| can be.
const REACH: f64 = 1.0 / 33.0;

/// The tables cover 256 exponents from this one. Other numbers go through `exp` and `ln`.
const LOWEST_EXPONENT: i32 = -128;
const LOWEST_BITS: u64 = ((1023 + LOWEST_EXPONENT) as u64) << 52;
const OUT_OF_RANGE: u64 = 0xF << 60;

/// Aligned, so that no load from a table straddles two cache lines.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Power {
    /// 1/c and cᵖ, by the first four bits of the mantissa.
    inverses: [f64; 16],
    of_mantissa: [f64; 16],
    /// 2^(e·p) in two factors, by the low and the high four bits of the exponent.
    of_low_exponent: [f64; 16],
    of_high_exponent: [f64; 16],
    /// ((1 + r)ᵖ - 1)/r, highest power first.
    series: [f64; TERMS],
    p: f64,
    /// A square root has a quicker way than the tables.
    is_root: bool,
}

impl Power {
    /// `None` where the series would be too short or a table would overflow.
    pub fn new(p: f64) -> Option<Self> {
        if !(-1.0..=7.0).contains(&p) {
            return None;
        }
        let inverses: [f64; 16] = std::array::from_fn(|i| 32.0 / (33 + 2 * i) as f64);
        // Seeing the base, the compiler would compute exp2(e·p), and the product loses 30 ulp.
        let of_exponent = |exponent: i32| black_box(2.0_f64.powi(exponent)).powf(p);
        Some(Self {
            p,
            is_root: p == 0.5,
            inverses,
            of_mantissa: inverses.map(|inverse| inverse.powf(-p)),
            of_low_exponent: std::array::from_fn(|i| of_exponent(i as i32)),
            of_high_exponent: std::array::from_fn(|i| of_exponent(LOWEST_EXPONENT + 16 * i as i32)),
            series: series(p),
        })
    }

    #[inline(always)]
    pub fn of<S: Isa, const N: usize>(&self, x: Lanes<S, N>) -> Lanes<S, N> {
        let simd = x.simd;
        let (mut bits, mut all_bits) = ([simd.splat_u64s(0); N], simd.splat_u64s(0));
        for (bits, vector) in bits.iter_mut().zip(x.vectors) {
            *bits = simd.sub_u64s(simd.transmute_u64s_f64s(vector), simd.splat_u64s(LOWEST_BITS));
            all_bits = simd.or_u64s(all_bits, *bits);
        }
        let power = if self.is_root { x.root() } else { self.tabled(x, bits) };
        if simd.any_bit(all_bits, OUT_OF_RANGE) { self.mended(x, power) } else { power }
    }

    /// `bits` are those of x, with the exponent counted from the lowest.
    #[inline(always)]
    fn tabled<S: Isa, const N: usize>(&self, x: Lanes<S, N>, bits: [S::u64s; N]) -> Lanes<S, N> {
        let (simd, mut r, mut scale) = (x.simd, x, x);
        for (i, bits) in bits.into_iter().enumerate() {
            let fraction = simd.and_u64s(bits, simd.splat_u64s((1 << 52) - 1));
            let mantissa = simd.or_f64s(simd.transmute_f64s_u64s(fraction), simd.splat_f64s(1.0));
            r.vectors[i] =
                simd.fused(mantissa, simd.lookup(&self.inverses, bits, 48), simd.splat_f64s(-1.0));
            let of_exponent = simd.mul_f64s(
                simd.lookup(&self.of_low_exponent, bits, 52),
                simd.lookup(&self.of_high_exponent, bits, 56),
            );
            scale.vectors[i] = simd.mul_f64s(of_exponent, simd.lookup(&self.of_mantissa, bits, 48));
        }
        (scale * r).mul_add(r.polynomial(&self.series), scale)
    }

    /// Replaces only the lanes that the tables miss, so no result depends on its neighbours.
    #[inline(always)]
    fn mended<S: Isa, const N: usize>(&self, x: Lanes<S, N>, power: Lanes<S, N>) -> Lanes<S, N> {
        rarely();
        let lowest = f64::from_bits(LOWEST_BITS);
        let general = if self.is_root { x.sqrt() } else { (x.ln() * self.p).exp() };
        x.if_below(lowest, general, x.if_below(lowest.recip(), power, general))
    }

    /// Applies the power to a whole row, which may be its own output.
    #[inline(always)]
    pub fn apply<S: Isa>(&self, simd: S, output: Row, input: Row) {
        let several = inlined!(|x: Lanes<S, WAYS>| self.of(x));
        interleave(simd, output, input, several, inlined!(|x: Lanes<S>| self.of(x)));
    }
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
    let mut terms: [f64; TERMS + 2] = std::array::from_fn(|n| {
        binomial *= (p - n as f64) / (n + 1) as f64;
        binomial
    });
    for (parity, shares) in CHEBYSHEV.into_iter().enumerate() {
        for (pair, share) in shares.into_iter().enumerate() {
            let scale = REACH.powi((TERMS - 2 * pair) as i32);
            terms[2 * pair + parity] += terms[TERMS + parity] * share * scale;
        }
    }
    std::array::from_fn(|n| terms[TERMS - 1 - n])
}

/// Tells the compiler to keep its registers for the other branch.
#[cold]
#[inline]
fn rarely() {}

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
                let (got, wanted) = (cell.get(), if x < 0.0 { f64::NAN } else { x.powf(p) });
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
