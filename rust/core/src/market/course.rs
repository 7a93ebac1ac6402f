//! The market's own course: its weights on each row, and where each step carries them.

use std::ops::Range;

use super::loader::Loader;
use super::quotes::{Moves, Quotes};
use super::seating::Seating;
use super::{Market, Universes};
use crate::error::{Kind, Result};
use crate::evaluator::{Reseating, Span};
use crate::panel::Panel;
use crate::parallel::Watch;
use crate::simd::{InstructionSet, Isa, Upcoming, dispatch, inlined, kernel, map, sums};
use crate::tile::{Buffer, Row, Shape};

/// A few rows with one universe, and the step that leaves each of them.
#[derive(Clone, Copy)]
pub struct Stretch<'a> {
    /// μ as `current`, and as `next` the weights μ̂ that prices carry it to.
    pub span: Span<'a>,
    /// The market's growth in price over each step, and then stale cells. Empty with no step.
    pub price_growth: Row<'a>,
    /// Set where μ̂ may differ from the next row's μ. Such a stretch is one row long.
    pub detour: Option<Detour<'a>>,
    /// Each stock's own move, on a stretch of one row.
    pub moves: Option<Moves<'a>>,
}

#[derive(Clone, Copy)]
pub struct Detour<'a> {
    pub has_total_loss: bool,
    /// Where dividends are paid: the weights that total returns carry μ to, and their growth.
    pub reinvested: Option<(Row<'a>, f64)>,
}

impl Stretch<'_> {
    pub fn has_steps(&self) -> bool {
        !self.price_growth.is_empty()
    }

    #[inline(always)]
    pub fn reinvested(&self) -> Option<(Row<'_>, f64)> {
        self.detour.and_then(|detour| detour.reinvested)
    }

    /// The market's growth with dividends, on a stretch of one row.
    #[inline(always)]
    pub fn total_growth(&self) -> f64 {
        self.reinvested().map_or(self.price_growth[0].get(), |(_, growth)| growth)
    }

    /// Some of its rows.
    #[inline(always)]
    pub fn part(&self, rows: Range<usize>) -> Self {
        let (span, first_cell) = (self.span, rows.start * self.span.shape.stride());
        let span = Span {
            first_row: span.first_row + rows.start,
            shape: Shape { rows: rows.len(), ..span.shape },
            current: &span.current[first_cell..],
            next: &span.next[first_cell..],
            ..span
        };
        Self { span, price_growth: &self.price_growth[rows.start..], ..*self }
    }
}

/// What a walk does along the course.
pub trait Visitor {
    /// Whether it looks at the steps, or only at the rows.
    const NEEDS_STEPS: bool;

    /// Whether its next stretch must be a single row.
    fn needs_single_row(&self) -> bool;

    fn visit(&mut self, stretch: &Stretch) -> Result<()>;

    fn reseat(&mut self, reseating: &Reseating);
}

pub struct Course<'a> {
    instruction_set: InstructionSet,
    caps: Panel<'a>,
    quotes: Quotes<'a>,
    seating: Seating<'a>,
    /// The next row to visit. Its weights are the loader's first.
    pub row: usize,
    loader: Loader,
    carried: Buffer,
    reinvested: Buffer,
}

impl<'a> Course<'a> {
    pub fn new(market: &Market<'a>, universes: &'a Universes) -> Result<Self> {
        let capacity = universes.capacity;
        Ok(Self {
            instruction_set: InstructionSet::current(),
            caps: market.caps,
            quotes: Quotes::new(market),
            seating: Seating::new(universes, market.columns())?,
            row: 0,
            loader: Loader::new(capacity)?,
            carried: Buffer::new(capacity)?,
            reinvested: Buffer::new(capacity)?,
        })
    }

    /// Whether a cap rose steeply enough to be part of a spike.
    pub fn saw_jump(&self) -> bool {
        self.loader.saw_jump
    }

    pub fn seek(&mut self, row: usize) -> Result<()> {
        self.seating.seek(row)?;
        self.row = row;
        self.load(0..1)
    }

    /// Visits every row from here up to `end`.
    pub fn walk<V: Visitor>(&mut self, end: usize, watch: &Watch, visitor: &mut V) -> Result<()> {
        while self.row < end {
            watch.check()?;
            let width = self.seating.columns.len();
            let plain_steps = self.seating.next_change().unwrap_or(self.caps.rows()) - 1 - self.row;
            if plain_steps == 0 || (V::NEEDS_STEPS && self.quotes.has_returns()) {
                self.visit_alone(visitor)?;
            } else {
                let wanted = if visitor.needs_single_row() { 1 } else { end - self.row };
                self.visit_together(Shape::fitting(wanted.min(plain_steps), width), visitor)?;
            }
        }
        Ok(())
    }

