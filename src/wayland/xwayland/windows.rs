//! X11's windows and their surfaces. A managed one is a window of the shell; any other is a layer
//! above the desktop, at the place that it chooses.
//!
//! A window names its surface by protocol ID, which every version of Xwayland does. The message and
//! the surface come by different connections, in either order, and IDs are used again. So a pairing
//! may be wrong for a moment, and can always be undone and made anew.

use rustc_hash::FxHashMap;
use smithay::wayland::compositor::get_role;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use super::message::{Description, News, Order, Wish, XWindow};
use super::origin;
use super::shown::Shown;
use super::window::{Pairing, Window};
use crate::geometry::{Point, Rect, StackSpace};
use crate::layers::{LayerId, Transaction};
use crate::shell::{Configure, Shell, WindowId};
use crate::wayland::State;
use crate::wayland::surface::{Surfaces, layer_of};

#[derive(Default)]
pub struct Windows {
    mapped: FxHashMap<XWindow, Window>,
    by_layer: FxHashMap<LayerId, XWindow>,
    /// The z of the last unmanaged window, counted up from the lowest there is.
    unmanaged_ever: u32,
    /// The shell's revision when X11 was last brought up to date; none if it is due anyway.
    told_revision: Option<u64>,
    told_focus: Option<XWindow>,
    told_stack: Vec<XWindow>,
}

impl Windows {
    /// The orders that make X11 agree with the shell.
    pub fn take_news(&mut self, shell: &Shell) -> Vec<Order> {
        let mut orders = Vec::new();
        if self.told_revision.replace(shell.revision()) == Some(shell.revision()) {
            return orders;
        }
        let (origin, mut stack, mut focus) = (origin(shell.screens()), Vec::new(), None);
        for in_shell in shell.windows() {
            let Some(&id) = self.by_layer.get(&in_shell.surface) else { continue };
            let Some((window, area)) = self.mapped.get_mut(&id).zip(in_shell.area) else {
                continue;
            };
            window.area = Rect::from_origin_and_size(area.min - origin, window.area.size());
            window.states.is_minimized = in_shell.is_minimized;
            stack.push((shell.is_shown(in_shell), id));
            focus = focus.or((shell.focused() == Some(in_shell.id)).then_some(id));
        }
        for (&id, window) in self.mapped.iter_mut().filter(|(_, window)| window.is_managed) {
            if window.told_states.replace(window.states) != Some(window.states) {
                orders.push(Order::States(id, window.states));
            }
            if window.told_area.replace(window.area) != Some(window.area) {
                orders.push(Order::Place(id, window.area));
            }
        }
        // Those out of sight stay mapped, and must not catch the pointer.
        stack.sort_by_key(|&(is_shown, _)| is_shown);
        let stack: Vec<_> = stack.into_iter().map(|(_, id)| id).collect();
        if self.told_stack != stack {
            self.told_stack.clone_from(&stack);
            orders.push(Order::Stack(stack));
        }
        if std::mem::replace(&mut self.told_focus, focus) != focus {
            orders.push(Order::Focus(focus));
        }
        orders
    }

    /// Whether this is the surface of a window that has yet to draw the size that it is to open with.
    pub fn is_opening(&self, layer: LayerId) -> bool {
        let window = self.by_layer.get(&layer).and_then(|id| self.mapped.get(id));
        window.and_then(|window| window.shown.as_ref()).is_some_and(Shown::is_opening)
    }

    pub fn clear(&mut self, shell: &mut Shell, surfaces: &mut Surfaces) {
        let all: Vec<_> = self.mapped.keys().copied().collect();
        all.into_iter().for_each(|id| self.unpair(id, shell, surfaces));
    }

    fn unpair(&mut self, id: XWindow, shell: &mut Shell, surfaces: &mut Surfaces) {
        let Some(window) = self.mapped.get_mut(&id) else { return };
        if let Some(shown) = window.shown.take() {
            shell.remove_window(shown.id);
        }
        if let Pairing::Paired(layer) = std::mem::replace(&mut window.surface, Pairing::None) {
            self.by_layer.remove(&layer);
            surfaces.detach(layer);
        }
        // X11 forgets the focus and the place in the stack of a window that is unmapped.
        self.told_stack.retain(|&other| other != id);
        self.told_focus =
            self.told_focus.map(|focus| if focus == id { x11rb::NONE } else { focus });
    }

