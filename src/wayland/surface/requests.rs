//! The requests of `wl_compositor` and `wl_surface`.
//!
//! Smithay makes the object, since its seat and data device look for its own data there. It sees
//! none of the surface's requests.

use smithay::wayland::compositor::{
    CompositorClientState, CompositorHandler, CompositorState, RegionUserData, SubsurfaceUserData,
    SurfaceUserData, with_states,
};
use wayland_server::backend::ClientId;
use wayland_server::protocol::wl_callback::WlCallback;
use wayland_server::protocol::wl_compositor::{self, WlCompositor};
use wayland_server::protocol::wl_region::WlRegion;
use wayland_server::protocol::wl_subcompositor::WlSubcompositor;
use wayland_server::protocol::wl_subsurface::WlSubsurface;
use wayland_server::protocol::wl_surface::{Error, Request, WlSurface};
use wayland_server::{
    Client, Dispatch, DisplayHandle, Resource, delegate_dispatch, delegate_global_dispatch,
};

use super::layer_of;
use super::pending::{Offset, within_reach};
use super::registry::{ListId, Registry};
use crate::geometry::{Region, rect};
use crate::transaction::MAX_DAMAGE_RECTS;
use crate::wayland::client::ClientState;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::region::{Purpose, RegionData};
use crate::wayland::{State, transform};

pub fn offer(display: &DisplayHandle) -> anyhow::Result<Registry> {
    advertise::<WlCompositor, _>(display, 6, Audience::Everyone, ());
    advertise::<WlSubcompositor, _>(display, 1, Audience::Everyone, ());
    Registry::new()
}

impl Handle<WlCompositor> for State {
    fn handle(
        &mut self,
        object: &WlCompositor,
        request: wl_compositor::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            wl_compositor::Request::CreateRegion { id } => {
                drop(init.init(id, RegionData::default()))
            }
            wl_compositor::Request::CreateSurface { .. } => {
                self.registry.advance();
                let display = self.display.clone();
                if let Some(client) = object.client() {
                    CompositorState::request(self, &client, object, request, &(), &display, init);
                }
            }
            _ => (),
        }
        Ok(())
    }
}

impl Dispatch<WlSurface, SurfaceUserData> for State {
    fn request(
        state: &mut Self,
        client: &Client,
        object: &WlSurface,
        request: Request,
        _: &SurfaceUserData,
        display: &DisplayHandle,
        init: &mut Init,
    ) {
        if let Err(violation) = state.surface_request(object, request, init) {
            violation.post(display, client.id());
        }
    }

    fn destroyed(state: &mut Self, client: ClientId, object: &WlSurface, data: &SurfaceUserData) {
        let layer = layer_of(object);
        state.forget_xdg_surface(layer);
        state.forget_x11_surface(layer);
        state.forget_panel(layer);
        state.forget_input_surface(object);
        state.surfaces.remove(layer);
        state.registry.current =
            with_states(object, |states| states.data_map.get::<ListId>().copied())
                .unwrap_or_default();
        <CompositorState as Dispatch<_, _, Self>>::destroyed(state, client, object, data);
    }
}

impl State {
    fn surface_request(
        &mut self,
        object: &WlSurface,
        request: Request,
        init: &mut Init,
    ) -> Outcome {
        let layer = layer_of(object);
        let Some(pending) = self.surfaces.get_mut(layer).map(|surface| &mut surface.pending) else {
            return Ok(());
        };
        match request {
            Request::Attach { buffer, x, y } => {
                pending.buffer = Some(buffer.as_ref().and_then(|buffer| self.buffers.get(buffer)));
                if object.version() < 5 {
                    pending.offset = within_reach(Offset::new(x, y));
                } else {
                    object.require(
                        (x, y) == (0, 0),
                        Error::InvalidOffset,
                        "use the offset request",
                    )?;
                }
                if buffer.is_some() {
                    self.check_attachment(layer)?;
                }
            }
            Request::Offset { x, y } => pending.offset = within_reach(Offset::new(x, y)),
            Request::Damage { x, y, width, height } => {
                pending
                    .surface_damage
                    .add_roughly(&rect(x, y, width, height).into(), MAX_DAMAGE_RECTS);
            }
            Request::DamageBuffer { x, y, width, height } => {
                pending
                    .buffer_damage
                    .add_roughly(&rect(x, y, width, height).into(), MAX_DAMAGE_RECTS);
            }
            Request::Frame { callback } => {
                pending.requested.add_callback(
                    init.init(callback, Quota::Callbacks.claim(object)?),
                    self.clock.clone(),
                );
            }
            Request::SetOpaqueRegion { region } => {
                let region = self.regions.take(region, layer, Purpose::Opaque)?;
                pending.changes.set_opaque_region(layer, region.unwrap_or_default());
            }
            Request::SetInputRegion { region } => {
                let region = self.regions.take(region, layer, Purpose::Input)?;
                pending.changes.set_input_region(layer, region.unwrap_or_else(Region::everything));
            }
            Request::SetBufferTransform { transform } => {
                let known = transform
                    .into_result()
                    .map_err(|error| object.violation(Error::InvalidTransform, error.to_string()));
                pending.layout.orientation = transform::undoing(known?);
            }
            Request::SetBufferScale { scale } => {
                object.require(scale > 0, Error::InvalidScale, "the scale must be positive")?;
                pending.layout.scale = scale;
            }
            // While events can still name it.
            Request::Destroy => self.forget_input_surface(object),
            Request::Commit => self.commit_surface(layer)?,
            _ => (),
        }
        Ok(())
    }
}

impl Handle<WlCallback, Claim> for State {}

impl CompositorHandler for State {
    fn compositor_state(&mut self) -> &mut CompositorState {
        self.registry.list()
    }

    fn client_compositor_state<'a>(&self, client: &'a Client) -> &'a CompositorClientState {
        &client.get_data::<ClientState>().expect("`add_client` adds every client").smithay
    }

    fn new_surface(&mut self, object: &WlSurface) {
        with_states(object, |states| {
            states.data_map.insert_if_missing_threadsafe(|| self.registry.current)
        });
        match (Quota::Layers.claim(object), object.client()) {
            (Ok(claim), _) => self.surfaces.add(object.clone(), claim),
            (Err(violation), Some(client)) => violation.post(&self.display, client.id()),
            (Err(_), None) => (),
        }
        self.update_presence(layer_of(object));
        self.pair_x11_surface(object);
    }

    fn commit(&mut self, _: &WlSurface) {}
}

// Smithay's bounds ask for these, although no client ever gets one.
delegate_global_dispatch!(State: [WlCompositor: ()] => CompositorState);
delegate_global_dispatch!(State: [WlSubcompositor: ()] => CompositorState);
delegate_dispatch!(State: [WlSubsurface: SubsurfaceUserData] => CompositorState);
delegate_dispatch!(State: [WlRegion: RegionUserData] => CompositorState);
delegate_dispatch!(State: [WlCallback: ()] => CompositorState);
