//! `ctl apply`.

use std::fs::{self, File};

use testkit::{Color, Compositor, Engine, Image, Outcome, Process, Value, json};

use crate::{BINARY, screen, start, start_on};

on_both_engines!(every_key_reaches_the_pixels, the_gallery_looks_as_in_the_manual);

fn try_apply(compositor: &Compositor, bytes: impl AsRef<[u8]>) -> Outcome {
    fs::write(compositor.dir().join("scene.json"), bytes).expect("the directory is writable");
    compositor.try_ctl(&["apply", "scene.json"])
}

#[track_caller]
pub fn apply(compositor: &Compositor, states: Value) -> Image {
    try_apply(compositor, states.to_string()).success();
    screen(compositor)
}

fn every_key_reaches_the_pixels(engine: Engine) {
    let compositor = start_on(engine);
    let apply = |states| apply(&compositor, states);
    let logo = Image::pattern(20, 10).with([0, 0, 2, 2], Color(0x80ff_0000));
    logo.save(&compositor.dir().join("logo.png"));
    let shown = apply(json!([
        {"layer": "logo", "parent": "card", "image": "logo.png", "position": [10, 10]},
        {"layer": "ground", "color": [1, 1, 1]},
        {"layer": "card", "position": [100, 100], "crop": [0, 0, 80, 60], "color": [0, 0, 1]},
    ]));
    shown.assert_shows(110, 110, &logo.clone().with([0, 0, 2, 2], Color::rgb(128, 0, 127)), 1);
    assert_eq!(shown.bounds_of(Color::BLUE), Some([100, 100, 80, 60]));

    apply(json!([{"layer": "logo", "opaque": true}])).assert_pixel(110, 110, Color::rgb(128, 0, 0));
    apply(json!([{"layer": "logo", "z": -1}])).assert_exactly([100, 100, 80, 60], Color::BLUE);
    apply(json!([{"layer": "logo", "relative_to": "top"}, {"layer": "top"}])).assert_pixel(
        115,
        115,
        logo.pixel(5, 5),
    );
    apply(json!([{"layer": "logo", "secure": true}]))
        .assert_exactly([110, 110, 20, 10], Color::BLACK);
    let shown = apply(
        json!([{"layer": "logo", "image": null, "secure": false}, {"layer": "card", "matrix": [2, 0, 0, 1]}]),
    );
    shown.assert_exactly([100, 100, 160, 60], Color::BLUE);

    let swap = [0, 0, 1, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1];
    let shown = apply(
        json!([{"layer": "top", "mirror": "card", "position": [0, 100], "color_transform": swap}]),
    );
    shown.assert_exactly([100, 200, 160, 60], Color::RED);
    let shown = apply(json!([
        {"layer": "top", "hidden": true},
        {"layer": "card", "alpha": 0.5, "background_color": [0, 1, 0, 1], "frame_rate": {"hz": 24}},
    ]));
    shown.assert_shows(150, 150, &Image::solid(1, 1, Color::rgb(64, 128, 191)), 2);

    let card = json!({"layer": "card", "alpha": 1, "background_color": null, "corner_radius": 20});
    apply(json!([card])).assert_pixel(101, 101, Color::WHITE);
    assert_ne!(
        apply(json!([{"layer": "card", "shadow_radius": 20}])).pixel(180, 161),
        Color::WHITE
    );
    let glass = json!({"layer": "glass", "crop": [150, 80, 60, 40], "blur_radius": 1e9});
    assert_ne!(apply(json!([glass])).pixel(180, 101), Color::BLUE);

    try_apply(&compositor, r#"[{"layer": "card", "skip_screenshot": true}]"#).success();
    compositor.screenshot().assert_absent(Color::BLUE);
}

fn the_gallery_looks_as_in_the_manual(engine: Engine) {
    let compositor = crate::wayflinger().engine(engine).output("800x220").start();
    try_apply(&compositor, include_str!("../../examples/gallery.json")).success();
    let picture = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/images/gallery.png");
    screen(&compositor).assert_matches(&Image::load(picture.as_ref()), 4);
}

#[test]
fn layers_lie_over_windows_and_last_until_they_are_removed() {
    let compositor = start();
    let _window = compositor.client().map_window("app", 200, 100, Color::RED);
    let cover = json!({"layer": "cover", "color": [0, 0, 1], "z": i32::MIN});
    apply(&compositor, json!([cover])).assert_absent(Color::RED);
    assert_eq!(compositor.list("layers")[0]["name"], "cover");
    apply(&compositor, json!([{"layer": "cover", "parent": null}])).assert_absent(Color::BLUE);
    let again = json!([{"layer": "cover", "remove": true}, {"layer": "cover", "color": [0, 1, 0]}]);
    apply(&compositor, again).assert_exactly([0, 0, 400, 300], Color::GREEN);
    apply(&compositor, json!([{"layer": "cover", "remove": true}])).assert_absent(Color::GREEN);
}

#[test]
fn a_leash_moves_its_window_until_it_or_its_parent_or_anchor_is_removed() {
    let compositor = start();
    let _window = compositor.client().map_window("app", 200, 100, Color::RED);
    let (normal, id) = (screen(&compositor), compositor.window("app")["id"].clone());
    let leash = format!("window:{id}");
    for removed in [&leash, "shelf"] {
        let moved =
            json!([{"layer": "shelf", "position": [5, 5]}, {"layer": leash, "parent": "shelf"}]);
        apply(&compositor, moved).assert_exactly([5, 5, 200, 100], Color::RED);
        compositor
            .screenshot_with(&format!("--window {id}"))
            .assert_exactly([0, 0, 200, 100], Color::RED);
        apply(&compositor, json!([{"layer": removed, "remove": true}])).assert_matches(&normal, 0);
    }
    apply(&compositor, json!([{"layer": "pin"}, {"layer": leash, "relative_to": "pin", "z": 1}]));
    apply(&compositor, json!([{"layer": "pin", "remove": true}])).assert_matches(&normal, 0);
}

#[test]
fn a_fault_names_its_layer_and_key_and_changes_nothing() {
    let compositor = start();
    let before = apply(
        &compositor,
        json!([{"layer": "a", "color": [1, 0, 0]}, {"layer": "b", "parent": "a"}]),
    );
    for (wrong, blame) in [
        (r#""layer": "a", "alpha": NaN"#, r#"layer "a", key "alpha""#),
        (r#""layer": "a", "colour": [0, 0, 0]"#, r#"layer "a", key "colour""#),
        (
            r#""layer": "a", "parent": "nobody""#,
            r#"layer "a", key "parent": there is no layer "nobody""#,
        ),
        (
            r#""layer": "a", "parent": "b""#,
            r#"layer "a", key "parent": that would put the layer under"#,
        ),
        (r#""layer": "a", "relative_to": "b""#, r#"layer "a", key "relative_to": that would put"#),
        (
            r#""layer": "a", "mirror": "window:7""#,
            r#"layer "a", key "mirror": there is no window 7"#,
        ),
        (
            r#""layer": "a", "image": "absent.png""#,
            r#"layer "a", key "image": cannot read "absent.png""#,
        ),
        (
            r#""layer": "a", "image": "scene.json""#,
            r#"layer "a", key "image": cannot read "scene.json""#,
        ),
        (r#""layer": "c", "remove": true"#, r#"layer "c", key "remove": there is no layer"#),
        (r#""layer": "window:7""#, r#"layer "window:7", key "layer": there is no window 7"#),
    ] {
        let document = format!(r#"[{{"layer": "new", "color": [0, 1, 0]}}, {{{wrong}}}]"#);
        try_apply(&compositor, document).assert_failed(blame);
    }
    try_apply(&compositor, r#"[{"layer": "new", "remove": true}]"#)
        .assert_failed("there is no layer");
    try_apply(&compositor, "").assert_failed("not a JSON array");
    compositor.try_ctl(&["apply", "absent.json"]).assert_failed("absent.json");
    screen(&compositor).assert_matches(&before, 0);
}

#[test]
fn a_file_from_notepad_is_read_from_standard_input() {
    let compositor = start();
    let text = "\u{feff}[\r\n  {\"layer\": \"größe\", \"color\": [0, 1, 0]}\r\n]\r\n";
    let path = compositor.dir().join("notepad.json");
    fs::write(&path, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()).unwrap();
    let mut command = compositor.command(BINARY);
    Process::spawn_with_input(command.args(["ctl", "apply", "-"]), File::open(path).unwrap())
        .finish()
        .success();
    assert_eq!(compositor.list("layers")[0]["name"], "größe");
}
