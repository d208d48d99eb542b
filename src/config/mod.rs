//! What the user has chosen.

mod bindings;
mod desktop;
mod file;
#[cfg(test)]
mod fuzz;
mod output_spec;
mod pointer;

pub use bindings::{Action, Bindings, Combination, Modifiers, key_named};
pub use desktop::{AppearanceConfig, Color, KeyboardConfig, Rule, Workspace};
pub use file::{Config, ConfigError, RateSwitching, SchedulerConfig, user_file};
pub use output_spec::{Allowance, ModeSpec, OutputSpec};
pub use pointer::{Acceleration, Clicks, PointerConfig, Scrolling, TouchpadConfig};

/// An environment variable. One that is empty counts as not set.
pub fn variable(name: &str) -> Option<std::ffi::OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

/// Whether an environment variable that is a switch is set to 1.
pub fn is_switched_on(name: &str) -> bool {
    variable(name).is_some_and(|value| value == "1")
}

/// Where the picture goes and input comes from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum BackendChoice {
    /// winit under a Wayland or X11 session, drm on a seat, otherwise headless
    #[default]
    Auto,
    /// Real displays and input devices
    Drm,
    /// A window in another session
    Winit,
    /// Virtual displays
    Headless,
}

/// What draws the layers that no plane shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum RendererChoice {
    /// GL on a real GPU, otherwise the CPU engine
    #[default]
    Auto,
    /// OpenGL ES, even in software
    Gl,
    /// The CPU engine
    Cpu,
}
