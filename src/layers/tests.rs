//! Tests of the front end as a whole, and a stage for the tests of later stages.

mod hierarchy;
mod properties;
mod readiness;

use std::time::Duration;

use super::*;
use crate::buffer::{Buffer, Fourcc, Image};
use crate::geometry::{Point, Size, rect};
use crate::transaction::strategies::{Edits, build};

/// A scene with one root, and layers that start as its children.
pub struct Stage {
    pub scene: Scene,
    pub root: LayerHandle,
    pub layers: Vec<LayerHandle>,
    /// The pixels of each layer's latest buffer.
    pictures: Vec<Vec<u32>>,
}

const PICTURE: Size<crate::geometry::BufferSpace> = Size::new(24, 20);

impl Stage {
    pub fn new(layers: usize) -> Self {
        let scene = Scene::default();
        let root = scene.port().create_layer(Origin::Root, "root");
        let create =
            |number: usize| scene.port().create_layer(Origin::Offscreen, number.to_string());
        let layers: Vec<_> = (0..layers).map(create).collect();
        let mut all = Transaction::new();
        layers.iter().for_each(|layer| _ = all.reparent(layer, Some(&root.id())));
        let pictures = vec![vec![0; PICTURE.area() as usize]; layers.len()];
        let mut stage = Self { scene, root, layers, pictures };
        stage.apply(&mut all);
        stage
    }

    /// A stage on which every layer has a buffer.
    pub fn painted(layers: usize) -> Self {
        use crate::transaction::strategies::Edit;
        let mut stage = Self::new(layers);
        let start = |n: usize| {
            let position = Edit::Position(n as f64 * 7.0, n as f64 * 5.0);
            [(n, Edit::Buffer(Some((n * 37) as u8), None)), (n, position)]
        };
        stage.edit(&(0..layers).flat_map(start).collect());
        stage
    }

    pub fn id(&self, number: usize) -> LayerId {
        self.layers[number].id()
    }

    pub fn apply(&mut self, transaction: &mut Transaction) {
        transaction.apply(self.scene.port());
        self.commit_for(Duration::ZERO);
    }

    pub fn edit(&mut self, edits: &Edits) {
        let mut transaction = self.transaction(edits);
        self.apply(&mut transaction);
    }

    /// Each new buffer differs from its layer's last one exactly where its damage says.
    pub fn transaction(&mut self, edits: &Edits) -> Transaction {
        let (layers, pictures) = (&self.layers, &mut self.pictures);
        let paint = |layer: usize, seed: u8, damage: Option<[i32; 4]>| {
            let damage = damage.map_or(PICTURE.into(), |[x, y, w, h]| rect(x, y, w, h));
            let format = if layer.is_multiple_of(2) { Fourcc::Xrgb8888 } else { Fourcc::Argb8888 };
            let image = Image::allocate(PICTURE, format).unwrap();
            for (index, pixel) in pictures[layer].iter_mut().enumerate() {
                let at = Point::new(index as i32 % PICTURE.width, index as i32 / PICTURE.width);
                if damage.contains(at) {
                    let noise = (index as u32 + u32::from(seed) * 977).wrapping_mul(0x9e37_79b1);
                    *pixel = (noise >> 4) & 0x007f_7f7f | 0xa000_0000;
                }
                image.write().unwrap().put(at, &pixel.to_le_bytes());
            }
            Buffer::from(image)
        };
        build(edits, |number| layers[number].id(), paint)
    }

    fn commit_for(&mut self, vsync: Duration) -> Vec<Applied> {
        self.scene.commit(|_, _| Timestamp::new(vsync))
    }

    fn appearance(&self, number: usize) -> &Appearance {
        &self.scene.snapshots().get(SnapshotKey::of(self.id(number))).unwrap().appearance
    }

    /// The names of the layers, bottom to top; a copy in a mirror has a prime.
    fn order(&self) -> String {
        let name = |(_, snapshot): (_, &Snapshot)| {
            let name = self.scene.tree().get(snapshot.key.layer).unwrap().name();
            name.to_owned() + &"'".repeat(snapshot.key.mirrors.iter().flatten().count())
        };
        self.scene.snapshots().stacked().map(name).collect::<Vec<_>>().join(" ")
    }
}

pub fn blank(width: i32, height: i32) -> Buffer {
    Image::allocate(Size::new(width, height), Fourcc::Xrgb8888).unwrap().into()
}
