//! `wp_security_context_manager_v1`: a sandbox's own socket. Those who come by it are never
//! privileged, and so cannot make such a socket themselves.

use std::os::fd::OwnedFd;
use std::os::unix::net::UnixListener;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction};
use rustix::net::AddressFamily;
use rustix::net::sockopt::{socket_acceptconn, socket_domain};
use smithay::reexports::wayland_protocols::wp::security_context::v1::server::wp_security_context_manager_v1::{
    self as manager, WpSecurityContextManagerV1,
};
use smithay::reexports::wayland_protocols::wp::security_context::v1::server::wp_security_context_v1::{
    Error, Request, WpSecurityContextV1,
};
use wayland_server::{DisplayHandle, Resource};

use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::quota::{Claim, Quota};
use super::{State, Trust, listen};

/// None once it has been committed.
type ContextData = Mutex<Option<Context>>;

struct Context {
    socket: UnixListener,
    /// Hangs up when the sandbox ends.
    lifeline: OwnedFd,
    /// The sandbox's engine, app id and instance id.
    labels: [Option<String>; 3],
    claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<WpSecurityContextManagerV1, _>(display, 1, Audience::Privileged, ());
}

impl Handle<WpSecurityContextManagerV1> for State {
    fn handle(
        &mut self,
        object: &WpSecurityContextManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::CreateListener { id, listen_fd, close_fd } = request else {
            return Ok(());
        };
        let is_listening = socket_acceptconn(&listen_fd) == Ok(true)
            && socket_domain(&listen_fd) == Ok(AddressFamily::UNIX);
        let context = init.init(id, ContextData::default());
        object.require(
            is_listening,
            manager::Error::InvalidListenFd,
            "not a listening Unix socket",
        )?;
        let (socket, claim) = (listen_fd.into(), Quota::Sandboxes.claim(object)?);
        if let Some(data) = context.data::<ContextData>() {
            *lock(data) =
                Some(Context { socket, lifeline: close_fd, labels: Default::default(), claim });
        }
        Ok(())
    }
}

impl Handle<WpSecurityContextV1, ContextData> for State {
    fn handle(
        &mut self,
        object: &WpSecurityContextV1,
        request: Request,
        data: &ContextData,
        _: &mut Init,
    ) -> Outcome {
        let mut slot = lock(data);
        let used = || object.violation(Error::AlreadyUsed, "the context has been committed");
        let (index, label) = match request {
            Request::SetSandboxEngine { name } => (0, name),
            Request::SetAppId { app_id } => (1, app_id),
            Request::SetInstanceId { instance_id } => (2, instance_id),
            Request::Commit => {
                return slot.take().map(|context| self.serve_sandbox(context)).ok_or_else(used);
            }
            _ => return Ok(()),
        };
        let is_first = slot.as_mut().ok_or_else(used)?.labels[index].replace(label).is_none();
        object.require(is_first, Error::AlreadySet, "that has been set already")
    }
}

impl State {
    fn serve_sandbox(&mut self, Context { socket, lifeline, labels, claim }: Context) {
        tracing::debug!("listening for the sandbox {labels:?}");
        let trust = Trust::Sandboxed(Arc::default());
        let admit = move |state: &mut Self, stream| {
            let _counted = &claim;
            state.add_client(stream, trust.clone()).map(drop)
        };
        let listener = match listen(&self.event_loop, socket, admit) {
            Ok(listener) => listener,
            Err(error) => return tracing::warn!("cannot listen for a sandbox: {error}"),
        };
        // A hang-up is reported whatever the interest.
        let lifeline = Generic::new(lifeline, Interest::EMPTY, Mode::Level);
        let watched = self.event_loop.insert_source(lifeline, move |_, _, state| {
            state.event_loop.remove(listener);
            Ok(PostAction::Remove)
        });
        if watched.is_err() {
            self.event_loop.remove(listener);
        }
    }
}

fn lock(data: &ContextData) -> MutexGuard<'_, Option<Context>> {
    data.lock().unwrap_or_else(PoisonError::into_inner)
}
