//! Formats, layouts, sampling and blending.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use rustix::fs::{MemfdFlags, memfd_create};
use smithay::backend::allocator::dmabuf::DmabufFlags;

use super::*;
use crate::buffer::{Dmabuf, MAX_SIDE};
use crate::geometry::{Orientation, PointF, SizeF, rect};

/// A memfd is no dmabuf to a GPU, but can be mapped as one. Planes are offsets and strides.
fn mappable(bytes: &[u8], size: (i32, i32), format: Fourcc, planes: &[(u32, u32)]) -> Buffer {
    let file = memfd_create("planes", MemfdFlags::CLOEXEC).unwrap();
    rustix::io::write(&file, bytes).unwrap();
    let mut builder = Dmabuf::builder(size, format, Modifier::Linear, DmabufFlags::empty());
    for (&(offset, stride), index) in planes.iter().zip(0..) {
        builder.add_plane(file.try_clone().unwrap(), index, offset, stride);
    }
    Image::from_dmabuf(builder.build().unwrap()).into()
}

#[test]
fn only_the_redraw_region_changes_and_it_starts_transparent() {
    on_both_engines(|engine| {
        let display = DisplaySettings { redraw: rect(4, 4, 8, 8).into(), color_matrix: None };
        let target = stale_target(SIZE, Fourcc::Argb8888);
        let stale = Shot::of(&target).at(0, 0);
        let red = layer(8.0, 0.0, 50.0, 50.0, Source::Fill([1.0, 0.0, 0.0]));
        let shot = draw_into(engine, &display, &[red], &target);
        let row = [3, 4, 7, 8, 11, 12].map(|x| shot.at(x, 4));
        assert_eq!(row, [stale, CLEAR, CLEAR, RED, RED, stale]);
        assert_eq!([shot.at(8, 3), shot.at(8, 11), shot.at(8, 12)], [stale, RED, stale]);
    });
}

#[test]
fn blending_is_premultiplied_source_over_on_encoded_values() {
    on_both_engines(|engine| {
        let veil = || source(image(8, 8, Fourcc::Argb8888, |_, _| [100, 0, 0, 128]));
        let layers = [
            background([0.0, 0.0, 1.0]),
            picture(0.0, 0.0, veil()),
            LayerSettings { alpha: 0.5, ..picture(8.0, 0.0, veil()) },
            picture(16.0, 0.0, BufferSource { ignore_alpha: true, ..veil() }),
            LayerSettings { opaque: rect(24, 0, 4, 8).into(), ..picture(24.0, 0.0, veil()) },
            LayerSettings { alpha: 0.25, ..layer(32.0, 0.0, 8.0, 8.0, Source::Fill([1.0; 3])) },
            layer(40.0, 0.0, 8.0, 8.0, Source::Hole),
        ];
        let shot = draw(engine, &layers);
        assert_eq!([shot.at(0, 0), shot.at(28, 0)], [[100, 0, 127, 255]; 2]);
        assert_near(shot.at(8, 0), [50, 0, 191, 255], "faded");
        assert_eq!([shot.at(16, 0), shot.at(27, 0)], [[100, 0, 0, 255]; 2]);
        assert_near(shot.at(32, 0), [64, 64, 255, 255], "fill");
        assert_eq!([shot.at(47, 0), shot.at(48, 0)], [CLEAR, [0, 0, 255, 255]]);
    });
}

#[test]
fn every_format_is_read_at_any_offset_and_stride() {
    let ten = |high: u32, low: u32| 1 << 30 | high << 20 | 0x80 << 10 | low;
    let cases = [
        (Fourcc::Argb8888, 0x5540_2010, [0x40, 0x20, 0x10, 0x55]),
        (Fourcc::Xrgb8888, 0x5540_2010, [0x40, 0x20, 0x10, 255]),
        (Fourcc::Abgr8888, 0x5510_2040, [0x40, 0x20, 0x10, 0x55]),
        (Fourcc::Xbgr8888, 0x5510_2040, [0x40, 0x20, 0x10, 255]),
        (Fourcc::Rgb565, 31 << 11 | 32 << 5 | 1, [255, 130, 8, 255]),
        (Fourcc::Argb2101010, ten(0x100, 0x40), [0x40, 0x20, 0x10, 0x55]),
        (Fourcc::Xrgb2101010, ten(1023, 0x40), [255, 0x20, 0x10, 255]),
        (Fourcc::Abgr2101010, ten(0x40, 0x100), [0x40, 0x20, 0x10, 0x55]),
        (Fourcc::Xbgr2101010, ten(0x40, 0x100), [0x40, 0x20, 0x10, 255]),
    ];
    assert_eq!(cases.map(|case| case.0), MEMORY_FORMATS);
    on_both_engines(|engine| {
        for (format, word, expected) in cases {
            let texel = &word.to_le_bytes()[..crate::buffer::bytes_per_pixel(format).unwrap()];
            let row = [texel.repeat(19), vec![0xee; 3]].concat();
            let bytes = [vec![0xee], row.repeat(3)].concat();
            let buffer = mappable(&bytes, (19, 3), format, &[(1, row.len() as u32)]);
            engine.import(&buffer).unwrap();
            let shot = draw(engine, &[picture(0.0, 0.0, source(buffer))]);
            assert_eq!(
                [shot.at(0, 0), shot.at(18, 2), shot.at(19, 2)],
                [expected, expected, CLEAR],
                "{format}"
            );
        }
    });
}

