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
use crate::control::{self, Ctl, Replay};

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
            control::print_bytes(&script).map(|()| 0)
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

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn read(page: &str) -> String {
        fs::read_to_string(PathBuf::from(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap()
    }

    /// Those in shell samples and between backticks, less those with a placeholder.
    fn commands_in(page: &str) -> Vec<Vec<String>> {
        let (prose, samples): (Vec<_>, Vec<_>) =
            page.split("```").enumerate().partition(|(index, _)| index % 2 == 0);
        let spans = prose.iter().flat_map(|(_, text)| text.split('`').skip(1).step_by(2));
        let lines =
            samples.iter().filter_map(|(_, it)| it.strip_prefix("sh\n")).flat_map(str::lines);
        let is_placeholder =
            |word: &String| word.contains('[') || word.chars().all(|it| it.is_ascii_uppercase());
        let words = lines.chain(spans).filter_map(shlex::split);
        let commands = words.filter_map(|words| match words.first()?.as_str() {
            "wayflinger" => Some(words),
            "ctl" => Some([vec!["wayflinger".to_owned()], words].concat()),
            _ => None,
        });
        commands.filter(|words| !words.iter().any(is_placeholder)).collect()
    }

    #[test]
    fn the_manual_names_only_commands_and_flags_that_exist() {
        use clap::error::ErrorKind::*;
        let docs = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/docs")).unwrap();
        let pages = docs.filter_map(|file| fs::read_to_string(file.unwrap().path()).ok());
        let commands: Vec<_> =
            pages.chain([read("README.md")]).flat_map(|it| commands_in(&it)).collect();
        assert!(commands.len() > 50);
        for words in commands {
            // Prose may name a command without its arguments.
            let is_partial = |error: clap::Error| {
                [MissingRequiredArgument, DisplayHelpOnMissingArgumentOrSubcommand]
                    .contains(&error.kind())
            };
            assert!(Cli::try_parse_from(&words).err().is_none_or(is_partial), "{words:?}");
        }
    }

    #[test]
    fn the_manual_names_every_command_and_flag() {
        let (page, mut commands) = (read("docs/command-line.md"), vec![Cli::command()]);
        while let Some(command) = commands.pop() {
            let flags =
                command.get_arguments().filter_map(|it| Some(format!("--{}", it.get_long()?)));
            for name in flags.chain([command.get_name().to_owned()]) {
                assert!(page.contains(&name), "{name}");
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
