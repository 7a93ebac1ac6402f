//! Steps with no trade, and what one unit in each stock is worth after each of them.
//!
//! That is the same for every portfolio. So the wealth of many is one matrix product.

use std::array::from_fn;

use super::books::Books;
use crate::error::Result;
use crate::evaluator::Tile;
use crate::simd::{
    InstructionSet, Isa, Prefetcher, dispatch, fill, inner_products, kernel, update,
};
use crate::tile::{Buffer, MAX_ROWS, PerRow, Row, Shape, padded};
use crate::walk::Steps;

/// The rows that the product takes at once. With a group's books, their sums fill the registers.
const ROWS_AT_ONCE: usize = 3;

/// Amounts are in the unit of the [`Books`], for a holding of 1 where the stretch begins.
pub struct Stretch<'a> {
    instruction_set: InstructionSet,
    bond: &'a [f64],
    first_row: usize,
    shape: Shape,
    has_dividends: bool,
    /// A row for each step, of the holding and its dividends. Their padding is 0.
    worth: Buffer,
    /// The two apart, after the last step.
    grown: Buffer,
    paid: Buffer,
    /// The growth over each step: the market's in price and in total, and that of cash.
    growths: Box<[PerRow; 3]>,
    /// For the trade that opens it. All the books share this, so it stays in cache.
    pub(super) spare: Buffer,
}

impl<'a> Stretch<'a> {
    /// The books that [`Self::value`] takes at once.
    pub const GROUP: usize = 4;

    pub const MOST_STEPS: usize = MAX_ROWS - 1;

    pub fn new(capacity: usize, bond: &'a [f64]) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            bond,
            first_row: 0,
            shape: Shape { rows: 0, width: 0 },
            has_dividends: false,
            worth: Buffer::new(Self::MOST_STEPS.saturating_mul(padded(capacity)))?,
            grown: Buffer::new(capacity)?,
            paid: Buffer::new(capacity)?,
            growths: Box::default(),
            spare: Buffer::new(capacity)?,
        })
    }

    /// How many steps it has.
    pub fn len(&self) -> usize {
        self.shape.rows
    }

    pub fn clear(&mut self) {
        self.shape.rows = 0;
    }

    /// Takes in the next steps, which must have the same slots.
    pub fn extend(&mut self, steps: &Steps) {
        let (tile, shape, before) = (&steps.tile, steps.tile.shape, self.shape.rows);
        if before == 0 {
            (self.first_row, self.has_dividends) = (tile.first_row, steps.reinvested.is_some());
        }
        self.shape = Shape { rows: before + shape.rows, ..shape };
        let (grown, paid) = (shape.row(&self.grown, 0), shape.row(&self.paid, 0));
        dispatch!(self.instruction_set, |simd| {
            let upcoming = Prefetcher::new(simd, tile.upcoming, shape.cells() / simd.lanes());
            if before == 0 {
                fill(simd, grown, 1.0);
                fill(simd, paid, 0.0);
            }
            for (index, row) in (tile.first_row..).take(shape.rows).enumerate() {
                let [price, total] =
                    [steps.price_growth, steps.total_growth].map(|it| it[index].get());
                let of_cash =
                    self.bond.get(row + 1).map_or(1.0, |next| next / self.bond[row]) / price;
                for (growths, growth) in self.growths.iter().zip([price, total, of_cash]) {
                    growths[before + index].set(growth);
                }
                let worth = shape.row(&self.worth, before + index);
                let (weights, later) =
                    (shape.row(tile.current, index), shape.row(tile.next, index));
                if let Some(reinvested) = steps.reinvested {
                    let unit = total / price;
                    let carry = kernel!(|[held, paid, weight, later, total]| {
                        upcoming.advance_briefly();
                        let tilt = held / weight;
                        let grown = later.if_equal(weight, held, tilt * later);
                        let paid = paid.mul_add(of_cash, tilt * (total * unit - later));
                        [grown + paid, grown, paid]
                    });
                    let inputs = [grown, paid, weights, later, shape.row(reinvested, index)];
                    update(simd, [worth, grown, paid], inputs, carry);
                } else {
                    let carry = kernel!(|[held, weight, later]| {
                        upcoming.advance_briefly();
                        [held * (later / weight); 2]
                    });
                    update(simd, [worth, grown], [grown, weights, later], carry);
                }
                worth[shape.width..].iter().for_each(|cell| cell.set(0.0));
            }
        });
    }

    /// Its steps, with no weights. `last` is the latest that it took in.
    pub fn steps<'s>(&'s self, last: &Steps<'s>) -> Steps<'s> {
        let (first_row, shape) = (self.first_row, self.shape);
        Steps {
            tile: Tile { first_row, shape, current: &[], next: &[], ..last.tile },
            reinvested: self.has_dividends.then_some(&[]),
            price_growth: &self.growths[0],
            total_growth: &self.growths[1],
            ..*last
        }
    }

    /// The growth of each slot's holding and its dividends, and the growth of cash over each step.
    pub(super) fn growths(&self) -> [Row<'_>; 3] {
        [&self.grown, &self.paid, &self.growths[2]]
    }

    /// Finds what the stocks of each are worth after each step, with all that they have paid.
    ///
    /// No sum depends on the others in its group, which may have the same books several times.
    pub fn value(&self, group: [&Books; Stretch::GROUP]) {
        let (shape, ends) = (self.shape, group.map(|books| books.for_product(self.shape)));
        let (stride, worth) = (shape.stride(), &self.worth[..shape.cells()]);
        let row = |at: usize| &worth[at.min(shape.rows - 1) * stride..][..stride];
        dispatch!(self.instruction_set, |simd| {
            for first in (0..shape.rows).step_by(ROWS_AT_ONCE) {
                let rows: [Row; ROWS_AT_ONCE] = from_fn(|at| row(first + at));
                let sums = inner_products(simd, shape.width, ends.map(|[held, _]| held), rows);
                for ([_, worth], sums) in ends.iter().zip(sums) {
                    worth[first..][..ROWS_AT_ONCE]
                        .iter()
                        .zip(sums)
                        .for_each(|(cell, sum)| cell.set(sum));
                }
            }
        });
    }
}
