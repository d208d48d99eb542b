//! The little that the shell draws itself: text, boxes and lines.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, Glyph, ScaleFont};

use crate::buffer::{Fourcc, Image};
use crate::config::Color;
use crate::geometry::{BufferSpace, LayerSpace, Point, PointF, Rect, RectF, Size, SizeF, ToGrid};
use crate::layers::{LayerId, Transaction};

/// Built in, so that screenshots are the same on every machine.
static FONT: LazyLock<Option<FontRef<'static>>> =
    LazyLock::new(|| FontRef::try_from_slice(epaint_default_fonts::UBUNTU_LIGHT).ok());

const TEXT_SIZE: f64 = 16.0;
pub const LINE_HEIGHT: f64 = 26.0;

/// The font is light, so its edges are given more weight.
const WEIGHT: f32 = 0.6;

/// A picture in a layer's units, with `scale` pixels to each.
pub struct Painting {
    scale: f64,
    size: Size<BufferSpace>,
    /// Premultiplied blue, green, red and alpha.
    pixels: Vec<[u8; 4]>,
}

/// Each glyph of `text` at `size`, and where it ends.
fn glyphs(text: &str, size: f64) -> impl Iterator<Item = (Glyph, f64)> {
    let (mut x, mut previous) = (0.0, None);
    text.chars().filter_map(move |letter| {
        let font = FONT.as_ref()?.as_scaled(size as f32);
        let mut glyph = font.scaled_glyph(if letter.is_control() { ' ' } else { letter });
        x += previous.replace(glyph.id).map_or(0.0, |previous| font.kern(previous, glyph.id));
        glyph.position.x = x;
        x += font.h_advance(glyph.id);
        Some((glyph, f64::from(x)))
    })
}

pub fn text_width(text: &str) -> f64 {
    glyphs(text, TEXT_SIZE).last().map_or(0.0, |(_, end)| end.ceil())
}

/// As much of `text` as fits into `width`.
pub fn shortened(text: &str, width: f64) -> String {
    let fitting = |width| glyphs(text, TEXT_SIZE).take_while(|&(_, end)| end <= width).count();
    if fitting(width) == text.chars().count() {
        return text.to_owned();
    }
    text.chars().take(fitting(width - text_width("…"))).chain(['…']).collect()
}

impl Painting {
    pub fn new(size: SizeF<LayerSpace>, scale: f64) -> Self {
        let size = (size * scale).ceil().max(SizeF::splat(1.0)).to_i32().cast_unit();
        Self { scale, size, pixels: vec![[0; 4]; size.area() as usize] }
    }

    pub fn fill(&mut self, area: RectF<LayerSpace>, color: Color) {
        self.shade(area, color, |_| 1.0);
    }

    /// A stroke one and a half units wide, with round ends.
    pub fn line(&mut self, from: PointF<LayerSpace>, to: PointF<LayerSpace>, color: Color) {
        let (along, scale) = (to - from, self.scale);
        self.shade(RectF::from_points([from, to]).inflate(2.0, 2.0), color, |point| {
            let nearest =
                from + along * ((point - from).dot(along) / along.square_length()).clamp(0.0, 1.0);
            ((0.75 - (point - nearest).length()) * scale + 0.5) as f32
        });
    }

    /// One line, whose box of [`LINE_HEIGHT`] starts at `corner`.
    pub fn text(&mut self, text: &str, corner: PointF<LayerSpace>, color: Color) {
        let baseline = ((corner.y + (LINE_HEIGHT + TEXT_SIZE * 0.62) / 2.0) * self.scale).round();
        for (mut glyph, _) in glyphs(text, TEXT_SIZE * self.scale) {
            glyph.position.x += (corner.x * self.scale).round() as f32;
            glyph.position.y = baseline as f32;
            let Some(outline) = FONT.as_ref().and_then(|font| font.outline_glyph(glyph)) else {
                continue;
            };
            let origin = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                self.blend(
                    Point::new(origin.x as i32 + x as i32, origin.y as i32 + y as i32),
                    color,
                    coverage.powf(WEIGHT),
                );
            });
        }
    }

    /// Makes it the layer's buffer.
    pub fn show_on(self, layer: LayerId, changes: &mut Transaction) {
        match Image::with_pixels(self.size, Fourcc::Argb8888, self.pixels.as_flattened()) {
            Ok(image) => {
                let size = self.size.to_f64().cast_unit() / self.scale;
                changes.set_buffer(layer, image.into()).set_content_size(layer, Some(size));
            }
            Err(error) => tracing::warn!("cannot draw a part of the desktop: {error}"),
        }
    }

    fn shade(
        &mut self,
        area: RectF<LayerSpace>,
        color: Color,
        coverage: impl Fn(PointF<LayerSpace>) -> f32,
    ) {
        let area = area.scale(self.scale, self.scale).nearest();
        for (y, x) in area.y_range().flat_map(|y| area.x_range().map(move |x| (y, x))) {
            let middle = PointF::new(f64::from(x) + 0.5, f64::from(y) + 0.5) / self.scale;
            self.blend(Point::new(x, y), color, coverage(middle));
        }
    }

    fn blend(&mut self, at: Point<BufferSpace>, Color([red, green, blue]): Color, coverage: f32) {
        if Rect::from_size(self.size).contains(at) && coverage > 0.0 {
            let (pixel, coverage) =
                (&mut self.pixels[(at.y * self.size.width + at.x) as usize], coverage.min(1.0));
            for (old, new) in pixel.iter_mut().zip([blue, green, red, 255]) {
                *old = (f32::from(new) * coverage + f32::from(*old) * (1.0 - coverage) + 0.5) as u8;
            }
        }
    }
}
