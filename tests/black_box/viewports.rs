//! wp_viewporter: cropping and stretching.

use testkit::wayland_client::Proxy;
use testkit::wayland_client::protocol::wl_output::Transform;
use testkit::wayland_protocols::wp::viewporter::client::wp_viewport::{Error, WpViewport};
use testkit::wayland_protocols::wp::viewporter::client::wp_viewporter;
use testkit::{Color, Engine, Image, Window};

use crate::buffers::{magnified, transformed};
use crate::{screen, start, start_on};

on_both_engines! {
    a_source_crops,
    a_destination_stretches,
    a_stretched_crop_takes_nothing_from_outside,
    the_source_is_taken_after_transform_and_scale,
    damage_is_stretched_with_the_buffer,
}

fn a_source_crops(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("cropped");
    let pattern = Image::pattern(250, 200);
    window.viewport().set_source(30.0, 40.0, 200.0, 100.0);
    window.show(&window.client.buffer(&pattern));
    assert_eq!(compositor.window_rect("cropped"), [100, 100, 200, 100]);
    screen(&compositor).assert_shows(100, 100, &pattern.crop([30, 40, 200, 100]), 0);
}

fn a_destination_stretches(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("stretched");
    window.viewport().set_destination(200, 100);
    window.fill(1, 1, Color::BLUE);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::BLUE);

    let halves = Image::solid(20, 400, Color::RED).with([10, 0, 10, 400], Color::GREEN);
    window.show(&window.client.buffer(&halves));
    let shown = screen(&compositor);
    shown.assert_area([100, 100, 90, 100], Color::RED);
    shown.assert_area([210, 100, 90, 100], Color::GREEN);
}

fn a_stretched_crop_takes_nothing_from_outside(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("video");
    let viewport = window.viewport();
    viewport.set_source(4.0, 4.0, 8.0, 8.0);
    viewport.set_destination(200, 100);
    let padded = Image::solid(16, 16, Color::GREEN).with([4, 4, 8, 8], Color::RED);
    window.show(&window.client.buffer(&padded));
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
}

fn the_source_is_taken_after_transform_and_scale(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("everything");
    let pattern = Image::pattern(250, 200);
    window.set_buffer_scale(2);
    window.viewport().set_source(30.0, 40.0, 200.0, 100.0);
    for transform in [Transform::_90, Transform::Flipped270] {
        window.set_buffer_transform(transform);
        window.show(&window.client.buffer(&transformed(&magnified(&pattern, 2), transform)));
        screen(&compositor).assert_shows(100, 100, &pattern.crop([30, 40, 200, 100]), 1);
    }
}

fn damage_is_stretched_with_the_buffer(engine: Engine) {
    let compositor = start_on(engine);
    let window = compositor.client().ready_window("stretched");
    window.viewport().set_destination(200, 100);
    let plain = Image::solid(30, 14, Color::BLUE);
    for _ in 0..4 {
        window.stage(&window.client.buffer(&plain));
        window.present();
    }
    // Filtering spreads the change beyond the damaged pixels.
    window.attach(Some(&window.client.buffer(&plain.with([9, 6, 3, 3], Color::RED))), 0, 0);
    window.damage_buffer(9, 6, 3, 3);
    window.present();
    let shown = compositor.as_shown();
    shown.assert_pixel(170, 153, Color::RED);
    shown.assert_matches(&compositor.screenshot(), 0);
}

#[test]
fn a_viewport_changes_and_ends_at_a_commit_with_no_new_buffer() {
    let compositor = start();
    let window = compositor.client().map_window("resized", 200, 100, Color::RED);
    let area = || screen(&compositor).count(Color::RED);
    let viewport = window.viewport();
    viewport.set_destination(50, 40);
    window.client.roundtrip();
    assert_eq!(area(), 200 * 100);
    window.apply();
    assert_eq!(area(), 50 * 40);

    viewport.destroy();
    window.client.roundtrip();
    assert_eq!(area(), 50 * 40);
    window.apply();
    assert_eq!(area(), 200 * 100);
}

#[test]
fn bad_viewports_are_protocol_errors() {
    let compositor = start();
    let expect = |error: Error, misuse: fn(&Window, &WpViewport)| {
        let window = compositor.client().map_window("wrong", 20, 20, Color::RED);
        misuse(&window, &window.viewport());
        window.client.expect_error(WpViewport::interface().name, error);
    };
    expect(Error::BadValue, |_, viewport| viewport.set_destination(0, 5));
    expect(Error::BadValue, |_, viewport| viewport.set_source(-2.0, 0.0, 5.0, 5.0));
    expect(Error::BadSize, |window, viewport| {
        viewport.set_source(0.0, 0.0, 5.5, 5.0);
        window.commit();
    });
    expect(Error::OutOfBuffer, |window, viewport| {
        viewport.set_source(10.0, 0.0, 11.0, 5.0);
        window.commit();
    });
    expect(Error::OutOfBuffer, |window, viewport| {
        viewport.set_source(0.0, 0.0, 20.0, 20.0);
        window.apply();
        window.stage(&window.client.solid(10, 10, Color::RED));
        window.commit();
    });

    let client = compositor.client();
    let surface = client.surface();
    let viewport = surface.viewport();
    surface.destroy();
    viewport.set_destination(5, 5);
    client.expect_error("wp_viewport", Error::NoSurface);

    let surface = compositor.client().surface();
    let _two = [surface.viewport(), surface.viewport()];
    surface.client.expect_error("wp_viewporter", wp_viewporter::Error::ViewportExists);
}
