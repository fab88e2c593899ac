//! Host memory that an asynchronous copy may use after its call has returned.
//!
//! The program must leave it alone until it has waited. A change shows that it has not, and so, mostly, does freeing
//! it, since an allocator writes its own links into what is freed.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::lock;

/// What the memory of each loan should hold. Downloads keep it current, since several copies may share a buffer.
static EXPECTED: Mutex<BTreeMap<Key, Vec<u8>>> = Mutex::new(BTreeMap::new());

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key {
    address: usize,
    serial: u64,
}

pub struct Loan {
    key: Key,
    bytes: usize,
}

impl Loan {
    /// None if the memory is not there.
    pub fn new(address: usize, bytes: usize) -> Option<Self> {
        static NEXT_SERIAL: AtomicU64 = AtomicU64::new(0);
        let key = Key { address, serial: NEXT_SERIAL.fetch_add(1, Relaxed) };
        lock(&EXPECTED).insert(key, read(address, bytes)?);
        Some(Self { key, bytes })
    }

    /// What the memory holds now, if it is still there.
    pub fn read(&self) -> Option<Vec<u8>> {
        read(self.key.address, self.bytes)
    }

    pub fn is_untouched(&self) -> bool {
        lock(&EXPECTED).get(&self.key) == self.read().as_ref()
    }

    /// # Safety
    /// The memory must still be valid for a write.
    pub unsafe fn write(&self, contents: &[u8]) {
        assert_eq!(contents.len(), self.bytes);
        let start = self.key.address;
        let mut loans = lock(&EXPECTED);
        for (key, expected) in loans.iter_mut() {
            let from = start.max(key.address);
            let to = (start + self.bytes).min(key.address + expected.len());
            if from < to {
                expected[from - key.address..to - key.address].copy_from_slice(&contents[from - start..to - start]);
            }
        }
        let target = std::ptr::with_exposed_provenance_mut::<u8>(start);
        // SAFETY: the caller vouches for the memory, and the contents are of its size.
        unsafe { target.copy_from_nonoverlapping(contents.as_ptr(), self.bytes) };
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        lock(&EXPECTED).remove(&self.key);
    }
}

/// Reads through the kernel, since the memory may no longer be there.
fn read(address: usize, bytes: usize) -> Option<Vec<u8>> {
    let mut contents = vec![0; bytes];
    File::open("/proc/self/mem").and_then(|memory| memory.read_exact_at(&mut contents, address as u64)).ok()?;
    Some(contents)
}
