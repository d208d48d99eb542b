//! `xdg_wm_base` and `xdg_surface`: the configures and the geometry that windows and popups share.

mod decoration;
mod dialog;
mod foreign;
mod ping;
mod popup;
mod positioner;
mod toplevel;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_surface::{
    self, Error, Request,
};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_wm_base::{self, XdgWmBase};
use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::compositor::{get_role, give_role};
use smithay::wayland::shell::xdg::{XDG_POPUP_ROLE, XDG_TOPLEVEL_ROLE};
use wayland_server::DisplayHandle;

use self::popup::Popup;
use self::toplevel::Toplevel;
use super::State;
use super::client::ClientState;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, Violation, advertise};
use super::quota::{Claim, Quota};
use super::surface::{Update, layer_of};
use crate::geometry::{LayerSpace, Rect, rect};
use crate::layers::LayerId;
use crate::shell::Configure;

/// A client that is further behind than this has its oldest configures forgotten.
const REMEMBERED_CONFIGURES: usize = 256;

#[derive(Default)]
pub struct XdgShell {
    surfaces: FxHashMap<LayerId, XdgSurface>,
    /// The popups that hold the grab, each the parent of the next.
    grab: Vec<LayerId>,
    focus_at_grab: Option<LayerId>,
    exports: foreign::Exports,
    pings: ping::Pings,
}

struct XdgSurface {
    object: xdg_surface::XdgSurface,
    base: XdgWmBase,
    role: Option<Role>,
    /// The geometry that the client has set, as of its next commit.
    wanted_geometry: Option<Rect<LayerSpace>>,
    /// The surface tree's extent, and the count of shape changes for which it holds.
    extent: Option<(u64, Rect<LayerSpace>)>,
    /// The geometry in effect; none unless it is mapped.
    geometry: Option<Rect<LayerSpace>>,
    unanswered: VecDeque<(u32, Offer)>,
    /// The last offer that it acknowledged, or else the first. None until its initial commit.
    answered: Option<Offer>,
    /// The first and the last serial of the configures before those, which it may still answer.
    forgotten: Option<(u32, u32)>,
    has_had_role: bool,
    _claim: Claim,
}

enum Role {
    Toplevel(Toplevel),
    Popup(Popup),
}

/// What a configure asks for.
#[derive(Clone, Copy)]
enum Offer {
    Toplevel(Configure),
    /// In the parent's geometry.
    Popup(Rect<LayerSpace>),
}

pub fn offer(display: &DisplayHandle) {
    advertise::<XdgWmBase, _>(display, 6, Audience::Those(|client| !overbinds(client)), ());
    advertise::<XdgWmBase, _>(display, 3, Audience::Those(overbinds), ());
    decoration::offer(display);
    dialog::offer(display);
    foreign::offer(display);
}

/// Weston 10's demo binds whatever version it is offered, and aborts at any event after version 3.
/// Version 5 has one that must be sent, so this program alone is offered less.
fn overbinds(client: &ClientState) -> bool {
    client.executable.get().is_some_and(|name| name == "weston-presentation-shm")
}

impl XdgShell {
    pub fn has(&self, layer: LayerId) -> bool {
        self.surfaces.contains_key(&layer)
    }
}

impl XdgSurface {
    /// Ends the role's configure events.
    fn send_configure(&mut self, offer: Offer) {
        let serial = SERIAL_COUNTER.next_serial().into();
        self.forget_all_but(REMEMBERED_CONFIGURES - 1);
        self.unanswered.push_back((serial, offer));
        self.answered.get_or_insert(offer);
        self.object.configure(serial);
    }

    fn forget_all_but(&mut self, newest: usize) {
        for (serial, _) in self.unanswered.drain(..self.unanswered.len().saturating_sub(newest)) {
            self.forgotten.get_or_insert((serial, serial)).1 = serial;
        }
    }

