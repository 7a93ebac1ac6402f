//! The series of a run: written a step at a time, and then turned into running totals.

use std::array::from_fn;
use std::cell::Cell;
use std::ops::Range;

use crate::error::{Kind, Result};
use crate::market::Schedule;
use crate::parallel::{Host, Watch};
use crate::simd::{Isa, kernel, sums};
use crate::tile::{MAX_ROWS, Row};

macro_rules! columns {
    ($($column:ident: $name:literal,)*) => {
        #[derive(Clone, Copy)]
        pub enum Column {
            $($column,)*
        }

        /// The rows of the output, in order. New ones come last.
        pub const COLUMNS: [&str; [$($name),*].len()] = [$($name),*];
    };
}

columns! {
    RelativeReturn: "relative_return",
    GeneratorChange: "generator_change",
    Drift: "drift",
    HorizontalDrift: "horizontal_drift",
    Leakage: "leakage",
    Dividends: "dividends",
    Timing: "timing",
    Costs: "costs",
    Residual: "residual",
    Wealth: "wealth",
    MarketWealth: "market_wealth",
    Turnover: "turnover",
    LocalTime: "local_time",
    Limits: "limits",
    Fees: "fees",
    // A benchmark is a run of its own, so the caller fills this in.
    _Universe: "universe",
    Trading: "trading",
    Structural: "structural",
    LargestWeight: "largest_weight",
    Short: "short",
}

/// Whether each of [`COLUMNS`] is stored on every row. The others are only tallied.
pub type Stored = [bool; COLUMNS.len()];

/// How the steps of a series come together.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Total {
    RunningSum,
    RunningProduct,
    /// These two are stored as they come. The largest is that after any trade.
    Sum,
    Largest,
}

impl Total {
    const fn of(position: usize) -> Self {
        const fn is(position: usize, first: Column, second: Column) -> bool {
            position == first as usize || position == second as usize
        }
        match position {
            _ if is(position, Column::Wealth, Column::MarketWealth) => Self::RunningProduct,
            _ if is(position, Column::LargestWeight, Column::Short) => Self::Largest,
            _ if position == Column::Turnover as usize => Self::Sum,
            _ => Self::RunningSum,
        }
    }

    #[inline(always)]
    fn join(self, so_far: f64, more: f64) -> f64 {
        match self {
            Self::RunningSum | Self::Sum => so_far + more,
            Self::RunningProduct => so_far * more,
            Self::Largest if more > so_far => more,
            Self::Largest => so_far,
        }
    }
}

/// What some steps come to.
#[derive(Clone, Copy)]
pub struct Tally {
    /// Of each series that is not stored. Steps join one by one, so no bit depends on the tiles.
    pub totals: [f64; COLUMNS.len()],
    /// Whether each series has anything but zeros.
    is_used: [bool; COLUMNS.len()],
    /// The largest weight and the short positions on row 0.
    opening: [f64; 2],
}

impl Default for Tally {
    fn default() -> Self {
        let totals = from_fn(|at| f64::from(Total::of(at) == Total::RunningProduct));
        Self { totals, is_used: Default::default(), opening: [0.0; 2] }
    }
}

impl Tally {
    /// Takes in that of the next block.
    pub(in crate::portfolio) fn add(&mut self, later: &Self) {
        for at in 0..COLUMNS.len() {
            self.totals[at] = Total::of(at).join(self.totals[at], later.totals[at]);
            self.is_used[at] |= later.is_used[at];
        }
        self.opening = from_fn(|at| self.opening[at] + later.opening[at]);
    }

    pub(in crate::portfolio) fn mark_used(&mut self, columns: [Column; 2]) {
        columns.into_iter().for_each(|column| self.is_used[column as usize] = true);
    }
}

/// One block's share of the output: a number for each step, in each series that is stored.
#[derive(Default)]
pub struct Series<'a> {
    columns: [&'a mut [f64]; COLUMNS.len()],
    first_row: usize,
    trades: Schedule<'a>,
    filled: usize,
    pub tally: Tally,
}

impl<'a> Series<'a> {
    /// Takes the next steps of one column. A largest value that is not stored needs a trade on each.
    #[inline(always)]
    pub fn write<S: Isa>(&mut self, simd: S, column: Column, steps: usize, values: Row) {
        let at = column as usize;
        // Memory that is never written is never mapped, and most runs leave most terms at 0.
        if sums(simd, steps, [values], kernel!(|[value]| [value.abs()])) == [0.0] {
            return;
        }
        self.tally.is_used[at] = true;
        match self.columns[at].get_mut(self.filled..self.filled + steps) {
            Some(out) => out.iter_mut().zip(values).for_each(|(out, value)| *out = value.get()),
            None => self.count(at, &values[..steps]),
        }
    }

