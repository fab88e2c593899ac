//! Loading modules and launching their kernels.

use std::sync::Arc;

use super::{Host, Out, Text};
use crate::driver::{Context, Handle, Kernel, current_context, current_context_with};
use crate::machine::Launch;
use crate::memory::Kind;
use crate::ptx::{self, Function, Program};
use crate::status::{Error, Fault};
use crate::{log, settings};

pub const MAX_THREADS: u64 = 1024;
pub const MAX_BLOCK: [u64; 3] = [1024, 1024, 64];
pub const MAX_GRID: [u64; 3] = [i32::MAX as u64, 65_535, 65_535];
pub const MAX_SHARED_BYTES: u64 = 48 << 10;
pub const OPT_IN_SHARED_BYTES: u64 = 163 << 10;

const ELF_MAGIC: &[u8] = b"\x7fELF";
const MAX_DYNAMIC_SHARED_ATTRIBUTE: u32 = 8;
const SHARED_CARVEOUT_ATTRIBUTE: u32 = 9;

/// PTX has no limit on registers and ptxas does not run here, so the count is that which lets any block run.
const NOMINAL_REGISTERS: u64 = 64;

fn load(context: &Context, image: &[u8]) -> Result<Program, Fault> {
    if image.starts_with(ELF_MAGIC) {
        return Err(Fault::new(Error::NO_BINARY_FOR_GPU, "a CUBIN cannot be interpreted: load PTX"));
    }
    let text = str::from_utf8(image).ok().filter(|text| text.contains(".version"));
    let text = text.ok_or_else(|| Fault::new(Error::INVALID_IMAGE, "the image is not PTX"))?;
    let version = text.lines().find_map(|line| line.strip_prefix(".version ")).unwrap_or_default();
    if version.trim().replace('.', "").parse().is_ok_and(|number: u32| number > settings::newest_ptx()) {
        return Err(Fault::new(Error::UNSUPPORTED_PTX_VERSION, format!("PTX {version} is newer than the driver")));
    }
    ptx::parse(text, &context.heap).map_err(|problem| Fault::new(Error::INVALID_PTX, problem))
}

fn find_kernel(context: &Context, handle: Handle) -> Result<(Kernel, Arc<Program>), Error> {
    let kernel = context.kernels.get(handle)?;
    let program = context.modules.get(kernel.module)?;
    Ok((kernel, program))
}

fn max_threads(function: &Function) -> u64 {
    function.max_threads.map_or(MAX_THREADS, |bound| bound.min(MAX_THREADS))
}

fn check_shape(launch: &Launch, kernel: &Kernel) -> Result<(), Fault> {
    let Launch { grid, block, dynamic_shared_bytes, .. } = *launch;
    let function = &launch.program.functions[kernel.index];
    let fits = |sizes: [u64; 3], limits: [u64; 3]| (0..3).all(|axis| (1..=limits[axis]).contains(&sizes[axis]));
    let problem = if !fits(grid, MAX_GRID) {
        format!("a grid of {grid:?}")
    } else if !fits(block, MAX_BLOCK) || block.iter().product::<u64>() > max_threads(function) {
        format!("a block of {block:?}")
    } else if dynamic_shared_bytes > kernel.max_dynamic_shared_bytes {
        format!("{dynamic_shared_bytes} bytes of dynamic shared memory")
    } else {
        return Ok(());
    };
    Err(Fault::new(Error::INVALID_VALUE, format!("kernel {} cannot be launched with {problem}", function.name)))
}

/// # Safety
/// `arguments` must be null, or point at one pointer for each parameter, to a value of that parameter's size.
unsafe fn gather(function: &Function, arguments: *const Host) -> Result<Vec<u8>, Error> {
    let mut parameters = Vec::new();
    for (index, span) in function.parameters.iter().enumerate() {
        if arguments.is_null() {
            return Err(Error::INVALID_VALUE);
        }
        parameters.resize(span.offset, 0);
        // SAFETY: the caller vouches for both the pointer and what it points at.
        parameters.extend_from_slice(unsafe { arguments.add(index).read().bytes(span.bytes) }?);
    }
    Ok(parameters)
}

fn run(context: &Context, launch: &Launch, module: Handle) -> Result<(), Fault> {
    // The driver does not promise that `cuModuleUnload` waits.
    if context.modules.get(module).is_err() {
        let name = &launch.program.functions[launch.kernel].name;
        return Err(Fault::new(Error::LAUNCH_FAILED, format!("kernel {name}: its module was unloaded before it ran")));
    }
    launch.run()
}

