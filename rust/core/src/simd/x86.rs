//! What AVX2 and AVX-512 do better than the portable code.

use std::arch::asm;
use std::arch::x86_64::{__m256d, __m512d, _MM_MANT_NORM_P75_1P5, _mm512_mask_loadu_pd};
use std::cell::Cell;

use bytemuck::cast;

use pulp::Simd;
use pulp::x86::{V3, V4};

use super::power::{ENTRIES, Tables};
use super::{Isa, inlined};
use crate::tile::PACK;

/// The sign control of `getmant` that gives NaN below zero, and treats -0 as 0.
const NAN_IF_NEGATIVE: i32 = 0b11;

#[target_feature(enable = "avx")]
#[inline]
fn in_turn_256(mut vector: __m256d) -> __m256d {
    // SAFETY: the assembly is a comment.
    unsafe { asm!("/* {} */", inout(ymm_reg) vector, options(nomem, nostack, preserves_flags)) };
    vector
}

#[target_feature(enable = "avx512f")]
#[inline]
fn in_turn_512(mut vector: __m512d) -> __m512d {
    // SAFETY: the assembly is a comment.
    unsafe { asm!("/* {} */", inout(zmm_reg) vector, options(nomem, nostack, preserves_flags)) };
    vector
}

#[inline(always)]
fn opaque(mut position: usize) -> usize {
    // SAFETY: the assembly is a comment.
    unsafe { asm!("/* {} */", inout(reg) position, options(nomem, nostack, preserves_flags)) };
    position
}

impl Isa for V3 {
    type Sum = Self::f64s;

    #[inline(always)]
    fn in_turn(self, vector: Self::f64s) -> Self::f64s {
        // SAFETY: this token proves AVX.
        cast(unsafe { in_turn_256(cast(vector)) })
    }

    #[inline(always)]
    fn opaque(self, position: usize) -> usize {
        opaque(position)
    }

    #[inline(always)]
    fn larger(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.max_f64s(a, b)
    }

    #[inline(always)]
    fn smaller(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.min_f64s(a, b)
    }

    /// Plain loads beat AVX2's gathers, and loading two bytes beats extracting them from a vector.
    #[inline(always)]
    fn look_up(self, tables: &Tables, x: &Cell<Self::f64s>) -> [Self::f64s; 2] {
        let (avx, lanes) = (self.avx, x.as_ptr().cast::<[u16; 4]>());
        let pair = inlined!(|lane: usize| {
            // SAFETY: the vector has four lanes. Were the read not volatile, it would be an extraction.
            let top = unsafe { (&raw const (*lanes.add(lane))[3]).read_volatile() };
            tables.by_top_bits[usize::from(top) % ENTRIES]
        });
        let (even, odd) = (cast([pair(0), pair(2)]), cast([pair(1), pair(3)]));
        let (inverse, scale) =
            (avx._mm256_unpacklo_pd(even, odd), avx._mm256_unpackhi_pd(even, odd));
        [self.fused(x.get(), cast(inverse), self.splat_f64s(-1.0)), cast(scale)]
    }

    #[inline(always)]
    fn any_bit(self, bits: Self::u64s, mask: u64) -> bool {
        self.avx._mm256_testz_si256(cast(bits), cast(self.splat_u64s(mask))) == 0
    }

    #[inline(always)]
    fn sum_each(self, vectors: &[Self::f64s; PACK]) -> Self::f64s {
        let avx = self.avx;
        let halves = inlined!(|first: usize| {
            let (a, b) = (cast(vectors[first]), cast(vectors[first + 2]));
            let low = avx._mm256_permute2f128_pd::<0x20>(a, b);
            avx._mm256_add_pd(low, avx._mm256_permute2f128_pd::<0x31>(a, b))
        });
        cast(avx._mm256_hadd_pd(halves(0), halves(1)))
    }

    #[inline(always)]
    fn shift_up(self, bits: Self::u64s) -> Self::u64s {
        self.shl_const_u64x4::<52>(bits)
    }

    #[inline(always)]
    fn shift_down(self, bits: Self::u64s) -> Self::u64s {
        self.shr_const_u64x4::<52>(bits)
    }
}

impl Isa for V4 {
    type Sum = Self::f64s;

    const HAS_32_REGISTERS: bool = true;
    const HAS_QUICK_ROOT: bool = true;

    #[inline(always)]
    fn in_turn(self, vector: Self::f64s) -> Self::f64s {
        // SAFETY: this token proves AVX-512F.
        cast(unsafe { in_turn_512(cast(vector)) })
    }

    #[inline(always)]
    fn opaque(self, position: usize) -> usize {
        opaque(position)
    }

    #[inline(always)]
    fn larger(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.max_f64s(a, b)
    }

    #[inline(always)]
    fn smaller(self, a: Self::f64s, b: Self::f64s) -> Self::f64s {
        self.min_f64s(a, b)
    }

