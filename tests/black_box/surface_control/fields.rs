//! What each field of a layer's geometry, content and colour does to the pixels.

use std::f64::consts::FRAC_1_SQRT_2;

use wayflinger::geometry::{Orientation, rect};
use wayflinger::transaction::{ColorMatrix, Dataspace, LayerFlags};

use super::*;

on_both_engines!(
    position_matrix_and_frame,
    crops_and_sizes,
    buffers_and_damage,
    alphas_and_backgrounds,
    color_transforms_and_dataspaces,
    flags_and_promises,
);

/// Red becomes green, green blue, and blue red.
pub const ROTATE_CHANNELS: ColorMatrix =
    ColorMatrix([[0., 0., 1., 0.], [1., 0., 0., 0.], [0., 1., 0., 0.], [0., 0., 0., 1.]]);

fn position_matrix_and_frame(engine: Engine) {
    let stage = Stage::on(engine);
    let layer = stage.picture(100.0, 100.0, &Image::solid(40, 20, Color::RED));
    let _child = stage.child(Some(&layer), [40, 0, 10, 10], Color::BLUE);
    stage.screen().assert_exactly([100, 100, 40, 20], Color::RED);

    let screen = stage.show(Transaction::new().set_matrix(&layer, [2.0, 0.0, 0.0, 3.0]));
    screen.assert_exactly([100, 100, 80, 60], Color::RED);
    screen.assert_exactly([180, 100, 20, 30], Color::BLUE);

    let screen = stage.show(Transaction::new().set_matrix(&layer, [0.0, 1.0, -1.0, 0.0]));
    screen.assert_exactly([80, 100, 20, 40], Color::RED);
    screen.assert_exactly([90, 140, 10, 10], Color::BLUE);

    let eighth_turn = [1.0, 1.0, -1.0, 1.0].map(|it| it * FRAC_1_SQRT_2);
    let screen = stage.show(Transaction::new().set_matrix(&layer, eighth_turn));
    for (x, y, color) in [(100, 104, Color::RED), (120, 130, Color::RED), (110, 104, Color::BLACK)]
    {
        screen.assert_pixel(x, y, color);
    }
    assert!((700..=800).contains(&screen.count(Color::RED)), "the edges are antialiased");

    let screen =
        stage.show(Transaction::new().set_destination_frame(&layer, area([10, 20, 120, 40])));
    screen.assert_exactly([10, 20, 120, 40], Color::RED);
    screen.assert_exactly([130, 20, 30, 20], Color::BLUE);

    let screen = stage
        .show(Transaction::new().set_destination_frame(&layer, None).set_matrix(&layer, [0.0; 4]));
    assert_eq!(screen.count(Color::BLACK), 400 * 300);
}

fn crops_and_sizes(engine: Engine) {
    let (stage, pattern) = (Stage::on(engine), Image::pattern(40, 30));
    let layer = stage.picture(100.0, 100.0, &pattern);
    let _child = stage.child(Some(&layer), [20, 20, 50, 50], Color::RED);
    stage.screen().assert_exactly([120, 120, 50, 50], Color::RED);

    let screen = stage.show(Transaction::new().set_crop(&layer, area([5, 5, 25, 20])));
    screen.assert_shows(105, 105, &pattern.crop([5, 5, 25, 15]), 0);
    screen.assert_exactly([120, 120, 10, 5], Color::RED);
    assert_eq!(screen.count(Color::BLACK), 400 * 300 - 25 * 20);

    let size = Some((10.0, 8.0).into());
    let mut changes = Transaction::new();
    changes
        .set_crop(&layer, None)
        .set_buffer_crop(&layer, area([7, 9, 10, 8]))
        .set_content_size(&layer, size);
    let screen = stage.show(&mut changes);
    screen.assert_shows(100, 100, &pattern.crop([7, 9, 10, 8]), 0);
    assert_eq!(screen.count(Color::BLACK), 400 * 300 - 10 * 8 - 50 * 50);

    changes.set_buffer_crop(&layer, area([3, 4, 1, 1])).set_content_size(&layer, None);
    stage.show(&mut changes).assert_area([100, 100, 40, 20], pattern.pixel(3, 4));
}

fn buffers_and_damage(engine: Engine) {
    let (stage, pattern) = (Stage::on(engine), Image::pattern(40, 30));
    let layer = stage.picture(0.0, 0.0, &pattern);
    // Where the buffer's top left and top right pixels end up.
    let corners = [
        [(0, 0), (39, 0)],
        [(29, 0), (29, 39)],
        [(39, 29), (0, 29)],
        [(0, 39), (0, 0)],
        [(39, 0), (0, 0)],
        [(29, 39), (29, 0)],
        [(0, 29), (39, 29)],
        [(0, 0), (0, 39)],
    ];
    for (orientation, [left, right]) in Orientation::ALL.into_iter().zip(corners).rev() {
        let screen = stage.show(Transaction::new().set_buffer_transform(&layer, orientation));
        screen.assert_pixel(left.0, left.1, pattern.pixel(0, 0));
        screen.assert_pixel(right.0, right.1, pattern.pixel(39, 0));
    }

    let mut changes = Transaction::new();
    changes.set_buffer(&layer, stage.buffer(&Image::solid(40, 30, Color::RED)));
    stage.present(changes.add_damage(&layer, &rect(4, 5, 6, 7).into()));
    stage.compositor.as_shown().assert_exactly([4, 5, 6, 7], Color::RED);

    changes.set_buffer(&layer, stage.session.create_buffer(9, 8, |_, _| Color::BLUE.0).unwrap());
    stage
        .show(changes.set_color(&layer, Some(rgb(Color::GREEN))))
        .assert_exactly([0, 0, 9, 8], Color::BLUE);
    stage
        .show(changes.set_buffer_data(&layer, None))
        .assert_exactly([0, 0, 400, 300], Color::GREEN);
    stage.show(changes.set_color(&layer, None)).assert_absent(Color::GREEN);
}

