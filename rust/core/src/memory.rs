//! Allocation that reports failure, where the standard library would abort the host process.

use crate::error::{Error, Result};

pub fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(len).map_err(|_| Error::OutOfMemory)?;
    items.resize(len, value);
    Ok(items)
}

pub fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    items.try_reserve(1).map_err(|_| Error::OutOfMemory)?;
    items.push(item);
    Ok(())
}

pub fn collect<T>(source: impl IntoIterator<Item = T>) -> Result<Vec<T>> {
    let source = source.into_iter();
    let mut items = Vec::new();
    items.try_reserve_exact(source.size_hint().0).map_err(|_| Error::OutOfMemory)?;
    for item in source {
        push(&mut items, item)?;
    }
    Ok(items)
}

/// Starts to fetch a cache line. Any address will do, since nothing is read.
#[inline(always)]
pub fn prefetch<T>(_address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 CPU has SSE, and a prefetch cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_impossible_allocation_is_an_error() {
        assert!(matches!(filled(0.0, usize::MAX / 64), Err(Error::OutOfMemory)));
    }
}
