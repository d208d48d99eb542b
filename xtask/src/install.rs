//! `cargo xtask install`, and the files that make up an installation.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::command::{Run, release_binary, root};
use crate::packages::{self, BUILD, RUNTIME};
use crate::{licences, man};

const USAGE: &str = "\
Usage: cargo xtask install [OPTION]...

Installs the compositor with its session files, manual and completions, and lists the files.

  --prefix DIR    Where they will be used from; /usr/local unless given.
  --destdir DIR   Put them under this folder instead of /, as a packager does.
  --binary FILE   Take this compositor instead of building one.";

const PROTOCOL: &str = "wayflinger-surface-control-v1.xml";
/// The font is built into the binary, and its licence must go with every copy.
const FONT_LICENCE: &str = "resources/ubuntu-font-licence.txt";

pub fn run(args: &[String]) -> Result<()> {
    let (mut prefix, mut destdir) = (PathBuf::from("/usr/local"), PathBuf::from("/"));
    let (mut binary, mut args) = (None, args.iter());
    while let Some(option) = args.next() {
        let mut path = || -> Result<_> {
            Ok(std::path::absolute(
                args.next().with_context(|| format!("{option} needs a value"))?,
            )?)
        };
        match option.as_str() {
            "--prefix" => prefix = path()?,
            "--destdir" => destdir = path()?,
            "--binary" => binary = Some(path()?),
            "--help" | "-h" => {
                println!("{USAGE}");
                return Ok(());
            }
            _ => bail!("install has no option {option:?}; see `cargo xtask install --help`"),
        }
    }
    let is_plain = |letter: char| letter.is_alphanumeric() || "/._-+".contains(letter);
    ensure!(
        prefix.to_str().is_some_and(|text| text.chars().all(is_plain)),
        "login managers cannot run a program from {prefix:?}: it has a space or a special character"
    );
    let binary = binary
        .map_or_else(|| packages::install(&[BUILD, RUNTIME]).and_then(|()| release_binary()), Ok)?;
    let staged = tempfile::tempdir()?;
    stage(&binary, &prefix, staged.path())?;

    let destination = destdir.join(prefix.strip_prefix("/")?);
    let nearest = destination.ancestors().find(|dir| dir.exists()).unwrap_or(&destination);
    let is_ours = Command::new("test").arg("-w").arg(nearest).succeeds();
    for file in files_in(staged.path())? {
        let mode = if file.starts_with("bin") { "755" } else { "644" };
        let mut install = Command::new(if is_ours { "env" } else { "sudo" });
        install.args(["install", "-D", "-m", mode]);
        install.args([staged.path(), &destination].map(|dir| dir.join(&file))).run()?;
        println!("{}", destination.join(file).display());
    }
    Ok(())
}

/// Fills `folder` with what belongs under `prefix`.
pub fn stage(binary: &Path, prefix: &Path, folder: &Path) -> Result<()> {
    let write = |name: &str, contents: &[u8]| {
        let path = folder.join(name);
        fs::create_dir_all(path.with_file_name("")).and_then(|()| fs::write(path, contents))
    };
    let read =
        |name: &str| fs::read(root().join(name)).with_context(|| format!("cannot read {name}"));
    fs::create_dir_all(folder.join("bin"))?;
    // The symbols stay, for backtraces.
    let mut strip = Command::new("strip");
    strip.args(["--strip-debug", "-o"]).arg(folder.join("bin/wayflinger")).arg(binary).run()?;

    // Under a user's own prefix, systemd looks only in `share`.
    let units = if prefix.starts_with("/usr") { "lib/systemd/user" } else { "share/systemd/user" };
    for (name, place) in [
        ("wayflinger.desktop", "share/wayland-sessions"),
        ("wayflinger.service", units),
        ("wayflinger-session.target", units),
        ("wayflinger-portals.conf", "share/xdg-desktop-portal"),
    ] {
        let text = String::from_utf8(read(&format!("resources/{name}"))?)?;
        let text =
            text.replace("=wayflinger ", &format!("={} ", prefix.join("bin/wayflinger").display()));
        write(&format!("{place}/{name}"), text.as_bytes())?;
    }

    // Debian's zsh keeps `site-functions` for /usr/local.
    let is_debians = prefix == Path::new("/usr") && packages::is_debian();
    let zsh = if is_debians { "vendor-completions" } else { "site-functions" };
    for (shell, place) in [
        ("bash", "share/bash-completion/completions/wayflinger"),
        ("fish", "share/fish/vendor_completions.d/wayflinger.fish"),
        ("zsh", &format!("share/zsh/{zsh}/_wayflinger")),
    ] {
        write(place, Command::new(binary).args(["completions", shell]).read()?.as_bytes())?;
    }
    write("share/man/man1/wayflinger.1", man::page(binary, prefix)?.as_bytes())?;
    write(&format!("share/wayflinger/{PROTOCOL}"), &read(&format!("protocols/{PROTOCOL}"))?)?;
    write("share/doc/wayflinger/crate-licences.txt", licences::of_linked_crates()?.as_bytes())?;

    // In the same places as here, so that the manual's links hold.
    let mut manual =
        ["LICENSE", "README.md", "resources/config.toml", FONT_LICENCE].map(PathBuf::from).to_vec();
    for dir in ["docs", "examples", "protocols"].map(Path::new) {
        manual.extend(files_in(&root().join(dir))?.iter().map(|file| dir.join(file)));
    }
    for name in manual.iter().filter_map(|file| file.to_str()) {
        write(&format!("share/doc/wayflinger/{name}"), &read(name)?)?;
    }
    Ok(())
}

/// All files under `folder`, in order and relative to it.
pub fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let listing =
        Command::new("find").arg(folder).args(["-type", "f", "-printf", "%P\\n"]).read()?;
    let mut files: Vec<_> = listing.lines().map(PathBuf::from).collect();
    files.sort();
    Ok(files)
}
