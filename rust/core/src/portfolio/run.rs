//! The main job: portfolios along one walk, in blocks of time that threads share out.

use super::Portfolio;
use super::attribution::Attribution;
use super::crowd::{Crowd, Share};
use super::member::Member;
use super::relay::Relay;
use super::sink::{Dead, Out};
use super::terms::{COLUMNS, Column, Output, Stored, Tally};
use super::trading::{Forecast, Settlement, Trade};
use crate::error::{Error, Result};
use crate::memory;
use crate::panel::SparseCells;
use crate::parallel::{Host, Watch};
use crate::walk::{Block, Place, Verdict, plan_blocks};

/// How much of the return is explained.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// Only what the books give. The target is found on no rows but those that it is traded from.
    Wealth,
    /// Also the turnover of trades that are free.
    Summary,
    Terms,
    /// For a direct portfolio that trades on every row for nothing. The generator is asked for
    /// directional derivatives only, and the figures about weights and turnover are meaningless.
    TermsAlone,
}

impl Detail {
    pub(super) fn has_terms(self) -> bool {
        matches!(self, Self::Terms | Self::TermsAlone)
    }

    /// Whether its return is split by what its trades earn, which needs its holdings on every row.
    pub(super) fn harvests(self, portfolio: &Portfolio) -> bool {
        self.has_terms() && !portfolio.target.is_generator()
    }
}

/// What a run is to give.
pub struct Job<'o, 'a> {
    /// Zeros, for one series after another in the order of [`COLUMNS`].
    pub series: &'o mut [f64],
    pub detail: Detail,
    /// For the shares of wealth that are held after each row's trade.
    pub held: Option<(Out<'o>, Dead)>,
    pub attribution: Option<&'o Attribution<'a>>,
}

#[derive(Default)]
pub struct Report {
    pub verdict: Verdict,
    /// The blocks of a sparse panel of holdings.
    pub held: Vec<SparseCells>,
    /// Of the trades that have an impact, the largest against its stock's volume.
    pub largest_trade: Option<Trade>,
    pub tally: Tally,
}

/// A threshold must have been applied already, by [`pass_over`](super::pass_over).
pub fn run(portfolio: &Portfolio, job: Job, host: Host) -> Result<Report> {
    // The accounts share out each trade's cost on the spot, so they need the wealth beforehand.
    let is_tied = job.attribution.is_some() && portfolio.trading.costs.has_impact();
    let forecast = is_tied.then(|| forecast(portfolio, host)).transpose()?;
    let (worth, mut report) = (forecast.as_ref().map(|it| &*it.worth), Report::default());
    let member = Member { worth, ..Member::new(portfolio, job.detail) };
    let mut entry = Entry { held: job.held, ..Entry::new(Output::whole(job.series)) };
    let saw_steep_move = walk(&[member], std::slice::from_mut(&mut entry), job.attribution, host)
        .and_then(|saw| {
            report = entry.finish(portfolio, host)?;
            Ok(saw)
        });
    Ok(Report { verdict: Verdict::of(saw_steep_move, portfolio.universes)?, ..report })
}

/// Runs them all on one walk. Each comes with zeros for the series that it stores, which for one
/// with an impact must include those that a [`Settlement`] writes. One that has a fault gets no report.
///
/// They must have the same audited market, universes, trades, lag and bond.
pub fn run_many<'a>(
    runs: Vec<(&'a Portfolio<'a>, Stored, &mut [f64])>,
    detail: Detail,
    host: Host,
) -> Result<Vec<Option<Report>>> {
    let member = |&(portfolio, stored, _): &(_, Stored, _)| {
        Member::new(portfolio, detail).one_of_many(stored)
    };
    let members = memory::collect(runs.iter().map(member))?;
    let entry = |(_, stored, series)| Entry::new(Output { series, stored });
    let mut entries = memory::collect(runs.into_iter().map(entry))?;
    if !members.is_empty() {
        walk(&members, &mut entries, None, host)?;
    }
    let finish = |(): &mut (), (member, entry): (&Member, Entry), _: &Watch| {
        if member.has_failed() {
            return Ok(None);
        }
        match entry.finish(member.portfolio, Host::with_threads(1)) {
            Err(Error::Fault(_)) => Ok(None),
            report => report.map(Some),
        }
    };
    let rows = members.iter().map(|member| member.portfolio.market.rows()).sum();
    host.for_numbers(rows).run(members.iter().zip(entries).collect(), || Ok(()), finish)
}

