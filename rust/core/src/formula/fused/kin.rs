//! One of several separable generators on one walk. It shares its [blend](super::blend), is left
//! with its own f, and gets the bits that it would alone.

use std::rc::Rc;

use super::blend::blend_of;
use super::summand::{FoundPower, Summand};
use super::sums::{gradient_sums, step_sums, step_sums_to_both};
use super::{CURVATURE, JUMPED, MEAN, MOVED, Needs, SECOND_SLOPE, SLOPE, Separable, VALUE};
use crate::error::Result;
use crate::evaluator::{Commons, Shared, Tile};
use crate::formula::paths::Clock;
use crate::simd::Cells::Rows;
use crate::simd::{Factors, Isa, Split, inlined, kernel, sum_rows, summing};
use crate::tile::{Buffer, MAX_ROWS, Row, Shape};

/// Rows of this many cells go one at a time, so that the passes over each find it in L1.
const WIDE: usize = 256;

pub struct Kin<'a> {
    pub blend: Shared<'a>,
    /// f′, and room for the costly part of f after the vertical leg.
    scratch: Rc<[Buffer; 2]>,
}

impl<'a> Kin<'a> {
    pub fn new(
        formula: &Separable,
        clock: Clock<'a>,
        capacity: usize,
        commons: &mut Commons<'a>,
    ) -> Result<Self> {
        let blend = blend_of(formula, clock, capacity, commons)?;
        Ok(Self { blend, scratch: commons.scratch.clone() })
    }

    pub fn gradient(&self) -> Row<'_> {
        &self.scratch[0]
    }

    /// The sums of [`Fused`](super::Fused). Those of its slope and curvature are 0 unless needed.
    #[inline(always)]
    pub fn add_up<S: Isa, F: Summand>(
        &self,
        simd: S,
        summand: F,
        tile: &Tile,
        needs: Needs,
        scalars: Row,
    ) {
        let mut blend = self.blend.borrow_mut();
        let blend = blend.on(tile, needs.points());
        let ahead = inlined!(|out: Row, point: usize, first: usize| {
            summand.ahead(simd, out, &blend[point + 1][first..]);
        });
        self.add_rows(simd, (summand, ahead), (tile, blend), needs, scalars);
    }

    /// The same for a power, from the splits. False where there are none to be had.
    #[inline(always)]
    pub fn add_up_powers<S: Isa>(
        &self,
        simd: S,
        power: &Factors,
        tile: &Tile,
        needs: Needs,
        scalars: Row,
    ) -> bool {
        // With more registers, the whole power hides among the sums.
        if const { S::HAS_32_REGISTERS } {
            return false;
        }
        let mut blend = self.blend.borrow_mut();
        let (blend, splits) = blend.with_splits(tile, needs.points());
        if splits.is_empty() || !splits.iter().all(Split::is_whole) {
            return false;
        }
        for split in splits {
            split.choose(power);
        }
        // The row of a trade is most of the work where only the wealth is wanted.
        if !needs.slope && tile.shape.rows == 1 {
            let (rests, power) = splits[0].in_turn(power);
            let costly = kernel!(|[_, r]| power(r));
            let inputs = [tile.current, blend[0], blend[1], rests];
            let (out, sums) = (self.gradient(), sums_from(scalars, 0));
            gradient_sums(simd, (FoundPower, costly), tile.shape, out, inputs, sums);
            return true;
        }
        let ahead = inlined!(|out: Row, point: usize, first: usize| {
            splits[point].raise(simd, power, out, first);
        });
        self.add_rows(simd, (FoundPower, ahead), (tile, blend), needs, scalars);
        true
    }

    /// `ahead` writes the costly part of f at one of the points, from a cell of the tile on.
    #[inline(always)]
    fn add_rows<S: Isa, F: Summand>(
        &self,
        simd: S,
        (summand, ahead): (F, impl Fn(Row, usize, usize)),
        (tile, blend): (&Tile, [Row; 4]),
        needs: Needs,
        scalars: Row,
    ) {
        let stride = tile.shape.stride();
        let shape = Shape { rows: if stride < WIDE { tile.shape.rows } else { 1 }, ..tile.shape };
        for index in (0..tile.shape.rows).step_by(shape.rows) {
            let cells = index * stride..index * stride + shape.cells();
            let [inverse, z, jumped, moved] = blend.map(|it| &it[cells.clone()]);
            let [x, next, out] =
                [tile.current, tile.next, self.gradient()].map(|it| &it[cells.clone()]);
            let sums = sums_from(scalars, index);
            let [values, means, slopes, curvatures, jumps, ends, seconds] = sums;
            let there = &self.scratch[1][..shape.cells()];
            if needs.moved {
                ahead(there, 2, cells.start);
                let add = summing!(|[z, there], [sum]| {
                    (
                        [],
                        [sum + summand.derivatives(z, summand.costly_unless_ahead(z, there), z)[0]],
                    )
                });
                sum_rows(simd, shape, [], [Rows(moved), Rows(there)], [ends], add);
            }
            ahead(out, 0, cells.start);
            let inputs = [x, next, inverse, z, out, jumped, there];
            let totals = [values, means, slopes, curvatures, jumps];
            if needs.jumped {
                ahead(there, 1, cells.start);
                if let Some(second) = needs.second {
                    let inputs = [x, next, inverse, z, out, jumped, there, &second[cells]];
                    let totals = [values, means, slopes, curvatures, jumps, seconds];
                    step_sums_to_both(simd, summand, shape, inputs, totals);
                } else {
                    step_sums::<S, F, true>(simd, summand, shape, inputs, totals);
                }
            } else if needs.slope {
                step_sums::<S, F, false>(simd, summand, shape, inputs, totals);
            } else {
                let costly = kernel!(|[z, here]| summand.costly_unless_ahead(z, here));
                gradient_sums(simd, (summand, costly), shape, out, [x, inverse, z, out], sums);
            }
        }
    }
}

/// Where each sum goes, from that row of the tile on.
#[inline(always)]
fn sums_from(scalars: Row<'_>, index: usize) -> [Row<'_>; 7] {
    [VALUE, MEAN, SLOPE, CURVATURE, JUMPED, MOVED, SECOND_SLOPE]
        .map(|it| &scalars[it * MAX_ROWS + index..])
}
