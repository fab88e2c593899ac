//! CUDA C: a payoff kernel for each instrument, and the path kernel that all of them share.
//!
//! No name or other text of the user's gets into either: a program holds only slots and numbers. A payoff kernel reads
//! rows of the path table, and so does not depend on any model.

mod bytecode;
mod hoisted;
mod schemes;
mod statements;
mod tape;

use payoffd_base::limits;
use payoffd_contract::program::{Arguments, Lists, Program, Series};

pub(super) use bytecode::Bytecode;
pub(super) use tape::{input, instruction};

use super::adjoint::ADJOINT_PATHS;
use super::paths::{STREAMED_DEPTH, STREAMED_FACTORS, StreamShape};
use crate::random::polynomials::{LOG_F64, TAIL_CENTRE, TAIL_START};
use crate::random::polynomials::{NORMAL_CENTRE_F32, NORMAL_CENTRE_F64, NORMAL_TAIL_F32, NORMAL_TAIL_F64};
use crate::random::sobol;
use crate::{Precision, REPLICATES};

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
    /// What its launches need besides.
    pub needs: Needs,
}

/// What a payoff kernel needs of its launches.
#[derive(Clone)]
pub struct Needs {
    /// What the source runs, if the program is too large to be written out in it.
    pub(super) bytecode: Option<Bytecode>,
    lists: Lists,
}

impl Needs {
    /// Those of a program that runs as bytecode.
    pub(super) fn interpreted(program: &Program) -> Needs {
        Needs { bytecode: Some(Bytecode::new(program)), lists: program.lists.clone() }
    }

    /// The rows of the table that hold the interpreter's registers. The lists follow them.
    pub(super) fn registers(&self) -> usize {
        self.bytecode.as_ref().map_or(0, |bytecode| bytecode.registers)
    }

    /// The rows of each list.
    pub(super) fn list_room(&self, arguments: &Arguments) -> usize {
        self.lists.room(arguments)
    }

    /// All the rows in which it works, after those of the paths.
    pub(super) fn spare_rows(&self, arguments: &Arguments) -> usize {
        self.registers() + self.lists.items(arguments)
    }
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
        let needs = Needs { bytecode: None, lists: program.lists.clone() };
        PayoffKernel { source: in_frame(&statements::payoff(program)), needs }
    }

    /// As an interpreter, which is the same for every program.
    pub fn interpreted(program: &Program) -> PayoffKernel {
        PayoffKernel { source: interpreter(), needs: Needs::interpreted(program) }
    }
}

/// The source of the payoff kernel that runs bytecode.
pub fn interpreter() -> String {
    in_frame(&(bytecode::operations() + kernel_file!("interpreter.cuh")))
}

fn in_frame(payoff: &str) -> String {
    let constants = format!("#define BLOCK_THREADS {BLOCK_THREADS}\n#define KINDS_A_LABEL {}\n", Series::KINDS_A_LABEL);
    [
        &constants,
        kernel_file!("common.cuh"),
        kernel_file!("operators.cuh"),
        kernel_file!("payoff.cuh"),
        payoff,
        "PAYOFF_KERNELS\n",
    ]
    .join("\n")
}

/// The source of the kernels that every instrument shares. Its constants come from the CPU's, so they cannot drift.
pub fn shared_kernels() -> String {
    let constants = format!(
        "#define BLOCK_THREADS {BLOCK_THREADS}\n#define REPLICATES {REPLICATES}\n#define SOBOL_DIMENSIONS {}\n\
         #define TAIL_START {TAIL_START:?}\n#define TAIL_CENTRE {TAIL_CENTRE:?}\n\
         #define STREAMED_FACTORS {STREAMED_FACTORS}\n#define STREAMED_DEPTH {STREAMED_DEPTH}\n\
         #define ADJOINT_PATHS {ADJOINT_PATHS}\n#define STREAMED_SHAPES(SHAPE){}\n",
        sobol::DIMENSIONS,
        String::from_iter(StreamShape::ALL.map(stream_shape)),
    );
    let polynomials = [
        polynomial("artanh_rest", "double", LOG_F64),
        polynomial("normal_centre", "double", NORMAL_CENTRE_F64),
        polynomial("normal_centre", "float", NORMAL_CENTRE_F32),
        polynomial("normal_tail", "double", NORMAL_TAIL_F64),
        polynomial("normal_tail", "float", NORMAL_TAIL_F32),
    ];
    let kernels = [
        kernel_file!("random.cuh"),
        kernel_file!("paths.cu"),
        kernel_file!("extremes.cu"),
        kernel_file!("indices.cu"),
        kernel_file!("reduce.cu"),
    ];
    let tapes = [
        kernel_file!("operators.cuh"),
        &bytecode::operations(),
        &tape::operations(),
        kernel_file!("choices.cu"),
        kernel_file!("adjoint.cu"),
    ];
    [
        &constants,
        kernel_file!("common.cuh"),
        &schemes::all(),
        &polynomials.concat(),
        &kernels.join("\n"),
        &tapes.join("\n"),
    ]
    .join("\n")
}

fn stream_shape(shape: StreamShape) -> String {
    let [in_f64, in_f32] = [Precision::F64, Precision::F32].map(|precision| shape.paths_a_thread(precision));
    format!(" SHAPE({}, {}, {in_f64}, {in_f32}, {})", shape.name(), shape.factors, shape.takes_any_model)
}

fn polynomial(name: &str, real: &str, coefficients: &[impl Copy + Into<f64>]) -> String {
    let literals = coefficients.iter().map(|coefficient| format!("{real}({:e})", (*coefficient).into()));
    let horner = literals.reduce(|sum, next| format!("fma({sum}, x, {next})")).unwrap_or_default();
    format!("INLINE {real} {name}({real} x) {{ return {horner}; }}\n")
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use crate::backend::cuda::{Nvrtc, Target};

    /// The bridge's stack is an array in local memory, which is no spill.
    #[test]
    #[ignore = "needs NVRTC and ptxas, which tests/run installs"]
    fn the_shared_kernels_take_at_most_64_registers_and_spill_none() {
        let path = std::env::var_os("PAYOFFD_NVRTC").unwrap();
        let nvrtc = Nvrtc::load(Some(path.as_ref()), None).unwrap().unwrap();
        let folder = tempfile::TempDir::new().unwrap();
        for source in [super::shared_kernels(), super::interpreter()] {
            let ptx = nvrtc.compile(&source, Target::PORTABLE).unwrap().ptx;
            std::fs::write(folder.path().join("kernels.ptx"), &ptx).unwrap();
            for architecture in ["sm_75", "sm_80", "sm_90"] {
                let mut ptxas = Command::new(std::env::var_os("PAYOFFD_PTXAS").unwrap());
                ptxas.args(["--verbose", "--gpu-name", architecture, "kernels.ptx"]).current_dir(&folder);
                let report = String::from_utf8(ptxas.output().unwrap().stderr).unwrap();
                let figures = |unit: &str| -> Vec<u32> {
                    let figure = |(at, _)| report[..at].rsplit(' ').next().unwrap().parse().unwrap();
                    report.match_indices(unit).map(figure).collect()
                };
                let registers = figures(" registers");
                assert_eq!(registers.len(), ptx.matches(".entry").count(), "{report}");
                let is_lean =
                    registers.iter().all(|count| *count <= 64) && figures(" bytes spill").iter().all(|it| *it == 0);
                assert!(is_lean, "on {architecture}: {report}");
            }
        }
    }
}
