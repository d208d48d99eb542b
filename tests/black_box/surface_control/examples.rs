//! The examples, run as their readers would run them.

use std::collections::BTreeSet;

use testkit::Signal;

use super::*;

#[test]
fn the_square_is_in_the_middle_until_its_program_ends() {
    let (compositor, orange) = (crate::start(), Color::rgb(255, 102, 0));
    let square = compositor.spawn(&[&example("square")]);
    let screen = compositor.wait_for_screen("the square", |screen| screen.count(orange) > 0);
    screen.assert_exactly([150, 100, 100, 100], orange);
    drop(square);
    compositor.wait_for_screen("the square to go", |screen| screen.count(orange) == 0);
}

#[test]
fn the_overview_is_live_and_leaves_no_trace() {
    let compositor = crate::start();
    let client = compositor.client();
    let back = client.map_window("back", 304, 200, Color::RED);
    let mut overview = compositor.spawn(&[&example("overview")]);
    client.map_window("front", 304, 200, Color::GREEN);
    compositor.wait_for_screen("the windows side by side", |screen| {
        [screen.bounds_of(Color::RED), screen.bounds_of(Color::GREEN)]
            == [Some([24, 100, 152, 100]), Some([224, 100, 152, 100])]
    });
    back.fill(304, 200, Color::BLUE);
    compositor.screenshot().assert_pixel(100, 150, Color::BLUE);

    overview.signal(Signal::KILL);
    let normal = Image::solid(400, 300, Color::BLACK).with([48, 50, 304, 200], Color::GREEN);
    compositor.wait_for_screen("the windows to return", |screen| *screen == normal);
}

#[test]
fn the_frame_always_fits_the_picture_of_the_other_process() {
    let compositor = crate::start();
    let _host = compositor.spawn(&[&example("resize_together")]);
    let mut widths = BTreeSet::new();
    compositor.wait_for_screen_with("--as-shown", "twenty sizes", |screen| {
        if let Some([_, _, width, _]) = screen.bounds_of(Color::WHITE) {
            assert_eq!(screen.count(Color::WHITE) as i32, width * 136 - (width - 16) * 120);
            assert_eq!(screen.count(Color::BLACK) as i32, 400 * 300 - width * 136);
            widths.insert(width);
        }
        widths.len() == 20
    });
}

#[test]
fn a_c_program_builds_from_the_xml_and_shows_a_layer() {
    let compositor = crate::start();
    let xml = concat!(env!("CARGO_MANIFEST_DIR"), "/protocols/wayflinger-surface-control-v1.xml");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/square.c");
    for (kind, file) in
        [("client-header", "surface-control.h"), ("private-code", "surface-control.c")]
    {
        compositor.run(&["wayland-scanner", "--strict", kind, xml, file]);
    }
    compositor.run(&[
        "cc",
        "-Wall",
        "-Werror",
        "-I.",
        source,
        "surface-control.c",
        "-lwayland-client",
        "-o",
        "square",
    ]);
    let _square = compositor.spawn(&[&compositor.dir().join("square").display().to_string()]);
    let screen = compositor.wait_for_screen("the square", |screen| screen.count(Color::BLUE) > 0);
    screen.assert_exactly([40, 40, 100, 100], Color::BLUE);
}
