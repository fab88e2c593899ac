//! Room for recursion over users' contracts, whose depth they choose.

/// Runs `recurse`, on a fresh piece of stack if this one is nearly used up.
#[inline]
pub fn deeper<T>(recurse: impl FnOnce() -> T) -> T {
    // What is left must also hold the drop of a syntax tree at the nesting limit.
    const LEFT_BYTES: usize = 512 << 10;
    const PIECE_BYTES: usize = 8 << 20;
    stacker::maybe_grow(LEFT_BYTES, PIECE_BYTES, recurse)
}
