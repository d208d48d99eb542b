//! Accepting connections, even while descriptors have run out.

use std::cell::Cell;
use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;
use std::os::unix::net::{UnixListener, UnixStream};
use std::rc::Rc;
use std::time::Duration;

use calloop::generic::Generic;
use calloop::timer::{TimeoutAction, Timer};
use calloop::{Interest, LoopHandle, Mode, PostAction, RegistrationToken};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

use super::State;

const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(200);

/// Newcomers leave this many descriptors for the buffers and fences of those who are here.
const HEADROOM: u64 = 48;

/// Descriptors are given out lowest first, so this keeps connections off the highest ones.
fn check_headroom(any: &UnixListener) -> io::Result<()> {
    let limit = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX);
    let lowest_free = any.try_clone()?.as_raw_fd() as u64;
    if lowest_free + HEADROOM < limit { Ok(()) } else { Err(Errno::MFILE.into()) }
}

/// Gives `admit` one new connection for each turn of the loop.
pub fn listen(
    event_loop: &LoopHandle<'static, State>,
    socket: UnixListener,
    mut admit: impl FnMut(&mut State, UnixStream) -> io::Result<()> + 'static,
) -> io::Result<RegistrationToken> {
    socket.set_nonblocking(true)?;
    let own_token = Rc::new(Cell::new(None));
    let source = Generic::new(socket, Interest::READ, Mode::Level);
    let token = event_loop.insert_source(source, {
        let own_token = own_token.clone();
        move |_, socket, state| match check_headroom(socket)
            .and_then(|()| socket.accept())
            .and_then(|(stream, _)| admit(state, stream))
        {
            Err(error) if error.kind() != ErrorKind::WouldBlock => {
                tracing::warn!("cannot accept a connection: {error}");
                // The connection is still there, and would wake the loop again at once.
                let token = own_token.get();
                let timer = Timer::from_duration(PAUSE_AFTER_FAILURE);
                let resumption = state.event_loop.insert_source(timer, move |_, (), state| {
                    token.map(|token| state.event_loop.enable(&token));
                    TimeoutAction::Drop
                });
                Ok(resumption.map_or(PostAction::Continue, |_| PostAction::Disable))
            }
            _ => Ok(PostAction::Continue),
        }
    });
    let token = token.map_err(|refused| refused.error)?;
    own_token.set(Some(token));
    Ok(token)
}
