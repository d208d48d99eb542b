//! Starting what key bindings and the config ask for.

use std::env;
use std::fs::{self, File};

use super::children::{Children, is_installed};
use crate::config::user_file;
use crate::wayland::{Launch, State};

const TERMINALS: [&str; 13] = [
    "foot",
    "alacritty",
    "kitty",
    "ghostty",
    "wezterm",
    "ptyxis",
    "kgx",
    "gnome-terminal",
    "konsole",
    "xfce4-terminal",
    "weston-terminal",
    "x-terminal-emulator",
    "xterm",
];

/// Starts the config's programs, and shows the keys if this user has never seen them.
pub fn greet(state: &mut State) {
    let config = state.settings.config.clone();
    if config.is_quiet() {
        return;
    }
    state.launches.extend(config.autostart.iter().cloned().map(Launch::Shell));
    let mark = user_file("XDG_STATE_HOME", ".local/state", "greeted");
    if mark.as_ref().is_none_or(|mark| !mark.exists()) {
        state.shell.show_help();
        // If this fails, the user is greeted again.
        let _ = mark.map(|mark| {
            fs::create_dir_all(mark.with_file_name("")).and_then(|()| File::create(mark))
        });
    }
}

pub fn start_wanted(state: &mut State, children: &Children) {
    for launch in std::mem::take(&mut state.launches) {
        let command = match launch {
            Launch::Shell(command) => Some(command),
            Launch::Terminal => terminal(&state.settings.config.terminal),
        };
        let failure = match command.map(|command| children.start_in_background(&command)) {
            None => "No terminal is installed. Install foot, or set `terminal` in the config file."
                .to_owned(),
            Some(Err(error)) => error.to_string(),
            Some(Ok(())) => continue,
        };
        tracing::warn!("{failure}");
        state.shell.warn("The program could not be started", &failure);
    }
}

fn terminal(configured: &str) -> Option<String> {
    let chosen = [Some(configured.to_owned()), env::var("TERMINAL").ok()]
        .into_iter()
        .flatten()
        .find(|it| !it.is_empty());
    chosen.or_else(|| TERMINALS.into_iter().find(|name| is_installed(name)).map(str::to_owned))
}
