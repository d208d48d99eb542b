//! `wl_surface`. Each surface is one layer, and each commit one transaction.

mod commit;
mod family;
mod feedback;
mod layout;
mod pending;
mod registry;
mod requests;

use std::any::Any;

use rustc_hash::FxHashMap;
use smithay::wayland::compositor::with_states;
use wayland_server::protocol::wl_surface::WlSurface;
use wayland_server::{Client, Resource};

pub use family::MAX_NESTING;
pub use layout::Layout;
pub use pending::Update;
pub use registry::Registry;
pub use requests::offer;

use self::family::Family;
use self::pending::Pending;
use super::State;
use super::dispatch::{Blame, Outcome};
use super::outputs::Presence;
use super::quota::Claim;
use crate::layers::{ClientKey, LayerHandle, LayerId, Origin, Port};
use crate::transaction::ApplyToken;

pub struct Surface {
    pub object: WlSurface,
    /// What its next commit will do.
    pub pending: Pending,
    /// As of its last commit.
    pub layout: Layout,
    pub presence: Presence,
    client: Option<ClientKey>,
    layer: LayerHandle,
    /// Its own queue.
    token: ApplyToken,
    /// The queue that its last update went to; a synchronized subsurface's is an ancestor's.
    last_token: ApplyToken,
    /// While a transaction includes its commits: those so far.
    held: Option<Update>,
    family: Family,
    /// What other protocols keep about it, one value of each type.
    extensions: Vec<Box<dyn Any>>,
    _claim: Claim,
}

/// All surfaces, by their layers.
pub struct Surfaces {
    port: Port,
    all: FxHashMap<LayerId, Surface>,
    /// Counts the changes that may alter the extent of some tree of surfaces.
    shape_changes: u64,
}

/// The layer of a surface, even of one that has been destroyed.
pub fn layer_of(object: &WlSurface) -> LayerId {
    let layer = with_states(object, |states| states.data_map.get::<LayerId>().copied());
    layer.unwrap_or(LayerId::DEAD)
}

impl State {
    /// The layer of the surface that has this number in `client`.
    pub fn layer_of_object(&self, client: &Client, number: u32) -> Option<LayerId> {
        client.object_from_protocol_id(&self.display, number).ok().as_ref().map(layer_of)
    }
}

impl Surfaces {
    pub fn new(port: Port) -> Self {
        Self { port, all: FxHashMap::default(), shape_changes: 0 }
    }

    pub fn get(&self, layer: LayerId) -> Option<&Surface> {
        self.all.get(&layer)
    }

    pub fn get_mut(&mut self, layer: LayerId) -> Option<&mut Surface> {
        self.all.get_mut(&layer)
    }

    pub fn layers(&self) -> impl Iterator<Item = LayerId> {
        self.all.keys().copied()
    }

    /// Gives the surface its one extension of this type. A second is the error `code` of `manager`.
    pub fn extend<T: Any>(
        &mut self,
        layer: LayerId,
        extension: T,
        manager: &impl Resource,
        code: impl Into<u32>,
    ) -> Outcome {
        let is_first = self.get_mut(layer).is_none_or(|surface| surface.add_extension(extension));
        manager.require(is_first, code, "the surface has one of these already")
    }

    fn add(&mut self, object: WlSurface, claim: Claim) {
        let (layer, token) =
            (self.port.create_layer(Origin::Offscreen, "surface"), self.port.new_token());
        with_states(&object, |states| states.data_map.insert_if_missing_threadsafe(|| layer.id()));
        let surface = Surface {
            client: super::client::key_of(&object),
            object,
            pending: Pending::first(layer.id()),
            layout: Layout::default(),
            presence: Presence::default(),
            layer,
            token,
            last_token: token,
            held: None,
            family: Family::default(),
            extensions: Vec::new(),
            _claim: claim,
        };
        self.all.insert(surface.layer.id(), surface);
    }

    fn remove(&mut self, layer: LayerId) {
        self.disband(layer);
        self.detach(layer);
        if let Some(surface) = self.all.remove(&layer) {
            self.port.expedite(surface.token);
        }
    }
}

impl Surface {
    /// Whether it has a buffer, or will have one after its next commit.
    pub fn has_or_awaits_buffer(&self) -> bool {
        self.pending.buffer.as_ref().map_or(self.layout.buffer_size.is_some(), Option::is_some)
    }

    pub fn extension<T: Any>(&self) -> Option<&T> {
        self.extensions.iter().find_map(|extension| extension.downcast_ref())
    }

    /// False if it has one of this type already.
    pub fn add_extension<T: Any>(&mut self, extension: T) -> bool {
        let is_first = self.extension::<T>().is_none();
        if is_first {
            self.extensions.push(Box::new(extension));
        }
        is_first
    }

    pub fn remove_extension<T: Any>(&mut self) {
        self.extensions.retain(|extension| !extension.is::<T>());
    }
}
