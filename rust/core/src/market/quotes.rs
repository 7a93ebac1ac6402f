//! What one stock earns over one step, with every gap in the data filled by the rules.

use std::ops::Range;

use super::{Market, is_listed};
use crate::error::Result;
use crate::panel::Reader;
use crate::simd::{Isa, Lanes, Picks, Prefetcher, Upcoming, inlined, kernel};
use crate::tile::{Row, pad};

pub struct Quotes<'a> {
    pub caps: Reader<'a>,
    returns: Option<Reader<'a>>,
    price_returns: Option<Reader<'a>>,
    delisting_return: f64,
    /// How many steps can be loaded at once without leaving the cache.
    pub most_steps: usize,
}

impl<'a> Quotes<'a> {
    pub fn new(market: &Market<'a>) -> Self {
        let caps = market.cap_reader();
        let [returns, price_returns] =
            [market.returns, market.price_returns].map(|panel| panel.map(Reader::new));
        let others = returns.iter().chain(&price_returns).map(Reader::most_rows);
        let most_steps = others.fold(caps.most_rows(), usize::min);
        Self { caps, returns, price_returns, delisting_return: market.delisting_return, most_steps }
    }

    /// Whether caps can move for other reasons than the returns.
    pub fn has_returns(&self) -> bool {
        self.returns.is_some() || self.price_returns.is_some()
    }

    /// Whether a total return can differ from the price's.
    pub fn has_dividends(&self) -> bool {
        self.price_returns.is_some()
    }

    /// The returns to fetch on these rows.
    #[inline(always)]
    pub fn upcoming_returns(&self, rows: Range<usize>, cells: usize) -> Upcoming {
        let of = |reader: &Reader| reader.upcoming_in_place(rows.clone(), cells);
        match (&self.returns, &self.price_returns) {
            (Some(total), Some(price)) => of(total).and(of(price)),
            (Some(only), None) | (None, Some(only)) => of(only),
            (None, None) => Upcoming::default(),
        }
    }

    /// From now on [`Self::moves`] is asked only about these columns.
    pub fn want_only(&mut self, columns: impl Iterator<Item = usize> + Clone) -> Result<()> {
        let mut readers = [&mut self.returns, &mut self.price_returns].into_iter().flatten();
        readers.try_for_each(|reader| reader.want_only(columns.clone()))?;
        self.caps.want_only(columns)
    }

    /// What any stock earns over the step from `row`, loaded or not. `None` if it is not listed.
    pub fn growth(&self, row: usize, column: usize) -> Option<Growth> {
        let cap = Some(self.caps.cell(row, column)).filter(|&cap| is_listed(cap))?;
        let returns = [&self.returns, &self.price_returns]
            .map(|reader| reader.as_ref().map(|reader| reader.cell(row + 1, column)));
        Some(Growth::of([cap, self.caps.cell(row + 1, column)], returns, self.delisting_return))
    }

    /// Makes the steps that leave these rows available to [`Self::moves`].
    #[inline(always)]
    pub fn load(&mut self, rows: Range<usize>) -> Result<()> {
        self.caps.load(rows.start..rows.end + 1)?;
        for reader in [&mut self.returns, &mut self.price_returns].into_iter().flatten() {
            reader.load(rows.start + 1..rows.end + 1)?;
        }
        Ok(())
    }

    /// The step from `row` to the next.
    #[inline(always)]
    pub fn moves(&self, row: usize) -> Moves<'_> {
        Moves {
            caps: self.caps.row(row),
            next_caps: self.caps.row(row + 1),
            returns: self.returns.as_ref().map(|reader| reader.row(row + 1)),
            price_returns: self.price_returns.as_ref().map(|reader| reader.row(row + 1)),
            delisting_return: self.delisting_return,
        }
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

impl Growth {
    /// From the caps at both ends of a step, and any total and price return.
    #[inline(always)]
    fn of([cap, next_cap]: [f64; 2], returns: [Option<f64>; 2], delisting_return: f64) -> Self {
        let [total, price] = returns.map(|it| it.map(|it| 1.0 + it).filter(|it| !it.is_nan()));
        let in_cap = || if is_listed(next_cap) { next_cap / cap } else { 1.0 + delisting_return };
        let total = total.unwrap_or_else(in_cap);
        Self { total, price: price.unwrap_or(total) }
    }
}

impl Moves<'_> {
    /// For a stock that is listed where the step begins.
    #[inline(always)]
    pub fn growth(&self, column: usize) -> Growth {
        let returns = [self.returns, self.price_returns].map(|row| row.map(|row| row[column]));
        Growth::of([self.caps[column], self.next_caps[column]], returns, self.delisting_return)
    }

    /// Writes the picked caps, those times 1 + R, and with a third row times 1 + r. Gives their sums.
    ///
    /// It leaves NaN in the second row where [`Self::fill_in`] must apply the rules.
    #[inline(always)]
    pub fn grow<S: Isa, const N: usize>(
        &self,
        simd: S,
        columns: &Picks,
        out: [Row; N],
        upcoming: &Prefetcher,
    ) -> [f64; N] {
        let mut sources = [self.caps; N];
        sources[N - 1] = self.price_returns.unwrap_or_default();
        sources[1] = self.returns.unwrap_or(self.next_caps);
        let with_price = inlined!(|given: [Lanes<S>; N], total: Lanes<S>| {
            upcoming.advance_briefly();
            let (cap, price, mut grown) = (given[0], given[N - 1], given);
            grown[N - 1] = price.if_below(f64::INFINITY, cap * (price + 1.0), total);
            grown[1] = total;
            grown
        });
        if self.returns.is_some() {
            let by_return = kernel!(|given| with_price(given, given[0] * (given[1] + 1.0)));
            columns.gather(simd, out, sources, by_return)
        } else {
            let listed = kernel!(|[cap]| cap.filled(0.0).if_below(cap, cap, f64::NAN));
            columns.gather(
                simd,
                out,
                sources,
                kernel!(|given| with_price(given, listed([given[1]]))),
            )
        }
    }

    /// Grows the amounts of the first row into the others, where the second has NaN.
    #[inline(never)]
    pub fn fill_in<const N: usize>(&self, columns: &[usize], rows: [Row; N]) {
        let slots = rows[1][..columns.len()].iter().enumerate();
        for (slot, _) in slots.filter(|(_, total)| total.get().is_nan()) {
            let (Growth { total, price }, amount) =
                (self.growth(columns[slot]), rows[0][slot].get());
            rows[N - 1][slot].set(amount * price);
            rows[1][slot].set(amount * total);
        }
        rows.iter().for_each(|row| pad(row, columns.len()));
    }

    pub fn is_listed(&self, column: usize) -> bool {
        is_listed(self.caps[column])
    }
}