    /// Takes the figure of the trade in which one of the next steps ends.
    #[inline(always)]
    pub fn write_trade(&mut self, column: Column, step: usize, value: f64) {
        let (at, Tally { totals, is_used, .. }) = (column as usize, &mut self.tally);
        is_used[at] |= value != 0.0;
        match self.columns[at].get_mut(self.filled + step) {
            Some(out) if value != 0.0 => *out = value,
            Some(_) => {}
            None => totals[at] = Total::of(at).join(totals[at], value),
        }
    }

    /// A bit for each of the next steps that ends in a trade, unless all do.
    #[inline(always)]
    pub fn trades_among(&self, steps: usize) -> Option<u64> {
        const { assert!(MAX_ROWS <= u64::BITS as usize) };
        let bits = self.trades.bits(self.first_row + self.filled + 1, steps);
        Some(bits).filter(|bits| (bits.count_ones() as usize) < steps)
    }

    #[inline(always)]
    pub fn stores(&self, column: Column) -> bool {
        !self.columns[column as usize].is_empty()
    }

    #[inline(never)]
    fn count(&mut self, at: usize, values: Row) {
        let (so_far, values) = (self.tally.totals[at], values.iter().map(Cell::get));
        self.tally.totals[at] = match Total::of(at) {
            Total::RunningProduct => values.fold(so_far, |product, value| product * value),
            Total::RunningSum | Total::Sum => values.fold(so_far, |sum, value| sum + value),
            Total::Largest => values.fold(so_far, |most, value| Total::Largest.join(most, value)),
        };
    }

    pub fn move_on(&mut self, steps: usize) {
        self.filled += steps;
    }

    /// Takes the positions of row 0.
    pub fn open(&mut self, largest_weight: f64, short: f64) {
        self.tally.opening = [largest_weight, short];
        self.tally.totals[Column::LargestWeight as usize] = largest_weight;
        self.tally.totals[Column::Short as usize] = short;
    }

    pub fn into_columns<const N: usize>(mut self, wanted: [Column; N]) -> [&'a mut [f64]; N] {
        wanted.map(|column| std::mem::take(&mut self.columns[column as usize]))
    }
}

/// The series that a run stores, one after another in the order of [`COLUMNS`].
pub struct Output<'a> {
    pub series: &'a mut [f64],
    pub stored: Stored,
}

impl<'a> Output<'a> {
    pub fn whole(series: &'a mut [f64]) -> Self {
        Self { series, stored: [true; _] }
    }

    fn columns(&mut self, rows: usize) -> impl Iterator<Item = (usize, &mut [f64])> {
        let stored = self.stored;
        (0..COLUMNS.len()).filter(move |&at| stored[at]).zip(self.series.chunks_exact_mut(rows))
    }

    /// Shares it out among blocks of those steps.
    pub fn split<'s>(
        &'s mut self,
        blocks: impl Iterator<Item = Range<usize>>,
        rows: usize,
        trades: Schedule<'s>,
    ) -> Vec<Series<'s>> {
        let mut rests: [&mut [f64]; COLUMNS.len()] = Default::default();
        self.columns(rows).for_each(|(at, series)| rests[at] = &mut series[1..]);
        let share = |steps: Range<usize>| Series {
            columns: from_fn(|at| rests[at].split_off_mut(..steps.len()).unwrap_or_default()),
            first_row: steps.start,
            trades,
            ..Series::default()
        };
        blocks.map(share).collect()
    }

    /// Adds up the terms, and compounds the growth into wealth.
    pub fn run_totals(&mut self, tally: &Tally, rows: usize, host: Host) -> Result<()> {
        let wealths = [Column::Wealth, Column::MarketWealth].map(|it| tally.totals[it as usize]);
        if !wealths.iter().all(|wealth| wealth.is_normal()) {
            return Err(Kind::Overflow.on(rows - 1));
        }
        let finish = |(): &mut (), (at, series): (usize, &mut [f64]), _: &Watch| {
            match Total::of(at) {
                Total::RunningProduct => compound(series)?,
                Total::RunningSum if tally.is_used[at] => accumulate(series),
                Total::Largest => {
                    series[0] = tally.opening[usize::from(at == Column::Short as usize)];
                }
                _ => {}
            }
            Ok(())
        };
        host.for_numbers(rows).run(self.columns(rows).collect(), || Ok(()), finish).map(drop)
    }
}

/// Turns the growth into each row into wealth from 1.
fn compound(series: &mut [f64]) -> Result<()> {
    let mut wealth = 1.0;
    series[0] = 1.0;
    for (row, growth) in series.iter_mut().enumerate() {
        wealth *= *growth;
        if !wealth.is_normal() {
            return Err(Kind::Overflow.on(row));
        }
        *growth = wealth;
    }
    Ok(())
}

fn accumulate(steps: &mut [f64]) {
    let mut total = 0.0;
    for step in steps {
        total += *step;
        *step = total;
    }
}
