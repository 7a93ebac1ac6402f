//! Which instructions of a tape share one pass over a tile.
//!
//! A product, quotient or root can take in the a·u + b·v before it and the sum after it. That
//! spares stores and loads, and the lighter work hides behind the divider's. The arithmetic and its
//! order stay as they were, so tapes that join different instructions still agree to the bit.

use super::chain::{Chain, Core};
use super::dag::{Dag, Id};
use super::instruction::Instruction;
use crate::real::Real;
use crate::simd::Function;

/// An a·u + b·v with more readers than this is stored, and not computed again by each.
const MOST_READERS: usize = 2;

pub struct Pass {
    pub id: Id,
    /// The instruction's own. With a chain's `linear`, its u and v come first, for the one operand.
    pub operands: Vec<Id>,
    pub chain: Option<Chain>,
    /// The sum that the chain makes too, and the other factor of its terms.
    pub sum: Option<Id>,
    pub weights: Option<Id>,
}

impl Pass {
    pub fn reads(&self) -> impl Iterator<Item = Id> {
        self.operands.iter().copied().chain(self.weights)
    }
}

/// The passes that run the instructions of `order`. Those that are `kept` must be stored.
pub fn passes(code: &Dag<Instruction>, order: &[Id], kept: &[Id]) -> Vec<Pass> {
    let mut readers = vec![Vec::new(); code.len()];
    for &id in order {
        code[id].operands.iter().for_each(|&operand| readers[operand].push(id));
    }
    let mut is_taken = vec![false; code.len()];
    let mut passes = Vec::new();
    let mut takes: Vec<Option<Id>> = vec![None; code.len()];
    for &id in order {
        let node = &code[id];
        let can_take = |&reader: &Id| {
            // A reader that names it twice appears twice.
            let is_once = readers[id].iter().filter(|&&other| other == reader).count() == 1;
            let is_placed =
                code[reader].operands[0] == id || core(code, reader) == Some(Core::Multiply);
            core(code, reader).is_some() && is_once && is_placed && takes[reader].is_none()
        };
        let is_light = node.is_vector && linear(node.op).is_some() && !kept.contains(&id);
        if is_light && readers[id].len() <= MOST_READERS && readers[id].iter().all(can_take) {
            readers[id].iter().for_each(|&reader| takes[reader] = Some(id));
            continue;
        }
        if is_taken[id] {
            continue;
        }

        let mut pass =
            Pass { id, operands: node.operands.clone(), chain: None, sum: None, weights: None };
        if let Some(core) = core(code, id) {
            if let Some(taken) = takes[id] {
                pass.operands.retain(|&operand| operand != taken);
                pass.operands.splice(..0, code[taken].operands.iter().copied());
            }
            // The other factor must be ready by then, which also keeps a sum from being taken twice.
            let is_ready = |&factor: &Id| factor < id;
            let weights_of = |sum: Id| match code[sum].operands[..] {
                _ if code[sum].op != Instruction::Reduce => None,
                [_] => Some(None),
                [u, v] => Some(if u == id { v } else { u }).filter(is_ready).map(Some),
                _ => None,
            };
            if let Some((sum, weights)) =
                readers[id].iter().find_map(|&it| Some((it, weights_of(it)?)))
            {
                (pass.sum, pass.weights, is_taken[sum]) = (Some(sum), weights, true);
            }
            let linear = takes[id].and_then(|taken| linear(code[taken].op));
            pass.chain = (linear.is_some() || pass.sum.is_some()).then_some(Chain { linear, core });
        }
        passes.push(pass);
    }
    passes
}

fn linear(instruction: Instruction) -> Option<(f64, f64)> {
    match instruction {
        Instruction::Linear(Real(a), Real(b)) => Some((a, b)),
        Instruction::Move => Some((1.0, -1.0)),
        _ => None,
    }
}

fn core(code: &Dag<Instruction>, id: Id) -> Option<Core> {
    match code[id].op {
        _ if !code[id].is_vector => None,
        Instruction::Multiply if code[id].operands.len() == 2 => Some(Core::Multiply),
        Instruction::Divide => Some(Core::Divide),
        Instruction::Reciprocal => Some(Core::Reciprocal),
        Instruction::Map(Function::Power(Real(0.5))) => Some(Core::Root),
        _ => None,
    }
}
