//! `wayflinger ctl`, and the socket on which the compositor answers it.
//!
//! The socket is private to one build. Scripts use the command.

mod apply;
mod call;
mod capture;
mod cli;
mod compare;
mod connection;
mod dispatch;
mod events;
mod handover;
mod inject;
mod listings;
mod log;
mod message;
mod outbox;
mod outputs;
mod overlay;
mod picture;
mod record;
mod replay;
mod screenshot;
mod server;
mod step;
mod table;
mod task;
mod trace;
mod tree;
mod wait;
mod windows;

use std::path::{Path, PathBuf};

pub use cli::Ctl;
pub use replay::Replay;
pub use server::Server;
pub use table::print_bytes;

/// The control socket that belongs to a Wayland socket.
pub fn socket_beside(wayland: &Path) -> PathBuf {
    let mut path = wayland.as_os_str().to_owned();
    path.push(".ctl");
    path.into()
}