#[test]
fn nv12_is_limited_range_bt601() {
    on_both_engines(|engine| {
        let (luma, chroma) = ([16, 235, 81, 81, 41].repeat(2), [128, 128, 90, 240, 240, 110]);
        let buffer =
            mappable(&[&luma[..], &chroma].concat(), (5, 2), Fourcc::Nv12, &[(0, 5), (10, 6)]);
        // Each start and end, odd or even, must find the same chroma.
        for (first, last) in [(0, 4), (1, 4), (1, 3), (3, 3)] {
            let clip = rect(first, 0, last + 1 - first, 2).into();
            let shot = draw(
                engine,
                &[LayerSettings { clip, ..picture(0.0, 0.0, source(buffer.clone())) }],
            );
            for x in first as usize..=last as usize {
                assert_near(shot.at(x, 1), [BLACK, WHITE, RED, RED, [0, 0, 255, 255]][x], x);
            }
        }
    });
}

#[test]
fn every_8888_format_is_a_target_at_any_alignment() {
    on_both_engines(|engine| {
        for (format, expected) in
            MEMORY_FORMATS.into_iter().zip([[30, 20, 10], [30, 20, 10], [10, 20, 30], [10, 20, 30]])
        {
            let mapping = Arc::new(crate::buffer::Mapping::anonymous(1000).unwrap());
            let target =
                Image::in_memory(mapping.clone(), 3, 85, Size::new(20, 2), format).unwrap();
            let layers = [picture(
                0.0,
                0.0,
                source(image(20, 2, Fourcc::Xrgb8888, |_, _| [10, 20, 30, 255])),
            )];
            draw_into(engine, &whole(Size::new(20, 2)), &layers, &target.into());
            let row =
                [[expected[0], expected[1], expected[2], 255].repeat(20), vec![0; 5]].concat();
            assert_eq!(mapping.bytes()[..173], [vec![0; 3], row.repeat(2)].concat(), "{format}");
        }
    });
}

#[test]
fn a_buffer_that_cannot_be_read_is_black() {
    on_both_engines(|engine| {
        let short = mappable(&[255; 16], (8, 8), Fourcc::Argb8888, &[(0, 32)]);
        assert!(engine.import(&short).is_err());
        let shot = draw(engine, &[background([1.0; 3]), picture(0.0, 0.0, source(short))]);
        assert_eq!([shot.at(7, 7), shot.at(8, 8)], [BLACK, WHITE]);
    });
}

#[test]
fn all_eight_orientations_move_whole_pixels() {
    let color = |x: i32, y: i32| [x as u8 * 6, y as u8 * 12, 7, 255];
    on_both_engines(|engine| {
        for orientation in Orientation::ALL {
            let mut turned = picture(0.0, 0.0, source(image(37, 21, Fourcc::Xrgb8888, color)));
            let transform =
                orientation.affine(SizeF::new(37.0, 21.0)).then_translate((3.0, 2.0).into());
            turned.shape.transform = transform;
            let shot = draw(engine, &[turned]);
            for (x, y) in (0..37 * 21).map(|index| (index % 37, index / 37)) {
                let to =
                    transform.transform_point(PointF::new(f64::from(x) + 0.5, f64::from(y) + 0.5));
                assert_eq!(shot.at(to.x as usize, to.y as usize), color(x, y), "{orientation:?}");
            }
        }
    });
}

#[test]
fn scaling_is_bilinear_and_never_samples_outside_the_crop() {
    on_both_engines(|engine| {
        let stripes = image(4, 3, Fourcc::Argb8888, |x, y| match (x, y) {
            (1, 1) => BLACK,
            (2, 1) => [0, 200, 0, 255],
            _ => RED,
        });
        let to_buffer = Affine::scale(0.5, 0.5).then_translate((1.0, 1.0).into());
        let cropped = BufferSource { crop: rect(1, 1, 2, 1), to_buffer, ..source(stripes) };
        let shot = draw(engine, &[layer(0.0, 0.0, 4.0, 2.0, Source::Buffer(cropped))]);
        for (x, green) in [0, 50, 150, 200].into_iter().enumerate() {
            assert_near(shot.at(x, 0), [0, green, 0, 255], x);
            assert_near(shot.at(x, 1), [0, green, 0, 255], x);
        }
    });
}

