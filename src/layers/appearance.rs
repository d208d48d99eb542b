//! What a layer looks like once it has inherited from its ancestors.

use super::LayerState;
use crate::buffer::{Buffer, Fourcc, Modifier};
use crate::geometry::{
    Affine, AffineExt, BufferSpace, LayerSpace, Orientation, PointF, RectF, Region, RoundedRect,
    SizeF, StackSpace,
};
use crate::transaction::{ColorMatrix, Dataspace, FrameRate, LayerFlags, LayerStack, Rgb};

/// The bounds of a root reach this far each way: beyond any arrangement of displays.
const ROOT_REACH: f64 = (1 << 21) as f64;

/// A scale outside this range, or its reciprocal, is as good as singular.
const LARGEST_SCALE: f64 = 1e9;

pub const INHERITED_FLAGS: LayerFlags = LayerFlags::SECURE.union(LayerFlags::SKIP_SCREENSHOT);

/// Everything about a layer on screen but its pixels.
#[derive(Clone, Debug, PartialEq)]
pub struct Appearance {
    pub stack: LayerStack,
    /// Invertible, unless `bounds` and `crop` are empty.
    pub transform: Affine<LayerSpace, StackSpace>,
    /// What is left of the layer by its own and its ancestors' crops.
    pub bounds: RectF<LayerSpace>,
    /// What those crops leave to the children.
    crop: RectF<LayerSpace>,
    /// Those crops again, which hold here even if the layer is turned against them.
    pub stack_crop: RectF<StackSpace>,
    /// The same without its own crop, which shapes its shadow and does not cut it.
    pub shadow_crop: RectF<StackSpace>,
    pub corners: Option<RoundedRect<LayerSpace>>,
    pub content: Content,
    /// That of its own content.
    pub alpha: f32,
    /// That which its children inherit.
    pub group_alpha: f32,
    pub flags: LayerFlags,
    pub is_cursor: bool,
    pub dataspace: Dataspace,
    pub color_transform: Option<ColorMatrix>,
    pub shadow_radius: f64,
    pub blur_radius: u32,
    pub blur_region: Option<Region<LayerSpace>>,
    pub transparent_region: Region<LayerSpace>,
    pub opaque_region: Region<LayerSpace>,
    pub input_region: Region<LayerSpace>,
    pub frame_rate: Option<FrameRate>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Nothing,
    Fill(Rgb),
    Buffer(BufferLayout),
}

/// What kind of buffer a layer has and how it lies there. A buffer that changes none of this changes
/// only pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BufferLayout {
    /// The part that is shown. It is not empty and lies inside the buffer.
    pub crop: RectF<BufferSpace>,
    pub orientation: Orientation,
    /// What that part is stretched to, from the layer's origin. Not empty.
    pub size: SizeF<LayerSpace>,
    pub format: Fourcc,
    pub has_alpha: bool,
    /// The modifier of a dmabuf; none for plain memory.
    pub modifier: Option<Modifier>,
}

impl BufferLayout {
    fn of(state: &LayerState, buffer: &Buffer) -> Self {
        let whole = RectF::from_size(buffer.size().to_f64());
        let mut orientation = state.buffer_transform;
        let mut crop =
            state.buffer_crop.and_then(|crop| crop.intersection(&whole)).unwrap_or(whole);
        if buffer.is_upside_down() {
            orientation = orientation.after_upending();
            (crop.min.y, crop.max.y) = (whole.max.y - crop.max.y, whole.max.y - crop.min.y);
        }
        Self {
            crop,
            orientation,
            size: (state.content_size.filter(|size| !size.is_empty()))
                .unwrap_or(orientation.turn(whole.size()).cast_unit()),
            format: buffer.format(),
            has_alpha: buffer.has_alpha(),
            modifier: buffer.modifier(),
        }
    }

