//! What one stock earns over one step, with every gap in the data filled by the rules.

use std::ops::Range;

use super::slots::Slots;
use super::{Market, is_listed};
use crate::error::Result;
use crate::panel::Reader;
use crate::simd::{Isa, Lanes, Prefetcher, Upcoming, fill, inlined, kernel, sums};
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

    /// What to fetch for these rows while the generator is evaluated.
    ///
    /// Where returns are read, the panels are fetched by different loops, since one would stall.
    #[inline(always)]
    pub fn upcoming(&self, rows: Range<usize>, with_steps: bool) -> Upcoming<'a> {
        match self.price_returns.as_ref().or(self.returns.as_ref()) {
            Some(returns) if with_steps => returns.upcoming_in_place(rows),
            _ => self.caps.upcoming(rows),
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
#[derive(Default)]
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

    /// Writes μ(1 + R) and μ(1 + r) for every stock in a slot, and sums them.
    #[inline(always)]
    pub fn weigh<S: Isa>(&self, simd: S, slots: &Slots, weights: Row, out: [Row; 2]) -> Weighted {
        let (columns, [totals, prices]) = (&slots.columns, out);
        let mut found = Weighted::default();
        if let Some(returns) = self.returns {
            found = self.weigh_given(simd, slots, weights, returns, out);
            if !found.total.is_nan() {
                return found;
            }
        } else {
            fill(simd, totals, f64::NAN);
        }
        self.weigh_missing(columns, weights, out, &mut found);
        let [weights, price, total] =
            sums(simd, columns.len(), [weights, prices, totals], kernel!(|terms| terms));
        Weighted { weights, price, total, ..found }
    }

    /// Where a return is missing, it leaves NaN in the first row and in the sums.
    #[inline(always)]
    fn weigh_given<S: Isa>(
        &self,
        simd: S,
        slots: &Slots,
        weights: Row,
        returns: &[f64],
        out: [Row; 2],
    ) -> Weighted {
        let turns = slots.columns.len().div_ceil(S::F64_LANES);
        let upcoming = Prefetcher::new(slots.part_of(self.upcoming), turns);
        let add = inlined!(|[weight]: [Lanes<S>; 1], given: [Lanes<S>; 2], sums: [Lanes<S>; 5]| {
            upcoming.advance_briefly();
            let [weights, prices, totals, lost, paid] = sums;
            let total = given[0] + 1.0;
            let price = given[1].if_below(f64::INFINITY, given[1] + 1.0, total);
            // Neither takes any notice of a NaN.
            let lost = price.if_below(f64::MIN_POSITIVE, 1.0, lost);
            let paid = paid.at_least((total - price).abs());
            let (total, price) = (weight * total, weight * price);
            ([total, price], [weights + weight, prices + price, totals + total, lost, paid])
        });
        let sources = [returns, self.price_returns.unwrap_or(returns)];
        let [weights, price, total, lost, paid] =
            slots.columns.gather(simd, out, [weights], sources, add);
        Weighted { weights, price, total, has_total_loss: lost > 0.0, has_dividends: paid > 0.0 }
    }

    /// Fills in the slots that have NaN in the first row.
    #[inline(never)]
    fn weigh_missing(
        &self,
        columns: &[usize],
        weights: Row,
        [totals, prices]: [Row; 2],
        found: &mut Weighted,
    ) {
        let slots = totals[..columns.len()].iter().enumerate();
        for (slot, _) in slots.filter(|(_, total)| total.get().is_nan()) {
            let (Growth { total, price }, weight) =
                (self.growth(columns[slot]), weights[slot].get());
            totals[slot].set(weight * total);
            prices[slot].set(weight * price);
            found.has_total_loss |= price <= 0.0;
            found.has_dividends |= total != price;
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
