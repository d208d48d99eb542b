//! `wayflinger ctl`, and the socket on which the compositor answers it.
//!
//! The socket is private to one build. Scripts use the command.

mod apply;
mod cli;
mod connection;
mod inject;
mod listings;
mod message;
mod picture;
mod screenshot;
mod server;
mod table;
mod task;
mod wait;

use std::path::{Path, PathBuf};

pub use cli::Ctl;
pub use server::Server;

/// The control socket that belongs to a Wayland socket.
pub fn socket_beside(wayland: &Path) -> PathBuf {
    let mut path = wayland.as_os_str().to_owned();
    path.push(".ctl");
    path.into()
}
