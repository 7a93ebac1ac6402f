//! Where the books and their trader write a number for each row.

use crate::tile::{PerRow, Row};

/// Each has room for padding. Books that coast leave all but the last two stale between trades.
#[derive(Clone, Copy)]
pub struct Outcomes<'a> {
    /// V′/V: the share of wealth that trading on the row leaves.
    pub kept: Row<'a>,
    pub turnover: Row<'a>,
    /// The trade's [`Harvest`](super::harvest::Harvest), if that is wanted.
    pub profit: Row<'a>,
    /// After any trade: the largest share of wealth in one stock, and the short positions. Between
    /// trades the latter are 0, unless they cost something.
    pub largest: Row<'a>,
    pub short: Row<'a>,
    /// Wealth's growth over the step to the next row, divided by the market's growth in price.
    pub growth: Row<'a>,
    /// The log of what any fees leave of that.
    pub fees: Row<'a>,
}

#[derive(Default)]
pub struct OwnOutcomes([PerRow; 7]);

impl OwnOutcomes {
    /// Those from that row on.
    #[inline(always)]
    pub fn from(&self, index: usize) -> Outcomes<'_> {
        let [kept, turnover, profit, largest, short, growth, fees] = &self.0;
        Outcomes {
            kept: &kept[index..],
            turnover: &turnover[index..],
            profit: &profit[index..],
            largest: &largest[index..],
            short: &short[index..],
            growth: &growth[index..],
            fees: &fees[index..],
        }
    }
}
