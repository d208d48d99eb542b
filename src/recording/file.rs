//! The file: a magic and a version, and then records in one gzip stream.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use anyhow::{Context, anyhow, ensure};
use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use super::format::Frame;

const MAGIC: [u8; 8] = *b"WAYFLREC";
/// Rises only with a change that an older reader would misread. Every earlier one stays readable.
const VERSION: u32 = 1;
const MAX_JSON_BYTES: u32 = 64 << 20;
pub const MAX_PIXEL_BYTES: usize = 960 << 20;

/// Writes the head, and gives what takes the records.
pub fn start_file<W: Write>(mut file: W) -> io::Result<GzEncoder<W>> {
    file.write_all(&[&MAGIC[..], &VERSION.to_le_bytes()].concat())?;
    Ok(GzEncoder::new(file, Compression::fast()))
}

pub fn finish_file(records: GzEncoder<impl Write>) -> io::Result<()> {
    records.finish()?.flush()
}

/// One record, for which `rows` are the pixels.
pub fn encode(frame: &Frame, rows: &[&[u8]]) -> anyhow::Result<Vec<u8>> {
    let (json, pixel_bytes) = (serde_json::to_vec(frame)?, rows.iter().map(|it| it.len()).sum());
    let fits = json.len() <= MAX_JSON_BYTES as usize && pixel_bytes <= MAX_PIXEL_BYTES;
    ensure!(fits, "a frame is too large to record");
    let lengths = [json.len(), pixel_bytes].map(|length| (length as u32).to_le_bytes());
    Ok([&[lengths.as_flattened(), &json], rows].concat().concat())
}

pub struct Reader<R>(GzDecoder<R>);

impl<R: BufRead> Reader<R> {
    pub fn new(mut file: R) -> anyhow::Result<Self> {
        let mut magic = Vec::new();
        file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        ensure!(magic == MAGIC, "it is not a Wayflinger recording");
        let version = read_number(&mut file).map_err(explain)?;
        let is_known = (1..=VERSION).contains(&version);
        ensure!(
            is_known,
            "its format is version {version}, and this Wayflinger reads up to {VERSION}"
        );
        Ok(Self(GzDecoder::new(file)))
    }

    /// The next frame and its pixels; none at the proper end.
    pub fn next_record(&mut self) -> anyhow::Result<Option<(Frame, Vec<u8>)>> {
        let mut first = [0];
        if self.0.read(&mut first).map_err(explain)? == 0 {
            return Ok(None);
        }
        let json_bytes = read_number(&mut first.chain(&mut self.0)).map_err(explain)?;
        let pixel_bytes = read_number(&mut self.0).map_err(explain)?;
        let fits = json_bytes <= MAX_JSON_BYTES && pixel_bytes as usize <= MAX_PIXEL_BYTES;
        ensure!(fits, "it is damaged: a record is too long");
        let (json, pixels) = (self.read(json_bytes)?, self.read(pixel_bytes)?);
        // The parser's message may quote the file.
        let frame = serde_json::from_slice(&json)
            .map_err(|it| anyhow!("{}", it.to_string().escape_debug()));
        Ok(Some((frame.context("it is damaged")?, pixels)))
    }

    fn read(&mut self, count: u32) -> anyhow::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self.0.by_ref().take(count.into()).read_to_end(&mut bytes).map_err(explain)? {
            read if read < count as usize => Err(explain(ErrorKind::UnexpectedEof.into())),
            _ => Ok(bytes),
        }
    }
}

fn read_number(file: &mut impl Read) -> io::Result<u32> {
    let mut bytes = [0; 4];
    file.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
}

fn explain(error: io::Error) -> anyhow::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => anyhow!("it is cut short"),
        _ => anyhow!("it is damaged: {error}"),
    }
}
