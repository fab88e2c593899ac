//! Counts a launch's accesses to memory, and how many of the global ones coalesce.

use std::fmt::Display;
use std::sync::Arc;

use crate::lanes::{self, Lanes, Mask, WARP_SIZE};
use crate::log;
use crate::memory::{Allocation, Heap, SLOT_BITS};
use crate::status::Fault;

const SECTOR_BYTES: u64 = 32;

#[derive(Default)]
pub struct Counts {
    bytes: u64,
    accesses: u64,
    coalesced: u64,
}

#[derive(Default)]
pub struct Traffic {
    pub local_bytes: u64,
    pub shared_bytes: u64,
    /// Of global memory.
    pub total: Counts,
    /// In order of first use. It also spares a kernel from locking the heap at each access.
    by_allocation: Vec<(Arc<Allocation>, Counts)>,
}

/// What one warp-wide access touches.
pub struct Footprint {
    /// A byte that several lanes touch counts once.
    pub bytes: u64,
    is_coalesced: bool,
}

impl Footprint {
    /// Of the lanes in `mask`, at least one, each of which moves `size` bytes.
    pub fn of(addresses: &Lanes, mask: Mask, size: u64) -> Self {
        let mut buffer = [0; WARP_SIZE];
        let sorted = &mut buffer[..mask.count_ones() as usize];
        sorted.iter_mut().zip(lanes::each(mask)).for_each(|(slot, lane)| *slot = addresses[lane]);
        sorted.sort_unstable();
        let distinct = |unit: u64| 1 + sorted.windows(2).filter(|pair| pair[0] / unit != pair[1] / unit).count() as u64;
        // Accesses are aligned, so two either coincide or are apart, and none crosses a sector.
        let bytes = distinct(1) * size;
        let sectors = distinct(SECTOR_BYTES);
        let is_coalesced = sectors <= bytes.div_ceil(SECTOR_BYTES)
            || sectors_of_run(addresses, mask, size).is_some_and(|allowed| sectors <= allowed);
        Self { bytes, is_coalesced }
    }
}

/// If each active lane is at its own place in one run of elements, the sectors from the first of them to the last, were
/// lane 0 at the start of a sector. The gaps that inactive lanes leave then cost nothing, but a misaligned run does.
fn sectors_of_run(addresses: &Lanes, mask: Mask, size: u64) -> Option<u64> {
    let first = mask.trailing_zeros() as usize;
    let last = mask.ilog2() as usize;
    let is_in_place = |lane: usize| addresses[lane] == addresses[first] + (lane - first) as u64 * size;
    let sector = |lane: usize| lane as u64 * size / SECTOR_BYTES;
    lanes::each(mask).all(is_in_place).then(|| sector(last) - sector(first) + 1)
}

impl Counts {
    pub fn record(&mut self, footprint: Footprint) {
        self.bytes += footprint.bytes;
        self.accesses += 1;
        self.coalesced += u64::from(footprint.is_coalesced);
    }

    pub fn fields(&self) -> [(&str, &dyn Display); 3] {
        [("global_bytes", &self.bytes), ("global_accesses", &self.accesses), ("coalesced_accesses", &self.coalesced)]
    }
}

impl Traffic {
    pub fn find(&mut self, heap: &Heap, address: u64) -> Result<&mut (Arc<Allocation>, Counts), Fault> {
        let known = self.by_allocation.iter().position(|(it, _)| it.address >> SLOT_BITS == address >> SLOT_BITS);
        let index = known.unwrap_or(self.by_allocation.len());
        if known.is_none() {
            self.by_allocation.push((heap.find(address)?, Counts::default()));
        }
        Ok(&mut self.by_allocation[index])
    }

    pub fn by_allocation_json(&self) -> String {
        let object = |(allocation, counts): &(Arc<Allocation>, Counts)| {
            log::object(&[&[("bytes", &allocation.bytes as &dyn Display)], &counts.fields()[..]].concat())
        };
        let objects: Vec<_> = self.by_allocation.iter().filter(|(_, counts)| counts.accesses > 0).map(object).collect();
        format!("[{}]", objects.join(","))
    }
}
