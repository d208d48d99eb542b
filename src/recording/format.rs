//! What a record says, and how that maps to the compositor's types. No name or number here may ever
//! change its meaning, and a key that is added needs a default.

use serde::{Deserialize, Serialize};

use crate::composition::View;
use crate::geometry::{Orientation, Rect, RectF, Region, ToGrid};
use crate::layers::{DisplayState, LayerId, LayerState, Origin};
use crate::transaction::{
    ColorMatrix, Dataspace, DisplayWhat, LayerFlags, LayerStack, Mirror, Projection, What,
};

/// Left, top, right and bottom.
pub type Edges<T> = [T; 4];

const DATASPACES: [Dataspace; 4] =
    [Dataspace::Srgb, Dataspace::Linear, Dataspace::DisplayP3, Dataspace::Bt2020];

/// One transaction, and the picture that an output makes after it.
#[derive(Serialize, Deserialize)]
pub struct Frame {
    /// Since the recording began.
    pub time_ns: u64,
    pub output: Output,
    /// Those that are new or have changed, whole.
    pub layers: Vec<Layer>,
    pub removed: Vec<u64>,
    /// Their rows follow the JSON, in this order.
    pub buffers: Vec<Patch>,
}

/// The same for an output however it is mounted: the picture is upright.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Output {
    pub name: String,
    pub size: [i32; 2],
    stack: u32,
    source: Edges<f64>,
    destination: Edges<i32>,
    color_matrix: Option<[[f32; 4]; 4]>,
}

