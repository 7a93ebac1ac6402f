//! The caller's arrays, read in place whatever their order, strides or alignment.

use std::marker::PhantomData;
use std::ops::Range;

use crate::error::Result;
use crate::memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    F64,
    F32,
    Bool,
}

/// A borrowed table of numbers: rows are dates and columns are stocks.
#[derive(Clone, Copy, Debug)]
pub struct Panel<'a> {
    origin: *const u8,
    element: Element,
    rows: usize,
    columns: usize,
    row_stride: isize,
    column_stride: isize,
    data: PhantomData<&'a [u8]>,
}

// SAFETY: a panel only reads, like the shared slice that it stands for.
unsafe impl Send for Panel<'_> {}
// SAFETY: as above.
unsafe impl Sync for Panel<'_> {}

impl<'a> Panel<'a> {
    /// # Safety
    ///
    /// For every row and column within `shape`, an `element` must be readable for `'a` at
    /// `origin + row * strides[0] + column * strides[1]` bytes. It need not be aligned.
    pub unsafe fn from_raw(
        origin: *const u8,
        element: Element,
        [rows, columns]: [usize; 2],
        [row_stride, column_stride]: [isize; 2],
    ) -> Self {
        Self { origin, element, rows, columns, row_stride, column_stride, data: PhantomData }
    }

    /// Rows laid end to end.
    pub fn from_slice(values: &'a [f64], columns: usize) -> Self {
        Self::from_rows(values, values.len() / columns, columns)
    }

    #[inline(always)]
    fn from_rows(values: &'a [f64], rows: usize, columns: usize) -> Self {
        assert!(rows.checked_mul(columns).is_some_and(|cells| cells <= values.len()));
        let strides = [8 * columns as isize, 8];
        // SAFETY: the shape covers no more than the slice.
        unsafe { Self::from_raw(values.as_ptr().cast(), Element::F64, [rows, columns], strides) }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    #[inline(always)]
    fn address(&self, row: usize, column: usize) -> *const u8 {
        let offset = row as isize * self.row_stride + column as isize * self.column_stride;
        self.origin.wrapping_offset(offset)
    }

    /// # Safety
    ///
    /// The row and column must be within the panel, and `element` must be its own.
    #[inline(always)]
    unsafe fn read(&self, element: Element, row: usize, column: usize) -> f64 {
        let address = self.address(row, column);
        // SAFETY: `from_raw` promises an element at this address.
        unsafe {
            match element {
                Element::F64 => address.cast::<f64>().read_unaligned(),
                Element::F32 => f64::from(address.cast::<f32>().read_unaligned()),
                Element::Bool => f64::from(address.read() != 0),
            }
        }
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        assert!(row < self.rows && column < self.columns);
        // SAFETY: checked on the line above.
        unsafe { self.read(self.element, row, column) }
    }

    /// Whether every row is an aligned slice of `f64`.
    fn has_plain_rows(&self) -> bool {
        self.element == Element::F64
            && self.column_stride == 8
            && self.row_stride % 8 == 0
            && self.origin.cast::<f64>().is_aligned()
    }

    #[inline(always)]
    fn plain_rows(self, rows: Range<usize>) -> impl Iterator<Item = &'a [f64]> {
        assert!(rows.end <= self.rows && self.has_plain_rows());
        // SAFETY: each row is within the panel, and its elements are adjacent, aligned floats.
        rows.map(move |row| unsafe {
            std::slice::from_raw_parts(self.address(row, 0).cast(), self.columns)
        })
    }

