//! `wayflinger_layer_v1`: a client's handle on a layer of its own, another's, or a leash.

use std::cell::Cell;
use std::rc::Rc;

use smithay::wayland::compositor::get_role;
use smithay::wayland::compositor::give_role;
use wayland_server::Resource;
use wayland_server::backend::{ClientId, ObjectId};
use wayland_server::protocol::wl_surface::WlSurface;

use super::owner::Borrowed;
use super::protocol::wayflinger_layer_v1::{Error, Request, WayflingerLayerV1};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction, Tree};
use crate::shell::WindowId;
use crate::transaction::sanitize::{Access, LayerKind};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::surface::layer_of;
use crate::wayland::wire;

const ROLE: &str = "wayflinger_layer_v1";

pub struct LayerObject {
    pub grant: Rc<Grant>,
    object: WayflingerLayerV1,
    owner: ClientId,
    /// The window whose leash it is.
    window: Option<WindowId>,
    token: Option<String>,
    is_gone: bool,
    _claim: Claim,
}

/// The right to change a layer. A draft that has used it keeps it, and so the layer, alive.
pub struct Grant {
    pub layer: LayerId,
    pub access: Access,
    pub loan: Loan,
    handle: Option<Rc<LayerHandle>>,
}

/// The use of what belongs to the desktop, and must be put back afterwards.
#[derive(Default)]
pub struct Loan {
    pub is_changed: Cell<bool>,
    pub is_over: Cell<bool>,
}

/// Ends a surface's layer with the surface, though some transaction may yet give it a parent.
struct FreeSurface(Port, LayerId);

impl Grant {
    fn new(layer: LayerId, kind: LayerKind, handle: Option<Rc<LayerHandle>>) -> Self {
        Self { layer, access: Access { kind, is_imported: false }, loan: Loan::default(), handle }
    }
}

impl LayerObject {
    pub fn report_if_gone(&mut self, tree: &Tree) {
        if tree.get(self.grant.layer).is_none() && !std::mem::replace(&mut self.is_gone, true) {
            self.object.gone();
        }
    }
}

impl State {
    pub(super) fn create_layer(
        &mut self,
        object: WayflingerLayerV1,
        origin: Origin,
        name: String,
    ) -> Outcome {
        let claim = Quota::Layers.claim(&object)?;
        let owner =
            object.client().and_then(|client| self.surface_control.owners.get_mut(&client.id()));
        let Some(owner) = owner else { return Ok(()) };
        let handle = Rc::new(self.flinger.scene().port().create_layer(origin, name));
        owner.layers.insert(handle.id(), claim);
        self.add_layer_object(object, Grant::new(handle.id(), LayerKind::Plain, Some(handle)), None)
    }

    pub(super) fn take_surface_layer(
        &mut self,
        object: WayflingerLayerV1,
        surface: &WlSurface,
    ) -> Outcome {
        let layer = layer_of(surface);
        if get_role(surface).is_none()
            && let Some(own) = self.surfaces.get_mut(layer)
            && give_role(surface, ROLE).is_ok()
        {
            own.add_extension(FreeSurface(self.flinger.scene().port().clone(), layer));
        }
        let is_free = get_role(surface) == Some(ROLE);
        let kind = if is_free { LayerKind::FreeSurface } else { LayerKind::PlacedSurface };
        self.add_layer_object(object, Grant::new(layer, kind, None), None)
    }

    pub(super) fn import_layer(&mut self, object: WayflingerLayerV1, token: &str) -> Outcome {
        let control = &mut self.surface_control;
        let exported = control.exported_layers.remove(token).and_then(|id| control.layers.get(&id));
        let mut grant = match exported.filter(|exported| !exported.is_gone) {
            Some(LayerObject { grant, .. }) => {
                Grant::new(grant.layer, grant.access.kind, grant.handle.clone())
            }
            None => Grant::new(LayerId::DEAD, LayerKind::Plain, None),
        };
        grant.access.is_imported = true;
        self.add_layer_object(object, grant, None)
    }

    pub(super) fn take_leash(&mut self, object: WayflingerLayerV1, window: WindowId) -> Outcome {
        let leash = self.shell.window(window).map_or(LayerId::DEAD, |window| window.leash());
        self.add_layer_object(object, Grant::new(leash, LayerKind::Leash, None), Some(window))
    }

    pub(super) fn release_layers_of(&mut self, owner: &ClientId) {
        let owned = self.surface_control.layers.iter().filter(|(_, layer)| layer.owner == *owner);
        for id in owned.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            self.release_layer(&id);
        }
    }

    fn add_layer_object(
        &mut self,
        object: WayflingerLayerV1,
        grant: Grant,
        window: Option<WindowId>,
    ) -> Outcome {
        let _claim = Quota::Handles.claim(&object)?;
        let Some(owner) = object.client().map(|client| client.id()) else { return Ok(()) };
        let is_gone = grant.layer == LayerId::DEAD;
        if is_gone {
            object.gone();
        }
        let (id, grant) = (object.id(), Rc::new(grant));
        let layer = LayerObject { grant, object, owner, window, token: None, is_gone, _claim };
        self.surface_control.layers.insert(id, layer);
        Ok(())
    }

    fn release_layer(&mut self, id: &ObjectId) {
        let Some(layer) = self.surface_control.layers.remove(id) else { return };
        if let Some(token) = &layer.token {
            self.surface_control.exported_layers.remove(token);
        }
        if let Some(window) = layer.window.and_then(|window| self.shell.window(window)) {
            layer.grant.loan.is_over.set(true);
            if layer.grant.loan.is_changed.get() {
                let mut changes = Transaction::new();
                window.reset_leash(&mut changes);
                self.give_back(&layer.owner, Borrowed::Leash(window.leash()), changes);
            }
        }
    }
}

impl Handle<WayflingerLayerV1> for State {
    fn handle(
        &mut self,
        object: &WayflingerLayerV1,
        request: Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        let control = &mut self.surface_control;
        let (Request::Export, Some(layer)) = (request, control.layers.get_mut(&object.id())) else {
            return Ok(());
        };
        let Access { kind, is_imported } = layer.grant.access;
        let is_own = kind != LayerKind::Leash && !is_imported;
        object.require(
            is_own,
            Error::NotExportable,
            "a leash or an imported layer cannot be exported",
        )?;
        if let Some(old) = std::mem::replace(&mut layer.token, wire::secret()) {
            control.exported_layers.remove(&old);
        }
        control.exported_layers.extend(layer.token.clone().map(|token| (token, object.id())));
        object.exported(layer.token.clone().unwrap_or_default());
        Ok(())
    }

    fn gone(&mut self, object: &WayflingerLayerV1, (): &()) {
        self.release_layer(&object.id());
    }
}

impl Drop for FreeSurface {
    fn drop(&mut self) {
        self.0.destroy_layer(self.1);
    }
}
