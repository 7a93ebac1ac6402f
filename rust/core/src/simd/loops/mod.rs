//! The loops over a row that every kernel is made of.

mod cursor;
mod picks;
mod tiles;

use std::cell::Cell;

use bytemuck::Zeroable;
pub use cursor::Cells;
use cursor::Cursor;
pub use picks::Picks;
pub use tiles::{import_rows, sum_rows, sum_rows_with_peak, update_rows};

use super::{Isa, Lanes, inlined, kernel, unrolled};
use crate::tile::{PACK, Row};

/// The first `count` hardware vectors of a row.
#[inline(always)]
pub(super) fn vectors<S: Isa>(row: Row<'_>, count: usize) -> &[Cell<S::f64s>] {
    const { assert!(align_of::<S::f64s>() == align_of::<f64>()) };
    assert!(count <= row.len() / S::F64_LANES);
    // SAFETY: a vector is `F64_LANES` floats aligned like one float, and the row holds `count` of
    // them. Both sides are cells, so writes through either are allowed.
    unsafe { std::slice::from_raw_parts(row.as_ptr().cast(), count) }
}

/// outputs = f(inputs), over the whole of the first output. An output may be one of the inputs.
#[inline(always)]
pub fn update<S: Isa, const M: usize, const W: usize>(
    simd: S,
    outputs: [Row; W],
    inputs: [Row; M],
    f: impl Fn([Lanes<S>; M]) -> [Lanes<S>; W],
) {
    let count = outputs[0].len() / S::F64_LANES;
    let outputs = Cursor::on_rows(simd, outputs, count);
    let inputs = Cursor::on_rows(simd, inputs, count);
    for index in 0..count {
        let at = index * S::F64_LANES;
        outputs.store(at, f(inputs.load(inputs.numbers(0), at)));
    }
}

/// [`update`] with one output.
#[inline(always)]
pub fn map<S: Isa, const M: usize>(
    simd: S,
    output: Row,
    inputs: [Row; M],
    f: impl Fn([Lanes<S>; M]) -> Lanes<S>,
) {
    update(simd, [output], inputs, kernel!(|lanes| [f(lanes)]));
}

#[inline(always)]
pub fn copy<S: Isa>(simd: S, output: Row, input: Row) {
    update(simd, [output], [input], kernel!(|lanes| lanes));
}

#[inline(always)]
pub fn fill<S: Isa>(simd: S, output: Row, value: f64) {
    update(simd, [output], [], kernel!(|[]| [Lanes::splat(simd, value)]));
}

/// The sums of `terms` over the first `width` cells, in an order that depends on nothing else.
#[inline(always)]
pub fn sums<S: Isa, const M: usize, const K: usize>(
    simd: S,
    width: usize,
    inputs: [Row; M],
    terms: impl Fn([Lanes<S>; M]) -> [Lanes<S>; K],
) -> [f64; K] {
    sums_in_chains(simd, width, K == 1, inputs, terms)
}

/// [`sums`] with the choice of [`add_up`].
#[inline(always)]
pub fn sums_in_chains<S: Isa, const M: usize, const K: usize>(
    simd: S,
    width: usize,
    in_two_chains: bool,
    inputs: [Row; M],
    terms: impl Fn([Lanes<S>; M]) -> [Lanes<S>; K],
) -> [f64; K] {
    if width == 0 {
        return [0.0; K];
    }
    let inputs = Cursor::on_rows(simd, inputs, width.div_ceil(S::F64_LANES));
    let step = inlined!(|at: usize, _: bool, mut totals: [Lanes<S>; K]| {
        let terms = terms(inputs.load(inputs.numbers(0), at));
        unrolled!(for k in 0..K {
            totals[k] = totals[k] + terms[k];
        });
        totals
    });
    across_lanes(simd, add_up(simd, 0, width, in_two_chains, step))
}

