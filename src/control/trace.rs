//! `ctl trace`: the frames in the JSON trace event format, which Perfetto opens.
//!
//! Each output and each client stands as a process, and each of their tracks as a thread. No two
//! slices of a track overlap.

use std::cell::RefCell;
use std::time::Duration;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::listings::milliseconds;
use super::task::{Feed, Progress};
use crate::flinger::{Arrival, Display, FrameReport, Probe, Stages};
use crate::layers::ClientKey;
use crate::scheduler::{FrameRecord, Jank, Submitted};
use crate::time::Timestamp;
use crate::wayland::State;

const MAX_BACKLOG_BYTES: usize = 16 << 20;

/// The frames that have been presented since the last turn of the loop.
#[derive(Default)]
struct Presented(RefCell<Vec<Frame>>);

struct Frame {
    output: String,
    period: Duration,
    record: FrameRecord,
    stages: Stages,
    arrivals: Vec<Arrival>,
}

impl Probe for Presented {
    fn presented(&self, display: &Display, report: &FrameReport<'_>) {
        self.0.borrow_mut().push(Frame {
            output: display.info().name.clone(),
            period: display.info().mode.period(),
            record: report.record,
            stages: report.stages,
            arrivals: report.arrivals.to_vec(),
        });
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Process {
    Output(String),
    Client(ClientKey),
}

/// A process and a thread, by their ids.
type Track = (usize, usize);

#[derive(Default)]
struct Trace {
    /// One series of ids for both, since Perfetto takes a thread's for unique among all.
    ids: FxHashMap<(Process, Option<String>), usize>,
    frames: u64,
    has_events: bool,
    text: String,
}

pub fn start(state: &mut State) -> Feed {
    let (presented, mut trace) = (state.flinger.attach(Presented::default()), Trace::default());
    for display in state.flinger.displays() {
        trace.track(state, &Process::Output(display.info().name.clone()), "vsync");
    }
    Box::new(move |state, outbox, is_ending, _| {
        presented.0.take().iter().for_each(|frame| trace.add(state, frame));
        outbox.require_backlog_within(MAX_BACKLOG_BYTES)?;
        outbox.part(std::mem::take(&mut trace.text).into())?;
        Ok(if is_ending { json!({"frames": trace.frames}).into() } else { Progress::Waiting(None) })
    })
}

impl Trace {
    fn add(&mut self, state: &State, frame: &Frame) {
        self.frames += 1;
        let FrameRecord { submitted, presented, jank } = frame.record;
        let Submitted { plan, started, finished, .. } = submitted;
        let Stages { validated, drawn } = frame.stages;
        let output = Process::Output(frame.output.clone());
        let [vsyncs, latches, validations, renders, presents, janks] =
            ["vsync", "latch", "validate", "render", "present", "jank"]
                .map(|name| self.track(state, &output, name));
        let late_by_ms = milliseconds(started - plan.wake);
        self.instant(latches, "latch", started, json!({"late_by_ms": late_by_ms}));
        self.slice(validations, "validate", started, validated);
        if let Some(drawn) = drawn {
            self.slice(renders, "render", validated, drawn);
        }
        self.slice(presents, "present", finished, presented);
        if let Some(cause) = jank {
            self.instant(vsyncs, "missed vsync", plan.vsync, json!({}));
            self.slice(janks, cause.name(), plan.vsync, presented);
        }
        self.instant(vsyncs, "vsync", presented, json!({}));

        for arrival in &frame.arrivals {
            let client = Process::Client(arrival.client);
            let [draws, frames] = ["draw", "frames"]
                .map(|name| self.track(state, &client, &format!("{name} for {}", frame.output)));
            if let Some(called) = arrival.called() {
                self.slice(draws, "draw", called, arrival.ready);
            }
            self.slice(draws, "wait for latch", arrival.ready, started);
            self.slice(frames, "frame", started, presented);
            if arrival.is_late(presented, frame.period) {
                let details = json!({"client": client_name(state, arrival.client)});
                self.instant(janks, Jank::Client.name(), presented, details);
            }
        }
    }

    fn track(&mut self, state: &State, process: &Process, name: &str) -> Track {
        let (pid, is_new) = self.id(process, None);
        if is_new {
            let name = match process {
                Process::Output(name) => name.clone(),
                &Process::Client(key) => client_name(state, key),
            };
            self.write(
                json!({"ph": "M", "name": "process_name", "pid": pid, "args": {"name": name}}),
            );
        }
        let (tid, is_new) = self.id(process, Some(name));
        if is_new {
            let args = json!({"name": name});
            self.write(
                json!({"ph": "M", "name": "thread_name", "pid": pid, "tid": tid, "args": args}),
            );
        }
        (pid, tid)
    }

    fn id(&mut self, process: &Process, thread: Option<&str>) -> (usize, bool) {
        let next = self.ids.len() + 1;
        let id = *self.ids.entry((process.clone(), thread.map(str::to_owned))).or_insert(next);
        (id, id == next)
    }

    fn slice(&mut self, track: Track, name: &str, start: Timestamp, end: Timestamp) {
        let length = microseconds(end).saturating_sub(microseconds(start));
        self.event(track, name, start, json!({"ph": "X", "dur": length, "args": {}}));
    }

    fn instant(&mut self, track: Track, name: &str, time: Timestamp, details: Value) {
        self.event(track, name, time, json!({"ph": "i", "s": "t", "args": details}));
    }

    fn event(&mut self, (pid, tid): Track, name: &str, time: Timestamp, mut event: Value) {
        (event["name"], event["ts"]) = (name.into(), microseconds(time).into());
        (event["pid"], event["tid"]) = (pid.into(), tid.into());
        event["args"]["frame"] = self.frames.into();
        self.write(event);
    }

    fn write(&mut self, event: Value) {
        if std::mem::replace(&mut self.has_events, true) {
            self.text += ",\n";
        }
        self.text += &event.to_string();
    }
}

fn client_name(state: &State, key: ClientKey) -> String {
    let program = state.programs().into_values().find(|program| program.client == key);
    program
        .map_or("a client that has gone".to_owned(), |it| format!("{} (pid {})", it.name(), it.pid))
}

fn microseconds(time: Timestamp) -> u64 {
    time.since_zero().as_micros() as u64
}
