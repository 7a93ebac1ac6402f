//! Which stocks make up the market on each row, chosen once for any number of walks.

use std::ops::Range;

use super::{Audit, Event, Market, Schedule, Slots};
use crate::error::{Kind, Result};
use crate::memory::{self, push};
use crate::panel::Reader;
use crate::parallel::{Host, Watch, block_rows, blocks};
use crate::simd::{InstructionSet, dispatch};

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
        slots.seek(row)?;
        Ok(slots.columns)
    }
}

fn events_on(events: &[Event], row: usize) -> &[Event] {
    let later = &events[events.partition_point(|event| event.row < row)..];
    &later[..later.partition_point(|event| event.row == row)]
}

struct Chooser<'a> {
    caps: Reader<'a>,
    members: Option<Reader<'a>>,
    top: Option<usize>,
    inside: Vec<bool>,
    /// The columns chosen at the last renewal, some of which may have left since.
    chosen: Vec<usize>,
    candidates: Vec<(f64, usize)>,
    /// The largest cap that missed the top last time.
    cut_off: f64,
}

impl<'a> Chooser<'a> {
    fn new(market: &Market<'a>, top: Option<usize>) -> Result<Self> {
        Ok(Self {
            caps: market.cap_reader().skipping(),
            members: market.members.map(|members| Reader::new(members).skipping()),
            top: top.filter(|&top| top < market.columns()),
            inside: memory::filled(false, market.columns())?,
            chosen: Vec::new(),
            candidates: memory::filled((0.0, 0), market.columns())?,
            cut_off: 0.0,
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
            let change = if schedule.rebalances(row) && (any_waiting || self.top.is_some()) {
                any_waiting = false;
                self.renew(row)?
            } else {
                let exits =
                    events_on(&audit.delistings, row).iter().chain(events_on(removals, row));
                let columns = exits.map(|event| event.column);
                let leavers = columns.filter(|&column| std::mem::take(&mut self.inside[column]));
                Change { row, leavers: memory::collect(leavers)?, entrants: Vec::new() }
            };
            if !(change.leavers.is_empty() && change.entrants.is_empty()) {
                push(&mut changes, change)?;
            }
        }
        Ok(changes)
    }

    fn renew(&mut self, row: usize) -> Result<Change> {
        let count = self.select(row)?;
        let selected = self.candidates[..count].iter().map(|&(_, column)| column);
        // What is still marked after the selection is unmarked has left.
        let mut entrants = memory::collect(
            selected.clone().filter(|&column| !std::mem::take(&mut self.inside[column])),
        )?;
        let gone = self.chosen.iter().filter(|&&column| std::mem::take(&mut self.inside[column]));
        let mut leavers = memory::collect(gone.copied())?;
        self.chosen = memory::collect(selected)?;
        self.chosen.iter().for_each(|&column| self.inside[column] = true);
        entrants.sort_unstable();
        leavers.sort_unstable();
        Ok(Change { row, leavers, entrants })
    }

    /// Puts the row's universe at the front of `candidates`, and gives its size.
    fn select(&mut self, row: usize) -> Result<usize> {
        let caps = self.caps.read(row)?;
        let members = self.members.as_mut().map(|members| members.read(row)).transpose()?;
        let mut collect_above = |floor: f64| {
            let mut count = 0;
            for (word, chunk) in caps.chunks(64).enumerate() {
                // A mask of bits, since a branch on each cap would be mispredicted half the time.
                let mut above = dispatch!(InstructionSet::current(), |_simd| {
                    let mut above = 0_u64;
                    for (bit, &cap) in chunk.iter().enumerate() {
                        above |= u64::from(cap > floor) << bit;
                    }
                    above
                });
                while above != 0 {
                    let column = 64 * word + above.trailing_zeros() as usize;
                    self.candidates[count] = (caps[column], column);
                    count += usize::from(members.is_none_or(|flags| flags[column] == 1.0));
                    above &= above - 1;
                }
            }
            count
        };
        // The last cut-off is a good guess at this one, and rules out most stocks cheaply.
        let mut count = collect_above(0.8 * self.cut_off);
        if self.cut_off > 0.0 && self.top.is_some_and(|top| count < top) {
            count = collect_above(0.0);
        }
        if let Some(top) = self.top.filter(|&top| top < count) {
            // Positive floats are ordered like their bits. Ties go to the earlier column.
            let rank = |&(cap, column): &(f64, usize)| (!cap.to_bits(), column);
            self.cut_off = self.candidates[..count].select_nth_unstable_by_key(top, rank).1.0;
            count = top;
        }
        Ok(count)
    }
}
