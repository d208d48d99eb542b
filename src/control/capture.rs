//! The commands that write a file: `ctl screenshot`, `ctl trace` and `ctl record`.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use serde_json::Value;

use super::call::{Call, call};
use super::compare::Comparison;
use super::message::{Picture, Request, Subject, seconds};
use super::picture;
use crate::recording;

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

/// A file that fills for some time.
#[derive(clap::Args)]
pub struct Log {
    /// It appears once the compositor has begun
    file: PathBuf,
    /// For how long [default: until SIGINT or SIGTERM, or the end of the session]
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds: Option<Duration>,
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
            let (picture, pixels) = self.take()?;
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

impl Log {
    pub fn trace(&self) -> anyhow::Result<Value> {
        let open =
            |mut file: BufWriter<File>| file.write_all(b"{\"traceEvents\": [\n").map(|()| file);
        self.fill(&Request::Trace(self.seconds), open, |mut file| {
            file.write_all(b"\n]}\n").and_then(|()| file.flush())
        })
    }

    pub fn record(&self) -> anyhow::Result<Value> {
        self.fill(&Request::Record(self.seconds), recording::start_file, recording::finish_file)
    }

    /// The file is finished properly, even if the feed is not.
    fn fill<W: Write>(
        &self,
        request: &Request,
        open: impl Fn(BufWriter<File>) -> io::Result<W>,
        close: impl Fn(W) -> io::Result<()>,
    ) -> anyhow::Result<Value> {
        let call = Call::start(request, &[])?;
        call.end_on_signal()?;
        let blame =
            |error| io::Error::other(format!("cannot write {}: {error}", self.file.display()));
        let mut writer = None;
        let result = call.follow(|part| {
            let writer = match &mut writer {
                Some(writer) => writer,
                None => writer.insert(
                    File::create(&self.file).map(BufWriter::new).and_then(&open).map_err(blame)?,
                ),
            };
            writer.write_all(part).map_err(blame)
        });
        let closed = writer.map(close);
        let result = result?;
        closed.context("the session ended before anything was written")?.map_err(blame)?;
        Ok(result)
    }
}
