//! When work is done at once, catches the source of an asynchronous upload that is freed or changed before its stream
//! is waited for.

use std::sync::Mutex;
use std::thread::{self, ThreadId};

use crate::driver::Handle;
use crate::loan::Loan;
use crate::{lock, log};

pub const SOURCE_TOUCHED: &str = "upload: its source was freed or changed before the stream was synchronised";

struct Upload {
    thread: ThreadId,
    device: i32,
    stream: Handle,
    source: Loan,
}

static PENDING: Mutex<Vec<Upload>> = Mutex::new(Vec::new());

/// Notes that a device could read `source` at any time until `stream` is waited for.
pub fn begin(device: i32, stream: Handle, source: Loan) {
    lock(&PENDING).push(Upload { thread: thread::current().id(), device, stream, source });
}

/// Reports each source of the stream's uploads that has changed.
pub fn finish(stream: Handle) {
    for upload in lock(&PENDING).extract_if(.., |upload| upload.stream == stream) {
        if !upload.source.is_untouched() {
            log::problem(upload.device, "fault", SOURCE_TOUCHED);
        }
    }
}

/// Forgets this thread's uploads. A wait that fails reports the error that ended the stream's work, so none is left.
pub fn abandon() {
    lock(&PENDING).retain(|upload| upload.thread != thread::current().id());
}
