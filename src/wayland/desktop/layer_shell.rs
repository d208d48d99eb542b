//! `zwlr_layer_shell`: the shell's panels.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_shell_v1::{
    self as shell, Layer, ZwlrLayerShellV1,
};
use smithay::reexports::wayland_protocols_wlr::layer_shell::v1::server::zwlr_layer_surface_v1::{
    Anchor, Error, KeyboardInteractivity, Request, ZwlrLayerSurfaceV1,
};
use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::compositor::give_role;
use wayland_server::{DisplayHandle, Resource, WEnum};

use crate::layers::LayerId;
use crate::shell::{Band, Interactivity, PanelEvent, PanelSpec};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::outputs::display_of;
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::surface::{Update, layer_of};

/// For each axis, its two ends.
const EDGES: [[Anchor; 2]; 2] = [[Anchor::Left, Anchor::Right], [Anchor::Top, Anchor::Bottom]];

#[derive(Default)]
pub struct LayerShell(FxHashMap<LayerId, LayerSurface>);

struct LayerSurface {
    object: ZwlrLayerSurfaceV1,
    /// As of its next commit.
    spec: PanelSpec,
    has_been_configured: bool,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ZwlrLayerShellV1, _>(display, 5, Audience::Privileged, ());
}

fn band(object: &impl Resource, layer: WEnum<Layer>) -> Outcome<Band> {
    match layer {
        WEnum::Value(Layer::Background) => Ok(Band::Background),
        WEnum::Value(Layer::Bottom) => Ok(Band::Bottom),
        WEnum::Value(Layer::Top) => Ok(Band::Top),
        WEnum::Value(Layer::Overlay) => Ok(Band::Overlay),
        _ => Err(object.violation(shell::Error::InvalidLayer, "there is no such layer")),
    }
}

impl State {
    pub(in crate::wayland) fn commit_panel(
        &mut self,
        layer: LayerId,
        update: &mut Update,
    ) -> Outcome {
        let Some(LayerSurface { object, spec, has_been_configured, .. }) =
            self.desktop.layer_shell.0.get(&layer)
        else {
            return Ok(());
        };
        let has_size = spec.axes.iter().all(|axis| axis.length > 0 || axis.anchors == [true; 2]);
        object.require(
            has_size,
            Error::InvalidSize,
            "a side of 0 needs anchors at both its ends",
        )?;
        let is_anchored = spec.zone_edge.is_none_or(|(axis, end)| spec.axes[axis].anchors[end]);
        object.require(
            is_anchored,
            Error::InvalidExclusiveEdge,
            "the exclusive edge is not anchored",
        )?;
        let size = self.surfaces.get(layer).and_then(|surface| surface.layout.size());
        let is_in_order = *has_been_configured || size.is_none() || self.accepts_early_buffers;
        object.require(
            is_in_order,
            Error::InvalidSurfaceState,
            "a buffer came before the first configure",
        )?;
        let was_mapped = self.shell.panel(layer).is_some_and(|panel| panel.area.is_some());
        self.shell.panel_committed(
            layer,
            *spec,
            size.map(|size| size.cast_unit()),
            &mut update.changes,
        );
        if was_mapped && size.is_none() {
            self.dismiss_popups_of(layer);
            self.desktop.layer_shell.0.entry(layer).and_modify(|it| it.has_been_configured = false);
        }
        self.send_panel_events();
        Ok(())
    }

    pub(in crate::wayland) fn send_panel_events(&mut self) {
        for (layer, event) in self.shell.take_panel_events() {
            let Some(surface) = self.desktop.layer_shell.0.get_mut(&layer) else { continue };
            match event {
                PanelEvent::Configure(size) => {
                    surface.has_been_configured = true;
                    surface.object.configure(
                        SERIAL_COUNTER.next_serial().into(),
                        size.width as u32,
                        size.height as u32,
                    );
                }
                PanelEvent::Closed => {
                    surface.object.closed();
                    self.forget_panel(layer);
                }
            }
        }
    }

