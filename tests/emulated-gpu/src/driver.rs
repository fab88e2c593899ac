//! The devices, their primary contexts, and the objects that handles stand for.

use std::cell::Cell;
use std::collections::HashMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Instant;

use crate::memory::Heap;
use crate::ptx::Program;
use crate::queue::Mark;
use crate::status::Error;
use crate::streams::{PER_THREAD, Streams};
use crate::{lock, log, number_from_environment, settings};

/// What the API passes as an opaque pointer. None is used twice, so a stale one is always caught.
pub type Handle = usize;

static DEVICES: OnceLock<Vec<Mutex<Primary>>> = OnceLock::new();

thread_local! {
    pub static CURRENT: Cell<Handle> = const { Cell::new(0) };
}

/// A device's primary context, which lives while it is retained.
#[derive(Default)]
struct Primary {
    context: Option<Arc<Context>>,
    retained: usize,
    flags: u32,
}

#[derive(Default)]
pub struct Context {
    pub handle: Handle,
    pub device: i32,
    pub heap: Arc<Heap>,
    pub streams: Streams,
    pub events: Table<Event>,
    pub modules: Table<Arc<Program>>,
    pub kernels: Table<Kernel>,
    /// By address.
    pub pinned: Mutex<HashMap<usize, PinnedMemory>>,
    sticky: OnceLock<Error>,
}

/// Of `u128`, to be aligned for any type.
pub type PinnedMemory = Vec<u128>;

#[derive(Clone)]
pub struct Event {
    pub is_timed: bool,
    pub recorded: Option<Recording>,
}

/// Where an event was last recorded, and when its stream got there.
#[derive(Clone)]
pub struct Recording {
    pub mark: Mark,
    pub time: Arc<OnceLock<Instant>>,
}

#[derive(Clone)]
pub struct Kernel {
    pub module: Handle,
    pub index: usize,
    pub static_shared_bytes: u64,
    pub max_dynamic_shared_bytes: u64,
}

