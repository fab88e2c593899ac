//! Streams and events. A query is a wait, so that a program that polls makes progress.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use super::Out;
use crate::driver::{Event, Handle, Recording, context_of, context_of_event, current_context, sleeps_while_waiting};
use crate::status::Error;
use crate::{log, uploads};

const STREAM_NON_BLOCKING: u32 = 1;
const EVENT_DISABLE_TIMING: u32 = 2;

fn create_stream(stream: Out<Handle>, flags: u32) -> Result<(), Error> {
    let context = current_context()?;
    if flags > STREAM_NON_BLOCKING {
        return Err(Error::INVALID_VALUE);
    }
    let handle = context.streams.create(flags != STREAM_NON_BLOCKING);
    log::event(context.device, "create_stream", &[("stream", &handle)]);
    stream.set(handle)
}

fn recorded_at(event: Handle) -> Result<Instant, Error> {
    let event = context_of_event(event)?.events.get(event)?;
    let recording = event.recorded.filter(|_| event.is_timed).ok_or(Error::INVALID_HANDLE)?;
    recording.time.get().copied().ok_or(Error::NOT_READY)
}

fn record(event: Handle, stream: Handle) -> Result<(), Error> {
    let context = context_of(stream)?;
    let queue = context.streams.queue(stream)?;
    let time = Arc::new(OnceLock::new());
    let clock = time.clone();
    let stamp = move || _ = clock.set(Instant::now());
    if queue.end().is_reached() {
        stamp()
    } else {
        queue.push(stamp)
    }
    context.events.update(event, |event| event.recorded = Some(Recording { mark: queue.end(), time }))
}

fn wait_for_event(event: Handle) -> Result<(), Error> {
    let context = context_of_event(event)?;
    if let Some(recording) = context.events.get(event)?.recorded {
        recording.mark.reach();
    }
    context.check()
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
        context_of(stream)?.streams.destroy(stream)
    }

    fn cuStreamSynchronize(stream: Handle) {
        let context = context_of(stream)?;
        let sleeps = sleeps_while_waiting(context.device)?;
        context.wait_for_stream(stream)?;
        log::event(context.device, "wait", &[("stream", &stream), ("sleeps", &sleeps)]);
        uploads::finish(stream);
        Ok(())
    }

    fn cuStreamQuery(stream: Handle) {
        context_of(stream)?.wait_for_stream(stream)
    }

    fn cuStreamWaitEvent(stream: Handle, event: Handle, _flags: u32) {
        let queue = context_of(stream)?.streams.queue(stream)?;
        // An event that was never recorded holds nothing back, and recording it again does not move this wait.
        if let Some(recording) = context_of_event(event)?.events.get(event)?.recorded {
            queue.wait_for(recording.mark);
        }
        Ok(())
    }

    fn cuEventCreate(event: Out<Handle>, flags: u32) {
        let is_timed = flags & EVENT_DISABLE_TIMING == 0;
        event.set(current_context()?.events.insert(Event { is_timed, recorded: None }))
    }

    fn cuEventRecord(event: Handle, stream: Handle) {
        record(event, stream)
    }

    fn cuEventQuery(event: Handle) {
        wait_for_event(event)
    }

    fn cuEventSynchronize(event: Handle) {
        wait_for_event(event)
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