#[test]
fn a_buffer_larger_than_any_texture_is_drawn() {
    let small_gpu = GlEngine::new(GlDevice::Any).unwrap().with_longest_side(4096);
    let color = |x, _| if x < MAX_SIDE - 16 { RED } else { WHITE };
    for mut engine in [engine(RendererChoice::Cpu), engine(RendererChoice::Gl), Box::new(small_gpu)]
    {
        let wide = source(image(MAX_SIDE, 2, Fourcc::Xbgr8888, color));
        let shot = draw(&mut *engine, &[picture(f64::from(32 - MAX_SIDE), 0.0, wide)]);
        assert_eq!([shot.at(15, 1), shot.at(16, 1), shot.at(32, 1)], [RED, WHITE, CLEAR]);
    }
}

#[test]
fn gl_uploads_only_what_its_texture_lacks() {
    let mut engine = engine(RendererChoice::Gl);
    let mut history = ContentHistory::default();
    let mut show = |side, color, history: &ContentHistory| {
        let buffer = source(image(side, side, Fourcc::Argb8888, |_, _| color));
        let layer = picture(0.0, 0.0, BufferSource { history: history.clone(), ..buffer });
        let shot = draw(&mut *engine, &[layer]);
        [0, 1, 2, 3].map(|x| shot.at(x, 2))
    };
    assert_eq!(show(8, RED, &history), [RED; 4]);
    history.record(1, rect(1, 2, 1, 1).into());
    history.record(2, rect(3, 1, 2, 2).into());
    assert_eq!(show(8, WHITE, &history), [RED, WHITE, RED, WHITE]);
    history.record(3, Region::new());
    assert_eq!(show(9, BLACK, &history), [BLACK; 4], "a new size needs a new texture");
    assert_eq!(show(9, RED, &ContentHistory::default()), [RED; 4], "so does another layer");
}

#[test]
fn gl_frees_the_textures_that_were_drawn_longest_ago() {
    let mut engine = GlEngine::new(GlDevice::Any).unwrap().with_texture_budget(2 * 8 * 8);
    let histories = [(); 3].map(|()| ContentHistory::default());
    // Without damage, a new colour shows only if the layer's texture had to be made again.
    let mut show = |layer: usize, color| {
        let buffer = source(image(8, 8, Fourcc::Argb8888, |_, _| color));
        let source = BufferSource { history: histories[layer].clone(), ..buffer };
        draw(&mut engine, &[picture(0.0, 0.0, source)]).at(0, 0)
    };
    assert_eq!([0, 1, 0, 2].map(|layer| show(layer, RED)), [RED; 4]);
    assert_eq!([0, 2, 1].map(|layer| show(layer, WHITE)), [RED, RED, WHITE]);
}

#[test]
fn over_its_budget_gl_blurs_only_the_largest_buffers() {
    let mut engine = GlEngine::new(GlDevice::Any).unwrap().with_texture_budget(1000);
    let stripes =
        |side| source(image(side, side, Fourcc::Argb8888, |x, _| [RED, WHITE][x as usize % 2]));
    let shot =
        draw(&mut engine, &[picture(0.0, 0.0, stripes(40)), picture(50.0, 0.0, stripes(20))]);
    assert_eq!([0, 1, 39, 50, 51].map(|x| shot.at(x, 0)), [RED, RED, RED, RED, WHITE]);
}

#[test]
fn once_gl_is_reset_every_job_fails() {
    static STATUS: AtomicU32 = AtomicU32::new(glow::NO_ERROR);
    extern "system" fn tell_once() -> u32 {
        STATUS.swap(glow::NO_ERROR, Ordering::Relaxed)
    }
    let mut engine = GlEngine::new(GlDevice::Any).unwrap().with_reset_status(tell_once);
    let (layers, target) = ([background([1.0; 3])], stale_target(SIZE, Fourcc::Argb8888));
    assert_eq!(draw(&mut engine, &layers).at(0, 0), WHITE);
    STATUS.store(glow::INNOCENT_CONTEXT_RESET, Ordering::Relaxed);
    for result in [engine.draw_layers(&whole(SIZE), &layers, &target), engine.import(&target)] {
        assert!(matches!(result, Err(RenderError::Lost)), "{result:?}");
    }
}
