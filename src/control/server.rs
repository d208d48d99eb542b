//! The compositor's end of the socket.

use std::cell::RefCell;
use std::io;
use std::os::unix::net::UnixListener;
use std::rc::Rc;

use calloop::LoopHandle;

use super::connection::Connection;
use super::dispatch::Kept;
use crate::clock::Clock;
use crate::time::Timestamp;
use crate::wayland::{State, listen};

const MAX_CONNECTIONS: usize = 256;

pub struct Server {
    connections: Rc<RefCell<Vec<Connection>>>,
    kept: Kept,
}

impl Server {
    pub fn new(socket: UnixListener, event_loop: &LoopHandle<'static, State>) -> io::Result<Self> {
        let connections = Rc::new(RefCell::new(Vec::<Connection>::new()));
        let weak = Rc::downgrade(&connections);
        listen(event_loop, socket, move |state, stream| {
            let Some(connections) = weak.upgrade() else { return Ok(()) };
            let mut connections = connections.borrow_mut();
            if connections.len() == MAX_CONNECTIONS {
                let silent = connections.iter().position(Connection::is_idle);
                connections.remove(
                    silent.ok_or_else(|| io::Error::other("too many commands are waiting"))?,
                );
            }
            connections.push(Connection::new(stream, &state.event_loop)?);
            Ok(())
        })?;
        Ok(Self { connections, kept: Kept::default() })
    }

    /// Takes every command as far as it can go by the real time `now`.
    pub fn advance(&mut self, state: &mut State, now: Timestamp) {
        self.connections.borrow_mut().retain_mut(|connection| {
            connection.advance(state, &mut self.kept, now);
            !connection.is_closed()
        });
        self.kept.overlays.advance(state);
    }

    /// When to call [`Self::advance`] if nothing happens before.
    pub fn deadline(&self, clock: &Clock, now: Timestamp) -> Option<Timestamp> {
        let overlays = self.kept.overlays.deadline().and_then(|time| clock.in_real_time(time));
        self.connections.borrow().iter().filter_map(|it| it.deadline(now)).chain(overlays).min()
    }
}
