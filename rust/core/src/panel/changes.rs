//! Each cell of a panel beside the one above it, compared in the order in which they are stored.

use std::ops::Range;

use super::{Dense, Panel, Reader, Sparse};
use crate::error::Result;
use crate::memory::{self, push};
use crate::parallel::Watch;
use crate::simd::{InstructionSet, dispatch};
use crate::tile::PACK;

/// A cell, and the one above it. Above row 0 is NaN.
#[derive(Clone, Copy)]
pub struct Change {
    pub row: usize,
    pub column: usize,
    pub before: f64,
    pub now: f64,
}

type Notice<'a> = &'a mut dyn FnMut(Change) -> Result<()>;

/// Calls `notice` for each cell that is not `calm` beside the one above it, in order of row.
///
/// Cells that a sparse panel stores on neither row are passed over.
pub fn changes(
    panel: Panel,
    rows: Range<usize>,
    watch: &Watch,
    calm: impl Fn(f64, f64) -> bool,
    mut notice: impl FnMut(Change) -> Result<()>,
) -> Result<()> {
    let scan = Scan { instruction_set: InstructionSet::current(), calm, watch };
    match panel {
        Panel::Dense(dense) if dense.is_column_major() && dense.transposed().has_plain_rows() => {
            scan.by_column(dense, rows, &mut notice)
        }
        Panel::Sparse(sparse) if sparse.absent.is_nan() && !sparse.plain_values().is_empty() => {
            scan.by_stored_cell(sparse, rows, &mut notice)
        }
        _ => scan.by_row(panel, rows, &mut notice),
    }
}

struct Scan<'a, 'host, F> {
    instruction_set: InstructionSet,
    calm: F,
    watch: &'a Watch<'host>,
}

impl<F: Fn(f64, f64) -> bool> Scan<'_, '_, F> {
    fn by_row(&self, panel: Panel, rows: Range<usize>, notice: Notice) -> Result<()> {
        let mut reader = Reader::new(panel);
        let nothing = memory::filled(f64::NAN, if rows.start == 0 { panel.columns() } else { 0 })?;
        for row in rows {
            self.watch.check_row(row)?;
            let (before, now) = match row {
                0 => (nothing.as_slice(), reader.read(0)?),
                _ => reader.read_step(row - 1)?,
            };
            for column in self.unusual(before, now, now.as_ptr().wrapping_add(now.len())) {
                notice(Change { row, column, before: before[column], now: now[column] })?;
            }
        }
        Ok(())
    }

    fn by_column(&self, panel: Dense, rows: Range<usize>, notice: Notice) -> Result<()> {
        let first = rows.start.max(1);
        self.by_row(Panel::Dense(panel), rows.start..first, notice)?;
        let mut found = Vec::new();
        let mut columns = panel.transposed().plain_rows(0..panel.columns()).enumerate().peekable();
        while let Some((column, cells)) = columns.next() {
            self.watch.check_row(column)?;
            let (before, now) = (&cells[first - 1..rows.end - 1], &cells[first..rows.end]);
            let upcoming = columns.peek().map_or(now, |(_, cells)| &cells[first..]);
            for at in self.unusual(before, now, upcoming.as_ptr()) {
                let (before, now) = (before[at], now[at]);
                push(&mut found, Change { row: first + at, column, before, now })?;
            }
        }
        found.sort_unstable_by_key(|change| (change.row, change.column));
        found.into_iter().try_for_each(notice)
    }

    /// Two rows have long runs of the same columns, between the stocks that come and go.
    fn by_stored_cell(&self, panel: Sparse, rows: Range<usize>, notice: Notice) -> Result<()> {
        let values = panel.plain_values();
        for row in rows {
            self.watch.check_row(row)?;
            let mut above = if row == 0 { 0..0 } else { panel.cells(row - 1) };
            let mut own = panel.cells(row);
            while !(above.is_empty() && own.is_empty()) {
                let (old, new) = (&panel.columns[above.clone()], &panel.columns[own.clone()]);
                let run = common_length(old, new);
                let (before, now, columns) = match (old.first(), new.first()) {
                    _ if run > 0 => {
                        (take(values, &mut above, run), take(values, &mut own, run), new)
                    }
                    (Some(gone), next) if next.is_none_or(|next| gone < next) => {
                        (take(values, &mut above, 1), &[f64::NAN][..], old)
                    }
                    _ => (&[f64::NAN][..], take(values, &mut own, 1), new),
                };
                for at in self.unusual(before, now, now.as_ptr().wrapping_add(64 * PACK)) {
                    let column = columns[at] as usize;
                    notice(Change { row, column, before: before[at], now: now[at] })?;
                }
            }
        }
        Ok(())
    }

    /// The positions that are not calm. As many cells are fetched from `upcoming` on the way.
    fn unusual(
        &self,
        before: &[f64],
        now: &[f64],
        upcoming: *const f64,
    ) -> impl Iterator<Item = usize> {
        let mut start = 0;
        let next_chunk = move || {
            let first = start + self.calm_length(&before[start..], &now[start..], upcoming, start);
            start = now.len().min(first + CHUNK);
            (first < start).then_some(first..start)
        };
        std::iter::from_fn(next_chunk).flatten().filter(|&at| !(self.calm)(before[at], now[at]))
    }

    /// How many cells come before the first chunk that is not all calm.
    fn calm_length(&self, before: &[f64], now: &[f64], upcoming: *const f64, done: usize) -> usize {
        dispatch!(self.instruction_set, |_simd| {
            for (index, (before, now)) in before.chunks(CHUNK).zip(now.chunks(CHUNK)).enumerate() {
                for line in (0..CHUNK).step_by(PACK) {
                    memory::prefetch(upcoming.wrapping_add(done + index * CHUNK + line));
                }
                // The compiler makes the best of a length that it knows.
                let count = match (before.first_chunk::<CHUNK>(), now.first_chunk::<CHUNK>()) {
                    (Some(before), Some(now)) => self.count(before, now),
                    _ => self.count(before, now),
                };
                if count > 0 {
                    return index * CHUNK;
                }
            }
            now.len()
        })
    }

    #[inline(always)]
    fn count(&self, before: &[f64], now: &[f64]) -> u64 {
        let mut count = 0;
        for (&before, &now) in before.iter().zip(now) {
            count += u64::from(!(self.calm)(before, now));
        }
        count
    }
}

const CHUNK: usize = 64;

fn take<'a>(values: &'a [f64], cells: &mut Range<usize>, count: usize) -> &'a [f64] {
    cells.start += count;
    &values[cells.start - count..cells.start]
}

fn common_length(a: &[i32], b: &[i32]) -> usize {
    let chunks = a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0);
    let whole = 16 * chunks.take_while(|(a, b)| a == b).count();
    whole + a[whole..].iter().zip(&b[whole..]).take_while(|(a, b)| a == b).count()
}
