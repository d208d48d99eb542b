//! The program: its command line, its process, and the compositor that it runs.

mod children;
mod cli;
mod compositor;
#[cfg(test)]
mod fuzz;
pub mod harness;
mod launcher;
mod login;
mod process;
mod sockets;
mod watch;
mod x11_display;
mod xwayland;

pub use cli::main;
