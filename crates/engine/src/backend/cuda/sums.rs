//! Sums valuations that share their draws, with one upload, few launches and one download.
//!
//! The valuations are sorted into three levels. Those with launches of one size share the Brownian increments. Among
//! them, those of one generator share the path table. Among those, the valuations of one instrument share a launch.

use std::ops::Range;

use indexmap::IndexMap;
use payoffd_base::error::Result;
use payoffd_base::limits;

use super::choices::PackedPolicy;
use super::device::{Device, LoadedKernel};
use super::jobs::{Inputs, PayoffJob, Pointer, ReduceJob};
use super::paths::{FULL_LAUNCH, PackedGenerator, PathMemory, Stretch, TableShape};
use super::upload::{CellsAt, Upload};
use super::workspace::{Buffer, Grid, Workspace};
use crate::backend::sharing::{Paths, Valuation};
use crate::paths::Multipliers;
use crate::plan::Simulation;
use crate::{REPLICATES, STRAND, Sampling, Stop, Sums};

/// A valuation, with what its [`Paths`] leave to those before it spelt out.
#[derive(Clone, Copy)]
struct Member<'v> {
    position: usize,
    code: &'v LoadedKernel,
    simulation: &'v Simulation,
    multipliers: Option<&'v Multipliers>,
    /// Those that it needs the table to have.
    rows: usize,
}

/// Valuations whose launches have one size.
struct Group<'v> {
    shape: TableShape,
    tables: Vec<SharedTable<'v>>,
    /// Their places among the inputs and the totals.
    slots: Range<usize>,
}

/// Those that read one generator's paths.
struct SharedTable<'v> {
    generator: PackedGenerator<'v>,
    launches: Vec<Launch<'v>>,
}

/// Those of one instrument that run together.
struct Launch<'v> {
    code: &'v LoadedKernel,
    slots: Range<usize>,
    /// The work of all of them on one path.
    steps: u64,
    /// The rows of each of its lists.
    list_room: usize,
    /// The rows of its paths and its choices.
    height: usize,
    /// What fills the rows of its choices first.
    policy: Option<PackedPolicy>,
}

/// The upload, as it is put together.
struct Packer {
    upload: Upload,
    /// By slot.
    inputs: Vec<Inputs>,
    /// The position of each slot's valuation.
    positions: Vec<usize>,
}

/// What every launch of a price uses.
#[derive(Clone, Copy)]
struct Shared<'s> {
    upload: Pointer,
    inputs: Pointer,
    totals: Pointer,
    sampling: Sampling,
    stop: &'s Stop,
}

