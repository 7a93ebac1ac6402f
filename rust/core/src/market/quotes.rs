//! What one stock earns over one step, with every gap in the data filled by the rules.

use std::cell::Cell;
use std::ops::Range;

use super::slots::Slots;
use super::{Market, is_listed};
use crate::error::Result;
use crate::panel::Reader;
use crate::simd::Cells::Rows;
use crate::simd::{Isa, Prefetcher, Upcoming, fill, sum_rows, summing};
use crate::tile::{PACK, Row, Shape, pad};

pub struct Quotes<'a> {
    pub caps: Reader<'a>,
    returns: Option<Reader<'a>>,
    price_returns: Option<Reader<'a>>,
    delisting_return: f64,
}

impl<'a> Quotes<'a> {
    pub fn new(market: &Market<'a>) -> Self {
        Self {
            caps: market.cap_reader(),
            returns: market.returns.map(Reader::new),
            price_returns: market.price_returns.map(Reader::new),
            delisting_return: market.delisting_return,
        }
    }

    /// Whether caps can move for other reasons than the returns.
    pub fn has_returns(&self) -> bool {
        self.returns.is_some() || self.price_returns.is_some()
    }

    /// With three column-major panels, fetching so far ahead only crowds the cache.
    #[inline(always)]
    pub fn upcoming_caps(&self, rows: Range<usize>) -> Upcoming<'a> {
        if self.has_returns() {
            self.caps.upcoming_in_place(rows)
        } else {
            self.caps.upcoming(rows)
        }
    }

    /// The step from `row` to the next.
    pub fn step(&mut self, row: usize) -> Result<Moves<'_>> {
        let (caps, next_caps) = self.caps.read_step(row)?;
        let ahead = |reader: &Reader<'a>| reader.upcoming_in_place(row + 2..row + 3);
        let upcoming = [&self.returns, &self.price_returns]
            .map(|reader| reader.as_ref().map_or(Upcoming::Nothing, ahead));
        Ok(Moves {
            upcoming,
            caps,
            next_caps,
            returns: self.returns.as_mut().map(|reader| reader.read(row + 1)).transpose()?,
            price_returns: self
                .price_returns
                .as_mut()
                .map(|reader| reader.read(row + 1))
                .transpose()?,
            delisting_return: self.delisting_return,
        })
    }
}

#[derive(Clone, Copy)]
pub struct Moves<'a> {
    pub caps: &'a [f64],
    next_caps: &'a [f64],
    returns: Option<&'a [f64]>,
    price_returns: Option<&'a [f64]>,
    /// Both kinds of return for the next step.
    upcoming: [Upcoming<'a>; 2],
    delisting_return: f64,
}

/// 1 + R and 1 + r.
#[derive(Clone, Copy)]
pub struct Growth {
    pub total: f64,
    pub price: f64,
}

/// Σ μ, Σ μ(1 + r) and Σ μ(1 + R) over a step.
pub struct Weighted {
    pub weights: f64,
    pub price: f64,
    pub total: f64,
    pub has_total_loss: bool,
    pub has_dividends: bool,
}

impl Moves<'_> {
    /// For a stock that is listed where the step begins.
    #[inline(always)]
    pub fn growth(&self, column: usize) -> Growth {
        let given = |returns: Option<&[f64]>| {
            returns.map(|row| 1.0 + row[column]).filter(|gross| !gross.is_nan())
        };
        let total = given(self.returns).unwrap_or_else(|| self.growth_in_cap(column));
        Growth { total, price: given(self.price_returns).unwrap_or(total) }
    }

    /// Writes [`Self::growth`] for every stock in a slot as two padded rows, and sums it.
    #[inline(always)]
    pub fn weigh<S: Isa>(
        &self,
        simd: S,
        slots: &Slots,
        weights: Row,
        [total, price]: [Row; 2],
    ) -> Weighted {
        let shape = Shape { rows: 1, width: slots.columns.len() };
        let [first, second] = self.upcoming;
        let mut given_price = if self.price_returns.is_some() { price } else { total };
        if let (Some(returns), Some(price_returns)) = (self.returns, self.price_returns) {
            slots.gather([total, price], [returns, price_returns], second);
        } else {
            fill(simd, total, f64::NAN);
            if let Some(returns) = self.returns.or(self.price_returns) {
                slots.gather([given_price], [returns], second);
            }
        }

        let upcoming = Prefetcher::new(slots.part_of(first), shape.cells() / S::F64_LANES);
        let sums: [[Cell<f64>; PACK]; 5] = Default::default();
        // A second turn, on growths, is needed only where a return is missing.
        for to_growth in [1.0, 0.0] {
            let add = summing!(|[weight, total, price], [weights, prices, totals, lost, paid]| {
                upcoming.advance_briefly();
                let total = total + to_growth;
                let price = price.if_below(f64::INFINITY, price + to_growth, total);
                let lost = price.filled(0.0).if_below(price, lost, 1.0);
                let (prices, totals) = (prices + weight * price, totals + weight * total);
                (
                    [total, price],
                    [weights + weight, prices, totals, lost, paid + (total - price).abs()],
                )
            });
            let (outputs, inputs) =
                ([total, price].map(Rows), [weights, total, given_price].map(Rows));
            sum_rows(simd, shape, outputs, inputs, sums.each_ref().map(|sum| &sum[..]), add);
            if !sums[2][0].get().is_nan() {
                break;
            }
            self.fill_missing(&slots.columns, total);
            given_price = price;
        }
        let [weights, price, total, lost, paid] = sums.map(|sum| sum[0].get());
        Weighted { weights, price, total, has_total_loss: lost > 0.0, has_dividends: paid > 0.0 }
    }

    fn fill_missing(&self, columns: &[usize], total: Row) {
        let missing = total.iter().zip(columns).filter(|(cell, _)| cell.get().is_nan());
        missing.for_each(|(cell, &column)| cell.set(self.growth_in_cap(column)));
        pad(total, columns.len());
    }

    /// What stands in for a missing return.
    #[inline(always)]
    fn growth_in_cap(&self, column: usize) -> f64 {
        match self.next_caps[column] {
            cap if is_listed(cap) => cap / self.caps[column],
            _ => 1.0 + self.delisting_return,
        }
    }

    pub fn is_listed(&self, column: usize) -> bool {
        is_listed(self.caps[column])
    }
}
