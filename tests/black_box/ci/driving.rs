//! Windows, waits, comparisons and events.

use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::{Event, State};
use testkit::wayland_protocols::xdg::shell::client::xdg_wm_base::{self, XdgWmBase};
use testkit::{Color, Image, Input, Launch, Process, Value, event, wait_until};

use super::assert_fails;
use crate::input::window_with_seat;
use crate::{BINARY, screen, start};

#[test]
fn input_for_a_window_reaches_it_wherever_it_lies() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let _cover = compositor.client().map_window("cover", 400, 300, Color::RED);
    compositor.ctl("window move input 30 40");
    compositor.ctl("input --window input move 5 6");
    seat.expect(Input::Enter(window.wl.clone(), 5.0, 6.0));
    compositor.ctl("input touch 7 8 --window 1");
    seat.expect(Input::TouchDown(window.wl.clone(), 7.0, 8.0));
    compositor.ctl("input --window input drag 10 10 50 20");
    seat.expect(Input::Motion(50.0, 20.0));

    compositor.ctl("window focus cover");
    compositor.ctl("input --window input key a");
    seat.expect(Input::KeyDown(30));
    assert_fails(&compositor, "input --window absent click", "\"cover\"");
    assert_fails(&compositor, "input --window input move 5 260", "5,260 of the window is on no");
}

#[test]
fn a_window_is_moved_resized_focused_and_closed() {
    let compositor = start();
    let window = compositor.client().map_window("app", 200, 100, Color::RED);
    let _other = compositor.client().map_window("other", 20, 20, Color::BLUE);
    compositor.ctl("window move app -10 20");
    assert_eq!(compositor.window_rect("app"), [-10, 20, 200, 100]);

    window.toplevel.set_min_size(0, 60);
    window.apply();
    compositor.ctl("window resize app 250 50");
    window.configure_until(|configure| configure.size == (250, 60));
    window.fill(250, 60, Color::RED);
    screen(&compositor).assert_exactly([0, 20, 240, 60], Color::RED);

    window.toplevel.set_maximized();
    window.configure_until(|configure| configure.is(State::Maximized));
    window.fill(400, 300, Color::RED);
    compositor.ctl("window resize app 90 80");
    assert!(!window.configure_until(|it| it.size == (90, 80)).is(State::Maximized));
    window.fill(90, 80, Color::RED);
    assert_eq!(compositor.window_rect("app"), [-10, 20, 90, 80]);

    assert_eq!(compositor.window("app")["focused"], false);
    compositor.ctl("window focus app");
    assert_eq!(compositor.window("app")["focused"], true);
    compositor.ctl("window close app");
    event!(window.client, window.toplevel, Event::Close);
    assert_fails(&compositor, "window resize app 0 5", "0");
    assert_fails(&compositor, "window close 77", "77");
}

#[test]
fn waits_go_by_title_and_closing_and_say_what_was_there_instead() {
    let compositor = start();
    let window = compositor.client().map_window("editor", 200, 100, Color::RED);
    window.toplevel.set_title("Untitled \u{1b}[2J".to_owned());
    window.apply();
    let timed_out = compositor.try_ctl(&["wait", "--title", "notes", "--timeout", "0.1"]);
    timed_out.assert_failed("\"editor\" titled \"Untitled");
    assert!(!timed_out.stderr.contains('\u{1b}'));

    let mut waiter = compositor.spawn(&[BINARY, "ctl", "wait", "--title", "notes"]);
    window.toplevel.set_title("my notes.txt".to_owned());
    window.apply();
    waiter.finish().success();
    assert_fails(&compositor, "wait --window viewer --title notes --timeout 0", "viewer");
    assert_fails(&compositor, "wait --window editor --closed --timeout 0.1", "to close");
    assert_fails(&compositor, "wait --closed --stable 1", "--window");

    let mut waiter = compositor.spawn(&[BINARY, "ctl", "wait", "--window", "editor", "--closed"]);
    window.unmap();
    waiter.finish().success();
    compositor.as_shown().assert_absent(Color::RED);
}

