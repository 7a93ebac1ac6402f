//! One scan of a market: refuse bad values, and note listings, halts and likely faults.

use std::ops::Range;

use super::suspects::{SPIKE_FACTOR, distinct_spikes, spike};
use super::{Market, is_listed};
use crate::error::{Kind, Result};
use crate::memory::{self, push};
use crate::panel::{Change, Panel, Patch, changes};
use crate::parallel::{Host, Watch, block_rows, blocks};
use crate::simd::inlined;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub row: usize,
    pub column: usize,
}

/// Some consecutive rows of one stock.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Episode {
    pub start: Event,
    pub rows: usize,
}

/// Every list is in order of row. An event's row is the first in the new state.
#[derive(Debug, Default)]
pub struct Audit {
    pub listings: Vec<Event>,
    pub delistings: Vec<Event>,
    /// Stocks that become members, and that stop being members.
    pub additions: Vec<Event>,
    pub removals: Vec<Event>,
    pub spikes: Vec<Episode>,
    pub halts: Vec<Episode>,
    pub carried_caps: Vec<Patch>,
}

impl Audit {
    pub fn new(market: &Market, max_gap: usize, host: Host) -> Result<Self> {
        let tasks = blocks(market.rows(), block_rows(market.columns()), |_| true);
        let parts = host.run(tasks, || Ok(()), |(), rows, watch| scan(market, rows, watch))?;
        let join =
            |list: fn(&Self) -> &Vec<Event>| memory::collect(parts.iter().flat_map(list).copied());
        let mut audit = Self {
            listings: join(|part| &part.listings)?,
            delistings: join(|part| &part.delistings)?,
            additions: join(|part| &part.additions)?,
            removals: join(|part| &part.removals)?,
            spikes: distinct_spikes(parts.iter().flat_map(|part| &part.spikes), market.columns())?,
            ..Self::default()
        };
        audit.bridge_halts(market.caps, max_gap)?;
        Ok(audit)
    }

    /// Whether nothing happens after row 0. Any part of the market then has the same audit.
    pub fn is_uneventful(&self) -> bool {
        let lists = [&self.listings, &self.delistings, &self.additions, &self.removals];
        let has_events = lists.iter().any(|list| list.last().is_some_and(|event| event.row > 0));
        !has_events && self.spikes.is_empty() && self.halts.is_empty()
    }

    /// Turns each delisting that is undone within `max_gap` rows into a halt.
    fn bridge_halts(&mut self, caps: Panel, max_gap: usize) -> Result<()> {
        let mut left_on = memory::filled(None, caps.columns())?;
        let mut delistings = self.delistings.iter().peekable();
        let mut listings = Vec::new();
        for &listing in &self.listings {
            while let Some(delisting) = delistings.next_if(|event| event.row < listing.row) {
                left_on[delisting.column] = Some(delisting.row);
            }
            let column = listing.column;
            match left_on[column] {
                Some(first) if listing.row - first <= max_gap => {
                    let start = Event { row: first, column };
                    push(&mut self.halts, Episode { start, rows: listing.row - first })?;
                    let value = caps.get(first - 1, column);
                    for row in first..listing.row {
                        push(&mut self.carried_caps, Patch { row, column, value })?;
                    }
                }
                _ => push(&mut listings, listing)?,
            }
        }
        self.halts.sort_unstable();
        self.carried_caps.sort_unstable_by_key(|patch| patch.row);
        self.delistings
            .retain(|event| self.halts.binary_search_by_key(event, |halt| halt.start).is_err());
        self.listings = listings;
        Ok(())
    }
}

fn scan(market: &Market, rows: Range<usize>, watch: &Watch) -> Result<Audit> {
    let mut found = Audit::default();
    let caps = market.caps;
    // A negative or infinite cap is not calm where it first appears.
    let calm = inlined!(|before: f64, now: f64| {
        (now / SPIKE_FACTOR < before) & (before / SPIKE_FACTOR < now)
            | (now.to_bits() == before.to_bits())
    });
    changes(caps, rows.clone(), watch, calm, |Change { row, column, before, now }| {
        let event = Event { row, column };
        if now < 0.0 || now == f64::INFINITY {
            return Err(Kind::Cap.at(row, column, now));
        }
        match (is_listed(before), is_listed(now)) {
            (false, true) => push(&mut found.listings, event),
            (true, false) => push(&mut found.delistings, event),
            (true, true) => spike(caps, event).map_or(Ok(()), |it| push(&mut found.spikes, it)),
            _ => Ok(()),
        }
    })?;

    for (panel, kind) in [(market.returns, Kind::Return), (market.price_returns, Kind::PriceReturn)]
    {
        let Some(panel) = panel else { continue };
        let valid = inlined!(|_: f64, now: f64| !((now < -1.0) | (now == f64::INFINITY)));
        changes(panel, rows.clone(), watch, valid, |at| Err(kind.at(at.row, at.column, at.now)))?;
    }

    if let Some(members) = market.members {
        let same =
            inlined!(|before: f64, now: f64| (before == now) | (before.is_nan() & now.is_nan()));
        changes(members, rows, watch, same, |Change { row, column, before, now }| {
            match (before == 1.0, now) {
                (false, 1.0) => push(&mut found.additions, Event { row, column }),
                _ if now != 0.0 && !now.is_nan() => Err(Kind::Member.at(row, column, now)),
                (true, _) => push(&mut found.removals, Event { row, column }),
                _ => Ok(()),
            }
        })?;
    }
    Ok(found)
}
