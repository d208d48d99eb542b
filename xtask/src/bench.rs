//! `cargo xtask bench` and `soak`: they build for release, and hand over to a program of the test kit.

use std::process::Command;

use anyhow::Result;

use crate::command::{Run, cargo, target_dir};
use crate::packages::{self, BUILD, PEERS, RUNTIME, TERMINAL};

pub fn run(program: &str, args: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, TERMINAL, PEERS])?;
    // Apart, so that the compositor is built with the features that its users get.
    cargo(&["build", "--release", "--bin", "wayflinger"]).run()?;
    cargo(&["build", "--release", "--package", "testkit"]).run()?;
    let release = target_dir()?.join("release");
    let mut program = Command::new(release.join(program));
    program.arg("--wayflinger").arg(release.join("wayflinger")).args(args).run()
}
