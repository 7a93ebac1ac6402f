//! Runs a tape over a tile.

use pulp::Scalar;

use super::chain::Ends;
use super::decisions::{self, Decision};
use super::instruction::{Instruction, When};
use super::order::{Order, mark_end};
use super::paths::Path;
use super::registers::{Registers, broadcast};
use super::signals::Signals;
use super::tape::{Line, Register, Tape};
use super::{Bound, across, parameters};
use crate::error::{Error, Fault, Result};
use crate::evaluator::{Evaluation, Evaluator, SlotChange, Task, Tile};
use crate::real::Real;
use crate::simd::Cells::{Number, Rows};
use crate::simd::{
    InstructionSet, Isa, Prefetcher, dispatch, kernel, map, sum_rows, summing, update_rows,
};
use crate::tile::{Buffer, Row, pad, padded};

pub struct Machine<'a> {
    registers: Registers,
    state: State<'a>,
    instruction_set: InstructionSet,
}

/// What lasts from one tile to the next.
struct State<'a> {
    formula: &'a Bound<'a>,
    paths: Vec<Path<'a>>,
    signals: Signals<'a>,
    orders: Vec<Order>,
    scratch: Buffer,
}

impl<'a> Machine<'a> {
    pub(super) fn new(formula: &'a Bound<'a>, capacity: usize) -> Result<Self> {
        let paths = formula.tapes.paths().map(|(operator, is_vector)| {
            Path::new(operator, formula.clock, if is_vector { padded(capacity) } else { 1 })
        });
        let state = State {
            formula,
            paths: paths.collect::<Result<_>>()?,
            signals: Signals::new(formula.signals),
            orders: Vec::new(),
            scratch: Buffer::new(capacity)?,
        };
        let registers = Registers::new(capacity)?;
        Ok(Self { registers, state, instruction_set: InstructionSet::current() })
    }

    fn run(&mut self, tape: &Tape, tile: &Tile) -> Result<()> {
        self.registers.make_room_for(tape)?;
        let (registers, state) = (&self.registers, &mut self.state);
        dispatch!(self.instruction_set, |simd| {
            let upcoming = Prefetcher::new(simd, tile.upcoming, tape.lines.len());
            for line in &tape.lines {
                upcoming.advance();
                state.execute(simd, line, registers, tile)?;
            }
            Ok(())
        })
    }

    fn results<'s>(&'s mut self, tape: &Tape, tile: &Tile<'s>) -> Result<Evaluation<'s>> {
        self.run(tape, tile)?;
        Ok(self.registers.evaluation(tape, tile))
    }
}

impl Evaluator for Machine<'_> {
    fn restart(&mut self) {
        self.state.paths.iter_mut().for_each(Path::restart);
        self.state.signals.forget_slots();
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.state.paths.iter_mut().for_each(|path| path.change_slots(change));
        self.state.signals.forget_slots();
    }

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        self.run(&self.state.formula.tapes.pass, tile)
    }

    /// A path is looked ahead of only once it has taken the whole tile.
    fn leaks_row_by_row(&self) -> bool {
        !self.state.paths.is_empty()
    }

    fn pull_back<'s>(&'s mut self, tile: &Tile<'s>) -> Result<Evaluation<'s>> {
        self.results(self.state.formula.tapes.reverse(), tile)
    }

    fn credit(&self, tile: &Tile, factors: Row, mut totals: Row) {
        let formula = self.state.formula;
        for (&register, panel) in formula.tapes.reverse().extras.iter().zip(formula.signals) {
            let own = totals.split_off(..panel.columns()).expect("one for each column");
            let (derivatives, is_scalar) =
                (self.registers.get(register, tile), matches!(register, Register::Scalar(_)));
            parameters::credit(tile, derivatives, is_scalar, factors, own);
        }
    }

    fn evaluate<'s>(&'s mut self, tile: &Tile<'s>, task: Task) -> Result<Evaluation<'s>> {
        self.results(self.state.formula.tapes.for_task(task), tile)
    }
}

