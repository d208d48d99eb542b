//! fifo, commit-timing, content types, refresh rates and the frame timeline. Load may make any frame
//! late, so these assert on order and on "not before"; the benchmark measures how soon.

use std::time::Duration;

use testkit::wayland_protocols::wp::commit_timing::v1::client::wp_commit_timer_v1::{
    self, WpCommitTimerV1,
};
use testkit::wayland_protocols::wp::commit_timing::v1::client::wp_commit_timing_manager_v1::{
    self, WpCommitTimingManagerV1,
};
use testkit::wayland_protocols::wp::content_type::v1::client::wp_content_type_manager_v1::{
    self, WpContentTypeManagerV1,
};
use testkit::wayland_protocols::wp::content_type::v1::client::wp_content_type_v1::{
    Type, WpContentTypeV1,
};
use testkit::wayland_protocols::wp::fifo::v1::client::wp_fifo_manager_v1::{self, WpFifoManagerV1};
use testkit::wayland_protocols::wp::fifo::v1::client::wp_fifo_v1::{self, WpFifoV1};
use testkit::{Clock, Color, Compositor, Feedback, Surface, wait_until};

use crate::presentation::wait_for_silence;
use crate::{start, wayflinger};

fn fifo(surface: &Surface) -> WpFifoV1 {
    surface.client.global::<WpFifoManagerV1>().get_fifo(surface, surface.client.handle(), ())
}

pub fn timer(surface: &Surface) -> WpCommitTimerV1 {
    surface.client.global::<WpCommitTimingManagerV1>().get_timer(
        surface,
        surface.client.handle(),
        (),
    )
}

fn content_type(surface: &Surface) -> WpContentTypeV1 {
    let manager = surface.client.global::<WpContentTypeManagerV1>();
    manager.get_surface_content_type(surface, surface.client.handle(), ())
}

pub fn set_time(timer: &WpCommitTimerV1, time: Duration) {
    timer.set_timestamp((time.as_secs() >> 32) as u32, time.as_secs() as u32, time.subsec_nanos());
}

/// Commits a new buffer, and waits for nothing.
fn post(surface: &Surface, color: Color) -> Feedback {
    surface.stage(&surface.client.solid(20, 20, color));
    let feedback = surface.feedback();
    surface.commit();
    feedback
}

fn post_in_line(surface: &Surface, fifo: &WpFifoV1) -> Feedback {
    fifo.wait_barrier();
    fifo.set_barrier();
    post(surface, Color::GREEN)
}

/// Waits for the first output's rate and the reason for it, while `meanwhile` is done again and again.
#[track_caller]
fn wait_for_rate(compositor: &Compositor, hz: f64, reason: &str, mut meanwhile: impl FnMut()) {
    wait_until(&format!("{hz} Hz, because {reason}"), || {
        meanwhile();
        let display = &compositor.list("displays")[0];
        display["refresh_hz"] == hz && display["reason"] == reason
    });
}

#[test]
fn commits_in_a_fifo_each_get_a_vsync_of_their_own() {
    let compositor = start();
    let window = compositor.client().map_window("fifo", 20, 20, Color::RED);
    let fifo = fifo(&window);
    let posted = Vec::from_iter((0..20).map(|_| post_in_line(&window, &fifo)));
    let vsyncs = Vec::from_iter(posted.iter().map(|it| it.wait().expect("it is shown").sequence));
    assert!(vsyncs.is_sorted_by(|earlier, later| earlier < later), "{vsyncs:?}");
}

#[test]
fn a_barrier_holds_neither_a_commit_that_does_not_wait_nor_a_synchronized_child() {
    let compositor = start();
    let window = compositor.client().map_window("fifo", 20, 20, Color::RED);
    let child = window.subsurface(0, 0);
    let (own, childs) = (fifo(&window), fifo(&child));
    let buffer = window.client.solid(20, 20, Color::GREEN);
    window.client.roundtrip();
    // All leave in one write, so no frame can come between them.
    let [first, second] = [(); 2].map(|()| {
        childs.wait_barrier();
        childs.set_barrier();
        own.set_barrier();
        [&child.surface, &window.surface].map(|surface| {
            let feedback = surface.feedback();
            surface.stage(&buffer);
            surface.commit();
            feedback
        })
    });
    assert!(first.iter().all(|feedback| feedback.wait().is_none()));
    assert!(second.iter().all(|feedback| feedback.wait().is_some()));
}

