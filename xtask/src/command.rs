//! Running other programs, and where Cargo puts what it builds.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The top of the repository.
pub fn root() -> &'static Path {
    let xtask = Path::new(env!("CARGO_MANIFEST_DIR"));
    xtask.parent().unwrap_or(xtask)
}

/// Cargo's target directory, found from this program's place in it: `TARGET/PROFILE/xtask`.
pub fn target_dir() -> Result<PathBuf> {
    let program = env::current_exe().context("cannot find the xtask binary")?;
    Ok(program.ancestors().nth(2).context("xtask is not in a target directory")?.to_owned())
}

/// The Cargo that started us, at the top of the repository.
pub fn cargo(args: &[&str]) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root()).args(args);
    // These describe xtask itself. Build scripts that watch them would run again.
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command
}

/// Builds the compositor as its users get it, and gives its path.
pub fn release_binary() -> Result<PathBuf> {
    cargo(&["build", "--release", "--bin", "wayflinger"]).run()?;
    Ok(target_dir()?.join("release/wayflinger"))
}

/// The ways in which tasks run a command. Errors name the command.
pub trait Run {
    /// Runs it with our standard streams, and fails if it does.
    fn run(&mut self) -> Result<()>;
    /// Runs it and returns what it printed, and fails if it does.
    fn read(&mut self) -> Result<String>;
    /// Runs it in silence.
    fn succeeds(&mut self) -> bool;
}

impl Run for Command {
    fn run(&mut self) -> Result<()> {
        let status = self.status().with_context(|| format!("cannot run `{}`", describe(self)))?;
        ensure!(status.success(), "`{}` failed ({status})", describe(self));
        Ok(())
    }

    fn read(&mut self) -> Result<String> {
        let output = self.stderr(Stdio::inherit()).output();
        let output = output.with_context(|| format!("cannot run `{}`", describe(self)))?;
        ensure!(output.status.success(), "`{}` failed ({})", describe(self), output.status);
        Ok(String::from_utf8_lossy(&output.stdout).into_owned())
    }

    fn succeeds(&mut self) -> bool {
        self.output().is_ok_and(|output| output.status.success())
    }
}

fn describe(command: &Command) -> String {
    let program = Path::new(command.get_program()).file_name().unwrap_or_default();
    let words = std::iter::once(program).chain(command.get_args());
    words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ")
}
