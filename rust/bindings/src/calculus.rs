//! The loops over plain paths.

use numpy::PyReadonlyArray1;
use pathfolio_core::{calculus, covariation::covariation as covariation_at, simulate};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::arrays::{Array, Output, cells, panel};
use crate::functional::{Argument, function};
use crate::host::detached;

#[pyfunction]
pub fn quadratic_variation(py: Python, path: Array, mut out: Output) -> PyResult<()> {
    let (path, out) = (panel(&path)?, cells(&mut out)?);
    detached(py, |host| calculus::quadratic_variation(path, out, host))
}

#[pyfunction]
pub fn covariation(py: Python, path: Array, at: Vec<usize>, mut out: Output) -> PyResult<()> {
    let (path, out) = (panel(&path)?, cells(&mut out)?);
    detached(py, |host| covariation_at(path, &at, out, host))
}

#[pyfunction]
pub fn follmer_integral(
    py: Python,
    integrand: Array,
    path: Array,
    mut out: Output,
) -> PyResult<()> {
    let (integrand, path, out) = (panel(&integrand)?, panel(&path)?, cells(&mut out)?);
    detached(py, |host| calculus::follmer_integral(integrand, path, out, host))
}

/// The named quantity of a functional, on every row of a path.
#[pyfunction]
pub fn along_path(
    py: Python,
    quantity: &str,
    functional: Argument,
    path: Array,
    mut out: Output,
) -> PyResult<()> {
    let compute = match quantity {
        "values" => calculus::values,
        "gradients" => calculus::gradients,
        "hessians" => calculus::hessians,
        "horizontal_changes" => calculus::horizontal_changes,
        "functional_integral" => calculus::functional_integral,
        "ito_formula" => calculus::ito_formula,
        _ => return Err(PyValueError::new_err(format!("unknown quantity {quantity}"))),
    };
    let (runner, path, out) = (functional.runner()?, panel(&path)?, cells(&mut out)?);
    detached(py, |host| runner.run(|functional| compute(functional, path, out, host)))
}

/// A vector function in place on one thread, so that it can be tested and timed by itself.
#[pyfunction]
pub fn apply(py: Python, name: &str, exponent: f64, mut values: Output) -> PyResult<()> {
    let (function, values) = (function(name, exponent)?, cells(&mut values)?);
    detached(py, |_| {
        function.apply_to(values);
        Ok(())
    })
}

#[pyfunction]
pub fn rank_based(py: Python, mut panel: Output, by_rank: Vec<(f64, f64)>) -> PyResult<()> {
    let panel = cells(&mut panel)?;
    detached(py, |host| simulate::rank_based(panel, &by_rank, host))
}

#[pyfunction]
pub fn squared_bessel(
    py: Python,
    mut panel: Output,
    squares: PyReadonlyArray1<f64>,
    width: usize,
    pace: f64,
) -> PyResult<()> {
    let (panel, squares) = (cells(&mut panel)?, squares.as_slice()?);
    detached(py, |host| simulate::squared_bessel(panel, squares, width, pace, host))
}
