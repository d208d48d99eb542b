//! `xdg_popup`: menus and tooltips, and their grab.
//!
//! A popup's surface lies in a container under its parent's, so it moves with its window.

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_popup::{
    Error, Request, XdgPopup,
};
use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::XdgPositioner;
use smithay::reexports::wayland_protocols::xdg::shell::server::{xdg_surface, xdg_wm_base};
use wayland_server::Resource;

use super::positioner::Positioner;
use super::{Offer, Role, XdgShell};
use crate::geometry::{LayerSpace, Rect, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome, Violation};
use crate::wayland::surface::{MAX_NESTING, Update};

pub struct Popup {
    object: XdgPopup,
    /// None until it has been given one, and once it has been dismissed.
    parent: Option<LayerId>,
    is_dismissed: bool,
    /// Whether it asked for the grab before it had a parent.
    awaits_grab: bool,
    /// Its origin is that of the popup's geometry.
    container: LayerHandle,
    positioner: Positioner,
    /// Where it was last told to be, in its parent's geometry.
    offered: Option<Rect<LayerSpace>>,
    /// Where it is.
    place: Option<Rect<LayerSpace>>,
}

impl Popup {
    pub fn take_down(&self, port: &Port) {
        Transaction::new().reparent(&self.container, None).apply(port);
    }
}

impl XdgShell {
    /// The popups that hold the grab, the topmost last.
    pub fn grab(&self) -> &[LayerId] {
        &self.grab
    }

    pub fn is_mapped(&self, layer: LayerId) -> bool {
        self.surfaces.get(&layer).is_some_and(|xdg| xdg.geometry.is_some())
    }

    /// The surface, the one that it is a popup of, and so on.
    pub fn lineage(&self, layer: LayerId) -> impl Iterator<Item = LayerId> {
        std::iter::successors(Some(layer), |&layer| self.popup(layer)?.parent)
    }

    fn popups(&self) -> impl Iterator<Item = (LayerId, &Popup)> {
        self.surfaces.keys().filter_map(|&layer| Some((layer, self.popup(layer)?)))
    }

    fn popup(&self, layer: LayerId) -> Option<&Popup> {
        match self.surfaces.get(&layer)?.role.as_ref()? {
            Role::Popup(popup) => Some(popup),
            Role::Toplevel(_) => None,
        }
    }

    fn popup_mut(&mut self, layer: LayerId) -> Option<&mut Popup> {
        match self.surfaces.get_mut(&layer)?.role.as_mut()? {
            Role::Popup(popup) => Some(popup),
            Role::Toplevel(_) => None,
        }
    }

    fn require(
        &self,
        layer: LayerId,
        is_valid: bool,
        error: xdg_wm_base::Error,
        message: &str,
    ) -> Outcome {
        self.surfaces.get(&layer).map_or(Ok(()), |xdg| xdg.base.require(is_valid, error, message))
    }

    fn rules(&self, layer: LayerId, object: &XdgPositioner) -> Outcome<Option<Positioner>> {
        let rules = Positioner::of(object);
        self.require(
            layer,
            rules.is_some(),
            xdg_wm_base::Error::InvalidPositioner,
            "the positioner is incomplete",
        )?;
        Ok(rules)
    }
}

impl State {
    /// Closes the popups that hold the grab.
    pub(in crate::wayland) fn dismiss_grab(&mut self) {
        if let Some(&first) = self.xdg.grab.first() {
            self.dismiss(first);
        }
    }

    /// Places the reactive popups anew, and ends a grab whose window has lost the focus.
    pub(in crate::wayland) fn update_popups(&mut self, has_moved: bool) {
        let has_lost_focus = |popup| {
            let allowed = [self.xdg.focus_at_grab, Some(self.owner_of(popup))];
            self.shell.surface_in_use().is_some_and(|it| !allowed.contains(&Some(it)))
        };
        if self.xdg.grab.first().is_some_and(|&it| has_lost_focus(it) || !self.may_grab(it)) {
            self.dismiss_grab();
        }
        if has_moved {
            let is_outdated = |&(layer, popup): &(LayerId, &Popup)| {
                popup.positioner.is_reactive()
                    && popup.offered.is_some()
                    && popup.offered != self.place_for(layer)
            };
            let outdated: Vec<_> =
                self.xdg.popups().filter(is_outdated).map(|(layer, _)| layer).collect();
            outdated.into_iter().for_each(|layer| self.configure_popup(layer));
        }
    }

