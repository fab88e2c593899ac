//! Streams and events. No work is ever pending, so waiting only checks the handles and reports a sticky error.

use std::time::Instant;

use super::Out;
use crate::driver::{Event, Handle, context_of, context_of_event, current_context, sleeps_while_waiting};
use crate::status::Error;
use crate::{log, uploads};

const STREAM_NON_BLOCKING: u32 = 1;
const EVENT_DISABLE_TIMING: u32 = 2;

fn create_stream(stream: Out<Handle>, flags: u32) -> Result<(), Error> {
    let context = current_context()?;
    if flags > STREAM_NON_BLOCKING {
        return Err(Error::INVALID_VALUE);
    }
    let handle = context.streams.insert(());
    log::event("create_stream", &[("stream", &handle)]);
    stream.set(handle)
}

fn recorded_at(event: Handle) -> Result<Instant, Error> {
    let event = context_of_event(event)?.events.get(event)?;
    event.recorded.filter(|_| event.is_timed).ok_or(Error::INVALID_HANDLE)
}

exports! {
    fn cuStreamCreate(stream: Out<Handle>, flags: u32) {
        create_stream(stream, flags)
    }

    fn cuStreamCreateWithPriority(stream: Out<Handle>, flags: u32, _priority: i32) {
        create_stream(stream, flags)
    }

    fn cuCtxGetStreamPriorityRange(least: Out<i32>, greatest: Out<i32>) {
        current_context()?;
        least.set(0).and(greatest.set(0))
    }

    fn cuStreamDestroy_v2(stream: Handle) {
        context_of(stream)?.streams.remove(stream)
    }

    fn cuStreamSynchronize(stream: Handle) {
        let sleeps = sleeps_while_waiting(context_of(stream)?.device)?;
        log::event("wait", &[("stream", &stream), ("sleeps", &sleeps)]);
        uploads::finish(stream);
        Ok(())
    }

    fn cuStreamQuery(stream: Handle) {
        context_of(stream).map(drop)
    }

    fn cuStreamWaitEvent(stream: Handle, event: Handle, _flags: u32) {
        context_of(stream).and(context_of_event(event)).map(drop)
    }

    fn cuEventCreate(event: Out<Handle>, flags: u32) {
        let is_timed = flags & EVENT_DISABLE_TIMING == 0;
        event.set(current_context()?.events.insert(Event { is_timed, recorded: None }))
    }

    fn cuEventRecord(event: Handle, stream: Handle) {
        context_of(stream)?.events.update(event, |event| event.recorded = Some(Instant::now()))
    }

    fn cuEventQuery(event: Handle) {
        context_of_event(event).map(drop)
    }

    fn cuEventSynchronize(event: Handle) {
        context_of_event(event).map(drop)
    }

    fn cuEventElapsedTime_v2(milliseconds: Out<f32>, start: Handle, end: Handle) {
        let start = recorded_at(start)?;
        let end = recorded_at(end)?;
        milliseconds.set(1000.0 * ((end - start).as_secs_f32() - (start - end).as_secs_f32()))
    }

    fn cuEventDestroy_v2(event: Handle) {
        context_of_event(event)?.events.remove(event).map(drop)
    }
}
