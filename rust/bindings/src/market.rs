//! A market, its audit and its universes.

use numpy::PyReadonlyArray1;
use pathfolio_core::market::{self, Event, Market, Schedule};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Array, optional_panel, panel};
use crate::host::{Limits, detached, detached_within};

/// `Data` of `_markets/market.py`: caps, returns, price returns, members, the delisting return and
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

/// The count of some events, and the row and column of the first.
type Tally = Option<(usize, usize, usize)>;

fn tally(events: &[Event]) -> Tally {
    events.first().map(|first| (events.len(), first.row, first.column))
}

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Audit(market::Audit);

#[pymethods]
impl Audit {
    #[new]
    fn new(py: Python, data: Data, max_gap: usize, limits: Limits) -> PyResult<Self> {
        let market = data.market()?;
        detached_within(py, &limits, |host| market::Audit::new(&market, max_gap, host)).map(Self)
    }

    fn halts(&self) -> Tally {
        tally(&self.0.halts)
    }

    fn spikes(&self) -> Tally {
        tally(&self.0.spikes)
    }
}

#[pyfunction]
pub fn padded_stocks(py: Python, caps: Array) -> PyResult<Tally> {
    let caps = panel(&caps)?;
    detached(py, |host| Ok(tally(&market::padded_stocks(caps, host)?)))
}

#[pyclass(frozen, module = "pathfolio._core")]
pub struct Universes(pub market::Universes);

#[pymethods]
impl Universes {
    #[new]
    fn new(
        py: Python,
        data: Data,
        mask: Mask,
        top: Option<usize>,
        limits: Limits,
    ) -> PyResult<Self> {
        let (market, schedule) = (data.market()?, schedule(&mask)?);
        let audit =
            data.audit().ok_or_else(|| PyTypeError::new_err("expected an audited market"))?;
        detached_within(py, &limits, |host| {
            market::Universes::choose(&market, audit, schedule, top, host)
        })
        .map(Self)
    }
}
