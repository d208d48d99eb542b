//! `wayflinger_surface_control_v1`: clients make layers and transactions of their own.
//!
//! A client's rights are the objects that it holds. Requests collect in a [`Draft`], which notes the
//! objects that they came through and is sanitized by them.

mod alarm;
mod decode;
mod desktop;
mod displays;
mod draft;
mod feedback;
mod holds;
mod layers;
mod owner;
mod protocol;
mod transactions;

use rustc_hash::FxHashMap;
use wayland_server::backend::{ClientId, ObjectId};
use wayland_server::{DisplayHandle, Resource};

use self::desktop::Listing;
use self::displays::DisplayObject;
use self::draft::Draft;
use self::holds::Holder;
use self::layers::LayerObject;
use self::owner::Owner;
use self::protocol::wayflinger_shell_control_v1::{self as shell, WayflingerShellControlV1};
use self::protocol::wayflinger_surface_control_v1::{Request, WayflingerSurfaceControlV1};
use super::State;
use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::quota::Quota;
use crate::layers::{LayerId, Origin};
use crate::shell::WindowId;

#[derive(Default)]
pub struct SurfaceControl {
    owners: FxHashMap<ClientId, Owner>,
    layers: FxHashMap<ObjectId, LayerObject>,
    displays: FxHashMap<ObjectId, DisplayObject>,
    drafts: FxHashMap<ObjectId, Draft>,
    /// Those that are still true.
    listings: FxHashMap<ObjectId, Listing>,
    exported_layers: FxHashMap<String, ObjectId>,
    exported_drafts: FxHashMap<String, Draft>,
    /// The surfaces whose commits are held back.
    holders: FxHashMap<LayerId, Holder>,
    deaths_seen: u64,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<WayflingerSurfaceControlV1, _>(display, 1, Audience::Everyone, ());
    advertise::<WayflingerShellControlV1, _>(display, 1, Audience::Privileged, ());
}

impl State {
    /// Undoes what those that have left were doing. Call it before a commit.
    pub(super) fn tidy_surface_control(&mut self) {
        self.retire_owners();
        self.end_abandoned_holds();
    }

    /// Tells clients what has ended or changed. Call it right after a commit.
    pub(super) fn report_surface_control(&mut self) {
        let tree = self.flinger.scene().tree();
        let control = &mut self.surface_control;
        if std::mem::replace(&mut control.deaths_seen, tree.deaths()) != tree.deaths() {
            control.layers.values_mut().for_each(|layer| layer.report_if_gone(tree));
            control.owners.values_mut().for_each(|owner| owner.forget_dead_layers(tree));
        }
        control.displays.values_mut().for_each(|display| display.report_if_gone(&self.flinger));
        control.listings.retain(|_, listing| !listing.report_if_outdated(&self.shell));
    }
}

impl Handle<WayflingerSurfaceControlV1> for State {
    fn handle(
        &mut self,
        _: &WayflingerSurfaceControlV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            Request::CreateLayer { id, name } => {
                self.create_layer(init.init(id, ()), Origin::Offscreen, name)
            }
            Request::GetSurfaceLayer { id, surface } => {
                self.take_surface_layer(init.init(id, ()), &surface)
            }
            Request::ImportLayer { id, token } => self.import_layer(init.init(id, ()), &token),
            Request::CreateTransaction { id } => {
                init.init(id, ());
                Ok(())
            }
            Request::Destroy => Ok(()),
        }
    }

    fn bound(&mut self, object: &WayflingerSurfaceControlV1, (): &()) -> Outcome {
        self.surface_control.admit(object);
        Ok(())
    }
}

impl Handle<WayflingerShellControlV1> for State {
    fn handle(
        &mut self,
        _: &WayflingerShellControlV1,
        request: shell::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            shell::Request::CreateRoot { id, name } => {
                self.create_layer(init.init(id, ()), Origin::RootIn(self.shell.overlay()), name)
            }
            shell::Request::GetDesktop { id } => {
                let object = init.init(id, ());
                let claim = Quota::Captures.claim(&object)?;
                self.surface_control
                    .listings
                    .insert(object.id(), Listing::send(object, claim, self));
                Ok(())
            }
            shell::Request::GetLeash { id, window } => {
                self.take_leash(init.init(id, ()), WindowId(window.into()))
            }
            shell::Request::GetDisplay { id, name } => self.take_display(init.init(id, ()), &name),
            shell::Request::CreateVirtualDisplay { id } => {
                self.create_virtual_display(init.init(id, ()))
            }
            shell::Request::Destroy => Ok(()),
        }
    }

    fn bound(&mut self, object: &WayflingerShellControlV1, (): &()) -> Outcome {
        if let Some(owner) = self.surface_control.admit(object) {
            owner.is_privileged = true;
        }
        Ok(())
    }
}
