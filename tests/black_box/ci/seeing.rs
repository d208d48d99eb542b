//! The layer tree, the overlays and the trace.

use std::collections::HashMap;
use std::time::Duration;

use testkit::{Clock, Color, Compositor, Image, Value, wait_for, wait_until};

use super::clock::manual;
use super::{assert_fails, finish_log, start_log};
use crate::scheduler::{set_time, timer};
use crate::{start, wayflinger};

const ORANGE: Color = Color::rgb(255, 128, 0);

fn row(compositor: &Compositor, is_it: impl Fn(&Value) -> bool) -> Option<Value> {
    compositor.list("layers --tree").into_iter().find(is_it)
}

#[test]
fn the_tree_tells_owners_buffers_and_what_a_transaction_waits_for() {
    let compositor = start();
    let client = compositor.client();
    let _covered = client.map_window("covered", 20, 20, Color::BLUE);
    let window = client.map_window("app\u{1b}[2J", 200, 100, Color::RED);
    set_time(&timer(&window), Clock::MONOTONIC.now() + Duration::from_secs(3600));
    window.fill(200, 100, Color::GREEN);
    window.fill(200, 100, Color::GREEN);

    let tree = compositor.list("layers --tree");
    let named = |name: &str| tree.iter().find(|row| row["name"] == name).unwrap();
    let app = named("app\u{1b}[2J");
    assert!(app["pid"] == std::process::id() && app["owner"].is_string(), "{app}");
    assert!(app["x"] == 100 && app["width"] == 200 && app["composition"] == "client", "{app}");
    assert!(app["content"].as_str().unwrap().starts_with("200x100 "), "{app}");
    assert!(app["waiting"].as_str().unwrap().starts_with("2 queued, for its time"), "{app}");
    let body = named("window:2 body");
    assert!(app["parent"] == body["id"] && app["depth"] == body["depth"].as_u64().unwrap() + 1);
    assert!(named("covered")["reason"].as_str().unwrap().contains("covered"));
    let text = compositor.ctl("layers --tree");
    assert!(text.contains("\ndesktop ") && text.contains("\n  windows "), "{text}");
    assert!(!text.contains('\u{1b}') && !text.contains("workspace 2"), "{text}");
}

#[test]
fn the_tree_measures_a_layers_rate() {
    let compositor = wayflinger().output("300x300@20").start();
    let _program = compositor.spawn(&["weston-simple-shm"]);
    wait_until("the display's rate", || {
        let is_paced =
            |row: &Value| row["rate_hz"].as_f64().is_some_and(|hz| (17.0..23.0).contains(&hz));
        row(&compositor, is_paced).is_some_and(|row| row["owner"] == "weston-simple-s")
    });
}

fn shown_after(compositor: &Compositor, steps: u32) -> Image {
    compositor.ctl(&format!("step {steps}"));
    compositor.as_shown()
}

#[test]
fn the_damage_overlay_tints_what_changed_for_a_moment() {
    let compositor = manual().start();
    let window = compositor.client().map_window("app", 200, 100, Color::WHITE);
    compositor.ctl("overlay damage");
    let plain = compositor.screenshot();
    assert_eq!(shown_after(&compositor, 1), plain);

    window.attach(Some(&window.client.solid(200, 100, Color::WHITE)), 0, 0);
    window.damage_buffer(10, 20, 30, 40);
    window.apply();
    let shown = shown_after(&compositor, 1);
    shown.assert_exactly([110, 120, 30, 40], shown.pixel(110, 120));
    assert_eq!(compositor.screenshot(), plain, "a capture leaves it out");
    assert_eq!(shown_after(&compositor, 10), plain);
}

#[test]
fn the_composition_overlay_outlines_planes_without_taking_them_away() {
    let compositor = wayflinger().output("400x300:planes=1").start();
    let client = compositor.client();
    let _windows = [("small", 20), ("large", 100)]
        .map(|(name, side)| client.map_window(name, side, side, Color::BLUE));
    compositor.ctl("window move small 10 10");
    let on_planes = || {
        let layers = compositor.list("layers").into_iter();
        layers
            .filter(|it| it["composition"] == "device")
            .map(|it| it["name"].clone())
            .collect::<Vec<_>>()
    };
    wait_until("the plane to go to the large window", || on_planes() == ["large"]);
    compositor.ctl("overlay composition on");
    compositor.wait_for_screen_with("--as-shown", "both outlines", |shown| {
        let orange = |x, y| shown.pixel(x, y).is_near(ORANGE, 1);
        shown.bounds_of(Color::GREEN) == Some([147, 97, 106, 106]) && orange(7, 7) && orange(32, 32)
    });
    assert_eq!(on_planes(), ["large"]);
    compositor.ctl("overlay composition off");
    compositor.as_shown().assert_absent(Color::GREEN);
    assert_fails(&compositor, "overlay sparkles", "damage");
}

