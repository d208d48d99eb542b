//! The Debian packages that each task needs, and their installation.

use std::collections::BTreeSet;
use std::io::IsTerminal;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::command::Run;

/// To compile and link the compositor.
pub const BUILD: &[&str] = &[
    "pkg-config",
    "libdrm-dev",
    "libgbm-dev",
    "libinput-dev",
    "libseat-dev",
    "libudev-dev",
    "libwayland-dev",
    "libxkbcommon-dev",
];

/// What the compositor loads as it runs: keymaps, cursors, GL, and Xlib when nested under X11.
pub const RUNTIME: &[&str] = &[
    "adwaita-icon-theme",
    "libegl-mesa0",
    "libegl1",
    "libgl1-mesa-dri",
    "libgles2",
    "libwayland-client0",
    "libwayland-egl1",
    "libx11-xcb1",
    "libxcursor1",
    "libxi6",
    "libxkbcommon-x11-0",
    "xkb-data",
];

pub const TERMINAL: &[&str] = &["foot", "fonts-dejavu-core"];

/// The real programs that the tests run.
pub const TEST_PROGRAMS: &[&str] = &[
    "dbus-bin",
    "dbus-daemon",
    "grim",
    "gtk-4-examples",
    "kanshi",
    // GTK's icons are SVG, and their theme only recommends the loader.
    "librsvg2-common",
    "mpv",
    "slurp",
    "swaybg",
    "swaylock",
    "wayland-utils",
    "wayvnc",
    "weston",
    "wf-recorder",
    "wl-clipboard",
    "wlr-randr",
    "wmctrl",
    "wtype",
    "xclip",
    "xdotool",
    "xterm",
    "xvfb",
    "xwayland",
];

/// To build and boot the guest that has kernel modesetting.
pub const GUEST: &[&str] =
    &["gcc-12", "kmod", "libelf1", "make", "qemu-system-x86", "seatd", "udev", "xz-utils"];

/// To make the Debian package.
pub const PACKAGING: &[&str] = &["binutils", "dpkg-dev"];

/// What the guest needs for a login, but for the login manager, which must not take over this machine.
pub const LOGIN: &[&str] = &["adduser", "dbus-user-session", "libpam-systemd", "systemd"];

/// The Wayland conformance suite.
pub const CONFORMANCE: &[&str] = &["wlcs"];

/// The compositors that the benchmark compares with.
pub const PEERS: &[&str] = &["sway", "weston"];

pub fn is_debian() -> bool {
    Path::new("/etc/debian_version").exists()
}

/// Installs those packages of `lists` that are missing. On a system without APT it names them all,
/// and the task goes on in the hope that they are there.
pub fn install(lists: &[&[&str]]) -> Result<()> {
    let wanted: BTreeSet<&str> = lists.concat().into_iter().collect();
    if !is_debian() {
        let names = Vec::from_iter(wanted).join(" ");
        eprintln!("This task needs your distribution's form of these Debian packages:\n  {names}");
        return Ok(());
    }
    let statuses = Command::new("dpkg-query")
        .args(["--show", "--showformat=${Package} ${Architecture} ${db:Status-Status}\\n"])
        .read()?;
    let native = Command::new("dpkg").arg("--print-architecture").read()?;
    let missing = missing(wanted, &statuses, native.trim());
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    eprintln!("Installing the missing packages:\n  {names}");
    update();
    let installed = apt_get()?.args(["install", "--no-install-recommends"]).args(&missing).run();
    installed.with_context(|| format!("install these packages and try again: {names}"))
}

/// Those of `wanted` that `statuses` does not show as installed for the `native` architecture.
fn missing<'a>(mut wanted: BTreeSet<&'a str>, statuses: &str, native: &str) -> Vec<&'a str> {
    for line in statuses.lines() {
        if let [name, architecture, "installed"] = line.split(' ').collect::<Vec<_>>()[..]
            && [native, "all"].contains(&architecture)
        {
            wanted.remove(name);
        }
    }
    wanted.into_iter().collect()
}

/// One broken source fails the update but may not matter to what follows, which has the last word.
pub fn update() {
    if let Err(error) = apt_get().and_then(|mut apt| apt.arg("update").run()) {
        eprintln!("xtask: {error:#}");
    }
}

fn apt_get() -> Result<Command> {
    let is_root = Command::new("id").arg("-u").read()?.trim() == "0";
    let mut command = Command::new(if is_root { "env" } else { "sudo" });
    command.args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]);
    // Installing can remove other packages, which a person should get to refuse.
    if !std::io::stdin().is_terminal() {
        command.arg("--yes");
    }
    command.args(["--option", "DPkg::Lock::Timeout=300"]);
    Ok(command)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn removed_and_foreign_packages_count_as_missing() {
        let statuses = "foot amd64 installed\ngrim amd64 config-files\nlibegl1 i386 installed\n\
                        xkb-data all installed\n";
        let wanted = BTreeSet::from(["foot", "grim", "libegl1", "sway", "xkb-data"]);
        assert_eq!(missing(wanted, statuses, "amd64"), ["grim", "libegl1", "sway"]);
    }
}
