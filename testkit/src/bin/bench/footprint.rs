//! What a compositor costs before it has anything to do.

use std::thread::sleep;
use std::time::Duration;

use testkit::Image;

use crate::scenes::{Figures, Metric};
use crate::stage::Stage;

pub const START_TIME: Metric = "start to first frame, ms";
pub const MEMORY: Metric = "resident memory, MiB";
pub const IDLE_WAKE_UPS: Metric = "wake-ups per idle second";

/// Time for the work that follows a frame to end.
const SETTLE: Duration = Duration::from_secs(1);

pub fn start(stage: &Stage) -> Figures {
    let window = stage.client.ready_window("bench");
    window.stage(&stage.client.buffer(&Image::pattern(250, 250)));
    stage.commit_and_wait(&window);
    let start_time = stage.launched.elapsed();

    sleep(SETTLE);
    let usage = stage.client.compositor_usage();
    let before = usage.context_switches();
    sleep(stage.length);
    let wake_ups = usage.context_switches().saturating_sub(before);
    vec![
        (START_TIME, start_time.as_secs_f64() * 1000.0),
        (MEMORY, usage.resident_bytes() as f64 / f64::from(1 << 20)),
        (IDLE_WAKE_UPS, wake_ups as f64 / stage.length.as_secs_f64()),
    ]
}
