//! Colour, corners, shadows and blur.

use euclid::Angle;

use super::*;
use crate::geometry::{Orientation, RoundedRect, SizeF, rect};
use crate::transaction::ColorMatrix;

fn gray(level: u8) -> Rgba {
    [level, level, level, 255]
}

fn round(layer: &mut LayerSettings, radius: f64) {
    layer.shape.corners =
        Some(RoundedRect { rect: layer.shape.bounds, radii: SizeF::splat(radius) });
}

/// The same opaque colour as a fill at (0, 0), and in a buffer at (4, 0).
fn swatches(color: Rgba) -> [LayerSettings; 2] {
    let fill = Source::Fill([0, 1, 2].map(|channel| f32::from(color[channel]) / 255.0));
    let buffer = image(4, 4, Fourcc::Argb8888, |_, _| color);
    [layer(0.0, 0.0, 4.0, 4.0, fill), picture(4.0, 0.0, source(buffer))]
}

/// In pixels.
fn covered_area(shot: &Shot) -> f64 {
    shot.pixels.iter().map(|pixel| f64::from(pixel[3]) / 255.0).sum()
}

#[test]
fn dataspaces_are_converted_to_srgb() {
    let cases = [
        (Dataspace::Linear, gray(128), gray(188)),
        (Dataspace::DisplayP3, [234, 51, 35, 255], RED),
        (Dataspace::DisplayP3, [200, 100, 50, 255], [215, 93, 31, 255]),
        (Dataspace::Bt2020, gray(128), gray(140)),
        (Dataspace::Bt2020, [150, 120, 100, 255], [176, 129, 110, 255]),
    ];
    on_both_engines(|engine| {
        for (dataspace, color, expected) in cases {
            let shot =
                draw(engine, &swatches(color).map(|layer| LayerSettings { dataspace, ..layer }));
            assert_near(shot.at(0, 0), expected, dataspace);
            assert_near(shot.at(4, 0), expected, dataspace);
        }
    });
}

#[test]
fn a_layers_colour_transform_acts_on_light_and_the_displays_on_encoded_values() {
    // Halves red, moves red to green, and sets blue to a quarter.
    let matrix = Some(ColorMatrix([
        [0.5, 0.0, 0.0, 0.0],
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 0.0, 0.0, 0.25],
        [0.0, 0.0, 0.0, 1.0],
    ]));
    on_both_engines(|engine| {
        let veil =
            picture(8.0, 0.0, source(image(4, 4, Fourcc::Argb8888, |_, _| [128, 0, 0, 128])));
        let layers = [swatches(RED).to_vec(), vec![veil]].concat();
        let display = DisplaySettings { color_matrix: matrix, ..whole(SIZE) };
        let by_display =
            draw_into(engine, &display, &layers, &stale_target(SIZE, Fourcc::Argb8888));
        let transform = |layer| LayerSettings { color_transform: matrix, ..layer };
        let by_layer = draw(engine, &layers.into_iter().map(transform).collect::<Vec<_>>());
        for x in [0, 4] {
            assert_near(by_layer.at(x, 0), [188, 255, 137, 255], x);
            assert_near(by_display.at(x, 0), [128, 255, 64, 255], x);
        }
        assert_near(by_layer.at(8, 0), [94, 128, 69, 128], "translucent");
        assert_near(by_display.at(8, 0), [64, 128, 32, 128], "translucent");
    });
}

#[test]
fn corners_are_antialiased_and_scale_and_turn_with_the_layer() {
    let area = 40.0 * 24.0 - (4.0 - std::f64::consts::PI) * 100.0;
    let turned = Affine::rotation(Angle::degrees(30.0)).then_translate((30.0, 5.0).into());
    on_both_engines(|engine| {
        let mut card = layer(0.0, 0.0, 40.0, 24.0, Source::Fill([1.0; 3]));
        round(&mut card, 10.0);
        let shot = draw(engine, std::slice::from_ref(&card));
        assert_eq!(
            [shot.at(1, 1), shot.at(10, 0), shot.at(0, 10), shot.at(4, 4)],
            [CLEAR, WHITE, WHITE, WHITE]
        );
        assert!(
            (100..190).contains(&shot.at(5, 1)[3].min(shot.at(3, 2)[3])),
            "{:?}",
            shot.at(3, 2)
        );
        for (transform, scale) in
            [(Affine::identity(), 1.0), (Affine::scale(2.0, 1.5), 3.0), (turned, 1.0)]
        {
            card.shape.transform = transform;
            let found = covered_area(&draw(engine, std::slice::from_ref(&card)));
            assert!((found - area * scale).abs() < 2.0, "{found} with {transform:?}");
        }
    });
}

#[test]
fn a_child_is_cut_only_where_it_reaches_its_ancestors_corners() {
    on_both_engines(|engine| {
        let mut child = layer(0.0, 0.0, 20.0, 20.0, Source::Fill([1.0; 3]));
        let parent = rect_f(0.0, 0.0, 60.0, 60.0);
        child.shape.corners = Some(RoundedRect { rect: parent, radii: SizeF::splat(8.0) });
        let shot = draw(engine, &[child]);
        assert_eq!(
            [shot.at(0, 0), shot.at(19, 0), shot.at(0, 19), shot.at(19, 19)],
            [CLEAR, WHITE, WHITE, WHITE]
        );
    });
}

