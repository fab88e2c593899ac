//! All that a price's kernels read besides their paths, as one block of bytes.

use bytemuck::{Pod, Zeroable};

use super::codegen::Bytecode;
use super::jobs::Inputs;
use crate::Precision;
use crate::paths::Multipliers;
use crate::plan::{Cells, Column, Entry, Simulation};

/// No vector that a kernel loads is wider.
const ALIGNMENT: usize = 16;

/// Arrays, end to end. Each method returns where its array begins.
pub struct Upload {
    pub bytes: Vec<u8>,
    pub precision: Precision,
}

/// Where the map of cells lies in an upload.
#[derive(Clone, Copy)]
pub struct CellsAt {
    columns: u32,
    entries: u32,
}

impl Precision {
    pub(super) fn bytes(self) -> usize {
        if self == Precision::F64 { size_of::<f64>() } else { size_of::<f32>() }
    }
}

impl Upload {
    pub fn new(precision: Precision) -> Upload {
        Upload { bytes: Vec::new(), precision }
    }

    /// The limits on the tables of one group of valuations keep an upload far below 4 GiB.
    pub fn add<T: Pod>(&mut self, items: &[T]) -> u32 {
        let offset = self.bytes.len().next_multiple_of(ALIGNMENT);
        self.bytes.resize(offset, 0);
        self.bytes.extend_from_slice(bytemuck::cast_slice(items));
        offset as u32
    }

    pub fn collect<T: Pod>(&mut self, items: impl Iterator<Item = T>) -> u32 {
        self.add(&Vec::from_iter(items))
    }

    /// They are rounded here, so that an `f32` kernel needs no `f64` instruction.
    pub fn reals(&mut self, values: impl Iterator<Item = f64>) -> u32 {
        match self.precision {
            Precision::F64 => self.collect(values),
            Precision::F32 => self.collect(values.map(|value| value as f32)),
        }
    }

    /// Each entry holds a known value, or a multiplier and its row's offset in a table of so many paths a row.
    pub fn cells(&mut self, cells: &Cells, multipliers: Option<&Multipliers>, pitch: usize) -> CellsAt {
        const NO_ROW: i32 = -1;
        let column = |column: &Column| {
            let days = column.days();
            [days.start().0, *days.end() - *days.start(), column.position(*days.start()) as i32, 0]
        };
        let columns = self.collect(cells.columns.iter().map(column));
        let row_bytes = pitch * self.precision.bytes();
        let entries = (0..cells.entries.len()).map(|position| match cells.at(position) {
            Entry::Shared(value) => (value, NO_ROW),
            Entry::Row(row) => (multipliers.map_or(1.0, |it| it.of(row)), (row * row_bytes) as i32),
        });
        let entries = match self.precision {
            Precision::F64 => self.collect(entries.map(|(value, offset)| [value.to_bits(), offset as u64])),
            Precision::F32 => self.collect(entries.map(|(value, offset)| [(value as f32).to_bits(), offset as u32])),
        };
        CellsAt { columns, entries }
    }

    /// What one valuation reads, whose cells have been added.
    pub fn inputs(&mut self, simulation: &Simulation, cells: CellsAt, bytecode: Option<&Bytecode>) -> Inputs {
        let arguments = &simulation.arguments;
        let numbers = bytecode.into_iter().flat_map(Bytecode::numbers);
        Inputs {
            arguments: self.reals(arguments.values.iter().copied().chain(numbers)),
            base_days: self.add(&arguments.days.0),
            columns: cells.columns,
            entries: cells.entries,
            items: self.reals(arguments.items.iter().copied()),
            code: bytecode.map_or(0, |bytecode| self.add(&bytecode.code)),
            now: simulation.now.0,
            ..Inputs::zeroed()
        }
    }
}
