//! NumPy arrays as the core's panels and slices, with no copy.

use numpy::prelude::*;
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArrayDyn, PyUntypedArray, dtype};
use pathfolio_core::panel::{Dense, Element, Panel, Sparse, SparseCells};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// A NumPy array, or a `Sparse` of `_tables/sparse.py`.
#[derive(FromPyObject)]
pub enum Array<'py> {
    Dense(Bound<'py, PyUntypedArray>),
    Sparse {
        starts: PyReadonlyArray1<'py, i64>,
        columns: PyReadonlyArray1<'py, i32>,
        values_row: Bound<'py, PyUntypedArray>,
        width: usize,
        absent: f64,
    },
}

/// A fresh array of zeros in C order, for the core to fill.
pub type Output<'py> = PyReadwriteArrayDyn<'py, f64>;

pub fn panel<'a>(array: &'a Array) -> PyResult<Panel<'a>> {
    Ok(match array {
        Array::Dense(array) => Panel::Dense(dense(array)?),
        Array::Sparse { starts, columns, values_row, width, absent } => Panel::Sparse(Sparse {
            starts: starts.as_slice()?,
            columns: columns.as_slice()?,
            values: dense(values_row)?,
            width: *width,
            absent: *absent,
        }),
    })
}

fn dense<'a>(array: &'a Bound<PyUntypedArray>) -> PyResult<Dense<'a>> {
    let (py, found) = (array.py(), array.dtype());
    let kinds = [
        (dtype::<f64>(py), Element::F64),
        (dtype::<f32>(py), Element::F32),
        (dtype::<bool>(py), Element::Bool),
    ];
    let element = kinds.iter().find(|(kind, _)| found.is_equiv_to(kind));
    let (Some(&(_, element)), Ok(shape), Ok(strides)) =
        (element, array.shape().try_into(), array.strides().try_into())
    else {
        return Err(PyTypeError::new_err("expected a 2-D array of native floats or booleans"));
    };
    // SAFETY: NumPy keeps an element of the array's dtype at every index within its shape and
    // strides, and the borrowed reference keeps that memory alive for 'a.
    Ok(unsafe {
        Dense::from_raw((*array.as_array_ptr()).fields.data.cast(), element, shape, strides)
    })
}

pub fn optional_panel<'a>(array: &'a Option<Array>) -> PyResult<Option<Panel<'a>>> {
    array.as_ref().map(panel).transpose()
}

pub fn cells<'a>(output: &'a mut Output) -> PyResult<&'a mut [f64]> {
    // `as_slice_mut` would accept Fortran order too.
    if !output.is_c_contiguous() {
        return Err(PyTypeError::new_err("expected an output in C order"));
    }
    Ok(output.as_slice_mut()?)
}

/// The cells in each row, their columns and their values.
pub type Cells<'py> =
    (Bound<'py, PyArray1<i64>>, Bound<'py, PyArray1<i32>>, Bound<'py, PyArray1<f64>>);

pub fn to_arrays(py: Python<'_>, cells: SparseCells) -> Cells<'_> {
    (cells.counts.into_pyarray(py), cells.columns.into_pyarray(py), cells.values.into_pyarray(py))
}
