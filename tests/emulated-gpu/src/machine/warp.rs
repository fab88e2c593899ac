//! One warp: its calls, and the loop that runs its instructions.

use super::access::Stacks;
use super::exchange::{self, Attendance};
use super::paths::Paths;
use super::{Machine, coordinates};
use crate::lanes::{self, Lanes, Mask, WARP_SIZE};
use crate::ptx::{Call, Cost, FRAME_ADDRESS, Operation, Special, window};
use crate::status::{Error, Fault};

const MAX_CALL_DEPTH: usize = 256;
const MAX_LOCAL_BYTES: usize = 512 << 10;

pub struct Warp {
    first_thread: u64,
    frames: Vec<Frame>,
    stacks: Stacks,
    attendance: Attendance,
}

struct Frame {
    function: usize,
    registers: Vec<Lanes>,
    paths: Paths,
    /// Where its local memory starts in each lane's stack.
    base: usize,
    callers: Mask,
}

#[derive(PartialEq)]
pub enum Pause {
    Barrier,
    Finished,
}

/// Why a frame stopped running.
enum Stop<'a> {
    Call(&'a Call, Mask),
    Barrier,
    Returned,
}

impl Warp {
    pub fn new(machine: &mut Machine, first_thread: u64) -> Result<Self, Fault> {
        let threads = (machine.launch.block_threads() - first_thread).min(WARP_SIZE as u64);
        let live = Mask::MAX >> (WARP_SIZE as u64 - threads);
        let mut warp =
            Self { first_thread, frames: Vec::new(), stacks: Stacks::default(), attendance: Attendance::new(live) };
        warp.enter(machine, machine.launch.kernel, live)?;
        Ok(warp)
    }

    pub fn run(&mut self, machine: &mut Machine) -> Result<Pause, Fault> {
        let functions = &machine.launch.program.functions;
        while let Some(frame) = self.frames.last_mut() {
            let caller_base = frame.base;
            let stop = frame.run(machine, &mut self.stacks, &mut self.attendance).map_err(|fault| {
                let line = functions[frame.function].code[frame.paths.next - 1].line;
                fault.within(format_args!("warp {}, PTX line {line}", self.first_thread / WARP_SIZE as u64))
            })?;
            match stop {
                Stop::Barrier => return Ok(Pause::Barrier),
                Stop::Call(call, callers) => {
                    let base = self.enter(machine, call.function, callers)?;
                    let parameters = &functions[call.function].parameters;
                    self.stacks.copy(callers, (caller_base, &call.arguments), (base, parameters));
                }
                Stop::Returned => self.leave(machine),
            }
        }
        Ok(Pause::Finished)
    }

    /// Pushes a frame, and returns its base.
    fn enter(&mut self, machine: &mut Machine, index: usize, callers: Mask) -> Result<usize, Fault> {
        let launch = machine.launch;
        let function = &machine.launch.program.functions[index];
        if self.frames.len() == MAX_CALL_DEPTH || self.stacks.bytes() + function.local_bytes > MAX_LOCAL_BYTES {
            return Err(Fault::new(Error::HARDWARE_STACK_ERROR, format!("stack overflow in {}", function.name)));
        }
        let base = self.stacks.push(function.local_bytes);
        let mut registers = machine.spare_registers[index].pop().unwrap_or_else(|| {
            let mut registers = vec![[u64::MAX; WARP_SIZE]; function.register_count];
            function.constants.iter().for_each(|&(register, value)| registers[register].fill(value));
            registers
        });
        registers[FRAME_ADDRESS].fill(window::LOCAL + base as u64);
        for &(register, special) in &function.specials {
            registers[register] = std::array::from_fn(|lane| match special {
                Special::ThreadIndex(axis) => coordinates(self.first_thread + lane as u64, launch.block)[axis],
                Special::BlockSize(axis) => launch.block[axis],
                Special::BlockIndex(axis) => machine.block_index[axis],
                Special::GridSize(axis) => launch.grid[axis],
                Special::Lane => lane as u64,
            });
        }
        self.frames.push(Frame { function: index, registers, paths: Paths::new(callers), base, callers });
        Ok(base)
    }

    fn leave(&mut self, machine: &mut Machine) {
        let Some(frame) = self.frames.pop() else { return };
        let functions = &machine.launch.program.functions;
        if let Some(caller) = self.frames.last_mut()
            && let Operation::Call(call) = &functions[caller.function].code[caller.paths.next - 1].operation
        {
            let results = &functions[frame.function].results;
            self.stacks.copy(frame.callers, (frame.base, results), (caller.base, &call.results));
            caller.paths.active &= self.attendance.live;
        }
        self.stacks.pop(frame.base);
        machine.spare_registers[frame.function].push(frame.registers);
    }
}

impl Frame {
    fn run<'a>(
        &mut self,
        machine: &mut Machine<'a>,
        stacks: &mut Stacks,
        attendance: &mut Attendance,
    ) -> Result<Stop<'a>, Fault> {
        let function = &machine.launch.program.functions[self.function];
        let registers = &mut self.registers[..];
        let paths = &mut self.paths;
        loop {
            paths.reconverge();
            if paths.active == 0 {
                return Ok(Stop::Returned);
            }
            let instruction = &function.code[paths.next];
            paths.next += 1;
            if machine.instructions_left == 0 {
                return Err(Fault::new(Error::LAUNCH_TIMEOUT, "the block ran past the instruction limit"));
            }
            machine.instructions_left -= 1;
            machine.counts[instruction.cost as usize] += u64::from(paths.active.count_ones());
            machine.warp_instructions += u64::from(!matches!(instruction.cost, Cost::Free));

            let mut mask = paths.active;
            if let Some(guard) = instruction.guard {
                let holding = lanes::holding(&registers[guard.predicate]);
                mask &= if guard.negated { !holding } else { holding };
                if mask == 0 {
                    continue;
                }
            }
            match &instruction.operation {
                Operation::Compute(lanewise, operands) => lanewise.run(registers, operands, mask),
                Operation::Memory(access) => machine.memory.access(access, registers, stacks, mask)?,
                Operation::Exchange(exchange) => exchange::run(exchange, registers, attendance, mask)?,
                Operation::ActiveMask(result) => {
                    lanes::assign(&mut registers[*result], &[mask.into(); WARP_SIZE], mask)
                }
                Operation::Branch(target) => paths.divert(mask, *target),
                Operation::Switch { index, targets } => {
                    for lane in lanes::each(mask) {
                        let target = targets.get(registers[*index][lane] as u32 as usize);
                        let target = target.ok_or_else(|| Fault::new(Error::INVALID_PC, "jump outside the table"))?;
                        paths.divert(1 << lane, *target);
                    }
                }
                Operation::Call(call) => return Ok(Stop::Call(call, mask)),
                Operation::Return if !function.is_kernel => paths.active &= !mask,
                Operation::Return | Operation::Exit => {
                    paths.active &= !mask;
                    attendance.live &= !mask;
                }
                Operation::Trap => return Err(Fault::new(Error::LAUNCH_FAILED, "trap")),
                Operation::Barrier => return attendance.meet(Mask::MAX, mask).map(|()| Stop::Barrier),
                Operation::Nothing => {}
            }
        }
    }
}
