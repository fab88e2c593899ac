//! Device memory that knows its bounds and which of its bytes have been written.

use std::collections::HashMap;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64};
use std::sync::{Arc, Mutex};

use crate::lock;
use crate::status::{Error, Fault};

pub const DEVICE_BYTES: u64 = 16 << 30;

/// Each allocation sits alone in a slot of addresses that is never used again, so a stray pointer cannot land in a
/// neighbour and a stale one is known for what it is.
pub const SLOT_BITS: u32 = 36;
static NEXT_SLOT: AtomicU64 = AtomicU64::new(1);

/// Eight bytes and a bit for each that has been written. Atomic, because kernels on two streams may share memory.
#[derive(Default)]
struct Word {
    bits: AtomicU64,
    written: AtomicU8,
}

/// Words are made a page at a time, when first written, so a large allocation costs the host only what is used.
const PAGE_WORDS: usize = 512;
type Page = std::sync::OnceLock<Box<[Word; PAGE_WORDS]>>;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// From `cuMemAlloc`.
    Allocated,
    /// From `cuMemAllocAsync`.
    StreamOrdered,
    /// A module's `.global` variable.
    Variable,
    Constant,
    Shared,
}

pub struct Allocation {
    pub address: u64,
    pub bytes: u64,
    pub kind: Kind,
    /// The program has asked to free it, which its stream may not have done yet.
    given_back: AtomicBool,
    freed: AtomicBool,
    pages: Box<[Page]>,
}

fn low_bytes(size: u64) -> u64 {
    u64::MAX >> (64 - 8 * size)
}

fn byte_flags(address: u64, size: u64) -> u8 {
    (u8::MAX >> (8 - size)) << (address % 8)
}

impl Allocation {
    pub fn new(address: u64, bytes: u64, kind: Kind) -> Self {
        let pages = (0..bytes.div_ceil(8 * PAGE_WORDS as u64)).map(|_| Page::new()).collect();
        Self { address, bytes, kind, given_back: AtomicBool::new(false), freed: AtomicBool::new(false), pages }
    }

    /// Whether the program allocated it, and so must free it.
    pub fn is_owned(&self) -> bool {
        matches!(self.kind, Kind::Allocated | Kind::StreamOrdered)
    }

    /// Notes a call to free it, and tells whether that is the first.
    pub fn give_back(&self) -> bool {
        !self.given_back.swap(true, Relaxed)
    }

    /// Must pass before a range is read or written.
    #[inline]
    pub fn check(&self, address: u64, size: u64) -> Result<(), Fault> {
        let offset = address.wrapping_sub(self.address);
        if offset > self.bytes || size > self.bytes - offset {
            return Err(self.fault("out of bounds", address, size));
        }
        if self.freed.load(Relaxed) {
            return Err(self.fault("use after free", address, size));
        }
        Ok(())
    }

    #[cold]
    fn fault(&self, problem: &str, address: u64, size: u64) -> Fault {
        let offset = address.wrapping_sub(self.address) as i64;
        let bytes = self.bytes;
        let noun = if self.kind == Kind::Shared { "a shared array" } else { "an allocation" };
        let detail = format!("{problem}: {size} bytes at offset {offset} of {noun} of {bytes} bytes");
        Fault::new(Error::ILLEGAL_ADDRESS, detail)
    }

    #[inline]
    fn locate(&self, address: u64) -> (&Page, usize) {
        let word = ((address - self.address) / 8) as usize;
        (&self.pages[word / PAGE_WORDS], word % PAGE_WORDS)
    }

    /// The bytes, which must lie within one word, in the low end of the result, if all have been written.
    #[inline]
    fn peek(&self, address: u64, size: u64) -> Option<u64> {
        let (page, index) = self.locate(address);
        let word = &page.get()?[index];
        let flags = byte_flags(address, size);
        (word.written.load(Relaxed) & flags == flags)
            .then(|| (word.bits.load(Relaxed) >> (address % 8 * 8)) & low_bytes(size))
    }

    #[inline]
    pub fn load(&self, address: u64, size: u64) -> Result<u64, Fault> {
        self.peek(address, size).ok_or_else(|| self.fault("read of memory never written", address, size))
    }

