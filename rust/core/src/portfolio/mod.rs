//! Portfolios in a market. Each takes one road, a tile at a time:
//!
//! 1. [`target`]: a source gives the weights π, and limits make them ρ.
//! 2. [`trading`]: after any lag the books trade to ρ, pay for it, and hold until the next trade.
//! 3. [`terms`]: the return is split into named parts.
//!
//! [`run`] leads a portfolio down that road, [`run_many`] leads a [`crowd`] of them, and [`weights`] stops after its first stage.

mod algebra;
mod amounts;
mod attribution;
mod crowd;
mod energy;
mod gradient;
mod member;
mod relay;
mod run;
mod sink;
mod target;
mod terms;
mod trading;
mod variation;
mod visitor;
mod weights;

pub use algebra::{excess_growth, relative_covariance, shares};
pub use amounts::Amount;
pub use attribution::{Attribution, Benchmark, Breakdown, Groups, PARTS};
pub use energy::energy_entropy;
pub use gradient::{Recording, Reverse, relative_growth, replay, retrace};
pub use run::{Detail, Job, Report, run, run_many};
pub use sink::{Dead, Out};
pub use target::{Bound, Limits, Part, Target};
pub use terms::{COLUMNS, Stored};
pub use trading::{Costs, Fees, Trade, Trading, Volume, pass_over, price_trade};
pub use variation::variations;
pub use weights::{last_weights, weights};

use crate::market::{Market, Schedule, Universes};
use crate::parallel::Host;
use crate::walk::{Block, plan_blocks};

/// The one description of a run.
#[derive(Clone, Copy)]
pub struct Portfolio<'a> {
    pub market: Market<'a>,
    /// The stocks that are walked: the universe, or for given weights any stocks that include it.
    pub universes: &'a Universes,
    pub target: Target<'a>,
    pub limits: Limits<'a>,
    pub trading: Trading<'a>,
}

impl Portfolio<'_> {
    /// Whether it trades to a generator's own weights as they stand, at one rate for every stock.
    /// The books then take them straight from the gradient.
    pub fn is_direct(&self) -> bool {
        let Trading { lag, costs, .. } = self.trading;
        self.target.is_generator() && self.limits.is_empty() && lag == 0 && costs.flat().is_some()
    }

    /// Cuts `0..end` into blocks that start on the schedule's rows, and look `lead` rows back.
    fn blocks(&self, end: usize, schedule: Schedule, lead: usize) -> Vec<Block> {
        plan_blocks(|row| self.reach(row, lead), &self.market, end, schedule)
    }

    /// The earliest row that the limited target depends on, `lead` rows before `row`.
    fn reach(&self, row: usize, lead: usize) -> usize {
        let row = row.saturating_sub(lead);
        self.target.reach(row).min(self.limits.reach(row))
    }

    fn host<'h>(&self, host: Host<'h>) -> Host<'h> {
        host.serial_if(self.target.is_serial())
    }
}
