//! `cargo xtask bench`: builds for release and hands over to the test kit's `bench` program.

use std::process::Command;

use anyhow::Result;

use crate::command::{Run, cargo, target_dir};
use crate::packages::{self, BUILD, PEERS, RUNTIME};

pub fn run(args: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, PEERS])?;
    // Apart, so that the compositor is built with the features that its users get.
    cargo(&["build", "--release", "--bin", "wayflinger"]).run()?;
    cargo(&["build", "--release", "--package", "testkit"]).run()?;
    let release = target_dir()?.join("release");
    let mut bench = Command::new(release.join("bench"));
    bench.arg("--wayflinger").arg(release.join("wayflinger")).args(args).run()
}
