//! Which stocks or groups a return over the market came from, and in which period.
//!
//! The [`Accounts`] look on while a job keeps its books. They add up by slot, and post those sums
//! to a *sheet*: a *page* for each period, with a *line* for each stock or group and one for cash.

mod accounts;
mod benchmark;
mod brinson;
mod sheet;

pub(super) use accounts::Accounts;

use std::sync::{Mutex, PoisonError};

use sheet::Totals;

/// The numbers on a line, in order. `active_weight` is a sum over the steps.
pub const PARTS: [&str; 5] = ["contribution", "costs", "drift", "active_weight", "allocation"];

const CONTRIBUTION: usize = 0;
const COSTS: usize = 1;
const DRIFT: usize = 2;
const ACTIVE_WEIGHT: usize = 3;
const ALLOCATION: usize = 4;

type Line = [f64; PARTS.len()];

/// What a job is to attribute, and where its threads hand in their blocks.
pub struct Attribution<'a> {
    pub(super) breakdown: Breakdown<'a>,
    totals: Mutex<Totals<'a>>,
}

impl<'a> Attribution<'a> {
    /// `out` is zeros: the page of each period.
    pub fn new(breakdown: Breakdown<'a>, out: &'a mut [Line]) -> Self {
        Self { breakdown, totals: Mutex::new(Totals::new(out)) }
    }

    /// Takes a block whose last row has been visited.
    pub(super) fn collect(&self, accounts: &mut Accounts) {
        self.totals.lock().unwrap_or_else(PoisonError::into_inner).add(accounts.take_pages());
    }
}

/// The pages and lines that are wanted.
#[derive(Clone, Copy)]
pub struct Breakdown<'a> {
    /// The row that each period's first step leaves, from 0.
    pub period_starts: &'a [usize],
    /// Without groups, each stock has a line of its own.
    pub groups: Option<Groups<'a>>,
}

#[derive(Clone, Copy)]
pub struct Groups<'a> {
    pub count: usize,
    /// (row, column, group) in order of row: the stock is in that group from that row on.
    pub labels: &'a [[i64; 3]],
}