exports! {
    fn cuModuleLoadData(module: Out<Handle>, image: Text) {
        let context = current_context()?;
        let program = load(&context, image.bytes()?);
        let program = program.map_err(|fault| fault.within("module").report(context.device))?;
        log::event(context.device, "load_module", &[]);
        module.set(context.modules.insert(Arc::new(program)))
    }

    fn cuModuleUnload(module: Handle) {
        let context = current_context()?;
        context.modules.remove(module)?.variables.values().for_each(|variable| context.heap.free(variable));
        context.kernels.remove_all(|kernel| kernel.module == module);
        log::event(context.device, "unload_module", &[]);
        Ok(())
    }

    fn cuModuleGetFunction(function: Out<Handle>, module: Handle, name: Text) {
        let context = current_context()?;
        let program = context.modules.get(module)?;
        let name = name.bytes()?;
        let index = program.functions.iter().position(|it| it.is_kernel && it.name.as_bytes() == name);
        let index = index.ok_or(Error::NOT_FOUND)?;
        let known = context.kernels.find(|kernel| kernel.module == module && kernel.index == index);
        function.set(known.unwrap_or_else(|| {
            let static_shared_bytes = program.shared_arrays_of(index).iter().map(|array| array.1).sum();
            let max_dynamic_shared_bytes = MAX_SHARED_BYTES.saturating_sub(static_shared_bytes);
            context.kernels.insert(Kernel { module, index, static_shared_bytes, max_dynamic_shared_bytes })
        }))
    }

    fn cuModuleGetGlobal_v2(address: Out<u64>, bytes: Out<u64>, module: Handle, name: Text) {
        let program = current_context()?.modules.get(module)?;
        let variable = program.variables.get(&*String::from_utf8_lossy(name.bytes()?)).ok_or(Error::NOT_FOUND)?;
        // Either result may be left out.
        address.set(variable.address).or(bytes.set(variable.bytes))
    }

    fn cuFuncGetAttribute(value: Out<i32>, attribute: u32, function: Handle) {
        let (kernel, program) = find_kernel(&*current_context()?, function)?;
        let function = &program.functions[kernel.index];
        let constants = program.variables.values().filter(|it| it.kind == Kind::Constant);
        value.set(match attribute {
            0 => max_threads(function),
            1 => kernel.static_shared_bytes,
            2 => constants.map(|variable| variable.bytes).sum(),
            3 => function.local_bytes as u64,
            4 => NOMINAL_REGISTERS,
            5 | 6 => settings::capability().into(), // the architectures of the PTX and of the binary
            MAX_DYNAMIC_SHARED_ATTRIBUTE => kernel.max_dynamic_shared_bytes,
            7 | 9..=15 => 0, // caching and clusters
            _ => return Err(Error::INVALID_VALUE),
        } as i32)
    }

    fn cuFuncSetAttribute(function: Handle, attribute: u32, value: i32) {
        let context = current_context()?;
        let room = OPT_IN_SHARED_BYTES.saturating_sub(context.kernels.get(function)?.static_shared_bytes);
        match attribute {
            MAX_DYNAMIC_SHARED_ATTRIBUTE if value as u64 <= room => {
                context.kernels.update(function, |kernel| kernel.max_dynamic_shared_bytes = value as u64)
            }
            SHARED_CARVEOUT_ATTRIBUTE => Ok(()),
            _ => Err(Error::INVALID_VALUE),
        }
    }

    fn cuLaunchKernel(
        function: Handle,
        grid_x: u32,
        grid_y: u32,
        grid_z: u32,
        block_x: u32,
        block_y: u32,
        block_z: u32,
        dynamic_shared_bytes: u32,
        stream: Handle,
        arguments: *const Host,
        extra: *const Host,
    ) {
        let context = current_context_with(stream)?;
        let (kernel, program) = find_kernel(&context, function)?;
        if !extra.is_null() {
            return Err(Error::NOT_SUPPORTED);
        }
        let launch = Launch {
            kernel: kernel.index,
            grid: [grid_x, grid_y, grid_z].map(u64::from),
            block: [block_x, block_y, block_z].map(u64::from),
            dynamic_shared_bytes: dynamic_shared_bytes.into(),
            // SAFETY: the API requires the arguments to match the kernel's parameters.
            parameters: unsafe { gather(&program.functions[kernel.index], arguments) }?,
            program,
            heap: context.heap.clone(),
            device: context.device,
            stream,
        };
        check_shape(&launch, &kernel).map_err(|fault| fault.report(context.device))?;
        context.submit(stream, move |context| {
            // As on a device, the launch itself succeeds, and the fault comes out of the calls after it.
            if let Err(fault) = run(context, &launch, kernel.module) {
                context.poison(fault.report(context.device));
            }
            Ok(())
        })
    }
}
