//! The loop for a few instructions that share a pass, with their values in registers.

use crate::simd::Cells::Rows;
use crate::simd::{Isa, Lanes, kernel, map, root, sum_rows, summing};
use crate::tile::{Row, Shape, pad};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Core {
    Multiply,
    Divide,
    Reciprocal,
    Root,
}

#[derive(Clone, Copy, Debug)]
pub struct Chain {
    /// a and b, if the core's first operand is a·u + b·v.
    pub linear: Option<(f64, f64)>,
    pub core: Core,
}

/// The core's result, and where to write the sum of it times any `weights`, if that is wanted.
#[derive(Clone, Copy)]
pub struct Ends<'a> {
    pub out: Row<'a>,
    pub sum: Row<'a>,
    pub weights: Row<'a>,
}

impl Chain {
    #[inline(always)]
    pub fn run<S: Isa>(self, simd: S, shape: Shape, [u, v, w]: [Row; 3], ends: Ends) {
        let linear = self.linear;
        macro_rules! each {
            ($second:expr, |[$x:ident, $y:pat_param]| $value:expr) => {{
                let core = kernel!(|[$x, $y]| $value);
                if let Some((a, b)) = linear {
                    let both = kernel!(|[u, v, w]| core([u * a + v * b, w]));
                    finish(simd, shape, [u, v, $second(w)], ends, both);
                } else {
                    add_up(
                        simd,
                        shape,
                        [u, $second(v), u],
                        ends,
                        kernel!(|[u, v, _]| core([u, v])),
                    );
                }
            }};
        }
        let (given, none) = (|row| row, |_| u);
        match self.core {
            Core::Multiply => each!(given, |[x, y]| x * y),
            Core::Divide => each!(given, |[x, y]| x / y),
            Core::Reciprocal => each!(none, |[x, _]| x.reciprocal()),
            Core::Root => each!(none, |[x, _]| root(x)),
        }
    }
}

#[inline(always)]
fn finish<S: Isa>(
    simd: S,
    shape: Shape,
    inputs: [Row; 3],
    ends: Ends,
    f: impl Fn([Lanes<S>; 3]) -> Lanes<S>,
) {
    if ends.sum.is_empty() {
        map(simd, ends.out, inputs, f);
    } else {
        add_up(simd, shape, inputs, ends, f);
    }
}

#[inline(always)]
fn add_up<S: Isa>(
    simd: S,
    shape: Shape,
    [u, v, w]: [Row; 3],
    Ends { out, sum, weights }: Ends,
    f: impl Fn([Lanes<S>; 3]) -> Lanes<S>,
) {
    if weights.is_empty() {
        let add = summing!(|lanes, [sum]| {
            let value = f(lanes);
            ([value], [sum + value])
        });
        sum_rows(simd, shape, [Rows(out)], [u, v, w].map(Rows), [sum], add);
    } else {
        let add = summing!(|[u, v, w, weight], [sum]| {
            let value = f([u, v, w]);
            ([value], [sum + value * weight])
        });
        sum_rows(simd, shape, [Rows(out)], [u, v, w, weights].map(Rows), [sum], add);
    }
    let written = shape.width.next_multiple_of(S::F64_LANES);
    if written < shape.stride() {
        (0..shape.rows).for_each(|row| pad(shape.row(out, row), written));
    }
}