    #[inline(always)]
    fn load_padded(self, values: &[f64], padding: f64) -> Self::f64s {
        let mask = ((1_u32 << values.len().min(PACK)) - 1) as u8;
        let padding = cast(self.splat_f64s(padding));
        // SAFETY: this token proves AVX-512F, and only the lanes that `values` fills are read.
        cast(unsafe { _mm512_mask_loadu_pd(padding, mask, values.as_ptr()) })
    }

    #[inline(always)]
    fn look_up(self, tables: &Tables, x: &Cell<Self::f64s>) -> [Self::f64s; 2] {
        let bits = self.transmute_u64s_f64s(x.get());
        let entry = inlined!(|table: &[f64; 16], lowest_bit: u64| -> Self::f64s {
            let [low, high]: [__m512d; 2] = cast(*table);
            let index = self.shr_dyn_u64x8(bits, self.splat_u64s(lowest_bit));
            cast(self.avx512f._mm512_permutex2var_pd(low, cast(index), high))
        });
        let [inverses, powers, low, high] = &tables.factors.by_four_bits;
        let of_exponent = self.mul_f64s(entry(low, 52), entry(high, 56));
        let fraction = self.and_f64s(x.get(), self.splat_f64s(f64::from_bits((1 << 52) - 1)));
        let mantissa = self.or_f64s(fraction, self.splat_f64s(1.0));
        let r = self.fused(mantissa, entry(inverses, 48), self.splat_f64s(-1.0));
        [r, self.mul_f64s(of_exponent, entry(powers, 48))]
    }

    #[inline(always)]
    fn any_bit(self, bits: Self::u64s, mask: u64) -> bool {
        self.avx512f._mm512_test_epi64_mask(cast(bits), cast(self.splat_u64s(mask))) != 0
    }

    /// Each round halves the lanes of every sum, and packs two vectors into one.
    #[inline(always)]
    fn sum_each(self, vectors: &[Self::f64s; PACK]) -> Self::f64s {
        let avx = self.avx512f;
        let halves = inlined!(|first: usize| {
            let (a, b) = (cast(vectors[first]), cast(vectors[first + 2]));
            let low = avx._mm512_shuffle_f64x2::<0b01_00_01_00>(a, b);
            avx._mm512_add_pd(low, avx._mm512_shuffle_f64x2::<0b11_10_11_10>(a, b))
        });
        let quarters = inlined!(|first: usize| {
            let (a, b) = (halves(first), halves(first + 4));
            let low = avx._mm512_shuffle_f64x2::<0b10_00_10_00>(a, b);
            avx._mm512_add_pd(low, avx._mm512_shuffle_f64x2::<0b11_01_11_01>(a, b))
        });
        let (even, odd) = (quarters(0), quarters(1));
        let low = avx._mm512_unpacklo_pd(even, odd);
        cast(avx._mm512_add_pd(low, avx._mm512_unpackhi_pd(even, odd)))
    }

    /// Two Newton steps from 14 bits take a quarter of the time of a division.
    #[inline(always)]
    fn reciprocal(self, x: Self::f64s) -> Self::f64s {
        let one = self.splat_f64s(1.0);
        let guess = cast(self.avx512f._mm512_rcp14_pd(cast(x)));
        let guess = self.fused(guess, self.negate_mul_add_f64s(x, guess, one), guess);
        self.fused(guess, self.negate_mul_add_f64s(x, guess, one), guess)
    }

    /// Two Newton steps again, on the root and on half its inverse.
    #[inline(always)]
    fn root(self, x: Self::f64s) -> Self::f64s {
        let (half, guess) = (self.splat_f64s(0.5), cast(self.avx512f._mm512_rsqrt14_pd(cast(x))));
        let (root, slope) = (self.mul_f64s(x, guess), self.mul_f64s(half, guess));
        let error = self.negate_mul_add_f64s(root, slope, half);
        let (root, slope) = (self.fused(root, error, root), self.fused(slope, error, slope));
        self.fused(self.negate_mul_add_f64s(root, root, x), slope, root)
    }

    #[inline(always)]
    fn split(self, x: Self::f64s) -> (Self::f64s, Self::f64s) {
        let (avx, x): (_, __m512d) = (self.avx512f, cast(x));
        let mantissa = avx._mm512_getmant_pd::<_MM_MANT_NORM_P75_1P5, NAN_IF_NEGATIVE>(x);
        let exponent = avx._mm512_sub_pd(avx._mm512_getexp_pd(x), avx._mm512_getexp_pd(mantissa));
        (cast(mantissa), cast(exponent))
    }

    #[inline(always)]
    fn scale(self, x: Self::f64s, k: Self::f64s) -> Self::f64s {
        cast(self.avx512f._mm512_scalef_pd(cast(x), cast(k)))
    }
}
