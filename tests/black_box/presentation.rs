//! Frame callbacks, presentation feedback, and sleeping when there is nothing to present.

use std::time::Duration;

use testkit::wayland_client::protocol::wl_output::WlOutput;
use testkit::wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::{
    Event, Kind,
};
use testkit::{Clock, Color, Compositor, Engine, event, wait_until};

use crate::{start, start_on, wayflinger};

on_both_engines!(presentation_times_are_true_and_on_the_vsync_grid, an_idle_screen_wakes_nobody);

fn presentation_times_are_true_and_on_the_vsync_grid(engine: Engine) {
    let compositor = wayflinger().engine(engine).output("400x300@50").start();
    let period = Duration::from_millis(20);
    let window = compositor.client().ready_window("timed");
    let clock = window.client.presentation_clock();
    assert_eq!(clock, Clock::MONOTONIC);

    let buffers = [Color::RED, Color::GREEN].map(|color| window.client.solid(200, 100, color));
    let frames = Vec::from_iter((0..20).map(|frame| {
        window.stage(&buffers[frame % 2]);
        let committed = clock.now();
        let presented = window.present();
        assert!((committed..=clock.now()).contains(&presented.time), "{presented:?}");
        assert_eq!(presented.refresh, period);
        assert!(presented.flags.contains(Kind::Vsync) && !presented.flags.contains(Kind::ZeroCopy));
        presented
    }));
    assert!(frames.is_sorted_by(|earlier, later| earlier.sequence < later.sequence));
    for frame in &frames {
        let vsyncs = (frame.sequence - frames[0].sequence) as u32;
        assert_eq!(frame.time - frames[0].time, period * vsyncs);
    }
}

#[test]
fn feedback_names_the_output() {
    let compositor = start();
    let window = compositor.client().ready_window("timed");
    let output: WlOutput = window.client.bind();
    let feedback = window.feedback();
    window.fill(200, 100, Color::RED);
    let named = event!(window.client, feedback.wl, Event::SyncOutput { output } => output.clone());
    assert_eq!(named, output);
}

#[test]
fn a_superseded_commit_is_discarded() {
    let compositor = start();
    let window = compositor.client().map_window("hasty", 200, 100, Color::RED);
    let buffers = [Color::GREEN, Color::BLUE].map(|color| window.client.solid(200, 100, color));
    window.client.roundtrip();
    // Both commits leave in one write, so no frame can come between them.
    let [first, second] = buffers.map(|buffer| {
        let feedback = window.feedback();
        window.stage(&buffer);
        window.commit();
        feedback
    });
    assert_eq!(first.wait(), None);
    assert!(second.wait().is_some());
    compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::BLUE);
}

#[test]
fn a_commit_that_never_shows_is_discarded() {
    let compositor = start();
    let surface = compositor.client().surface();
    let feedback = surface.feedback();
    surface.fill(20, 20, Color::RED);
    surface.destroy();
    assert_eq!(feedback.wait(), None);
}

#[test]
fn frame_callbacks_come_once_per_refresh_at_most() {
    let compositor = start();
    let window = compositor.client().map_window("eager", 200, 100, Color::RED);
    let buffer = window.client.solid(200, 100, Color::GREEN);
    let start = Clock::MONOTONIC.now();
    let times = Vec::from_iter((0..20).map(|_| {
        let callback = window.frame();
        window.stage(&buffer);
        window.commit();
        callback.wait()
    }));
    assert!(times.is_sorted(), "{times:?}");
    // Load can only make this longer.
    assert!(Clock::MONOTONIC.now() - start > Duration::from_secs(17) / 60, "{times:?}");
}

#[test]
fn a_commit_with_no_damage_gets_its_callback() {
    let compositor = start();
    let window = compositor.client().map_window("still", 200, 100, Color::RED);
    for _ in 0..3 {
        let callback = window.frame();
        window.commit();
        callback.wait();
    }
}

#[test]
fn a_callback_waits_for_its_commit() {
    let compositor = start();
    let client = compositor.client();
    let [patient, busy] = ["a", "b"].map(|app_id| client.map_window(app_id, 9, 9, Color::CLEAR));
    let callback = patient.frame();
    for _ in 0..3 {
        busy.stage(&client.solid(9, 9, Color(0x8000_0000)));
        busy.present();
    }
    assert!(!callback.is_done());
    patient.commit();
    callback.wait();
}

#[test]
fn a_covered_window_is_not_starved() {
    let compositor = start();
    let client = compositor.client();
    let covered = client.map_window("covered", 20, 20, Color::RED);
    let _cover = client.map_window("cover", 400, 300, Color::BLUE);
    for _ in 0..2 {
        let callback = covered.frame();
        covered.fill(20, 20, Color::GREEN);
        callback.wait();
    }
}

/// Waits for two seconds in which no thread of the compositor runs.
#[track_caller]
pub fn wait_for_silence(compositor: &Compositor) {
    let usage = compositor.usage();
    wait_until("the compositor to sleep", || {
        let before = (usage.context_switches(), usage.cpu_time());
        std::thread::sleep(Duration::from_secs(2));
        before == (usage.context_switches(), usage.cpu_time())
    });
}

fn an_idle_screen_wakes_nobody(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().map_window("idle", 200, 100, Color::RED);
    compositor.ctl("input move 150 150");
    let callback = window.frame();
    window.present();
    callback.wait();
    wait_for_silence(&compositor);

    window.stage(&window.client.solid(200, 100, Color::GREEN));
    window.present();
    compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::GREEN);
}
