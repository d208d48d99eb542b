//! `cargo xtask test`: everything that a change must pass, the quickest checks first.

use std::process::Command;

use anyhow::{Context, Result};

use crate::command::{Run, cargo};
use crate::packages::{self, BUILD, CONFORMANCE, RUNTIME, TERMINAL, TEST_PROGRAMS};

pub fn run(filters: &[String]) -> Result<()> {
    packages::install(&[BUILD, RUNTIME, TERMINAL, TEST_PROGRAMS, CONFORMANCE])?;
    if filters.is_empty() {
        lint()?;
    }
    announce("Tests");
    let on_host = cargo(&["test", "--workspace", "--no-fail-fast", "--"]).args(filters).run();
    let conformance = if filters.is_empty() {
        announce("Conformance");
        crate::wlcs::run(&[])
    } else {
        Ok(())
    };
    announce("Tests in the guest");
    let in_guest = crate::vm::test(filters);
    on_host.and(conformance).and(in_guest)
}

fn lint() -> Result<()> {
    add_component("fmt", "rustfmt")?;
    add_component("clippy", "clippy")?;
    let deny_warnings = ["--", "--deny", "warnings"];

    announce("Format");
    cargo(&["fmt", "--all", "--check"]).run()?;
    announce("Lints");
    cargo(&["clippy", "--workspace", "--all-targets"]).args(deny_warnings).run()?;
    // Those are no part of "all", since they do not run here.
    cargo(&["clippy", "--workspace", "--test", "kms"]).args(deny_warnings).run()?;
    announce("Lints of the client library alone");
    cargo(&["clippy", "--no-default-features", "--features", "client"])
        .args(deny_warnings)
        .run()?;
    announce("Docs");
    cargo(&["doc", "--workspace", "--no-deps"]).env("RUSTDOCFLAGS", "--deny warnings").run()
}

/// A minimal toolchain comes without some of Cargo's subcommands.
fn add_component(subcommand: &str, component: &str) -> Result<()> {
    if cargo(&[subcommand, "--version"]).succeeds() {
        return Ok(());
    }
    eprintln!("Installing the missing Rust component {component}");
    let added = Command::new("rustup").args(["component", "add", component]).run();
    added.with_context(|| format!("install {component} and try again"))
}

fn announce(step: &str) {
    eprintln!("\n== {step}");
}
