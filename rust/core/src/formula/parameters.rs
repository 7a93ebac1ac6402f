//! Parameters: numbers that change from run to run while the tapes stay the same.

use super::dag::Id;
use super::graph::Graph;
use super::instruction::Instruction;
use super::source::{Operation, SourceNode};
use crate::panel::Panel;

pub fn is_parameter(node: &SourceNode) -> bool {
    matches!(node.operation, Operation::Parameter { .. })
}

/// Nodes that credit each parameter with its derivative of Σ e·(g - x·g), the adjoints e being
/// `Next`. That sum is the slope of `value` along e - x Σe, so one reverse pass finds them all.
///
/// What a parameter does through a path or a decision is left out.
pub fn credits(graph: &mut Graph, source: &[SourceNode], parts: &[Id], value: Id) -> Vec<Id> {
    let with_index = |(node, &part): (&SourceNode, &Id)| match node.operation {
        Operation::Parameter { index, .. } => Some((index, part)),
        _ => None,
    };
    let (indices, leaves): (Vec<_>, Vec<_>) =
        source.iter().zip(parts).filter_map(with_index).unzip();
    if leaves.is_empty() {
        return Vec::new();
    }
    let (current, adjoints) = (graph.leaf(Instruction::Current), graph.leaf(Instruction::Next));
    let total = graph.sum(adjoints);
    let shares = graph.mul(total, current);
    let direction = graph.direct(Instruction::Move, &[adjoints, shares]);
    let slope = graph.tangents(&[value], direction)[0];
    let derivatives = graph.adjoints(slope, &leaves);
    let credit = |at: usize| {
        let (index, own) = (indices[at], derivatives[at]);
        let own = if graph.dag[leaves[at]].is_vector { graph.spread(own) } else { own };
        graph.direct(Instruction::Credit { index }, &[own])
    };
    (0..leaves.len()).map(credit).collect()
}

/// The source with the value of each scalar parameter, and with arithmetic on numbers done, so
/// that its shape can be recognised.
pub fn folded(source: &[SourceNode], signals: &[Panel]) -> Vec<SourceNode> {
    use Operation::*;
    let mut nodes = source.to_vec();
    for at in 0..nodes.len() {
        let operand =
            |position: usize| nodes[at].operands.get(position).map(|&it| nodes[it].operation);
        let number = match (nodes[at].operation, operand(0), operand(1)) {
            (Parameter { index, per_stock: false }, ..) => signals[index].get(0, 0),
            (Subtract, Some(Number(a)), Some(Number(b))) => a - b,
            (Divide, Some(Number(a)), Some(Number(b))) => a / b,
            _ => continue,
        };
        nodes[at] = SourceNode { operation: Number(number), operands: Vec::new() };
    }
    nodes
}
