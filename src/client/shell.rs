//! What only a privileged client reaches: the top of the screen, windows and displays.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use wayland_client::protocol::wl_buffer::WlBuffer;

use super::object::{Owned, create, lock, wire_text};
use super::protocol::wayflinger_desktop_v1::{Event, WayflingerDesktopV1};
use super::protocol::wayflinger_shell_control_v1::{Request, WayflingerShellControlV1};
use super::{Display, Error, Session, SurfaceControl};
use crate::geometry::{Rect, StackSpace, rect};
use crate::time::Timestamp;

/// A privileged client's access to the desktop, from [`Session::shell`].
#[derive(Debug)]
pub struct Shell {
    object: Owned<WayflingerShellControlV1>,
    session: Session,
}

/// The displays and windows at one moment.
#[derive(Debug)]
pub struct Desktop {
    /// The displays.
    pub screens: Vec<Screen>,
    /// The mapped windows, bottom to top.
    pub windows: Vec<Window>,
    is_outdated: Arc<AtomicBool>,
    _object: Owned<WayflingerDesktopV1>,
}

/// A display as a part of the desktop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Screen {
    /// Such as `DP-1`.
    pub name: String,
    /// The part of the desktop that it shows.
    pub area: Rect<StackSpace>,
}

/// A window of any program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// Never used for another window.
    pub id: u32,
    /// The program's name for itself.
    pub app_id: String,
    /// Its title.
    pub title: String,
    /// Where the shell has put it, whatever was done to its leash.
    pub area: Rect<StackSpace>,
}

impl Shell {
    pub(super) fn new(session: &Session, proxy: WayflingerShellControlV1) -> Self {
        let object = Owned::new(proxy, WayflingerShellControlV1::destroy);
        Self { object, session: session.clone() }
    }

    /// A new container that is on screen by itself, above all windows and in the desktop's
    /// coordinates.
    pub fn create_root(&self, name: &str) -> Result<SurfaceControl, Error> {
        let request = Request::CreateRoot { name: wire_text(name) };
        SurfaceControl::new(&self.session, &self.object.proxy, request, true)
    }

    /// Waits for a list of the displays and windows.
    pub fn desktop(&self) -> Result<Desktop, Error> {
        let (is_outdated, lists) = <(Arc<AtomicBool>, Arc<Mutex<_>>)>::default();
        let (outdated, done) = (is_outdated.clone(), lists.clone());
        let mut so_far = (Vec::new(), Vec::new());
        let proxy = create(&self.object.proxy, Request::GetDesktop {}, move |event| match event {
            Event::Display { name, x, y, width, height } => {
                so_far.0.push(Screen { name, area: rect(x, y, width, height) });
            }
            Event::Window { id, app_id, title, x, y, width, height } => {
                so_far.1.push(Window { id, app_id, title, area: rect(x, y, width, height) });
            }
            Event::Done => *lock(&done) = Some(std::mem::take(&mut so_far)),
            Event::Outdated => outdated.store(true, Ordering::Relaxed),
        })?;
        let _object = Owned::new(proxy, WayflingerDesktopV1::destroy);
        let (screens, windows) = self.session.wait_to_take(&lists)?;
        Ok(Desktop { screens, windows, is_outdated, _object })
    }

    /// The container between a window's place and its surfaces, with its origin at the window's top
    /// left corner. What is done to it is undone when the handle is dropped or the program dies.
    pub fn leash(&self, window_id: u32) -> Result<SurfaceControl, Error> {
        let request = Request::GetLeash { window: window_id };
        SurfaceControl::new(&self.session, &self.object.proxy, request, false)
    }

    /// The display with this [name](Screen::name).
    pub fn display(&self, name: &str) -> Result<Display, Error> {
        let request = Request::GetDisplay { name: wire_text(name) };
        Display::new(&self.session, &self.object.proxy, request, |_, _| ())
    }

    /// A display that draws into the buffers from `Transaction::set_display_surface`, one frame
    /// into each. `on_frame` gets the buffer back, unless it was destroyed, and the frame's time.
    pub fn create_virtual_display(
        &self,
        on_frame: impl Fn(Option<WlBuffer>, Timestamp) + Send + Sync + 'static,
    ) -> Result<Display, Error> {
        Display::new(&self.session, &self.object.proxy, Request::CreateVirtualDisplay {}, on_frame)
    }
}

impl Desktop {
    /// Whether word has come that the desktop has changed.
    pub fn is_outdated(&self) -> bool {
        self.is_outdated.load(Ordering::Relaxed)
    }
}
