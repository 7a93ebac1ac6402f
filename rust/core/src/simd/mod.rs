//! Vector arithmetic: one generic kernel serves every instruction set, chosen at run time.
//!
//! A kernel is compiled for an instruction set only where it is inlined into [`dispatch!`].
//! That is why kernels and their closures are all marked `#[inline(always)]`.

pub(crate) mod elementwise;
mod isa;
mod lanes;
mod loops;
mod math;
#[cfg(target_arch = "aarch64")]
mod neon;
mod power;
mod prefetch;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use isa::{InstructionSet, Isa};
pub(crate) use lanes::Lanes;
pub(crate) use loops::{
    Cells, Picks, all_between, copy, fill, import_rows, inner_products, map, sum_rows,
    sum_rows_with_peak, sums, sums_in_chains, update, update_rows,
};
pub use math::Function;
pub(crate) use power::{Factors, Power, Split, Tables, root, roots};
pub(crate) use prefetch::Prefetcher;
pub use prefetch::Upcoming;

/// Runs `$body` with `$simd` bound to the token of the instruction set `$set`.
macro_rules! dispatch {
    ($set:expr, |$simd:ident| $body:expr) => {
        match $set {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx512($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "x86_64")]
            $crate::simd::InstructionSet::Avx2($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            #[cfg(target_arch = "aarch64")]
            $crate::simd::InstructionSet::Neon($simd) => $simd.vectorize($crate::simd::once(
                #[inline(always)]
                || $body,
            )),
            $crate::simd::InstructionSet::Portable($simd) => $body,
        }
    };
}

/// Makes a closure `FnOnce` alone. Any other kind is called through a shim that is not inlined.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[inline(always)]
pub(crate) fn once<R, F: FnOnce() -> R>(closure: F) -> F {
    closure
}

/// Tells the compiler to keep its registers for the other branch, and never to run both and blend.
#[cold]
#[inline]
fn rarely() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: the assembly is empty.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// A closure that is certain to be inlined into the kernel that calls it.
macro_rules! inlined {
    ($($closure:tt)*) => {
        std::convert::identity(#[inline(always)] $($closure)*)
    };
}

/// [`inlined!`] for a closure over lanes, which spares it the type of its argument.
macro_rules! kernel {
    ($($closure:tt)*) => {
        $crate::simd::over_lanes(#[inline(always)] $($closure)*)
    };
}

#[inline(always)]
pub(crate) fn over_lanes<S: Isa, const M: usize, R, F: Fn([Lanes<S>; M]) -> R>(closure: F) -> F {
    closure
}

/// [`kernel!`] for a closure that also takes the totals so far.
macro_rules! summing {
    ($($closure:tt)*) => {
        $crate::simd::over_lanes_and_totals(#[inline(always)] $($closure)*)
    };
}

#[inline(always)]
pub(crate) fn over_lanes_and_totals<S: Isa, const M: usize, const K: usize, R, F>(closure: F) -> F
where
    F: Fn([Lanes<S>; M], [Lanes<S>; K]) -> R,
{
    closure
}

/// A loop over a constant count of up to 8, written out.
///
/// A kernel has thousands of these. The optimiser would unroll them one by one, and go over the
/// whole kernel again for each.
macro_rules! unrolled {
    (for $index:ident in 0..$count:ident $body:block) => {{
        const { assert!($count <= 8) };
        unrolled!($index, $count, $body, 0 1 2 3 4 5 6 7);
    }};
    ($index:ident, $count:ident, $body:block, $($value:literal)*) => {$(
        if const { $count > $value } {
            let $index: usize = $value;
            $body
        }
    )*};
}

pub(crate) use {dispatch, inlined, kernel, summing, unrolled};
