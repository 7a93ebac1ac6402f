//! A market, its audit and its universes.

use numpy::{PyArray1, PyReadonlyArray1};
use pathfolio_core::market::{self, Event, Levels, Market, Schedule, Top};
use pathfolio_core::panel::SparseCells;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Array, Cells, Output, cells, optional_panel, panel, to_arrays};
use crate::host::{Resources, detached, detached_within};

/// `Arrays` of `_markets/data.py`: caps, returns, price returns, members, the delisting return and
/// the audit.
#[derive(FromPyObject)]
pub struct Data<'py>(
    Array<'py>,
    Optional<'py>,
    Optional<'py>,
    Optional<'py>,
    f64,
    Option<Py<Audit>>,
);

type Optional<'py> = Option<Array<'py>>;

impl Data<'_> {
    pub fn market(&self) -> PyResult<Market<'_>> {
        let Self(caps, returns, price_returns, members, delisting_return, _) = self;
        Ok(Market {
            caps: panel(caps)?,
            returns: optional_panel(returns)?,
            price_returns: optional_panel(price_returns)?,
            members: optional_panel(members)?,
            delisting_return: *delisting_return,
            halts: self.audit().map_or(&[], |audit| &audit.carried_caps),
        })
    }

    fn audit(&self) -> Option<&market::Audit> {
        self.5.as_ref().map(|audit| &audit.get().0)
    }
}

pub type Mask<'py> = Option<PyReadonlyArray1<'py, bool>>;

pub fn schedule<'a>(mask: &'a Mask) -> PyResult<Schedule<'a>> {
    Ok(Schedule(mask.as_ref().map(|mask| mask.as_slice()).transpose()?))
}

/// The row and column of each event, one after another.
fn places<'py>(py: Python<'py>, events: &[Event]) -> Bound<'py, PyArray1<i64>> {
    PyArray1::from_iter(py, events.iter().flat_map(|it| [it.row as i64, it.column as i64]))
}

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Audit(market::Audit);

#[pymethods]
impl Audit {
    #[new]
    fn new(py: Python, data: Data, max_gap: usize, resources: Resources) -> PyResult<Self> {
        let market = data.market()?;
        detached_within(py, &resources, |host| market::Audit::new(&market, max_gap, host)).map(Self)
    }

    fn is_uneventful(&self) -> bool {
        self.0.is_uneventful()
    }

    fn events<'py>(&self, py: Python<'py>, kind: &str) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let events = match kind {
            "listings" => &self.0.listings,
            "delistings" => &self.0.delistings,
            "additions" => &self.0.additions,
            _ => return Err(PyTypeError::new_err("unknown kind of event")),
        };
        Ok(places(py, events))
    }

    /// The row, column and length of each halt or spike, one after another.
    fn episodes<'py>(&self, py: Python<'py>, kind: &str) -> Bound<'py, PyArray1<i64>> {
        let episodes = if kind == "halts" { &self.0.halts } else { &self.0.spikes };
        let numbers = episodes.iter().flat_map(|it| [it.start.row, it.start.column, it.rows]);
        PyArray1::from_iter(py, numbers.map(|number| number as i64))
    }
}

#[pyfunction]
pub fn padded_stocks<'py>(py: Python<'py>, caps: Array) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let caps = panel(&caps)?;
    Ok(places(py, &detached(py, |host| market::padded_stocks(caps, host))?))
}

/// The returns go into `out`, or without it into the cells that are given back.
#[pyfunction]
pub fn returns_of_levels<'py>(
    py: Python<'py>,
    levels: Array,
    rows: Vec<usize>,
    caps: Array,
    max_gap: usize,
    mut out: Option<Output>,
) -> PyResult<Cells<'py>> {
    let (levels, caps) = (Levels { panel: panel(&levels)?, rows: &rows }, panel(&caps)?);
    let out = out.as_mut().map(cells).transpose()?.unwrap_or_default();
    let (mut rows, mut sparse) = (out.chunks_exact_mut(caps.columns()), SparseCells::default());
    let write = |returns: &[f64]| match rows.next() {
        Some(row) => {
            row.copy_from_slice(returns);
            Ok(())
        }
        None => sparse.push_row(returns.iter().copied().enumerate().filter(|it| !it.1.is_nan())),
    };
    detached(py, |host| levels.returns(caps, max_gap, write, host))?;
    Ok(to_arrays(py, sparse))
}

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Universes(pub market::Universes);

#[pymethods]
impl Universes {
    /// `top` is a count and a buffer.
    #[new]
    fn new(
        py: Python,
        data: Data,
        mask: Mask,
        top: Option<(usize, usize)>,
        resources: Resources,
    ) -> PyResult<Self> {
        let (market, schedule) = (data.market()?, schedule(&mask)?);
        let top = top.map(|(count, buffer)| Top { count, buffer });
        let audit =
            data.audit().ok_or_else(|| PyTypeError::new_err("expected an audited market"))?;
        detached_within(py, &resources, |host| {
            market::Universes::choose(&market, audit, schedule, top, host)
        })
        .map(Self)
    }

    fn __eq__(&self, py: Python, other: &Self) -> PyResult<bool> {
        Ok(std::ptr::eq(self, other) || detached(py, |_| self.0.has_stocks_of(&other.0))?)
    }

    /// With every stock that these weights hold since the last of those rows, while it is listed.
    fn with_holdings(&self, py: Python, data: Data, weights: Array, rows: Mask) -> PyResult<Self> {
        let (market, weights, rows) = (data.market()?, panel(&weights)?, schedule(&rows)?);
        detached(py, |host| self.0.with_holdings(&market, weights, rows, host)).map(Self)
    }

    fn on(&self, py: Python, row: usize, columns: usize) -> PyResult<Vec<usize>> {
        detached(py, |_| self.0.on(row, columns))
    }
}
