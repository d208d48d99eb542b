//! Breaks layers into the plain steps that both engines carry out, so that the two cannot read a
//! layer differently. Each step is as simple as its pixels allow: only a rim pays for antialiasing,
//! and only what is translucent for blending.

use super::color::Conversion;
use super::kawase::Kawase;
use super::outline::{Outline, unit};
use super::{BufferSource, DisplaySettings, LayerSettings, Shadow, Source};
use crate::geometry::{Affine, AffineExt, BufferSpace, DisplaySpace, Rect, Region};
use crate::transaction::{Dataspace, Rgb};

const BLACK: Rgb = [0.0; 3];

/// Steps, and the blur that must be worked out before them. `T` is an engine's hold on a buffer.
pub struct Stage<'a, T> {
    /// Of what the earlier stages drew. The first stage has none, and every other has one.
    pub blur: Option<Kawase>,
    pub steps: Vec<Step<'a, T>>,
}

/// Puts one paint on some pixels.
pub struct Step<'a, T> {
    pub region: Region<DisplaySpace>,
    pub paint: Paint<'a, T>,
    /// Scales the paint.
    pub alpha: f32,
    /// Scales the paint too, by how much of each pixel it covers.
    pub edge: Option<Outline>,
    pub blend: Blend,
}

#[derive(Clone, Copy)]
pub enum Paint<'a, T> {
    Color(Rgb),
    Picture(Picture<T>),
    /// The stage's blur.
    Blurred,
    Shadow(&'a Shadow, Rgb),
}

/// A buffer as it lies on the display.
#[derive(Clone, Copy)]
pub struct Picture<T> {
    pub image: T,
    /// Has whole numbers only, if `is_exact`.
    pub to_buffer: Affine<DisplaySpace, BufferSpace>,
    /// Whether each pixel shows just one of the buffer's.
    pub is_exact: bool,
    pub crop: Rect<BufferSpace>,
    /// Whether its alpha counts as 1.
    pub is_opaque: bool,
    pub conversion: Conversion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blend {
    /// What is below does not matter.
    Replace,
    /// Premultiplied source-over.
    Over,
    /// Takes the paint's alpha out of what is below.
    Erase,
}

impl<T> Step<'_, T> {
    /// Makes `region` transparent.
    pub fn clear(region: Region<DisplaySpace>) -> Self {
        Self { region, paint: Paint::Color(BLACK), alpha: 0.0, edge: None, blend: Blend::Replace }
    }
}

/// The stages that draw `layers` on a transparent `target`; at least one. `open` is called once for
/// each layer whose buffer shows, and gives nothing if that cannot be read.
pub fn plan<'a, T: Copy>(
    display: &DisplaySettings,
    layers: &'a [LayerSettings],
    target: Rect<DisplaySpace>,
    mut open: impl FnMut(&'a BufferSource) -> Option<T>,
) -> Vec<Stage<'a, T>> {
    let mut stages = Vec::new();
    let mut stage = Stage { blur: None, steps: Vec::with_capacity(layers.len()) };
    for layer in layers {
        let (edge, whole) = Outline::of(&layer.shape);
        let area = layer.shape.footprint().intersection_unchecked(&target);
        let cutter = Cutter { edge, whole };

        if let Some(blur) = layer.blur.as_ref().filter(|_| !hides_backdrop(layer)) {
            let region = blur.region.clipped(area).difference(&layer.opaque);
            if !region.is_empty() {
                let kawase = Kawase { area, radius: blur.radius };
                let next = Stage { blur: Some(kawase), steps: Vec::new() };
                stages.push(std::mem::replace(&mut stage, next));
                cutter.add(&mut stage.steps, &region, Paint::Blurred, kawase.share());
            }
        }
        if let Some(shadow) = &layer.shadow {
            let color = Conversion::new(Dataspace::Srgb, None, display.color_matrix).apply(BLACK);
            let (region, paint) = (shadow.region(&layer.clip), Paint::Shadow(shadow, color));
            push(
                &mut stage.steps,
                Step { region, paint, alpha: 1.0, edge: None, blend: Blend::Over },
            );
        }
        let region = layer.clip.clipped(area);
        if !region.is_empty() {
            cutter.add_source(&mut stage.steps, &region, display, layer, &mut open);
        }
    }
    stages.push(stage);
    stages
}

fn hides_backdrop(layer: &LayerSettings) -> bool {
    match &layer.source {
        Source::Nothing => false,
        Source::Hole | Source::Flattened(_) => true,
        Source::Fill(_) => layer.alpha >= 1.0,
        Source::Buffer(source) => layer.alpha >= 1.0 && is_opaque(source),
    }
}

