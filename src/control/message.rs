//! What goes over the socket: one request, then any parts of a feed, then one last reply.
//!
//! Each is a header with two lengths, then that much JSON, then that many raw bytes.

use std::io::{self, BufRead, ErrorKind};
use std::time::Duration;

use serde::{Deserialize, Serialize};

const HEADER_BYTES: usize = 8;
/// A request is parsed in one go, between frames.
const MAX_REQUEST_JSON_BYTES: usize = 1 << 20;
const MAX_JSON_BYTES: usize = 64 << 20;
const MAX_BLOB_BYTES: usize = 1 << 30;

#[derive(Serialize, Deserialize)]
pub enum Request {
    Layers,
    Tree,
    Displays,
    Windows,
    Stats,
    Frames,
    Screenshot(Subject),
    /// The raw bytes are the pixels of the images, and then the document.
    Apply {
        document_bytes: usize,
        images: Vec<Picture>,
    },
    Wait(Goal),
    Input {
        window: Option<String>,
        input: Input,
    },
    Window(WindowCommand),
    Step {
        count: u32,
        patience: Duration,
    },
    Overlay {
        overlay: Overlay,
        is_on: Option<bool>,
    },
    Events,
    Trace(Option<Duration>),
    Record(Option<Duration>),
    AddOutput {
        spec: String,
    },
    RemoveOutput {
        name: String,
    },
    Reload,
    Quit,
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// Its raw bytes are the next of a feed.
    Part,
    Done(serde_json::Value),
    Failed(String),
}

/// What to wait for.
#[derive(Serialize, Deserialize, clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true).multiple(true))]
#[command(group = clap::ArgGroup::new("which").multiple(true))]
pub struct Goal {
    /// Until a window with this app id is on screen
    #[arg(long, value_name = "APP_ID", groups = ["goal", "which"])]
    pub window: Option<String>,
    /// Until a window whose title contains this is on screen
    #[arg(long, value_name = "TEXT", groups = ["goal", "which"], allow_hyphen_values = true)]
    pub title: Option<String>,
    /// Until there is no such window instead
    #[arg(long, requires = "which")]
    pub closed: bool,
    /// Until no pixel has changed for this many milliseconds
    #[arg(long, value_name = "MS", group = "goal")]
    pub stable: Option<u64>,
    /// Fail after this many seconds
    #[arg(long, value_name = "S", default_value = "30", value_parser = seconds)]
    pub timeout: Duration,
}

#[derive(Serialize, Deserialize, clap::Subcommand)]
pub enum WindowCommand {
    /// Bring it into sight, raise it and give it the keyboard
    Focus { window: String },
    /// Put the top left corner of its content at a point on the desktop
    #[command(allow_negative_numbers = true)]
    Move { window: String, x: i32, y: i32 },
    /// Ask it to take a size
    Resize {
        window: String,
        #[arg(value_parser = clap::value_parser!(u16).range(1..))]
        width: u16,
        #[arg(value_parser = clap::value_parser!(u16).range(1..))]
        height: u16,
    },
    /// Ask it to close
    Close { window: String },
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
pub enum Overlay {
    /// Tints what has just changed
    Damage,
    /// Outlines buffers on planes in green, and those that are drawn in orange
    Composition,
    /// Charts how long the last frames took
    Frames,
}

/// What a screenshot is of.
#[derive(Clone, Serialize, Deserialize, clap::Args)]
pub struct Subject {
    /// The output to capture, or at whose scale to capture a window [default: the first]
    #[arg(long, value_name = "NAME")]
    pub output: Option<String>,
    /// Capture one window, by its id, app id or title, without what covers it
    #[arg(long, conflicts_with_all = ["as_shown", "cursor"])]
    pub window: Option<String>,
    /// Read back the buffers that the output scans out, instead of drawing afresh
    #[arg(long, conflicts_with = "cursor")]
    pub as_shown: bool,
    /// Include the cursor
    #[arg(long)]
    pub cursor: bool,
}

/// Describes a message's raw bytes: rows of premultiplied red, green, blue and alpha.
#[derive(Serialize, Deserialize)]
pub struct Picture {
    pub width: u32,
    pub height: u32,
    pub is_opaque: bool,
}

#[derive(Serialize, Deserialize, clap::Subcommand)]
pub enum Input {
    /// Move the pointer
    #[command(allow_negative_numbers = true)]
    Move(Place),
    /// Press and release a button
    Click {
        #[arg(default_value = "left")]
        button: Button,
    },
    /// Press a button and hold it
    Press {
        #[arg(default_value = "left")]
        button: Button,
    },
    /// Release a button
    Release {
        #[arg(default_value = "left")]
        button: Button,
    },
    /// Move to one point, and from there to another with the left button held
    #[command(allow_negative_numbers = true)]
    Drag {
        #[arg(value_parser = finite)]
        from_x: f64,
        #[arg(value_parser = finite)]
        from_y: f64,
        #[arg(value_parser = finite)]
        to_x: f64,
        #[arg(value_parser = finite)]
        to_y: f64,
    },
    /// Turn the wheel by so many clicks to the right and down
    #[command(allow_negative_numbers = true)]
    Scroll { right: i16, down: i16 },
    /// Tap with one finger
    #[command(allow_negative_numbers = true)]
    Touch(Place),
    /// Swipe on a touchpad with so many fingers, by so many pixels to the right and down
    #[command(allow_negative_numbers = true)]
    Swipe {
        #[arg(value_parser = clap::value_parser!(u8).range(3..=5))]
        fingers: u8,
        right: i16,
        down: i16,
    },
    /// Pinch on a touchpad, until the fingers are so many times as far apart
    Pinch {
        #[arg(value_parser = positive)]
        scale: f64,
    },
    /// Bring a tablet's pen to a point; with no point, take it away
    #[command(allow_negative_numbers = true)]
    Pen {
        #[arg(value_parser = finite, requires = "y")]
        x: Option<f64>,
        #[arg(value_parser = finite)]
        y: Option<f64>,
        /// Up to 1. At 0 the pen hovers
        #[arg(value_parser = share, default_value = "0")]
        pressure: f64,
    },
    /// Press key combinations, such as ctrl+c, alt+F4 or Return
    Key {
        #[arg(required = true)]
        combinations: Vec<String>,
    },
    /// Type text
    Type {
        #[arg(allow_hyphen_values = true)]
        text: String,
    },
}

impl Input {
    pub fn points(&mut self) -> Vec<(&mut f64, &mut f64)> {
        match self {
            Self::Move(Place { x, y })
            | Self::Touch(Place { x, y })
            | Self::Pen { x: Some(x), y: Some(y), .. } => vec![(x, y)],
            Self::Drag { from_x, from_y, to_x, to_y } => vec![(from_x, from_y), (to_x, to_y)],
            _ => Vec::new(),
        }
    }
}

/// A point on the desktop or in a window, in logical pixels.
#[derive(Serialize, Deserialize, clap::Args)]
pub struct Place {
    #[arg(value_parser = finite)]
    pub x: f64,
    #[arg(value_parser = finite)]
    pub y: f64,
}

/// Each has its Linux event code.
#[derive(Clone, Copy, Serialize, Deserialize, clap::ValueEnum)]
pub enum Button {
    Left = 0x110,
    Right,
    Middle,
    Back,
    Forward,
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("not a number")
}

fn positive(text: &str) -> Result<f64, &'static str> {
    Some(finite(text)?).filter(|&number| number > 0.0).ok_or("not above 0")
}

