//! `ctl record` and `wayflinger replay`.

use std::fs;
use std::path::Path;

use testkit::wayland_client::protocol::wl_output::Transform;
use testkit::wayland_client::protocol::wl_shm::Format;
use testkit::{Color, Compositor, Engine, Image, Launch, Outcome, Signal, json};

use super::clock::manual;
use super::{finish_log, start_log};
use crate::apply::apply;
use crate::desktop::lock::{cover, lock};
use crate::{BINARY, start, wayflinger};

on_both_engines!(a_replay_matches_the_live_screenshots);

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/recordings");

/// The frames of the compositor's recording, drawn where no compositor can be found.
fn replay(compositor: &Compositor, options: &[&str]) -> Vec<Image> {
    let file = compositor.dir().join("session.wfr");
    let mut launch = Launch::new(BINARY).args([Path::new("replay"), &file]);
    launch = launch.args(["--frames", "frames"]).args(options);
    let count = launch.run().success().lines().count() - 1;
    (1..=count).map(|it| Image::load(&launch.dir().join(format!("frames/{it:06}.png")))).collect()
}

fn a_replay_matches_the_live_screenshots(engine: Engine) {
    let launch = wayflinger().engine(engine).output("400x300:scale=1.5:transform=90");
    let compositor = launch.args(["--clock", "manual"]).start();
    let client = compositor.client();
    let window = client.map_window("app", 120, 80, Color::RED);
    Image::pattern(40, 30).save(&compositor.dir().join("logo.png"));
    let recorder = start_log(&compositor, "record", "session.wfr");
    let mut live = vec![compositor.screenshot()];
    let mut look = || {
        compositor.ctl("step");
        live.push(compositor.screenshot());
    };
    let change = |states: testkit::Value| {
        fs::write(compositor.dir().join("scene.json"), states.to_string())
            .expect("a writable directory");
        compositor.ctl("apply scene.json");
    };

    let pattern = client.buffer(&Image::pattern(120, 80));
    window.show(&pattern);
    look();
    pattern.draw(5, 30, &Image::solid(9, 9, Color::CYAN));
    window.show(&pattern);
    look();
    let child = window.subsurface(-10, 20);
    child.set_buffer_transform(Transform::Flipped90);
    child.show(&client.buffer_as(Format::Xrgb8888, &Image::pattern(30, 50)));
    window.apply();
    look();
    change(json!([
        {"layer": "glass", "position": [20.5, 70], "crop": [0, 0, 110, 60], "color": [0.1, 0.2, 0.9],
         "alpha": 0.3, "corner_radius": 12, "shadow_radius": 10, "blur_radius": 6},
        {"layer": "logo", "parent": "glass", "image": "logo.png", "matrix": [0.9, 0.3, -0.3, 0.9]},
        {"layer": "copy", "mirror": "window:1", "matrix": [0.5, 0, 0, 0.5], "background_color": [0, 0.2, 0, 0.1]},
        {"layer": "late", "hidden": true, "color": [1, 1, 0], "crop": [0, 0, 50, 50]},
        {"layer": "above", "color": [0, 1, 1], "crop": [20, 20, 50, 50]},
    ]));
    look();
    change(
        json!([{"layer": "late", "hidden": false}, {"layer": "logo", "relative_to": "window:1", "z": -1}]),
    );
    look();
    window.unmap();
    change(json!([{"layer": "glass", "remove": true}]));
    look();
    window.apply();
    window.configure();
    window.fill(60, 60, Color::GREEN);
    look();
    assert_eq!(finish_log(recorder)["skipped"], 0);

    let frames =
        replay(&compositor, &["--renderer", if engine == Engine::Gl { "gl" } else { "cpu" }]);
    assert_eq!(frames.len(), live.len());
    frames.iter().zip(&live).for_each(|(frame, live)| frame.assert_matches(live, 0));
}

#[test]
fn secure_layers_and_the_lock_screen_are_left_out() {
    let compositor = start();
    let secret = Image::solid(20, 20, Color::rgb(b'K', b'E', b'Y'));
    secret.save(&compositor.dir().join("secret.png"));
    let live = apply(
        &compositor,
        json!([
            {"layer": "ground", "color": [1, 1, 1]},
            {"layer": "vault", "secure": true, "position": [50, 50]},
            {"layer": "password", "parent": "vault", "image": "secret.png"},
            {"layer": "peephole", "mirror": "password"},
            {"layer": "drawer", "image": "secret.png", "hidden": true},
        ]),
    );
    let recorder = start_log(&compositor, "record", "session.wfr");
    let client = compositor.client();
    let lock = lock(&client);
    let face = cover(&client, &lock, "HEADLESS-1");
    face.stage(&client.buffer(&Image::solid(400, 300, secret.pixel(0, 0))));
    face.present();
    finish_log(recorder);

    let frames = replay(&compositor, &[]);
    frames[0].assert_matches(&live, 0);
    assert!(frames.len() > 1);
    frames[1..].iter().for_each(|frame| frame.assert_area([0, 0, 400, 300], Color::BLACK));
    let unpack = "tail -c +13 session.wfr | gzip -d | tr -c '[:alnum:]' ' '";
    let text = compositor.run(&["sh", "-c", unpack]);
    assert!(text.contains("peephole"));
    for word in ["KEY", "YEK", "password", "drawer", "lock"] {
        assert!(!text.contains(word), "{word} is in the recording");
    }
}

