//! The compositor's end of the socket.

use std::cell::RefCell;
use std::io;
use std::os::unix::net::UnixListener;
use std::rc::Rc;

use calloop::LoopHandle;

use super::apply::NamedLayers;
use super::connection::Connection;
use crate::time::Timestamp;
use crate::wayland::{State, listen};

const MAX_CONNECTIONS: usize = 256;

pub struct Server {
    connections: Rc<RefCell<Vec<Connection>>>,
    layers: NamedLayers,
}

impl Server {
    pub fn new(socket: UnixListener, event_loop: &LoopHandle<'static, State>) -> io::Result<Self> {
        let connections = Rc::new(RefCell::new(Vec::<Connection>::new()));
        let weak = Rc::downgrade(&connections);
        listen(event_loop, socket, move |state, stream| {
            let Some(connections) = weak.upgrade() else { return Ok(()) };
            let mut connections = connections.borrow_mut();
            if connections.len() == MAX_CONNECTIONS {
                let silent = connections.iter().position(Connection::awaits_request);
                connections.remove(
                    silent.ok_or_else(|| io::Error::other("too many commands are waiting"))?,
                );
            }
            connections.push(Connection::new(stream, &state.event_loop)?);
            Ok(())
        })?;
        Ok(Self { connections, layers: NamedLayers::default() })
    }

    /// Takes every command as far as it can go now.
    pub fn advance(&mut self, state: &mut State, now: Timestamp) {
        self.connections.borrow_mut().retain_mut(|connection| {
            connection.advance(state, &mut self.layers, now);
            !connection.is_closed()
        });
    }

    /// When to call [`Self::advance`] if nothing happens before.
    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        self.connections.borrow().iter().filter_map(|connection| connection.deadline(now)).min()
    }
}