    /// The map from the buffer's pixels onto the layer.
    pub fn affine(&self) -> Affine<BufferSpace, LayerSpace> {
        let turned = self.orientation.turn(self.crop.size());
        (self.orientation.affine(self.crop.size()))
            .pre_translate(-self.crop.min.to_vector())
            .then_scale(self.size.width / turned.width, self.size.height / turned.height)
    }
}

impl Appearance {
    /// What the roots of `stack` inherit from.
    pub(super) fn above_roots(stack: LayerStack, is_cursor: bool) -> Self {
        let reach = RectF::new(PointF::splat(-ROOT_REACH), PointF::splat(ROOT_REACH));
        Self {
            stack,
            transform: Affine::identity(),
            bounds: reach,
            crop: reach,
            stack_crop: reach.cast_unit(),
            shadow_crop: reach.cast_unit(),
            corners: None,
            content: Content::Nothing,
            alpha: 1.0,
            group_alpha: 1.0,
            flags: LayerFlags::empty(),
            is_cursor,
            dataspace: Dataspace::Srgb,
            color_transform: None,
            shadow_radius: 0.0,
            blur_radius: 0,
            blur_region: None,
            transparent_region: Region::new(),
            opaque_region: Region::new(),
            input_region: Region::new(),
            frame_rate: None,
        }
    }

    pub(super) fn derive(state: &LayerState, parent: &Self) -> Self {
        let layout = state.buffer.as_ref().map(|data| BufferLayout::of(state, &data.buffer));
        let size =
            layout.map(|layout| layout.size).or(state.content_size.filter(|it| !it.is_empty()));
        let to_parent = own_transform(state, size);
        let transform = to_parent.then(&parent.transform);
        let from_parent = to_parent.inverse().filter(|_| is_sound(&transform));
        let inherit = |area: &RectF<LayerSpace>| match from_parent {
            Some(from_parent) if !area.is_empty() => from_parent.outer_transformed_box(area),
            _ => RectF::zero(),
        };

        let own_crop = state.crop.filter(|crop| !crop.is_empty());
        let own_area = match (size.map(RectF::from_size), own_crop) {
            (Some(buffer), Some(crop)) => Some(overlap(buffer, crop)),
            (buffer, crop) => buffer.or(crop),
        };
        let inherited_crop = inherit(&parent.crop);
        let own_corners = own_area
            .filter(|area| state.corner_radius > 0.0 && !area.is_empty())
            .map(|area| RoundedRect::new(area, SizeF::splat(state.corner_radius)));
        let inherited_corners = parent.corners.zip(from_parent).map(|(corners, from_parent)| {
            let radii = from_parent.outer_transformed_box(&RectF::from_size(corners.radii));
            RoundedRect::new(inherit(&corners.rect), radii.size())
        });
        // A buffer of one colour is as good as a fill, and cheaper.
        let solid = state.buffer.as_ref().and_then(|data| data.buffer.color());
        let coverage =
            solid.filter(|_| !state.flags.contains(LayerFlags::OPAQUE)).map_or(1.0, |it| it[3]);
        let own_colors = Some(state.color_transform).filter(|&own| own != ColorMatrix::IDENTITY);

        Self {
            stack: parent.stack,
            transform,
            bounds: own_area
                .map_or_else(|| inherit(&parent.bounds), |area| overlap(area, inherited_crop)),
            crop: own_crop.map_or(inherited_crop, |crop| overlap(crop, inherited_crop)),
            stack_crop: own_crop.map_or(parent.stack_crop, |crop| {
                overlap(transform.outer_transformed_box(&crop), parent.stack_crop)
            }),
            shadow_crop: parent.stack_crop,
            corners: match (own_corners, inherited_corners) {
                (Some(own), Some(inherited)) if lies_strictly_inside(inherited.rect, own.rect) => {
                    Some(inherited)
                }
                (own, inherited) => own.or(inherited),
            },
            content: match (layout, state.color) {
                (Some(layout), _) => {
                    solid.map_or(Content::Buffer(layout), |[color @ .., _]| Content::Fill(color))
                }
                (None, Some(color)) if color.iter().all(|&part| part >= 0.0) => {
                    Content::Fill(color.map(|part| part.min(1.0)))
                }
                (None, _) => Content::Nothing,
            },
            alpha: parent.group_alpha * state.alpha * state.content_alpha * coverage,
            group_alpha: parent.group_alpha * state.alpha,
            flags: (state.flags - LayerFlags::BACKPRESSURE) | (parent.flags & INHERITED_FLAGS),
            is_cursor: parent.is_cursor,
            dataspace: state.dataspace,
            color_transform: match (own_colors, parent.color_transform) {
                (Some(own), Some(inherited)) => Some(own.then(&inherited)),
                (own, inherited) => own.or(inherited),
            },
            shadow_radius: state.shadow_radius,
            blur_radius: (state.blur_radius as f32 * parent.group_alpha) as u32,
            blur_region: state.blur_region.clone(),
            transparent_region: state.transparent_region.clone(),
            opaque_region: state.opaque_region.clone(),
            input_region: state.input_region.clone(),
            frame_rate: state.frame_rate.or(parent.frame_rate),
        }
    }