    pub(super) fn add_popup(
        &mut self,
        layer: LayerId,
        object: XdgPopup,
        parent: Option<&xdg_surface::XdgSurface>,
        positioner: &XdgPositioner,
    ) -> Outcome {
        let Some(positioner) = self.xdg.rules(layer, positioner)? else { return Ok(()) };
        // A parent must have its role first, so there can be no loop.
        let parent = parent.and_then(|parent| parent.data::<LayerId>().copied());
        let host = parent.and_then(|parent| self.popup_host(parent));
        self.xdg.require(
            layer,
            host.is_some() == parent.is_some(),
            xdg_wm_base::Error::InvalidPopupParent,
            "the parent is no window or popup",
        )?;
        if parent.is_some_and(|parent| self.xdg.lineage(parent).count() > MAX_NESTING) {
            return Err(Violation::Limit { things: "levels of popups", limit: MAX_NESTING });
        }
        let port = self.flinger.scene().port();
        let container = port.create_layer(Origin::Offscreen, "popup");
        Transaction::new().reparent(&container, host.as_ref()).set_layer(&container, 1).apply(port);
        if let Some(xdg) = self.xdg.surfaces.get_mut(&layer) {
            xdg.role = Some(Role::Popup(Popup {
                object,
                parent,
                is_dismissed: false,
                awaits_grab: false,
                container,
                positioner,
                offered: None,
                place: None,
            }));
        }
        Ok(())
    }

    /// Gives a popup that was made without a parent to a panel.
    pub(in crate::wayland) fn adopt_popup(&mut self, layer: LayerId, panel: LayerId) {
        let host = self.popup_host(panel);
        let Some(popup) =
            self.xdg.popup_mut(layer).filter(|it| it.parent.is_none() && !it.is_dismissed)
        else {
            return;
        };
        popup.parent = Some(panel);
        Transaction::new()
            .reparent(&popup.container, host.as_ref())
            .set_relative_layer(&popup.container, self.shell.panel_popup_anchor(), 1)
            .apply(self.flinger.scene().port());
        if popup.awaits_grab {
            self.grab(layer);
        }
    }

    pub(super) fn commit_popup(
        &mut self,
        layer: LayerId,
        geometry: Option<Rect<LayerSpace>>,
        update: &mut Update,
    ) -> Outcome {
        let Some(xdg) = self.xdg.surfaces.get_mut(&layer) else { return Ok(()) };
        let Some(Role::Popup(popup @ Popup { is_dismissed: false, .. })) = &mut xdg.role else {
            return Ok(());
        };
        xdg.base.require(
            popup.parent.is_some(),
            xdg_wm_base::Error::InvalidPopupParent,
            "the popup has no parent",
        )?;
        match (geometry, xdg.answered) {
            (Some(geometry), Some(Offer::Popup(place))) => {
                let container = popup.container.id();
                if popup.place.replace(place) != Some(place) {
                    update.changes.set_position(container, place.min.x.into(), place.min.y.into());
                }
                xdg.map(layer, geometry, container, update);
            }
            (Some(_), _) => return Err(xdg.unconfigured()),
            (None, None) => self.configure_popup(layer),
            (None, Some(_)) if xdg.geometry.is_some() => {
                popup.offered = None;
                xdg.reset();
                self.dismiss_popups_of(layer);
                self.release_grab(layer);
            }
            (None, Some(_)) => (),
        }
        Ok(())
    }

    pub(in crate::wayland) fn dismiss_popups_of(&mut self, parent: LayerId) {
        let mut children: Vec<_> =
            self.xdg.popups().filter(|it| it.1.parent == Some(parent)).map(|it| it.0).collect();
        children.sort_unstable();
        children.into_iter().rev().for_each(|child| self.dismiss(child));
    }

    pub(super) fn release_grab(&mut self, layer: LayerId) {
        self.xdg.grab.retain(|&holder| holder != layer);
    }

    /// Closes a popup, and first those on top of it.
    fn dismiss(&mut self, layer: LayerId) {
        self.dismiss_popups_of(layer);
        self.release_grab(layer);
        if let Some(popup) = self.xdg.popup_mut(layer)
            && popup.parent.take().is_some()
        {
            popup.is_dismissed = true;
            popup.take_down(self.flinger.scene().port());
            popup.object.popup_done();
        }
    }

