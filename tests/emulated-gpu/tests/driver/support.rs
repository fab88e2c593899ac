//! Compiling, launching, and running a test in a process of its own.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, LazyLock};

use cudarc::driver::{
    CudaContext, CudaFunction, CudaModule, CudaSlice, CudaStream, DeviceRepr, DriverError, LaunchConfig,
};
use cudarc::nvrtc::{CompileOptions, Ptx, compile_ptx_with_opts};
use serde_json::Value;

/// Set in the process that runs a scenario.
const MARKER: &str = "EMULATED_GPU_TEST_SCENARIO";

/// Launches a kernel with a configuration and arguments, and waits for it.
macro_rules! launch {
    ($stream:expr, $kernel:expr, $config:expr $(, $argument:expr)*) => {{
        use cudarc::driver::PushKernelArg;
        let stream = &$stream;
        let kernel = &$kernel;
        let config = $config;
        // SAFETY: the arguments match the kernel's parameters, and the emulator checks each access to device memory.
        unsafe { stream.launch_builder(kernel)$(.arg($argument))*.launch(config) }.and_then(|_| stream.synchronize())
    }};
}
pub(crate) use launch;

pub fn compile(source: &str) -> Ptx {
    static NVRTC: LazyLock<libloading::Library> = LazyLock::new(|| {
        let path = std::env::var("PAYOFFD_NVRTC").expect("run the tests under tests/with-emulated-gpu");
        // SAFETY: NVRTC's initialisers ask nothing of the caller.
        unsafe { libloading::Library::new(path) }.unwrap()
    });
    LazyLock::force(&NVRTC);
    let options = CompileOptions { arch: Some("compute_80"), fmad: Some(false), ..CompileOptions::default() };
    compile_ptx_with_opts(source, options).unwrap()
}

pub struct Gpu {
    pub stream: Arc<CudaStream>,
    pub module: Arc<CudaModule>,
}

impl Gpu {
    pub fn with(source: &str) -> Self {
        let context = CudaContext::new(0).unwrap();
        Self { stream: context.new_stream().unwrap(), module: context.load_module(compile(source)).unwrap() }
    }

    pub fn kernel(&self, name: &str) -> CudaFunction {
        self.module.load_function(name).unwrap()
    }
}

/// Copies a buffer to the host in its own stream, and waits for it.
pub fn download<T: DeviceRepr>(buffer: &CudaSlice<T>) -> Result<Vec<T>, DriverError> {
    let values = buffer.stream().clone_dtoh(buffer)?;
    buffer.stream().synchronize().map(|()| values)
}

pub fn shape(blocks: u32, threads: u32) -> LaunchConfig {
    LaunchConfig { grid_dim: (blocks, 1, 1), block_dim: (threads, 1, 1), shared_mem_bytes: 0 }
}

/// The `CUresult` of a call.
pub fn code<T>(result: Result<T, DriverError>) -> u32 {
    result.map_or_else(|error| error.0 as u32, |_| 0)
}

/// Every triple of the values.
pub fn triples<T: Copy>(values: &[T]) -> Vec<[T; 3]> {
    values.iter().flat_map(|&a| values.iter().flat_map(move |&b| values.iter().map(move |&c| [a, b, c]))).collect()
}

/// Evaluates each C++ expression in `a`, `b` and `c` on every input. Values travel as their bits.
pub fn evaluate(ty: &str, expressions: &[&str], inputs: &[[u64; 3]]) -> Vec<Vec<u64>> {
    let mut source = format!("typedef {ty} T;\n{}", include_str!("kernels/expression.cu"));
    for (index, expression) in expressions.iter().enumerate() {
        source += &format!("KERNEL(k{index}, {expression})\n");
    }
    let gpu = Gpu::with(&source);
    let count = inputs.len() as u32;
    let input = gpu.stream.clone_htod(inputs.as_flattened()).unwrap();
    let run = |index| {
        let mut out = gpu.stream.alloc_zeros::<u64>(inputs.len()).unwrap();
        let kernel = gpu.kernel(&format!("k{index}"));
        launch!(gpu.stream, kernel, shape(count.div_ceil(200), 200), &input, &mut out, &count).unwrap();
        download(&out).unwrap()
    };
    (0..expressions.len()).map(run).collect()
}

pub struct Record {
    pub stderr: String,
    log: Vec<Value>,
}

impl Record {
    pub fn events(&self, name: &str) -> Vec<&Value> {
        self.log.iter().filter(|event| event["event"] == name).collect()
    }

    /// Asserts that there was one event of the kind for each phrase, in the log and on stderr.
    pub fn assert_reported(&self, kind: &str, phrases: &[&str]) {
        assert_eq!(self.events(kind).len(), phrases.len(), "{}", self.stderr);
        for (event, phrase) in self.events(kind).into_iter().zip(phrases) {
            let detail = event["detail"].as_str().unwrap();
            assert!(detail.contains(phrase), "`{detail}` lacks `{phrase}`");
            assert!(self.stderr.contains(&format!("emulated-gpu: {kind}: {detail}\n")));
        }
    }
}

pub fn directory() -> PathBuf {
    std::env::var_os("EMULATED_GPU_DIR").unwrap().into()
}

/// Runs a scenario in a new process, since a sticky error or a setting holds for a whole one, then checks its record.
/// The scenario must be a closure written directly in the test, whose name is taken from it.
pub fn isolated<F: FnOnce()>(variables: &[(&str, &str)], scenario: F, check: impl FnOnce(Record)) {
    if std::env::var_os(MARKER).is_some() {
        return scenario();
    }
    let test = std::any::type_name::<F>().trim_start_matches("driver::").trim_end_matches("::{{closure}}");
    let directory = tempfile::tempdir().unwrap();
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", test, "--nocapture"]).env(MARKER, "1").env("EMULATED_GPU_DIR", directory.path());
    let output = command.envs(variables.iter().copied()).output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stdout).contains(" 1 passed"), "{stderr}");
    let log = std::fs::read_to_string(directory.path().join("log.jsonl")).unwrap_or_default();
    check(Record { stderr, log: log.lines().map(|line| serde_json::from_str(line).unwrap()).collect() });
}

/// Runs a scenario with work done at once, and again with it deferred, where it must cause the faults in `phrases`.
pub fn in_both_modes(scenario: impl FnOnce() + Copy, phrases: &[&str]) {
    if std::env::var_os(MARKER).is_some() {
        return scenario();
    }
    for (setting, phrases) in [("0", &[][..]), ("1", phrases)] {
        isolated(&[("EMULATED_GPU_DEFER", setting)], scenario, |record| {
            record.assert_reported("fault", phrases);
            record.assert_reported("leak", &[]);
        });
    }
}

/// Whether this process defers work.
pub fn is_deferred() -> bool {
    std::env::var("EMULATED_GPU_DEFER").is_ok_and(|setting| setting == "1")
}
