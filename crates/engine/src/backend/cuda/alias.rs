//! Gives a shared library a second name, within this process.
//!
//! cudarc cannot be given a path. It opens `libnvrtc.so`, or else the first of some other names, so a CUDA toolkit on
//! the library path would win over the NVRTC that was chosen. But the loader answers a name with a library that is
//! already loaded under it before it searches, and looks for a symbol in a library's dependencies too. So an alias is
//! a library with no code, whose `DT_SONAME` is the name and whose one `DT_NEEDED` is the real file.

use std::io::Write;
use std::path::Path;

use bytemuck::{Pod, Zeroable};

use super::library::open_library;

/// Makes `name` stand for the library at `path`, for good. It needs a folder for temporary files.
pub fn load_as(name: &str, path: &Path) -> Result<(), String> {
    let unwritten = |error| format!("no temporary file can be written: {error}");
    let mut file = tempfile::NamedTempFile::new().map_err(unwritten)?;
    file.write_all(&elf(name, path.as_os_str().as_encoded_bytes())).map_err(unwritten)?;
    open_library(file.path()).map(std::mem::forget)
}

/// A 64-bit ELF file up to its strings. The names in the comments are those of `man 5 elf`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Elf {
    header: Header,
    segments: [Segment; 3],
    /// `Elf64_Dyn`: a tag and its value.
    dynamic: [[u64; 2]; 7],
    /// Only the undefined symbol, with which every table begins.
    symbols: [u8; 24],
}

/// `Elf64_Ehdr`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    identity: [u8; 16],
    kind: u16,
    machine: u16,
    version: u32,
    entry: u64,
    segments_offset: u64,
    sections_offset: u64,
    flags: u32,
    header_bytes: u16,
    segment_bytes: u16,
    segment_count: u16,
    sections: [u16; 3],
}

/// `Elf64_Phdr`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Segment {
    kind: u32,
    flags: u32,
    offset: u64,
    address: u64,
    physical_address: u64,
    file_bytes: u64,
    memory_bytes: u64,
    alignment: u64,
}

impl Segment {
    /// It can be read and written but not run, and lies in memory where it does in the file.
    fn new(kind: u32, offset: usize, bytes: usize, alignment: u64) -> Segment {
        const PF_R_AND_W: u32 = 6;
        Segment {
            kind,
            flags: PF_R_AND_W,
            offset: offset as u64,
            address: offset as u64,
            physical_address: 0,
            file_bytes: bytes as u64,
            memory_bytes: bytes as u64,
            alignment,
        }
    }
}

/// The library called `name` that needs `needed`, for the two processors that NVRTC is built for.
fn elf(name: &str, needed: &[u8]) -> Vec<u8> {
    const ET_DYN: u16 = 3;
    const EM_X86_64: u16 = 62;
    const EM_AARCH64: u16 = 183;
    const PT_LOAD: u32 = 1;
    const PT_DYNAMIC: u32 = 2;
    const PT_GNU_STACK: u32 = 0x6474_e551;
    const DT_NULL: u64 = 0;
    const DT_NEEDED: u64 = 1;
    const DT_STRTAB: u64 = 5;
    const DT_SYMTAB: u64 = 6;
    const DT_STRSZ: u64 = 10;
    const DT_SYMENT: u64 = 11;
    const DT_SONAME: u64 = 14;
    const LARGEST_PAGE: u64 = 1 << 16;

    let strings = [b"\0", name.as_bytes(), b"\0", needed, b"\0"].concat();
    let mut elf = Elf::zeroed();
    elf.header = Header {
        // 64 bits, little-endian, and version 1.
        identity: *b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0",
        kind: ET_DYN,
        machine: if cfg!(target_arch = "aarch64") { EM_AARCH64 } else { EM_X86_64 },
        version: 1,
        segments_offset: std::mem::offset_of!(Elf, segments) as u64,
        header_bytes: size_of::<Header>() as u16,
        segment_bytes: size_of::<Segment>() as u16,
        segment_count: elf.segments.len() as u16,
        ..Header::zeroed()
    };
    elf.segments = [
        Segment::new(PT_LOAD, 0, size_of::<Elf>() + strings.len(), LARGEST_PAGE),
        Segment::new(PT_DYNAMIC, std::mem::offset_of!(Elf, dynamic), size_of_val(&elf.dynamic), 8),
        // Without this one, the loader would make every stack executable.
        Segment::new(PT_GNU_STACK, 0, 0, 16),
    ];
    elf.dynamic = [
        [DT_SONAME, 1],
        [DT_NEEDED, 2 + name.len() as u64],
        [DT_STRTAB, size_of::<Elf>() as u64],
        [DT_STRSZ, strings.len() as u64],
        [DT_SYMTAB, std::mem::offset_of!(Elf, symbols) as u64],
        [DT_SYMENT, elf.symbols.len() as u64],
        [DT_NULL, 0],
    ];
    [bytemuck::bytes_of(&elf), &strings].concat()
}
