//! Corners, shadows and blur, and the standard protocols that set the same fields.

use testkit::wayland_protocols::ext::background_effect::v1::client::ext_background_effect_manager_v1::{
    self as background, ExtBackgroundEffectManagerV1,
};
use testkit::wayland_protocols::wp::alpha_modifier::v1::client::wp_alpha_modifier_v1::{self as alpha, WpAlphaModifierV1};
use testkit::wayland_protocols::wp::single_pixel_buffer::v1::client::wp_single_pixel_buffer_manager_v1::WpSinglePixelBufferManagerV1;
use wayflinger::geometry::rect;

use super::*;

on_both_engines!(
    corners,
    shadows,
    blur,
    idle_layers,
    alpha_modifier,
    single_pixel_buffers,
    background_effect
);

fn stripes() -> Image {
    Image::from_fn(400, 300, |x, _| if x % 4 < 2 { Color::WHITE } else { Color::BLACK })
}

/// Asserts that of `stripes`, exactly `part` has been blurred to grey.
#[track_caller]
fn assert_blurred(screen: &Image, part: Rect) {
    screen.assert_shows(
        part[0],
        part[1],
        &Image::solid(part[2], part[3], Color::rgb(128, 128, 128)),
        100,
    );
    screen.clone().with(part, Color::RED).assert_matches(&stripes().with(part, Color::RED), 0);
}

fn corners(engine: Engine) {
    let stage = Stage::on(engine);
    let layer = stage.root([100, 100, 100, 100], Color::RED);
    let _child = stage.child(Some(&layer), [50, 50, 50, 50], Color::BLUE);
    let screen = stage.show(Transaction::new().set_corner_radius(&layer, 20.0));
    for (x, y) in [(103, 103), (196, 103), (103, 196), (196, 196)] {
        screen.assert_pixel(x, y, Color::BLACK);
    }
    screen.assert_pixel(107, 107, Color::RED);
    screen.assert_pixel(150, 150, Color::BLUE);

    let screen = stage.show(Transaction::new().set_corner_radius(&layer, 1e30));
    let disc = 400 * 300 - screen.count(Color::BLACK);
    assert!((7854..8200).contains(&disc), "a huge radius makes a disc, not {disc} pixels");
}

fn shadows(engine: Engine) {
    let stage = Stage::on(engine);
    let _ground = stage.root([0, 0, 400, 300], Color::WHITE);
    let layer = stage.root([150, 100, 100, 80], Color::RED);
    let screen = stage.show(Transaction::new().set_shadow_radius(&layer, 30.0));
    screen.assert_exactly([150, 100, 100, 80], Color::RED);
    let light = |y| screen.pixel(200, y).0 & 0xff;
    assert!(light(181) < light(190) && light(190) < 255 && light(181) < light(98));
    screen.assert_area([0, 230, 400, 70], Color::WHITE);

    stage
        .show(Transaction::new().set_position(&layer, 20.0, 20.0))
        .assert_area([170, 0, 230, 300], Color::WHITE);
    let screen = stage.show(Transaction::new().set_shadow_radius(&layer, 0.0));
    assert_eq!(screen.count(Color::WHITE), 400 * 300 - 100 * 80);
}

fn blur(engine: Engine) {
    let stage = Stage::on(engine);
    let _ground = stage.picture(0.0, 0.0, &stripes());
    let (mover, glass) = (stage.container(), stage.container());
    let mut changes = Transaction::new();
    changes.set_crop(&glass, area([100, 100, 120, 80])).set_blur_radius(&glass, 20);
    assert_blurred(&stage.show(&mut changes), [100, 100, 120, 80]);
    changes.set_blur_region(&glass, Some(rect(100, 100, 40, 40).into()));
    assert_blurred(&stage.show(&mut changes), [100, 100, 40, 40]);

    // `show` compares each of these partial redraws with a full one.
    stage.apply(changes.set_blur_region(&glass, None));
    for x in [70, 85, 95, 150, 215] {
        let screen = stage.show(&mut paint(&mover, [x, 130, 20, 20], Color::RED));
        assert_eq!(
            screen.count(Color::RED),
            20 * (100 - x).max(x + 20 - 220).clamp(0, 20) as usize
        );
    }
    stage.show(changes.set_blur_radius(&glass, u32::MAX).set_shadow_radius(&glass, 1e30));
}

