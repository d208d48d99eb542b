//! `cargo xtask bench` and `soak`: they build for release, and hand over to a program of the test kit.

use std::process::Command;

use anyhow::Result;

use crate::command::{Run, cargo, release_binary};
use crate::packages::{self, BUILD, PEERS, RUNTIME, TERMINAL};

pub fn run(program: &str, args: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, TERMINAL, PEERS])?;
    // Apart, so that the compositor is built with the features that its users get.
    let binary = release_binary()?;
    cargo(&["build", "--release", "--package", "testkit"]).run()?;
    Command::new(binary.with_file_name(program)).arg("--wayflinger").arg(&binary).args(args).run()
}