pub struct Table<T>(Mutex<HashMap<Handle, T>>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> Table<T> {
    pub fn insert(&self, object: T) -> Handle {
        let handle = new_handle();
        lock(&self.0).insert(handle, object);
        handle
    }

    pub fn get(&self, handle: Handle) -> Result<T, Error> {
        lock(&self.0).get(&handle).cloned().ok_or(Error::INVALID_HANDLE)
    }

    pub fn find(&self, is_wanted: impl Fn(&T) -> bool) -> Option<Handle> {
        lock(&self.0).iter().find(|(_, object)| is_wanted(object)).map(|(&handle, _)| handle)
    }

    pub fn update(&self, handle: Handle, change: impl FnOnce(&mut T)) -> Result<(), Error> {
        lock(&self.0).get_mut(&handle).map(change).ok_or(Error::INVALID_HANDLE)
    }

    pub fn remove(&self, handle: Handle) -> Result<T, Error> {
        lock(&self.0).remove(&handle).ok_or(Error::INVALID_HANDLE)
    }

    pub fn remove_all(&self, is_unwanted: impl Fn(&T) -> bool) {
        lock(&self.0).retain(|_, object| !is_unwanted(object));
    }
}

pub fn new_handle() -> Handle {
    static NEXT: AtomicUsize = AtomicUsize::new(PER_THREAD + 1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

unsafe extern "C" {
    safe fn atexit(callback: extern "C" fn()) -> i32;
}

extern "C" fn report_leaks_at_exit() {
    contexts().for_each(|context| context.report_leaks("exit"));
}

pub fn initialise() -> Result<(), Error> {
    let devices = DEVICES.get_or_init(|| {
        atexit(report_leaks_at_exit);
        (0..number_from_environment("EMULATED_GPU_DEVICES", 1)).map(|_| Mutex::default()).collect()
    });
    if devices.is_empty() { Err(Error::NO_DEVICE) } else { Ok(()) }
}

fn devices() -> Result<&'static [Mutex<Primary>], Error> {
    DEVICES.get().filter(|devices| !devices.is_empty()).map(Vec::as_slice).ok_or(Error::NOT_INITIALIZED)
}

pub fn device_count() -> Result<usize, Error> {
    devices().map(<[_]>::len)
}

fn primary(device: i32) -> Result<&'static Mutex<Primary>, Error> {
    devices()?.get(device as usize).ok_or(Error::INVALID_DEVICE)
}

pub fn check_device(device: i32) -> Result<(), Error> {
    primary(device).map(drop)
}

pub fn set_flags(device: i32, flags: u32) -> Result<(), Error> {
    lock(primary(device)?).flags = flags;
    Ok(())
}

/// Whether a thread that waits for the device would sleep, and not spin.
pub fn sleeps_while_waiting(device: i32) -> Result<bool, Error> {
    const SCHEDULING: u32 = 7;
    const BLOCKING_SYNC: u32 = 4;
    Ok(lock(primary(device)?).flags & SCHEDULING == BLOCKING_SYNC)
}

pub fn retain(device: i32) -> Result<Handle, Error> {
    let mut primary = lock(primary(device)?);
    primary.retained += 1;
    let create = || Arc::new(Context { handle: new_handle(), device, ..Context::default() });
    Ok(primary.context.get_or_insert_with(create).handle)
}

pub fn release(device: i32) -> Result<(), Error> {
    let mut primary = lock(primary(device)?);
    primary.retained = primary.retained.checked_sub(1).ok_or(Error::INVALID_CONTEXT)?;
    if primary.retained == 0
        && let Some(context) = primary.context.take()
    {
        context.streams.finish();
        context.report_leaks("the release of the context");
    }
    Ok(())
}

fn contexts() -> impl Iterator<Item = Arc<Context>> {
    DEVICES.get().into_iter().flatten().filter_map(|primary| lock(primary).context.clone())
}

pub fn find_context(handle: Handle) -> Result<Arc<Context>, Error> {
    devices()?;
    let missing = if handle == 0 { Error::INVALID_CONTEXT } else { Error::CONTEXT_IS_DESTROYED };
    contexts().find(|context| context.handle == handle).ok_or(missing)
}

/// The calling thread's context, or the sticky error that has ruined it.
pub fn current_context() -> Result<Arc<Context>, Error> {
    find_context(CURRENT.get())?.usable()
}

/// The current context, which the stream must belong to.
pub fn current_context_with(stream: Handle) -> Result<Arc<Context>, Error> {
    let context = current_context()?;
    if context.streams.has(stream) { Ok(context) } else { Err(Error::INVALID_HANDLE) }
}

/// The context that a stream belongs to, which need not be current unless the stream is the default one.
pub fn context_of(stream: Handle) -> Result<Arc<Context>, Error> {
    if stream <= PER_THREAD {
        return current_context();
    }
    contexts().find(|context| context.streams.has(stream)).ok_or(Error::INVALID_HANDLE)?.usable()
}

pub fn context_of_event(event: Handle) -> Result<Arc<Context>, Error> {
    contexts().find(|context| context.events.get(event).is_ok()).ok_or(Error::INVALID_HANDLE)?.usable()
}

impl Context {
    /// Makes every later call in the context fail.
    pub fn poison(&self, error: Error) {
        self.sticky.get_or_init(|| error);
    }

    /// Fails with the sticky error, if there is one.
    pub fn check(&self) -> Result<(), Error> {
        self.sticky.get().copied().map_or(Ok(()), Err)
    }

    fn usable(self: Arc<Self>) -> Result<Arc<Self>, Error> {
        self.check().map(|()| self)
    }

    /// Does a stream's work now, or defers it. Deferred work has no call left to fail, so its error is sticky.
    pub fn submit(
        self: &Arc<Self>,
        stream: Handle,
        work: impl FnOnce(&Self) -> Result<(), Error> + Send + 'static,
    ) -> Result<(), Error> {
        if !settings::defers() {
            return work(self);
        }
        let context = self.clone();
        self.streams.queue(stream)?.push(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| context.check().and_then(|()| work(&context))));
            if let Err(error) = outcome.unwrap_or(Err(Error::UNKNOWN)) {
                context.poison(error);
            }
        });
        Ok(())
    }

    pub fn wait_for_stream(&self, stream: Handle) -> Result<(), Error> {
        self.streams.queue(stream)?.end().reach();
        self.check()
    }

    pub fn wait_for_all(&self) -> Result<(), Error> {
        self.streams.finish();
        self.check()
    }

    pub fn is_pinned(&self, address: usize) -> bool {
        let bytes = |memory: &PinnedMemory| memory.capacity() * size_of::<u128>();
        lock(&self.pinned).iter().any(|(&start, memory)| (start..start + bytes(memory)).contains(&address))
    }

    fn report_leaks(&self, moment: &str) {
        // After a sticky error nothing can be freed, so what is left is not the program's mistake.
        if self.sticky.get().is_some() {
            return;
        }
        for bytes in self.heap.outstanding() {
            log::problem(self.device, "leak", &format!("{bytes} bytes of device memory still allocated at {moment}"));
        }
        for _ in lock(&self.pinned).values() {
            log::problem(self.device, "leak", &format!("pinned host memory still allocated at {moment}"));
        }
    }
}
