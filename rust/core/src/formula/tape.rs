//! Flat lists of instructions, one for each task, with their registers assigned.

use super::dag::{Dag, Id};
use super::instruction::Instruction;
use super::paths::PathOperator;
use crate::simd::Power;

/// The instructions that hold each result. Gradients are a scalar and a vector.
pub struct Outputs {
    pub level: Id,
    pub value: Id,
    pub gradient: [Id; 2],
    pub mean: Id,
    pub slope: Id,
    pub curvature: Id,
    pub jumped: Id,
    pub moved: Id,
    /// The value after the horizontal leg alone.
    pub waited: Id,
    pub hessian_product: [Id; 2],
    pub checks_on_row: Vec<Id>,
    pub checks_after_jump: Vec<Id>,
    pub checks_after_wait: Vec<Id>,
    pub checks_after_move: Vec<Id>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Register {
    #[default]
    None,
    Current,
    Next,
    Vector(usize),
    Scalar(usize),
}

#[derive(Debug)]
pub struct Line {
    pub instruction: Instruction,
    pub output: Register,
    pub operands: [Register; 3],
    /// For `Path` and `Peek`, the position of the path's state.
    pub path: usize,
    /// For a power of a vector, its tables.
    pub power: Option<Box<Power>>,
}

/// Level, value, gradient scale, gradient, mean, slope, curvature, jumped and moved.
const RESULTS: usize = 9;

#[derive(Debug)]
pub struct Tape {
    pub lines: Vec<Line>,
    pub results: [Register; RESULTS],
    pub vectors: usize,
    pub scalars: usize,
}

/// All tapes run the same instructions for the paths, so their states agree to the bit.
pub struct Tapes {
    pub pass: Tape,
    pub value: Tape,
    pub gradient: Tape,
    pub slope: Tape,
    pub step: Tape,
    pub leaking_step: Tape,
    pub horizontal: Tape,
    pub hessian_product: Tape,
    /// Each path's operator, and whether it has a value per stock.
    pub paths: Vec<(PathOperator, bool)>,
}

impl Tapes {
    pub fn new(code: &Dag<Instruction>, outputs: &Outputs) -> Self {
        let Outputs {
            level,
            value,
            gradient: [scale, gradient],
            mean,
            slope,
            curvature,
            jumped,
            moved,
            ..
        } = *outputs;
        let on_row = outputs.checks_on_row.as_slice();
        let (after_jump, after_move) = (&outputs.checks_after_jump, &outputs.checks_after_move);

        let needed = code.ancestry(&[&[value], on_row, after_jump, after_move].concat());
        let as_path = |id: Id| match code[id].op {
            Instruction::Path(operator) => Some((id, (operator, code[id].is_vector))),
            _ => None,
        };
        let (path_ids, paths): (Vec<Id>, _) = needed.into_iter().filter_map(as_path).unzip();

        let tape = |wanted: &[(usize, Id)], checks: &[&[Id]]| {
            let mut results = [None; RESULTS];
            (results[0], results[1]) = (Some(level), Some(value));
            wanted.iter().for_each(|&(position, id)| results[position] = Some(id));
            Tape::new(code, &path_ids, results, &[on_row, &checks.concat()].concat())
        };
        // Each task wants one more of these than the last.
        let all = [
            (2, scale),
            (3, gradient),
            (4, mean),
            (5, slope),
            (6, curvature),
            (7, jumped),
            (8, moved),
        ];
        let [product_scale, product] = outputs.hessian_product;
        Self {
            pass: Tape::new(code, &path_ids, [None; RESULTS], &[]),
            value: tape(&[], &[]),
            gradient: tape(&all[..3], &[]),
            slope: tape(&all[..4], &[]),
            // With no paths, the vertical leg of a plain step ends at the next row's value.
            step: tape(&all[..if jumped == moved { 5 } else { 6 }], &[after_jump]),
            leaking_step: tape(&all, &[after_jump, after_move]),
            horizontal: tape(&[(8, outputs.waited)], &[&outputs.checks_after_wait]),
            hessian_product: tape(&[(2, product_scale), (3, product)], &[]),
            paths,
        }
    }

