//! Toplevels and popups of xdg-shell.

use std::ops::Deref;

use wayland_protocols::xdg::shell::client::xdg_popup::{self, XdgPopup};
use wayland_protocols::xdg::shell::client::xdg_positioner::{Anchor, Gravity, XdgPositioner};
use wayland_protocols::xdg::shell::client::xdg_surface::{self, XdgSurface};
use wayland_protocols::xdg::shell::client::xdg_toplevel::{self, State, XdgToplevel};
use wayland_protocols::xdg::shell::client::xdg_wm_base::XdgWmBase;

use crate::{Client, Color, Rect, Surface, event};

/// A [`Surface`] with the toplevel role.
#[derive(Clone)]
pub struct Window {
    /// The surface.
    pub surface: Surface,
    /// Its `xdg_surface`.
    pub xdg: XdgSurface,
    /// Its role object.
    pub toplevel: XdgToplevel,
}

/// A [`Surface`] with the popup role.
#[derive(Clone)]
pub struct Popup {
    /// The surface.
    pub surface: Surface,
    /// Its `xdg_surface`.
    pub xdg: XdgSurface,
    /// Its role object.
    pub role: XdgPopup,
}

/// What the compositor has asked of a window.
#[derive(Clone, Debug, PartialEq)]
pub struct Configure {
    /// The size, with zeros where the client may choose.
    pub size: (i32, i32),
    /// Maximized, activated and the like.
    pub states: Vec<State>,
}

impl Configure {
    /// Whether `state` is among its states.
    pub fn is(&self, state: State) -> bool {
        self.states.contains(&state)
    }
}

impl Client {
    /// A window that has not yet made its first commit.
    pub fn window(&self, app_id: &str) -> Window {
        let (surface, xdg) = self.xdg_surface();
        let toplevel = xdg.get_toplevel(self.handle(), ());
        toplevel.set_app_id(app_id.to_owned());
        Window { surface, xdg, toplevel }
    }

    /// A window that has been configured, and so is mapped by its first buffer.
    #[track_caller]
    pub fn ready_window(&self, app_id: &str) -> Window {
        let window = self.window(app_id);
        window.commit();
        window.configure();
        window
    }

    /// A mapped window of one colour. It has acknowledged the configure that came with that.
    #[track_caller]
    pub fn map_window(&self, app_id: &str, width: i32, height: i32, color: Color) -> Window {
        let window = self.ready_window(app_id);
        window.fill(width, height, color);
        if self.count(&window.xdg) > 0 {
            window.configure();
        }
        window
    }

    /// A positioner that puts a popup at `rect` in its parent's window geometry.
    pub fn positioner(&self, [x, y, width, height]: Rect) -> XdgPositioner {
        let positioner = self.global::<XdgWmBase>().create_positioner(self.handle(), ());
        positioner.set_size(width, height);
        positioner.set_anchor_rect(x, y, 1, 1);
        positioner.set_anchor(Anchor::TopLeft);
        positioner.set_gravity(Gravity::BottomRight);
        positioner
    }

    /// A popup that has not yet made its first commit, and so may still grab.
    pub fn popup(&self, parent: &XdgSurface, positioner: &XdgPositioner) -> Popup {
        let (surface, xdg) = self.xdg_surface();
        Popup { role: xdg.get_popup(Some(parent), positioner, self.handle(), ()), surface, xdg }
    }

    /// A surface and its `xdg_surface`, with no role yet.
    pub fn xdg_surface(&self) -> (Surface, XdgSurface) {
        let surface = self.surface();
        let xdg = self.global::<XdgWmBase>().get_xdg_surface(&surface, self.handle(), ());
        (surface, xdg)
    }

    #[track_caller]
    fn acknowledge_next_configure(&self, xdg: &XdgSurface) {
        xdg.ack_configure(event!(self, *xdg, xdg_surface::Event::Configure { serial } => *serial));
    }
}

impl Window {
    /// Waits for the next configure and acknowledges it.
    #[track_caller]
    pub fn configure(&self) -> Configure {
        use xdg_toplevel::Event;
        self.client.acknowledge_next_configure(&self.xdg);
        event!(self.client, self.toplevel, Event::Configure { width, height, states } => {
            let words = states.as_chunks().0.iter().map(|&word| u32::from_ne_bytes(word));
            Configure { size: (*width, *height), states: words.flat_map(State::try_from).collect() }
        })
    }

    /// Acknowledges configures until one is as `wanted`.
    #[track_caller]
    pub fn configure_until(&self, wanted: impl Fn(&Configure) -> bool) -> Configure {
        loop {
            let configure = self.configure();
            if wanted(&configure) {
                return configure;
            }
        }
    }
}

impl Popup {
    /// Waits for the next configure and acknowledges it. Returns the place in the parent.
    #[track_caller]
    pub fn configure(&self) -> Rect {
        self.client.acknowledge_next_configure(&self.xdg);
        event!(self.client, self.role, &xdg_popup::Event::Configure { x, y, width, height } => {
            [x, y, width, height]
        })
    }

    /// Makes the first commit, and fills the size that it is given. Returns the place in the parent.
    #[track_caller]
    pub fn map(&self, color: Color) -> Rect {
        self.commit();
        let place = self.configure();
        self.fill(place[2], place[3], color);
        place
    }

    /// Waits until the compositor dismisses it.
    #[track_caller]
    pub fn wait_for_dismissal(&self) {
        event!(self.client, self.role, xdg_popup::Event::PopupDone);
    }
}

impl Deref for Window {
    type Target = Surface;

    fn deref(&self) -> &Surface {
        &self.surface
    }
}

impl Deref for Popup {
    type Target = Surface;

    fn deref(&self) -> &Surface {
        &self.surface
    }
}