#[test]
fn a_covered_windows_barriers_clear() {
    let compositor = start();
    let client = compositor.client();
    let covered = client.map_window("covered", 20, 20, Color::RED);
    client.map_window("cover", 400, 300, Color::BLUE).present();
    let fifo = fifo(&covered);
    let [_, last] = [(); 2].map(|()| post_in_line(&covered, &fifo));
    assert_eq!(last.wait(), None);
}

#[test]
fn a_timed_commit_is_not_early_even_by_seconds_and_later_ones_stay_behind_it() {
    let compositor = start();
    let window = compositor.client().map_window("timed", 20, 20, Color::RED);
    let (timer, fifo, start) = (timer(&window), fifo(&window), Clock::MONOTONIC.now());
    let times = [100, 142, 183, 1300].map(|ms| start + Duration::from_millis(ms));
    let posted = times.map(|time| {
        set_time(&timer, time);
        post_in_line(&window, &fifo)
    });
    let untimed = post_in_line(&window, &fifo);
    for (feedback, time) in posted.iter().zip(times) {
        assert!(feedback.wait().expect("it is shown").time >= time);
    }
    assert!(untimed.wait().expect("it is shown").time > times[3]);
}

#[test]
fn a_synchronized_childs_time_holds_for_its_parents_commit() {
    let compositor = start();
    let window = compositor.client().map_window("timed", 40, 40, Color::RED);
    let (child, time) =
        (window.subsurface(0, 0), Clock::MONOTONIC.now() + Duration::from_millis(300));
    set_time(&timer(&child), time);
    post(&child, Color::GREEN);
    assert!(window.present().time >= time);
}

#[test]
fn a_commit_for_the_end_of_time_holds_up_its_own_surface_only() {
    let compositor = start();
    let client = compositor.client();
    let stuck = client.map_window("stuck", 20, 20, Color::RED);
    set_time(&timer(&stuck), Duration::MAX);
    let never = post(&stuck, Color::GREEN);
    client.map_window("other", 4, 4, Color::BLUE).present();
    wait_for_silence(&compositor);
    assert_eq!(compositor.screenshot().count(Color::GREEN), 0);
    stuck.toplevel.destroy();
    client.roundtrip();
    compositor.wait_for_screen("the window to go", |screen| screen.count(Color::RED) == 0);
    stuck.xdg.destroy();
    stuck.wl.destroy();
    assert_eq!(never.wait(), None);
}

#[test]
fn misuse_is_a_protocol_error() {
    type Misuse = fn(&Surface);
    let cases: [(Misuse, &str, u32); 7] = [
        (
            |it| drop([fifo(it), fifo(it)]),
            "wp_fifo_manager_v1",
            wp_fifo_manager_v1::Error::AlreadyExists.into(),
        ),
        (
            |it| drop([timer(it), timer(it)]),
            "wp_commit_timing_manager_v1",
            wp_commit_timing_manager_v1::Error::CommitTimerExists.into(),
        ),
        (
            |it| drop([content_type(it), content_type(it)]),
            "wp_content_type_manager_v1",
            wp_content_type_manager_v1::Error::AlreadyConstructed.into(),
        ),
        (
            |it| timer(it).set_timestamp(!0, !0, !0),
            "wp_commit_timer_v1",
            wp_commit_timer_v1::Error::InvalidTimestamp.into(),
        ),
        (
            |it| {
                let timer = timer(it);
                (0..2).for_each(|_| timer.set_timestamp(0, 0, 0));
            },
            "wp_commit_timer_v1",
            wp_commit_timer_v1::Error::TimestampExists.into(),
        ),
        (
            |it| {
                let timer = timer(it);
                it.destroy();
                timer.set_timestamp(0, 0, 0);
            },
            "wp_commit_timer_v1",
            wp_commit_timer_v1::Error::SurfaceDestroyed.into(),
        ),
        (
            |it| {
                let fifo = fifo(it);
                it.destroy();
                fifo.set_barrier();
            },
            "wp_fifo_v1",
            wp_fifo_v1::Error::SurfaceDestroyed.into(),
        ),
    ];
    let compositor = start();
    for (misuse, interface, code) in cases {
        let surface = compositor.client().surface();
        fifo(&surface).destroy();
        timer(&surface).destroy();
        content_type(&surface).destroy();
        surface.client.roundtrip();
        misuse(&surface);
        surface.client.expect_error(interface, code);
    }
}

