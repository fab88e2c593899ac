//! Loads, stores and atomics in every state space, each checked against what it points into.

use std::sync::Mutex;

use super::Launch;
use super::traffic::{Footprint, Traffic};
use crate::lanes::{self, Lanes, Mask, WARP_SIZE};
use crate::lock;
use crate::memory::{Allocation, Kind, SLOT_BITS};
use crate::ptx::{Access, Direction, Space, Span, window};
use crate::status::{Error, Fault};

/// Keeps atomics whole when kernels run on several threads.
static ATOMICS: Mutex<()> = Mutex::new(());

/// The local memory of each lane of a warp.
#[derive(Default)]
pub struct Stacks([Vec<u8>; WARP_SIZE]);

impl Stacks {
    pub fn bytes(&self) -> usize {
        self.0[0].len()
    }

    /// Adds a frame, and returns its base. The compiler may load from it before a store and drop the value, so such
    /// a read is no fault. It gives a NaN.
    pub fn push(&mut self, bytes: usize) -> usize {
        let base = self.bytes().next_multiple_of(16);
        self.0.iter_mut().for_each(|stack| stack.resize(base + bytes, u8::MAX));
        base
    }

    pub fn pop(&mut self, base: usize) {
        self.0.iter_mut().for_each(|stack| stack.truncate(base));
    }

    /// Passes arguments or results from one frame to another, each given by its base.
    pub fn copy(&mut self, mask: Mask, from: (usize, &[Span]), to: (usize, &[Span])) {
        for (source, target) in from.1.iter().zip(to.1) {
            let start = from.0 + source.offset;
            for lane in lanes::each(mask) {
                self.0[lane].copy_within(start..start + source.bytes.min(target.bytes), to.0 + target.offset);
            }
        }
    }
}

pub struct Memory<'a> {
    launch: &'a Launch,
    shared: Vec<Allocation>,
    pub traffic: Traffic,
}

/// One access by some of the lanes of a warp.
#[derive(Clone, Copy)]
struct Request<'a> {
    access: &'a Access,
    addresses: &'a Lanes,
    /// The bytes that each lane moves.
    size: u64,
    mask: Mask,
}

impl<'a> Memory<'a> {
    pub fn new(launch: &'a Launch) -> Self {
        let mut arrays = launch.program.shared_arrays_of(launch.kernel);
        arrays.push((window::SHARED, launch.dynamic_shared_bytes));
        let shared = arrays.into_iter().map(|(address, bytes)| Allocation::new(address, bytes, Kind::Shared)).collect();
        Self { launch, shared, traffic: Traffic::default() }
    }

    pub fn start_block(&mut self) {
        self.shared.iter_mut().for_each(|array| *array = Allocation::new(array.address, array.bytes, Kind::Shared));
    }

    pub fn access(
        &mut self,
        access: &Access,
        registers: &mut [Lanes],
        stacks: &mut Stacks,
        mask: Mask,
    ) -> Result<(), Fault> {
        // A shared address may be held in a 32-bit register.
        let address_bits = if access.space == Space::Shared { u32::MAX.into() } else { u64::MAX };
        let addresses = &registers[access.base].map(|base| base.wrapping_add(access.offset) & address_bits);
        let size = access.element.bytes() * access.values.len() as u64;
        if let Some(lane) = lanes::each(mask & select(addresses, |address| address & (size - 1) != 0)).next() {
            let detail = format!("misaligned access of {size} bytes at {:#x}", addresses[lane]);
            return Err(Fault::new(Error::MISALIGNED_ADDRESS, detail));
        }

        let mut pending = mask;
        let mut global = 0;
        while let Some(lane) = lanes::each(pending).next() {
            let address = addresses[lane];
            let region_bits = match address {
                window::SHARED..window::END => window::SHARED_STRIDE.ilog2(),
                ..window::SHARED => window::PARAMETERS.ilog2(),
                _ => SLOT_BITS,
            };
            let mask = pending & select(addresses, |other| (other ^ address) >> region_bits == 0);
            if self.access_region(Request { access, addresses, size, mask }, address, registers, stacks)? {
                global |= mask;
            }
            pending &= !mask;
        }
        if global != 0 {
            self.traffic.total.record(Footprint::of(addresses, global, size));
        }
        Ok(())
    }

    /// Serves lanes that all point into the same region as `address`, and tells whether that is global memory.
    fn access_region(
        &mut self,
        request: Request,
        address: u64,
        registers: &mut [Lanes],
        stacks: &mut Stacks,
    ) -> Result<bool, Fault> {
        match address {
            window::PARAMETERS..window::LOCAL => {
                request.require(&[Space::Parameter], false)?;
                request.load_bytes(registers, window::PARAMETERS, |_| &self.launch.parameters)?;
            }
            window::LOCAL..window::SHARED => {
                request.require(&[Space::Local, Space::Parameter], true)?;
                match request.access.direction {
                    Direction::Load => request.load_bytes(registers, window::LOCAL, |lane| &stacks.0[lane])?,
                    Direction::Store => request.store_local(registers, stacks)?,
                    Direction::Atomic(..) => return Err(Fault::new(Error::INVALID_ADDRESS_SPACE, "local atomic")),
                }
                // The arguments of a call are kept here too, but a device passes them in registers.
                if request.access.space != Space::Parameter {
                    self.traffic.local_bytes += request.size * u64::from(request.mask.count_ones());
                }
            }
            window::SHARED..window::END => {
                request.require(&[Space::Shared], true)?;
                let array = self.shared.iter().find(|array| (array.address ^ address) < window::SHARED_STRIDE);
                request.serve(array.ok_or_else(|| out_of_bounds("shared memory", address))?, registers)?;
                self.traffic.shared_bytes += request.footprint().bytes;
            }
            _ => {
                let (allocation, counts) = self.traffic.find(&self.launch.heap, address)?;
                let is_global = allocation.kind != Kind::Constant;
                request.require(&[if is_global { Space::Global } else { Space::Constant }], is_global)?;
                request.serve(allocation, registers)?;
                if is_global {
                    counts.record(request.footprint());
                }
                return Ok(is_global);
            }
        }
        Ok(false)
    }
}

