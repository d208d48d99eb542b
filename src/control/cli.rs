//! The command: it sends one request and prints the reply.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use serde_json::Value;

use super::message::{self, Input, Reply, Request, Subject};
use super::{apply, picture, socket_beside, table};
use crate::config::OutputSpec;

#[derive(clap::Args)]
pub struct Ctl {
    /// Print JSON instead of a table
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the visible layers, bottom to top, and how each is composed
    Layers,
    /// List the outputs, and why each runs at its rate
    Displays,
    /// List the mapped windows, bottom to top
    Windows,
    /// Count the frames, with their latencies and why any were late
    Stats {
        /// List each output's last frames instead, with their planned and actual times
        #[arg(long)]
        frames: bool,
    },
    /// Save a PNG that shows every change made so far
    Screenshot {
        file: PathBuf,
        #[command(flatten)]
        subject: Subject,
    },
    /// Change layers in one frame, as a JSON array of layer states says
    Apply {
        /// The JSON file, or - for standard input
        file: PathBuf,
    },
    /// Wait for a window, a still screen, or the one and then the other
    #[command(group = clap::ArgGroup::new("goal").required(true).multiple(true))]
    Wait {
        /// Until a window with this app id is on screen
        #[arg(long, value_name = "APP_ID", group = "goal")]
        window: Option<String>,
        /// Until no pixel has changed for this many milliseconds
        #[arg(long, value_name = "MS", group = "goal")]
        stable: Option<u64>,
        /// Fail after this many seconds
        #[arg(long, value_name = "S", default_value = "30", value_parser = seconds)]
        timeout: Duration,
    },
    /// Inject input
    #[command(subcommand)]
    Input(Input),
    /// Plug a virtual output in or out
    #[command(subcommand)]
    Output(Hotplug),
    /// Read the config file again
    Reload,
    /// End the session
    Quit,
}

#[derive(clap::Subcommand)]
enum Hotplug {
    /// Add an output, such as 1280x720@60:scale=2, and print its name
    Add {
        #[arg(value_parser = |text: &str| text.parse::<OutputSpec>().map(|_| text.to_owned()))]
        spec: String,
    },
    /// Remove a virtual output
    Remove { name: String },
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("not a number of seconds")
}

impl Ctl {
    pub fn run(self) -> anyhow::Result<()> {
        let request = match self.command {
            Command::Screenshot { file, subject } => {
                let (description, pixels) = call(&Request::Screenshot(subject), &[])?;
                let saved = picture::save(&file, &serde_json::from_value(description)?, pixels);
                return saved.with_context(|| format!("cannot write {}", file.display()));
            }
            Command::Apply { file } => {
                let (request, pixels) = apply::request(&file)?;
                return call(&request, &pixels).map(drop);
            }
            Command::Layers => Request::Layers,
            Command::Displays => Request::Displays,
            Command::Windows => Request::Windows,
            Command::Stats { frames: false } => Request::Stats,
            Command::Stats { frames: true } => Request::Frames,
            Command::Wait { window, stable, timeout } => {
                Request::Wait { window, stable: stable.map(Duration::from_millis), timeout }
            }
            Command::Input(input) => Request::Input(input),
            Command::Output(Hotplug::Add { spec }) => Request::AddOutput { spec },
            Command::Output(Hotplug::Remove { name }) => Request::RemoveOutput { name },
            Command::Reload => Request::Reload,
            Command::Quit => Request::Quit,
        };
        let text = match call(&request, &[])?.0 {
            Value::Null => return Ok(()),
            result if self.json => table::as_json(&result),
            result => table::as_text(&result),
        };
        match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(()),
        }
    }
}

/// Sends `request` with the raw bytes `blob`, and gives the result with its own.
fn call(request: &Request, blob: &[u8]) -> anyhow::Result<(Value, Vec<u8>)> {
    let path = socket_beside(&wayland_socket()?);
    let mut stream = UnixStream::connect(&path)
        .with_context(|| format!("no Wayflinger answers at {}", path.display()))?;
    stream.write_all(&message::encode(request, blob.len())?)?;
    stream.write_all(blob)?;
    let mut bytes = Vec::new();
    stream.read_to_end(&mut bytes)?;
    let (json, blob) =
        message::split(&bytes)?.context("the compositor hung up without an answer")?;
    let result = serde_json::from_slice::<Reply>(json)?.map_err(|cause| anyhow!(cause))?;
    Ok((result, blob.to_vec()))
}

fn wayland_socket() -> anyhow::Result<PathBuf> {
    let variable =
        |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let display = variable("WAYLAND_DISPLAY")
        .context("WAYLAND_DISPLAY is not set; it names the compositor")?;
    if display.is_absolute() {
        return Ok(display);
    }
    let missing =
        || format!("cannot find {}, because XDG_RUNTIME_DIR is not set", display.display());
    Ok(variable("XDG_RUNTIME_DIR").with_context(missing)?.join(&display))
}
