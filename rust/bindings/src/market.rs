//! The walks over a market.

use numpy::PyReadonlyArray1;
use pathfolio_core::error::Result;
use pathfolio_core::market::{self, Costs, Event, Market, Schedule};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

use crate::arrays::{Array, Output, cells, optional_panel, panel};
use crate::functional::Argument;
use crate::host::{Limits, detached, detached_within};

/// `_market.Data`: caps, returns, price returns, members, the delisting return and the audit.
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
    fn market(&self) -> PyResult<Market<'_>> {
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

type Mask<'py> = Option<PyReadonlyArray1<'py, bool>>;

fn schedule<'a>(mask: &'a Mask) -> PyResult<Schedule<'a>> {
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
pub struct Universes(market::Universes);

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

/// Runs `job` with the chosen universes, or else with every stock on every row.
fn within<T>(
    universes: Option<&Universes>,
    market: &Market,
    job: impl FnOnce(&market::Universes) -> Result<T>,
) -> Result<T> {
    match universes {
        Some(chosen) => job(&chosen.0),
        None => job(&market::Universes::everything(market.columns())?),
    }
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn decompose(
    py: Python,
    generator: Argument,
    data: Data,
    universes: Option<&Universes>,
    mask: Mask,
    costs: (f64, f64),
    with_turnover: bool,
    mut out: Output,
    limits: Limits,
) -> PyResult<bool> {
    let (runner, market, out) = (generator.runner()?, data.market()?, cells(&mut out)?);
    let (schedule, costs) = (schedule(&mask)?, Costs { buy: costs.0, sell: costs.1 });
    detached_within(py, &limits, |host| {
        within(universes, &market, |universes| {
            runner.run(|generator| {
                market::decompose(
                    generator,
                    &market,
                    universes,
                    schedule,
                    costs,
                    with_turnover,
                    out,
                    host,
                )
            })
        })
    })
}

#[pyfunction]
pub fn weights(
    py: Python,
    generator: Argument,
    data: Data,
    universes: Option<&Universes>,
    mut out: Output,
) -> PyResult<bool> {
    let (runner, market, out) = (generator.runner()?, data.market()?, cells(&mut out)?);
    detached(py, |host| {
        within(universes, &market, |universes| {
            runner.run(|generator| market::weights(generator, &market, universes, out, host))
        })
    })
}

#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn wealth(
    py: Python,
    data: Data,
    listed: &Universes,
    weights: Array,
    bond: PyReadonlyArray1<f64>,
    mask: Mask,
    costs: (f64, f64),
    mut out: Output,
) -> PyResult<()> {
    let (market, weights, bond, out) =
        (data.market()?, panel(&weights)?, bond.as_slice()?, cells(&mut out)?);
    let (schedule, costs) = (schedule(&mask)?, Costs { buy: costs.0, sell: costs.1 });
    detached(py, |host| {
        market::wealth(&market, &listed.0, weights, bond, schedule, costs, out, host)
    })
}

#[pyfunction]
pub fn shares(
    py: Python,
    data: Data,
    weights: Array,
    wealth: PyReadonlyArray1<f64>,
    mut stocks: Output,
    mut in_bond: Output,
) -> PyResult<()> {
    let (market, weights, wealth) = (data.market()?, panel(&weights)?, wealth.as_slice()?);
    let (stocks, in_bond) = (cells(&mut stocks)?, cells(&mut in_bond)?);
    detached(py, |host| market::shares(&market, weights, wealth, stocks, in_bond, host))
}

#[pyfunction]
pub fn excess_growth(py: Python, data: Data, weights: Array, mut out: Output) -> PyResult<()> {
    let (market, weights, out) = (data.market()?, panel(&weights)?, cells(&mut out)?);
    detached(py, |host| market::excess_growth(&market, weights, out, host))
}

#[pyfunction]
pub fn relative_covariance(
    py: Python,
    data: Data,
    weights: Array,
    mut out: Output,
) -> PyResult<()> {
    let (market, weights, out) = (data.market()?, panel(&weights)?, cells(&mut out)?);
    detached(py, |host| market::relative_covariance(&market, weights, out, host))
}
