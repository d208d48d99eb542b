//! One layer in one display's pixels.

use super::View;
use crate::geometry::{
    Affine, AffineExt, BufferSpace, DisplaySpace, LayerSpace, Rect, RectF, Region, RoundedRect,
    ToGrid,
};
use crate::layers::{Appearance, BufferLayout, Content};
use crate::render::{Blur, Shadow, Shape};
use crate::transaction::{ColorMatrix, Dataspace, LayerFlags, Rgb};

/// All that decides what a layer does to a display's pixels, but for the contents of its buffer.
#[derive(Clone, Debug, PartialEq)]
pub struct Look {
    pub shape: Shape,
    pub paint: Paint,
    pub alpha: f32,
    pub dataspace: Dataspace,
    pub color_transform: Option<ColorMatrix>,
    pub blur: Option<Blur>,
    pub shadow: Option<Shadow>,
    /// The part of the shape's footprint that no crop or edge of the display cuts off.
    pub frame: Rect<DisplaySpace>,
    /// Every pixel that it can change.
    pub area: Region<DisplaySpace>,
    /// The pixels in which nothing below it shows.
    pub opaque: Region<DisplaySpace>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Paint {
    Nothing,
    Fill(Rgb),
    /// Black, in place of a secure layer.
    Withheld,
    Buffer {
        layout: BufferLayout,
        to_buffer: Affine<LayerSpace, BufferSpace>,
        ignore_alpha: bool,
    },
    /// Lets a plane under the client target show.
    Hole,
}

impl Look {
    /// How `layer` looks in `view`; none if it changes no pixel there.
    pub fn of(layer: &Appearance, view: &View) -> Option<Self> {
        if !layer.is_visible() || !view.includes(layer) {
            return None;
        }
        let projection = view.projection.affine();
        let shown = view.projection.destination.intersection(&view.bounds())?;
        let within = |crop| projection.outer_transformed_box(crop).nearest().intersection(&shown);
        let shape = Shape {
            transform: snapped(layer.transform.then(&projection), layer.content)?,
            bounds: layer.bounds,
            corners: layer.corners.filter(|corners| cuts(corners, &layer.bounds)),
        };
        // With no frame on this display, its shadow may still reach over from the next.
        let frame =
            within(&layer.stack_crop).and_then(|clip| clip.intersection(&shape.footprint()));
        let frame = frame.unwrap_or(Rect::zero());
        let paint = Paint::of(layer, view);
        let alpha = if paint == Paint::Withheld { 1.0 } else { layer.alpha };

        let mut opaque = Region::new();
        let mut area = Region::from(if paint == Paint::Nothing { Rect::zero() } else { frame });
        let is_solid = match paint {
            Paint::Buffer { layout, ignore_alpha, .. } => ignore_alpha || !layout.has_alpha,
            _ => true,
        };
        if shape.transform.is_axis_aligned() {
            let on_grid = |region| shape.transform.map_region(region, ToGrid::inner);
            if !is_solid {
                area = area.difference(&on_grid(&layer.transparent_region));
            }
            if alpha == 1.0 {
                opaque = if is_solid { area.clone() } else { on_grid(&layer.opaque_region) };
                opaque = opaque.intersection(&area).intersection(&uncut(&shape));
            }
        }

        let is_covered =
            opaque == Region::from(frame) || (is_solid && alpha == 1.0 && paint != Paint::Nothing);
        let blur = (layer.blur_radius > 0 && !is_covered).then(|| {
            let (scale_x, scale_y) = projection.axis_scales();
            let region = layer.blur_region.as_ref().map_or_else(Region::everything, |region| {
                shape.transform.map_region(region, ToGrid::nearest)
            });
            let radius = (f64::from(layer.blur_radius) * scale_x.max(scale_y)).round() as u32;
            Blur { radius: radius.max(1), region: region.clipped(frame) }
        });
        let blur = blur.filter(|blur| !blur.region.is_empty());
        if let Some(blur) = &blur {
            area = area.union(&blur.region);
        }
        let shadow = (layer.shadow_radius > 0.0 && alpha > 0.0).then(|| {
            let is_translucent = alpha < 1.0 || opaque.is_empty();
            Shadow::cast(
                &shape,
                layer.shadow_radius,
                alpha,
                is_translucent,
                view.size,
                view.projection.orientation,
            )
        });
        if let Some((shadow, clip)) = shadow.as_ref().zip(within(&layer.shadow_crop)) {
            area = area.union(&Region::from(shadow.extent()).clipped(clip));
        }

        let color_transform = layer.color_transform.filter(|_| paint != Paint::Withheld);
        let dataspace = layer.dataspace;
        (!area.is_empty()).then_some(Self {
            shape,
            paint,
            alpha,
            dataspace,
            color_transform,
            blur,
            shadow,
            frame,
            area,
            opaque,
        })
    }

