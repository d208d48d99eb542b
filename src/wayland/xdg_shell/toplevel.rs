//! `xdg_toplevel`: a window of the shell.

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_toplevel::{
    self, Error, Request, ResizeEdge, WmCapabilities, XdgToplevel,
};
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::ZxdgToplevelDecorationV1;
use smithay::reexports::wayland_protocols::xdg::dialog::v1::server::xdg_dialog_v1::XdgDialogV1;
use wayland_server::Resource;

use super::{Offer, Role, XdgShell, decoration};
use crate::geometry::{LayerSpace, Rect, Size, StackSpace};
use crate::layers::{LayerId, Transaction};
use crate::shell::{Commit, Configure, Edges, Mode, Window, WindowId};
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::outputs::display_of;
use crate::wayland::surface::Update;
use crate::wayland::{State, wire};

pub struct Toplevel {
    object: XdgToplevel,
    pub window: WindowId,
    pub decoration: Option<ZxdgToplevelDecorationV1>,
    pub dialog: Option<XdgDialogV1>,
    /// As of its next commit. A side of 0 sets no limit.
    least: Size<StackSpace>,
    greatest: Size<StackSpace>,
}

impl XdgShell {
    pub(super) fn toplevel_mut(&mut self, layer: LayerId) -> Option<&mut Toplevel> {
        match self.surfaces.get_mut(&layer)?.role.as_mut()? {
            Role::Toplevel(toplevel) => Some(toplevel),
            Role::Popup(_) => None,
        }
    }
}

impl Toplevel {
    fn size_range(&self) -> Outcome<(Size<StackSpace>, Size<StackSpace>)> {
        let or_any = |side| if side == 0 { i32::MAX } else { side };
        let greatest = Size::new(or_any(self.greatest.width), or_any(self.greatest.height));
        let is_ordered = self.least.max(greatest) == greatest;
        self.object.require(
            is_ordered,
            Error::InvalidSize,
            "the minimum size is over the maximum",
        )?;
        Ok((self.least, greatest))
    }

    fn send(&self, configure: &Configure, is_first: bool) {
        let object = &self.object;
        if is_first && object.version() >= xdg_toplevel::EVT_WM_CAPABILITIES_SINCE {
            object.wm_capabilities(wire::words([
                WmCapabilities::Maximize,
                WmCapabilities::Fullscreen,
                WmCapabilities::Minimize,
            ]));
        }
        if object.version() >= xdg_toplevel::EVT_CONFIGURE_BOUNDS_SINCE {
            object.configure_bounds(configure.bounds.width, configure.bounds.height);
        }
        if let Some(decoration) = &self.decoration {
            decoration::send(decoration, configure.is_decorated);
        }
        let is_half = matches!(configure.mode, Mode::LeftHalf | Mode::RightHalf);
        let is_tiled = is_half && object.version() >= 2;
        let states = [
            (is_tiled, xdg_toplevel::State::TiledLeft),
            (is_tiled, xdg_toplevel::State::TiledRight),
            (is_tiled, xdg_toplevel::State::TiledTop),
            (is_tiled, xdg_toplevel::State::TiledBottom),
            (configure.is_suspended && object.version() >= 6, xdg_toplevel::State::Suspended),
            (configure.mode == Mode::Maximized, xdg_toplevel::State::Maximized),
            (configure.mode == Mode::Fullscreen, xdg_toplevel::State::Fullscreen),
            (configure.is_resizing, xdg_toplevel::State::Resizing),
            (configure.is_focused, xdg_toplevel::State::Activated),
        ];
        let size = configure.size.unwrap_or_default();
        object.configure(size.width, size.height, wire::those_set(states));
    }
}

fn edges(edge: ResizeEdge) -> Edges {
    let has = |side: ResizeEdge| i32::from(edge as u32 & side as u32 != 0);
    Edges::new(
        has(ResizeEdge::Right) - has(ResizeEdge::Left),
        has(ResizeEdge::Bottom) - has(ResizeEdge::Top),
    )
}

impl State {
    /// Passes on what the shell has to tell its windows.
    pub(in crate::wayland) fn send_configures(&mut self) {
        for window in self.shell.take_closes() {
            self.close_x11_window(window);
            let surface = self.shell.window(window).map(|window| window.surface);
            surface
                .and_then(|surface| self.xdg.toplevel_mut(surface))
                .into_iter()
                .for_each(|it| it.object.close());
        }
        for (window, configure) in self.shell.take_configures() {
            self.configure_x11_window(window, configure);
            let xdg = self
                .shell
                .window(window)
                .and_then(|window| self.xdg.surfaces.get_mut(&window.surface));
            if let Some(xdg) = xdg
                && let Some(Role::Toplevel(toplevel)) = &xdg.role
            {
                toplevel.send(&configure, xdg.answered.is_none());
                xdg.send_configure(Offer::Toplevel(configure));
            }
        }
    }