fn share(text: &str) -> Result<f64, &'static str> {
    Some(finite(text)?).filter(|number| (0.0..=1.0).contains(number)).ok_or("not from 0 to 1")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    Duration::try_from_secs_f64(finite(text)?).map_err(|_| "not a number of seconds")
}

/// A message up to where its `blob_bytes` raw bytes start.
pub fn encode(body: &impl Serialize, blob_bytes: usize) -> io::Result<Vec<u8>> {
    let json = serde_json::to_vec(body)?;
    check(json.len(), blob_bytes, MAX_JSON_BYTES)?;
    Ok([&(json.len() as u32).to_le_bytes()[..], &(blob_bytes as u32).to_le_bytes(), &json].concat())
}

/// The JSON and the raw bytes of the request that `bytes` starts with; none until it is whole.
pub fn split(bytes: &[u8]) -> io::Result<Option<(&[u8], &[u8])>> {
    let Some((&header, rest)) = bytes.split_first_chunk() else { return Ok(None) };
    let [json, blob] = lengths(header, MAX_REQUEST_JSON_BYTES)?;
    Ok(rest.get(..json + blob).map(|message| message.split_at(json)))
}

/// The next reply and its raw bytes; none if the stream ends before it starts.
pub fn read(stream: &mut impl BufRead) -> io::Result<Option<(Reply, Vec<u8>)>> {
    let mut header = [0; HEADER_BYTES];
    match stream.fill_buf() {
        Ok([]) => return Ok(None),
        Err(error) if error.kind() == ErrorKind::ConnectionReset => return Ok(None),
        _ => stream.read_exact(&mut header)?,
    }
    let [mut json, mut blob] = lengths(header, MAX_JSON_BYTES)?.map(|length| vec![0; length]);
    stream.read_exact(&mut json).and_then(|()| stream.read_exact(&mut blob))?;
    Ok(Some((serde_json::from_slice(&json)?, blob)))
}

fn lengths(
    [a, b, c, d, e, f, g, h]: [u8; HEADER_BYTES],
    max_json_bytes: usize,
) -> io::Result<[usize; 2]> {
    let [json, blob] =
        [[a, b, c, d], [e, f, g, h]].map(|length| u32::from_le_bytes(length) as usize);
    check(json, blob, max_json_bytes).map(|()| [json, blob])
}

fn check(json_bytes: usize, blob_bytes: usize, max_json_bytes: usize) -> io::Result<()> {
    let fits = json_bytes <= max_json_bytes && blob_bytes <= MAX_BLOB_BYTES;
    if fits {
        Ok(())
    } else {
        Err(io::Error::other("the message is too long, or is no message of ctl's"))
    }
}