fn is_opaque(source: &BufferSource) -> bool {
    source.ignore_alpha || !source.buffer.has_alpha()
}

fn push<'a, T>(steps: &mut Vec<Step<'a, T>>, step: Step<'a, T>) {
    if !step.region.is_empty() {
        steps.push(step);
    }
}

/// Cuts paint to a layer's shape.
struct Cutter {
    edge: Option<Outline>,
    /// Where the edge does not reach.
    whole: Region<DisplaySpace>,
}

impl Cutter {
    fn add_source<'a, T: Copy>(
        &self,
        steps: &mut Vec<Step<'a, T>>,
        region: &Region<DisplaySpace>,
        display: &DisplaySettings,
        layer: &'a LayerSettings,
        open: impl FnOnce(&'a BufferSource) -> Option<T>,
    ) {
        let conversion =
            Conversion::new(layer.dataspace, layer.color_transform, display.color_matrix);
        let alpha = unit(layer.alpha);
        match &layer.source {
            Source::Nothing => {}
            Source::Fill(color) => {
                self.add(steps, region, Paint::Color(conversion.apply(*color)), alpha)
            }
            Source::Hole => {
                push(steps, Step::clear(region.intersection(&self.whole)));
                let rim = Step::clear(region.difference(&self.whole));
                push(steps, Step { alpha: 1.0, edge: self.edge, blend: Blend::Erase, ..rim });
            }
            Source::Flattened(source) => {
                let picture = Picture::new(layer, source, Conversion::default(), open);
                let paint = picture.map_or(Paint::Color(BLACK), Paint::Picture);
                push(steps, Step { paint, alpha: 1.0, ..Step::clear(region.clone()) });
            }
            Source::Buffer(source) => match Picture::new(layer, source, conversion, open) {
                None => self.add(steps, region, Paint::Color(BLACK), alpha),
                Some(picture) if picture.is_opaque || layer.opaque.is_empty() => {
                    self.add(steps, region, Paint::Picture(picture), alpha);
                }
                Some(picture) => {
                    let opaque = Paint::Picture(Picture { is_opaque: true, ..picture });
                    self.add(steps, &region.intersection(&layer.opaque), opaque, alpha);
                    self.add(
                        steps,
                        &region.difference(&layer.opaque),
                        Paint::Picture(picture),
                        alpha,
                    );
                }
            },
        }
    }

    fn add<'a, T: Copy>(
        &self,
        steps: &mut Vec<Step<'a, T>>,
        region: &Region<DisplaySpace>,
        paint: Paint<'a, T>,
        alpha: f32,
    ) {
        let has_gaps = matches!(paint, Paint::Picture(Picture { is_opaque: false, .. }));
        let blend = if alpha < 1.0 || has_gaps { Blend::Over } else { Blend::Replace };
        push(
            steps,
            Step { region: region.intersection(&self.whole), paint, alpha, edge: None, blend },
        );
        if self.edge.is_some() {
            let region = region.difference(&self.whole);
            push(steps, Step { region, paint, alpha, edge: self.edge, blend: Blend::Over });
        }
    }
}

impl<T> Picture<T> {
    /// All of an image that is ready for the display.
    pub fn plain(
        image: T,
        to_buffer: Affine<DisplaySpace, BufferSpace>,
        crop: Rect<BufferSpace>,
        is_opaque: bool,
    ) -> Self {
        let is_exact = to_buffer.is_pixel_exact();
        let to_buffer = if is_exact {
            Affine::from_array(to_buffer.to_array().map(f64::round))
        } else {
            to_buffer
        };
        Self { image, to_buffer, is_exact, crop, is_opaque, conversion: Conversion::default() }
    }

    fn new<'a>(
        layer: &LayerSettings,
        source: &'a BufferSource,
        conversion: Conversion,
        open: impl FnOnce(&'a BufferSource) -> Option<T>,
    ) -> Option<Self> {
        let to_buffer = layer.shape.transform.inverse()?.then(&source.to_buffer);
        let crop = source.crop.intersection(&Rect::from_size(source.buffer.size()))?;
        Some(Self { conversion, ..Self::plain(open(source)?, to_buffer, crop, is_opaque(source)) })
    }

    /// Whether all that `region` shows lies inside the crop, pixel for pixel.
    pub fn is_exact_over(&self, region: &Region<DisplaySpace>) -> bool {
        let shown = self.to_buffer.outer_transformed_box(&region.bounds().to_f64());
        self.is_exact && self.crop.to_f64().intersection(&shown) == Some(shown)
    }
}
