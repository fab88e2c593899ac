//! Finds the file of NVRTC that suits the driver, and makes it the one that cudarc calls.

use std::env;
use std::ffi::c_void;
use std::path::{Path, PathBuf};

use cudarc::nvrtc::sys;
use libloading::Library;

use super::alias;
use super::driver::{Driver, Version};

/// The major versions that are searched for, the preferred one first.
const MAJORS: [i32; 2] = [13, 12];

/// A file of NVRTC that is loaded.
pub struct NvrtcFile {
    pub path: PathBuf,
    library: Library,
}

impl NvrtcFile {
    /// The error is a clause that can follow the path.
    pub fn open(path: &Path) -> Result<NvrtcFile, String> {
        let library = open_library(path).map_err(|cause| format!("does not load: {cause}"))?;
        newest_function(&library).ok_or("is not NVRTC 11.2 or later")?;
        Ok(NvrtcFile { path: path.to_owned(), library })
    }

    /// The first that suits the `driver`. Failing that it is any, whose version can then be named in an error.
    pub fn search(driver: Option<&Driver>) -> Option<NvrtcFile> {
        let mut suitable = Vec::new();
        let mut unsuitable = Vec::new();
        // A name with no folder is looked for on the library path.
        for folder in [PathBuf::new()].into_iter().chain(usual_folders()) {
            for major in MAJORS {
                let suits = driver.is_none_or(|driver| driver.suits(major));
                let paths = if suits { &mut suitable } else { &mut unsuitable };
                paths.push(folder.join(format!("libnvrtc.so.{major}")));
            }
        }
        let other_names = cudarc::get_lib_name_candidates("nvrtc").into_iter().map(PathBuf::from);
        suitable.into_iter().chain(other_names).chain(unsuitable).find_map(|path| NvrtcFile::open(&path).ok())
    }

    /// Has cudarc call this file for the rest of the process. The error is a clause that can follow the path.
    pub fn hand_to_cudarc(self) -> Result<(), String> {
        // Without the alias cudarc still finds it, by its own name, unless another NVRTC comes first.
        let aliased = alias::load_as("libnvrtc.so", &self.path);
        // SAFETY: these only open libraries by NVRTC's names, and the second does not panic if the first finds one.
        let taken = unsafe { sys::is_culib_present().then(|| sys::culib()) };
        if taken.and_then(newest_function) == newest_function(&self.library) {
            return Ok(());
        }
        let cause = aliased.err().map(|cause| format!(" ({cause})")).unwrap_or_default();
        Err(format!("cannot be put before the `libnvrtc` of the library path{cause}"))
    }
}

/// Loads the `libnvrtc-builtins` that lies beside the NVRTC at `path`, for good.
///
/// NVRTC opens it by name when it first compiles, and the build in the wheel for CUDA 13.0 does not look in its own
/// folder. If it is not there NVRTC may still find it, and says so if it does not.
pub fn load_builtins(path: &Path, version: Version) {
    // A bare name is not a file of the current folder. It came from the library path, as its builtins will.
    if path.parent() == Some(Path::new("")) {
        return;
    }
    let Ok(path) = path.canonicalize() else { return };
    let is_alternative = path.file_name().is_some_and(|name| name.to_string_lossy().contains(".alt."));
    let variant = if is_alternative { ".alt" } else { "" };
    if let Ok(builtins) = open_library(&path.with_file_name(format!("libnvrtc-builtins{variant}.so.{version}"))) {
        std::mem::forget(builtins);
    }
}

/// The error is the loader's own.
pub(super) fn open_library(path: &Path) -> Result<Library, String> {
    // SAFETY: opening runs the library's initialisers. It is the operator's own choice, or in a CUDA installation.
    let library = unsafe { Library::new(path) };
    library.map_err(|error| std::error::Error::source(&error).unwrap_or(&error).to_string())
}

/// The address of the newest function that payoffd calls, which tells one NVRTC from another. cudarc panics without it.
fn newest_function(library: &Library) -> Option<*const c_void> {
    // SAFETY: the address is only compared.
    unsafe { library.get::<*const c_void>("nvrtcGetSupportedArchs") }.ok().map(|symbol| *symbol)
}

/// The toolkit's folders, and those of the pip wheels.
fn usual_folders() -> impl Iterator<Item = PathBuf> {
    let named = |variable: &str| env::var_os(variable).map(PathBuf::from);
    let toolkits = [named("CUDA_HOME"), named("CUDA_PATH"), Some("/usr/local/cuda".into()), Some("/opt/cuda".into())];
    let user = named("HOME").map(|home| home.join(".local"));
    let pythons = [named("VIRTUAL_ENV"), named("CONDA_PREFIX"), user, Some("/usr/local".into()), Some("/usr".into())];
    let versions = pythons.into_iter().flatten().flat_map(|prefix| prefix.join("lib").read_dir()).flatten().flatten();
    let wheels =
        versions.filter(|entry| entry.file_name().to_string_lossy().starts_with("python3")).flat_map(|entry| {
            let packages = ["site-packages", "dist-packages"].map(|folder| entry.path().join(folder).join("nvidia"));
            packages.into_iter().flat_map(|nvidia| ["cu13/lib", "cuda_nvrtc/lib"].map(|folder| nvidia.join(folder)))
        });
    toolkits.into_iter().flatten().map(|toolkit| toolkit.join("lib64")).chain(wheels)
}
