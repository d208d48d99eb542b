//! What can go wrong for a client.

use std::io;

use wayland_client::ConnectError;
use wayland_client::backend::WaylandError;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No compositor was found.
    #[error("cannot connect to a compositor: {0}")]
    Connect(#[from] ConnectError),
    /// The compositor has ended the connection.
    #[error("the connection is lost: {0}")]
    Connection(#[from] WaylandError),
    /// The compositor is not Wayflinger, or does not grant this client the privilege.
    #[error("the compositor does not offer {0} to this client")]
    NotOffered(&'static str),
    /// A field, named here, holds a NaN or an infinity.
    #[error("{0} is not a finite number")]
    NotFinite(String),
    /// An object is another connection's, or has been destroyed.
    #[error("an object belongs to another connection, or has been destroyed")]
    ForeignObject,
    /// The transaction gives no clue to its connection. [`Session::apply`](super::Session::apply)
    /// needs none.
    #[error("the transaction names no layer or display")]
    NoSession,
    /// Leashes and imported layers cannot be handed on.
    #[error("a leash or an imported layer cannot be exported")]
    NotExportable,
    /// The memory for a buffer could not be had.
    #[error("cannot make a buffer: {0}")]
    Buffer(#[source] io::Error),
}