    pub(in crate::wayland) fn forget_panel(&mut self, layer: LayerId) {
        if self.desktop.layer_shell.0.remove(&layer).is_some() {
            self.dismiss_popups_of(layer);
            self.shell.remove_panel(layer);
            self.surfaces.detach(layer);
        }
    }
}

impl Handle<ZwlrLayerShellV1> for State {
    fn handle(
        &mut self,
        object: &ZwlrLayerShellV1,
        request: shell::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let shell::Request::GetLayerSurface { id, surface, output, layer: level, namespace } =
            request
        else {
            return Ok(());
        };
        let layer = layer_of(&surface);
        let is_free = !self.xdg.has(layer) && give_role(&surface, "zwlr_layer_surface_v1").is_ok();
        object.require(is_free, shell::Error::Role, "the surface has another role")?;
        let is_new = !self.desktop.layer_shell.0.contains_key(&layer)
            && self.surfaces.get(layer).is_some_and(|it| !it.has_or_awaits_buffer());
        object.require(is_new, shell::Error::AlreadyConstructed, "the surface is in use")?;
        let spec = PanelSpec { band: band(object, level)?, ..PanelSpec::default() };
        let _claim = Quota::Windows.claim(object)?;
        self.desktop.layer_shell.0.insert(
            layer,
            LayerSurface { object: init.init(id, layer), spec, has_been_configured: false, _claim },
        );
        self.shell.add_panel(layer, output.as_ref().and_then(display_of), &namespace);
        self.expect_on(layer, output.as_ref().and_then(display_of));
        Ok(())
    }
}

impl Handle<ZwlrLayerSurfaceV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &ZwlrLayerSurfaceV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let surface =
            self.desktop.layer_shell.0.get_mut(&layer).filter(|surface| surface.object == *object);
        let Some(LayerSurface { spec, .. }) = surface else { return Ok(()) };
        match request {
            Request::SetSize { width, height } => {
                (spec.axes[0].length, spec.axes[1].length) = (width, height)
            }
            Request::SetAnchor { anchor } => {
                let anchor = anchor
                    .into_result()
                    .map_err(|error| object.violation(Error::InvalidAnchor, error.to_string()))?;
                spec.axes
                    .iter_mut()
                    .zip(EDGES)
                    .for_each(|(axis, ends)| axis.anchors = ends.map(|end| anchor.contains(end)));
            }
            Request::SetMargin { top, right, bottom, left } => {
                (spec.axes[0].margins, spec.axes[1].margins) = ([left, right], [top, bottom])
            }
            Request::SetExclusiveZone { zone } => spec.zone = zone,
            Request::SetExclusiveEdge { edge } => {
                let mut all = [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter();
                spec.zone_edge = all
                    .find(|&(axis, end): &(usize, usize)| edge == WEnum::Value(EDGES[axis][end]));
                let is_known = spec.zone_edge.is_some() || edge == WEnum::Value(Anchor::empty());
                object.require(is_known, Error::InvalidExclusiveEdge, "that is not one edge")?;
            }
            Request::SetKeyboardInteractivity { keyboard_interactivity } => {
                spec.keyboard = match keyboard_interactivity {
                    WEnum::Value(KeyboardInteractivity::None) => Interactivity::None,
                    WEnum::Value(KeyboardInteractivity::Exclusive) => Interactivity::Exclusive,
                    WEnum::Value(KeyboardInteractivity::OnDemand) => Interactivity::OnDemand,
                    _ => {
                        return Err(object.violation(
                            Error::InvalidKeyboardInteractivity,
                            "there is no such kind",
                        ));
                    }
                };
            }
            Request::SetLayer { layer } => spec.band = band(object, layer)?,
            Request::GetPopup { popup } => {
                popup.data().into_iter().for_each(|&popup| self.adopt_popup(popup, layer))
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrLayerSurfaceV1, &layer: &LayerId) {
        if self.desktop.layer_shell.0.get(&layer).is_some_and(|surface| surface.object == *object) {
            self.forget_panel(layer);
        }
    }
}
