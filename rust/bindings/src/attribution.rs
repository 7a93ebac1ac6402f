//! The jobs that say where a return came from.

use numpy::PyReadonlyArray1;
use pathfolio_core::portfolio::{self, Attribution, Breakdown, Groups, Strategy};
use pyo3::prelude::*;

use crate::arrays::{Array, Output, cells, panel};
use crate::functional::Generator;
use crate::host::detached;
use crate::market::{Data, Mask, Universes};
use crate::portfolio::trading;

/// The first row of each period. With groups: their number, and each row, column and group.
#[derive(FromPyObject)]
pub struct Wanted<'py>(Vec<usize>, Option<(usize, PyReadonlyArray1<'py, i64>)>);

impl Wanted<'_> {
    fn attribution<'a>(&'a self, out: &'a mut Output) -> PyResult<Attribution<'a>> {
        let groups = match &self.1 {
            Some((count, labels)) => {
                Some(Groups { count: *count, labels: labels.as_slice()?.as_chunks().0 })
            }
            None => None,
        };
        let breakdown = Breakdown { period_starts: &self.0, groups };
        Ok(Attribution::new(breakdown, cells(out)?.as_chunks_mut().0))
    }
}

#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are the arguments of the Python function")]
pub fn attribute(
    py: Python,
    generator: Generator,
    data: Data,
    universes: &Universes,
    mask: Mask,
    costs: (f64, f64),
    wanted: Wanted,
    mut out: Output,
) -> PyResult<()> {
    let (runner, market, trading) = (generator.runner()?, data.market()?, trading(&mask, costs)?);
    let (universes, attribution) = (&universes.0, &wanted.attribution(&mut out)?);
    detached(py, |host| {
        runner.run(&market, universes, trading.schedule, host, |generator| {
            portfolio::attribute(generator, &market, universes, trading, attribution, host)
        })
    })
}

#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "they are the arguments of the Python function")]
pub fn attribute_weights(
    py: Python,
    data: Data,
    listed: &Universes,
    benchmark: &Universes,
    weights: Array,
    bond: PyReadonlyArray1<f64>,
    mask: Mask,
    costs: (f64, f64),
    wanted: Wanted,
    mut out: Output,
) -> PyResult<()> {
    let (market, trading) = (data.market()?, trading(&mask, costs)?);
    let strategy = Strategy { weights: panel(&weights)?, bond: bond.as_slice()? };
    let (listed, benchmark, attribution) =
        (&listed.0, &benchmark.0, &wanted.attribution(&mut out)?);
    detached(py, |host| {
        portfolio::attribute_weights(
            &market,
            listed,
            benchmark,
            strategy,
            trading,
            attribution,
            host,
        )
    })
}

#[pyfunction]
pub fn energy_entropy(
    py: Python,
    data: Data,
    universes: &Universes,
    weights: Array,
    mut out: Output,
) -> PyResult<()> {
    let (market, weights) = (data.market()?, panel(&weights)?);
    let out = cells(&mut out)?.as_chunks_mut().0;
    detached(py, |host| portfolio::energy_entropy(&market, &universes.0, weights, out, host))
}
