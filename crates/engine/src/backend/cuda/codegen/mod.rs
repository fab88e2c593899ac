//! CUDA C: a payoff kernel for each instrument, and the path kernel that all of them share.
//!
//! No name or other text of the user's gets into either: a program holds only slots and numbers. A payoff kernel reads
//! rows of the path table, and so does not depend on any model.

mod bytecode;
mod schemes;
mod statements;

use payoffd_base::limits;
use payoffd_contract::program::{Program, Series};

pub use bytecode::Bytecode;

use crate::REPLICATES;
use crate::random::polynomials::{NORMAL_CENTRE_F32, NORMAL_CENTRE_F64, NORMAL_TAIL_F32, NORMAL_TAIL_F64};
use crate::random::polynomials::{TAIL_CENTRE, TAIL_START};
use crate::random::sobol;

/// The threads of a block, in every launch.
pub const BLOCK_THREADS: u32 = 256;

/// The text of a file of `kernels/`.
macro_rules! kernel_file {
    ($name:literal) => {
        include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/../../kernels/", $name))
    };
}

/// The CUDA form of one instrument.
pub struct PayoffKernel {
    /// What NVRTC compiles.
    pub source: String,
    /// What the source runs, if the program is too large to be written out in it.
    pub bytecode: Option<Bytecode>,
}

impl PayoffKernel {
    /// In the form that suits the program's size.
    pub fn new(program: &Program) -> PayoffKernel {
        let (statements, depth) = program.body.size();
        let is_small = statements <= limits::KERNEL_STATEMENTS && depth <= limits::KERNEL_DEPTH;
        if is_small { PayoffKernel::written_out(program) } else { PayoffKernel::interpreted(program) }
    }

    /// With a statement of CUDA C for each of the program's.
    pub fn written_out(program: &Program) -> PayoffKernel {
        PayoffKernel { source: in_frame(&statements::payoff(program)), bytecode: None }
    }

    /// As an interpreter, which is the same for every program.
    pub fn interpreted(program: &Program) -> PayoffKernel {
        let interpreter = bytecode::operations() + kernel_file!("interpreter.cuh");
        PayoffKernel { source: in_frame(&interpreter), bytecode: Some(Bytecode::new(program)) }
    }
}

fn in_frame(payoff: &str) -> String {
    let constants = format!("#define BLOCK_THREADS {BLOCK_THREADS}\n#define KINDS_A_LABEL {}\n", Series::KINDS_A_LABEL);
    [&constants, kernel_file!("job.cuh"), kernel_file!("operators.cuh"), kernel_file!("payoff.cuh"), payoff].join("\n")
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
    let kernels = [kernel_file!("random.cuh"), kernel_file!("paths.cu"), kernel_file!("reduce.cu")];
    [&constants, kernel_file!("job.cuh"), &schemes::all(), &polynomials.concat(), &kernels.join("\n")].join("\n")
}

fn polynomial(name: &str, real: &str, coefficients: &[impl Copy + Into<f64>]) -> String {
    let literals = coefficients.iter().map(|coefficient| format!("{real}({:e})", (*coefficient).into()));
    let horner = literals.reduce(|sum, next| format!("fma({sum}, x, {next})")).unwrap_or_default();
    format!("__device__ __forceinline__ {real} {name}({real} x) {{ return {horner}; }}\n")
}
