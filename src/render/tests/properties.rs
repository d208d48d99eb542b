//! What holds for every scene.

use std::cell::RefCell;

use proptest::prelude::*;
use proptest::sample::select;

use super::scenes::{Grain, absurd_scenes, matrices, regions, scenes};
use super::*;
use crate::testing::seeded;

fn target_formats() -> impl Strategy<Value = Fourcc> {
    select(&MEMORY_FORMATS[..4])
}

#[test]
fn every_instruction_set_gives_the_bits_of_the_portable_code() {
    proptest!(seeded(300), |(layers in scenes(Grain::Noise), color_matrix in matrices(), format in target_formats())| {
        let display = DisplaySettings { color_matrix, ..whole(SIZE) };
        let draw = |mut engine: Box<dyn RenderEngine>| {
            draw_into(&mut *engine, &display, &layers, &stale_target(SIZE, format))
        };
        let shots: Vec<_> = cpu::engines().into_iter().map(draw).collect();
        for shot in &shots {
            prop_assert_eq!(shot.mismatch(&shots[0], 0), None);
        }
    });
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