impl Device {
    pub(super) fn sum_valuations(
        &self,
        valuations: &[Valuation<LoadedKernel>],
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Vec<Sums>> {
        let mut packer = Packer { upload: Upload::new(sampling.precision), inputs: Vec::new(), positions: Vec::new() };
        let groups = self.groups(valuations, &rounds, &mut packer);
        let inputs = packer.upload.add(&packer.inputs);
        let totals = self.workspaces.run(|workspace| {
            let upload = workspace.upload(packer.upload.bytes)?;
            let totals = workspace.reserve(Buffer::Totals, valuations.len() * size_of::<Sums>())?;
            let shared = Shared { upload, inputs: upload + u64::from(inputs), totals, sampling, stop };
            groups.iter().try_for_each(|group| self.queue(workspace, group, &rounds, shared))?;
            workspace.download(valuations.len() * REPLICATES)
        })?;
        let mut sums = vec![[0.0; REPLICATES]; valuations.len()];
        for (position, totals) in packer.positions.into_iter().zip(totals.as_chunks().0) {
            sums[position] = *totals;
        }
        Ok(sums)
    }

    fn groups<'v>(
        &self,
        valuations: &'v [Valuation<LoadedKernel>],
        rounds: &Range<u32>,
        packer: &mut Packer,
    ) -> Vec<Group<'v>> {
        // By the paths of a launch, by the position of the valuation that builds the paths, and by instrument.
        type ByInstrument<'v> = IndexMap<*const LoadedKernel, Vec<Member<'v>>>;
        let mut sorted: IndexMap<usize, IndexMap<usize, ByInstrument>> = IndexMap::new();
        let mut builder = 0;
        let mut multipliers = None;
        for (position, Valuation { code, simulation, paths }) in valuations.iter().enumerate() {
            match paths {
                Paths::Own => {
                    builder = position;
                    multipliers = None;
                }
                Paths::Rescaled(own) => multipliers = Some(own),
                Paths::Same => {}
            }
            let spare_rows = code.needs.spare_rows(&simulation.arguments);
            let shape = self.paths.shape(simulation, spare_rows, 0, packer.upload.precision, rounds);
            let by_instrument = sorted.entry(shape.pitch).or_default().entry(builder).or_default();
            by_instrument.entry(*code).or_default().push(Member {
                position,
                code,
                simulation,
                multipliers,
                rows: shape.rows,
            });
        }
        let mut groups = Vec::new();
        for (pitch, by_builder) in sorted {
            let first_slot = packer.inputs.len();
            let mut rows = 0;
            let mut tables = Vec::new();
            for (builder, by_instrument) in by_builder {
                let generator = PackedGenerator::new(&mut packer.upload, &valuations[builder].simulation.generator);
                let launches = by_instrument.values().flat_map(|members| packer.launches(members, pitch)).collect();
                tables.push(SharedTable { generator, launches });
                rows = by_instrument.values().flatten().fold(rows, |rows, member| rows.max(member.rows));
            }
            groups.push(Group { shape: TableShape { pitch, rows }, tables, slots: first_slot..packer.inputs.len() });
        }
        groups
    }

    fn queue(&self, workspace: &mut Workspace, group: &Group, rounds: &Range<u32>, shared: Shared) -> Result<()> {
        let Shared { upload, sampling, stop, .. } = shared;
        let Group { shape, tables, slots } = group;
        let first = tables[0].generator.generator;
        let memory = PathMemory::reserve(workspace, upload, first, *shape, sampling.precision, tables.len() > 1)?;
        let most_warps = shape.pitch.min(FULL_LAUNCH) / STRAND;
        let warp_sums = workspace.reserve(Buffer::WarpSums, slots.len() * most_warps * size_of::<f64>())?;
        for stretch in Stretch::all(rounds, shape.pitch) {
            let threads = stretch.paths.min(FULL_LAUNCH);
            let warps = threads / STRAND;
            for (earlier, table) in tables.iter().enumerate() {
                stop.check()?;
                self.paths.draw(workspace, &table.generator, memory, stretch, sampling, earlier > 0)?;
                for Launch { code, slots: own, steps, list_room, height: first_spare_row, policy } in &table.launches {
                    workspace.pace(steps * stretch.paths as u64, stop)?;
                    if let Some(policy) = policy {
                        self.tapes.choose(workspace, *policy, memory, stretch.paths, sampling.precision)?;
                    }
                    let job = PayoffJob {
                        upload,
                        valuations: shared.inputs + (own.start * size_of::<Inputs>()) as u64,
                        table: memory.table,
                        warp_sums: warp_sums + ((own.start - slots.start) * warps * size_of::<f64>()) as u64,
                        ledger: 0,
                        paths: stretch.paths as u32,
                        pitch: memory.pitch as u32,
                        threads: threads as u32,
                        first_spare_row: *first_spare_row as u32,
                        first_list_row: (first_spare_row + code.needs.registers()) as u32,
                        list_room: *list_room as u32,
                    };
                    let kernel = code.payoff.in_precision(sampling.precision);
                    // SAFETY: the plan's cells lead only to rows of this table, each valuation has its own sums, and a
                    // program that records nothing has no use for a ledger.
                    unsafe { workspace.launch(kernel, job, Grid { threads, copies: own.len() }) }?;
                }
            }
            let job = ReduceJob {
                warp_sums,
                totals: shared.totals + (slots.start * size_of::<Sums>()) as u64,
                warps: warps as u32,
                first_strand: stretch.first_strand as u32,
                is_first_launch: stretch.is_first.into(),
                padding: 0,
            };
            // SAFETY: both buffers have a place for each of the group's valuations.
            unsafe { workspace.launch(&self.reduce, job, Grid { threads: REPLICATES * STRAND, copies: slots.len() }) }?;
        }
        Ok(())
    }
}

impl Packer {
    /// Gives slots to the valuations of one instrument on one table, and puts as many in a launch as its work allows.
    fn launches<'v>(&mut self, members: &[Member<'v>], pitch: usize) -> Vec<Launch<'v>> {
        let mut launches: Vec<Launch> = Vec::new();
        let mut previous: Option<(Member, CellsAt)> = None;
        for &member in members {
            let Member { position, code, simulation, multipliers, .. } = member;
            // The strikes of one option have the same cells.
            let same = previous
                .filter(|(it, _)| it.multipliers == multipliers && it.simulation.cells.is_same_as(&simulation.cells));
            let cells = same.map_or_else(|| self.upload.cells(&simulation.cells, multipliers, pitch), |(_, at)| at);
            previous = Some((member, cells));

            let slot = self.inputs.len();
            self.inputs.push(self.upload.inputs(simulation, cells, code.needs.bytecode.as_ref()));
            self.positions.push(position);
            // Choices, lists and the interpreter's registers are kept in the table, which has room for one valuation's.
            let policy = PackedPolicy::new(&mut self.upload, simulation, multipliers);
            let is_alone = policy.is_some() || code.needs.spare_rows(&simulation.arguments) > 0;
            let list_room = code.needs.list_room(&simulation.arguments);
            let has_room = |launch: &&mut Launch| {
                !is_alone
                    && launch.policy.is_none()
                    && launch.list_room == 0
                    && (launch.steps + simulation.steps) * pitch as u64 <= limits::GPU_LAUNCH_WORK
            };
            match launches.last_mut().filter(has_room) {
                Some(launch) => {
                    launch.slots.end += 1;
                    launch.steps += simulation.steps;
                }
                None => launches.push(Launch {
                    code,
                    slots: slot..slot + 1,
                    steps: simulation.steps,
                    list_room,
                    height: simulation.height(),
                    policy,
                }),
            }
        }
        launches
    }
}
