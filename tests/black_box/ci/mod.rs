//! Testing GUI programs with `ctl`, and seeing what became of their frames.

mod clock;
mod driving;
mod manual;
mod recording;
mod seeing;
mod socket;

use testkit::{Compositor, Process, Signal, Value, wait_until};

use crate::BINARY;

/// Starts `ctl trace` or `ctl record`, and waits until it has begun.
fn start_log(compositor: &Compositor, kind: &str, file: &str) -> Process {
    let path = compositor.dir().join(file);
    assert!(!path.exists(), "only a new {file} shows that the log has begun");
    let command = compositor.spawn(&[BINARY, "ctl", kind, file, "--json"]);
    wait_until("the file", || path.exists());
    command
}

/// Gives its summary.
fn finish_log(mut command: Process) -> Value {
    command.signal(Signal::INT);
    serde_json::from_str(&command.finish().success()).expect("a summary in JSON")
}

#[track_caller]
fn assert_fails(compositor: &Compositor, line: &str, cause: &str) {
    compositor.try_ctl(&line.split(' ').collect::<Vec<_>>()).assert_failed(cause);
}
