//! The X11 window manager. It has a thread of its own, because nearly every step in X11 waits for
//! the server, and the loop must never wait. It decides nothing: it reports, and obeys.

mod properties;
mod selections;
mod server;
mod transfers;
mod windows;

use std::io;
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Instant;

use calloop::channel::{Channel, sync_channel};
use rustix::event::{EventfdFlags, PollFd, PollFlags, eventfd, poll};
use x11rb::connection::Connection;
use x11rb::errors::ConnectionError;
use x11rb::wrapper::ConnectionExt;

use self::selections::Selections;
use self::server::{Fallible, Server};
use self::windows::Windows;
use super::message::{Order, Report};

/// The thread waits once it is this far ahead of the loop.
const MAX_WAITING_REPORTS: usize = 64;
/// With this many orders waiting, the thread is behind.
const MAX_WAITING_ORDERS: usize = 128;
/// After this many events it is the turn of orders and transfers.
const EVENTS_PER_TURN: usize = 4096;

/// The loop's end. Dropping it ends the thread.
pub struct Manager {
    orders: mpsc::Sender<Order>,
    shared: Arc<Shared>,
    socket: UnixStream,
}

struct Shared {
    /// Wakes the thread.
    bell: OwnedFd,
    waiting_orders: AtomicUsize,
}

struct Thread {
    server: Server,
    windows: Windows,
    selections: Selections,
    orders: mpsc::Receiver<Order>,
    shared: Arc<Shared>,
    unconfirmed: Option<u64>,
}

impl Manager {
    /// Manages the server at the other end of `socket`, and obeys `first_orders` before any client
    /// is let in. The channel closes when the server has gone.
    pub fn start(
        socket: UnixStream,
        first_orders: impl IntoIterator<Item = Order>,
    ) -> io::Result<(Self, Channel<Report>)> {
        let (orders, inbox) = mpsc::channel();
        let (reports, channel) = sync_channel(MAX_WAITING_REPORTS);
        let bell = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        let shared = Arc::new(Shared { bell, waiting_orders: AtomicUsize::new(0) });
        let manager = Self { orders, shared: shared.clone(), socket: socket.try_clone()? };
        first_orders.into_iter().for_each(|order| manager.order(order));
        let run = move || {
            let server = Server::connect(socket, reports)?;
            let selections = Selections::new(&server)?;
            let windows = Windows::default();
            Thread { server, windows, selections, orders: inbox, shared, unconfirmed: None }.run()
        };
        std::thread::Builder::new().name("x11".to_owned()).spawn(move || {
            if let Err(error) = run() {
                tracing::info!("lost Xwayland: {error}");
            }
        })?;
        Ok((manager, channel))
    }

    pub fn order(&self, order: Order) {
        self.shared.waiting_orders.fetch_add(1, Ordering::Relaxed);
        if self.orders.send(order).is_ok() {
            let _ = rustix::io::write(&self.shared.bell, &1_u64.to_ne_bytes());
        }
    }

    /// Whether orders had better wait for [`Report::CaughtUp`], as while Xwayland is stopped.
    pub fn is_behind(&self) -> bool {
        self.shared.waiting_orders.load(Ordering::Relaxed) >= MAX_WAITING_ORDERS
    }
}

impl Drop for Manager {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
    }
}

impl Thread {
    fn run(mut self) -> Fallible {
        self.obey_orders();
        self.server.admit_clients()?;
        self.server.report(Report::Ready);
        loop {
            self.obey_orders();
            if let Some(serial) = self.unconfirmed.take_if(|_| !self.windows.awaits_focus()) {
                self.server.connection.sync()?;
                self.server.report(Report::Confirmed(serial));
            }
            self.windows.describe_changed(&self.server);
            self.selections.transfers.advance(&self.server, Instant::now());
            self.server.connection.flush()?;
            // All of the above may have read events, which polling the socket would not show.
            if self.handle_events()? == 0 {
                self.sleep();
            }
        }
    }

    fn obey_orders(&mut self) {
        let _ = rustix::io::read(&self.shared.bell, &mut [0; 8]);
        let Self { server, windows, selections, unconfirmed, .. } = self;
        for order in self.orders.try_iter() {
            tolerate(match order {
                Order::Place(window, area) => windows.place(server, window, area),
                Order::States(window, states) => windows.set_states(server, window, states),
                Order::Close(window) => windows.close(server, window),
                Order::Focus(window) => windows.focus(server, window),
                Order::Stack(stack) => windows.restack(server, &stack),
                Order::Confirm(serial) => {
                    *unconfirmed = Some(serial);
                    Ok(())
                }
                Order::Offer(selection, types) => selections.offer(server, selection, types),
                Order::Paste(paste) => selections.paste(server, paste),
            });
            if self.shared.waiting_orders.fetch_sub(1, Ordering::Relaxed) == MAX_WAITING_ORDERS {
                server.report(Report::CaughtUp);
            }
        }
    }

    /// Gives their number.
    fn handle_events(&mut self) -> Fallible<usize> {
        for count in 0..EVENTS_PER_TURN {
            match self.server.connection.poll_for_event() {
                Ok(Some(event)) => {
                    tolerate(self.windows.handle(&self.server, &event));
                    tolerate(self.selections.handle(&self.server, &event));
                }
                Ok(None) => return Ok(count),
                // Clients can send each other any bytes as an event.
                Err(ConnectionError::ParseError(_)) => (),
                Err(error) => return Err(error.into()),
            }
        }
        Ok(EVENTS_PER_TURN)
    }

    fn sleep(&self) {
        let transfers = &self.selections.transfers;
        let mut awaited = vec![
            PollFd::new(self.server.connection.stream(), PollFlags::IN),
            PollFd::new(&self.shared.bell, PollFlags::IN),
        ];
        awaited.extend(transfers.awaited());
        let timeout = transfers.deadline().map(|end| end.saturating_duration_since(Instant::now()));
        let _ = poll(&mut awaited, timeout.and_then(|it| it.try_into().ok()).as_ref());
    }
}

/// Any window may be gone by the time that it is asked about. A lost connection shows again soon.
fn tolerate(result: Fallible) {
    if let Err(error) = result {
        tracing::debug!("an X11 request failed: {error}");
    }
}
