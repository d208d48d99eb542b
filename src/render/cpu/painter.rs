//! Turns one step into runs of pixels.

use std::ops::Range;

use euclid::Vector2D;

use super::blend::{self, Input};
use super::sampler::{Lines, Sampler, room};
use super::shading;
use super::simd::{Lane, Simd};
use crate::geometry::{BufferSpace, DisplaySpace, Region};
use crate::render::Shadow;
use crate::render::color::Conversion;
use crate::render::outline::Outline;
use crate::render::plan::{Blend, Paint, Picture, Step};
use crate::render::texels::{Pixel, Texels, has_red_first};

pub struct Painter<'a> {
    pub region: &'a Region<DisplaySpace>,
    pub blend: Blend,
    supply: Supply<'a>,
    alpha: u8,
    edge: Option<&'a Outline>,
}

enum Supply<'a> {
    Color(Pixel),
    /// Rows that can be blended from where they lie.
    InPlace {
        image: Texels<'a>,
        offset: Vector2D<i32, BufferSpace>,
        form: Input<'static>,
    },
    Sampled(Box<Sampler<'a>>, &'a Conversion),
    Shadow(&'a Shadow, Pixel),
}

/// Room for the pixels that have to be worked out.
#[derive(Default)]
pub struct Palette {
    pixels: Vec<Pixel>,
    factors: Vec<Lane>,
    pub lines: Lines,
}

impl<'a> Painter<'a> {
    /// Nothing if the step shows a blur and there is none.
    pub fn new(
        step: &'a Step<'a, Texels<'a>>,
        blurred: Option<&'a Picture<Texels<'a>>>,
    ) -> Option<Self> {
        let alpha = shading::byte(step.alpha) as u8;
        let (supply, alpha) = match &step.paint {
            Paint::Color(color) => (Supply::Color(shading::premultiply(*color, step.alpha)), 255),
            Paint::Shadow(shadow, color) => {
                (Supply::Shadow(shadow, shading::premultiply(*color, 1.0)), alpha)
            }
            Paint::Picture(picture) => (Supply::of(picture, step), alpha),
            Paint::Blurred => (Supply::of(blurred?, step), alpha),
        };
        Some(Self {
            region: &step.region,
            blend: step.blend,
            supply,
            alpha,
            edge: step.edge.as_ref(),
        })
    }

    /// Whether its pixels can be blended over others just as they lie in memory.
    pub fn is_stackable(&self) -> bool {
        self.blend == Blend::Over
            && matches!(&self.supply, Supply::InPlace { form, .. } if form.is_plain())
    }

    /// A run of its pixels, if they need not be worked out.
    #[inline]
    pub fn in_place(&self, columns: &Range<i32>, y: i32) -> Option<Input<'a>> {
        let Supply::InPlace { image, offset, form } = &self.supply else { return None };
        let memory =
            image.memory_from((columns.start + offset.x) as usize, (y + offset.y) as usize);
        Some(Input { pixels: &memory.as_chunks().0[..columns.len()], ..*form })
    }

    pub fn paint<'b, S: Simd>(
        &'b self,
        simd: S,
        columns: &Range<i32>,
        y: i32,
        palette: &'b mut Palette,
    ) -> Input<'b> {
        if let Some(input) = self.in_place(columns, y) {
            return input;
        }
        let (x, len) = (columns.start, columns.len());
        let pixels = room(&mut palette.pixels, len);
        match &self.supply {
            Supply::InPlace { .. } => {}
            Supply::Color(color) => simd.run(
                #[inline(always)]
                || pixels.fill(*color),
            ),
            Supply::Sampled(sampler, conversion) => {
                sampler.sample(simd, x, y, pixels, &mut palette.lines);
                shading::convert(simd, conversion, pixels);
            }
            Supply::Shadow(shadow, color) => {
                let factors = room(&mut palette.factors, len);
                shading::darken(simd, shadow, x, y, factors);
                pixels.fill(*color);
                blend::fade(simd, factors, pixels);
            }
        }
        if let Some(edge) = self.edge {
            let factors = room(&mut palette.factors, len);
            shading::cover(simd, *edge, x, y, factors);
            blend::fade(simd, factors, pixels);
        }
        Input { alpha: self.alpha, ..Input::plain(pixels) }
    }
}

impl<'a> Supply<'a> {
    fn of(picture: &'a Picture<Texels<'a>>, step: &Step<'a, Texels<'a>>) -> Self {
        let Picture { image, to_buffer: map, is_opaque, .. } = *picture;
        let is_untouched = (map.m11, map.m22) == (1.0, 1.0)
            && picture.is_exact_over(&step.region)
            && picture.conversion.is_identity()
            && step.edge.is_none();
        match has_red_first(image.format()).filter(|_| is_untouched) {
            Some(swap_red_blue) => Self::InPlace {
                image,
                offset: Vector2D::new(map.m31 as i32, map.m32 as i32),
                form: Input {
                    swap_red_blue,
                    is_opaque,
                    alpha: shading::byte(step.alpha) as u8,
                    next_row: image.stride(),
                    ..Input::plain(&[])
                },
            },
            None => {
                let sampler = Sampler::new(*picture, step.region.bounds().x_range());
                Self::Sampled(Box::new(sampler), &picture.conversion)
            }
        }
    }
}