#[test]
fn the_frame_chart_follows_frames_but_causes_no_more() {
    let compositor = manual().start();
    compositor.ctl("overlay frames");
    compositor.ctl("overlay damage");
    compositor.ctl("overlay composition");
    let chart = |shown: Image| shown.crop([12, 8, 264, 108]);
    let empty = chart(shown_after(&compositor, 1));
    assert!(empty.count(Color::WHITE) > 0 && empty.count(Color::BLACK) == 0);
    let _window = compositor.client().map_window("app", 20, 20, Color::RED);
    assert!(chart(shown_after(&compositor, 30)).count(Color::rgb(0x4c, 0xd9, 0x64)) > 0);

    let frames = compositor.json("stats")["frames_presented"].clone();
    compositor.ctl("step 50");
    assert_eq!(compositor.json("stats")["frames_presented"], frames);
    compositor.ctl("overlay frames");
    chart(shown_after(&compositor, 1)).assert_area([0, 0, 264, 108], Color::BLACK);
}

/// Checks a trace against the JSON trace event format, and gives the events of each track.
fn tracks(compositor: &Compositor) -> HashMap<String, Vec<Value>> {
    let file = std::fs::read(compositor.dir().join("trace.json")).expect("a trace");
    let trace: Value = serde_json::from_slice(&file).expect("JSON");
    let (mut names, mut ends, mut tracks) =
        (HashMap::new(), HashMap::new(), HashMap::<_, Vec<_>>::new());
    for event in trace["traceEvents"].as_array().expect("a list of events") {
        let (pid, tid) = (event["pid"].as_u64().expect("a pid"), event["tid"].as_u64());
        assert!(event["name"].is_string(), "{event}");
        let length = match event["ph"].as_str().expect("a phase") {
            "M" => {
                assert_eq!(event["name"], tid.map_or("process_name", |_| "thread_name"));
                names.insert((pid, tid), event["args"]["name"].as_str().expect("a name"));
                continue;
            }
            "X" => event["dur"].as_u64().expect("a duration"),
            "i" => 0,
            other => panic!("an event of the phase {other}"),
        };
        let start = event["ts"].as_u64().expect("a time");
        assert!(ends.insert(tid, start + length) <= Some(start), "{event} overlaps the one before");
        let track = format!("{}/{}", names[&(pid, None)], names[&(pid, tid)]);
        tracks.entry(track).or_default().push(event.clone());
    }
    tracks
}

#[test]
fn a_trace_has_each_stage_of_each_frame() {
    let compositor = start();
    let program = compositor.spawn(&["weston-simple-shm"]);
    compositor.ctl("wait --title simple-shm");
    let tracer = start_log(&compositor, "trace", "trace.json");
    let presented = || compositor.json("stats")["frames_presented"].as_u64().unwrap();
    let before = presented();
    wait_until("some frames", || presented() > before + 20);
    let frames = finish_log(tracer)["frames"].as_u64().unwrap() as usize;

    let tracks = tracks(&compositor);
    let client = format!("weston-simple-s (pid {})", program.pid());
    for stage in ["latch", "validate", "render", "present"] {
        assert_eq!(tracks[&format!("HEADLESS-1/{stage}")].len(), frames, "{stage}");
    }
    assert!(frames >= 20 && tracks["HEADLESS-1/vsync"].len() >= frames);
    assert_eq!(tracks[&format!("{client}/frames for HEADLESS-1")].len(), frames);
    assert!(tracks[&format!("{client}/draw for HEADLESS-1")].iter().any(|it| it["name"] == "draw"));
}

#[test]
fn a_trace_names_the_cause_of_a_late_frame() {
    // No engine draws so many pixels in a millisecond.
    let compositor = wayflinger().output("1000x1000@1000").start();
    let window = compositor.client().map_window("heavy", 1000, 1000, Color::RED);
    let buffer = window.client.solid(1000, 1000, Color::argb(128, 0, 0, 128));
    let tracer = start_log(&compositor, "trace", "trace.json");
    let missed = || compositor.json("stats")["frames_missed"].as_u64().unwrap();
    let before = missed();
    wait_for("a late frame", || {
        window.stage(&buffer);
        window.present();
        (missed() > before).then_some(())
    });
    finish_log(tracer);
    let (tracks, counts) = (tracks(&compositor), &compositor.json("stats")["jank"]);
    let cause = tracks["HEADLESS-1/jank"][0]["name"].as_str().unwrap();
    assert!(counts[cause].as_u64() > Some(0), "{cause} is not in {counts}");
    assert!(tracks["HEADLESS-1/vsync"].iter().any(|it| it["name"] == "missed vsync"));
}

#[test]
fn a_trace_ends_after_its_time() {
    let compositor = manual().start();
    assert_eq!(compositor.json("trace trace.json --seconds 0.1")["frames"], 0);
    assert!(tracks(&compositor).is_empty());
    assert_fails(&compositor, "trace no/such/trace.json", "no/such/trace.json");
}

#[test]
fn a_trace_ends_with_the_session() {
    let mut compositor = manual().start();
    let mut tracer = start_log(&compositor, "trace", "trace.json");
    compositor.ctl("step");
    compositor.ctl("quit");
    compositor.finish().success();
    tracer.finish().success();
    assert_eq!(tracks(&compositor)["HEADLESS-1/vsync"][0]["ts"], 100_020_000);
}
