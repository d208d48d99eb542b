//! Both engines, through `draw_layers`.

mod buffers;
mod effects;
mod properties;
mod scenes;

use std::fmt::Debug;

use super::texels::{Pixel, Texels};
use super::*;
use crate::buffer::ContentHistory;
use crate::geometry::{Affine, DisplaySpace, Point, Rect, Region, Size, rect_f};
use crate::transaction::{Dataspace, Rgb};

/// Red, green, blue and alpha, premultiplied.
type Rgba = [u8; 4];

const SIZE: Size<DisplaySpace> = Size::new(96, 64);
const CLEAR: Rgba = [0; 4];
const BLACK: Rgba = [0, 0, 0, 255];
const WHITE: Rgba = [255; 4];
const RED: Rgba = [255, 0, 0, 255];

fn engine(choice: RendererChoice) -> Box<dyn RenderEngine> {
    create_engine(choice, GlDevice::Any).unwrap_or_else(|error| panic!("{error}"))
}

/// Runs `check` on the CPU engine and on GL.
fn on_both_engines(check: impl Fn(&mut dyn RenderEngine)) {
    for choice in [RendererChoice::Cpu, RendererChoice::Gl] {
        println!("on {choice:?}");
        check(&mut *engine(choice));
    }
}

/// An image of an 8888 format that holds `color(x, y)`.
fn image(width: i32, height: i32, format: Fourcc, color: impl Fn(i32, i32) -> Rgba) -> Buffer {
    let image = Image::allocate(Size::new(width, height), format).unwrap();
    let has_red_first = texels::has_red_first(format).unwrap();
    let in_order = |rgba| if has_red_first { rgba } else { texels::swap_red_blue(rgba) };
    for y in 0..height {
        let row: Vec<Pixel> = (0..width).map(|x| in_order(color(x, y))).collect();
        image.write().unwrap().put(Point::new(0, y), row.as_flattened());
    }
    image.into()
}

fn layer(x: f64, y: f64, width: f64, height: f64, source: Source) -> LayerSettings {
    LayerSettings {
        clip: Region::everything(),
        opaque: Region::new(),
        shape: Shape {
            transform: Affine::translation(x, y),
            bounds: rect_f(0.0, 0.0, width, height),
            corners: None,
        },
        source,
        alpha: 1.0,
        dataspace: Dataspace::Srgb,
        color_transform: None,
        blur: None,
        shadow: None,
    }
}

fn background(color: Rgb) -> LayerSettings {
    layer(-1e9, -1e9, 2e9, 2e9, Source::Fill(color))
}

fn source(buffer: Buffer) -> BufferSource {
    BufferSource {
        crop: Rect::from_size(buffer.size()),
        buffer,
        history: ContentHistory::default(),
        to_buffer: Affine::identity(),
        ignore_alpha: false,
    }
}

/// A layer the size of its buffer.
fn picture(x: f64, y: f64, source: BufferSource) -> LayerSettings {
    let size = source.buffer.size().to_f64();
    layer(x, y, size.width, size.height, Source::Buffer(source))
}

/// What a target holds.
#[derive(PartialEq)]
struct Shot {
    width: usize,
    pixels: Vec<Rgba>,
}

impl Shot {
    fn of(target: &Buffer) -> Self {
        let (reader, size) = (target.read().unwrap(), target.size().to_usize());
        let texels = Texels::new(&reader, target.format()).unwrap();
        let mut pixels = vec![CLEAR; size.area()];
        for (y, row) in pixels.chunks_mut(size.width).enumerate() {
            texels.read_row(0, y, row);
        }
        let forced = if target.has_alpha() { 0 } else { 255 };
        let pixels = pixels.into_iter().map(|[b, g, r, a]| [r, g, b, a | forced]).collect();
        Self { width: size.width, pixels }
    }

    fn at(&self, x: usize, y: usize) -> Rgba {
        self.pixels[y * self.width + x]
    }

    /// The first pixel that differs by more than `tolerance`, described.
    fn mismatch(&self, other: &Self, tolerance: u8) -> Option<String> {
        let pairs = self.pixels.iter().zip(&other.pixels).enumerate();
        let (index, (a, b)) =
            pairs.into_iter().find(|(_, (a, b))| distance(**a, **b) > tolerance)?;
        Some(format!("{a:?} and {b:?} at ({}, {})", index % self.width, index / self.width))
    }
}

fn distance(a: Rgba, b: Rgba) -> u8 {
    a.into_iter().zip(b).map(|(a, b)| a.abs_diff(b)).max().unwrap()
}

#[track_caller]
fn assert_near(found: Rgba, expected: Rgba, what: impl Debug) {
    assert!(distance(found, expected) <= 1, "{what:?}: {found:?} is not {expected:?}");
}

/// Draws as the compositor does, with each layer clipped to what is redrawn.
fn draw_into(
    engine: &mut dyn RenderEngine,
    display: &DisplaySettings,
    layers: &[LayerSettings],
    target: &Buffer,
) -> Shot {
    let mut layers = layers.to_vec();
    for layer in &mut layers {
        layer.clip = layer.clip.intersection(&display.redraw);
        layer.opaque = layer.opaque.intersection(&layer.clip);
        if let Some(blur) = &mut layer.blur {
            blur.region = blur.region.intersection(&layer.clip);
        }
    }
    engine.draw_layers(display, &layers, target).unwrap();
    Shot::of(target)
}

/// A target full of something that no test draws.
fn stale_target(size: Size<DisplaySpace>, format: Fourcc) -> Buffer {
    image(size.width, size.height, format, |_, _| [9, 99, 199, 222])
}

fn whole(size: Size<DisplaySpace>) -> DisplaySettings {
    DisplaySettings { redraw: Rect::from_size(size).into(), color_matrix: None }
}

fn draw(engine: &mut dyn RenderEngine, layers: &[LayerSettings]) -> Shot {
    draw_into(engine, &whole(SIZE), layers, &stale_target(SIZE, Fourcc::Argb8888))
}
