//! The structs that the kernels take, field for field. Their comments are in `kernels/`.

use bytemuck::{Pod, Zeroable};
use cudarc::driver::DeviceRepr;

use super::paths::STREAMED_FACTORS;

/// An address in the GPU's memory.
pub type Pointer = u64;

/// `KeysJob` of `kernels/random.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct KeysJob {
    pub directions: Pointer,
    pub keys: Pointer,
    pub seed: u64,
    pub dimensions: u32,
    pub first_strand: u32,
    pub strands: u32,
    pub padding: u32,
}

/// `Process` of `kernels/paths.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Process {
    pub scheme: u8,
    pub flags: u8,
    pub first_own_factor: u16,
    pub first_constant: u32,
    pub first_coefficient: u32,
    pub coefficients_a_step: u32,
}

/// `PathsJob` of `kernels/paths.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PathsJob {
    pub first_processes: [Process; STREAMED_FACTORS],
    pub processes: Pointer,
    pub first_points: Pointer,
    pub keys: Pointer,
    pub steps: Pointer,
    pub splits: Pointer,
    pub split_weights: Pointer,
    pub constants: Pointer,
    pub coefficients: Pointer,
    pub is_read: Pointer,
    pub cholesky: Pointer,
    pub event_days: Pointer,
    pub extreme_rows: Pointer,
    pub extreme_numbers: Pointer,
    pub index_rows: Pointer,
    pub index_numbers: Pointer,
    pub table: Pointer,
    pub increments: Pointer,
    pub step_count: u32,
    pub process_count: u32,
    pub factors: u32,
    pub event_day_count: u32,
    pub paths: u32,
    pub pitch: u32,
    pub is_folded: u32,
    pub reuses_increments: u32,
    pub dimensions: u32,
    pub extreme_count: u32,
    pub index_count: u32,
    pub padding: u32,
}

/// `Inputs` of `kernels/payoff.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Inputs {
    pub arguments: u32,
    pub base_days: u32,
    pub columns: u32,
    pub entries: u32,
    pub items: u32,
    pub code: u32,
    pub accounts: u32,
    pub now: i32,
}

/// `PayoffJob` of `kernels/payoff.cuh`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct PayoffJob {
    pub upload: Pointer,
    pub valuations: Pointer,
    pub table: Pointer,
    pub warp_sums: Pointer,
    pub ledger: Pointer,
    pub paths: u32,
    pub pitch: u32,
    pub threads: u32,
    pub first_spare_row: u32,
    pub first_list_row: u32,
    pub list_room: u32,
}

/// `ReduceJob` of `kernels/reduce.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct ReduceJob {
    pub warp_sums: Pointer,
    pub totals: Pointer,
    pub warps: u32,
    pub first_strand: u32,
    pub is_first_launch: u32,
    pub padding: u32,
}

/// `LedgerJob` of `kernels/reduce.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LedgerJob {
    pub ledger: Pointer,
    pub totals: Pointer,
    pub accounts: u32,
    pub paths: u32,
    pub pitch: u32,
    pub is_first_launch: u32,
}

/// `TapeJob` of `kernels/choices.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct TapeJob {
    pub code: Pointer,
    pub numbers: Pointer,
    pub table: Pointer,
    pub registers: Pointer,
    pub steps: u32,
    pub paths: u32,
    pub table_pitch: u32,
    pub register_pitch: u32,
}

/// `AdjointJob` of `kernels/adjoint.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct AdjointJob {
    pub code: Pointer,
    pub numbers: Pointer,
    pub table: Pointer,
    pub increments: Pointer,
    pub registers: Pointer,
    pub totals: Pointer,
    pub steps: u32,
    pub threads: u32,
    pub row_bytes: u32,
    pub last_total: u32,
}

/// `SumsJob` of `kernels/choices.cu`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct SumsJob {
    pub columns: Pointer,
    pub numbers: Pointer,
    pub registers: Pointer,
    pub totals: Pointer,
    pub paths: u32,
    pub sums: u32,
    pub wants_products: u32,
    pub padding: u32,
}

/// A kernel's one argument.
#[repr(transparent)]
pub struct Argument<Job>(pub Job);

// SAFETY: `Pod` makes it plain data with no padding, and each job has C's layout.
unsafe impl<Job: Pod> DeviceRepr for Argument<Job> {}
