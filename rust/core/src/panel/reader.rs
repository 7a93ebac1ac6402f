//! A panel's rows as slices of floats, however it is stored.

use std::ops::Range;

use super::dense::BAND;
use super::{Dense, Panel};
use crate::error::Result;
use crate::memory;
use crate::simd::Upcoming;

/// How many cells of a column-major panel are transposed at once.
const STAGE_CELLS: usize = 16_384;

/// A value that stands in for one cell of a panel.
#[derive(Clone, Copy, Debug)]
pub struct Patch {
    pub row: usize,
    pub column: usize,
    pub value: f64,
}

/// Hands out a panel's rows as slices: in place where it can, else through a small stage.
pub struct Reader<'a> {
    panel: Panel<'a>,
    patches: &'a [Patch],
    /// The panel, if its rows are slices as they stand.
    plain: Option<Dense<'a>>,
    /// Whether no row ever needs the stage.
    is_in_place: bool,
    depth: usize,
    stage: Vec<f64>,
    staged: Range<usize>,
    /// Of a column-major panel, the only columns that are staged, in order. `None` means all.
    wanted: Option<Vec<usize>>,
}

impl<'a> Reader<'a> {
    pub fn new(panel: Panel<'a>) -> Self {
        Self::patched(panel, &[])
    }

    /// `patches` are in order of row.
    pub fn patched(panel: Panel<'a>, patches: &'a [Patch]) -> Self {
        let (mut depth, mut plain) = (1, None);
        if let Panel::Dense(dense) = panel {
            plain = dense.has_plain_rows().then_some(dense);
            if dense.is_column_major() {
                depth = (STAGE_CELLS / dense.columns().max(1)).max(4 * BAND);
            }
        }
        let is_in_place = plain.is_some() && patches.is_empty();
        Self {
            panel,
            patches,
            plain,
            is_in_place,
            depth,
            stage: Vec::new(),
            staged: 0..0,
            wanted: None,
        }
    }

    /// For a caller that skips most rows, so that reading ahead would be wasted.
    pub fn skipping(self) -> Self {
        Self { depth: 1, ..self }
    }

    /// For a caller that reads only these columns from now on. The others may then hold anything.
    pub fn want_only(&mut self, columns: impl Iterator<Item = usize>) -> Result<()> {
        if self.column_major().is_none() {
            return Ok(());
        }
        if self.wanted.is_some() {
            self.staged = 0..0;
        }
        let mut is_wanted = memory::filled(false, self.panel.columns())?;
        columns.for_each(|column| is_wanted[column] = true);
        let wanted = memory::collect((0..is_wanted.len()).filter(|&column| is_wanted[column]))?;
        // Where they are many, the stage is written line for line all the same.
        self.wanted = Some(wanted).filter(|wanted| 2 * wanted.len() <= is_wanted.len());
        Ok(())
    }