#[test]
fn a_rounded_hole_keeps_its_corners() {
    on_both_engines(|engine| {
        let mut hole = layer(0.0, 0.0, 30.0, 30.0, Source::Hole);
        round(&mut hole, 10.0);
        let shot = draw(engine, &[background([1.0; 3]), hole]);
        assert_eq!([shot.at(0, 0), shot.at(6, 6), shot.at(15, 0)], [WHITE, CLEAR, CLEAR]);
    });
}

#[test]
fn a_shadow_falls_away_from_the_lamp_and_stays_within_its_extent() {
    let size = Size::new(300, 500);
    on_both_engines(|engine| {
        let mut cast = |is_translucent, alpha| {
            let mut caster = layer(90.0, 300.0, 120.0, 100.0, Source::Nothing);
            round(&mut caster, 12.0);
            let shadow =
                Shadow::cast(&caster.shape, 24.0, alpha, is_translucent, size, Orientation::Normal);
            let extent = shadow.extent();
            caster.shadow = Some(shadow);
            let target = stale_target(size, Fourcc::Argb8888);
            (draw_into(engine, &whole(size), &[caster], &target), extent)
        };
        let (shot, extent) = cast(false, 1.0);
        // At height 12 under a lamp at 1500, the caster grows by 1/124 and is blurred by 2400/124.
        assert_eq!(extent, Rect::new((70, 287).into(), (230, 427).into()));
        let (above, beside, below) =
            (shot.at(150, 299)[3], shot.at(89, 350)[3], shot.at(150, 400)[3]);
        assert!(0 < above && above < beside && beside < below, "{above} {beside} {below}");
        assert_near(shot.at(89, 350), shot.at(210, 350), "the lamp is in the middle");
        assert!((400..430).all(|y| shot.at(150, y)[3] >= shot.at(150, y + 1)[3]));
        assert_eq!([shot.at(150, 426), shot.at(70, 350), shot.at(150, 287)], [CLEAR; 3]);
        assert_eq!([shot.at(150, 350), shot.at(100, 310)], [CLEAR; 2]);
        // 1 - (1 - 0.19) * (1 - 0.039 / (1 + 12 / 128)), and the same with both halved.
        assert_near(cast(true, 1.0).0.at(150, 350), [0, 0, 0, 56], "under a translucent caster");
        assert_near(cast(true, 0.5).0.at(150, 350), [0, 0, 0, 28], "under a faded caster");
    });
}

#[test]
fn a_huge_shadow_ends_at_the_display() {
    let shape = layer(10.0, 10.0, 20.0, 20.0, Source::Nothing).shape;
    assert_eq!(
        Shadow::cast(&shape, f64::MAX, 1.0, false, SIZE, Orientation::Normal).extent(),
        Rect::from_size(SIZE)
    );
    assert!(Shadow::cast(&shape, 0.0, 1.0, false, SIZE, Orientation::Normal).extent().is_empty());
}

fn frosted(radius: u32, left: f64) -> LayerSettings {
    let blur = Some(Blur { radius, region: Region::everything() });
    LayerSettings { blur, ..layer(left, 0.0, 64.0, 64.0, Source::Nothing) }
}

#[test]
fn a_blur_takes_five_taps_at_quarter_size_and_is_mixed_in_below_radius_ten() {
    on_both_engines(|engine| {
        let step = layer(34.0, 0.0, 99.0, 99.0, Source::Fill([1.0; 3]));
        let shot = draw(engine, &[background([0.0; 3]), step, frosted(2, 0.0)]);
        // One pass, with taps 1 pixel out. The quarter-size pixel centred on the step is half white
        // and its neighbours are untouched; stretched, that gives 5/16 and 7/16 of white before the
        // step, of which a fifth shows.
        for (x, level) in [(29, 0), (32, 16), (33, 22), (34, 233), (38, 255)] {
            assert_near(shot.at(x, 20), gray(level), x);
        }
    });
}

#[test]
fn a_blur_reads_only_what_is_under_it_and_is_opaque_whatever_the_layers_alpha() {
    on_both_engines(|engine| {
        let beside = layer(0.0, 0.0, 16.0, 64.0, Source::Fill([1.0, 0.0, 0.0]));
        let half = layer(48.0, 0.0, 99.0, 64.0, Source::Fill([1.0; 3]));
        let region = rect(0, 0, 96, 32).into();
        let blur = LayerSettings {
            alpha: 0.1,
            blur: Some(Blur { radius: 20, region }),
            ..frosted(20, 16.0)
        };
        let shot = draw(engine, &[beside, half, blur]);
        assert_eq!([shot.at(15, 9), shot.at(16, 9), shot.at(79, 9)], [RED, BLACK, WHITE]);
        assert!((36..60).all(|x| shot.at(x, 9)[0] < shot.at(x + 1, 9)[0]));
        assert!((shot.at(47, 9)[0].abs_diff(255 - shot.at(48, 9)[0])) <= 3);
        assert_eq!([shot.at(47, 32), shot.at(48, 32)], [CLEAR, WHITE]);
    });
}

#[test]
fn a_blur_sees_the_blurs_and_layers_below_it() {
    on_both_engines(|engine| {
        let tint = LayerSettings { source: Source::Fill([0.0; 3]), alpha: 0.5, ..frosted(12, 0.0) };
        let shot = draw(engine, &[background([1.0; 3]), tint.clone(), tint, frosted(12, 0.0)]);
        assert_near(shot.at(30, 30), gray(64), "two tints");
        assert_eq!(shot.at(64, 30), WHITE);
    });
}
