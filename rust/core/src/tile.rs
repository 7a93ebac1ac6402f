//! Working memory: a few rows at a time, small enough to stay in cache.
//!
//! Rows are cells, so that a kernel may write over its own input in safe code. Each is padded to
//! whole vectors. Kernels compute on the padding too, and sums leave it out.

use std::cell::Cell;
use std::ops::Deref;

use crate::error::Result;
use crate::memory;

/// The floats in the widest vector, and in a cache line.
pub const PACK: usize = 8;

/// Narrow rows are taken several at a time, up to this many cells, to share each step's overhead.
const TILE_CELLS: usize = 2048;

/// The most rows in a tile.
pub const MAX_ROWS: usize = 64;

pub type Row<'a> = &'a [Cell<f64>];

pub const fn padded(width: usize) -> usize {
    width.next_multiple_of(PACK)
}

/// The cells that hold any tile of at most `capacity` stocks.
pub fn tile_cells(capacity: usize) -> usize {
    TILE_CELLS.max(padded(capacity))
}

/// The extent of a tile.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub rows: usize,
    pub width: usize,
}

impl Shape {
    /// As many as fit in a tile of the `rows` that are wanted.
    pub fn fitting(rows: usize, width: usize) -> Self {
        Self { rows: rows.min((TILE_CELLS / padded(width)).clamp(1, MAX_ROWS)), width }
    }

    #[inline(always)]
    pub fn stride(self) -> usize {
        padded(self.width)
    }

    #[inline(always)]
    pub fn cells(self) -> usize {
        self.rows * self.stride()
    }

    #[inline(always)]
    pub fn row(self, tile: Row<'_>, index: usize) -> Row<'_> {
        &tile[index * self.stride()..][..self.stride()]
    }
}

/// One number for each row of a tile, with room for another row and for padding.
#[repr(align(64))]
pub struct PerRow([Cell<f64>; MAX_ROWS + PACK]);

impl Default for PerRow {
    fn default() -> Self {
        Self([const { Cell::new(0.0) }; _])
    }
}

impl Deref for PerRow {
    type Target = [Cell<f64>];

    #[inline(always)]
    fn deref(&self) -> Row<'_> {
        &self.0
    }
}

/// Zeroed cells that start on a cache line.
pub struct Buffer {
    cells: Vec<Cell<f64>>,
    start: usize,
}

impl Buffer {
    /// At least `len` cells, and a whole number of vectors.
    pub fn new(len: usize) -> Result<Self> {
        let len = padded(len.min(isize::MAX as usize));
        let mut cells = memory::filled(Cell::new(0.0), len + PACK)?;
        let start = cells.as_ptr().align_offset(PACK * size_of::<f64>()).min(PACK);
        cells.truncate(start + len);
        Ok(Self { cells, start })
    }

    /// Starts afresh with `len` cells, if it has fewer.
    pub fn make_room(&mut self, len: usize) -> Result<()> {
        if self.len() < len {
            *self = Self::new(len)?;
        }
        Ok(())
    }
}

impl Deref for Buffer {
    type Target = [Cell<f64>];

    #[inline(always)]
    fn deref(&self) -> Row<'_> {
        &self.cells[self.start..]
    }
}

/// Fills the padding with the first value, which keeps it off the slow paths of the arithmetic.
#[inline(always)]
pub fn pad(row: Row, width: usize) {
    for cell in &row[width..] {
        cell.set(row[0].get());
    }
}

/// Copies the given columns of `values` into a row, and pads it.
#[inline(always)]
pub fn gather(row: Row, values: &[f64], columns: &[usize]) {
    for (cell, &column) in row.iter().zip(columns) {
        cell.set(values[column]);
    }
    pad(row, columns.len());
}

/// The position of the first NaN or infinity.
pub fn first_not_finite(row: Row) -> Option<usize> {
    row.iter().position(|cell| !cell.get().is_finite())
}
