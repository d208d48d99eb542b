//! `ctl apply`: one transaction from a JSON file.
//!
//! The command reads the files and decodes the images. The compositor resolves the names.

mod document;
mod named;
mod text;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use anyhow::{Context, ensure};

pub use named::NamedLayers;

use super::message::Request;
use super::picture;

const MAX_DOCUMENT_BYTES: usize = 8 << 20;

/// The request for the document in `file`, and its raw bytes.
pub fn request(file: &Path) -> anyhow::Result<(Request, Vec<u8>)> {
    let document = read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let (mut images, mut pixels) = (Vec::new(), Vec::new());
    for entry in document::parse(&document)? {
        if let Some(Some(path)) = &entry.image {
            let loaded =
                picture::load(path, &mut pixels).with_context(|| format!("cannot read {path:?}"));
            images.push(loaded.with_context(|| entry.blame("image"))?);
        }
    }
    pixels.extend(document.as_bytes());
    Ok((Request::Apply { document_bytes: document.len(), images }, pixels))
}

fn read(file: &Path) -> anyhow::Result<String> {
    let source: Box<dyn Read> =
        if file == Path::new("-") { Box::new(io::stdin()) } else { Box::new(File::open(file)?) };
    let mut bytes = Vec::new();
    source.take(MAX_DOCUMENT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    ensure!(bytes.len() <= MAX_DOCUMENT_BYTES, "it is over {} MiB", MAX_DOCUMENT_BYTES >> 20);
    text::decode(&bytes)
}