    #[inline(always)]
    fn column_major(&self) -> Option<Dense<'a>> {
        match self.panel {
            Panel::Dense(dense) if dense.is_column_major() => Some(dense),
            _ => None,
        }
    }

    /// Any one cell, loaded or not.
    pub fn cell(&self, row: usize, column: usize) -> f64 {
        let patch = self.patches_in(&(row..row + 1)).iter().find(|patch| patch.column == column);
        patch.map_or_else(|| self.panel.get(row, column), |patch| patch.value)
    }

    fn patches_in(&self, rows: &Range<usize>) -> &'a [Patch] {
        let later = &self.patches[self.patches.partition_point(|patch| patch.row < rows.start)..];
        &later[..later.partition_point(|patch| patch.row < rows.end)]
    }

    /// Makes these rows available to [`Self::rows`].
    #[inline(always)]
    pub fn load(&mut self, rows: Range<usize>) -> Result<()> {
        if self.is_in_place || self.has_staged(&rows) { Ok(()) } else { self.stage(rows) }
    }

    #[inline(always)]
    fn has_staged(&self, rows: &Range<usize>) -> bool {
        self.staged.start <= rows.start && rows.end <= self.staged.end
    }

    fn stage(&mut self, rows: Range<usize>) -> Result<()> {
        if self.plain.is_some() && self.patches_in(&rows).is_empty() {
            return Ok(());
        }
        let rows = rows.start..rows.end.max(self.panel.rows().min(rows.start + self.depth));
        let columns = self.panel.columns();
        if self.stage.len() < rows.len() * columns {
            self.stage = memory::filled(self.panel.absent(), rows.len() * columns)?;
            self.staged = 0..0;
        }
        match self.panel {
            Panel::Dense(dense) if dense.is_column_major() && self.depth > 1 => {
                match &self.wanted {
                    Some(only) => {
                        let column_at = |at: usize| only[at.min(only.len() - 1)];
                        dense.copy_columns(rows.clone(), only.len(), column_at, &mut self.stage);
                    }
                    None => dense.copy_columns(rows.clone(), columns, |at| at, &mut self.stage),
                }
            }
            Panel::Dense(dense) => dense.copy_rows(rows.clone(), &mut self.stage),
            // Only the cells that exist are touched, so the time does not grow with the width.
            Panel::Sparse(sparse) => {
                sparse.erase_rows(self.staged.clone(), &mut self.stage);
                for patch in self.patches_in(&self.staged) {
                    let cell = (patch.row - self.staged.start) * columns + patch.column;
                    self.stage[cell] = sparse.absent;
                }
                sparse.write_rows(rows.clone(), &mut self.stage);
            }
        }
        for patch in self.patches_in(&rows) {
            self.stage[(patch.row - rows.start) * columns + patch.column] = patch.value;
        }
        self.staged = rows;
        Ok(())
    }

    /// Some of the rows that were last loaded.
    #[inline(always)]
    pub fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[f64]> {
        let (panel, first) = match self.plain {
            Some(plain) if !self.has_staged(&rows) => (plain, 0),
            _ => {
                let stage = Dense::from_rows(&self.stage, self.staged.len(), self.panel.columns());
                (stage, self.staged.start)
            }
        };
        panel.plain_rows(rows.start - first..rows.end - first)
    }

    /// [`Self::rows`] for one row, without the cost of setting up a range.
    #[inline(always)]
    pub fn row(&self, row: usize) -> &[f64] {
        match self.plain {
            Some(plain) if !self.staged.contains(&row) => {
                plain.plain_rows(row..row + 1).next().expect("one row")
            }
            _ => {
                let columns = self.panel.columns();
                &self.stage[(row - self.staged.start) * columns..][..columns]
            }
        }
    }

    /// The memory to fetch now, for a caller that will read so many `cells` of each of these rows.
    #[inline(always)]
    pub fn upcoming(&self, rows: Range<usize>, cells: usize) -> Upcoming {
        match self.column_major() {
            Some(dense) if self.wanted.is_none() => dense.lines_across(rows, self.depth + BAND),
            _ => self.upcoming_in_place(rows, cells),
        }
    }

    /// The same, but nothing for rows that go through the stage.
    #[inline(always)]
    pub fn upcoming_in_place(&self, rows: Range<usize>, cells: usize) -> Upcoming {
        self.plain.map(|plain| plain.lines_along(rows, cells)).unwrap_or_default()
    }

    /// How many rows it can load at once without leaving the cache.
    pub fn most_rows(&self) -> usize {
        match self.is_in_place {
            true => usize::MAX,
            false => self.depth.max(STAGE_CELLS / self.panel.columns()),
        }
    }

    pub fn read(&mut self, row: usize) -> Result<&[f64]> {
        self.load(row..row + 1)?;
        Ok(self.row(row))
    }

    /// The rows at both ends of the step from `row` to the next.
    pub fn read_step(&mut self, row: usize) -> Result<(&[f64], &[f64])> {
        self.load(row..row + 2)?;
        Ok((self.row(row), self.row(row + 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panel::{Element, Sparse};

    #[test]
    fn an_unaligned_reversed_column_major_panel_reads_by_row() {
        let (rows, columns) = (70, 1100);
        let value = |row: usize, column: usize| (row * columns + column) as f64;
        let mut bytes = vec![0_u8];
        for column in 0..columns {
            bytes.extend((0..rows).rev().flat_map(|row| value(row, column).to_ne_bytes()));
        }
        let origin = bytes.as_ptr().wrapping_add(1 + 8 * (rows - 1));
        let strides = [-8, 8 * rows as isize];
        // SAFETY: each column is `rows` floats, stored last row first after one byte of padding.
        let panel = unsafe { Dense::from_raw(origin, Element::F64, [rows, columns], strides) };
        let mut reader = Reader::new(Panel::Dense(panel));
        for row in 0..rows {
            let wanted: Vec<_> = (0..columns).map(|column| value(row, column)).collect();
            assert_eq!(reader.read(row).unwrap(), wanted);
        }
    }

    #[test]
    fn a_sparse_row_keeps_nothing_of_the_rows_and_patches_before_it() {
        let (starts, columns) = ([0, 2, 3, 3], [0, 2, 1]);
        let values = Dense::from_slice(&[1., 2., 3.], 3);
        let sparse = Sparse { starts: &starts, columns: &columns, values, width: 3, absent: 0.0 };
        let patches = [Patch { row: 1, column: 0, value: 9.0 }];
        let mut reader = Reader::patched(Panel::Sparse(sparse), &patches);
        assert_eq!(reader.read(0).unwrap(), [1., 0., 2.]);
        assert_eq!(reader.read_step(1).unwrap(), (&[9., 3., 0.][..], &[0.; 3][..]));
        assert_eq!(reader.read(0).unwrap(), [1., 0., 2.]);
        assert_eq!(reader.read(2).unwrap(), [0.; 3]);
        assert_eq!((sparse.get(0, 2), sparse.get(1, 2)), (2., 0.));
    }

    #[test]
    fn patches_replace_their_cells_alone() {
        let patches = [Patch { row: 1, column: 0, value: 9.0 }];
        let mut reader = Reader::patched(Panel::from_slice(&[1., 2., 3., 4., 5., 6.], 2), &patches);
        assert_eq!(reader.read_step(0).unwrap(), (&[1., 2.][..], &[9., 4.][..]));
        assert_eq!(reader.read(2).unwrap(), [5., 6.]);
    }
}
