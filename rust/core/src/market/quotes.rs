//! What one stock earns over one step, with every gap in the data filled by the rules.

use super::slots::Slots;
use super::{Market, is_listed};
use crate::error::Result;
use crate::panel::Reader;
use crate::simd::{Isa, copy, fill, kernel, map, sums};
use crate::tile::{Row, pad};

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

    /// The step from `row` to the next.
    pub fn step(&mut self, row: usize) -> Result<Moves<'_>> {
        let (caps, next_caps) = self.caps.read_step(row)?;
        Ok(Moves {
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
    delisting_return: f64,
}

/// 1 + R and 1 + r.
#[derive(Clone, Copy)]
pub struct Growth {
    pub total: f64,
    pub price: f64,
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

    /// [`Self::growth`] for every stock in a slot, as two padded rows.
    #[inline(always)]
    pub fn write_growth<S: Isa>(&self, simd: S, slots: &Slots, total: Row, price: Row) {
        let width = slots.columns.len();
        match self.returns {
            Some(returns) => {
                slots.gather(returns, total);
                map(simd, total, [total], kernel!(|[given]| given + 1.0));
            }
            None => fill(simd, total, f64::NAN),
        }
        if sums(simd, width, [total], kernel!(|total| total))[0].is_nan() {
            let missing = total.iter().zip(&slots.columns).filter(|(cell, _)| cell.get().is_nan());
            missing.for_each(|(cell, &column)| cell.set(self.growth_in_cap(column)));
            pad(total, width);
        }
        match self.price_returns {
            Some(returns) => {
                slots.gather(returns, price);
                let or_total =
                    kernel!(|[given, total]| given.if_below(f64::INFINITY, given + 1.0, total));
                map(simd, price, [price, total], or_total);
            }
            None => copy(simd, price, total),
        }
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
