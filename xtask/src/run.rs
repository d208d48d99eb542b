//! `cargo xtask run`: from a fresh clone to a terminal on screen.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};

use crate::command::{Run, release_binary, target_dir};
use crate::packages::{self, BUILD, RUNTIME, TERMINAL};

/// Runs inside a headless session, with the compositor in `$0` and the picture's path in `$1`.
const SCREENSHOT_A_TERMINAL: &str = r#"
foot --log-level=error --hold echo 'This is foot, running on Wayflinger.' &
"$0" ctl wait --window foot --timeout 60 && "$0" ctl wait --stable 500 && "$0" ctl screenshot "$1"
"#;

pub fn run(args: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, TERMINAL])?;
    let binary = release_binary()?;
    let mut compositor = Command::new(&binary);
    compositor.args(args);

    if !says_what_to_run(args) {
        if backend(args).map_or_else(has_display, |backend| backend != "headless") {
            compositor.args(["--", "foot"]);
        } else {
            let picture = target_dir()?.join("screenshot.png");
            compositor.args(["--", "sh", "-c", SCREENSHOT_A_TERMINAL]).args([&binary, &picture]);
            compositor.run()?;
            println!("The session ran headless. Its screenshot is {}", picture.display());
            return Ok(());
        }
    }
    Err(compositor.exec()).context("cannot start the compositor")
}

/// Whether `args` hold a subcommand, a command for the session or a question.
fn says_what_to_run(args: &[String]) -> bool {
    args.first().is_some_and(|first| !first.starts_with('-'))
        || args.iter().any(|arg| ["--", "--help", "-h", "--version", "-V"].contains(&arg.as_str()))
}

/// The back end that `args` choose, if they do.
fn backend(args: &[String]) -> Option<&str> {
    let words = args.iter().flat_map(|arg| arg.splitn(2, '='));
    words.skip_while(|&word| word != "--backend").nth(1).filter(|&name| name != "auto")
}

/// Whether there is a session to nest in, or a console with a graphics card.
fn has_display() -> bool {
    let is_set = |name| env::var_os(name).is_some_and(|value| !value.is_empty());
    let on_console = fs::read_link("/proc/self/fd/0")
        .is_ok_and(|input| input.to_string_lossy().starts_with("/dev/tty"));
    is_set("WAYLAND_DISPLAY")
        || is_set("DISPLAY")
        || ((on_console || is_set("XDG_SEAT")) && Path::new("/dev/dri").exists())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(text: &str) -> Vec<String> {
        text.split_whitespace().map(str::to_owned).collect()
    }

    #[test]
    fn the_back_end_is_found_in_either_spelling() {
        assert_eq!(backend(&words("--renderer gl --backend drm")), Some("drm"));
        assert_eq!(backend(&words("--backend=headless")), Some("headless"));
        assert_eq!(backend(&words("--backend auto")), None);
        assert_eq!(backend(&words("--renderer gl")), None);
    }

    #[test]
    fn only_plain_flags_get_a_terminal() {
        assert!(!says_what_to_run(&[]));
        assert!(!says_what_to_run(&words("--renderer gl")));
        assert!(says_what_to_run(&words("--renderer gl -- gtk4-demo")));
        assert!(says_what_to_run(&words("ctl windows")));
    }
}