#[test]
fn a_screenshot_is_compared_within_a_tolerance() {
    let compositor = start();
    let load = |name| Image::load(&compositor.dir().join(name));
    let window = compositor.client().map_window("app", 200, 100, Color::rgb(100, 100, 100));
    assert_fails(&compositor, "screenshot good.png --compare absent.png", "absent.png");
    compositor.ctl("screenshot now.png --compare good.png");
    assert!(!compositor.dir().join("now.diff.png").exists());

    let changed =
        Image::solid(200, 100, Color::rgb(102, 100, 100)).with([10, 20, 3, 2], Color::BLUE);
    window.show(&window.client.buffer(&changed));
    let compare = "screenshot now.png --compare good.png --tolerance";
    assert_fails(&compositor, &format!("{compare} 1 --diff all.png"), "20000 pixels");
    load("all.png").assert_exactly([100, 100, 200, 100], Color::RED);
    let cause = "6 pixels, by up to 155, within 3x2 at 110,120";
    assert_fails(&compositor, &format!("{compare} 2 --max-pixels 5"), cause);
    load("now.diff.png").assert_exactly([110, 120, 3, 2], Color::RED);
    load("now.png").assert_exactly([110, 120, 3, 2], Color::BLUE);
    compositor.ctl(&format!("{compare} 2 --max-pixels 6"));
    assert_fails(&compositor, "screenshot now.png --window app --compare good.png", "200x100");
    assert_fails(&compositor, "screenshot good.png --compare ./good.png", "overwrite");

    let line = [BINARY, "ctl", "screenshot", "now.png", "--compare", "good.png", "--timeout", "60"];
    let mut patient = compositor.spawn(&line);
    compositor.ctl("wait --stable 200");
    assert_eq!(patient.status(), None);
    window.fill(200, 100, Color::rgb(100, 100, 100));
    patient.finish().success();
}

#[test]
fn a_translucent_window_matches_its_own_screenshot() {
    let compositor = start();
    let window = compositor.client().ready_window("glass");
    let glass = Image::from_fn(256, 256, |x, y| Color::argb(x as u8, x.min(y) as u8, 0, 0));
    window.show(&window.client.buffer(&glass));
    compositor.ctl("screenshot good.png --window glass");
    compositor.ctl("screenshot now.png --window glass --compare good.png");
}

#[test]
fn a_comparison_waits_for_its_window_and_takes_no_picture_of_a_hidden_one() {
    let compositor = start();
    let _hidden = compositor.client().map_window("hidden", 200, 100, Color::RED);
    compositor.ctl("screenshot good.png --window hidden");
    compositor.ctl("input key super+h");
    assert_fails(&compositor, "screenshot now.png --window hidden", "not on screen");

    let line = "ctl screenshot now.png --window late --compare good.png --timeout 60";
    let mut patient =
        compositor.spawn(&Vec::from_iter([BINARY].into_iter().chain(line.split(' '))));
    compositor.ctl("wait --stable 200");
    let _late = compositor.client().map_window("late", 200, 100, Color::RED);
    patient.finish().success();
    compositor.ctl("output add DP-1=64x64:scale=2");
    assert_eq!(compositor.screenshot_with("--window late --output DP-1").size(), (400, 200));
}

fn events(reader: &Process) -> Vec<Value> {
    reader.stdout().lines().flat_map(serde_json::from_str).collect()
}