    fn acknowledge(&mut self, serial: u32) -> Outcome {
        let forgotten = self.forgotten.take();
        if let Some(index) = self.unanswered.iter().position(|sent| sent.0 == serial) {
            self.answered = self.unanswered.drain(..=index).next_back().map(|sent| sent.1);
            return Ok(());
        }
        let (_, last) = forgotten
            .filter(|&(first, last)| serial.wrapping_sub(first) <= last.wrapping_sub(first))
            .ok_or_else(|| {
                self.object
                    .violation(Error::InvalidSerial, "no configure with this serial is unanswered")
            })?;
        self.forgotten = (serial != last).then_some((serial.wrapping_add(1), last));
        Ok(())
    }

    /// Takes on the geometry of a commit that has a buffer, and puts the surface so that this
    /// starts at the origin of `container`. Gives the geometry from before.
    fn map(
        &mut self,
        layer: LayerId,
        geometry: Rect<LayerSpace>,
        container: LayerId,
        update: &mut Update,
    ) -> Option<Rect<LayerSpace>> {
        let old = self.geometry.replace(geometry);
        if old.is_none() {
            update.changes.reparent(layer, Some(&container));
        }
        if old.map(|old| old.min) != Some(geometry.min) {
            update.changes.set_position(layer, (-geometry.min.x).into(), (-geometry.min.y).into());
        }
        old
    }

    fn unconfigured(&self) -> Violation {
        self.object.violation(Error::UnconfiguredBuffer, "a buffer came before the first configure")
    }

    /// Back to how it was before its initial commit.
    fn reset(&mut self) {
        (self.geometry, self.answered) = (None, None);
        self.forget_all_but(0);
    }
}

impl State {
    /// Adds to `update` what the surface's role makes of it.
    pub(super) fn commit_xdg_surface(&mut self, layer: LayerId, update: &mut Update) -> Outcome {
        let Some(xdg) = self.xdg.surfaces.get_mut(&layer) else { return Ok(()) };
        let shape_changes = self.surfaces.shape_changes();
        if xdg.extent.is_none_or(|(then, _)| then != shape_changes) {
            xdg.extent = self.surfaces.extent(layer).map(|extent| (shape_changes, extent));
        }
        let geometry = xdg.extent.map(|(_, extent)| {
            xdg.wanted_geometry.and_then(|wanted| wanted.intersection(&extent)).unwrap_or(extent)
        });
        if self.accepts_early_buffers && geometry.is_some() && xdg.answered.is_none() {
            self.commit_role(layer, None, update)?;
        }
        self.commit_role(layer, geometry, update)
    }

    /// A buffer has been attached.
    pub(super) fn check_attachment(&self, layer: LayerId) -> Outcome {
        let roleless = self.xdg.surfaces.get(&layer).filter(|xdg| !xdg.has_had_role);
        roleless.map_or(Ok(()), |xdg| Err(xdg.unconfigured()))
    }

    fn commit_role(
        &mut self,
        layer: LayerId,
        geometry: Option<Rect<LayerSpace>>,
        update: &mut Update,
    ) -> Outcome {
        match self.xdg.surfaces.get(&layer).and_then(|xdg| xdg.role.as_ref()) {
            Some(Role::Toplevel(_)) => self.commit_toplevel(layer, geometry, update),
            Some(Role::Popup(_)) => self.commit_popup(layer, geometry, update),
            None => Ok(()),
        }
    }

    pub(super) fn forget_xdg_surface(&mut self, layer: LayerId) {
        self.end_role(layer);
        self.xdg.surfaces.remove(&layer);
    }

    fn end_role(&mut self, layer: LayerId) {
        if self.xdg.surfaces.get(&layer).is_none_or(|xdg| xdg.role.is_none()) {
            return;
        }
        self.dismiss_popups_of(layer);
        self.release_grab(layer);
        let Some(xdg) = self.xdg.surfaces.get_mut(&layer) else { return };
        xdg.reset();
        match xdg.role.take() {
            Some(Role::Toplevel(toplevel)) => {
                self.revoke_exports(toplevel.window);
                self.shell.remove_window(toplevel.window);
            }
            Some(Role::Popup(popup)) => popup.take_down(self.flinger.scene().port()),
            None => (),
        }
        self.surfaces.detach(layer);
    }