impl Request<'_> {
    fn require(self, spaces: &[Space], is_writable: bool) -> Result<(), Fault> {
        let space = self.access.space;
        if space != Space::Generic && !spaces.contains(&space) {
            let detail = format!("a {space:?} access points into {:?} memory", spaces[0]);
            return Err(Fault::new(Error::INVALID_ADDRESS_SPACE, detail));
        }
        if !is_writable && !matches!(self.access.direction, Direction::Load) {
            return Err(Fault::new(Error::INVALID_ADDRESS_SPACE, format!("a write to {:?} memory", spaces[0])));
        }
        Ok(())
    }

    fn footprint(self) -> Footprint {
        Footprint::of(self.addresses, self.mask, self.size)
    }

    /// The register and the offset of each element of the vector.
    fn elements(self) -> impl Iterator<Item = (usize, u64)> {
        self.access
            .values
            .iter()
            .zip(0..)
            .map(move |(&register, index)| (register, index * self.access.element.bytes()))
    }

    /// The address, if every lane has the same: parameters and tables are mostly read so.
    fn common_address(self) -> Option<u64> {
        let first = self.addresses[lanes::each(self.mask).next()?];
        (self.mask & select(self.addresses, |address| address != first) == 0).then_some(first)
    }

    /// `read` takes a lane, and the address of an element.
    fn load(
        self,
        registers: &mut [Lanes],
        is_uniform: bool,
        read: impl Fn(usize, u64) -> Result<u64, Fault>,
    ) -> Result<(), Fault> {
        for (register, offset) in self.elements() {
            for lane in lanes::each(self.mask) {
                let value = self.access.element.extend(read(lane, self.addresses[lane] + offset)?);
                if is_uniform {
                    lanes::assign(&mut registers[register], &[value; WARP_SIZE], self.mask);
                    break;
                }
                registers[register][lane] = value;
            }
        }
        Ok(())
    }

    fn serve(self, allocation: &Allocation, registers: &mut [Lanes]) -> Result<(), Fault> {
        let element = self.access.element;
        let bytes = self.access.element.bytes();
        match &self.access.direction {
            Direction::Load => self.load(registers, self.common_address().is_some(), |_, address| {
                allocation.check(address, bytes)?;
                allocation.load(address, bytes)
            })?,
            Direction::Store => {
                for lane in lanes::each(self.mask) {
                    allocation.check(self.addresses[lane], self.size)?;
                    for (register, offset) in self.elements() {
                        allocation.store(self.addresses[lane] + offset, bytes, registers[register][lane]);
                    }
                }
            }
            Direction::Atomic(update, operands) => {
                let _whole = lock(&ATOMICS);
                for lane in lanes::each(self.mask) {
                    let address = self.addresses[lane];
                    allocation.check(address, bytes)?;
                    registers[self.access.values[0]][lane] = element.extend(allocation.load(address, bytes)?);
                    update.run(registers, operands, 1 << lane);
                    allocation.store(address, bytes, registers[operands.result][lane]);
                }
            }
        }
        Ok(())
    }

    fn load_bytes<'m>(
        self,
        registers: &mut [Lanes],
        start: u64,
        memory: impl Fn(usize) -> &'m Vec<u8>,
    ) -> Result<(), Fault> {
        let bytes = self.access.element.bytes() as usize;
        let is_launch = start == window::PARAMETERS;
        self.load(registers, is_launch && self.common_address().is_some(), |lane, address| {
            let offset = (address - start) as usize;
            let found = memory(lane).get(offset..offset + bytes);
            let found = found
                .ok_or_else(|| out_of_bounds(if is_launch { "the parameters" } else { "local memory" }, address))?;
            Ok(match *found {
                [a, b, c, d, e, f, g, h] => u64::from_le_bytes([a, b, c, d, e, f, g, h]),
                [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
                _ => found.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)),
            })
        })
    }

    fn store_local(self, registers: &[Lanes], stacks: &mut Stacks) -> Result<(), Fault> {
        let bytes = self.access.element.bytes() as usize;
        for (register, offset) in self.elements() {
            for lane in lanes::each(self.mask) {
                let address = self.addresses[lane] + offset;
                let start = (address - window::LOCAL) as usize;
                let place = stacks.0[lane].get_mut(start..start + bytes);
                let place = place.ok_or_else(|| out_of_bounds("local memory", address))?;
                place.copy_from_slice(&registers[register][lane].to_le_bytes()[..bytes]);
            }
        }
        Ok(())
    }
}

fn out_of_bounds(region: &str, address: u64) -> Fault {
    Fault::new(Error::ILLEGAL_ADDRESS, format!("out of bounds: {address:#x} is outside {region}"))
}

#[inline]
fn select(addresses: &Lanes, is_chosen: impl Fn(u64) -> bool) -> Mask {
    (0..WARP_SIZE).fold(0, |mask, lane| mask | Mask::from(is_chosen(addresses[lane])) << lane)
}
