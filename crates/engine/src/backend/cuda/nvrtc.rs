//! Compiles CUDA C with NVRTC, which takes no GPU.

use std::ffi::{CString, c_char};
use std::path::Path;

use cudarc::nvrtc::result::{self, NvrtcError};
use cudarc::nvrtc::sys;

use super::driver::{Card, Driver, Version};
use super::library::{NvrtcFile, load_builtins};
use payoffd_base::error::{Code, Error, Result};

/// What NVRTC must compile before it is used. One that loads may still lack a part of itself.
const TRIAL: &str = r#"extern "C" __global__ void trial(double* x) { *x = exp(*x); }"#;

/// What to load on a GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ImageKind {
    /// Machine code for the device, which a driver older than NVRTC can load too.
    Cubin,
    /// PTX, which the driver compiles.
    Ptx,
}

/// What to compile for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    /// The compute capability, as 80 for 8.0.
    pub capability: i32,
    /// Machine code, or PTX alone.
    pub kind: ImageKind,
}

impl Target {
    /// PTX that any GPU from Turing on can run.
    pub const PORTABLE: Target = Target { capability: 75, kind: ImageKind::Ptx };
}

/// A compiled kernel.
pub struct Image {
    /// It is there for every target.
    pub ptx: String,
    /// Empty unless the target asked for it.
    pub cubin: Vec<u8>,
}

/// Proof that the library is loaded, and has compiled a kernel. cudarc panics without the library.
pub struct Nvrtc {
    /// The release of CUDA that it came with.
    pub version: Version,
    capabilities: Vec<i32>,
}

impl Nvrtc {
    /// Loads the library at the path that is `named`. With none it searches for one that suits the `driver`, and with
    /// an empty one it does not look.
    pub fn load(named: Option<&Path>, driver: Option<&Driver>) -> Result<Option<Nvrtc>> {
        let refuse = |path: &Path, clause: String| {
            let origin = if named.is_some() { "PAYOFFD_NVRTC names" } else { "the search for NVRTC found" };
            let error = Code::Unavailable.error(format!("{origin} `{}`, which {clause}", path.display()));
            error.help("set PAYOFFD_NVRTC to the full path of a `libnvrtc.so.12` or `.13`, or to nothing to do without")
        };
        let file = match named {
            Some(path) if path.as_os_str().is_empty() => None,
            Some(path) => Some(NvrtcFile::open(path).map_err(|clause| refuse(path, clause))?),
            None => NvrtcFile::search(driver),
        };
        let Some(file) = file else { return Ok(None) };
        let path = file.path.clone();
        file.hand_to_cudarc().map_err(|clause| refuse(&path, clause))?;
        let nvrtc = Nvrtc::describe().map_err(|error| refuse(&path, format!("does not work: {error}")))?;
        load_builtins(&path, nvrtc.version);
        let trial = nvrtc.compile(TRIAL, Target::PORTABLE);
        trial.map_err(|error| refuse(&path, format!("does not work: {}", error.message)))?;
        tracing::info!("NVRTC {} is `{}`", nvrtc.version, path.display());
        Ok(Some(nvrtc))
    }

    /// The error for work that needs NVRTC where there is none.
    pub fn missing() -> Error {
        let help = "install the CUDA toolkit or `pip install nvidia-cuda-nvrtc-cu12`, or set PAYOFFD_NVRTC";
        Code::Unavailable.error("there is no NVRTC (libnvrtc)").help(help)
    }

    fn describe() -> std::result::Result<Nvrtc, NvrtcError> {
        let mut version = Version::default();
        let mut count = 0;
        // SAFETY: the library is loaded, and each call gets room for all that it writes.
        unsafe {
            sys::nvrtcVersion(&mut version.major, &mut version.minor).result()?;
            sys::nvrtcGetNumSupportedArchs(&mut count).result()?;
            let mut capabilities = vec![0; count as usize];
            sys::nvrtcGetSupportedArchs(capabilities.as_mut_ptr()).result()?;
            Ok(Nvrtc { version, capabilities })
        }
    }

    /// The target for one of the driver's GPUs. One too new for this NVRTC gets the PTX of the newest that it knows.
    pub fn target(&self, driver: &Driver, card: &Card, kind: ImageKind) -> Result<Target> {
        const USE_12: &str = "`pip install nvidia-cuda-nvrtc-cu12`, and have PAYOFFD_NVRTC name that or be unset";
        let version = self.version;
        if !driver.loads(version.major) {
            let error = Code::Unavailable.error(format!(
                "NVRTC {version} needs a driver for CUDA {}, and this one is for CUDA {}",
                version.major, driver.version
            ));
            let other_way = if driver.loads(12) { format!(", or {USE_12}") } else { String::new() };
            return Err(error.help(format!("update the driver (CUDA 12 needs 525, and 13 needs 580){other_way}")));
        }
        let Some(nearest) = self.capabilities.iter().copied().filter(|known| *known <= card.capability).max() else {
            let error = Code::Unavailable.error(format!(
                "NVRTC {version} cannot compile for {} (sm_{}, with a driver for CUDA {})",
                card.name, card.capability, driver.version
            ));
            return Err(error.help(format!("NVRTC 12 compiles for sm_50 and later: {USE_12}")));
        };
        Ok(Target { capability: nearest, kind: if nearest == card.capability { kind } else { ImageKind::Ptx } })
    }

    /// What NVRTC is told. A stored kernel is used again only if these are the same.
    pub fn options(target: Target) -> [String; 3] {
        let prefix = if target.kind == ImageKind::Cubin { "sm" } else { "compute" };
        // Fusing `a * b + c` would round a payoff otherwise than the plan did, and could flip a known condition.
        [format!("--gpu-architecture={prefix}_{}", target.capability), "--fmad=false".into(), "--std=c++17".into()]
    }

    /// It blocks, for a tenth of a second or more.
    pub fn compile(&self, source: &str, target: Target) -> Result<Image> {
        let version = self.version;
        let fail = |cause: String| Code::Internal.error(format!("NVRTC {version} could not compile a kernel: {cause}"));
        let source = CString::new(source).map_err(|error| fail(error.to_string()))?;
        let program = result::create_program(&source, Some(c"payoffd.cu")).map_err(|error| fail(error.to_string()))?;
        // SAFETY: `program` is live until it is destroyed at the end, and the CUBIN gets the room that NVRTC asks for.
        unsafe {
            let image = result::compile_program(program, &Nvrtc::options(target)).and_then(|()| {
                let mut cubin = Vec::new();
                if target.kind == ImageKind::Cubin {
                    let mut size = 0;
                    sys::nvrtcGetCUBINSize(program, &mut size).result()?;
                    cubin.resize(size, 0u8);
                    sys::nvrtcGetCUBIN(program, cubin.as_mut_ptr().cast()).result()?;
                }
                Ok(Image { ptx: text(&result::get_ptx(program)?), cubin })
            });
            let log = || text(&result::get_program_log(program).unwrap_or_default());
            let image = image.map_err(|error| fail(format!("{error}\n{}", log().trim_end())));
            result::destroy_program(program).map_err(|error| fail(error.to_string()))?;
            image
        }
    }
}

fn text(characters: &[c_char]) -> String {
    String::from_utf8_lossy(bytemuck::cast_slice(characters)).trim_end_matches('\0').to_owned()
}
