//! The layers that `ctl apply` has made, and how a document changes them.

use std::iter::successors;
use std::rc::Rc;

use anyhow::{Context, ensure};
use rustc_hash::FxHashMap;

use super::document::{self, Entry, Name};
use crate::buffer::{Buffer, Fourcc, Image};
use crate::control::message::Picture;
use crate::geometry::Size;
use crate::layers::{LayerHandle, LayerId, LayerState, MAX_DEPTH, Origin, Transaction};
use crate::transaction::{BufferData, Mirror, What};
use crate::wayland::State;

const MAX_LAYERS: usize = 32_768;

#[derive(Clone, Default)]
pub struct NamedLayers(FxHashMap<String, Rc<LayerHandle>>);

/// What a document would do. Dropping it changes nothing.
struct Plan<'a> {
    state: &'a State,
    names: NamedLayers,
    changes: Transaction,
    removed: Vec<LayerId>,
}

impl NamedLayers {
    /// `pixels` holds those of each of `images`, which are in the order of the document.
    pub fn apply(
        &mut self,
        state: &State,
        document: &str,
        images: &[Picture],
        mut pixels: &[u8],
    ) -> anyhow::Result<()> {
        let entries = document::parse(document)?;
        let mut plan =
            Plan { state, names: self.clone(), changes: Transaction::new(), removed: Vec::new() };
        // All layers first, so that an entry may name a later one.
        let mut subjects = Vec::new();
        for entry in &entries {
            let key = if entry.is_removal { "remove" } else { "layer" };
            subjects.push(plan.subject(entry).with_context(|| entry.blame(key))?);
        }
        let mut images = images.iter();
        for (entry, &layer) in entries.iter().zip(&subjects) {
            let image = entry
                .image
                .as_ref()
                .map(|path| path.as_ref().map(|_| take_image(images.next(), &mut pixels)));
            let image =
                image.map(Option::transpose).transpose().with_context(|| entry.blame("image"))?;
            plan.add(entry, layer, image)?;
        }
        for (entry, &layer) in entries.iter().zip(&subjects) {
            plan.refuse_loops(entry, layer)?;
        }
        *self = plan.carry_out();
        Ok(())
    }
}

impl Plan<'_> {
    /// Finds, makes or removes the layer that `entry` is about.
    fn subject(&mut self, entry: &Entry) -> anyhow::Result<LayerId> {
        let Name::Own(name) = &entry.layer else { return self.find(&entry.layer) };
        if entry.is_removal {
            let layer = self.find(&entry.layer)?;
            self.names.0.remove(name);
            self.removed.push(layer);
            return Ok(layer);
        }
        if !self.names.0.contains_key(name) {
            ensure!(self.names.0.len() < MAX_LAYERS, "the limit is {MAX_LAYERS} layers");
            let layer = self.state.flinger.scene().port().create_layer(Origin::Offscreen, name);
            self.changes.reparent(&layer, Some(&self.state.shell.overlay()));
            self.names.0.insert(name.clone(), Rc::new(layer));
        }
        self.find(&entry.layer)
    }

    fn find(&self, name: &Name) -> anyhow::Result<LayerId> {
        match name {
            Name::Own(own) => self
                .names
                .0
                .get(own)
                .map(|layer| layer.id())
                .with_context(|| format!("there is no layer {name}")),
            Name::Leash(id) => self
                .state
                .shell
                .window(*id)
                .map(|it| it.leash())
                .with_context(|| format!("there is no window {id}")),
        }
    }

    fn add(
        &mut self,
        entry: &Entry,
        layer: LayerId,
        image: Option<Option<Buffer>>,
    ) -> anyhow::Result<()> {
        if entry.is_removal {
            if let Name::Leash(id) = entry.layer {
                self.state.shell.window(id).inspect(|it| it.reset_leash(&mut self.changes));
            }
            return Ok(());
        }
        let link = |key, name: &Option<Option<Name>>| {
            let found =
                name.as_ref().map(|name| name.as_ref().map(|name| self.find(name)).transpose());
            found.transpose().with_context(|| entry.blame(key))
        };
        let (parent, anchor) =
            (link("parent", &entry.parent)?, link("relative_to", &entry.relative_to)?);
        let mirror = link("mirror", &entry.mirror)?;

        let z =
            entry.z.or_else(|| anchor.map(|_| self.outcome(layer, What::Z).map_or(0, |it| it.z)));
        match (z, anchor.flatten()) {
            (Some(z), Some(anchor)) => _ = self.changes.set_relative_layer(layer, anchor, z),
            (Some(z), None) => _ = self.changes.set_layer(layer, z),
            (None, _) => (),
        }
        if let Some(parent) = parent {
            self.changes.reparent(layer, parent.as_ref());
        }
        if let Some(source) = mirror {
            self.changes.set_mirror(layer, source.map(Mirror::Layer));
        }
        if let Some(image) = image {
            self.changes.set_buffer_data(layer, image.map(BufferData::new));
        }
        let state = self.changes.layers.entry(layer).or_default();
        state.merge(entry.state.clone());
        state.clamp();
        Ok(())
    }

    /// The state that will decide `field` of `layer`.
    fn outcome(&self, layer: LayerId, field: What) -> Option<&LayerState> {
        let asked = self.changes.layer_state(&layer).filter(|state| state.what.contains(field));
        asked.or_else(|| Some(&self.state.flinger.scene().tree().get(layer)?.state))
    }

    fn parent(&self, layer: LayerId) -> Option<LayerId> {
        self.outcome(layer, What::PARENT)?.parent
    }

    /// The layers that `layer` hangs under or is stacked under.
    fn supports(&self, layer: LayerId) -> impl Iterator<Item = LayerId> {
        let stacked_under = |layer| {
            let anchor = self.outcome(layer, What::Z).and_then(|it| it.relative_to);
            anchor.or_else(|| self.parent(layer))
        };
        above(layer, |it| self.parent(it)).chain(above(layer, stacked_under))
    }

    fn refuse_loops(&self, entry: &Entry, layer: LayerId) -> anyhow::Result<()> {
        let key = if entry.relative_to.is_some() { "relative_to" } else { "parent" };
        let is_linked = entry.parent.is_some() || entry.relative_to.is_some();
        let is_loop = is_linked && self.supports(layer).any(|it| it == layer);
        ensure!(!is_loop, "{}: that would put the layer under itself", entry.blame(key));
        Ok(())
    }

    fn carry_out(mut self) -> NamedLayers {
        for window in self.state.shell.windows() {
            if self.supports(window.leash()).any(|it| self.removed.contains(&it)) {
                window.reset_leash(&mut self.changes);
            }
        }
        let port = self.state.flinger.scene().port();
        self.changes.apply(port);
        self.removed.iter().for_each(|&layer| port.destroy_layer(layer));
        self.names
    }
}

fn above(
    layer: LayerId,
    next: impl Fn(LayerId) -> Option<LayerId>,
) -> impl Iterator<Item = LayerId> {
    successors(Some(layer), move |&layer| next(layer)).skip(1).take(MAX_DEPTH)
}

fn take_image(picture: Option<&Picture>, pixels: &mut &[u8]) -> anyhow::Result<Buffer> {
    let &Picture { width, height, is_opaque } = picture.context("its pixels were not sent")?;
    let bytes = (width as usize * height as usize).saturating_mul(4);
    let own = pixels.split_off(..bytes).context("its pixels were cut short")?;
    let format = if is_opaque { Fourcc::Xbgr8888 } else { Fourcc::Abgr8888 };
    Ok(Image::with_pixels(Size::new(width.try_into()?, height.try_into()?), format, own)?.into())
}
