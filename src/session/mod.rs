//! The program: its command line, its process, and the compositor that it runs.

mod children;
mod cli;
mod compositor;
pub mod harness;
mod launcher;
mod process;
mod sockets;
mod watch;
mod x11_display;
mod xwayland;

pub use cli::main;