    /// Places a window for its buffer. As it opens, it takes on the dialogs that came before it.
    fn commit(
        &mut self,
        id: XWindow,
        corner: Option<Point<StackSpace>>,
        shell: &mut Shell,
        surfaces: &Surfaces,
        changes: &mut Transaction,
    ) {
        let unopened = self.shell_id(id).filter(|&it| shell.mapped(it).is_none());
        let Some(window) = self.mapped.get_mut(&id) else { return };
        window.commit(corner, shell, surfaces, changes);
        let Some(parent) = unopened.filter(|&it| shell.mapped(it).is_some()) else { return };
        let wish = window.on_opening.take();
        let dialogs = self.mapped.values().filter(|it| it.description.parent == Some(id));
        for dialog in dialogs.filter_map(|it| it.shown.as_ref()) {
            shell.set_parent(dialog.id, Some(parent));
        }
        match wish {
            Some(Wish::Minimize) => shell.minimize(parent),
            // A modal dialog takes over.
            _ if wish.is_some() || shell.focused() == Some(parent) => shell.focus_window(parent),
            _ => (),
        }
    }

    fn shell_id(&self, id: XWindow) -> Option<WindowId> {
        Some(self.mapped.get(&id)?.shown.as_ref()?.id)
    }
}

impl State {
    pub(super) fn hear_of_x11_window(&mut self, id: XWindow, news: News) {
        let Some(xwayland) = &mut self.xwayland else { return };
        let windows = &mut xwayland.windows;
        windows.told_revision = None;
        match (news, windows.mapped.get_mut(&id)) {
            (News::Mapped { area, is_managed, description }, _) => {
                windows.mapped.insert(id, Window::new(area, is_managed, description));
            }
            (News::Unmapped, _) => {
                windows.unpair(id, &mut self.shell, &mut self.surfaces);
                windows.mapped.remove(&id);
            }
            (News::Surface(protocol_id), Some(_)) => {
                windows.unpair(id, &mut self.shell, &mut self.surfaces);
                windows
                    .mapped
                    .entry(id)
                    .and_modify(|it| it.surface = Pairing::Awaited(protocol_id));
                let surface = xwayland.client.object_from_protocol_id(&self.display, protocol_id);
                surface.into_iter().for_each(|surface| self.pair_x11_surface(&surface));
            }
            (News::Described(description), Some(window)) => {
                let old = std::mem::replace(&mut window.description, description);
                self.describe_x11_window(id, Some(&old));
            }
            (News::Moved(corner), Some(window)) => {
                window.area = Rect::from_origin_and_size(corner, window.area.size());
                self.place_x11_window(id, None);
            }
            (News::Wish(wish), Some(_)) => self.grant(id, wish),
            (_, None) => (),
        }
        self.send_configures();
    }

    /// Gives a surface to the X11 window that has named it, if one has.
    pub(in crate::wayland) fn pair_x11_surface(&mut self, surface: &WlSurface) {
        let is_its =
            |xwayland: &&mut super::Xwayland| surface.client().as_ref() == Some(&xwayland.client);
        let Some(windows) = self.xwayland.as_mut().filter(is_its).map(|it| &mut it.windows) else {
            return;
        };
        let (layer, awaited) = (layer_of(surface), Pairing::Awaited(surface.id().protocol_id()));
        let id = windows.mapped.iter().find_map(|(&id, it)| (it.surface == awaited).then_some(id));
        let Some(id) = id.filter(|_| get_role(surface).is_none()) else { return };
        if let Some(&rival) = windows.by_layer.get(&layer) {
            windows.unpair(rival, &mut self.shell, &mut self.surfaces);
        }
        let Some(window) = windows.mapped.get_mut(&id) else { return };
        window.surface = Pairing::Paired(layer);
        windows.by_layer.insert(layer, id);
        let (parent, z) = if window.is_managed {
            let in_shell = self.shell.add_window(layer);
            let (shell_id, body) = (in_shell.id, in_shell.body());
            window.shown = Some(Shown::new(shell_id, window.area.size()));
            let display = window.chosen_display(self.shell.screens());
            self.shell.set_maximized(shell_id, window.states.is_maximized, display);
            self.shell.set_fullscreen(shell_id, window.states.is_fullscreen, display);
            (body, 0)
        } else {
            windows.unmanaged_ever = windows.unmanaged_ever.wrapping_add(1);
            (self.shell.overlay(), i32::MIN.wrapping_add_unsigned(windows.unmanaged_ever))
        };
        let shell_id = windows.shell_id(id);
        let mut changes = Transaction::new();
        changes.reparent(layer, Some(&parent)).set_layer(layer, z).set_position(layer, 0.0, 0.0);
        self.commit_x11_surface(layer, &mut changes);
        self.surfaces.submit_behind(layer, &mut changes);
        self.describe_x11_window(id, None);
        shell_id.into_iter().for_each(|window| self.shell.configure(window));
        self.send_configures();
    }

    pub(in crate::wayland) fn forget_x11_surface(&mut self, layer: LayerId) {
        if let Some(xwayland) = &mut self.xwayland
            && let Some(&id) = xwayland.windows.by_layer.get(&layer)
        {
            xwayland.windows.unpair(id, &mut self.shell, &mut self.surfaces);
        }
    }

