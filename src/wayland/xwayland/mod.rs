//! X11 programs, through a rootless Xwayland. The session starts it; this module talks to it.
//!
//! It has two connections. Over Wayland it is an ordinary client, whose surfaces have no role. Over
//! X11 we are its window manager, and learn which surface shows which window.

mod manager;
mod message;
mod selection;
mod shown;
mod window;
mod windows;

use std::io;
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::time::Duration;

use calloop::channel::Event;
use euclid::Vector2D;
use wayland_server::Client;
use wayland_server::backend::{ClientId, DisconnectReason};

use self::manager::Manager;
use self::message::{Order, Report};
use self::selection::Bridge;
use self::windows::Windows;
use super::{State, Trust};
use crate::geometry::StackSpace;
use crate::shell::Screens;
use crate::time::Timestamp;

/// How long input waits for a change of focus or stacking. A program may decline the focus.
const TIME_TO_FOLLOW: Duration = Duration::from_secs(2);

/// An Xwayland that is connected.
pub struct Xwayland {
    client: Client,
    pid: i32,
    manager: Rc<Manager>,
    windows: Windows,
    selections: Bridge,
    /// The serial number of the last [`Order::Confirm`].
    last_confirm: u64,
    /// When that was sent, in real time, until it is answered.
    unconfirmed_since: Option<Timestamp>,
}

impl Xwayland {
    /// Its process, if it is `client`. We made its socket, so the credentials on that are our own.
    pub fn pid_as(&self, client: &ClientId) -> Option<i32> {
        (self.client.id() == *client).then_some(self.pid)
    }

    fn send_orders(&mut self, orders: Vec<Order>) {
        let steers_input = orders.iter().any(|it| matches!(it, Order::Focus(_) | Order::Stack(_)));
        orders.into_iter().for_each(|order| self.manager.order(order));
        if steers_input {
            self.last_confirm += 1;
            self.unconfirmed_since = Some(Timestamp::now());
            self.manager.order(Order::Confirm(self.last_confirm));
        }
    }
}

/// How far an Xwayland had come when it went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum XwaylandEnd {
    WhileStarting,
    WhileServing,
}

/// Where the root window starts in the layout. X11 has no pointer at negative coordinates.
pub fn origin(screens: &Screens) -> Vector2D<i32, StackSpace> {
    screens.all().iter().fold(Vector2D::zero(), |least, it| least.min(it.area.min.to_vector()))
}

impl State {
    /// Takes on an Xwayland by its two connections. `on_end` is called when it has gone.
    pub fn add_xwayland(
        &mut self,
        wayland: UnixStream,
        x11: UnixStream,
        pid: i32,
        mut on_end: impl FnMut(XwaylandEnd) + 'static,
    ) -> io::Result<()> {
        let client = self.add_client(wayland, Trust::Privileged)?;
        let mut selections = Bridge::default();
        let (manager, reports) = Manager::start(x11, selections.take_news(&self.selections))?;
        let mut end = XwaylandEnd::WhileStarting;
        let listening =
            self.event_loop.insert_source(reports, move |event, (), state| match event {
                Event::Msg(Report::Ready) => end = XwaylandEnd::WhileServing,
                // The loop's turn does the rest.
                Event::Msg(Report::CaughtUp) => (),
                Event::Msg(Report::Confirmed(serial)) => {
                    if let Some(it) = state.xwayland.as_mut().filter(|it| it.last_confirm == serial)
                    {
                        it.unconfirmed_since = None;
                    }
                }
                Event::Msg(Report::Window(window, news)) => state.hear_of_x11_window(window, news),
                Event::Msg(Report::Offer(kind, types)) => state.take_x11_offer(kind, types),
                Event::Msg(Report::Paste(paste)) => state.paste_to_x11(paste),
                Event::Closed => {
                    state.remove_xwayland();
                    on_end(end);
                }
            });
        listening.map_err(|refused| refused.error)?;
        let (manager, windows) = (Rc::new(manager), Windows::default());
        self.outputs.xwayland = Some(client.clone());
        self.xwayland = Some(Xwayland {
            client,
            pid,
            manager,
            windows,
            selections,
            last_confirm: 0,
            unconfirmed_since: None,
        });
        Ok(())
    }

    /// Tells X11 what has changed.
    pub(super) fn update_xwayland(&mut self, now: Timestamp) {
        if let Some(Xwayland { windows, .. }) = &self.xwayland {
            // Xwayland sends the buffer of the right size only after the callback for the last.
            self.flinger.hurry_unseen(|layer, _| windows.is_opening(layer), now);
        }
        if let Some(xwayland) = self.xwayland.as_mut().filter(|it| !it.manager.is_behind()) {
            let mut orders = xwayland.windows.take_news(&self.shell);
            orders.extend(xwayland.selections.take_news(&self.selections));
            xwayland.send_orders(orders);
        }
    }

    /// Whether input would overtake a change of focus or stacking, and reach the wrong X11 window.
    /// They travel by different connections.
    pub fn is_x11_following(&self, real_now: Timestamp) -> bool {
        let since = self.xwayland.as_ref().and_then(|it| it.unconfirmed_since);
        since.is_some_and(|since| real_now < since + TIME_TO_FOLLOW)
    }

    /// Without its Wayland connection Xwayland ends, if it has not already.
    fn remove_xwayland(&mut self) {
        let Some(mut xwayland) = self.xwayland.take() else { return };
        self.outputs.xwayland = None;
        xwayland.windows.clear(&mut self.shell, &mut self.surfaces);
        xwayland.selections.withdraw(&mut self.selections);
        let backend = self.display.backend_handle();
        backend.kill_client(xwayland.client.id(), DisconnectReason::ConnectionClosed);
    }
}
