//! Caps become market weights, a tile of rows at a time, and are checked on the way.

use std::cell::Cell;
use std::ops::Range;

use super::is_listed;
use super::slots::Slots;
use super::suspects::STEEP_RISE;
use crate::error::{Kind, Result};
use crate::panel::Reader;
use crate::simd::Cells::{Number, Rows};
use crate::simd::{
    InstructionSet, Isa, Lanes, Prefetcher, all_between, copy, dispatch, import_rows, kernel, map,
    update, update_rows,
};
use crate::tile::{Buffer, PerRow, Row, Shape, padded, tile_cells};

/// Total caps outside these bounds are taken in another unit.
pub(super) const LEAST_SUM: f64 = 1e-290;
pub(super) const MOST_SUM: f64 = 1e290;

pub struct Loader {
    instruction_set: InstructionSet,
    /// The present row, and a tile of the rows after it.
    pub weights: Buffer,
    /// The market's growth in price over the step from each row.
    pub price_growth: Box<PerRow>,
    /// Whether a cap rose steeply enough to be part of a spike.
    pub saw_steep_move: bool,
    /// The sum of each row's caps. The last row's total cap is its sum over `unit`.
    sums: Box<PerRow>,
    unit: f64,
    /// Working rows of [`Self::normalise`].
    factors: Box<[PerRow; 2]>,
}

impl Loader {
    pub fn new(capacity: usize) -> Result<Self> {
        Ok(Self {
            instruction_set: InstructionSet::current(),
            weights: Buffer::new(tile_cells(capacity) + padded(capacity))?,
            price_growth: Box::default(),
            saw_steep_move: false,
            sums: Box::default(),
            unit: 1.0,
            factors: Box::default(),
        })
    }

    /// Reads the weights that many rows ahead of `row`: `0..1` to begin afresh, or else from 1.
    pub fn load(
        &mut self,
        caps: &mut Reader,
        slots: &Slots,
        row: usize,
        ahead: Range<usize>,
    ) -> Result<()> {
        caps.load(row..row + ahead.end)?;
        let (rows, columns) = (row + ahead.start..row + ahead.end, &slots.columns);
        let shape = Shape { rows: rows.len(), width: columns.len() };
        dispatch!(self.instruction_set, |simd| {
            let tile = &self.weights[ahead.start * shape.stride()..];
            let sums = &self.sums[ahead.start..];
            if columns.is_plain() {
                import_rows(simd, shape, tile, caps.rows(rows.clone()), sums);
            } else {
                gather_rows(simd, slots, tile, caps, rows.clone(), sums);
            }

            let is_in_range = all_between(simd, shape.rows, sums, LEAST_SUM, MOST_SUM);
            if is_in_range && self.unit == 1.0 {
                let growth = &self.price_growth[..padded(shape.rows)];
                map(simd, growth, [sums, &self.sums], kernel!(|[now, before]| now / before));
            } else {
                check_listed(caps, rows.clone(), columns)?;
                self.rescale(shape, ahead.start);
            }
            if !self.normalise(simd, shape, ahead.start) {
                check_listed(caps, rows, columns)?;
                self.saw_steep_move |= ahead.start > 0;
            }
            Ok(())
        })
    }

    /// Makes the last of the rows ahead the present one.
    pub fn move_on(&self, shape: Shape) {
        let (first, last) = (shape.row(&self.weights, 0), shape.row(&self.weights, shape.rows));
        dispatch!(self.instruction_set, |simd| copy(simd, first, last));
        self.sums[0].set(self.sums[shape.rows].get());
    }

    /// Divides the caps by their sums. Gives whether all are positive and none rose steeply.
    #[inline(always)]
    fn normalise<S: Isa>(&self, simd: S, shape: Shape, first: usize) -> bool {
        let [shares, limits] = &*self.factors;
        // A first row has none before it to rise from.
        let steep = if first == 0 { f64::INFINITY } else { 0.99 * STEEP_RISE };
        let factors = kernel!(|[sum, growth]| [sum.filled(1.0) / sum, sum.filled(steep) / growth]);
        let outputs = [&shares[..padded(shape.rows)], limits];
        update(simd, outputs, [&self.sums[first..], &self.price_growth], factors);

        let least = Cell::new(Lanes::<S>::splat(simd, 1.0));
        let divide = kernel!(|[cap, before, share, limit]: [Lanes<S>; 4]| {
            let weight = cap * share;
            // In this order a cap of zero counts even where its margin is NaN.
            least.set(least.get().at_most(cap.at_most(before.mul_sub(limit, weight))));
            [weight]
        });
        let tile = Rows(&self.weights[first * shape.stride()..]);
        let inputs = [tile, Rows(&self.weights), Number(shares), Number(limits)];
        update_rows(simd, (shape.rows, shape.stride()), [tile], inputs, divide);
        least.get().is_positive()
    }

    /// Brings rows of listed caps to a size that can be summed, and finds their growth.
    #[cold]
    fn rescale(&mut self, shape: Shape, first: usize) {
        for index in first..first + shape.rows {
            let (caps, sum): (Row, _) = (shape.row(&self.weights, index), &self.sums[index]);
            let mut unit = 1.0;
            if sum.get() <= LEAST_SUM || sum.get() >= MOST_SUM {
                unit = 2.0_f64.powi(if sum.get() > 1.0 { -200 } else { 200 });
                caps.iter().for_each(|cap| cap.set(cap.get() * unit));
                sum.set(caps[..shape.width].iter().map(Cell::get).sum());
                self.saw_steep_move = true;
            }
            if let Some(step) = index.checked_sub(1) {
                self.price_growth[step].set(sum.get() / self.sums[step].get() * (self.unit / unit));
            }
            self.unit = unit;
        }
    }
}

/// As [`import_rows`], for the universe alone.
#[inline(always)]
fn gather_rows<S: Isa>(
    simd: S,
    slots: &Slots,
    tile: Row,
    caps: &Reader,
    rows: Range<usize>,
    sums: Row,
) {
    let shape = Shape { rows: rows.len(), width: slots.columns.len() };
    for (index, row) in rows.enumerate() {
        let upcoming = caps.upcoming_in_place(row + 1..row + 2, shape.width);
        let upcoming = Prefetcher::new(simd, upcoming, shape.stride() / S::F64_LANES);
        let keep = kernel!(|caps| {
            upcoming.advance_briefly();
            caps
        });
        let [sum] = slots.columns.gather(simd, [shape.row(tile, index)], [caps.row(row)], keep);
        sums[index].set(sum);
    }
}

#[cold]
fn check_listed(caps: &Reader, rows: Range<usize>, columns: &[usize]) -> Result<()> {
    for (row, caps) in rows.clone().zip(caps.rows(rows)) {
        let is_bad = |&&column: &&usize| !is_listed(caps[column]) || caps[column].is_infinite();
        if let Some(&column) = columns.iter().find(is_bad) {
            return Err(Kind::Unlisted.at(row, column, caps[column]));
        }
    }
    Ok(())
}
