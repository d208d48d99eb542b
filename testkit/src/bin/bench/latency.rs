//! Scenes that measure how long a client's picture takes to reach the screen.

use std::time::Duration;

use testkit::{Clock, Presented};

use crate::drawing::caret_window;
use crate::report::median;
use crate::scenes::{Figures, Metric};
use crate::stage::{FRAME_RATE, Stage, WARM_UP};

pub const CALLBACK_TO_PRESENT: Metric = "callback to present, ms";
pub const COMMIT_TO_PRESENT: Metric = "commit to present, ms";
pub const MISSED: Metric = "frames missed, %";
const CALLBACK_TO_PRESENT_95: Metric = "callback to present, p95, ms";

pub fn steady(stage: &Stage) -> Figures {
    draw_on_callbacks(stage, || Duration::from_millis(2))
}

pub fn erratic(stage: &Stage) -> Figures {
    // A fixed seed gives every compositor the same client.
    let mut random = fastrand::Rng::with_seed(1);
    draw_on_callbacks(stage, || Duration::from_micros(random.u64(2_000..=12_000)))
}

/// A client that commits when it likes, as an editor does for a key press.
pub fn unprompted(stage: &Stage) -> Figures {
    let (window, blink) = caret_window(stage);
    let clock = stage.client.presentation_clock();
    let start = clock.now();
    let mut latencies = Vec::new();
    for frame in 0.. {
        blink(frame);
        let committed = clock.now();
        let presented = window.present();
        if committed > start + WARM_UP + stage.length {
            break;
        } else if committed > start + WARM_UP {
            latencies.push(presented.time.saturating_sub(committed));
        }
        // Multiples of an irrational number cover the period more evenly than random numbers would.
        let phase = (frame as f64 * std::f64::consts::FRAC_1_SQRT_2).fract();
        let next = presented.time + presented.refresh.mul_f64(1.0 + phase);
        std::thread::sleep(next.saturating_sub(clock.now()));
    }
    vec![(COMMIT_TO_PRESENT, median(&sorted_milliseconds(latencies)))]
}

/// At each frame callback, keeps the CPU busy for `drawing_time` and commits.
fn draw_on_callbacks(stage: &Stage, mut drawing_time: impl FnMut() -> Duration) -> Figures {
    let (window, blink) = caret_window(stage);
    let clock = stage.client.presentation_clock();
    let measured_from = clock.now() + WARM_UP;
    let mut frames = Vec::new();
    for frame in 0.. {
        let called = clock.now();
        if called > measured_from + stage.length {
            break;
        }
        spin_until(clock, called + drawing_time());
        blink(frame);
        let (feedback, callback) = (window.feedback(), window.frame());
        window.commit();
        frames.extend((called > measured_from).then_some((called, feedback)));
        callback.wait();
    }
    let shown: Vec<(Duration, Presented)> = frames
        .into_iter()
        .filter_map(|(called, feedback)| Some((called, feedback.wait()?)))
        .collect();
    let [(_, first), .., (_, last)] = shown[..] else { panic!("too few frames were presented") };
    let (span, gaps) = (last.time - first.time, shown.len() as f64 - 1.0);
    let vsyncs = span.div_duration_f64(last.refresh).round();
    let latencies =
        sorted_milliseconds(shown.iter().map(|(called, shown)| shown.time.saturating_sub(*called)));
    vec![
        (CALLBACK_TO_PRESENT, median(&latencies)),
        (CALLBACK_TO_PRESENT_95, latencies[latencies.len() * 95 / 100]),
        (MISSED, (1.0 - gaps / vsyncs).max(0.0) * 100.0),
        (FRAME_RATE, gaps / span.as_secs_f64()),
    ]
}

fn spin_until(clock: Clock, end: Duration) {
    while clock.now() < end {
        std::hint::spin_loop();
    }
}

fn sorted_milliseconds(times: impl IntoIterator<Item = Duration>) -> Vec<f64> {
    let mut times = Vec::from_iter(times.into_iter().map(|time| time.as_secs_f64() * 1000.0));
    times.sort_by(f64::total_cmp);
    times
}
