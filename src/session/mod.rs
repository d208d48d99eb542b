//! The program: its command line, its process, and the compositor that it runs.

mod children;
mod cli;
mod compositor;
mod process;
mod sockets;

pub use cli::main;
