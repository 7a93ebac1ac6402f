//! Many portfolios at once: side by side on one walk, or as the parts of a mix.

use numpy::PyReadonlyArray1;
use pathfolio_core::error::{Error, Result};
use pathfolio_core::evaluator::Functional;
use pathfolio_core::parallel::Host;
use pathfolio_core::portfolio::{self as core, COLUMNS, Part, Stored, Target};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Output, cells};
use crate::host::{Resources, detached_within};
use crate::jobs::{Largest, detail_of, largest};
use crate::portfolio::{Portfolio, Ready, Source};

/// A portfolio on an audited market, with its formulas. None runs again where it fails.
struct Bound<'a> {
    ready: &'a Ready<'a>,
    target: Option<Box<dyn Functional + 'a>>,
    limits: [Option<Box<dyn Functional + 'a>>; 2],
}

impl<'a> Bound<'a> {
    fn new(ready: &'a Ready<'a>, host: Host) -> Result<Self> {
        let universes = ready.universes.expect("the market has been audited");
        let target = match &ready.source {
            Source::Generator(it) => Some(it.bind(&ready.market, universes, ready.held(), host)?),
            Source::Rule(rule) => Some(rule.bind()),
            Source::Weights(_) | Source::Mix(_) => None,
        };
        Ok(Self { ready, target, limits: ready.tapes() })
    }

    fn portfolio(&self) -> core::Portfolio<'_> {
        let target = match (&self.ready.source, self.target.as_deref()) {
            (Source::Generator(_), Some(generator)) => Target::Generator(generator),
            (Source::Rule(_), Some(rule)) => Target::Rule(rule),
            (&Source::Weights(target), _) => target,
            _ => unreachable!("a mix runs alone, and none is a part"),
        };
        let universes = self.ready.universes.expect("the market has been audited");
        self.ready.portfolio(universes, target, &self.limits)
    }
}

/// Runs `job` with the mix of these parts, each of which has its prior and its wealth.
pub fn with_mix<T>(
    parts: &[(Ready, f64, &[f64])],
    host: Host,
    job: impl FnOnce(Target) -> Result<T>,
) -> Result<T> {
    let bound: Vec<_> = parts.iter().map(|(it, ..)| Bound::new(it, host)).collect::<Result<_>>()?;
    let parts = bound.iter().zip(parts);
    let parts = parts.map(|(it, &(_, prior, wealth))| Part {
        target: it.portfolio().target,
        prior,
        wealth,
    });
    job(Target::Mix(&parts.collect::<Vec<_>>()))
}

/// The total of each series that is not stored, and the largest trade.
type Totals = ([f64; COLUMNS.len()], Largest);

/// Each comes with flags for the series that it stores, and zeros for those. One that has a fault
/// gives `None`.
#[pyfunction]
pub fn run_many(
    py: Python,
    mut runs: Vec<(Portfolio, Stored, Output)>,
    detail: &str,
    resources: Resources,
) -> PyResult<Vec<Option<Totals>>> {
    let (detail, mut readies, mut outputs) = (detail_of(detail)?, Vec::new(), Vec::new());
    for (portfolio, stored, series) in &mut runs {
        readies.push(portfolio.ready()?);
        outputs.push((*stored, cells(series)?));
    }
    detached_within(py, &resources, |host| {
        let bind = |ready| match Bound::new(ready, host) {
            Err(Error::Fault(_)) => Ok(None),
            bound => bound.map(Some),
        };
        let bound: Vec<_> = readies.iter().map(bind).collect::<Result<_>>()?;
        let portfolios: Vec<_> = bound.iter().map(|it| it.as_ref().map(Bound::portfolio)).collect();
        let runs = portfolios.iter().zip(outputs);
        let runs = runs.filter_map(|(it, (stored, series))| Some((it.as_ref()?, stored, series)));
        let mut reports = core::run_many(runs.collect(), detail, host)?.into_iter();
        let reports = portfolios.iter().map(|it| it.and_then(|_| reports.next()?));
        Ok(reports.map(|it| it.map(|it| (it.tally.totals, largest(it.largest_trade)))).collect())
    })
}

/// Writes six figures for each series, as [`core::variations`] does.
#[pyfunction]
pub fn variations(
    py: Python,
    series: Vec<PyReadonlyArray1<f64>>,
    base: Option<PyReadonlyArray1<f64>>,
    ends: Vec<usize>,
    mut out: Output,
    resources: Resources,
) -> PyResult<()> {
    let series: Vec<_> =
        series.iter().map(|it| it.as_slice()).collect::<std::result::Result<_, _>>()?;
    let base = base.as_ref().map(|it| it.as_slice()).transpose()?.unwrap_or_default();
    let (out, _) = cells(&mut out)?.as_chunks_mut();
    if out.len() != series.len() {
        return Err(PyTypeError::new_err("expected six cells for each series"));
    }
    detached_within(py, &resources, |host| core::variations(&series, base, &ends, out, host))
}
