//! `xdg_activation`. A token moves the focus if the client that had the keyboard made it; any other
//! only marks the window as urgent.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use smithay::reexports::wayland_protocols::xdg::activation::v1::server::xdg_activation_token_v1::{
    self as token, XdgActivationTokenV1,
};
use smithay::reexports::wayland_protocols::xdg::activation::v1::server::xdg_activation_v1::{
    Request, XdgActivationV1,
};
use wayland_server::DisplayHandle;

use crate::time::Timestamp;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::surface::layer_of;
use crate::wayland::{State, wire};

const LIFETIME: Duration = Duration::from_secs(30);
const REMEMBERED_TOKENS: usize = 32;

#[derive(Default)]
pub struct Activation {
    /// The tokens that are good, each until a time.
    granted: VecDeque<(String, Timestamp)>,
}

/// Whether the token has been committed.
#[derive(Default)]
pub struct IsUsed(AtomicBool);

pub fn offer(display: &DisplayHandle) {
    advertise::<XdgActivationV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<XdgActivationV1> for State {
    fn handle(
        &mut self,
        _: &XdgActivationV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            Request::GetActivationToken { id } => drop(init.init(id, IsUsed::default())),
            Request::Activate { token, surface } => {
                let granted = &mut self.desktop.activation.granted;
                let grant = granted
                    .iter()
                    .position(|grant| grant.0 == token)
                    .and_then(|index| granted.remove(index));
                let Some(id) = self.shell.window_of(layer_of(&surface)).map(|window| window.id)
                else {
                    return Ok(());
                };
                if grant.is_some_and(|(_, end)| self.clock.now() < end) {
                    self.shell.focus_window(id);
                } else if let Some(window) = self.shell.window_mut(id) {
                    window.is_urgent = true;
                }
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<XdgActivationTokenV1, IsUsed> for State {
    fn handle(
        &mut self,
        object: &XdgActivationTokenV1,
        request: token::Request,
        is_used: &IsUsed,
        _: &mut Init,
    ) -> Outcome {
        if matches!(request, token::Request::Destroy) {
            return Ok(());
        }
        let is_commit = matches!(request, token::Request::Commit);
        object.require(
            !is_used.0.fetch_or(is_commit, Ordering::Relaxed),
            token::Error::AlreadyUsed,
            "the token is committed",
        )?;
        if is_commit {
            let name = wire::secret();
            if let Some(name) = name.clone().filter(|_| self.is_in_use(object)) {
                let granted = &mut self.desktop.activation.granted;
                granted.truncate(REMEMBERED_TOKENS - 1);
                granted.push_front((name, self.clock.now() + LIFETIME));
            }
            object.done(name.unwrap_or_default());
        }
        Ok(())
    }
}
