//! The command: it sends one request and prints the reply.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use super::call::{Call, call};
use super::capture::Screenshot;
use super::log::Log;
use super::message::{Goal, Input, Overlay, Request, WindowCommand};
use super::{apply, table, tree};
use crate::config::OutputSpec;

const EXAMPLES: &str = "\
Examples:
  wayflinger ctl wait --window foot --stable 200
  wayflinger ctl input --window foot type 'echo héllo'
  wayflinger ctl screenshot now.png --compare good.png
  wayflinger ctl layers --tree
  wayflinger ctl trace frames.json --seconds 5";

const SCREENSHOT_EXAMPLES: &str = "\
Examples:
  wayflinger ctl screenshot foot.png --window foot
  wayflinger ctl screenshot now.png --compare good.png --tolerance 2 --timeout 10";

const WAIT_EXAMPLES: &str = "\
Examples:
  wayflinger ctl wait --window foot --stable 200
  wayflinger ctl wait --title 'Save As' --closed --timeout 5";

const INPUT_EXAMPLES: &str = "\
Examples:
  wayflinger ctl input --window foot move 20 40
  wayflinger ctl input click right
  wayflinger ctl input key ctrl+a Delete";

const WINDOW_EXAMPLES: &str = "\
Examples:
  wayflinger ctl window resize foot 640 480
  wayflinger ctl window close 3";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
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
    Layers {
        /// List all layers under their parents, with owners, buffers, rates and what they wait for
        #[arg(long)]
        tree: bool,
    },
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
    /// Save a PNG that shows every change made so far, and perhaps compare it with another
    #[command(after_help = SCREENSHOT_EXAMPLES)]
    Screenshot(Screenshot),
    /// Change layers in one frame, as a JSON array of layer states says
    Apply {
        /// The JSON file, or - for standard input
        file: PathBuf,
    },
    /// Wait for a window, a still screen, or the one and then the other
    #[command(after_help = WAIT_EXAMPLES)]
    Wait(Goal),
    /// Inject input
    #[command(after_help = INPUT_EXAMPLES)]
    Input {
        /// Focus this window first, and count points from its corner; an id, an app id or a title
        #[arg(long, global = true)]
        window: Option<String>,
        #[command(subcommand)]
        input: Input,
    },
    /// Focus, move, resize or close a window, named by its id, app id or title
    #[command(subcommand, after_help = WINDOW_EXAMPLES)]
    Window(WindowCommand),
    /// Print a line of JSON for each window and output, and then for each change to them
    Events,
    /// With --clock manual: run so many vsyncs
    Step {
        #[arg(default_value = "1")]
        count: u32,
        /// After each, wait up to so many milliseconds for the programs that it calls back to draw
        #[arg(long, value_name = "MS", default_value = "1000")]
        patience: u64,
    },
    /// Switch an overlay on or off; with neither word, to what it is not
    Overlay {
        overlay: Overlay,
        #[arg(value_parser = ["on", "off"])]
        switch: Option<String>,
    },
    /// Write a trace of the frames, for Perfetto
    Trace(Log),
    /// Record the frames' transactions and pixels, for `wayflinger replay`
    Record(Log),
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

impl Ctl {
    pub fn run(self) -> anyhow::Result<()> {
        let request = match self.command {
            Command::Screenshot(screenshot) => return screenshot.run(),
            Command::Trace(log) => return table::print(&log.trace()?, self.json),
            Command::Record(log) => return table::print(&log.record()?, self.json),
            Command::Events => return print_events(),
            Command::Apply { file } => {
                let (request, pixels) = apply::request(&file)?;
                return call(&request, &pixels).map(drop);
            }
            Command::Layers { tree: false } => Request::Layers,
            Command::Layers { tree: true } => Request::Tree,
            Command::Displays => Request::Displays,
            Command::Windows => Request::Windows,
            Command::Stats { frames: false } => Request::Stats,
            Command::Stats { frames: true } => Request::Frames,
            Command::Wait(goal) => Request::Wait(goal),
            Command::Input { window, input } => Request::Input { window, input },
            Command::Window(command) => Request::Window(command),
            Command::Step { count, patience } => {
                Request::Step { count, patience: Duration::from_millis(patience) }
            }
            Command::Overlay { overlay, switch } => {
                Request::Overlay { overlay, is_on: switch.map(|word| word == "on") }
            }
            Command::Output(Hotplug::Add { spec }) => Request::AddOutput { spec },
            Command::Output(Hotplug::Remove { name }) => Request::RemoveOutput { name },
            Command::Reload => Request::Reload,
            Command::Quit => Request::Quit,
        };
        let (mut result, _) = call(&request, &[])?;
        if matches!(request, Request::Tree) && !self.json {
            tree::indent(&mut result);
        }
        table::print(&result, self.json)
    }
}

fn print_events() -> anyhow::Result<()> {
    let printed = Call::start(&Request::Events, &[])?.follow(|lines| io::stdout().write_all(lines));
    printed.map(drop).or_else(table::unless_pipe_broke)
}