/// A first run of a portfolio that has an impact.
pub(super) fn forecast(portfolio: &Portfolio, host: Host) -> Result<Forecast> {
    let series = &mut memory::filled(0.0, COLUMNS.len() * portfolio.market.rows())?;
    let mut entry =
        Entry { settlement: Settlement::new(true), ..Entry::new(Output::whole(series)) };
    walk(&[Member::new(portfolio, Detail::Wealth)], std::slice::from_mut(&mut entry), None, host)?;
    let forecast = entry.settlement.forecast.take().expect("it was asked for");
    entry.finish(portfolio, host).map(|_| forecast)
}

/// Where one portfolio's results go.
struct Entry<'o> {
    output: Output<'o>,
    held: Option<(Out<'o>, Dead)>,
    settlement: Settlement,
    report: Report,
}

impl<'o> Entry<'o> {
    fn new(output: Output<'o>) -> Self {
        Self { output, held: None, settlement: Settlement::new(false), report: Report::default() }
    }

    fn finish(mut self, portfolio: &Portfolio, host: Host) -> Result<Report> {
        if portfolio.trading.costs.has_impact() {
            self.report.tally.mark_used([Column::Costs, Column::RelativeReturn]);
        }
        self.output.run_totals(&self.report.tally, portfolio.market.rows(), host)?;
        let largest_trade = Trade::larger(self.settlement.largest_trade, self.report.largest_trade);
        Ok(Report { largest_trade, ..self.report })
    }
}

/// Gives whether a cap rose steeply. An attribution is for a lone portfolio.
fn walk(
    members: &[Member],
    entries: &mut [Entry],
    attribution: Option<&Attribution>,
    host: Host,
) -> Result<bool> {
    let Portfolio { market, universes, trading, .. } = members[0].portfolio;
    let portfolios = || members.iter().map(|member| member.portfolio);
    let reach =
        |row: usize| portfolios().map(|it| it.reach(row, trading.lag)).fold(row, usize::min);
    let blocks = plan_blocks(reach, market, market.rows() - 1, trading.trades);

    let mut shares: Vec<_> = blocks.iter().map(|_| Vec::with_capacity(members.len())).collect();
    let mut settlements = Vec::new();
    for Entry { output, held, settlement, .. } in &mut *entries {
        let steps = blocks.iter().map(|block| block.rows.clone());
        let (series, mut held) = (output.split(steps, market.rows(), trading.trades), held.take());
        for ((shares, series), Block { rows, .. }) in shares.iter_mut().zip(series).zip(&blocks) {
            let rows = rows.len() + usize::from(rows.start == 0);
            let sink =
                held.as_mut().map(|(out, dead)| (out.split_off(rows, market.columns()), *dead));
            memory::push(shares, Share { series, sink })?;
        }
        settlements.push(Relay::new(settlement));
    }

    let is_serial = portfolios().any(|it| it.target.is_serial());
    let new_state = || Place::new(Crowd::new(members, attribution)?, market, universes, is_serial);
    let work = |place: &mut _, (Block { rows, origin }, shares), watch: &Watch| {
        let place: &mut Place<Crowd> = place;
        place.follower.begin(rows.clone(), shares)?;
        // A block ends on the row where the next begins, so a thread may be there already.
        if !place.is_at(origin, rows.start + 1) {
            place.go_to(origin, rows.start.saturating_sub(trading.lag), watch)?;
            place.follower.close();
        }
        if trading.lag > 0 {
            place.walk.visit_until(rows.start, watch, &mut place.follower)?;
        }
        place.walk.visit_until(rows.end + 1, watch, &mut place.follower)?;
        let ends = place.follower.end(attribution, |at, series, unpaid| {
            settlements[at]
                .hand_in(rows.clone(), (series, unpaid), |it, rows, block| it.take(rows, block))
        })?;
        Ok((ends, place.walk.saw_steep_move()))
    };
    let tasks = blocks.into_iter().zip(shares).collect();
    let blocks = host.serial_if(is_serial).run(tasks, new_state, work)?;
    drop(settlements);

    let saw_steep_move = blocks.iter().any(|&(_, saw_steep_move)| saw_steep_move);
    for (ends, _) in blocks {
        for (Entry { report, .. }, end) in entries.iter_mut().zip(ends) {
            report.tally.add(&end.tally);
            report.held.extend(end.held);
            report.largest_trade = Trade::larger(report.largest_trade, end.largest_trade);
        }
    }
    Ok(saw_steep_move)
}
