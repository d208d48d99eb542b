//! Random transactions for property tests.

use proptest::prelude::*;

use super::*;
use crate::geometry::{Orientation, RectF, Region, SizeF, rect, rect_f};

/// One call of a setter. Layers and buffers are numbers, for the test to turn into its handles.
#[derive(Clone, Debug)]
pub enum Edit {
    Position(f64, f64),
    Matrix([f64; 4]),
    Z(i32),
    RelativeZ(usize, i32),
    Parent(Option<usize>),
    Mirror(Option<usize>),
    DestinationFrame(Option<[f64; 4]>),
    ContentSize(Option<(f64, f64)>),
    Alpha(f32),
    Color(Option<Rgb>),
    SwapChannels(bool),
    Background(Option<Rgba>),
    Crop(Option<[f64; 4]>),
    BufferCrop(Option<[f64; 4]>),
    BufferTransform(Orientation),
    CornerRadius(f64),
    ShadowRadius(f64),
    BlurRadius(u32),
    BlurRegion(Option<[i32; 4]>),
    OpaqueRegion([i32; 4]),
    TransparentRegion([i32; 4]),
    Flags(LayerFlags, LayerFlags),
    Dataspace(Dataspace),
    Name(u8),
    /// A new buffer, and where it differs from the one before.
    Buffer(Option<u8>, Option<[i32; 4]>),
}

/// Edits, each with the number of the layer that it is for.
pub type Edits = Vec<(usize, Edit)>;

/// Up to `most` edits among `layers` layers, sized for a display of about 64×48.
pub fn edits(layers: usize, most: usize) -> impl Strategy<Value = Edits> + Clone {
    prop::collection::vec((0..layers, edit(layers)), 0..=most).boxed()
}

fn edit(layers: usize) -> impl Strategy<Value = Edit> {
    use prop::option::{of, weighted};
    use prop::sample::select;
    let halves = |range: std::ops::Range<i32>| range.prop_map(|value| f64::from(value) / 2.0);
    let unit = || select(vec![0.0, 0.25, 0.5, 1.0, 1.0]);
    let area = || (-4..20, -4..20, 0..30, 0..30).prop_map(<[i32; 4]>::from);
    let exact_area = || area().prop_map(|area| area.map(f64::from));
    let flags = || any::<u32>().prop_map(LayerFlags::from_bits_truncate);
    let matrices = vec![
        [1.0, 0.0, 0.0, 1.0],
        [2.0, 0.0, 0.0, 2.0],
        [0.6, 0.0, 0.0, 1.3],
        [0.0, 1.0, -1.0, 0.0],
        [-1.0, 0.0, 0.0, 1.0],
        [0.8, 0.6, -0.6, 0.8],
        [0.0, 0.0, 0.0, 1.0],
    ];
    prop_oneof![
        4 => (-8..50i32, -8..40i32).prop_map(|(x, y)| Edit::Position(x.into(), y.into())),
        1 => (halves(-16..100), halves(-16..80)).prop_map(|(x, y)| Edit::Position(x, y)),
        2 => select(matrices).prop_map(Edit::Matrix),
        3 => (-2..3).prop_map(Edit::Z),
        1 => (0..layers, -2..3).prop_map(|(anchor, z)| Edit::RelativeZ(anchor, z)),
        2 => weighted(0.9, 0..layers).prop_map(Edit::Parent),
        1 => of(0..layers).prop_map(Edit::Mirror),
        1 => of(exact_area()).prop_map(Edit::DestinationFrame),
        1 => of((halves(2..80), halves(2..80))).prop_map(Edit::ContentSize),
        2 => unit().prop_map(Edit::Alpha),
        1 => of([unit(), unit(), unit()]).prop_map(Edit::Color),
        1 => any::<bool>().prop_map(Edit::SwapChannels),
        1 => of([unit(), unit(), unit(), unit()]).prop_map(Edit::Background),
        2 => of(exact_area()).prop_map(Edit::Crop),
        1 => of(exact_area()).prop_map(Edit::BufferCrop),
        1 => select(Orientation::ALL.to_vec()).prop_map(Edit::BufferTransform),
        1 => halves(0..16).prop_map(Edit::CornerRadius),
        1 => halves(0..16).prop_map(Edit::ShadowRadius),
        1 => (0..16u32).prop_map(Edit::BlurRadius),
        1 => of(area()).prop_map(Edit::BlurRegion),
        1 => area().prop_map(Edit::OpaqueRegion),
        1 => area().prop_map(Edit::TransparentRegion),
        2 => (flags(), flags()).prop_map(|(flags, mask)| Edit::Flags(flags, mask)),
        1 => select(vec![Dataspace::Srgb, Dataspace::DisplayP3]).prop_map(Edit::Dataspace),
        1 => any::<u8>().prop_map(Edit::Name),
        8 => (weighted(0.95, any::<u8>()), weighted(0.7, area()))
            .prop_map(|(buffer, damage)| Edit::Buffer(buffer, damage)),
    ]
}

