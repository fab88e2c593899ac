//! Counts a launch's accesses to global memory, and how many of them coalesce.

use std::fmt::Display;
use std::sync::Arc;

use crate::lanes::WARP_SIZE;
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
    pub total: Counts,
    /// In order of first use. It also spares a kernel from locking the heap at each access.
    by_allocation: Vec<(Arc<Allocation>, Counts)>,
}

impl Counts {
    /// Counts one warp-wide access, from the addresses of its lanes in rising order.
    pub fn record(&mut self, addresses: &[u64], size: u64) {
        let distinct =
            |unit: u64| 1 + addresses.windows(2).filter(|pair| pair[0] / unit != pair[1] / unit).count() as u64;
        // Accesses are aligned, so two either coincide or are apart, and none crosses a sector.
        let bytes = distinct(1) * size;
        self.bytes += bytes;
        self.accesses += 1;
        // Lanes that sit a branch out leave gaps, but cause no transaction that the whole warp would not.
        let stretch = size * WARP_SIZE as u64;
        self.coalesced += u64::from(distinct(SECTOR_BYTES) <= bytes.div_ceil(SECTOR_BYTES) || distinct(stretch) == 1);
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