#[test]
fn a_content_type_counts_until_its_object_is_destroyed() {
    let compositor = wayflinger().output("400x300@90,60,120").start();
    let window = compositor.client().map_window("album", 20, 20, Color::RED);
    let animate = || (0..8).for_each(|_| _ = post(&window, Color::GREEN).wait());
    let hint = content_type(&window);
    hint.set_content_type(Type::Photo);
    wait_for_rate(&compositor, 60.0, "album seldom changes", animate);
    hint.destroy();
    wait_for_rate(&compositor, 120.0, "album is animating", animate);
    assert_eq!(window.present().refresh, Duration::from_secs(1) / 120);
}

#[test]
fn input_raises_the_rate_and_an_idle_screen_lowers_it_and_sleeps() {
    let compositor = wayflinger().output("400x300@90,60,120").start();
    wait_for_rate(&compositor, 120.0, "there is input", || drop(compositor.ctl("input key a")));
    wait_for_rate(&compositor, 60.0, "the screen is idle", || ());
    wait_for_silence(&compositor);
}

#[test]
fn the_config_can_pin_the_rate() {
    let launch = wayflinger().output("400x300@90,120");
    let config = launch.write("config.toml", "[scheduler]\nrate_switching = \"off\"\n");
    let compositor = launch.args(["--config".as_ref(), config.as_os_str()]).start();
    compositor.ctl("input key a");
    compositor.client().map_window("any", 20, 20, Color::RED).present();
    wait_for_rate(&compositor, 90.0, "rate switching is off", || ());
}

#[test]
fn mpv_playing_a_film_moves_the_display_to_a_multiple_of_its_rate() {
    let compositor = wayflinger().output("400x300@90,120").start();
    let film = "av://lavfi:testsrc=size=160x120:rate=24";
    let _mpv = compositor.spawn(&["mpv", "--no-config", "--vo=wlshm", "--no-audio", film]);
    wait_for_rate(&compositor, 120.0, "mpv runs at 24 fps", || ());
}

#[test]
fn the_timeline_agrees_with_what_the_client_was_told() {
    let compositor = start();
    let window = compositor.client().map_window("timed", 20, 20, Color::RED);
    for _ in 0..20 {
        let callback = window.frame();
        post(&window, Color::GREEN);
        callback.wait();
    }
    let told = post(&window, Color::BLUE).wait().expect("it is shown").time;
    let frames = compositor.list("stats --frames");
    let time = |key: &str| frames[frames.len() - 1][key].as_f64().unwrap();
    assert_eq!(time("present_ms"), told.as_micros() as f64 / 1000.0);
    assert!(["planned_start_ms", "start_ms", "finish_ms", "present_ms"].map(time).is_sorted());

    let stats = compositor.json("stats");
    let count = |cause: &str| stats["jank"][cause].as_u64().unwrap();
    let causes = ["late_commit", "late_wakeup", "compositor", "renderer", "display", "prediction"];
    assert_eq!(stats["frames_missed"], causes.map(count).iter().sum::<u64>());
    for latency in ["callback_to_present_ms", "commit_to_present_ms", "composition_ms"] {
        let percentiles = ["p50", "p95", "p99"].map(|key| stats[latency][key].as_f64().unwrap());
        assert!(percentiles[0] > 0.0 && percentiles.is_sorted(), "{stats}");
    }
}
