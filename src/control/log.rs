//! The command's side of `ctl trace` and `ctl record`: a feed that goes into a file.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Context;
use serde_json::Value;

use super::call::Call;
use super::message::{Request, seconds};
use crate::recording;

/// A file that fills for some time.
#[derive(clap::Args)]
pub struct Log {
    /// It appears once the compositor has begun
    file: PathBuf,
    /// For how long [default: until SIGINT or SIGTERM, or the end of the session]
    #[arg(long, value_name = "S", value_parser = seconds)]
    seconds: Option<Duration>,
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
