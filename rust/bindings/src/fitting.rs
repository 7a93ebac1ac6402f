//! A portfolio's periods, recorded once and replayed for each trial of a fit.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::PyReadonlyArray1;
use pathfolio_core::evaluator::Functional;
use pathfolio_core::portfolio::{self, Reverse};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Output, cells};
use crate::host::{Resources, detached_within};
use crate::portfolio::Portfolio;

/// A seed for each step, and where the gradient goes.
pub type Seeded<'py> = (PyReadonlyArray1<'py, f64>, Output<'py>);

pub fn reverse<'a>(
    (seeds, gradient): &'a mut Seeded,
    tape: &'a Option<impl Functional>,
) -> PyResult<Reverse<'a>> {
    let generator = tape.as_ref().ok_or_else(|| PyTypeError::new_err("expected a tape"))?;
    Ok(Reverse { generator, seeds: seeds.as_slice()?, gradient: cells(gradient)? })
}

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Recording(Mutex<portfolio::Recording>);

impl Recording {
    /// Each replay starts afresh, so one that panicked has done no harm.
    fn lock(&self) -> MutexGuard<'_, portfolio::Recording> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pyfunction]
pub fn record(
    py: Python,
    portfolio: Portfolio,
    resources: Resources,
) -> PyResult<Option<Recording>> {
    let ready = portfolio.ready()?;
    let made = detached_within(py, &resources, |host| {
        ready.run(host, |it| portfolio::Recording::of(it, host))
    })?;
    Ok(made.map(|it| Recording(Mutex::new(it))))
}

/// As `relative_growth`. Gives the largest sum of short positions after a trade.
#[pyfunction]
pub fn replay(
    py: Python,
    portfolio: Portfolio,
    recording: &Recording,
    mut out: Output,
    by_step: bool,
    resources: Resources,
) -> PyResult<f64> {
    let (ready, out) = (portfolio.ready()?, cells(&mut out)?);
    detached_within(py, &resources, |host| {
        ready.run(host, |it| portfolio::replay(it, &mut recording.lock(), (out, by_step), host))
    })
}

/// The gradient of the latest replay, whose parameters the portfolio must still have.
#[pyfunction]
pub fn retrace(
    py: Python,
    portfolio: Portfolio,
    recording: &Recording,
    mut given: Seeded,
    resources: Resources,
) -> PyResult<()> {
    let ready = portfolio.ready()?;
    let tape = ready.on_tape();
    let reverse = reverse(&mut given, &tape)?;
    detached_within(py, &resources, |host| portfolio::retrace(&recording.lock(), reverse, host))
}