/// The inner product of each on the left with each on the right, in an order that depends on
/// `width` alone. The padding counts, so it must be 0.
#[inline(always)]
pub fn inner_products<S: Isa, const A: usize, const B: usize>(
    simd: S,
    width: usize,
    left: [Row; A],
    right: [Row; B],
) -> [[f64; B]; A] {
    let count = width.div_ceil(S::F64_LANES);
    let (left, right) = (Cursor::on_rows(simd, left, count), Cursor::on_rows(simd, right, count));
    let (mut totals, mut at) = ([[S::Sum::zeroed(); B]; A], 0);
    while at != count * S::F64_LANES {
        let (left, right) = (left.load(left.numbers(0), at), right.load(right.numbers(0), at));
        unrolled!(for a in 0..A {
            unrolled!(for b in 0..B {
                totals[a][b] =
                    simd.add_product(totals[a][b], left[a].vectors[0], right[b].vectors[0]);
            });
        });
        at = simd.opaque(at + S::F64_LANES);
    }
    let mut products = [[0.0; B]; A];
    unrolled!(for a in 0..A {
        unrolled!(for b in 0..B {
            products[a][b] = simd.reduce_sum_f64s(bytemuck::cast(totals[a][b]));
        });
    });
    products
}

#[inline(always)]
fn across_lanes<S: Isa, const K: usize>(simd: S, totals: [Lanes<S>; K]) -> [f64; K] {
    let mut sums = [0.0; K];
    unrolled!(for k in 0..K {
        sums[k] = simd.reduce_sum_f64s(totals[k].vectors[0]);
    });
    sums
}

/// Whether the first `count` cells all lie strictly between the bounds. NaN does not.
#[inline(always)]
pub fn all_between<S: Isa>(simd: S, count: usize, row: Row, low: f64, high: f64) -> bool {
    let outside = kernel!(|[x]| [x.filled(low).if_below(x, x.if_below(high, 0.0, 1.0), 1.0)]);
    sums(simd, count, [row], outside) == [0.0]
}

/// 0, 1, 2 and so on.
#[inline(always)]
fn positions<S: Isa>(simd: S) -> Lanes<S> {
    const POSITIONS: [f64; PACK] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    Lanes { simd, vectors: [S::as_simd_f64s(&POSITIONS).0[0]] }
}

/// Passes totals through `step(at, is_last, totals)` for each vector of the `width` cells from
/// `start`, and leaves out what the padding adds. `at` is the vector's first cell.
///
/// A loop with little else to do waits on its own additions, and is quicker `in_two_chains`.
#[inline(always)]
fn add_up<S: Isa, const K: usize>(
    simd: S,
    start: usize,
    width: usize,
    in_two_chains: bool,
    step: impl Fn(usize, bool, [Lanes<S>; K]) -> [Lanes<S>; K],
) -> [Lanes<S>; K] {
    assert!(width > 0);
    let before_last = (width - 1) / S::F64_LANES * S::F64_LANES;
    let (mut at, last) = (start, start + before_last);
    let mut totals = [Lanes::<S>::splat(simd, 0.0); K];
    if in_two_chains {
        let mut others = totals;
        if !before_last.is_multiple_of(2 * S::F64_LANES) {
            others = step(at, false, others);
            at += S::F64_LANES;
        }
        while at != last {
            (totals, others) = (step(at, false, totals), step(at + S::F64_LANES, false, others));
            at = simd.opaque(at + 2 * S::F64_LANES);
        }
        unrolled!(for k in 0..K {
            totals[k] = totals[k] + others[k];
        });
    }
    while at != last {
        totals = step(at, false, totals);
        at = simd.opaque(at + S::F64_LANES);
    }
    let (with_last, filled) = (step(at, true, totals), f64::from((width - before_last) as u8));
    unrolled!(for k in 0..K {
        totals[k] = positions(simd).if_below(filled, with_last[k], totals[k]);
    });
    totals
}
