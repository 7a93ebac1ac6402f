//! Portfolios in a market: one set of books, and the jobs that keep them along the walk.

mod algebra;
mod books;
mod decomposition;
mod series;
mod targets;
mod terms;
mod wealth;
mod weights;

pub use algebra::{excess_growth, relative_covariance, shares};
pub use books::Costs;
pub use decomposition::decompose;
pub use series::COLUMNS;
pub use wealth::{Strategy, wealth};
pub use weights::{sparse_weights, weights};

use crate::market::Schedule;

/// When a portfolio trades, and at what cost.
#[derive(Clone, Copy)]
pub struct Trading<'a> {
    pub schedule: Schedule<'a>,
    pub costs: Costs,
}
