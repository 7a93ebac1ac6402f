//! What the evaluators of many functionals on one walk need alike, so that it is found once.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::{SlotChange, Tile};
use crate::error::Result;
use crate::simd::Split;
use crate::tile::{Buffer, Row, tile_cells};

/// Some tiles that follow the walk. Each of its users tells it everything, and only the first to
/// do so costs any work.
pub trait Common {
    fn restart(&mut self);

    fn change_slots(&mut self, change: &SlotChange);

    /// Its tiles for so many points of each step: none, its start, the end of its vertical leg, and
    /// its end. No user may ask for the last unless the first did.
    fn on(&mut self, tile: &Tile, points: usize) -> [Row<'_>; 4];

    /// Counts one more user that takes a power of those points.
    fn expect_power(&mut self) -> Result<()> {
        Ok(())
    }

    /// As [`Self::on`], with a split of each point if enough users take powers.
    fn with_splits(&mut self, tile: &Tile, points: usize) -> ([Row<'_>; 4], &[Split]) {
        (self.on(tile, points), &[])
    }
}

pub type Shared<'a> = Rc<RefCell<dyn Common + 'a>>;

/// One thread's. Its evaluators take each tile in turn, and each one's evaluation is void once the
/// next has begun.
pub struct Commons<'a> {
    by_name: HashMap<String, Shared<'a>>,
    /// Tiles that all of them write in, so that these stay in cache.
    pub scratch: Rc<[Buffer; 2]>,
}

impl<'a> Commons<'a> {
    pub fn new(capacity: usize) -> Result<Self> {
        let tile = || Buffer::new(tile_cells(capacity));
        Ok(Self { by_name: HashMap::new(), scratch: Rc::new([tile()?, tile()?]) })
    }

    /// The one of that name, which is made if it is new.
    pub fn get<C: Common + 'a>(
        &mut self,
        name: String,
        make: impl FnOnce(&mut Self) -> Result<C>,
    ) -> Result<Shared<'a>> {
        if let Some(known) = self.by_name.get(&name) {
            return Ok(known.clone());
        }
        let made: Shared = Rc::new(RefCell::new(make(self)?));
        self.by_name.insert(name, made.clone());
        Ok(made)
    }
}
