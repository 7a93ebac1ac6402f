//! Which stocks make up the market on each row, chosen once for any number of walks.

use std::ops::Range;

use super::selection::{Selection, columns_of};
use super::{Audit, Event, Market, Schedule, Slots};
use crate::error::{Kind, Result};
use crate::memory::{self, push};
use crate::panel::Reader;
use crate::parallel::{Host, Watch, block_rows, blocks};

/// How the universe on `row` differs from the one on the row before.
#[derive(Debug)]
pub(super) struct Change {
    pub row: usize,
    pub leavers: Vec<usize>,
    pub entrants: Vec<usize>,
}

#[derive(Debug)]
pub struct Universes {
    /// In order of row. The first brings in the stocks of row 0.
    pub(super) changes: Vec<Change>,
    /// The size of the largest universe.
    pub(crate) capacity: usize,
    /// Whether they were chosen after an audit, and not just assumed.
    pub(crate) is_audited: bool,
}

impl Universes {
    /// Every stock on every row. A walk stops at the first cap that says otherwise.
    pub fn everything(columns: usize) -> Result<Self> {
        let all = Change { row: 0, leavers: Vec::new(), entrants: memory::collect(0..columns)? };
        Ok(Self { changes: vec![all], capacity: columns, is_audited: false })
    }

    /// The `top` largest listed members on each rebalancing row, less those that leave in between.
    pub fn choose(
        market: &Market,
        audit: &Audit,
        schedule: Schedule,
        top: Option<usize>,
        host: Host,
    ) -> Result<Self> {
        let length = block_rows(market.columns());
        let tasks = blocks(market.rows() - 1, length, |row| schedule.rebalances(row));
        let work = |(): &mut (), steps, watch: &Watch| {
            Chooser::new(market, top)?.follow(audit, schedule, steps, watch)
        };
        let changes = memory::collect(host.run(tasks, || Ok(()), work)?.into_iter().flatten())?;

        let (mut size, mut capacity) = (0, 0);
        for change in &changes {
            size = size + change.entrants.len() - change.leavers.len();
            if size == 0 {
                return Err(Kind::EmptyUniverse.on(change.row));
            }
            capacity = capacity.max(size);
        }
        Ok(Self { changes, capacity, is_audited: true })
    }

    /// The universe of one row of a market with that many columns, in order of column.
    pub fn on(&self, row: usize, columns: usize) -> Result<Vec<usize>> {
        let mut slots = Slots::new(self, columns)?;
        slots.seek(row);
        memory::collect(slots.columns.iter().copied())
    }
}

fn events_on(events: &[Event], row: usize) -> &[Event] {
    let later = &events[events.partition_point(|event| event.row < row)..];
    &later[..later.partition_point(|event| event.row == row)]
}

struct Chooser<'a> {
    caps: Reader<'a>,
    members: Option<Reader<'a>>,
    selection: Selection,
    /// A bit for each column.
    inside: Vec<u64>,
}

impl<'a> Chooser<'a> {
    fn new(market: &Market<'a>, top: Option<usize>) -> Result<Self> {
        Ok(Self {
            caps: market.cap_reader().skipping(),
            members: market.members.map(|members| Reader::new(members).skipping()),
            selection: Selection::new(market.columns(), top)?,
            inside: memory::filled(0, market.columns().div_ceil(64))?,
        })
    }

    /// The changes on the rows that these steps lead to, and on row 0 if they start there.
    fn follow(
        mut self,
        audit: &Audit,
        schedule: Schedule,
        steps: Range<usize>,
        watch: &Watch,
    ) -> Result<Vec<Change>> {
        let opening = self.renew(steps.start)?;
        let mut changes = if steps.start == 0 { vec![opening] } else { Vec::new() };
        let (additions, removals): (&[Event], &[Event]) = match self.members {
            Some(_) => (&audit.additions, &audit.removals),
            None => (&[], &[]),
        };
        let mut any_waiting = false;
        for row in steps.start + 1..=steps.end {
            watch.check_row(row)?;
            any_waiting |= !events_on(&audit.listings, row).is_empty()
                || !events_on(additions, row).is_empty();
            let change = if schedule.rebalances(row) && (any_waiting || self.selection.has_top()) {
                any_waiting = false;
                self.renew(row)?
            } else {
                let exits =
                    events_on(&audit.delistings, row).iter().chain(events_on(removals, row));
                let columns = exits.map(|event| event.column);
                let leavers = columns.filter(|&column| self.remove(column));
                Change { row, leavers: memory::collect(leavers)?, entrants: Vec::new() }
            };
            if !(change.leavers.is_empty() && change.entrants.is_empty()) {
                push(&mut changes, change)?;
            }
        }
        Ok(changes)
    }

    /// Whether the column was inside.
    fn remove(&mut self, column: usize) -> bool {
        let (word, bit) = (&mut self.inside[column / 64], 1 << (column % 64));
        std::mem::replace(word, *word & !bit) & bit != 0
    }

    fn renew(&mut self, row: usize) -> Result<Change> {
        let members = self.members.as_mut().map(|members| members.read(row)).transpose()?;
        let chosen = self.selection.of(self.caps.read(row)?, members)?;
        let only_in = |these: &[u64], those: &[u64]| {
            memory::collect(columns_of(these.iter().zip(those).map(|(this, that)| this & !that)))
        };
        let (leavers, entrants) = (only_in(&self.inside, chosen)?, only_in(chosen, &self.inside)?);
        self.inside.copy_from_slice(chosen);
        Ok(Change { row, leavers, entrants })
    }
}
