//! The series of a decomposition: written a step at a time, and then turned into running totals.

use crate::error::{Kind, Result};
use crate::parallel::{Host, Watch};
use crate::simd::{Isa, kernel, sums};
use crate::tile::Row;

/// The rows of the output, in order. New ones come last.
pub const COLUMNS: [&str; 13] = [
    "relative_return",
    "generator_change",
    "drift",
    "horizontal_drift",
    "leakage",
    "dividends",
    "timing",
    "costs",
    "residual",
    "wealth",
    "market_wealth",
    "turnover",
    "local_time",
];

/// Whether each series has anything but zeros.
pub type Used = [bool; COLUMNS.len()];

const ROWS_WORTH_A_THREAD: usize = 50_000;

/// One block's share of the output: a number for each step, in each of [`COLUMNS`].
pub struct Series<'a> {
    columns: [&'a mut [f64]; COLUMNS.len()],
    filled: usize,
    pub is_used: Used,
}

impl<'a> Series<'a> {
    pub fn new(columns: [&'a mut [f64]; COLUMNS.len()]) -> Self {
        Self { columns, filled: 0, is_used: Used::default() }
    }

    /// Takes the next steps of each of [`COLUMNS`].
    #[inline(always)]
    pub fn write<S: Isa>(&mut self, simd: S, steps: usize, columns: [Row; COLUMNS.len()]) {
        for (position, column) in columns.into_iter().enumerate() {
            // Memory that is never written is never mapped, and most markets leave five terms at 0.
            if sums(simd, steps, [column], kernel!(|[term]| [term.abs()])) != [0.0] {
                let out = &mut self.columns[position][self.filled..][..steps];
                out.iter_mut().zip(column).for_each(|(out, term)| *out = term.get());
                self.is_used[position] = true;
            }
        }
        self.filled += steps;
    }
}

/// Adds up the terms, and compounds the growth into wealth.
pub fn run_totals(out: &mut [f64], is_used: Used, host: Host) -> Result<()> {
    let rows = out.len() / COLUMNS.len();
    let finish = |(): &mut (), (position, series): (usize, &mut [f64]), _: &Watch| {
        match COLUMNS[position] {
            "wealth" | "market_wealth" => compound(series)?,
            "turnover" => {}
            _ if is_used[position] => accumulate(series),
            _ => {}
        }
        Ok(())
    };
    let host = Host { threads: Some(host.thread_count(rows / ROWS_WORTH_A_THREAD)), ..host };
    host.run(out.chunks_exact_mut(rows).enumerate().collect(), || Ok(()), finish).map(drop)
}

/// Turns the growth into each row into wealth from 1.
pub fn compound(series: &mut [f64]) -> Result<()> {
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
