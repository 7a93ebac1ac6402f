//! Runs a tape over a tile.

use pulp::Scalar;

use super::instruction::{Instruction, When};
use super::paths::Path;
use super::tape::{Line, Register, Tape};
use super::{Bound, across};
use crate::error::{Error, Fault, Result};
use crate::evaluator::{Evaluation, Evaluator, SlotChange, Task, Tile};
use crate::panel::Reader;
use crate::real::Real;
use crate::simd::Cells::{Number, Rows};
use crate::simd::{
    InstructionSet, Isa, Prefetcher, dispatch, kernel, map, sum_rows, summing, update_rows,
};
use crate::tile::{Buffer, MAX_ROWS, Row, gather, padded, tile_cells};

pub struct Machine<'a> {
    registers: Registers,
    state: State<'a>,
    instruction_set: InstructionSet,
}

struct Registers {
    vectors: Buffer,
    vector_cells: usize,
    scalars: Buffer,
}

/// What lasts from one tile to the next.
struct State<'a> {
    formula: &'a Bound<'a>,
    paths: Vec<Path<'a>>,
    signals: Vec<Reader<'a>>,
    scratch: Buffer,
}

impl<'a> Machine<'a> {
    pub(super) fn new(formula: &'a Bound<'a>, capacity: usize) -> Result<Self> {
        let tapes = formula.tapes.all();
        let most = |count: fn(&Tape) -> usize| tapes.into_iter().map(count).max().unwrap_or(0);
        let vector_cells = tile_cells(capacity);
        let registers = Registers {
            vectors: Buffer::new(most(|tape| tape.vectors) * vector_cells)?,
            vector_cells,
            scalars: Buffer::new(most(|tape| tape.scalars) * MAX_ROWS)?,
        };
        let paths = formula.tapes.paths.iter().map(|&(operator, is_vector)| {
            Path::new(operator, formula.clock, if is_vector { padded(capacity) } else { 1 })
        });
        let state = State {
            formula,
            paths: paths.collect::<Result<_>>()?,
            signals: formula.signals.iter().map(|&signal| Reader::new(signal)).collect(),
            scratch: Buffer::new(capacity)?,
        };
        Ok(Self { registers, state, instruction_set: InstructionSet::current() })
    }

    fn run(&mut self, tape: &Tape, tile: &Tile) -> Result<()> {
        let (registers, state) = (&self.registers, &mut self.state);
        dispatch!(self.instruction_set, |simd| {
            let upcoming = Prefetcher::new(tile.upcoming, tape.lines.len());
            for line in &tape.lines {
                upcoming.advance(simd);
                state.execute(simd, line, registers, tile)?;
            }
            Ok(())
        })
    }
}

impl Evaluator for Machine<'_> {
    fn restart(&mut self) {
        self.state.paths.iter_mut().for_each(Path::restart);
    }

    fn change_slots(&mut self, change: &SlotChange) {
        self.state.paths.iter_mut().for_each(|path| path.change_slots(change));
    }

    fn pass(&mut self, tile: &Tile) -> Result<()> {
        self.run(&self.state.formula.tapes.pass, tile)
    }

    fn evaluate<'s>(&'s mut self, tile: &Tile<'s>, task: Task) -> Result<Evaluation<'s>> {
        let tapes = self.state.formula.tapes;
        let tape = match task {
            Task::Value => &tapes.value,
            Task::Gradient => &tapes.gradient,
            Task::Slope => &tapes.slope,
            Task::Step { may_leak: false, .. } => &tapes.step,
            Task::Step { may_leak: true, .. } => &tapes.leaking_step,
            Task::Horizontal => &tapes.horizontal,
            Task::HessianProduct => &tapes.hessian_product,
        };
        self.run(tape, tile)?;
        let [level, value, gradient_scale, gradient, mean, slope, curvature, jumped, moved] =
            tape.results.map(|register| self.registers.get(register, tile));
        let level = level[0].get();
        Ok(Evaluation {
            level,
            value,
            gradient,
            gradient_scale,
            mean,
            slope,
            curvature,
            jumped,
            moved,
        })
    }
}

impl Registers {
    /// A vector is a tile, and a scalar has one cell for each row of the tile.
    #[inline(always)]
    fn get<'r>(&'r self, register: Register, tile: &Tile<'r>) -> Row<'r> {
        match register {
            Register::None => &[],
            Register::Current => tile.current,
            Register::Next => tile.next,
            Register::Vector(index) => {
                &self.vectors[index * self.vector_cells..][..tile.shape.cells()]
            }
            Register::Scalar(index) => &self.scalars[index * MAX_ROWS..][..padded(tile.shape.rows)],
        }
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
                self.read_signal(index, per_stock, when, tile, out)?;
            }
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

    fn read_signal(
        &mut self,
        index: usize,
        per_stock: bool,
        when: When,
        tile: &Tile,
        out: Row,
    ) -> Result<()> {
        let signal = &mut self.signals[index];
        for index in 0..tile.shape.rows {
            let row = match when {
                When::Always => 0,
                When::Now => tile.first_row + index,
                When::Next => tile.first_row + index + 1,
            };
            if !per_stock {
                out[index].set(signal.read(row)?[0]);
                continue;
            }
            let out = tile.shape.row(out, index);
            gather(out, signal.read(row)?, tile.columns);
            if when == When::Next {
                // A stock that is leaving may have no signal any more: it keeps its last.
                let last = signal.read_step(row - 1)?.0;
                for (cell, &column) in out.iter().zip(tile.columns) {
                    if cell.get().is_nan() {
                        cell.set(last[column]);
                    }
                }
            }
        }
        Ok(())
    }
}
