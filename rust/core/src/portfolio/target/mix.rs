//! Cover's universal portfolio: Σ νⱼVⱼπⱼ / Σ νⱼVⱼ.
//!
//! Each Vⱼ comes from a run of its own, so blocks stay independent. The πⱼ are found again on the
//! way, one after another, and none is kept.

use super::{Aim, Asked, Limits, Target};
use crate::error::{Error, Fault, Result};
use crate::evaluator::{Commons, Tile};
use crate::market::Schedule;
use crate::memory;
use crate::portfolio::Portfolio;
use crate::simd::{InstructionSet, dispatch, fill, kernel, map};
use crate::tile::{MAX_ROWS, Row};
use crate::walk::{Follower, Steps};

#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub target: Target<'a>,
    /// ν, and V on each row.
    pub prior: f64,
    pub wealth: &'a [f64],
}

/// One thread's parts, on their way along the rows.
pub struct Mixer<'a> {
    instruction_set: InstructionSet,
    parts: &'a [Part<'a>],
    pub aims: Vec<Aim<'a>>,
    /// Whether all of them are.
    pub is_forgetful: bool,
    decisions: Schedule<'a>,
}

impl<'a> Mixer<'a> {
    pub fn new(
        parts: &'a [Part<'a>],
        whole: &Portfolio<'a>,
        decisions: Schedule<'a>,
    ) -> Result<Self> {
        let (mut commons, mut aims) = (Commons::new(whole.universes.capacity)?, Vec::new());
        for &Part { target, .. } in parts {
            let part = Portfolio { target, limits: Limits::default(), ..*whole };
            memory::push(&mut aims, Aim::new(&part, decisions, Some(&mut commons))?)?;
        }
        let is_forgetful = aims.iter().all(Aim::is_forgetful);
        Ok(Self {
            instruction_set: InstructionSet::current(),
            parts,
            aims,
            is_forgetful,
            decisions,
        })
    }

    pub fn pass(&mut self, tile: &Tile) -> Result<()> {
        match self.is_forgetful {
            true => Ok(()),
            false => self.aims.iter_mut().try_for_each(|aim| aim.pass(tile)),
        }
    }

    /// Writes π and its cash on the tile's rows that decide a trade. A part's fault has the part's
    /// position as its node.
    pub fn write(&mut self, steps: &Steps, weights: Row, cash: Row) -> Result<()> {
        let (Tile { first_row, shape, .. }, decisions) = (steps.tile, self.decisions);
        let mut index = 0;
        while index < shape.rows {
            let length = decisions.run_length(first_row + index..first_row + shape.rows);
            let part = steps.exact_part(index..index + length);
            match decisions.rebalances(first_row + index) {
                true => self.blend(part, &weights[index * shape.stride()..], &cash[index..])?,
                false => self.pass(&part.tile)?,
            }
            index += length;
        }
        Ok(())
    }

    /// The same on every row.
    fn blend(&mut self, mut steps: Steps, weights: Row, cash: Row) -> Result<()> {
        let (shape, first, mut totals) = (steps.tile.shape, steps.tile.first_row, [0.0; MAX_ROWS]);
        for index in 0..shape.rows {
            totals[index] = self.parts.iter().map(|it| it.prior * it.wealth[first + index]).sum();
            cash[index].set(0.0);
        }
        dispatch!(self.instruction_set, |simd| fill(simd, &weights[..shape.cells()], 0.0));
        for (at, (part, aim)) in self.parts.iter().zip(&mut self.aims).enumerate() {
            let aimed = aim.on(&steps, Asked::Weights).map_err(|error| match error {
                Error::Fault(fault) => Error::Fault(Fault { node: Some(at), ..fault }),
                other => other,
            })?;
            dispatch!(self.instruction_set, |simd| for index in 0..shape.rows {
                let share = part.prior * part.wealth[first + index] / totals[index];
                let [sum, own] = [weights, aimed.weights].map(|it| shape.row(it, index));
                map(simd, sum, [sum, own], kernel!(|[sum, own]| own.mul_add(share, sum)));
                cash[index].set(cash[index].get() + share * aimed.cash[index].get());
            });
            steps.tile.upcoming = Default::default();
        }
        Ok(())
    }
}
