//! Notes the scene at each latch, and leaves the pixels to a thread.
//!
//! A record holds what has changed since the one before. So when the thread or the reader is behind,
//! a frame is skipped at no cost to the later ones, and a client waits for nothing but a copy.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::rc::Rc;
use std::sync::mpsc::{Receiver, Sender};

use anyhow::Context;
use rustc_hash::FxHashMap;

use super::encoder::{self, Sample};
use super::format::{Layer, Output, Root};
use crate::buffer::{Buffer, Fourcc, Image, bytes_per_pixel};
use crate::composition::{Canvas, View};
use crate::flinger::{Display, Flinger, Probe, Reading};
use crate::layers::{
    Appearance, DisplayId, DisplayState, LayerId, Mark, Origin, Scene, SnapshotKey, Snapshots,
    Transaction,
};
use crate::render::Job;
use crate::time::Timestamp;
use crate::transaction::LayerFlags;

/// More would keep too many of a client's buffers from it.
const MAX_IN_PROGRESS: u64 = 2;

pub struct Recorder {
    /// While this layer cannot be reached, the frames are empty.
    witness: LayerId,
    is_paused: Cell<bool>,
    progress: RefCell<Progress>,
    encoder: Sender<(Sample, Reading)>,
    encoded: Receiver<anyhow::Result<Vec<u8>>>,
}

#[derive(Default)]
struct Progress {
    tally: Tally,
    start: Option<Timestamp>,
    /// What each display's last sample was of.
    sampled: FxHashMap<DisplayId, (Mark, View)>,
    /// The displays whose last frame was skipped.
    behind: BTreeSet<DisplayId>,
    fresh: Vec<Sample>,
    /// Each waits until the engine has let go of its clones of the token.
    converting: VecDeque<((Sample, Reading), Rc<()>)>,
}

#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub recorded: u64,
    pub skipped: u64,
    pub in_progress: u64,
}

impl Recorder {
    pub fn new(witness: LayerId) -> io::Result<Self> {
        let (encoder, encoded) = encoder::start()?;
        Ok(Self {
            witness,
            is_paused: false.into(),
            progress: RefCell::default(),
            encoder,
            encoded,
        })
    }

    pub fn tally(&self) -> Tally {
        self.progress.borrow().tally
    }

    pub fn set_paused(&self, is_paused: bool) {
        self.is_paused.set(is_paused);
    }

    /// Records each display as it would be now, unless that is its last record.
    pub fn take_stock(&self, flinger: &Flinger, now: Timestamp) {
        flinger.displays().iter().for_each(|display| self.sample(display, flinger.scene(), now));
    }

    /// Makes up for skipped frames, since no other may follow them.
    pub fn catch_up(&self, flinger: &Flinger, now: Timestamp) {
        if self.has_room() {
            let behind = std::mem::take(&mut self.progress.borrow_mut().behind);
            let displays = behind.into_iter().filter_map(|id| flinger.display(id));
            displays.for_each(|display| self.sample(display, flinger.scene(), now));
        }
    }

    /// Passes the samples on, and gives the records that are done.
    pub fn advance(&self, flinger: &mut Flinger) -> anyhow::Result<Vec<Vec<u8>>> {
        let progress = &mut *self.progress.borrow_mut();
        for mut sample in progress.fresh.drain(..) {
            let token = Rc::new(());
            for (buffer, _) in sample.buffers.values_mut().filter(|(buffer, _)| !is_plain(buffer)) {
                let (job, token) = (convert(buffer)?, token.clone());
                // What the engine cannot read stays clear, as it is on screen.
                flinger.submit(job, move |_| drop(token));
            }
            progress.converting.push_back(((sample, flinger.start_reading()), token));
        }
        let ready =
            progress.converting.iter().take_while(|(_, it)| Rc::strong_count(it) == 1).count();
        for (sample, _) in progress.converting.drain(..ready) {
            self.encoder.send(sample).ok().context("the recording's thread has died")?;
        }
        let records = self.encoded.try_iter().collect::<anyhow::Result<Vec<_>>>()?;
        progress.tally.in_progress -= records.len() as u64;
        Ok(records)
    }

    fn has_room(&self) -> bool {
        !self.is_paused.get() && self.tally().in_progress < MAX_IN_PROGRESS
    }