    fn grab(&mut self, layer: LayerId) {
        let Some(popup) = self.xdg.popup_mut(layer) else { return };
        let Some(parent) = popup.parent else { return popup.awaits_grab = true };
        if !self.may_grab(layer) {
            return self.dismiss(layer);
        }
        let kept =
            self.xdg.grab.iter().position(|&holder| holder == parent).map_or(0, |index| index + 1);
        if let Some(&rival) = self.xdg.grab.get(kept).filter(|&&rival| rival != layer) {
            self.dismiss(rival);
        }
        self.release_grab(layer);
        self.xdg.grab.push(layer);
        self.xdg.focus_at_grab = self.shell.surface_in_use();
        self.unpin_pointer();
    }

    /// The layer under which the popups of `parent` go.
    fn popup_host(&self, parent: LayerId) -> Option<LayerId> {
        if let Some(panel) = self.shell.panel(parent) {
            return Some(panel.frame.id());
        }
        match self.xdg.surfaces.get(&parent)?.role.as_ref()? {
            Role::Toplevel(toplevel) => Some(self.shell.window(toplevel.window)?.leash()),
            Role::Popup(popup) => Some(popup.container.id()),
        }
    }

    /// The surface of the window or the panel that a popup belongs to.
    fn owner_of(&self, layer: LayerId) -> LayerId {
        self.xdg.lineage(layer).last().unwrap_or(layer)
    }

    fn may_grab(&self, layer: LayerId) -> bool {
        let owner = self.owner_of(layer);
        let focused = self.shell.focused().and_then(|id| self.shell.window(id));
        focused.is_some_and(|window| window.surface == owner)
            || (self.shell.panel(owner).is_some() && !self.shell.is_locked())
    }

    /// The area that the popup should stay in, in its parent's geometry.
    fn room_for(&self, layer: LayerId) -> Option<Rect<LayerSpace>> {
        let owner = self.owner_of(layer);
        let of_window = || self.shell.window_of(owner)?.area;
        let window = self.shell.panel(owner).map_or_else(of_window, |panel| panel.area)?;
        let places =
            self.xdg.lineage(layer).skip(1).filter_map(|parent| self.xdg.popup(parent)?.place);
        let origin =
            places.fold(window.min, |origin, place| origin + place.min.to_vector().cast_unit());
        let wanted: Rect<StackSpace> = self.xdg.popup(layer)?.positioner.anchor().cast_unit();
        let screens = self.shell.screens();
        let screen =
            screens.showing(wanted.translate(origin.to_vector())).or(screens.showing(window))?;
        Some(self.shell.room_for_popups(owner, screen).translate(-origin.to_vector()).cast_unit())
    }

    fn place_for(&self, layer: LayerId) -> Option<Rect<LayerSpace>> {
        let popup = self.xdg.popup(layer).filter(|popup| popup.parent.is_some())?;
        Some(popup.positioner.place(self.room_for(layer)))
    }

    fn configure_popup(&mut self, layer: LayerId) {
        let Some((place, xdg)) = self.place_for(layer).zip(self.xdg.surfaces.get_mut(&layer))
        else {
            return;
        };
        if let Some(Role::Popup(popup)) = &mut xdg.role {
            popup.offered = Some(place);
            popup.object.configure(place.min.x, place.min.y, place.width(), place.height());
            xdg.send_configure(Offer::Popup(place));
        }
    }
}

impl Handle<XdgPopup, LayerId> for State {
    fn handle(
        &mut self,
        object: &XdgPopup,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        match request {
            Request::Grab { .. } => {
                object.require(
                    !self.xdg.is_mapped(layer),
                    Error::InvalidGrab,
                    "the popup is mapped already",
                )?;
                self.grab(layer);
            }
            Request::Reposition { positioner, token } => {
                if let Some((rules, popup)) =
                    self.xdg.rules(layer, &positioner)?.zip(self.xdg.popup_mut(layer))
                {
                    popup.positioner = rules;
                    if popup.parent.is_some() {
                        object.repositioned(token);
                        self.configure_popup(layer);
                    }
                }
            }
            Request::Destroy => {
                let is_topmost = self.xdg.popups().all(|(_, popup)| popup.parent != Some(layer));
                let error = xdg_wm_base::Error::NotTheTopmostPopup;
                self.xdg.require(
                    layer,
                    is_topmost,
                    error,
                    "the popups on top of it must go first",
                )?;
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, _: &XdgPopup, &layer: &LayerId) {
        self.end_role(layer);
    }
}
