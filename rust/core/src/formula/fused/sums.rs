//! The loops over the stocks, for a generator alone and among its kin.

use super::summand::{Summand, goes_ahead};
use crate::simd::Cells::Rows;
use crate::simd::{Isa, Lanes, Prefetcher, fill, kernel, map, sum_rows, summing, update};
use crate::tile::{Row, Shape, padded};

/// Σ f, Σ f′x, Σ f′Δ, Σ f″Δ², and with `JUMPS` Σ f after the vertical leg. f′ goes into `out`.
///
/// `here` and `there` are room for the costly part of f, at both ends of that leg.
#[inline(always)]
#[allow(clippy::too_many_arguments)]
pub fn row_sums<S: Isa, F: Summand, const JUMPS: bool>(
    simd: S,
    summand: F,
    (weight, rest): (f64, f64),
    shape: Shape,
    out: Row,
    [x, next, past, here, there]: [Row; 5],
    sums: [Row; 5],
    upcoming: &Prefetcher,
) {
    let ends = kernel!(|[x, next, past]| {
        let slow = past * rest;
        [x.mul_add(weight, slow), next.mul_add(weight, slow)]
    });
    if const { goes_ahead::<S, F>() } {
        let outputs = [&here[..shape.cells()], &there[..shape.cells()]];
        if JUMPS {
            update(simd, outputs, [x, next, past], ends);
        } else {
            map(simd, outputs[0], [x, next, past], kernel!(|lanes| ends(lanes)[0]));
        }
        for output in &outputs[..1 + usize::from(JUMPS)] {
            summand.apply(simd, output, output);
        }
    }
    let add = summing!(|[x, next, past, here, there], totals| {
        upcoming.advance_briefly();
        let [z, jumped] = ends([x, next, past]);
        let (inverse, step) = (z.filled(1.0) / z, next - x);
        let (here, there) = if const { goes_ahead::<S, F>() } {
            (here, there)
        } else if JUMPS {
            let both = summand.costly(z.beside(jumped));
            (both.part(0), both.part(1))
        } else {
            (summand.costly(z), there)
        };
        add_stock(summand, [x, step, z, inverse, here], JUMPS.then_some([jumped, there]), totals)
    });
    sum_rows(simd, shape, [Rows(out)], [x, next, past, here, there].map(Rows), sums, add);
}

/// As [`row_sums`], with z and 1/z at hand. f′ takes the place of `here`.
#[inline(always)]
pub fn step_sums<S: Isa, F: Summand, const JUMPS: bool>(
    simd: S,
    summand: F,
    shape: Shape,
    inputs @ [.., out, _, _]: [Row; 7],
    sums: [Row; 5],
) {
    let add = summing!(|[x, next, inverse, z, here, jumped, there], totals| {
        let (here, step) = (summand.costly_unless_ahead(z, here), next - x);
        let there = if JUMPS { summand.costly_unless_ahead(jumped, there) } else { there };
        add_stock(summand, [x, step, z, inverse, here], JUMPS.then_some([jumped, there]), totals)
    });
    sum_rows(simd, shape, [Rows(out)], inputs.map(Rows), sums, add);
}

/// [`step_sums`] with a jump, and last the Σ f′Δ of a move to a second point. Where that is `next`,
/// the two slopes agree to the bit.
#[inline(always)]
pub fn step_sums_to_both<S: Isa, F: Summand>(
    simd: S,
    summand: F,
    shape: Shape,
    inputs @ [.., out, _, _, _]: [Row; 8],
    sums: [Row; 6],
) {
    let add = summing!(|[x, next, inverse, z, here, jumped, there, second],
                        [a, b, c, d, e, slopes]| {
        let here = summand.costly_unless_ahead(z, here);
        let jump = Some([jumped, summand.costly_unless_ahead(jumped, there)]);
        let ([first], [a, b, c, d, e]) =
            add_stock(summand, [x, next - x, z, inverse, here], jump, [a, b, c, d, e]);
        ([first], [a, b, c, d, e, first.mul_add(second - x, slopes)])
    });
    sum_rows(simd, shape, [Rows(out)], inputs.map(Rows), sums, add);
}

/// The first two of those sums, with 0 for the next two. `costly` takes z and the last input.
#[inline(always)]
pub fn gradient_sums<S: Isa>(
    simd: S,
    (summand, costly): (impl Summand, impl Fn([Lanes<S>; 2]) -> Lanes<S>),
    shape: Shape,
    out: Row,
    inputs: [Row; 4],
    [values, means, slopes, curvatures, ..]: [Row; 7],
) {
    let add = summing!(|[x, inverse, z, last], [values, means]| {
        let [value, first, _] = summand.derivatives(z, costly([z, last]), inverse);
        ([first], [values + value, first.mul_add(x, means)])
    });
    sum_rows(simd, shape, [Rows(out)], inputs.map(Rows), [values, means], add);
    fill(simd, &slopes[..padded(shape.rows)], 0.0);
    fill(simd, &curvatures[..padded(shape.rows)], 0.0);
}

/// Gives f′ and the new totals. `here` is the costly part of f at z, and `jump` has both after the
/// vertical leg.
#[inline(always)]
fn add_stock<S: Isa>(
    summand: impl Summand,
    [x, step, z, inverse, here]: [Lanes<S>; 5],
    jump: Option<[Lanes<S>; 2]>,
    [values, means, slopes, curvatures, jumps]: [Lanes<S>; 5],
) -> ([Lanes<S>; 1], [Lanes<S>; 5]) {
    let jumps = match jump {
        Some([jumped, there]) => jumps + summand.derivatives(jumped, there, jumped)[0],
        None => jumps,
    };
    let [value, first, second] = summand.derivatives(z, here, inverse);
    let curvatures = (second * step).mul_add(step * inverse, curvatures);
    let (means, slopes) = (first.mul_add(x, means), first.mul_add(step, slopes));
    ([first], [values + value, means, slopes, curvatures, jumps])
}