    /// These rows as one slice, if they exist and lie end to end. Else it is empty.
    pub fn adjacent(&self, rows: Range<usize>) -> &'a [f64] {
        let is_dense = self.has_plain_rows() && self.row_stride == 8 * self.columns as isize;
        if !is_dense || rows.is_empty() || rows.end > self.rows {
            return &[];
        }
        let start = self.address(rows.start, 0).cast();
        // SAFETY: the rows are within the panel, and are aligned floats with no gaps.
        unsafe { std::slice::from_raw_parts(start, rows.len() * self.columns) }
    }

    fn is_column_major(&self) -> bool {
        self.row_stride.unsigned_abs() < self.column_stride.unsigned_abs()
    }

    /// Copies rows into `out`, end to end.
    fn copy_rows(&self, rows: Range<usize>, out: &mut [f64]) {
        match self.element {
            Element::F64 => self.copy_elements(Element::F64, rows, out),
            Element::F32 => self.copy_elements(Element::F32, rows, out),
            Element::Bool => self.copy_elements(Element::Bool, rows, out),
        }
    }

    #[inline(always)]
    fn copy_elements(&self, element: Element, rows: Range<usize>, out: &mut [f64]) {
        assert!(rows.end <= self.rows && element == self.element);
        // Column-major data goes a band of columns at a time, so each cache line is fetched once.
        let band = if self.is_column_major() { BAND } else { self.columns };
        for first in (0..self.columns).step_by(band) {
            let last = self.columns.min(first + band);
            for (row, out) in rows.clone().zip(out.chunks_exact_mut(self.columns)) {
                for (column, cell) in (first..last).zip(&mut out[first..last]) {
                    // SAFETY: the rows were checked above, and `last` is at most `columns`.
                    *cell = unsafe { self.read(element, row, column) };
                }
            }
        }
    }
}

const BAND: usize = 8;

/// How many cells of a column-major panel are transposed at once.
const STAGE_CELLS: usize = 32_768;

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
    /// Whether no row ever needs the stage.
    is_in_place: bool,
    depth: usize,
    stage: Vec<f64>,
    staged: Range<usize>,
}

impl<'a> Reader<'a> {
    pub fn new(panel: Panel<'a>) -> Self {
        Self::patched(panel, &[])
    }

    /// `patches` are in order of row.
    pub fn patched(panel: Panel<'a>, patches: &'a [Patch]) -> Self {
        let ahead = (STAGE_CELLS / panel.columns.max(1)).max(4 * BAND);
        let depth = if panel.is_column_major() { ahead } else { 1 };
        let is_in_place = panel.has_plain_rows() && patches.is_empty();
        Self { panel, patches, is_in_place, depth, stage: Vec::new(), staged: 0..0 }
    }

    /// For a caller that skips most rows, so that reading ahead would be wasted.
    pub fn sparse(self) -> Self {
        Self { depth: 1, ..self }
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
        if self.panel.has_plain_rows() && self.patches_in(&rows).is_empty() {
            return Ok(());
        }
        let rows = rows.start..rows.end.max(self.panel.rows.min(rows.start + self.depth));
        let columns = self.panel.columns;
        if self.stage.len() < rows.len() * columns {
            self.stage = memory::filled(0.0, rows.len() * columns)?;
        }
        self.panel.copy_rows(rows.clone(), &mut self.stage);
        for patch in self.patches_in(&rows) {
            self.stage[(patch.row - rows.start) * columns + patch.column] = patch.value;
        }
        self.staged = rows;
        Ok(())
    }

    /// Some of the rows that were last loaded.
    #[inline(always)]
    pub fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[f64]> {
        let (mut panel, mut first) = (self.panel, 0);
        if self.has_staged(&rows) {
            first = self.staged.start;
            panel = Panel::from_rows(&self.stage, self.staged.len(), panel.columns);
        }
        panel.plain_rows(rows.start - first..rows.end - first)
    }

    /// [`Self::rows`] for one row, without the cost of setting up a range.
    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        if self.staged.contains(&row) {
            let columns = self.panel.columns;
            &self.stage[(row - self.staged.start) * columns..][..columns]
        } else {
            self.panel.plain_rows(row..row + 1).next().expect("one row")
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
        let panel = unsafe { Panel::from_raw(origin, Element::F64, [rows, columns], strides) };
        let mut reader = Reader::new(panel);
        for row in 0..rows {
            let wanted: Vec<_> = (0..columns).map(|column| value(row, column)).collect();
            assert_eq!(reader.read(row).unwrap(), wanted);
        }
    }

    #[test]
    fn patches_replace_their_cells_alone() {
        let patches = [Patch { row: 1, column: 0, value: 9.0 }];
        let mut reader = Reader::patched(Panel::from_slice(&[1., 2., 3., 4., 5., 6.], 2), &patches);
        assert_eq!(reader.read_step(0).unwrap(), (&[1., 2.][..], &[9., 4.][..]));
        assert_eq!(reader.read(2).unwrap(), [5., 6.]);
    }
}