#[test]
fn a_second_output_and_a_video_buffer_are_replayed() {
    let compositor = manual().output("64x64").start();
    let client = compositor.client();
    let planes = Image::solid(8, 48, Color(0x5151_5151)).with([0, 32, 8, 16], Color(0xf05a_f05a));
    let params = client.dmabuf_params(client.buffer(&planes).pool.file, &[(0, 32), (32 * 32, 32)]);
    let window = client.ready_window("video");
    window.stage_any(&params.create_buffer((32, 32), u32::from_le_bytes(*b"NV12")).unwrap());
    window.apply();
    compositor.ctl("window move video 410 10");
    compositor.ctl("record session.wfr --seconds 0");
    let frames = replay(&compositor, &["--output", "HEADLESS-2", "--renderer", "cpu"]);
    frames[0].assert_matches(&compositor.screenshot_with("--output HEADLESS-2"), 0);
    frames[0].assert_shows(10, 10, &Image::solid(32, 32, Color::RED), 2);
}

#[test]
fn a_recorder_that_does_not_read_misses_frames_and_holds_none_up() {
    let compositor = wayflinger().output("64x64@240").start();
    let window = compositor.client().map_window("large", 1000, 1000, Color::RED);
    let buffers = [Color::GREEN, Color::BLUE].map(|color| window.client.solid(1000, 1000, color));
    let mut recorder = start_log(&compositor, "record", "session.wfr");
    recorder.signal(Signal::STOP);
    for buffer in buffers.iter().cycle().take(20) {
        window.stage(buffer);
        window.present();
    }
    let released = buffers[1].releases();
    window.fill(1000, 1000, Color::YELLOW);
    buffers[1].wait_for_releases(released + 1);
    recorder.signal(Signal::CONT);
    assert!(finish_log(recorder)["skipped"].as_u64() > Some(5));
    replay(&compositor, &[]).last().unwrap().assert_area([0, 0, 64, 64], Color::YELLOW);
}

fn replay_bytes(bytes: &[u8]) -> (Outcome, Launch) {
    let mut launch = Launch::new(BINARY).args(["replay", "file", "--screenshot", "end.png"]);
    fs::write(launch.dir().join("file"), bytes).expect("a writable directory");
    (launch.run(), launch)
}

/// These files must never be made anew: a change of the format adds one.
#[test]
fn the_recordings_of_earlier_releases_still_replay() {
    let (outcome, launch) = replay_bytes(&fs::read(format!("{FIXTURES}/version-1.wfr")).unwrap());
    assert_eq!(outcome.success().lines().count(), 1 + 3);
    let expected = Image::load(format!("{FIXTURES}/version-1.png").as_ref());
    Image::load(&launch.dir().join("end.png")).assert_matches(&expected, 4);
}

#[test]
fn a_truncated_damaged_or_foreign_file_is_refused() {
    let sound = fs::read(format!("{FIXTURES}/version-1.wfr")).unwrap();
    let with = |index: usize, byte| [&sound[..index], &[byte], &sound[index + 1..]].concat();
    for length in [10, 12, 20, sound.len() / 2, sound.len() - 1] {
        replay_bytes(&sound[..length]).0.assert_failed("cut short");
    }
    for foreign in [&b""[..], b"\x89PNG\r\n\x1a\n and more"] {
        replay_bytes(foreign).0.assert_failed("not a Wayflinger recording");
    }
    replay_bytes(&with(8, 200)).0.assert_failed("version 200");
    replay_bytes(&with(sound.len() - 6, !sound[sound.len() - 6])).0.assert_failed("damaged");

    // Each edit keeps the length, so that only the meaning is wrong.
    for edit in [
        r#"s/"size":\[160,/"size":[-16,/"#,
        r#"s/"rows":\[0,16\]/"rows":[0,99]/"#,
        r#"s/"size":\[24,16\]/"size":[99,16]/"#,
        r#"s/"id":1,/"id":0,/"#,
        r#"s/"time_ns"/"time_xs"/"#,
    ] {
        let script = r#"{ head -c 12 "$1"; tail -c +13 "$1" | gzip -d | LC_ALL=C sed "$2" | gzip; } > file
            exec "$0" replay file"#;
        let fixture = format!("{FIXTURES}/version-1.wfr");
        Launch::new("sh")
            .args(["-c", script, BINARY, &fixture, edit])
            .run()
            .assert_failed("damaged");
    }
}

/// A program with two buffers needs the older one when it is called back.
#[test]
fn no_capture_keeps_a_buffer_beyond_the_next_frame_callback() {
    let compositor = wayflinger().output("600x600@240").start();
    let window = compositor.client().map_window("app", 600, 600, Color::RED);
    let buffers = [Color::GREEN, Color::BLUE].map(|color| window.client.solid(600, 600, color));
    let recorder = start_log(&compositor, "record", "session.wfr");
    let _watcher =
        compositor.spawn(&[BINARY, "ctl", "wait", "--stable", "600000", "--timeout", "600"]);
    for round in 0..40_usize {
        window.stage(&buffers[round % 2]);
        let frame = window.frame();
        window.commit();
        frame.wait();
        let older = &buffers[(round + 1) % 2];
        assert_eq!(window.client.count(&older.wl), round.div_ceil(2), "in round {round}");
    }
    assert!(finish_log(recorder)["frames"].as_u64() > Some(2));
}