/// The transaction that makes `edits`. `buffer` is given the layer's number, the buffer's and its
/// damage.
pub fn build<H: Handles>(
    edits: &Edits,
    layer: impl Fn(usize) -> H::Layer,
    mut buffer: impl FnMut(usize, u8, Option<[i32; 4]>) -> H::Buffer,
) -> Transaction<H> {
    fn exact<S>([x, y, width, height]: [f64; 4]) -> RectF<S> {
        rect_f(x, y, width, height)
    }
    fn region<S>([x, y, width, height]: [i32; 4]) -> Region<S> {
        rect(x, y, width, height).into()
    }
    let mut all = Transaction::<H>::new();
    for (number, edit) in edits {
        let own = layer(*number);
        match *edit {
            Edit::Position(x, y) => all.set_position(own, x, y),
            Edit::Matrix(matrix) => all.set_matrix(own, matrix),
            Edit::Z(z) => all.set_layer(own, z),
            Edit::RelativeZ(anchor, z) => all.set_relative_layer(own, layer(anchor), z),
            Edit::Parent(parent) => all.reparent(own, parent.map(&layer).as_ref()),
            Edit::Mirror(source) => all.set_mirror(own, source.map(&layer).map(Mirror::Layer)),
            Edit::DestinationFrame(frame) => all.set_destination_frame(own, frame.map(exact)),
            Edit::ContentSize(size) => all.set_content_size(own, size.map(SizeF::from)),
            Edit::Alpha(alpha) => all.set_alpha(own, alpha),
            Edit::Color(color) => all.set_color(own, color),
            Edit::SwapChannels(swap) => {
                let mut matrix = ColorMatrix::IDENTITY;
                matrix.0.swap(0, usize::from(swap));
                all.set_color_transform(own, matrix)
            }
            Edit::Background(color) => all.set_background_color(own, color),
            Edit::Crop(crop) => all.set_crop(own, crop.map(exact)),
            Edit::BufferCrop(crop) => all.set_buffer_crop(own, crop.map(exact)),
            Edit::BufferTransform(orientation) => all.set_buffer_transform(own, orientation),
            Edit::CornerRadius(radius) => all.set_corner_radius(own, radius),
            Edit::ShadowRadius(radius) => all.set_shadow_radius(own, radius),
            Edit::BlurRadius(radius) => all.set_blur_radius(own, radius),
            Edit::BlurRegion(area) => all.set_blur_region(own, area.map(region)),
            Edit::OpaqueRegion(area) => all.set_opaque_region(own, region(area)),
            Edit::TransparentRegion(area) => all.set_transparent_region(own, region(area)),
            Edit::Flags(flags, mask) => all.set_flags(own, flags, mask),
            Edit::Dataspace(dataspace) => all.set_dataspace(own, dataspace),
            Edit::Name(name) => all.set_metadata(own, "name", &name.to_string()),
            Edit::Buffer(None, _) => all.set_buffer_data(own, None),
            Edit::Buffer(Some(contents), damage) => {
                all.set_buffer(&own, buffer(*number, contents, damage));
                all.add_damage(own, &damage.map_or_else(Region::everything, region))
            }
        };
    }
    all
}
