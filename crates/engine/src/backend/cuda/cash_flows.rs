//! Expected cash flows on a GPU.
//!
//! The recording program runs as bytecode, so nothing is compiled for it. Each path adds its transfers to its own cell
//! of each account, which nets them, and a second kernel sums the accounts over the paths.

use std::ops::Range;

use indexmap::IndexSet;
use payoffd_base::error::Result;
use payoffd_contract::program::{Kind, Program, Series};

use super::choices::PackedPolicy;
use super::codegen::Needs;
use super::device::Device;
use super::jobs::{Inputs, LedgerJob, PayoffJob};
use super::paths::{FULL_LAUNCH, PackedGenerator, PathMemory, Stretch};
use super::upload::Upload;
use super::workspace::{Buffer, Grid};
use crate::backend::cpu::{Account, Total, Totals};
use crate::plan::Simulation;
use crate::{STRAND, Sampling, Stop};

/// The accounts that a simulation could pay into.
struct Accounts {
    all: IndexSet<Account>,
    /// For each of its entries, the account of a transfer that reads it, or -1.
    by_entry: Vec<i32>,
}

impl Accounts {
    /// A transfer of cash reads its day's discount factor, and one of an asset reads that asset's price.
    fn new(simulation: &Simulation) -> Accounts {
        let mut accounts = Accounts { all: IndexSet::new(), by_entry: vec![-1; simulation.cells.entries.len()] };
        let mut add = |series: Series, asset: Option<u32>| {
            for (day, position) in simulation.cells.days_read(series).filter(|(day, _)| *day >= simulation.now) {
                accounts.by_entry[position] = accounts.all.insert_full(Account { day, asset }).0 as i32;
            }
        };
        add(Series { kind: Kind::Discount, label: 0 }, None);
        for (asset, label) in simulation.assets.iter().zip(0..) {
            add(Series { kind: Kind::Transferred, label }, *asset);
        }
        accounts
    }
}

impl Device {
    pub(super) fn record(
        &self,
        recording: &Program,
        simulation: &Simulation,
        sampling: Sampling,
        rounds: Range<u32>,
        stop: &Stop,
    ) -> Result<Totals> {
        let Accounts { all: accounts, by_entry } = Accounts::new(simulation);
        if accounts.is_empty() {
            return Ok(Totals::new());
        }
        let needs = Needs::interpreted(recording);
        let spare_rows = needs.spare_rows(&simulation.arguments);
        let ledger_bytes = accounts.len() * 2 * size_of::<f64>();
        let shape = self.paths.shape(simulation, spare_rows, ledger_bytes, sampling.precision, &rounds);
        let mut upload = Upload::new(sampling.precision);
        let generator = PackedGenerator::new(&mut upload, &simulation.generator);
        let cells = upload.cells(&simulation.cells, None, shape.pitch);
        let inputs =
            Inputs { accounts: upload.add(&by_entry), ..upload.inputs(simulation, cells, needs.bytecode.as_ref()) };
        let inputs = upload.add(&[inputs]);
        let policy = PackedPolicy::new(&mut upload, simulation, None);

        let totals = self.workspaces.run(|workspace| {
            let upload = workspace.upload(upload.bytes)?;
            let memory = PathMemory::reserve(workspace, upload, generator.generator, shape, sampling.precision, false)?;
            let warp_sums = workspace.reserve(Buffer::WarpSums, FULL_LAUNCH / STRAND * size_of::<f64>())?;
            let ledger = workspace.reserve(Buffer::Ledger, ledger_bytes * shape.pitch)?;
            let totals = workspace.reserve(Buffer::Totals, accounts.len() * 3 * size_of::<f64>())?;
            for stretch in Stretch::all(&rounds, shape.pitch) {
                workspace.pace(simulation.steps * stretch.paths as u64, stop)?;
                workspace.clear(Buffer::Ledger, ledger_bytes * shape.pitch)?;
                self.paths.draw(workspace, &generator, memory, stretch, sampling, false)?;
                if let Some(policy) = policy {
                    self.tapes.choose(workspace, policy, memory, stretch.paths, sampling.precision)?;
                }
                let threads = stretch.paths.min(FULL_LAUNCH);
                let record = PayoffJob {
                    upload,
                    valuations: upload + u64::from(inputs),
                    table: memory.table,
                    warp_sums,
                    ledger,
                    paths: stretch.paths as u32,
                    pitch: shape.pitch as u32,
                    threads: threads as u32,
                    first_spare_row: simulation.height() as u32,
                    first_list_row: (simulation.height() + needs.registers()) as u32,
                    list_room: needs.list_room(&simulation.arguments) as u32,
                };
                let sum = LedgerJob {
                    ledger,
                    totals,
                    accounts: accounts.len() as u32,
                    paths: record.paths,
                    pitch: record.pitch,
                    is_first_launch: stretch.is_first.into(),
                };
                // SAFETY: the table has the interpreter's registers, and the ledger two rows for every account.
                unsafe {
                    workspace.launch(self.interpreter.in_precision(sampling.precision), record, Grid::of(threads))?;
                    workspace.launch(&self.reduce_ledger, sum, Grid::of(accounts.len() * STRAND))?;
                }
            }
            workspace.download(3 * accounts.len())
        })?;
        let totals =
            totals.as_chunks().0.iter().map(|&[amount, worth, paths]| Total { amount, worth, paths: paths as u64 });
        Ok(accounts.into_iter().zip(totals).filter(|(_, total)| total.paths > 0 || total.worth != 0.0).collect())
    }
}
