//! Helpers for panels, dense or sparse.

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::arrays::{Array, panel};
use crate::host::detached;

/// The value at each row and column.
#[pyfunction]
pub fn cells_at<'py>(
    py: Python<'py>,
    values: Array,
    rows: PyReadonlyArray1<i64>,
    columns: PyReadonlyArray1<i64>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let (values, places) = (panel(&values)?, rows.as_slice()?.iter().zip(columns.as_slice()?));
    let cells = places.map(|(&row, &column)| values.get(row as usize, column as usize));
    Ok(detached(py, |_| Ok(cells.collect::<Vec<_>>()))?.into_pyarray(py))
}

#[pyfunction]
pub fn group(
    py: Python,
    keys: PyReadonlyArray1<i32>,
    mut starts: PyReadwriteArray1<i64>,
    mut order: PyReadwriteArray1<u32>,
) -> PyResult<()> {
    let (keys, starts, order) = (keys.as_slice()?, starts.as_slice_mut()?, order.as_slice_mut()?);
    detached(py, |host| pathfolio_core::panel::group(keys, starts, order, host))
}
