//! `wayflinger ctl`.

use std::io::Write;
use std::os::unix::net::UnixStream;

use testkit::{Color, Image, Launch, Process};

use crate::{BINARY, start};

#[test]
fn windows_are_listed_with_their_titles_as_text() {
    let compositor = start();
    assert_eq!(compositor.json("windows"), testkit::json!([]));
    let title = "naïve \"quotes\" \u{1b}[2J\nsecond line";
    let window = compositor.client().map_window("org.example.App", 200, 100, Color::RED);
    window.toplevel.set_title(title.to_owned());
    window.apply();

    let row = compositor.window("org.example.App");
    assert!(row["title"] == title && row["id"].is_u64() && row["focused"] == true, "{row}");
    let table = compositor.ctl("windows");
    assert!(table.contains("org.example.App") && table.contains("naïve"), "{table}");
    assert!(!table.contains('\u{1b}') && table.lines().count() == 2, "{table:?}");
}

#[test]
fn visible_layers_are_listed_from_the_bottom_up() {
    let compositor = start();
    let client = compositor.client();
    let _windows = [("covered", 10, 10), ("lower", 200, 100), ("upper", 100, 200)]
        .map(|(app_id, width, height)| client.map_window(app_id, width, height, Color::RED));
    compositor.ctl("wait --window upper");
    let layers = compositor.list("layers");
    let place = |name| layers.iter().position(|it| it["name"].as_str().unwrap().contains(name));
    assert!(place("lower").is_some() && place("lower") < place("upper"), "{layers:?}");
    assert_eq!(place("covered"), None, "{layers:?}");
    assert!(layers.iter().all(|it| it["composition"] == "client" && it["reason"].is_string()));
    assert!(compositor.ctl("layers").contains("upper"));
}

#[test]
fn stats_count_frames() {
    let compositor = start();
    let window = compositor.client().ready_window("counted");
    let count = |key: &str| compositor.json("stats")[key].as_u64().unwrap();
    let before = ["frames_presented", "frames_rendered"].map(|key| (key, count(key)));
    for _ in 0..5 {
        window.stage(&window.client.solid(20, 20, Color::RED));
        window.present();
    }
    for (key, before) in before {
        assert!((5..=7).contains(&(count(key) - before)), "{key}");
    }
    assert!(count("frames_missed") <= count("frames_presented"));
}

#[test]
fn a_screenshot_of_a_window_leaves_out_what_covers_it() {
    let compositor = start();
    let window = compositor.client().ready_window("subject");
    window.show(&window.client.buffer(&Image::pattern(200, 100)));
    let _cover = compositor.client().map_window("cover", 50, 50, Color::RED);
    let id = &compositor.window("subject")["id"];
    let picture = compositor.screenshot_with(&format!("--window {id}"));
    picture.assert_matches(&Image::pattern(200, 100), 0);
}

#[test]
fn wait_returns_when_the_window_is_on_screen() {
    let compositor = start();
    let mut waiter =
        compositor.spawn(&[BINARY, "ctl", "wait", "--window", "late", "--timeout", "60"]);
    let _other = compositor.client().map_window("other", 20, 20, Color::BLUE);
    let late = compositor.client().ready_window("late");
    compositor.try_ctl(&["wait", "--window", "late", "--timeout", "0.2"]).assert_failed("late");
    assert_eq!(waiter.status(), None);

    late.fill(200, 100, Color::RED);
    waiter.finish().success();
    compositor.as_shown().assert_exactly([100, 100, 200, 100], Color::RED);
}

#[test]
fn wait_for_stability_lasts_as_long_as_it_is_told() {
    let compositor = start();
    let window = compositor.client().map_window("settling", 200, 100, Color::RED);
    window.stage(&window.client.solid(200, 100, Color::GREEN));
    let changed = window.present().time;
    compositor.ctl("wait --stable 300");
    assert!((testkit::Clock::MONOTONIC.now() - changed).as_millis() >= 280);
    let too_long = compositor.try_ctl(&["wait", "--stable", "60000", "--timeout", "0.2"]);
    too_long.assert_failed("");
}

#[test]
fn quit_ends_the_session() {
    let mut compositor = start();
    compositor.ctl("quit");
    compositor.finish().success();
}

#[test]
fn failures_name_their_cause() {
    let compositor = start();
    for (line, cause) in [
        ("screenshot shot.png --output NOPE-1", "NOPE-1"),
        ("screenshot shot.png --window 4242", "4242"),
        ("screenshot no/such/folder.png", "no/such/folder.png"),
        ("output remove NOPE-1", "NOPE-1"),
        ("output add 0x0", "width"),
        ("input key ctrl+nonsense", "nonsense"),
        ("input click fourteenth", "fourteenth"),
        ("frobnicate", "frobnicate"),
    ] {
        compositor.try_ctl(&line.split(' ').collect::<Vec<_>>()).assert_failed(cause);
    }
    assert!(!compositor.dir().join("shot.png").exists());
}

#[test]
fn with_no_compositor_ctl_says_where_it_looked() {
    let ctl = || Launch::new(BINARY).args(["ctl", "windows"]);
    ctl().env("WAYLAND_DISPLAY", "wayland-absent").run().assert_failed("wayland-absent");
    ctl().run().assert_failed("WAYLAND_DISPLAY");
}

#[test]
fn the_display_may_be_an_absolute_path() {
    let compositor = start();
    let mut command = compositor.command(BINARY);
    command.env_remove("XDG_RUNTIME_DIR").env("WAYLAND_DISPLAY", compositor.socket());
    assert!(
        Process::spawn(command.args(["ctl", "displays"])).finish().success().contains("HEADLESS-1")
    );
}

#[test]
fn silence_and_nonsense_on_the_socket_hold_nobody_up() {
    let compositor = start();
    let connect = || UnixStream::connect(compositor.socket().with_extension("ctl")).unwrap();
    let _open = [&b""[..], b"{\"half", b"\xff\xfe\n", b"[]\n"].map(|bytes| {
        let mut stream = connect();
        stream.write_all(bytes).unwrap();
        stream
    });
    drop(connect());
    assert_eq!(compositor.list("displays").len(), 1);
}
