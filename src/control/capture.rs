//! The command's side of `ctl screenshot`: saving the picture, and comparing it.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};

use super::call::{Refusal, call};
use super::compare::Comparison;
use super::message::{Picture, Request, Subject, seconds};
use super::picture;

const PAUSE_BETWEEN_TRIES: Duration = Duration::from_millis(50);

#[derive(clap::Args)]
pub struct Screenshot {
    file: PathBuf,
    #[command(flatten)]
    subject: Subject,
    /// Fail unless it matches this PNG
    #[arg(long, value_name = "REFERENCE")]
    compare: Option<PathBuf>,
    /// How far a pixel's channel may be off, out of 255
    #[arg(long, value_name = "N", default_value = "0", requires = "compare")]
    tolerance: u8,
    /// How many pixels may be further off than that
    #[arg(long, value_name = "N", default_value = "0", requires = "compare")]
    max_pixels: usize,
    /// Where a picture of the difference goes [default: FILE with the ending .diff.png]
    #[arg(long, value_name = "FILE", requires = "compare")]
    diff: Option<PathBuf>,
    /// Take it again until it matches, for up to this many seconds
    #[arg(long, value_name = "S", default_value = "0", value_parser = seconds, requires = "compare")]
    timeout: Duration,
}

impl Screenshot {
    pub fn run(self) -> anyhow::Result<()> {
        let Some(path) = &self.compare else {
            let (picture, pixels) = self.take()?;
            return picture::save(&self.file, &picture, pixels);
        };
        let diff = self.diff.clone().unwrap_or_else(|| self.file.with_extension("diff.png"));
        let real = |path: &Path| fs::canonicalize(path).ok();
        let is_at_risk =
            real(path).is_some() && [real(&self.file), real(&diff)].contains(&real(path));
        ensure!(!is_at_risk, "that would overwrite the reference {}", path.display());

        let (mut expected, start) = (Vec::new(), Instant::now());
        let reference = picture::load(path, &mut expected);
        let (picture, pixels, comparison) = loop {
            let (picture, pixels) = match self.take() {
                // The window may be yet to open.
                Err(error) if error.is::<Refusal>() && start.elapsed() < self.timeout => {
                    std::thread::sleep(PAUSE_BETWEEN_TRIES);
                    continue;
                }
                taken => taken?,
            };
            let comparison = reference.as_ref().ok().and_then(|reference| {
                let is_alike =
                    (reference.width, reference.height) == (picture.width, picture.height);
                is_alike.then(|| Comparison::new(&pixels, &expected, picture.width, self.tolerance))
            });
            let matches = comparison.as_ref().is_some_and(|it| it.differing <= self.max_pixels);
            if matches || reference.is_err() || start.elapsed() >= self.timeout {
                break (picture, pixels, comparison);
            }
            std::thread::sleep(PAUSE_BETWEEN_TRIES);
        };
        // Even without a reference, since this may become it.
        picture::save(&self.file, &picture, pixels)?;
        let (file, name) = (self.file.display(), path.display());
        let reference = reference.with_context(|| format!("cannot read the reference {name}"))?;
        let Some(comparison) = comparison else {
            let size = |picture: &Picture| format!("{}x{}", picture.width, picture.height);
            bail!("{file} is {}, but {name} is {}", size(&picture), size(&reference));
        };
        if comparison.differing <= self.max_pixels {
            return Ok(());
        }
        let finding = comparison.to_string();
        picture::save(&diff, &Picture { is_opaque: true, ..picture }, comparison.marked)?;
        bail!("{file} differs from {name} in {finding}; see {}", diff.display())
    }

    fn take(&self) -> anyhow::Result<(Picture, Vec<u8>)> {
        let (description, mut pixels) = call(&Request::Screenshot(self.subject.clone()), &[])?;
        let picture: Picture = serde_json::from_value(description)?;
        if picture.is_opaque {
            pixels.as_chunks_mut::<4>().0.iter_mut().for_each(|pixel| pixel[3] = u8::MAX);
        }
        Ok((picture, pixels))
    }
}
