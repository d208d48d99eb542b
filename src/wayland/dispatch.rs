//! How requests reach their handlers, and how a refusal reaches the client.

use std::ffi::CString;

use wayland_server::backend::{ClientId, GlobalId, ObjectId};
use wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
use wayland_server::{Client, DataInit, Dispatch, DisplayHandle, GlobalDispatch, New, Resource};

use super::State;
use super::client::ClientState;

/// `wl_display.error.no_memory`
const NO_MEMORY: u32 = 2;

/// Makes the objects that a request asks for.
pub type Init<'a> = DataInit<'a, State>;

/// What became of a request. A violation disconnects its client.
pub type Outcome<T = ()> = Result<T, Violation>;

#[derive(Debug, thiserror::Error)]
pub enum Violation {
    #[error("{message}")]
    Protocol { object: ObjectId, code: u32, message: String },
    /// The client has too many of these.
    #[error("the limit is {limit} {things}")]
    Limit { things: &'static str, limit: usize },
}

/// The handler of the objects of interface `I` that carry `Data`.
pub trait Handle<I: Resource, Data = ()> {
    /// It must make each object that a request asks for, or else refuse the request.
    fn handle(&mut self, _: &I, _: I::Request, _: &Data, _: &mut Init) -> Outcome {
        Ok(())
    }

    /// A client has bound the global.
    fn bound(&mut self, _: &I, _: &Data) -> Outcome {
        Ok(())
    }

    /// The object was destroyed, by a request or with its client; then in any order.
    fn gone(&mut self, _: &I, _: &Data) {}
}

/// Who may see a global.
#[derive(Clone, Copy)]
pub enum Audience {
    Everyone,
    Privileged,
    Those(fn(&ClientState) -> bool),
}

pub struct Global<Data> {
    audience: Audience,
    data: Data,
}

/// Offers the interface `I`. Each object that is bound gets a copy of `data`.
pub fn advertise<I, Data>(
    display: &DisplayHandle,
    version: u32,
    audience: Audience,
    data: Data,
) -> GlobalId
where
    I: Resource + 'static,
    Data: Clone + Send + Sync + 'static,
    State: Handle<I, Data>,
{
    display.create_global::<State, I, _>(version, Global { audience, data })
}

/// Makes the object that an event of `parent` is about to introduce. None if the client is gone.
pub fn child_of<I, Data>(parent: &impl Resource, data: Data) -> Option<I>
where
    I: Resource + 'static,
    Data: Send + Sync + 'static,
    State: Handle<I, Data>,
{
    let display = DisplayHandle::from(parent.handle().upgrade()?);
    parent.client()?.create_resource::<I, Data, State>(&display, parent.version(), data).ok()
}

pub trait Blame: Resource {
    /// A protocol error of this object.
    fn violation(&self, code: impl Into<u32>, message: impl Into<String>) -> Violation {
        Violation::Protocol { object: self.id(), code: code.into(), message: message.into() }
    }

    /// That error, unless `is_valid`.
    fn require(&self, is_valid: bool, code: impl Into<u32>, message: &str) -> Outcome {
        if is_valid { Ok(()) } else { Err(self.violation(code, message)) }
    }
}

impl<I: Resource> Blame for I {}

impl Violation {
    pub fn post(self, display: &DisplayHandle, client: ClientId) {
        let backend = display.backend_handle();
        let message = self.to_string();
        let (object, code) = match self {
            Self::Protocol { object, code, .. } => (Ok(object), code),
            Self::Limit { .. } => {
                (backend.object_for_protocol_id(client, &WL_DISPLAY_INTERFACE, 1), NO_MEMORY)
            }
        };
        if let Ok(object) = object {
            tracing::info!("disconnecting a client: {object}: {message:?}");
            backend.post_error(object, code, CString::new(message).unwrap_or_default());
        }
    }
}

impl<I: Resource, Data> Dispatch<I, Data> for State
where
    Self: Handle<I, Data>,
{
    fn request(
        state: &mut Self,
        client: &Client,
        object: &I,
        request: I::Request,
        data: &Data,
        display: &DisplayHandle,
        init: &mut Init,
    ) {
        if let Err(violation) = state.handle(object, request, data, init) {
            violation.post(display, client.id());
        }
    }

    fn destroyed(state: &mut Self, _: ClientId, object: &I, data: &Data) {
        state.gone(object, data);
    }
}

impl<I, Data> GlobalDispatch<I, Global<Data>> for State
where
    I: Resource + 'static,
    Data: Clone + Send + Sync + 'static,
    Self: Handle<I, Data>,
{
    fn bind(
        state: &mut Self,
        display: &DisplayHandle,
        client: &Client,
        new: New<I>,
        global: &Global<Data>,
        init: &mut Init,
    ) {
        if let Err(violation) = state.bound(&init.init(new, global.data.clone()), &global.data) {
            violation.post(display, client.id());
        }
    }

    fn can_view(client: Client, global: &Global<Data>) -> bool {
        let client = client.get_data::<ClientState>();
        match global.audience {
            Audience::Everyone => true,
            Audience::Privileged => client.is_some_and(|client| client.is_privileged),
            Audience::Those(is_meant) => client.is_some_and(is_meant),
        }
    }
}