    fn sample(&self, display: &Display, scene: &Scene, now: Timestamp) {
        let (progress, snapshots) = (&mut *self.progress.borrow_mut(), scene.snapshots());
        let (mark, view) = (snapshots.mark(), display.capture_view().upright());
        progress.behind.remove(&display.id());
        if progress.sampled.insert(display.id(), (mark, view)) == Some((mark, view)) {
            return;
        }
        let mut sample = Sample {
            time: now - *progress.start.get_or_insert(now),
            output: Output::new(display.info().name.clone(), &view),
            layers: BTreeMap::new(),
            buffers: BTreeMap::new(),
        };
        if snapshots.get(SnapshotKey::of(self.witness)).is_some() {
            add_layers(scene, &mut sample);
        }
        progress.fresh.push(sample);
        progress.tally.recorded += 1;
        progress.tally.in_progress += 1;
    }
}

impl Probe for Recorder {
    fn latched(&self, display: &Display, scene: &Scene, now: Timestamp) {
        if self.has_room() {
            return self.sample(display, scene, now);
        }
        let progress = &mut *self.progress.borrow_mut();
        progress.tally.skipped += 1;
        progress.behind.insert(display.id());
    }
}

/// Adds those that a capture could show. A secure one keeps only its shape.
fn add_layers(scene: &Scene, sample: &mut Sample) {
    let (tree, snapshots) = (scene.tree(), scene.snapshots());
    let roots: BTreeSet<_> = tree.roots().collect();
    for (id, live) in snapshots.layers().filter_map(|id| Some((id, tree.get(id)?))) {
        if captured(snapshots, id).next().is_none() {
            continue;
        }
        let mut layer = Layer::new(id, &live.state);
        layer.parent = live
            .state
            .parent
            .filter(|&it| captured(snapshots, it).next().is_some())
            .map(LayerId::number);
        layer.root = roots.contains(&id).then(|| match live.origin {
            Origin::RootIn(band) => Root { band: Some(band.number()) },
            _ => Root { band: None },
        });
        if captured(snapshots, id).all(|it| it.flags.contains(LayerFlags::SECURE)) {
            withhold(
                &mut layer,
                live.state.buffer.as_ref().map(|data| {
                    live.state.buffer_transform.turn(data.buffer.size().to_f64()).to_array()
                }),
            );
        } else {
            live.name().clone_into(&mut layer.name);
            let buffer = live.state.buffer.as_ref().map(|data| data.buffer.clone());
            sample.buffers.extend(buffer.map(|buffer| (layer.id, (buffer, live.history.clone()))));
        }
        sample.layers.insert(layer.id, layer);
    }
}

/// How the layer and its mirror images look, as far as captures include them.
fn captured(snapshots: &Snapshots, layer: LayerId) -> impl Iterator<Item = &Appearance> {
    let copies = snapshots.indices_of(layer).iter().map(|&index| &snapshots.at(index).appearance);
    copies.filter(|it| !it.is_cursor && !it.flags.contains(LayerFlags::SKIP_SCREENSHOT))
}

/// Makes it the black fill that a capture shows in its place.
fn withhold(layer: &mut Layer, buffer_size: Option<[f64; 2]>) {
    (layer.secure, layer.has_buffer) = (true, false);
    (layer.transparent_region, layer.opaque_region) = Default::default();
    layer.color = (buffer_size.is_some() || layer.color.is_some()).then_some([0.0; 3]);
    layer.background_color = layer.background_color.map(|[.., alpha]| [0.0, 0.0, 0.0, alpha]);
    layer.content_size = layer.content_size.or(buffer_size);
}

/// Whether its rows can be stored as they are.
fn is_plain(buffer: &Buffer) -> bool {
    bytes_per_pixel(buffer.format()).is_some() && buffer.check_readable().is_ok()
}

/// Replaces `buffer` by a plain one, and gives the job that draws the one into the other.
fn convert(buffer: &mut Buffer) -> io::Result<Job> {
    let format = if buffer.has_alpha() { Fourcc::Abgr8888 } else { Fourcc::Xbgr8888 };
    let source = std::mem::replace(buffer, Image::allocate(buffer.size(), format)?.into());
    let (mut scene, mut canvas) = (Scene::default(), Canvas::default());
    let layer = scene.port().create_layer(Origin::Root, "");
    Transaction::new().set_buffer(&layer, source).apply(scene.port());
    scene.commit(|_, _| Timestamp::default());
    let view = View::capturing(&DisplayState::default(), buffer.size().cast_unit());
    let all = canvas.follow(scene.snapshots(), &view);
    Ok(canvas.draw(scene.snapshots(), all, buffer.clone()))
}
