//! What one stock earns over one step, with every gap in the data filled by the rules.

use std::cell::Cell;
use std::ops::Range;

use super::slots::Slots;
use super::{Market, is_listed};
use crate::error::Result;
use crate::panel::Reader;
use crate::simd::Cells::Rows;
use crate::simd::{Isa, Lanes, Prefetcher, Upcoming, inlined, sum_rows, summing};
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

    /// What to fetch for these rows while the generator is evaluated.
    ///
    /// With returns, each of the three panels has a loop that fetches it, since one would stall.
    #[inline(always)]
    pub fn upcoming(&self, rows: Range<usize>) -> Upcoming<'a> {
        match self.price_returns.as_ref().or(self.returns.as_ref()) {
            Some(returns) => returns.upcoming_in_place(rows),
            None => self.caps.upcoming(rows),
        }
    }

    /// The step from `row` to the next.
    pub fn step(&mut self, row: usize) -> Result<Moves<'_>> {
        let (caps, next_caps) = self.caps.read_step(row)?;
        let both = self.returns.as_ref().filter(|_| self.price_returns.is_some());
        Ok(Moves {
            upcoming: both.map_or(Upcoming::Nothing, |it| it.upcoming_in_place(row + 2..row + 3)),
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
    /// The returns of the next step.
    upcoming: Upcoming<'a>,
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

impl From<[f64; 5]> for Weighted {
    fn from([weights, price, total, lost, paid]: [f64; 5]) -> Self {
        Self { weights, price, total, has_total_loss: lost > 0.0, has_dividends: paid > 0.0 }
    }
}

/// From μ, 1 + R and 1 + r to μ(1 + R) and μ(1 + r), and the sums of [`Weighted`].
#[inline(always)]
fn add_weighted<S: Isa>(
    [weight, total, price]: [Lanes<S>; 3],
    [weights, prices, totals, lost, paid]: [Lanes<S>; 5],
) -> ([Lanes<S>; 2], [Lanes<S>; 5]) {
    let (lost, dividend) = (price.filled(0.0).if_below(price, lost, 1.0), total - price);
    let (total, price, paid) = (weight * total, weight * price, dividend.mul_add(dividend, paid));
    ([total, price], [weights + weight, prices + price, totals + total, lost, paid])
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

    /// Writes μ(1 + R) and μ(1 + r) for every stock in a slot, and sums them.
    #[inline(always)]
    pub fn weigh<S: Isa>(&self, simd: S, slots: &Slots, weights: Row, out: [Row; 2]) -> Weighted {
        let (columns, [totals, prices]) = (&slots.columns, out);
        if let Some(returns) = self.returns {
            let turns = columns.len().div_ceil(S::F64_LANES);
            let upcoming = Prefetcher::new(slots.part_of(self.upcoming), turns);
            let add = inlined!(|[weight]: [Lanes<S>; 1], [total, price]: [Lanes<S>; 2], sums| {
                upcoming.advance_briefly();
                add_weighted([weight, total + 1.0, price + 1.0], sums)
            });
            let sources = [returns, self.price_returns.unwrap_or(returns)];
            let sums = Weighted::from(columns.gather(simd, out, [weights], sources, add));
            if !(sums.total + sums.price).is_nan() {
                return sums;
            }
        }
        self.write_growths(columns, out);
        let sums: [[Cell<f64>; PACK]; 5] = Default::default();
        let (shape, inputs) = (Shape { rows: 1, width: columns.len() }, [weights, totals, prices]);
        let add = summing!(|lanes, sums| add_weighted(lanes, sums));
        let cells = sums.each_ref().map(|sum| &sum[..]);
        sum_rows(simd, shape, out.map(Rows), inputs.map(Rows), cells, add);
        Weighted::from(sums.map(|sum| sum[0].get()))
    }

    /// The slow way, for a step on which some return is missing.
    #[inline(never)]
    fn write_growths(&self, columns: &[usize], [totals, prices]: [Row; 2]) {
        for ((total, price), &column) in totals.iter().zip(prices).zip(columns) {
            let growth = self.growth(column);
            total.set(growth.total);
            price.set(growth.price);
        }
        pad(totals, columns.len());
        pad(prices, columns.len());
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