impl State<'_> {
    #[inline(always)]
    fn execute<S: Isa>(
        &mut self,
        simd: S,
        line: &Line,
        registers: &Registers,
        tile: &Tile,
    ) -> Result<()> {
        let (shape, width) = (tile.shape, tile.shape.width);
        let out = registers.get(line.output, tile);
        let (u, v) = (registers.get(line.operands[0], tile), registers.get(line.operands[1], tile));
        let w = registers.get(line.operands[2], tile);
        if let Some((chain, [sum, weights])) = line.chain {
            let (sum, weights) = (registers.get(sum, tile), registers.get(weights, tile));
            chain.run(simd, shape, [u, v, w], Ends { out, sum, weights });
            return Ok(());
        }
        match line.instruction {
            Instruction::Move => map(simd, out, [u, v], kernel!(|[u, v]| u - v)),
            // Not fused, so that a·u - a·v is exactly zero where u = v, as it is in NumPy.
            Instruction::Affine(Real(a), Real(b)) => map(simd, out, [u], kernel!(|[u]| u * a + b)),
            Instruction::Linear(Real(a), Real(b)) => {
                map(simd, out, [u, v], kernel!(|[u, v]| u * a + v * b));
            }
            Instruction::Multiply if w.is_empty() => {
                map(simd, out, [u, v], kernel!(|[u, v]| u * v))
            }
            Instruction::Multiply => map(simd, out, [u, v, w], kernel!(|[u, v, w]| u * v * w)),
            Instruction::Divide => map(simd, out, [u, v], kernel!(|[u, v]| u / v)),
            Instruction::Reciprocal => map(simd, out, [u], kernel!(|[u]| u.reciprocal())),
            Instruction::Map(function) => match &line.power {
                Some(power) => power.apply(simd, out, u),
                None => function.apply(simd, out, u),
            },
            Instruction::Rescale => {
                let rescale = kernel!(|[scale, v, offset]| [v * scale + offset]);
                let inputs = [Number(u), Rows(v), Number(w)];
                update_rows(simd, (shape.rows, shape.stride()), [Rows(out)], inputs, rescale);
            }
            Instruction::Accumulate => {
                let add = kernel!(|[scale, v, w]| [v * scale + w]);
                let inputs = [Number(u), Rows(v), Rows(w)];
                update_rows(simd, (shape.rows, shape.stride()), [Rows(out)], inputs, add);
            }
            Instruction::Reduce if v.is_empty() => {
                sum_rows(simd, shape, [], [Rows(u)], [out], summing!(|[u], [sum]| ([], [sum + u])));
            }
            Instruction::Reduce if w.is_empty() => {
                let add = summing!(|[u, v], [sum]| ([], [sum + u * v]));
                sum_rows(simd, shape, [], [Rows(u), Rows(v)], [out], add);
            }
            Instruction::Reduce => {
                let add = summing!(|[u, v, w], [sum]| ([], [sum + u * v * w]));
                sum_rows(simd, shape, [], [Rows(u), Rows(v), Rows(w)], [out], add);
            }
            Instruction::Decide(Decision::Below { is_negated }) => {
                let (extent, [u, v, _]) = broadcast(line, tile, [u, v, w]);
                let below = kernel!(|[u, v]| [decisions::below(u, v, f64::from(!is_negated))]);
                update_rows(simd, extent, [Rows(out)], [u, v], below);
            }
            Instruction::Select => {
                let (extent, inputs) = broadcast(line, tile, [u, v, w]);
                let select = kernel!(|[u, v, w]| [decisions::select(u, v, w)]);
                update_rows(simd, extent, [Rows(out)], inputs, select);
            }
            Instruction::Number(Real(number)) => out.iter().for_each(|cell| cell.set(number)),
            Instruction::Count => out.iter().for_each(|cell| cell.set(width as f64)),
            Instruction::Alone => out.iter().for_each(|cell| cell.set(f64::from(width == 1))),
            Instruction::Path(_) if matches!(line.output, Register::Vector(_)) => {
                self.paths[line.path].push(simd, tile.first_row, shape.stride(), out, u);
            }
            Instruction::Peek if matches!(line.output, Register::Vector(_)) => {
                self.paths[line.path].peek(simd, tile.first_row + 1, out, v);
            }
            _ => self.execute_plainly(line, tile, out, [u, v])?,
        }
        Ok(())
    }

    /// The instructions that gain nothing from vector hardware.
    #[inline(never)]
    fn execute_plainly(
        &mut self,
        line: &Line,
        tile: &Tile,
        out: Row,
        [u, v]: [Row; 2],
    ) -> Result<()> {
        let shape = tile.shape;
        let stocks = |tile, row| &shape.row(tile, row)[..shape.width];
        let rows = 0..shape.rows;
        match line.instruction {
            Instruction::Time(when) => {
                let first = tile.first_row + usize::from(when == When::Next);
                let clock = self.formula.clock;
                rows.for_each(|row| out[row].set(clock.ticks[first + row] / clock.unit));
            }
            Instruction::Signal { index, per_stock, when } => {
                self.signals.read(index, per_stock, when, tile, out)?;
            }
            Instruction::Decide(decision) => self.decide(decision, tile, out, u)?,
            Instruction::Fill => {
                rows.for_each(|row| {
                    shape.row(out, row).iter().for_each(|cell| cell.set(u[row].get()))
                });
            }
            Instruction::Product => {
                rows.for_each(|row| out[row].set(across::product(stocks(u, row))))
            }
            Instruction::Sign => rows.for_each(|row| out[row].set(across::sign(stocks(u, row)))),
            Instruction::Extreme { largest } => {
                rows.for_each(|row| out[row].set(across::extreme(stocks(u, row), largest)));
            }
            Instruction::Others => {
                rows.for_each(|row| across::others(stocks(out, row), stocks(u, row)))
            }
            Instruction::OthersTangent => rows.for_each(|row| {
                across::others_tangent(
                    stocks(out, row),
                    &self.scratch,
                    stocks(u, row),
                    stocks(v, row),
                );
            }),
            Instruction::Path(_) => {
                self.paths[line.path].push(Scalar, tile.first_row, 1, &out[rows], u)
            }
            Instruction::Peek => {
                let path = &mut self.paths[line.path];
                path.peek(Scalar, tile.first_row + 1, &out[..1], &v[..1]);
            }
            Instruction::Check { kind, node, positive } => {
                let Some(row) = self.formula.suspect_row else { return Ok(()) };
                let Some(index) =
                    row.checked_sub(tile.first_row).filter(|index| rows.contains(index))
                else {
                    return Ok(());
                };
                let is_scalar = matches!(line.operands[0], Register::Scalar(_));
                let values = if is_scalar { &u[index..=index] } else { stocks(u, index) };
                for (value, &column) in values.iter().map(|cell| cell.get()).zip(tile.columns) {
                    if !value.is_finite() || (positive && value <= 0.0) {
                        let column = Some(column).filter(|_| !is_scalar);
                        return Err(Error::Fault(Fault {
                            kind,
                            row,
                            column,
                            value,
                            node: Some(node),
                        }));
                    }
                }
            }
            other => unreachable!("{other:?} runs on vectors"),
        }
        Ok(())
    }

    fn decide(&mut self, decision: Decision, tile: &Tile, out: Row, u: Row) -> Result<()> {
        let (shape, columns) = (tile.shape, tile.columns);
        let rows =
            (0..shape.rows).map(|row| (shape.row(out, row), &shape.row(u, row)[..shape.width]));
        match decision {
            Decision::Rank { order } | Decision::Cut { order, .. } => {
                while self.orders.len() <= order {
                    self.orders.push(Order::new()?);
                }
                let order = &mut self.orders[order];
                for (out, values) in rows {
                    match decision {
                        Decision::Cut { count, .. } => order.cut(count, out, values, columns)?,
                        _ => order.rank(out, values, columns)?,
                    }
                    pad(out, shape.width);
                }
            }
            Decision::End { is_first } => {
                rows.for_each(|(out, values)| mark_end(out, values, columns, is_first));
            }
            Decision::Take { index } => {
                let list = self.signals.list(index)?;
                out.iter().zip(u).for_each(|(cell, at)| cell.set(decisions::take(list, at.get())));
            }
            Decision::Below { .. } => unreachable!("a comparison runs on vectors"),
        }
        Ok(())
    }
}