    #[inline]
    pub fn store(&self, address: u64, size: u64, value: u64) {
        let (page, index) = self.locate(address);
        let word = &page.get_or_init(|| Box::new(std::array::from_fn(|_| Word::default())))[index];
        if size == 8 {
            word.bits.store(value, Relaxed);
            word.written.store(u8::MAX, Relaxed);
        } else {
            let shift = address % 8 * 8;
            let field = low_bytes(size) << shift;
            let _ = word.bits.fetch_update(Relaxed, Relaxed, |old| Some(old & !field | (value << shift) & field));
            word.written.fetch_or(byte_flags(address, size), Relaxed);
        }
    }

    pub fn write(&self, address: u64, bytes: &[u8]) {
        for (offset, size) in pieces(address, bytes.len() as u64) {
            let mut value = [0; 8];
            value[..size as usize].copy_from_slice(&bytes[offset as usize..][..size as usize]);
            self.store(address + offset, size, u64::from_le_bytes(value));
        }
    }

    pub fn read(&self, address: u64, length: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = Vec::with_capacity(length as usize);
        for (offset, size) in pieces(address, length) {
            bytes.extend_from_slice(&self.load(address + offset, size)?.to_le_bytes()[..size as usize]);
        }
        Ok(bytes)
    }

    /// Repeats a word over a range.
    pub fn fill(&self, address: u64, length: u64, pattern: u64) {
        for (offset, size) in pieces(address, length) {
            self.store(address + offset, size, pattern);
        }
    }
}

/// Cuts a range at the boundaries of words, into offsets and sizes.
fn pieces(address: u64, length: u64) -> impl Iterator<Item = (u64, u64)> {
    let piece =
        move |offset: u64| (offset < length).then(|| (offset, (8 - (address + offset) % 8).min(length - offset)));
    std::iter::successors(piece(0), move |(offset, size)| piece(offset + size))
}

/// The global memory of one context.
#[derive(Default)]
pub struct Heap {
    by_slot: Mutex<HashMap<u64, Arc<Allocation>>>,
}

impl Heap {
    pub fn allocate(&self, bytes: u64, kind: Kind) -> Result<Arc<Allocation>, Error> {
        let mut by_slot = lock(&self.by_slot);
        if bytes > free_bytes(&by_slot) {
            return Err(Error::OUT_OF_MEMORY);
        }
        let slot = NEXT_SLOT.fetch_add(1, Relaxed);
        // Room is left below, so that a negative index is reported against the right allocation.
        let allocation = Arc::new(Allocation::new((slot << SLOT_BITS) + DEVICE_BYTES, bytes, kind));
        by_slot.insert(slot, allocation.clone());
        Ok(allocation)
    }

    pub fn free(&self, allocation: &Allocation) {
        allocation.freed.store(true, Relaxed);
        lock(&self.by_slot).remove(&(allocation.address >> SLOT_BITS));
    }

    /// The allocation in whose slot an address lies.
    pub fn find(&self, address: u64) -> Result<Arc<Allocation>, Fault> {
        let slot = address >> SLOT_BITS;
        lock(&self.by_slot).get(&slot).cloned().ok_or_else(|| {
            let detail = if (1..NEXT_SLOT.load(Relaxed)).contains(&slot) {
                format!("{address:#x} was already freed, or belongs to another context")
            } else {
                format!("{address:#x} is not a device address")
            };
            Fault::new(Error::ILLEGAL_ADDRESS, detail)
        })
    }

    pub fn free_bytes(&self) -> u64 {
        free_bytes(&lock(&self.by_slot))
    }

    /// The sizes of what the program has allocated and not freed.
    pub fn outstanding(&self) -> Vec<u64> {
        lock(&self.by_slot)
            .values()
            .filter(|it| it.is_owned() && !it.given_back.load(Relaxed))
            .map(|it| it.bytes)
            .collect()
    }
}

fn free_bytes(by_slot: &HashMap<u64, Arc<Allocation>>) -> u64 {
    DEVICE_BYTES - by_slot.values().map(|allocation| allocation.bytes).sum::<u64>()
}