    /// Rows whose steps each end exactly at the next row's weights.
    fn visit_together<V: Visitor>(&mut self, shape: Shape, visitor: &mut V) -> Result<()> {
        self.load(1..shape.rows + 1)?;
        let span = Span {
            first_row: self.row,
            shape,
            columns: &self.seating.columns,
            current: &self.loader.weights[..shape.cells()],
            next: &self.loader.weights[shape.stride()..][..shape.cells()],
            upcoming: upcoming(self.caps, &self.seating, self.row + shape.rows + 1, shape.rows),
        };
        let moves = if V::NEEDS_STEPS && shape.rows == 1 {
            Some(self.quotes.step(self.row)?)
        } else {
            None
        };
        visitor.visit(&Stretch {
            span,
            price_growth: &self.loader.price_growth,
            detour: None,
            moves,
        })?;
        self.loader.move_on(shape);
        self.row += shape.rows;
        Ok(())
    }

    /// The last row, or one whose step has returns of its own or ends in another universe.
    fn visit_alone<V: Visitor>(&mut self, visitor: &mut V) -> Result<()> {
        let (row, columns) = (self.row, self.seating.columns.as_slice());
        let shape = Shape { rows: 1, width: columns.len() };
        let current = shape.row(&self.loader.weights, 0);
        let span = Span {
            first_row: row,
            shape,
            columns,
            current,
            next: current,
            upcoming: upcoming(self.caps, &self.seating, row + 2, 1),
        };
        let mut stretch = Stretch { span, price_growth: &[], detour: None, moves: None };
        if V::NEEDS_STEPS && row + 1 < self.caps.rows() {
            let moves = self.quotes.step(row)?;
            let carried = shape.row(&self.carried, 0);
            let rows = [carried, shape.row(&self.reinvested, 0)];
            let (growth, detour) = dispatch!(self.instruction_set, |simd| {
                carry(simd, &span, &self.seating, &moves, rows)
            })?;
            self.loader.price_growth[0].set(growth);
            stretch = Stretch {
                span: Span { next: carried, ..span },
                price_growth: &self.loader.price_growth,
                detour: Some(detour),
                moves: Some(moves),
            };
        }
        visitor.visit(&stretch)?;

        self.row += 1;
        if self.seating.next_change() == Some(self.row) {
            visitor.reseat(&self.seating.change());
        }
        if self.row < self.caps.rows() { self.load(0..1) } else { Ok(()) }
    }

    fn load(&mut self, ahead: Range<usize>) -> Result<()> {
        self.loader.load(&mut self.quotes.caps, &self.seating, self.row, ahead)
    }
}

/// The caps of the universe on some rows.
fn upcoming<'a>(caps: Panel<'a>, seating: &'a Seating, first: usize, rows: usize) -> Upcoming<'a> {
    let only = (!seating.is_plain).then_some(seating.columns.as_slice());
    Upcoming { values: caps.adjacent(first..first + rows), only }
}

/// μ̂ = μ(1 + r)/(1 + μ·r), the same with R, and the market's growth in price.
#[inline(always)]
fn carry<'a, S: Isa>(
    simd: S,
    span: &Span,
    seating: &Seating,
    moves: &Moves,
    [carried, reinvested]: [Row<'a>; 2],
) -> Result<(f64, Detour<'a>)> {
    moves.write_growth(simd, seating, reinvested, carried);
    let terms = kernel!(|[weight, price, total]| {
        let is_lost = price.filled(0.0).if_below(price, 0.0, 1.0);
        [weight, weight * price, weight * total, is_lost, (total - price).abs()]
    });
    let [before, after, after_dividends, losses, dividends] =
        sums(simd, span.shape.width, [span.current, carried, reinvested], terms);
    let normalise = inlined!(|growths: Row, after: f64| {
        if after <= 0.0 {
            return Err(Kind::MarketRuin.on(span.first_row + 1));
        }
        // The weights sum to 1 but for rounding. Dividing by their sum keeps a flat market flat.
        let growth = after / before;
        let share = growth.recip();
        map(simd, growths, [span.current, growths], kernel!(|[weight, own]| weight * own * share));
        Ok(growth)
    });
    let growth = normalise(carried, after)?;
    let mut detour = Detour { has_total_loss: losses > 0.0, reinvested: None };
    if dividends > 0.0 {
        detour.reinvested = Some((reinvested, normalise(reinvested, after_dividends)?));
    }
    Ok((growth, detour))
}