    /// Whether it would draw anything if nothing covered it.
    pub fn is_visible(&self) -> bool {
        let has_paint = self.content != Content::Nothing || self.shadow_radius > 0.0;
        !self.bounds.is_empty() && ((has_paint && self.alpha > 0.0) || self.blur_radius > 0)
    }

    /// The box around it, without its shadow.
    pub fn stack_bounds(&self) -> RectF<StackSpace> {
        overlap(self.transform.outer_transformed_box(&self.bounds), self.stack_crop)
    }

    /// Where `point` is on the layer, even if that is outside its bounds.
    pub fn locate(&self, point: PointF<StackSpace>) -> Option<PointF<LayerSpace>> {
        Some(self.transform.inverse()?.transform_point(point))
    }

    /// Whether the layer takes input at `point`.
    pub fn takes_input_at(&self, point: PointF<StackSpace>) -> bool {
        !self.input_region.is_empty()
            && self.group_alpha > 0.0
            && self.stack_crop.contains(point)
            && self.locate(point).is_some_and(|local| {
                let pixel = local.floor().try_cast();
                self.bounds.contains(local) && pixel.is_some_and(|p| self.input_region.contains(p))
            })
    }
}

fn own_transform(
    state: &LayerState,
    buffer: Option<SizeF<LayerSpace>>,
) -> Affine<LayerSpace, LayerSpace> {
    let Some(frame) = state.destination_frame.filter(|frame| !frame.is_empty()) else {
        let [a, b, c, d] = state.matrix;
        return Affine::new(a, b, c, d, state.position.x, state.position.y);
    };
    let natural = buffer.unwrap_or(frame.size());
    Affine::scale(frame.width() / natural.width, frame.height() / natural.height)
        .then_translate(frame.min.max(PointF::zero()).to_vector())
}

fn is_sound(transform: &Affine<LayerSpace, StackSpace>) -> bool {
    let (x, y) = transform.axis_scales();
    let is_moderate = |scale: f64| (LARGEST_SCALE.recip()..LARGEST_SCALE).contains(&scale);
    [x, y, transform.determinant().abs()].into_iter().all(is_moderate)
        && (transform.m31 + transform.m32).is_finite()
}

fn overlap<S>(a: RectF<S>, b: RectF<S>) -> RectF<S> {
    a.intersection(&b).unwrap_or(RectF::zero())
}

fn lies_strictly_inside<S>(inner: RectF<S>, outer: RectF<S>) -> bool {
    inner.min.x > outer.min.x
        && inner.min.y > outer.min.y
        && inner.max.x < outer.max.x
        && inner.max.y < outer.max.y
}
