//! What holds for every scene.

use std::cell::RefCell;

use proptest::prelude::*;
use proptest::sample::select;

use super::scenes::{Grain, absurd_scenes, buffers, matrices, regions, scenes};
use super::*;
use crate::testing::seeded;

fn target_formats() -> impl Strategy<Value = Fourcc> {
    select(&MEMORY_FORMATS[..4])
}

fn assert_all_instruction_sets_agree(
    display: &DisplaySettings,
    layers: &[LayerSettings],
    size: Size<DisplaySpace>,
    format: Fourcc,
) {
    let draw = |mut engine: Box<dyn RenderEngine>| {
        draw_into(&mut *engine, display, layers, &stale_target(size, format))
    };
    let shots: Vec<_> = cpu::engines().into_iter().map(draw).collect();
    for shot in &shots {
        assert_eq!(shot.mismatch(&shots[0], 0), None);
    }
}

#[test]
fn every_instruction_set_gives_the_bits_of_the_portable_code() {
    proptest!(seeded(300), |(layers in scenes(Grain::Noise), color_matrix in matrices(), format in target_formats())| {
        let display = DisplaySettings { color_matrix, ..whole(SIZE) };
        assert_all_instruction_sets_agree(&display, &layers, SIZE, format);
    });
}

/// Layers are blended in one pass only where they overlap widely, as those of `scenes` cannot.
#[test]
fn wide_layers_blend_in_one_pass_as_they_do_one_by_one() {
    let size = Size::new(700, 4);
    let layer = (buffers(Grain::Noise, 200..700), -50.0..300.0f64, -2.0..3.0f64)
        .prop_map(|(buffer, x, y)| picture(x.round(), y.round(), source(buffer)));
    proptest!(seeded(100), |(layers in prop::collection::vec(layer, 1..12), format in target_formats())| {
        assert_all_instruction_sets_agree(&whole(size), &layers, size, format);
    });
}

#[test]
fn a_redraw_too_large_for_the_cache_gives_the_same_bits() {
    let size = Size::new(1001, 300);
    let veil =
        || source(image(700, 200, Fourcc::Argb8888, |x, y| [x as u8, y as u8, 9, (x ^ y) as u8]));
    let layers =
        [background([0.2, 0.4, 0.6]), picture(3.0, 5.0, veil()), picture(290.0, 90.0, veil())];
    assert_all_instruction_sets_agree(&whole(size), &layers, size, Fourcc::Xbgr8888);
}

/// Adds the whole of every blur that `redraw` touches, as the caller of an engine must.
fn with_blurs(mut redraw: Region<DisplaySpace>, layers: &[LayerSettings]) -> Region<DisplaySpace> {
    let blurs = layers.iter().filter(|layer| layer.blur.is_some());
    for area in blurs.clone().flat_map(|_| blurs.clone()).map(|layer| layer.shape.footprint()) {
        if redraw.touches(&area) {
            redraw = redraw.union(&area.into()).clipped(Rect::from_size(SIZE));
        }
    }
    redraw
}

#[test]
fn a_partial_redraw_equals_a_full_one() {
    on_both_engines(|engine| {
        let engine = RefCell::new(engine);
        proptest!(seeded(100), |(layers in scenes(Grain::Noise), damage in regions(), format in target_formats())| {
            let engine = &mut **engine.borrow_mut();
            let mut expected = draw_into(engine, &whole(SIZE), &layers, &stale_target(SIZE, format));
            // The engine must not get by on what it still holds of that frame.
            draw(engine, &[background([1.0, 0.0, 1.0])]);
            let (redraw, target) = (with_blurs(damage, &layers), stale_target(SIZE, format));
            let stale = Shot::of(&target).at(0, 0);
            for (pixel, index) in expected.pixels.iter_mut().zip(0..) {
                if !redraw.contains(Point::new(index % SIZE.width, index / SIZE.width)) {
                    *pixel = stale;
                }
            }
            let partial = draw_into(engine, &DisplaySettings { redraw, color_matrix: None }, &layers, &target);
            prop_assert_eq!(partial.mismatch(&expected, 0), None);
        });
    });
}

#[test]
fn no_finite_number_breaks_an_engine_or_escapes_the_clip() {
    on_both_engines(|engine| {
        let engine = RefCell::new(engine);
        proptest!(seeded(200), |(mut layers in absurd_scenes())| {
            let left = Rect::from_size(Size::new(SIZE.width - 1, SIZE.height));
            layers.iter_mut().for_each(|layer| layer.clip = layer.clip.clipped(left));
            let shot = draw(&mut **engine.borrow_mut(), &layers);
            prop_assert!((0..SIZE.height as usize).all(|y| shot.at(shot.width - 1, y) == CLEAR));
        });
    });
}

#[test]
fn gl_and_the_cpu_agree_within_rounding() {
    let engines = RefCell::new([RendererChoice::Cpu, RendererChoice::Gl].map(engine));
    proptest!(seeded(200), |(layers in scenes(Grain::Smooth), color_matrix in matrices(), format in target_formats())| {
        let display = DisplaySettings { color_matrix, ..whole(SIZE) };
        let [cpu, gl] = engines.borrow_mut().each_mut().map(|engine| {
            draw_into(&mut **engine, &display, &layers, &stale_target(SIZE, format))
        });
        prop_assert_eq!(cpu.mismatch(&gl, 3), None);
    });
}