    /// Adds to a commit what follows from it for the surface's X11 window, if it has one.
    pub(in crate::wayland) fn commit_x11_surface(
        &mut self,
        layer: LayerId,
        changes: &mut Transaction,
    ) {
        let Some(windows) = self.xwayland.as_mut().map(|it| &mut it.windows) else { return };
        let Some(&id) = windows.by_layer.get(&layer) else { return };
        windows.commit(id, None, &mut self.shell, &self.surfaces, changes);
    }

    /// Passes a configure on, if it is for an X11 window.
    pub(in crate::wayland) fn configure_x11_window(
        &mut self,
        window: WindowId,
        configure: Configure,
    ) {
        let Some((id, xwayland)) = self.x11_window_of(window).zip(self.xwayland.as_mut()) else {
            return;
        };
        if let Some(Window { shown: Some(shown), area, states, .. }) =
            xwayland.windows.mapped.get_mut(&id)
        {
            let size = shown.configure(configure).unwrap_or(area.size());
            (*area, *states) =
                (Rect::from_origin_and_size(area.min, size), shown.apply_to(*states));
            xwayland.windows.told_revision = None;
            // If its size is right already, no buffer will come to answer.
            self.place_x11_window(id, None);
        }
    }

    /// Asks the window to close, if it is an X11 window.
    pub(in crate::wayland) fn close_x11_window(&self, window: WindowId) {
        if let Some((id, xwayland)) = self.x11_window_of(window).zip(self.xwayland.as_ref()) {
            xwayland.manager.order(Order::Close(id));
        }
    }

    fn x11_window_of(&self, window: WindowId) -> Option<XWindow> {
        self.xwayland.as_ref()?.windows.by_layer.get(&self.shell.window(window)?.surface).copied()
    }

    /// Places the window for the buffer that it has.
    fn place_x11_window(&mut self, id: XWindow, corner: Option<Point<StackSpace>>) {
        if let Some(windows) = self.xwayland.as_mut().map(|it| &mut it.windows)
            && let Some(&Window { surface: Pairing::Paired(layer), .. }) = windows.mapped.get(&id)
        {
            let mut changes = Transaction::new();
            windows.commit(id, corner, &mut self.shell, &self.surfaces, &mut changes);
            self.surfaces.submit_behind(layer, &mut changes);
        }
    }

    /// Tells the shell what differs from the `old` description.
    fn describe_x11_window(&mut self, id: XWindow, old: Option<&Description>) {
        let Some(windows) = self.xwayland.as_ref().map(|it| &it.windows) else { return };
        let Some((shell_id, window)) = windows.shell_id(id).zip(windows.mapped.get(&id)) else {
            return;
        };
        let (new, is_modal) = (window.description.clone(), window.states.is_modal);
        if old.is_none_or(|old| old.parent != new.parent) {
            self.shell.set_parent(shell_id, new.parent.and_then(|parent| windows.shell_id(parent)));
        }
        if old.is_none_or(|old| old.wants_title_bar != new.wants_title_bar) {
            self.shell.set_decorated(shell_id, new.wants_title_bar);
        }
        self.rename(shell_id, |window| {
            (window.title, window.app_id, window.is_modal) = (new.title, new.class, is_modal);
            window.opens_focused = new.opens_focused;
        });
        self.place_x11_window(id, None);
    }

    fn grant(&mut self, id: XWindow, wish: Wish) {
        let Some(windows) = self.xwayland.as_mut().map(|it| &mut it.windows) else { return };
        let shell_id = windows.shell_id(id);
        let Some(window) = windows.mapped.get_mut(&id) else { return };
        let is_open = shell_id.is_some_and(|id| self.shell.mapped(id).is_some());
        let display = window.chosen_display(self.shell.screens()).filter(|_| !is_open);
        let (states, shell) = (&mut window.states, &mut self.shell);
        match (wish, shell_id) {
            (wish @ (Wish::Minimize | Wish::Activate), _) if !is_open => {
                window.on_opening = Some(wish);
            }
            (Wish::Area(sides), _) => {
                let corner = window.take_area(sides);
                self.place_x11_window(id, corner);
            }
            (Wish::Maximized(switch), _) => {
                states.is_maximized = switch.applied_to(states.is_maximized);
                shell_id
                    .into_iter()
                    .for_each(|id| shell.set_maximized(id, states.is_maximized, display));
            }
            (Wish::Fullscreen(switch), _) => {
                states.is_fullscreen = switch.applied_to(states.is_fullscreen);
                shell_id
                    .into_iter()
                    .for_each(|id| shell.set_fullscreen(id, states.is_fullscreen, display));
            }
            (Wish::Minimize, Some(id)) => shell.minimize(id),
            (Wish::Activate, Some(id)) => shell.focus_window(id),
            (Wish::Drag(edges), Some(id)) => self.drag_window_with_pointer(id, edges),
            (_, None) => (),
        }
    }
}
