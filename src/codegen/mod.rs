//! A program as CUDA C. No name or other text of the user's gets into it: a program holds only slots and numbers.
//!
//! `export` writes the other targets, from the IL.

mod export;
mod statements;
mod table;

pub use export::{Language, export};
pub use table::Table;

use crate::engine::polynomials::{NORMAL_CENTRE_F32, NORMAL_CENTRE_F64, NORMAL_TAIL_F32, NORMAL_TAIL_F64};
use crate::engine::polynomials::{TAIL_CENTRE, TAIL_START};
use crate::engine::{REPLICATES, sobol};
use crate::limits;
use crate::program::{Program, Series};

/// The threads of a block, in every launch.
pub const BLOCK_THREADS: u32 = 256;

const JOB: &str = include_str!("../../kernels/job.cuh");

/// The CUDA form of one instrument.
pub struct PayoffKernel {
    pub source: String,
    /// What the source runs, if the program is too large to be written out in it.
    pub table: Option<Table>,
}

impl PayoffKernel {
    pub fn new(program: &Program) -> PayoffKernel {
        let (statements, depth) = program.body.size();
        PayoffKernel::in_form(program, statements <= limits::KERNEL_STATEMENTS && depth <= limits::KERNEL_DEPTH)
    }

    /// Written out if it `is_small`, or else as a table.
    pub fn in_form(program: &Program, is_small: bool) -> PayoffKernel {
        let payoff = match is_small {
            true => statements::payoff(program),
            false => table::operations() + include_str!("../../kernels/table.cuh"),
        };
        let frame = [include_str!("../../kernels/operators.cuh"), include_str!("../../kernels/payoff.cuh")];
        let constants =
            format!("#define BLOCK_THREADS {BLOCK_THREADS}\n#define KINDS_A_LABEL {}\n", Series::KINDS_A_LABEL);
        let source = [&constants, JOB, frame[0], frame[1], &payoff].join("\n");
        PayoffKernel { source, table: (!is_small).then(|| Table::new(program)) }
    }
}

/// The source of the kernels that every instrument shares. Its constants come from the CPU's, so they cannot drift.
pub fn shared_kernels() -> String {
    let constants = format!(
        "#define BLOCK_THREADS {BLOCK_THREADS}\n#define REPLICATES {REPLICATES}\n#define SOBOL_DIMENSIONS {}\n\
         #define TAIL_START {TAIL_START:?}\n#define TAIL_CENTRE {TAIL_CENTRE:?}\n",
        sobol::DIMENSIONS
    );
    let polynomials = [
        polynomial("normal_centre", "double", NORMAL_CENTRE_F64),
        polynomial("normal_centre", "float", NORMAL_CENTRE_F32),
        polynomial("normal_tail", "double", NORMAL_TAIL_F64),
        polynomial("normal_tail", "float", NORMAL_TAIL_F32),
    ];
    let kernels = [
        include_str!("../../kernels/random.cuh"),
        include_str!("../../kernels/paths.cu"),
        include_str!("../../kernels/reduce.cu"),
    ];
    [&constants, JOB, &polynomials.concat(), &kernels.join("\n")].join("\n")
}

fn polynomial(name: &str, real: &str, coefficients: &[impl Copy + Into<f64>]) -> String {
    let literals = coefficients.iter().map(|coefficient| format!("{real}({:e})", (*coefficient).into()));
    let horner = literals.reduce(|sum, next| format!("fma({sum}, x, {next})")).unwrap_or_default();
    format!("__device__ __forceinline__ {real} {name}({real} x) {{ return {horner}; }}\n")
}
