//! The command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use tracing_subscriber::EnvFilter;

use super::children::SpawnError;
use super::compositor::Options;
use super::process;
use crate::config::Config;
use crate::control::{Ctl, Replay};

/// Smithay narrates its set-up, and logs the errors that we report in our own words.
const DEFAULT_LOG: &str = "warn,smithay=off";

const EXAMPLES: &str = "\
Examples:
  wayflinger -- foot                               a session with a terminal
  wayflinger --backend headless -- ./my-test       run a test without a screen
  wayflinger --clock manual -- ./my-test           the same, with frames only on `ctl step`
  wayflinger ctl screenshot shot.png               inside a session: save a picture
  wayflinger replay bug.wfr --screenshot end.png   draw a recording again";

#[derive(Parser)]
#[command(version, about, after_help = EXAMPLES, args_conflicts_with_subcommands = true)]
struct Cli {
    #[command(subcommand)]
    tool: Option<Tool>,
    #[command(flatten)]
    options: Options,
    /// A program to run in the session, which then ends with it and takes its exit status
    #[arg(last = true)]
    command: Vec<OsString>,
}

#[derive(clap::Subcommand)]
enum Tool {
    /// Ask or tell the compositor that WAYLAND_DISPLAY names
    Ctl(Ctl),
    /// Report the errors in a config file
    CheckConfig { file: Option<PathBuf> },
    /// Draw the frames of a recording again, and list them
    Replay(Replay),
    /// Print the script that makes a shell complete this command
    #[command(after_help = "Example:\n  source <(wayflinger completions bash)")]
    Completions { shell: clap_complete::Shell },
}

/// Runs the `wayflinger` command.
pub fn main() -> ExitCode {
    let Cli { tool, options, command } = Cli::parse();
    let result = match tool {
        Some(Tool::Ctl(ctl)) => ctl.run().map(|()| 0),
        Some(Tool::Replay(replay)) => replay.run().map(|()| 0),
        Some(Tool::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "wayflinger", &mut script);
            io::stdout().write_all(&script).map(|()| 0).map_err(Into::into)
        }
        Some(Tool::CheckConfig { file }) => {
            Config::load(file.as_deref()).map(|_| 0).map_err(Into::into)
        }
        None => {
            let filter = EnvFilter::try_from_default_env().unwrap_or_else(|_| DEFAULT_LOG.into());
            let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(io::stderr);
            log.with_ansi(io::stderr().is_terminal()).log_internal_errors(false).init();
            process::run(&options, &command)
        }
    };
    ExitCode::from(result.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "wayflinger: {error:#}");
        error.downcast_ref::<SpawnError>().map_or(1, |error| error.status())
    }))
}
