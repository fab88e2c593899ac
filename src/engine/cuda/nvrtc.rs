//! Finds NVRTC, and compiles CUDA C with it. Neither takes a GPU.

use std::ffi::{CString, c_char};
use std::path::{Path, PathBuf};

use cudarc::nvrtc::result::{self, NvrtcError};
use cudarc::nvrtc::sys;

use crate::error::{Code, Error, Result};

/// What to load on a GPU.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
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
    pub kind: ImageKind,
}

impl Target {
    /// PTX that any GPU from Turing on can run.
    pub const PORTABLE: Target = Target { capability: 75, kind: ImageKind::Ptx };
}

/// A compiled kernel.
pub struct Image {
    pub ptx: String,
    /// Empty unless the target asked for it.
    pub cubin: Vec<u8>,
}

/// Proof that the library is loaded: cudarc panics without it.
pub struct Nvrtc {
    pub version: (i32, i32),
    capabilities: Vec<i32>,
}

impl Nvrtc {
    /// Loads the library at `path`. With no path it looks in the usual places, and with an empty one it does not look.
    pub fn load(path: Option<&Path>) -> Result<Option<Nvrtc>> {
        // SAFETY: this only tries to open libraries by NVRTC's names.
        let is_present = || unsafe { sys::is_culib_present() };
        match path {
            Some(path) if path.as_os_str().is_empty() => return Ok(None),
            Some(path) => {
                let refuse = |cause: String| {
                    let error = Code::Unavailable.error(format!("PAYOFFD_NVRTC names `{}`, {cause}", path.display()));
                    error.help("give the full path of `libnvrtc.so.12` or `.13`, or leave it empty to do without")
                };
                open(path).map_err(|error| refuse(format!("which does not load: {error}")))?;
                if !is_present() {
                    return Err(refuse("which is not NVRTC".to_owned()));
                }
            }
            None if is_present() || usual_places().any(|path| open(&path).is_ok() && is_present()) => {}
            None => return Ok(None),
        }
        Nvrtc::describe().map(Some).map_err(|error| Code::Unavailable.error(format!("NVRTC does not work: {error}")))
    }

    /// The error for work that needs NVRTC where there is none.
    pub fn missing() -> Error {
        let help = "install the CUDA toolkit or `pip install nvidia-cuda-nvrtc-cu12`, or set PAYOFFD_NVRTC";
        Code::Unavailable.error("there is no NVRTC (libnvrtc)").help(help)
    }

    fn describe() -> std::result::Result<Nvrtc, NvrtcError> {
        let (mut version, mut count) = ((0, 0), 0);
        // SAFETY: the library is loaded, and each call gets room for all that it writes.
        unsafe {
            sys::nvrtcVersion(&mut version.0, &mut version.1).result()?;
            sys::nvrtcGetNumSupportedArchs(&mut count).result()?;
            let mut capabilities = vec![0; count as usize];
            sys::nvrtcGetSupportedArchs(capabilities.as_mut_ptr()).result()?;
            Ok(Nvrtc { version, capabilities })
        }
    }

    /// The target for a device. One that this NVRTC does not know gets the PTX of the newest older one.
    pub fn target(&self, capability: i32, kind: ImageKind) -> Option<Target> {
        let nearest = self.capabilities.iter().copied().filter(|known| *known <= capability).max()?;
        Some(Target { capability: nearest, kind: if nearest == capability { kind } else { ImageKind::Ptx } })
    }

    pub fn options(target: Target) -> [String; 3] {
        let prefix = if target.kind == ImageKind::Cubin { "sm" } else { "compute" };
        // Fusing `a * b + c` would round a payoff otherwise than the plan did, and could flip a known condition.
        [format!("--gpu-architecture={prefix}_{}", target.capability), "--fmad=false".into(), "--std=c++17".into()]
    }

    pub fn compile(&self, source: &str, target: Target) -> Result<Image> {
        let fail = |cause: String| Code::Internal.error(format!("NVRTC could not compile a kernel: {cause}"));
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
            let image = image.map_err(|error| fail(format!("{error}\n{}", log())));
            result::destroy_program(program).map_err(|error| fail(error.to_string()))?;
            image
        }
    }
}

fn text(characters: &[c_char]) -> String {
    String::from_utf8_lossy(bytemuck::cast_slice(characters)).trim_end_matches('\0').to_owned()
}

/// Once the library is open, cudarc finds it by its name. It is never closed.
fn open(path: &Path) -> std::result::Result<(), String> {
    // SAFETY: opening runs the library's initialisers. It is the operator's own choice, or in a CUDA installation.
    let library = unsafe { libloading::Library::new(path) };
    library.map(std::mem::forget).map_err(|error| std::error::Error::source(&error).unwrap_or(&error).to_string())
}

/// The toolkit's folders, and those of the pip wheels.
fn usual_places() -> impl Iterator<Item = PathBuf> {
    let named = |variable: &str| std::env::var_os(variable).map(PathBuf::from);
    let toolkits = [named("CUDA_HOME"), named("CUDA_PATH"), Some("/usr/local/cuda".into()), Some("/opt/cuda".into())];
    let user = named("HOME").map(|home| home.join(".local"));
    let pythons = [named("VIRTUAL_ENV"), named("CONDA_PREFIX"), user, Some("/usr/local".into()), Some("/usr".into())];
    let versions = pythons.into_iter().flatten().flat_map(|prefix| prefix.join("lib").read_dir()).flatten().flatten();
    let wheels =
        versions.filter(|entry| entry.file_name().to_string_lossy().starts_with("python3")).flat_map(|entry| {
            let packages = ["site-packages", "dist-packages"].map(|folder| entry.path().join(folder).join("nvidia"));
            packages.into_iter().flat_map(|nvidia| ["cu13/lib", "cuda_nvrtc/lib"].map(|folder| nvidia.join(folder)))
        });
    let folders = toolkits.into_iter().flatten().map(|toolkit| toolkit.join("lib64")).chain(wheels);
    folders.flat_map(|folder| ["libnvrtc.so.13", "libnvrtc.so.12"].map(|name| folder.join(name))).filter(|p| p.exists())
}