    fn begin_role(&mut self, layer: LayerId, role: &'static str) -> Outcome {
        let (Some(xdg), Some(surface)) =
            (self.xdg.surfaces.get_mut(&layer), self.surfaces.get(layer))
        else {
            return Ok(());
        };
        xdg.has_had_role = true;
        xdg.object.require(
            xdg.role.is_none(),
            Error::AlreadyConstructed,
            "it has a role object already",
        )?;
        xdg.base.require(
            give_role(&surface.object, role).is_ok(),
            xdg_wm_base::Error::Role,
            "the surface has another role",
        )
    }
}

impl Handle<XdgWmBase> for State {
    fn handle(
        &mut self,
        base: &XdgWmBase,
        request: xdg_wm_base::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            xdg_wm_base::Request::CreatePositioner { id } => {
                drop(init.init(id, positioner::Rules::default()))
            }
            xdg_wm_base::Request::GetXdgSurface { id, surface } => {
                let layer = layer_of(&surface);
                let is_ours = |role| [XDG_TOPLEVEL_ROLE, XDG_POPUP_ROLE].contains(&role);
                let is_free = !self.xdg.has(layer) && get_role(&surface).is_none_or(is_ours);
                base.require(is_free, xdg_wm_base::Error::Role, "the surface has a role already")?;
                let is_blank =
                    self.surfaces.get(layer).is_some_and(|surface| !surface.has_or_awaits_buffer());
                base.require(
                    is_blank,
                    xdg_wm_base::Error::InvalidSurfaceState,
                    "the surface has a buffer already",
                )?;
                let xdg = XdgSurface {
                    _claim: Quota::Windows.claim(base)?,
                    object: init.init(id, layer),
                    base: base.clone(),
                    role: None,
                    wanted_geometry: None,
                    extent: None,
                    geometry: None,
                    unanswered: VecDeque::new(),
                    answered: None,
                    forgotten: None,
                    has_had_role: false,
                };
                self.xdg.surfaces.insert(layer, xdg);
            }
            xdg_wm_base::Request::Pong { serial } => self.xdg.pings.answer(serial),
            xdg_wm_base::Request::Destroy => {
                let is_unused = self.xdg.surfaces.values().all(|xdg| xdg.base != *base);
                base.require(
                    is_unused,
                    xdg_wm_base::Error::DefunctSurfaces,
                    "its surfaces must go first",
                )?;
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<xdg_surface::XdgSurface, LayerId> for State {
    fn handle(
        &mut self,
        object: &xdg_surface::XdgSurface,
        request: Request,
        &layer: &LayerId,
        init: &mut Init,
    ) -> Outcome {
        match (request, self.xdg.surfaces.get_mut(&layer)) {
            (Request::GetToplevel { id }, _) => {
                self.begin_role(layer, XDG_TOPLEVEL_ROLE)?;
                self.add_toplevel(layer, init.init(id, layer));
            }
            (Request::GetPopup { id, parent, positioner }, _) => {
                self.begin_role(layer, XDG_POPUP_ROLE)?;
                self.add_popup(layer, init.init(id, layer), parent.as_ref(), &positioner)?;
            }
            (Request::SetWindowGeometry { .. } | Request::AckConfigure { .. }, Some(xdg))
                if !xdg.has_had_role =>
            {
                return Err(object.violation(Error::NotConstructed, "it needs a role first"));
            }
            (Request::SetWindowGeometry { x, y, width, height }, Some(xdg)) => {
                object.require(
                    width > 0 && height > 0,
                    Error::InvalidSize,
                    "the geometry is empty",
                )?;
                xdg.wanted_geometry = Some(rect(x, y, width, height));
            }
            (Request::AckConfigure { serial }, Some(xdg)) => xdg.acknowledge(serial)?,
            (Request::Destroy, Some(xdg)) => {
                object.require(
                    xdg.role.is_none(),
                    Error::DefunctRoleObject,
                    "its role object must go first",
                )?;
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, _: &xdg_surface::XdgSurface, &layer: &LayerId) {
        self.forget_xdg_surface(layer);
    }
}
