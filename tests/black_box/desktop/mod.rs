//! The desktop: keys, title bars, panels, the lock screen and the config file.

mod config;
mod focus;
mod keys;
mod lists;
pub mod lock;
mod panels;
mod title_bars;

use testkit::{Color, Compositor, Window};

use crate::wayflinger;

const CONFIG: &str = "config.toml";

/// One 400x300 output, and `config` in the file [`CONFIG`].
pub fn start_with(config: &str) -> Compositor {
    let launch = wayflinger().output("400x300@60").args(["--config", CONFIG]);
    launch.write(CONFIG, config);
    launch.start()
}

/// The app id of the window with the focus.
fn focused(compositor: &Compositor) -> Option<String> {
    let row = compositor.list("windows").into_iter().find(|row| row["focused"] == true)?;
    row["app_id"].as_str().map(str::to_owned)
}

/// Waits until the window is asked to take `size`, and does.
fn obey(window: &Window, size: (i32, i32), color: Color) {
    window.configure_until(|configure| configure.size == size);
    window.fill(size.0, size.1, color);
}

fn has_layer(compositor: &Compositor, name: &str) -> bool {
    compositor.list("layers").iter().any(|layer| layer["name"] == name)
}
