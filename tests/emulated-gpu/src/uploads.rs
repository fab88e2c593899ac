//! Catches the source of an asynchronous upload that is freed or changed before its stream is waited for.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Mutex;
use std::thread::{self, ThreadId};

use crate::driver::Handle;
use crate::{lock, log, settings};

struct Upload {
    thread: ThreadId,
    stream: Handle,
    address: u64,
    contents: Vec<u8>,
}

static PENDING: Mutex<Vec<Upload>> = Mutex::new(Vec::new());

/// Notes that a device could read `source` at any time until `stream` is waited for.
pub fn begin(stream: Handle, source: &[u8]) {
    if settings::checks_uploads() {
        lock(&PENDING).push(Upload {
            thread: thread::current().id(),
            stream,
            address: source.as_ptr().addr() as u64,
            contents: source.to_vec(),
        });
    }
}

/// Reports each source of the stream's uploads that has changed. An allocator writes its own links into what is freed.
pub fn finish(stream: Handle) {
    for upload in lock(&PENDING).extract_if(.., |upload| upload.stream == stream) {
        // Through the kernel, since the memory may no longer be there.
        let mut now = vec![0; upload.contents.len()];
        let read = File::open("/proc/self/mem").and_then(|memory| memory.read_exact_at(&mut now, upload.address));
        if read.is_err() || now != upload.contents {
            log::problem("fault", "upload: its source was freed or changed before the stream was synchronised");
        }
    }
}

/// Forgets this thread's uploads. A wait that fails reports the error that ended the stream's work, so none is left.
pub fn abandon() {
    lock(&PENDING).retain(|upload| upload.thread != thread::current().id());
}
