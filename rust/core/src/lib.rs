//! The numerics of pathfolio. `docs/architecture.md` has a map, and [`walk`] has the vocabulary.

pub mod black_box;
pub mod calculus;
pub mod covariation;
pub mod error;
pub mod evaluator;
pub mod formula;
pub mod market;
mod memory;
pub mod panel;
pub mod parallel;
pub mod portfolio;
mod product;
pub mod ranks;
pub mod real;
pub mod simd;
pub mod simulate;
mod tile;
pub mod walk;
