//! One portfolio of a crowd, as all threads know it.

use std::sync::atomic::{AtomicBool, Ordering};

use super::terms::{Column, Stored};
use super::{Detail, Portfolio};
use crate::error::{Error, Result};

pub struct Member<'a> {
    pub portfolio: &'a Portfolio<'a>,
    pub detail: Detail,
    /// The wealth before each row's trade, if it is known.
    pub worth: Option<&'a [f64]>,
    pub coasts: bool,
    /// Whether it has had a fault, if the walk is to go on without it.
    pub failure: Option<AtomicBool>,
}

impl<'a> Member<'a> {
    pub fn new(portfolio: &'a Portfolio<'a>, detail: Detail) -> Self {
        Self { portfolio, detail, worth: None, coasts: false, failure: None }
    }

    pub fn one_of_many(self, stored: Stored) -> Self {
        let borrows = self.portfolio.trading.fees.is_some_and(|fees| fees.borrow > 0.0);
        let needs_holdings =
            borrows || [Column::LargestWeight, Column::Short].iter().any(|&it| stored[it as usize]);
        let coasts = !(needs_holdings || self.detail.harvests(self.portfolio));
        Self { coasts, failure: Some(AtomicBool::new(false)), ..self }
    }

    #[inline(always)]
    pub fn has_failed(&self) -> bool {
        self.failure.as_ref().is_some_and(|it| it.load(Ordering::Relaxed))
    }

    /// Does nothing once it has failed, on any thread.
    #[inline(always)]
    pub fn attempt(&self, action: impl FnOnce() -> Result<()>) -> Result<()> {
        if self.has_failed() {
            return Ok(());
        }
        action().or_else(|error| match (error, &self.failure) {
            (Error::Fault(_), Some(failure)) => {
                failure.store(true, Ordering::Relaxed);
                Ok(())
            }
            (error, _) => Err(error),
        })
    }
}