    pub fn all(&self) -> [&Tape; 8] {
        let Self {
            pass,
            value,
            gradient,
            slope,
            step,
            leaking_step,
            horizontal,
            hessian_product,
            ..
        } = self;
        [pass, value, gradient, slope, step, leaking_step, horizontal, hessian_product]
    }

    /// The earliest row that the paths at `row` depend on.
    pub fn reach(&self, times: &[f64], row: usize) -> usize {
        // Read backwards, each register holds the earliest row on which it is needed.
        let mut needed = vec![row; self.pass.vectors + self.pass.scalars];
        let position = |register| match register {
            Register::Vector(index) => Some(index),
            Register::Scalar(index) => Some(self.pass.vectors + index),
            _ => None,
        };
        let mut earliest = row;
        for line in self.pass.lines.iter().rev() {
            let mut from =
                position(line.output).map_or(row, |at| std::mem::replace(&mut needed[at], row));
            if let Instruction::Path(operator) = line.instruction {
                from = operator.reach(times, from);
            }
            earliest = earliest.min(from);
            for at in line.operands.into_iter().filter_map(position) {
                needed[at] = needed[at].min(from);
            }
        }
        earliest
    }
}

/// Hands out the register that was freed last, which is the likeliest to be in cache.
#[derive(Default)]
struct Pool {
    free: Vec<usize>,
    size: usize,
}

impl Pool {
    fn take(&mut self) -> usize {
        self.free.pop().unwrap_or_else(|| {
            self.size += 1;
            self.size - 1
        })
    }
}

impl Tape {
    fn new(
        code: &Dag<Instruction>,
        paths: &[Id],
        results: [Option<Id>; RESULTS],
        checks: &[Id],
    ) -> Self {
        let kept: Vec<Id> = results.into_iter().flatten().collect();
        let order = code.ancestry(&[paths, &kept, checks].concat());
        let mut last_use: Vec<Id> = (0..code.len()).collect();
        for &id in &order {
            code[id].operands.iter().for_each(|&operand| last_use[operand] = id);
        }
        kept.iter().for_each(|&id| last_use[id] = Id::MAX);

        let (mut vectors, mut scalars) = (Pool::default(), Pool::default());
        let mut registers = vec![Register::None; code.len()];
        let mut lines = Vec::new();
        for id in order {
            let node = &code[id];
            let mut operands = [Register::None; 3];
            let mut dying = Vec::new();
            for (register, &operand) in operands.iter_mut().zip(&node.operands) {
                *register = registers[operand];
                if last_use[operand] == id && !dying.contains(register) {
                    dying.push(*register);
                }
            }
            let reusable = dying.iter().position(|register| {
                node.op.works_in_place()
                    && matches!(register, Register::Vector(_) | Register::Scalar(_))
            });
            let output = match (node.op, reusable) {
                (Instruction::Current, _) => Register::Current,
                (Instruction::Next, _) => Register::Next,
                (_, Some(position)) => dying.remove(position),
                _ if node.is_vector => Register::Vector(vectors.take()),
                _ => Register::Scalar(scalars.take()),
            };
            registers[id] = output;
            for register in dying.into_iter().chain(Some(output).filter(|_| last_use[id] == id)) {
                match register {
                    Register::Vector(index) => vectors.free.push(index),
                    Register::Scalar(index) => scalars.free.push(index),
                    _ => {}
                }
            }
            if !matches!(output, Register::Current | Register::Next) {
                let path_id = if node.op == Instruction::Peek { node.operands[0] } else { id };
                let path = paths.partition_point(|&path| path < path_id);
                let power = match node.op {
                    Instruction::Map(function) if node.is_vector => function.tables(),
                    _ => None,
                };
                lines.push(Line {
                    instruction: node.op,
                    output,
                    operands,
                    path,
                    power: power.map(Box::new),
                });
            }
        }
        let results = results.map(|id| id.map_or(Register::None, |id| registers[id]));
        Self { lines, results, vectors: vectors.size, scalars: scalars.size }
    }
}
