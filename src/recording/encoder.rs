//! The thread that turns samples of the scene into records of what has changed.

use std::collections::BTreeMap;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;
use std::{io, thread};

use super::file;
use super::format::{Frame, Layer, Output, Patch, rects};
use crate::buffer::{Buffer, ContentHistory, ContentVersion, Fourcc};
use crate::flinger::Reading;
use crate::geometry::{BufferSpace, Rect, Region, Size};

/// The whole scene at one moment.
pub struct Sample {
    pub time: Duration,
    pub output: Output,
    pub layers: BTreeMap<u64, Layer>,
    pub buffers: BTreeMap<u64, (Buffer, ContentHistory)>,
}

/// What a reader knows after the records so far.
#[derive(Default)]
struct Encoder {
    layers: BTreeMap<u64, Layer>,
    pictures: BTreeMap<u64, Picture>,
}

/// A copy of a layer's buffer. Rows are compared, since a client's damage may be wrong.
struct Picture {
    layout: (Size<BufferSpace>, Fourcc),
    rows: Vec<Vec<u8>>,
    version: Option<ContentVersion>,
}

type Records = Receiver<anyhow::Result<Vec<u8>>>;

/// The thread answers each sample with a record, and ends when either channel is dropped.
pub fn start() -> io::Result<(Sender<(Sample, Reading)>, Records)> {
    let ((samples, incoming), (outgoing, records)) = (channel(), channel());
    thread::Builder::new().name("record".to_owned()).spawn(move || {
        let mut encoder = Encoder::default();
        incoming.into_iter().try_for_each(|(sample, reading): (Sample, Reading)| {
            let record = encoder.encode(sample);
            drop(reading);
            outgoing.send(record)
        })
    })?;
    Ok((samples, records))
}

impl Encoder {
    fn encode(
        &mut self,
        Sample { time, output, layers, buffers }: Sample,
    ) -> anyhow::Result<Vec<u8>> {
        let bytes = buffers.values().map(|(buffer, _)| buffer.size().to_usize().area() * 4);
        anyhow::ensure!(
            bytes.sum::<usize>() <= file::MAX_PIXEL_BYTES,
            "the buffers are too large to record"
        );
        let old = std::mem::replace(&mut self.layers, layers);
        self.pictures.retain(|id, _| buffers.contains_key(id));
        let mut patches = Vec::new();
        for (id, (buffer, history)) in buffers {
            patches.extend(self.patch(id, &buffer, &history)?);
        }
        let frame = Frame {
            time_ns: time.as_nanos() as u64,
            output,
            layers: self
                .layers
                .values()
                .filter(|it| old.get(&it.id) != Some(it))
                .cloned()
                .collect(),
            removed: old.into_keys().filter(|id| !self.layers.contains_key(id)).collect(),
            buffers: patches,
        };
        let rows = frame
            .buffers
            .iter()
            .flat_map(|it| &self.pictures[&it.layer].rows[it.rows[0]..it.rows[1]]);
        file::encode(&frame, &rows.map(Vec::as_slice).collect::<Vec<_>>())
    }

    fn patch(
        &mut self,
        layer: u64,
        buffer: &Buffer,
        history: &ContentHistory,
    ) -> anyhow::Result<Option<Patch>> {
        let layout @ (size, format) = (buffer.size(), buffer.format());
        let blank =
            || Picture { layout, rows: vec![Vec::new(); size.height as usize], version: None };
        let picture = self.pictures.entry(layer).or_insert_with(blank);
        if picture.layout != layout {
            *picture = blank();
        }
        let seen = picture.version.replace(history.current());
        let damage = seen.map_or_else(Region::everything, |seen| history.damage_since(&seen));
        if damage.is_empty() {
            return Ok(None);
        }
        let (pixels, mut changed) = (buffer.read()?, None);
        for (y, copy) in picture.rows.iter_mut().enumerate() {
            let stored = if buffer.is_upside_down() { size.height as usize - 1 - y } else { y };
            if copy != pixels.planes[0].row(stored) {
                pixels.planes[0].row(stored).clone_into(copy);
                changed.get_or_insert([y; 2])[1] = y + 1;
            }
        }
        Ok(Some(Patch {
            layer,
            size: size.to_array(),
            format: format as u32,
            color: buffer.color(),
            rows: changed.unwrap_or_default(),
            damage: rects(&buffer.reorder(damage).clipped(Rect::from_size(size))),
        }))
    }
}