fn alphas_and_backgrounds(engine: Engine) {
    let stage = Stage::on(engine);
    let layer = stage.root([0, 0, 20, 20], Color::RED);
    let child = stage.child(Some(&layer), [20, 0, 20, 20], Color::BLUE);
    let screen = stage.show(Transaction::new().set_alpha(&layer, 0.5).set_alpha(&child, 0.5));
    assert_near(&screen, 10, 10, Color::rgb(128, 0, 0));
    assert_near(&screen, 30, 10, Color::rgb(0, 0, 64));

    let screen =
        stage.show(Transaction::new().set_alpha(&layer, 1.0).set_content_alpha(&layer, 0.25));
    assert_near(&screen, 10, 10, Color::rgb(64, 0, 0));
    assert_near(&screen, 30, 10, Color::rgb(0, 0, 128));

    let screen =
        stage.show(Transaction::new().set_background_color(&layer, Some([0.0, 1.0, 0.0, 0.5])));
    assert_near(&screen, 10, 10, Color::rgb(64, 96, 0));
    screen.assert_pixel(10, 20, Color::BLACK);
    assert_near(
        &stage.show(Transaction::new().set_background_color(&layer, None)),
        10,
        10,
        Color::rgb(64, 0, 0),
    );
}

fn color_transforms_and_dataspaces(engine: Engine) {
    let (stage, sample) = (Stage::on(engine), Color::rgb(180, 128, 100));
    let layer = stage.root([0, 0, 20, 20], Color::RED);
    let child = stage.child(Some(&layer), [20, 0, 20, 20], Color::RED);
    let mut changes = Transaction::new();
    changes
        .set_color_transform(&layer, ROTATE_CHANNELS)
        .set_color_transform(&child, ROTATE_CHANNELS);
    let screen = stage.show(&mut changes);
    assert_near(&screen, 10, 10, Color::GREEN);
    assert_near(&screen, 30, 10, Color::BLUE);

    let mut half_the_light = ColorMatrix::IDENTITY;
    half_the_light.0[0][0] = 0.5;
    assert_near(
        &stage.show(changes.set_color_transform(&layer, half_the_light)),
        10,
        10,
        Color::rgb(188, 0, 0),
    );

    let fill = stage.root([0, 50, 9, 9], sample);
    let picture = stage.picture(20.0, 50.0, &Image::solid(9, 9, sample));
    for (dataspace, converted) in [
        (Dataspace::Linear, Color::rgb(219, 188, 168)),
        (Dataspace::DisplayP3, Color::rgb(189, 125, 95)),
        (Dataspace::Bt2020, Color::rgb(211, 131, 108)),
        (Dataspace::Srgb, sample),
    ] {
        let screen =
            stage.show(changes.set_dataspace(&fill, dataspace).set_dataspace(&picture, dataspace));
        assert_near(&screen, 4, 54, converted);
        assert_near(&screen, 24, 54, converted);
    }
}

fn flags_and_promises(engine: Engine) {
    let stage = Stage::on(engine);
    let _ground = stage.root([0, 0, 400, 300], Color::BLUE);
    let (dim, blended) = (Color::rgb(128, 0, 0), Color::rgb(128, 0, 127));
    let layer = stage.picture(0.0, 0.0, &Image::solid(40, 40, Color(0x8080_0000)));
    let with = |flags| Transaction::new().set_flags(&layer, flags, LayerFlags::all()).clone();
    assert_near(&stage.screen(), 9, 9, blended);
    stage.show(&mut with(LayerFlags::OPAQUE)).assert_exactly([0, 0, 40, 40], dim);
    stage.show(&mut with(LayerFlags::HIDDEN)).assert_exactly([0, 0, 400, 300], Color::BLUE);
    stage.show(&mut with(LayerFlags::SECURE)).assert_exactly([0, 0, 40, 40], Color::BLACK);

    stage.present(&mut with(LayerFlags::SKIP_SCREENSHOT));
    stage.compositor.screenshot().assert_exactly([0, 0, 400, 300], Color::BLUE);
    assert_near(&stage.compositor.as_shown(), 9, 9, blended);

    let mut changes = with(LayerFlags::empty());
    changes.set_transparent_region(&layer, rect(0, 0, 10, 40).into());
    let screen = stage.show(changes.set_opaque_region(&layer, rect(30, 0, 10, 40).into()));
    screen.assert_area([0, 0, 10, 40], Color::BLUE);
    assert_near(&screen, 20, 9, blended);
    screen.assert_exactly([30, 0, 10, 40], dim);
}
