//! `cargo xtask dist`: a Debian package.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::command::{Run, release_binary, root, target_dir};
use crate::packages::{self, BUILD, PACKAGING};
use crate::{install, man};

/// The libraries that are opened at run time, which `dpkg-shlibdeps` cannot see, and their packages.
const OPENED: [(&str, &str); 9] = [
    ("libEGL", "libegl1"),
    ("libX11", "libx11-6"),
    ("libX11-xcb", "libx11-xcb1"),
    ("libXcursor", "libxcursor1"),
    ("libXi", "libxi6"),
    ("libwayland-client", "libwayland-client0"),
    ("libwayland-server", "libwayland-server0 (>= 1.21)"),
    ("libxcb", "libxcb1"),
    ("libxkbcommon-x11", "libxkbcommon-x11-0"),
];

const CONTROL: &str = "\
Package: wayflinger
Section: x11
Priority: optional
Maintainer: The Wayflinger developers <wayflinger@localhost>
Recommends: adwaita-icon-theme, default-dbus-session-bus | dbus-session-bus,
 default-logind | logind | seatd, foot | x-terminal-emulator, libgl1-mesa-dri,
 xdg-desktop-portal-gtk, xdg-desktop-portal-wlr, xwayland
Suggests: fuzzel, swayidle, swaylock, waybar
Description: Wayland compositor built the way Android's SurfaceFlinger is
 Wayflinger is a desktop with floating windows, a base for shells that change
 many windows in one frame, and a headless display for testing GUI programs.
";

pub fn run(args: &[String]) -> Result<()> {
    let binary = match args {
        [] => packages::install(&[BUILD]).and_then(|()| release_binary())?,
        [option, file] if option == "--binary" => std::path::absolute(file)?,
        _ => bail!("usage: cargo xtask dist [--binary FILE]"),
    };
    println!("{}", package(&binary, &target_dir()?.join("dist"), "xz")?.display());
    Ok(())
}

/// Makes the package in `folder`, and gives its path.
pub fn package(binary: &Path, folder: &Path, compression: &str) -> Result<PathBuf> {
    packages::install(&[PACKAGING])?;
    let work = tempfile::tempdir()?;
    let tree = work.path().join("debian/wayflinger");
    let usr = tree.join("usr");
    install::stage(binary, Path::new("/usr"), &usr)?;
    Command::new("gzip").arg("-9n").arg(usr.join("share/man/man1/wayflinger.1")).run()?;
    fs::remove_file(usr.join("share/doc/wayflinger/LICENSE"))?;
    fs::copy(root().join("LICENSE"), usr.join("share/doc/wayflinger/copyright"))?;

    let version = man::version(binary)?;
    let architecture = Command::new("dpkg").arg("--print-architecture").read()?.trim().to_owned();
    fs::create_dir(tree.join("DEBIAN"))?;
    let depends = dependencies(work.path(), &usr.join("bin/wayflinger"))?;
    let size =
        Command::new("du").args(["--summarize", "--apparent-size", "-k"]).arg(&usr).read()?;
    let size = size.split('\t').next().unwrap_or_default();
    let files = install::files_in(&tree)?;
    fs::write(
        tree.join("DEBIAN/md5sums"),
        Command::new("md5sum").current_dir(&tree).args(files).read()?,
    )?;
    let fields = format!(
        "Version: {version}\nArchitecture: {architecture}\nInstalled-Size: {size}\nDepends: {depends}\n"
    );
    fs::write(tree.join("DEBIAN/control"), format!("{CONTROL}{fields}"))?;
    // Whatever the umask is.
    Command::new("chmod").args(["-R", "u=rwX,go=rX"]).arg(&tree).run()?;

    fs::create_dir_all(folder)?;
    let package = folder.join(format!("wayflinger_{version}_{architecture}.deb"));
    let mut build = Command::new("dpkg-deb");
    build.args(["--root-owner-group", &format!("-Z{compression}"), "--build"]);
    build.args([&tree, &package]).read()?;
    Ok(package)
}

/// A library that the binary names must be one that it links, or one of [`OPENED`]. Those all count
/// even where it does not seem to name them, since an optimized build takes short strings apart.
fn dependencies(work: &Path, binary: &Path) -> Result<String> {
    fs::write(work.join("debian/control"), "Source: wayflinger\n")?;
    let linked = Command::new("dpkg-shlibdeps").current_dir(work).arg("-O").arg(binary).read()?;
    let linked = linked.trim().strip_prefix("shlibs:Depends=").context("it links no library")?;
    let opened = OPENED.map(|(_, package)| package);
    let packages: BTreeSet<_> = linked.split(", ").chain(opened).chain(["xkb-data"]).collect();

    let headers = Command::new("readelf").arg("--dynamic").arg(binary).read()?;
    let contents = fs::read(binary)?;
    for name in libraries_in(&contents).difference(&libraries_in(headers.as_bytes())) {
        ensure!(OPENED.iter().any(|(library, _)| library == name), "{name} is not in `OPENED`");
    }
    Ok(Vec::from_iter(packages).join(", "))
}

/// The `libNAME` of each `libNAME.so.N`. Rust's strings have nothing between them.
fn libraries_in(bytes: &[u8]) -> BTreeSet<String> {
    let name_before = |end: usize| {
        let near = String::from_utf8_lossy(&bytes[end.saturating_sub(32)..end]);
        let name = &near[near.rfind("lib")?..];
        let is_name = name.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
        is_name.then(|| name.to_owned())
    };
    let endings = bytes.windows(5).enumerate();
    let ends = endings.filter(|(_, it)| matches!(it, [b'.', b's', b'o', b'.', b'0'..=b'9']));
    ends.filter_map(|(end, _)| name_before(end)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn libraries_are_found_among_strings_that_run_together() {
        let found = libraries_in(b"XlibFoolibXi.so.6libXi.solibX11-xcb.so.1\0lib or.so.1 libz.so");
        assert_eq!(Vec::from_iter(found), ["libX11-xcb", "libXi"]);
    }
}
