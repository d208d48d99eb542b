//! Draws a recording with the same layer tree, damage tracking and engines as a session.

use std::io::BufRead;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use anyhow::{Context, ensure};
use rustc_hash::FxHashMap;

use super::file::{MAX_PIXEL_BYTES, Reader};
use super::format::{Frame, Output, Patch, region};
use crate::buffer::{Fourcc, Image, bytes_per_pixel};
use crate::composition::{Canvas, View};
use crate::config::RendererChoice;
use crate::geometry::{Point, Size};
use crate::layers::{DisplayId, DisplayState, LayerId, Scene, Transaction};
use crate::render::{GlDevice, RenderThread};
use crate::time::Timestamp;
use crate::transaction::sanitize::{Access, LayerKind, Sender};

pub struct Player<R> {
    records: Reader<R>,
    records_read: u64,
    /// None until the first record names one.
    output: Option<String>,
    scene: Scene,
    /// The layers that there are, and their pixels.
    layers: FxHashMap<u64, Option<Arc<Image>>>,
    canvas: Canvas,
    target: Option<Arc<Image>>,
    renderer: RenderThread,
    has_drawn: Receiver<()>,
}

pub struct Replayed {
    pub time: Duration,
    pub output: String,
    pub layers: usize,
    pub redrawn_pixels: i64,
    /// The next frame is drawn into it too.
    pub picture: Arc<Image>,
}

impl<R: BufRead> Player<R> {
    pub fn new(file: R, output: Option<String>, renderer: RendererChoice) -> anyhow::Result<Self> {
        let (done, has_drawn) = channel();
        Ok(Self {
            records: Reader::new(file)?,
            records_read: 0,
            output,
            scene: Scene::default(),
            layers: FxHashMap::default(),
            canvas: Canvas::default(),
            target: None,
            renderer: RenderThread::start(renderer, GlDevice::Any, move || _ = done.send(()))?,
            has_drawn,
        })
    }

    /// The output's next frame; none at the end.
    pub fn next_frame(&mut self) -> anyhow::Result<Option<Replayed>> {
        loop {
            self.records_read += 1;
            let number = self.records_read;
            let blame = || format!("at record {number}");
            let Some((frame, pixels)) = self.records.next_record().with_context(blame)? else {
                return Ok(None);
            };
            self.apply(&frame, &pixels).context("it is damaged").with_context(blame)?;
            if *self.output.get_or_insert_with(|| frame.output.name.clone()) == frame.output.name {
                return self.draw(frame).with_context(blame).map(Some);
            }
        }
    }

    fn apply(&mut self, frame: &Frame, mut pixels: &[u8]) -> anyhow::Result<()> {
        let (port, mut changes) = (self.scene.port().clone(), Transaction::new());
        for layer in &frame.layers {
            let id = LayerId::from_number(layer.id);
            ensure!(id != LayerId::DEAD, "no layer has the id {}", layer.id);
            let image = self.layers.entry(layer.id).or_insert_with(|| {
                port.recreate_layer(id, layer.origin());
                None
            });
            image.take_if(|_| !layer.has_buffer);
            changes.layers.insert(id, layer.state());
        }
        frame.removed.iter().for_each(|id| _ = self.layers.remove(id));
        for patch in &frame.buffers {
            let image = self.layers.get_mut(&patch.layer).context("a buffer has no layer")?;
            let (id, image) =
                (LayerId::from_number(patch.layer), patched(image, patch, &mut pixels)?);
            changes.set_buffer(id, image.into()).add_damage(id, &region(&patch.damage));
        }
        let bytes = self.layers.values().flatten().map(|image| image.size().to_usize().area() * 4);
        ensure!(bytes.sum::<usize>() <= MAX_PIXEL_BYTES, "the buffers are too large");
        sanitized(changes).apply(&port);
        frame.removed.iter().for_each(|&id| port.destroy_layer(LayerId::from_number(id)));
        self.scene.commit(|_, _| Timestamp::default());
        self.scene.take_moved();
        self.scene.count_latch();
        Ok(())
    }

    fn draw(&mut self, Frame { time_ns, output, .. }: Frame) -> anyhow::Result<Replayed> {
        let size = Size::from(output.size);
        let picture = match self.target.take().filter(|target| target.size() == size) {
            Some(target) => target,
            None => Image::allocate(size, Fourcc::Abgr8888).context("it is damaged")?,
        };
        self.target = Some(picture.clone());
        let (view, snapshots) = (view(&output), self.scene.snapshots());
        let damage = self.canvas.follow(snapshots, &view).clipped(view.bounds());
        let redrawn_pixels = damage.area();
        self.renderer.submit(self.canvas.draw(snapshots, damage, picture.clone().into()));
        self.has_drawn.recv()?;
        self.renderer.take_result().context("the engine has died")?.result?;
        let (time, layers) = (Duration::from_nanos(time_ns), self.layers.len());
        Ok(Replayed { time, output: output.name, layers, redrawn_pixels, picture })
    }
}

/// Brings `image` up to date, with the rows that `pixels` starts with.
fn patched(
    image: &mut Option<Arc<Image>>,
    patch: &Patch,
    pixels: &mut &[u8],
) -> anyhow::Result<Arc<Image>> {
    let (size, format) = (Size::from(patch.size), Fourcc::try_from(patch.format).ok());
    let (format, pixel_bytes) =
        format.zip(format.and_then(bytes_per_pixel)).context("a buffer's format is unknown")?;
    let fits = |old: &Arc<Image>| (old.size(), old.format(), old.color()) == (size, format, None);
    let new = match (patch.color, image.take().filter(fits)) {
        (Some(color), _) => Image::of_color(color.map(|part| part.clamp(0.0, 1.0)))?,
        (None, Some(old)) => old,
        (None, None) => Image::allocate(size, format)?,
    };
    let [top, bottom] = patch.rows;
    ensure!(bottom <= new.size().height as usize, "rows lie outside their buffer");
    let writer = new.write()?;
    for y in top..bottom {
        let row = pixels.split_off(..new.size().width as usize * pixel_bytes);
        writer.put(Point::new(0, y as i32), row.context("pixels are missing")?);
    }
    drop(writer);
    Ok(image.insert(new).clone())
}

/// A file is trusted no more than a client.
fn sanitized(mut changes: Transaction) -> Transaction {
    let access = |_: &LayerId| Some(Access { kind: LayerKind::Plain, is_imported: false });
    changes.sanitize(&Sender { is_privileged: true, access });
    changes
}

fn view(output: &Output) -> View {
    let mut changes = Transaction::new();
    changes.displays.insert(DisplayId::unique(), output.state());
    let mut state = DisplayState::default();
    sanitized(changes).displays.into_values().for_each(|sound| state.merge(sound));
    View::capturing(&state, output.size.into())
}
