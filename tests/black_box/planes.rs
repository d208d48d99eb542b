//! The simulated display controller: who gets a plane, what that saves, and that it never shows.

use testkit::wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::Kind;
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::State;
use testkit::{Color, Compositor, Engine, Image, Subsurface, Window};

use crate::{screen, wayflinger};

on_both_engines!(
    layers_on_planes_update_and_move_with_nothing_drawn,
    the_picture_is_the_same_under_any_limits,
);

const APART: [(i32, i32); 3] = [(0, 0), (60, 10), (120, 20)];
const STAIRS: [(i32, i32); 3] = [(0, 0), (20, 10), (40, 20)];

fn start(engine: Engine, options: &str) -> Compositor {
    wayflinger().engine(engine).output(&format!("400x300:{options}")).start()
}

/// A white 200x100 window at 100, 100, with a 50x40 child at each of `places`. Each child has a hole.
fn family(compositor: &Compositor, places: &[(i32, i32)]) -> (Window, Vec<Subsurface>) {
    let window = compositor.client().map_window("family", 200, 100, Color::WHITE);
    let picture = Image::pattern(50, 40).with([10, 10, 20, 20], Color::CLEAR);
    let children = Vec::from_iter(places.iter().map(|&(x, y)| window.subsurface(x, y)));
    children.iter().for_each(|child| child.show(&window.client.buffer(&picture)));
    window.present();
    (window, children)
}

/// Bottom to top.
fn reasons(compositor: &Compositor) -> Vec<String> {
    let layers = compositor.list("layers");
    let reason = |layer: &testkit::Value| {
        let reason = layer["reason"].as_str().expect("a reason");
        let is_device = ["direct-scan-out", "overlay", "underlay"].contains(&reason);
        assert_eq!(layer["composition"], if is_device { "device" } else { "client" });
        reason.to_owned()
    };
    layers.iter().map(reason).collect()
}

fn frames_rendered(compositor: &Compositor) -> u64 {
    compositor.json("stats")["frames_rendered"].as_u64().expect("a count")
}

fn layers_on_planes_update_and_move_with_nothing_drawn(engine: Engine) {
    let compositor = start(engine, "planes=3");
    let (window, children) = family(&compositor, &APART);
    assert_eq!(reasons(&compositor), ["no-plane-left", "overlay", "overlay", "overlay"]);
    let rendered = frames_rendered(&compositor);
    for (top, color) in [(30, Color::RED), (40, Color::GREEN), (50, Color::BLUE)] {
        let feedback = children[0].feedback();
        children[0].role.set_position(5, top);
        children.iter().for_each(|child| drop(child.fill(50, 40, color)));
        assert!(!window.present().flags.contains(Kind::ZeroCopy));
        assert!(feedback.wait().expect("it is presented").flags.contains(Kind::ZeroCopy));
        screen(&compositor).assert_area([105, 100 + top, 50, 40], color);
    }
    assert_eq!(frames_rendered(&compositor), rendered);
}

fn the_picture_is_the_same_under_any_limits(engine: Engine) {
    let show = |options| {
        let compositor = start(engine, options);
        let _family = family(&compositor, &STAIRS);
        (compositor.as_shown(), reasons(&compositor))
    };
    let (all_drawn, why) = show("planes=0");
    assert_eq!(why, ["no-planes"; 4]);
    for (options, expected) in [
        ("planes=4", ["overlay"; 4]),
        ("planes=1", ["no-plane-left", "no-plane-left", "no-plane-left", "overlay"]),
        ("planes=2:underlays=1", ["underlay", "no-plane-left", "no-plane-left", "overlay"]),
        (
            "planes=4:zpos=off",
            ["unordered-planes", "unordered-planes", "unordered-planes", "overlay"],
        ),
        ("planes=4:plane-pixels=4000", ["refused", "refused", "overlay", "overlay"]),
    ] {
        let (shown, why) = show(options);
        assert_eq!(why, expected, "{options}");
        shown.assert_matches(&all_drawn, 0);
    }
}

#[test]
fn a_refused_commit_loses_no_frame() {
    let compositor = start(Engine::Cpu, "planes=1:refuse-every=2");
    let window = compositor.client().ready_window("unlucky");
    let mut seen = Vec::new();
    // Each size is a new question to the controller.
    for width in 100..106 {
        window.stage(&window.client.solid(width, 100, Color::RED));
        let is_on_plane = window.present().flags.contains(Kind::ZeroCopy);
        assert_eq!(compositor.as_shown().count(Color::RED), width as usize * 100);
        seen.extend(reasons(&compositor));
        assert_eq!(is_on_plane, seen.last().unwrap() == "overlay");
    }
    assert_eq!(seen, ["overlay", "commit-refused"].repeat(3));
}

#[test]
fn a_fullscreen_window_is_scanned_out_and_released_after_the_next_flip() {
    let compositor = start(Engine::Cpu, "planes=1");
    let window = compositor.client().map_window("game", 200, 100, Color::RED);
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.is(State::Fullscreen));
    let mut shown = window.client.solid(400, 300, Color::RED);
    window.stage(&shown);
    window.present();
    assert_eq!(reasons(&compositor), ["direct-scan-out"]);

    let (rendered, clock) = (frames_rendered(&compositor), window.client.presentation_clock());
    for color in [Color::GREEN, Color::BLUE, Color::YELLOW] {
        assert_eq!(shown.releases(), 0);
        let feedback = window.feedback();
        let next = window.fill(400, 300, color);
        std::mem::replace(&mut shown, next).wait_for_releases(1);
        let released = clock.now();
        assert!(feedback.wait().unwrap().time <= released);
    }
    assert_eq!(frames_rendered(&compositor), rendered);
    screen(&compositor).assert_exactly([0, 0, 400, 300], Color::YELLOW);
}
