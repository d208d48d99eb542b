//! `wayflinger replay`.

use std::fs::{self, File};
use std::io::BufReader;
use std::path::PathBuf;

use anyhow::Context;
use serde_json::{Value, json};

use super::listings::milliseconds;
use super::message::Picture;
use super::{picture, table};
use crate::buffer::Image;
use crate::config::RendererChoice;
use crate::recording::Player;

const EXAMPLES: &str = "\
Examples:
  wayflinger replay bug.wfr --frames frames/          every frame, as frames/000001.png and so on
  wayflinger replay bug.wfr --screenshot end.png --renderer gl";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Replay {
    /// What `ctl record` wrote
    file: PathBuf,
    /// Save each frame as a PNG in this directory
    #[arg(long, value_name = "DIR")]
    frames: Option<PathBuf>,
    /// Save the last frame as this PNG
    #[arg(long, value_name = "FILE")]
    screenshot: Option<PathBuf>,
    /// The output to replay [default: the first]
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// What draws the frames
    #[arg(long, value_enum, default_value_t)]
    renderer: RendererChoice,
    /// Print JSON instead of a table
    #[arg(long)]
    json: bool,
}

impl Replay {
    pub fn run(self) -> anyhow::Result<()> {
        let blame = || format!("cannot replay {}", self.file.display());
        let file = BufReader::new(File::open(&self.file).with_context(blame)?);
        let mut player = Player::new(file, self.output, self.renderer).with_context(blame)?;
        if let Some(dir) = &self.frames {
            fs::create_dir_all(dir).with_context(|| format!("cannot make {}", dir.display()))?;
        }
        let (mut rows, mut last) = (Vec::new(), None);
        while let Some(frame) = player.next_frame().with_context(blame)? {
            let number = rows.len() + 1;
            if let Some(dir) = &self.frames {
                save(&frame.picture, dir.join(format!("{number:06}.png")))?;
            }
            rows.push(json!({
                "frame": number,
                "time_ms": milliseconds(frame.time),
                "output": frame.output,
                "layers": frame.layers,
                "redrawn_pixels": frame.redrawn_pixels,
            }));
            last = Some(frame.picture);
        }
        let last = last.context("it has no frame of such an output").with_context(blame)?;
        if let Some(path) = self.screenshot {
            save(&last, path)?;
        }
        table::print(&Value::Array(rows), self.json)
    }
}

fn save(image: &Image, path: PathBuf) -> anyhow::Result<()> {
    let (width, height) = image.size().to_u32().to_tuple();
    let pixels = image.read()?.planes[0].bytes().to_vec();
    picture::save(&path, &Picture { width, height, is_opaque: true }, pixels)
}
