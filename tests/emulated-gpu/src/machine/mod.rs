//! Runs a kernel on the calling thread: block after block, and each warp of a block from one barrier to the next.

mod access;
mod exchange;
mod paths;
mod traffic;
mod warp;

use std::sync::{Arc, LazyLock};

use access::Memory;
use warp::{Pause, Warp};

use crate::lanes::{Lanes, WARP_SIZE};
use crate::memory::Heap;
use crate::ptx::Program;
use crate::status::Fault;
use crate::{log, number_from_environment};

/// How many warp-wide instructions one block may run.
static INSTRUCTION_LIMIT: LazyLock<u64> =
    LazyLock::new(|| number_from_environment("EMULATED_GPU_INSTRUCTION_LIMIT", 2_000_000_000));

pub struct Launch {
    pub program: Arc<Program>,
    pub kernel: usize,
    pub grid: [u64; 3],
    pub block: [u64; 3],
    pub dynamic_shared_bytes: u64,
    pub parameters: Vec<u8>,
    pub heap: Arc<Heap>,
    pub device: i32,
    pub stream: usize,
}

/// What the warps of a launch have in common.
struct Machine<'a> {
    launch: &'a Launch,
    memory: Memory<'a>,
    block_index: [u64; 3],
    instructions_left: u64,
    /// Lane-instructions, by `Cost`.
    counts: [u64; 3],
    /// Instructions issued, however few of the lanes are active.
    warp_instructions: u64,
    /// For each function, registers no longer in use, with their constants still in place.
    spare_registers: Vec<Vec<Vec<Lanes>>>,
}

impl Launch {
    /// Runs the kernel to its end or its first fault, and logs what it did.
    pub fn run(&self) -> Result<(), Fault> {
        let mut machine = Machine {
            launch: self,
            memory: Memory::new(self),
            block_index: [0; 3],
            instructions_left: 0,
            counts: [0; 3],
            warp_instructions: 0,
            spare_registers: vec![Vec::new(); self.program.functions.len()],
        };
        let blocks = self.grid.iter().product();
        let outcome = (0..blocks).try_for_each(|block| machine.run_block(coordinates(block, self.grid)));

        let name = &self.program.functions[self.kernel].name;
        let [_, ordinary, double] = machine.counts;
        let traffic = &machine.memory.traffic;
        let fields: &log::Fields = &[
            ("kernel", &log::string(name)),
            ("stream", &self.stream),
            ("blocks", &blocks),
            ("threads", &(u128::from(blocks) * u128::from(self.block_threads()))),
            ("instructions", &(ordinary + double)),
            ("f64_instructions", &double),
            ("warp_instructions", &machine.warp_instructions),
            ("local_bytes", &traffic.local_bytes),
            ("shared_bytes", &traffic.shared_bytes),
            ("by_allocation", &traffic.by_allocation_json()),
        ];
        log::event(self.device, "launch", &[fields, &traffic.total.fields()].concat());
        outcome.map_err(|fault| fault.within(format_args!("kernel {name}, block {:?}", machine.block_index)))
    }

    fn block_threads(&self) -> u64 {
        self.block.iter().product()
    }
}

impl Machine<'_> {
    fn run_block(&mut self, block_index: [u64; 3]) -> Result<(), Fault> {
        self.block_index = block_index;
        self.instructions_left = *INSTRUCTION_LIMIT;
        self.memory.start_block();
        let mut at_barrier = Vec::new();
        for first_thread in (0..self.launch.block_threads()).step_by(WARP_SIZE) {
            let warp = Warp::new(self, first_thread)?;
            self.advance(warp, &mut at_barrier)?;
        }
        while !at_barrier.is_empty() {
            for warp in std::mem::take(&mut at_barrier) {
                self.advance(warp, &mut at_barrier)?;
            }
        }
        Ok(())
    }

    fn advance(&mut self, mut warp: Warp, at_barrier: &mut Vec<Warp>) -> Result<(), Fault> {
        if warp.run(self)? == Pause::Barrier {
            at_barrier.push(warp);
        }
        Ok(())
    }
}

fn coordinates(index: u64, [width, height, _]: [u64; 3]) -> [u64; 3] {
    [index % width, index / width % height, index / width / height]
}
