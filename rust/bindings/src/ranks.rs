//! The market by rank.

use numpy::PyArray1;
use numpy::prelude::*;
use pathfolio_core::ranks::{self, Fewest};
use pyo3::prelude::*;

use crate::arrays::{Output, cells};
use crate::host::detached;
use crate::market::{Data, Universes};

type Floats<'py> = Bound<'py, PyArray1<f64>>;

#[pyfunction]
pub fn rank_curves<'py>(
    py: Python<'py>,
    data: Data,
    universes: &Universes,
    rows: Vec<usize>,
) -> PyResult<Vec<Floats<'py>>> {
    let market = data.market()?;
    let curves = detached(py, |host| ranks::curves(&market, &universes.0, &rows, host))?;
    Ok(curves.into_iter().map(|curve| curve.into_pyarray(py)).collect())
}

/// The three sums of each rank, one rank after another.
#[pyfunction]
pub fn rank_statistics<'py>(
    py: Python<'py>,
    data: Data,
    universes: &Universes,
) -> PyResult<(Floats<'py>, Fewest)> {
    let market = data.market()?;
    let (sums, fewest) = detached(py, |host| ranks::statistics(&market, &universes.0, host))?;
    Ok((sums.into_flattened().into_pyarray(py), fewest))
}

#[pyfunction]
pub fn fewest_stocks(py: Python, data: Data, universes: &Universes) -> PyResult<Fewest> {
    let market = data.market()?;
    detached(py, |host| ranks::fewest(&market, &universes.0, host))
}

#[pyfunction]
pub fn rank_transitions(
    py: Python,
    data: Data,
    universes: &Universes,
    top: usize,
    lag: usize,
    mut counts: Output,
) -> PyResult<()> {
    let (market, counts) = (data.market()?, cells(&mut counts)?);
    detached(py, |host| ranks::transitions(&market, &universes.0, top, lag, counts, host))
}