    pub(super) fn add_toplevel(&mut self, layer: LayerId, object: XdgToplevel) {
        if let Some(xdg) = self.xdg.surfaces.get_mut(&layer) {
            let window = self.shell.add_window(layer).id;
            xdg.role = Some(Role::Toplevel(Toplevel {
                object,
                window,
                decoration: None,
                dialog: None,
                least: Size::zero(),
                greatest: Size::zero(),
            }));
        }
    }

    pub(super) fn commit_toplevel(
        &mut self,
        layer: LayerId,
        geometry: Option<Rect<LayerSpace>>,
        update: &mut Update,
    ) -> Outcome {
        let Some(toplevel) = self.xdg.toplevel_mut(layer) else { return Ok(()) };
        let (window, size_range) = (toplevel.window, toplevel.size_range()?);
        let body = self.shell.window(window).map(|window| window.body());
        let Some((xdg, body)) = self.xdg.surfaces.get_mut(&layer).zip(body) else {
            return Ok(());
        };
        match (geometry, xdg.answered) {
            (Some(geometry), Some(Offer::Toplevel(answered))) => {
                let old = xdg.map(layer, geometry, body, update);
                // Without a geometry of its own, a window that grows a subsurface must not jump.
                let growth =
                    old.filter(|_| xdg.wanted_geometry.is_none()).map(|old| geometry.min - old.min);
                let shift = (update.offset + growth.unwrap_or_default()).cast_unit();
                let commit =
                    Commit { size: geometry.size().cast_unit(), shift, answered, size_range };
                self.shell.committed(window, commit, &mut update.changes);
                if old.is_none() {
                    // Other compositors activate a window only now, and some clients wait for that.
                    self.shell.configure(window);
                }
            }
            (Some(_), _) => return Err(xdg.unconfigured()),
            (None, None) => self.shell.configure(window),
            (None, Some(_)) if xdg.geometry.is_some() => {
                xdg.reset();
                self.dismiss_popups_of(layer);
                self.shell.unmap(window, &mut update.changes);
                self.rename(window, |window| (window.title, window.app_id) = Default::default());
                if let Some(toplevel) = self.xdg.toplevel_mut(layer) {
                    (toplevel.least, toplevel.greatest) = Default::default();
                }
            }
            (None, Some(_)) => (),
        }
        self.send_configures();
        Ok(())
    }

    /// Changes the window's names, and with them its layer's.
    pub(in crate::wayland) fn rename(
        &mut self,
        window: WindowId,
        change: impl FnOnce(&mut Window),
    ) {
        if let Some(window) = self.shell.window_mut(window) {
            change(window);
            let name = if window.app_id.is_empty() { &window.title } else { &window.app_id };
            let scene = self.flinger.scene();
            if scene.tree().get(window.surface).is_none_or(|layer| layer.name() != name) {
                Transaction::new().set_metadata(window.surface, "name", name).apply(scene.port());
            }
        }
    }
}

impl Handle<XdgToplevel, LayerId> for State {
    fn handle(
        &mut self,
        object: &XdgToplevel,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let Some(toplevel) = self.xdg.toplevel_mut(layer) else { return Ok(()) };
        let window = toplevel.window;
        let size = |width, height| {
            object.require(
                width >= 0 && height >= 0,
                Error::InvalidSize,
                "a size cannot be negative",
            )?;
            Ok(Size::new(width, height))
        };
        match request {
            Request::SetTitle { title } => self.rename(window, |window| window.title = title),
            Request::SetAppId { app_id } => self.rename(window, |window| window.app_id = app_id),
            Request::SetMinSize { width, height } => toplevel.least = size(width, height)?,
            Request::SetMaxSize { width, height } => toplevel.greatest = size(width, height)?,
            Request::SetParent { parent } => {
                let parent =
                    parent.and_then(|parent| Some(self.xdg.toplevel_mut(*parent.data()?)?.window));
                object.require(
                    self.shell.set_parent(window, parent),
                    Error::InvalidParent,
                    "a window cannot be its own ancestor",
                )?;
            }
            Request::SetMaximized => self.shell.set_maximized(window, true, None),
            Request::UnsetMaximized => self.shell.set_maximized(window, false, None),
            Request::SetFullscreen { output } => {
                self.shell.set_fullscreen(window, true, output.as_ref().and_then(display_of))
            }
            Request::UnsetFullscreen => self.shell.set_fullscreen(window, false, None),
            Request::SetMinimized => self.shell.minimize(window),
            Request::Move { serial, .. } => self.drag_window(window, None, serial.into()),
            Request::Resize { serial, edges: edge, .. } => {
                let edge = edge
                    .into_result()
                    .map_err(|error| object.violation(Error::InvalidResizeEdge, error.to_string()));
                self.drag_window(window, Some(edges(edge?)), serial.into());
            }
            _ => (),
        }
        self.send_configures();
        Ok(())
    }

    fn gone(&mut self, _: &XdgToplevel, &layer: &LayerId) {
        self.end_role(layer);
    }
}