    /// What takes this layer's place in the client target while it is on a plane underneath.
    pub fn hole(&self) -> Self {
        let (area, opaque) = (self.frame.into(), self.frame.into());
        Self { paint: Paint::Hole, area, opaque, ..self.clone() }
    }

    /// What its blur reads, if it has one.
    pub fn backdrop(&self) -> Option<Rect<DisplaySpace>> {
        self.blur.as_ref().map(|_| self.shape.footprint())
    }

    /// The map from its buffer's pixels to the display's.
    pub fn buffer_to_display(&self, layout: &BufferLayout) -> Affine<BufferSpace, DisplaySpace> {
        layout.affine().then(&self.shape.transform)
    }
}

impl Paint {
    fn of(layer: &Appearance, view: &View) -> Self {
        match layer.content {
            Content::Nothing => Self::Nothing,
            _ if layer.alpha == 0.0 => Self::Nothing,
            _ if layer.flags.contains(LayerFlags::SECURE) && !view.is_secure => Self::Withheld,
            Content::Fill(color) => Self::Fill(color),
            Content::Buffer(layout) => {
                layout.affine().inverse().map_or(Self::Nothing, |to_buffer| {
                    let ignore_alpha = layer.flags.contains(LayerFlags::OPAQUE);
                    Self::Buffer { layout, to_buffer, ignore_alpha }
                })
            }
        }
    }
}

/// Moves the edges of a level buffer onto the grid, so that one drawn at a fractional scale is shown
/// pixel for pixel wherever it stands. None if nothing is left of it.
fn snapped(
    transform: Affine<LayerSpace, DisplaySpace>,
    content: Content,
) -> Option<Affine<LayerSpace, DisplaySpace>> {
    let (Content::Buffer(layout), true) = (content, transform.is_axis_aligned()) else {
        return transform.is_invertible().then_some(transform);
    };
    let exact = transform.outer_transformed_box(&RectF::from_size(layout.size));
    let mut whole = exact.nearest().to_f64();
    let is_sideways = transform.m11.abs() < transform.m12.abs();
    let pixels = layout.orientation.turn(layout.crop.size()).cast_unit();
    let pixels = if is_sideways { (pixels.height, pixels.width).into() } else { pixels };
    let excess = (exact.size() - pixels).abs();
    if excess.width.max(excess.height) < 1.0 && pixels == pixels.round() {
        whole.set_size(pixels);
    }
    let snapped = transform
        .then_translate(-exact.min.to_vector())
        .then_scale(whole.width() / exact.width(), whole.height() / exact.height())
        .then_translate(whole.min.to_vector());
    (!whole.is_empty() && snapped.is_invertible()).then_some(snapped)
}

fn cuts(corners: &RoundedRect<LayerSpace>, bounds: &RectF<LayerSpace>) -> bool {
    !corners.cross().iter().any(|bar| bar.contains_box(bounds))
}

/// The pixels that the corners of a level shape leave whole.
fn uncut(shape: &Shape) -> Region<DisplaySpace> {
    let on_grid = |bar| shape.transform.outer_transformed_box(&bar).inner();
    shape
        .corners
        .map_or_else(Region::everything, |own| own.cross().map(on_grid).into_iter().collect())
}
