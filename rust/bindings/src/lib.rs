//! Python bindings: arrays in, errors out, GIL released. `_core.pyi` has the types.

mod arrays;
mod calculus;
mod functional;
mod host;
mod market;
mod panel;
mod portfolio;

use pyo3::prelude::*;

#[pymodule]
mod _core {
    use pathfolio_core::simd::InstructionSet;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        calculus::{along_path, covariation, follmer_integral, quadratic_variation},
        calculus::{apply, rank_based, squared_bessel},
        functional::Formula,
        host::Fault,
        market::{Audit, Universes, padded_stocks, returns_of_levels},
        panel::{cells_at, group},
        portfolio::{decompose, sparse_weights, weights},
        portfolio::{excess_growth, relative_covariance, shares, wealth},
    };

    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        module.add("__version__", env!("CARGO_PKG_VERSION"))?;
        module.add("COLUMNS", pathfolio_core::portfolio::COLUMNS)
    }

    /// The instruction sets of this CPU, fastest first.
    #[pyfunction]
    fn instruction_sets() -> Vec<&'static str> {
        InstructionSet::available().map(InstructionSet::name).collect()
    }

    /// For tests and benchmarks.
    #[pyfunction]
    fn choose_instruction_set(name: &str) -> bool {
        InstructionSet::choose(name)
    }
}
