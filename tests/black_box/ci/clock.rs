//! `--clock manual` and `ctl step`.

use std::time::Duration;

use testkit::{Color, Compositor, Launch};

use super::assert_fails;
use crate::{BINARY, start, wayflinger};

pub fn manual() -> Launch {
    wayflinger().output("400x300@50").args(["--clock", "manual", "--renderer", "cpu"])
}

fn step(compositor: &Compositor, count: u32) {
    compositor.ctl(&format!("step {count} --patience 0"));
}

#[test]
fn callbacks_and_presentation_come_only_with_a_step() {
    let compositor = manual().start();
    let window = compositor.client().map_window("app", 200, 100, Color::RED);
    let (frame, feedback) = (window.frame(), window.feedback());
    window.apply();
    compositor.ctl("wait --window app --stable 100");
    window.client.roundtrip();
    assert!(!frame.is_done() && !feedback.is_answered());
    assert_eq!(compositor.json("stats")["frames_presented"], 0);

    step(&compositor, 1);
    assert_eq!(frame.wait(), 100_020);
    let first = feedback.wait().unwrap();
    assert_eq!((first.time, first.sequence), (Duration::from_millis(100_020), 1));

    step(&compositor, 9);
    let feedback = window.feedback();
    window.fill(200, 100, Color::GREEN);
    step(&compositor, 1);
    let second = feedback.wait().unwrap();
    assert_eq!((second.time, second.sequence), (Duration::from_millis(100_220), 11));
    let stats = compositor.json("stats");
    assert!(stats["frames_presented"] == 2 && stats["frames_missed"] == 0, "{stats}");
}

#[test]
fn looking_needs_no_step_and_timeouts_run_in_real_time() {
    let compositor = manual().start();
    let _window = compositor.client().map_window("app", 200, 100, Color::RED);
    compositor.screenshot().assert_exactly([100, 100, 200, 100], Color::RED);
    assert_eq!(compositor.list("layers")[0]["name"], "app");
    assert!(compositor.ctl("layers --tree").contains("200x100"));
    compositor.as_shown().assert_absent(Color::RED);
    compositor.ctl("input drag 1 1 9 9");
    compositor.run(&["grim", "grim.png"]);
    assert_fails(&compositor, "wait --window absent --timeout 0.2", "absent");
    step(&compositor, 1);
    compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::RED);
}

#[test]
fn a_session_that_is_not_stepped_sleeps() {
    let compositor = manual().start();
    let _program = compositor.spawn(&["weston-simple-shm"]);
    compositor.ctl("wait --title simple-shm");
    step(&compositor, 2);
    testkit::wait_until("the compositor to rest", || {
        let before = compositor.usage().cpu_time();
        std::thread::sleep(Duration::from_millis(100));
        compositor.usage().cpu_time() == before
    });
}

/// The program paints by its frame times, and the shell animates its window.
#[test]
fn the_same_script_gives_the_same_bytes() {
    let script = r#"set -e
        weston-simple-shm &
        "$0" ctl wait --title simple-shm
        for steps in 2 3 40; do
            "$0" ctl step $steps --patience 30000
            "$0" ctl screenshot shot.png
            cksum < shot.png
        done"#;
    let run = || {
        let mut launch =
            manual().args(["--config", "lively.toml", "--", "sh", "-c", script, BINARY]);
        launch.write("lively.toml", "quiet = false\n");
        launch.write(".local/state/wayflinger/greeted", "");
        launch.run().success()
    };
    let first = run();
    let sums: std::collections::HashSet<_> = first.lines().collect();
    assert_eq!(sums.len(), 3, "{first}");
    assert_eq!([run(), run()], [first.clone(), first.clone()]);
}

#[test]
fn slower_outputs_and_later_ones_follow_the_first() {
    let compositor = manual().start();
    step(&compositor, 1);
    compositor.ctl("output add 100x100@25");
    let window = compositor.client().map_window("app", 20, 20, Color::RED);
    compositor.ctl("window move app 440 40");
    let frame = window.frame();
    window.apply();
    step(&compositor, 2);
    assert_eq!(frame.wait(), 100_060);
}

#[test]
fn only_a_manual_clock_is_stepped_and_only_headless() {
    assert_fails(&start(), "step", "--clock manual");
    let mut nested = Launch::new(BINARY).args(["--backend", "winit", "--clock", "manual"]);
    nested.run().assert_failed("headless");
}
