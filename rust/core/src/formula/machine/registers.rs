//! The working rows of a tape.

use crate::error::Result;
use crate::evaluator::{Evaluation, Tile};
use crate::formula::tape::{Field, Line, Register, Tape};
use crate::simd::Cells::{self, Number, Rows};
use crate::tile::{Buffer, MAX_ROWS, Row, padded, tile_cells};

pub struct Registers {
    vectors: Buffer,
    vector_cells: usize,
    scalars: Buffer,
}

impl Registers {
    /// None yet, for at most `capacity` stocks.
    pub fn new(capacity: usize) -> Result<Self> {
        let (vectors, scalars) = (Buffer::new(0)?, Buffer::new(0)?);
        Ok(Self { vectors, vector_cells: tile_cells(capacity), scalars })
    }

    pub fn make_room_for(&mut self, tape: &Tape) -> Result<()> {
        self.vectors.make_room(tape.vectors * self.vector_cells)?;
        self.scalars.make_room(tape.scalars * MAX_ROWS)
    }

    /// What a tape has left in them.
    pub fn evaluation<'r>(&'r self, tape: &Tape, tile: &Tile<'r>) -> Evaluation<'r> {
        let get = |field: Field| self.get(tape.results[field as usize], tile);
        Evaluation {
            second_slope: &[],
            level: get(Field::Level)[0].get(),
            value: get(Field::Value),
            gradient: get(Field::Gradient),
            gradient_scale: get(Field::GradientScale),
            mean: get(Field::Mean),
            slope: get(Field::Slope),
            curvature: get(Field::Curvature),
            drift_by_stock: get(Field::DriftByStock),
            frozen: get(Field::Frozen),
            jumped: get(Field::Jumped),
            moved: get(Field::Moved),
        }
    }

    /// A vector is a tile, and a scalar has one cell for each row of the tile.
    #[inline(always)]
    pub fn get<'r>(&'r self, register: Register, tile: &Tile<'r>) -> Row<'r> {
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

/// The rows, stride and inputs of a loop for a line whose operands may mix scalars and vectors.
#[inline(always)]
pub fn broadcast<'r>(
    line: &Line,
    tile: &Tile,
    operands: [Row<'r>; 3],
) -> ((usize, usize), [Cells<'r>; 3]) {
    let is_scalar = |register| matches!(register, Register::Scalar(_));
    if is_scalar(line.output) {
        return ((1, padded(tile.shape.rows)), operands.map(Rows));
    }
    let cells = |at: usize| {
        if is_scalar(line.operands[at]) { Number(operands[at]) } else { Rows(operands[at]) }
    };
    ((tile.shape.rows, tile.shape.stride()), [cells(0), cells(1), cells(2)])
}