/// A layer's new pixels. The other rows stay as they were, or are zero in a new size or format.
#[derive(Serialize, Deserialize)]
pub struct Patch {
    pub layer: u64,
    pub size: [i32; 2],
    /// A DRM fourcc.
    pub format: u32,
    /// The colour of a single-pixel buffer, exactly.
    pub color: Option<[f32; 4]>,
    /// The first row, and the one after the last.
    pub rows: [usize; 2],
    /// What the client said had changed.
    pub damage: Vec<Edges<i32>>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    pub id: u64,
    pub name: String,
    /// Only while it is a root.
    pub root: Option<Root>,
    pub parent: Option<u64>,
    relative_to: Option<u64>,
    z: i32,
    stack: u32,
    position: [f64; 2],
    matrix: [f64; 4],
    destination_frame: Option<Edges<f64>>,
    pub content_size: Option<[f64; 2]>,
    crop: Option<Edges<f64>>,
    alpha: f32,
    content_alpha: f32,
    pub color: Option<[f32; 3]>,
    pub background_color: Option<[f32; 4]>,
    color_transform: [[f32; 4]; 4],
    corner_radius: f64,
    shadow_radius: f64,
    blur_radius: u32,
    blur_region: Option<Vec<Edges<i32>>>,
    pub transparent_region: Vec<Edges<i32>>,
    pub opaque_region: Vec<Edges<i32>>,
    opaque: bool,
    pub secure: bool,
    pub has_buffer: bool,
    buffer_crop: Option<Edges<f64>>,
    buffer_transform: usize,
    dataspace: usize,
    mirror: Option<Source>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Root {
    /// The layer under which it is stacked, if any.
    pub band: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Source {
    Layer(u64),
    Stack(u32),
}

impl Output {
    /// `view` must be upright.
    pub fn new(name: String, view: &View) -> Self {
        Self {
            name,
            size: view.size.to_array(),
            stack: view.stack.0,
            source: edges(&view.projection.source),
            destination: edges(&view.projection.destination),
            color_matrix: view.color_matrix.map(|matrix| matrix.0),
        }
    }

    pub fn state(&self) -> DisplayState {
        DisplayState {
            what: DisplayWhat::all(),
            layer_stack: LayerStack(self.stack),
            projection: Some(Projection {
                orientation: Orientation::Normal,
                source: area(self.source),
                destination: pixels(self.destination),
            }),
            color_matrix: self.color_matrix.map_or(ColorMatrix::IDENTITY, ColorMatrix),
            ..DisplayState::default()
        }
    }
}

impl Layer {
    /// All that bears on its looks, but for its name and its pixels.
    pub fn new(id: LayerId, state: &LayerState) -> Self {
        Self {
            id: id.number(),
            name: String::new(),
            root: None,
            parent: state.parent.map(LayerId::number),
            relative_to: state.relative_to.map(LayerId::number),
            z: state.z,
            stack: state.layer_stack.0,
            position: state.position.to_array(),
            matrix: state.matrix,
            destination_frame: state.destination_frame.as_ref().map(edges),
            content_size: state.content_size.map(|size| size.to_array()),
            crop: state.crop.as_ref().map(edges),
            alpha: state.alpha,
            content_alpha: state.content_alpha,
            color: state.color,
            background_color: state.background_color,
            color_transform: state.color_transform.0,
            corner_radius: state.corner_radius,
            shadow_radius: state.shadow_radius,
            blur_radius: state.blur_radius,
            blur_region: state.blur_region.as_ref().map(rects),
            transparent_region: rects(&state.transparent_region),
            opaque_region: rects(&state.opaque_region),
            opaque: state.flags.contains(LayerFlags::OPAQUE),
            secure: state.flags.contains(LayerFlags::SECURE),
            has_buffer: state.buffer.is_some(),
            buffer_crop: state.buffer_crop.as_ref().map(edges),
            buffer_transform: Orientation::ALL
                .iter()
                .position(|&it| it == state.buffer_transform)
                .unwrap_or(0),
            dataspace: DATASPACES.iter().position(|&it| it == state.dataspace).unwrap_or(0),
            mirror: state.mirror.as_ref().map(|mirror| match mirror {
                Mirror::Layer(source) => Source::Layer(source.number()),
                Mirror::Stack(stack) => Source::Stack(stack.0),
            }),
        }
    }

    pub fn origin(&self) -> Origin {
        match self.root {
            Some(Root { band: Some(band) }) => Origin::RootIn(LayerId::from_number(band)),
            Some(Root { band: None }) => Origin::Root,
            None => Origin::Offscreen,
        }
    }

    /// The change that makes any layer into this one, but for its buffer.
    pub fn state(&self) -> LayerState {
        let mut what = What::all() - What::DAMAGE;
        what.set(What::PARENT, self.root.is_none());
        what.set(What::BUFFER, !self.has_buffer);
        let mut flags = LayerFlags::empty();
        flags.set(LayerFlags::OPAQUE, self.opaque);
        flags.set(LayerFlags::SECURE, self.secure);
        LayerState {
            what,
            flags,
            flags_mask: LayerFlags::all(),
            parent: self.parent.map(LayerId::from_number),
            relative_to: self.relative_to.map(LayerId::from_number),
            z: self.z,
            layer_stack: LayerStack(self.stack),
            position: self.position.into(),
            matrix: self.matrix,
            destination_frame: self.destination_frame.map(area),
            content_size: self.content_size.map(Into::into),
            crop: self.crop.map(area),
            alpha: self.alpha,
            content_alpha: self.content_alpha,
            color: self.color,
            background_color: self.background_color,
            color_transform: ColorMatrix(self.color_transform),
            corner_radius: self.corner_radius,
            shadow_radius: self.shadow_radius,
            blur_radius: self.blur_radius,
            blur_region: self.blur_region.as_deref().map(region),
            transparent_region: region(&self.transparent_region),
            opaque_region: region(&self.opaque_region),
            buffer_crop: self.buffer_crop.map(area),
            buffer_transform: Orientation::ALL
                .get(self.buffer_transform)
                .copied()
                .unwrap_or_default(),
            dataspace: DATASPACES.get(self.dataspace).copied().unwrap_or_default(),
            mirror: self.mirror.map(|source| match source {
                Source::Layer(source) => Mirror::Layer(LayerId::from_number(source)),
                Source::Stack(stack) => Mirror::Stack(LayerStack(stack)),
            }),
            ..LayerState::default()
        }
    }
}

pub fn rects<S>(region: &Region<S>) -> Vec<Edges<i32>> {
    region.rects().iter().map(edges).collect()
}

pub fn region<S>(rects: &[Edges<i32>]) -> Region<S> {
    rects.iter().copied().map(pixels).collect()
}

fn edges<T: Copy, S>(area: &euclid::Box2D<T, S>) -> Edges<T> {
    [area.min.x, area.min.y, area.max.x, area.max.y]
}

fn area<S>([left, top, right, bottom]: Edges<f64>) -> RectF<S> {
    RectF::new((left, top).into(), (right, bottom).into())
}

/// Any numbers are safe.
fn pixels<S>(edges: Edges<i32>) -> Rect<S> {
    area(edges.map(f64::from)).nearest()
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    // A key that is renamed would be read as null, which the stored recordings have for most of these.
    const LAYER: &str = r#"{"id": 7, "name": "", "root": null, "parent": 1, "relative_to": 2, "z": -3,
        "stack": 4, "position": [5.0, 6.0], "matrix": [1.0, 2.0, 3.0, 4.0],
        "destination_frame": [1.0, 2.0, 30.0, 40.0], "content_size": [7.0, 8.0],
        "crop": [2.0, 3.0, 20.0, 30.0], "alpha": 0.5, "content_alpha": 0.25, "color": [0.0, 0.5, 1.0],
        "background_color": [1.0, 0.5, 0.0, 0.75], "color_transform": [[0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0], [1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]], "corner_radius": 9.0,
        "shadow_radius": 10.0, "blur_radius": 11, "blur_region": [[0, 1, 2, 3]],
        "transparent_region": [[4, 5, 6, 7]], "opaque_region": [[8, 9, 10, 11]], "opaque": true,
        "secure": true, "has_buffer": false, "buffer_crop": [3.0, 4.0, 5.0, 6.0],
        "buffer_transform": 5, "dataspace": 2, "mirror": {"stack": 12}}"#;
    const OUTPUT: &str = r#"{"name": "DP-1", "size": [4, 3], "stack": 1, "source": [1.0, 2.0, 3.0, 4.0],
        "destination": [0, 0, 4, 3], "color_matrix": [[0.5, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0]]}"#;
    const PATCH: &str = r#"{"layer": 7, "size": [1, 1], "format": 875708993,
        "color": [0.5, 0.25, 0.0, 1.0], "rows": [0, 1], "damage": [[0, 0, 1, 1]]}"#;

    #[track_caller]
    fn assert_keeps(stored: &str, written: impl Serialize) {
        let stored: Value = serde_json::from_str(stored).unwrap();
        let written = serde_json::to_value(written).unwrap();
        for (key, value) in stored.as_object().unwrap() {
            assert_eq!(written.get(key), Some(value), "{key}");
        }
    }

    #[test]
    fn every_key_of_version_1_is_read_and_written() {
        let state = serde_json::from_str::<Layer>(LAYER).unwrap().state();
        assert_keeps(LAYER, Layer::new(LayerId::from_number(7), &state));
        assert_keeps(OUTPUT, serde_json::from_str::<Output>(OUTPUT).unwrap());
        assert_keeps(PATCH, serde_json::from_str::<Patch>(PATCH).unwrap());
        assert_keeps(r#"{"band": 3}"#, Root { band: Some(3) });
    }

    #[test]
    fn the_numbers_of_version_1_keep_their_meanings() {
        use Dataspace::*;
        use Orientation::*;
        let layer: Layer = serde_json::from_str(LAYER).unwrap();
        let turns = [Normal, Rotated90, Rotated180, Rotated270];
        let mirrored = [Flipped, Flipped90, Flipped180, Flipped270];
        for (buffer_transform, meaning) in turns.into_iter().chain(mirrored).enumerate() {
            let state = Layer { buffer_transform, ..layer.clone() }.state();
            assert_eq!(state.buffer_transform, meaning);
        }
        for (dataspace, meaning) in [Srgb, Linear, DisplayP3, Bt2020].into_iter().enumerate() {
            let state = Layer { dataspace, ..layer.clone() }.state();
            assert_eq!(state.dataspace, meaning);
        }
    }
}