#[test]
fn events_tell_what_there_is_and_then_what_changes() {
    let mut compositor = start();
    let window = compositor.client().map_window("app", 200, 100, Color::RED);
    let mut reader = compositor.spawn(&[BINARY, "ctl", "events"]);
    let expect = |name: &str, path: &str, value: Value| {
        let is_it = |it: &Value| it["event"] == name && it.pointer(path) == Some(&value);
        wait_until(name, || events(&reader).iter().any(is_it));
    };
    expect("output_added", "/output/name", "HEADLESS-1".into());
    expect("window_added", "/window/app_id", "app".into());
    window.toplevel.set_title("new\u{9b}2J\n".to_owned());
    window.apply();
    expect("window_changed", "/window/title", "new\u{9b}2J\n".into());
    let _other = compositor.client().map_window("other", 20, 20, Color::BLUE);
    expect("window_changed", "/window/focused", false.into());
    window.unmap();
    expect("window_removed", "/window/app_id", "app".into());
    compositor.ctl("output add 64x64");
    compositor.ctl("output remove HEADLESS-2");
    expect("output_removed", "/output/width", 64.into());
    crate::desktop::lock::lock(&compositor.client());
    expect("session_changed", "/session/locked", true.into());

    compositor.ctl("quit");
    compositor.finish().success();
    let printed = reader.finish().success();
    assert!(printed.is_ascii() && printed.lines().count() == events(&reader).len(), "{printed}");
}

#[test]
fn bash_completes_subcommands_and_flags() {
    let script = r#"source <("$0" completions bash)
        complete() { COMP_WORDS=(wayflinger "$@") COMP_CWORD=$#; _wayflinger wayflinger "${!#}" "${COMP_WORDS[$#-1]}"; echo "${COMPREPLY[@]}"; }
        complete ctl scr; complete ctl wait --clo; complete --clock m"#;
    let completed = Launch::new("bash").args(["-c", script, BINARY]).run().success();
    assert_eq!(completed, "screenshot\n--closed\nmanual\n");
    for shell in ["zsh", "fish"] {
        let script = Launch::new(BINARY).args(["completions", shell]).run().success();
        assert!(script.contains("tolerance"), "{shell}");
    }
}

#[test]
fn the_examples_in_the_help_are_valid_commands() {
    let topics = ["", "replay", "ctl", "ctl wait", "ctl input", "ctl window", "ctl screenshot"];
    for topic in topics {
        let help =
            Launch::new(BINARY).args(topic.split_whitespace()).args(["--help"]).run().success();
        let examples = help.split_once("Examples:\n").expect("examples").1;
        for example in examples.lines().map(|line| line.trim().split("  ").next().unwrap()) {
            // With no compositor and no file, these fail only after their flags are accepted.
            if !example.contains(" -- ") {
                let script = example.replacen("wayflinger", "\"$0\"", 1);
                let outcome = Launch::new("sh").args(["-c", &script, BINARY]).run();
                assert_eq!(outcome.status.code(), Some(1), "{example}: {}", outcome.stderr);
            }
        }
    }
}

#[test]
fn an_x11_program_is_driven_like_any_other() {
    let script = r#"set -e
        xterm -u8 -T 'X test' -e sh -c 'head -n 1 > typed; sleep 600' &
        "$0" ctl wait --title 'X test'
        "$0" ctl window move 'X test' 10 40
        "$0" ctl window resize 'X test' 250 120
        "$0" ctl input --window 'X test' type 'Grüße κόσμε
'
        until [ -s typed ] && "$0" ctl windows | grep -Eq ' 10 +40 +2[45][0-9] '; do :; done
        cat typed
        "$0" ctl window close 'X test'
        "$0" ctl wait --title 'X test' --closed"#;
    let mut launch = crate::wayflinger().output("640x480").args(["--", "sh", "-c", script, BINARY]);
    assert_eq!(launch.run().success(), "Grüße κόσμε\n");
}

#[test]
fn a_program_is_pinged_before_it_loses_the_keyboard_and_need_not_answer() {
    let compositor = start();
    let _heir = compositor.client().map_window("heir", 20, 20, Color::GREEN);
    let deaf = compositor.client().map_window("deaf", 20, 20, Color::RED);
    let base = deaf.client.global::<XdgWmBase>();
    compositor.ctl("input --window deaf key a");
    assert_eq!(deaf.client.take(&base).len(), 0);
    compositor.ctl("input --window heir key a");
    assert_eq!(compositor.window("heir")["focused"], true);
    assert!(matches!(deaf.client.take(&base)[..], [xdg_wm_base::Event::Ping { .. }]));
}