/// Long enough for the layers under the mover to be flattened, and then to be upset.
fn idle_layers(engine: Engine) {
    let stage = Stage::on(engine);
    let _ground = stage.picture(0.0, 0.0, &stripes());
    let veils =
        [Color::BLUE, Color::GREEN, Color::WHITE].map(|it| stage.root([0, 0, 400, 300], it));
    let (glass, mover) = (stage.container(), stage.container());
    let mut changes = Transaction::new();
    for veil in &veils {
        changes.set_alpha(veil, 0.25);
    }
    stage.apply(changes.set_crop(&glass, area([100, 100, 120, 80])).set_blur_radius(&glass, 20));
    for frame in 0..24 {
        let place = [frame * 10, 110, 60, 50];
        if frame == 16 {
            stage.apply(changes.hide(&veils[0]));
        }
        // `show` compares the frame with a full redraw.
        stage.show(&mut paint(&mover, place, Color::RED)).assert_exactly(place, Color::RED);
    }
}

#[test]
fn only_the_topmost_sixteen_blurs_are_drawn() {
    let stage = Stage::new();
    let _ground = stage.picture(0.0, 0.0, &stripes());
    let panes = [(); 18].map(|()| stage.container());
    let mut changes = Transaction::new();
    for (x, pane) in (20..).step_by(20).zip(&panes) {
        changes.set_crop(pane, area([x, 100, 20, 20])).set_blur_radius(pane, 20);
    }
    assert_blurred(&stage.show(&mut changes), [60, 100, 16 * 20, 20]);
    assert_blurred(&stage.show(changes.hide(&panes[17])), [40, 100, 16 * 20, 20]);
}

fn alpha_modifier(engine: Engine) {
    let stage = Stage::on(engine);
    let (client, window) = (&stage.client, stage.client.map_window("faded", 200, 100, Color::RED));
    window.subsurface(0, 0).fill(10, 10, Color::BLUE);
    window.apply();
    let manager = client.global::<WpAlphaModifierV1>();
    let modifier = manager.get_surface(&window, client.handle(), ());
    modifier.set_multiplier(u32::MAX / 2);
    stage.screen().assert_pixel(200, 150, Color::RED);
    window.apply();
    assert_near(&stage.screen(), 200, 150, Color::rgb(128, 0, 0));
    stage.screen().assert_exactly([100, 100, 10, 10], Color::BLUE);
    modifier.destroy();
    window.apply();
    stage.screen().assert_pixel(200, 150, Color::RED);

    (0..2).for_each(|_| drop(manager.get_surface(&window, client.handle(), ())));
    client.expect_error("wp_alpha_modifier_v1", alpha::Error::AlreadyConstructed);
}

fn single_pixel_buffers(engine: Engine) {
    let stage = Stage::on(engine);
    let (client, window) = (&stage.client, stage.client.ready_window("plain"));
    window.viewport().set_destination(200, 100);
    let show = |[red, green, blue, alpha]: [u32; 4]| {
        let manager = client.global::<WpSinglePixelBufferManagerV1>();
        let buffer = manager.create_u32_rgba_buffer(red, green, blue, alpha, client.handle(), ());
        window.attach(Some(&buffer), 0, 0);
        window.damage(0, 0, 200, 100);
        window.present();
        (buffer, stage.screen())
    };
    let (first, screen) = show([0, u32::MAX, 0, u32::MAX]);
    screen.assert_exactly([100, 100, 200, 100], Color::GREEN);
    assert_near(&show([u32::MAX / 4, 0, 0, u32::MAX / 2]).1, 299, 199, Color::rgb(64, 0, 0));
    client.wait(&first, |_release| Some(()));
}

fn background_effect(engine: Engine) {
    let stage = Stage::on(engine);
    let client = &stage.client;
    client.ready_window("ground").show(&client.buffer(&stripes()));
    let window = client.map_window("glass", 200, 100, Color::CLEAR);
    let manager = client.global::<ExtBackgroundEffectManagerV1>();
    testkit::event!(client, manager, background::Event::Capabilities { flags } if u32::from(*flags) == background::Capability::Blur.bits());
    let effect = manager.get_background_effect(&window, client.handle(), ());
    effect.set_blur_region(Some(&client.region(&[[20, 20, 900, 40]])));
    window.apply();
    assert_blurred(&stage.screen(), [120, 120, 180, 40]);
    effect.set_blur_region(None);
    window.apply();
    stage.screen().assert_matches(&stripes(), 0);

    manager.get_background_effect(&window, client.handle(), ());
    client.expect_error(
        "ext_background_effect_manager_v1",
        background::Error::BackgroundEffectExists,
    );
}
