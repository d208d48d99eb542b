//! Composition as a whole, from a stage of layers to the pixels that a simulated display shows.

mod caches;
mod planes;
mod properties;
mod redraws;

use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use super::*;
use crate::buffer::{Buffer, Fourcc, Image};
use crate::clock::Clock;
use crate::composer::headless::Headless;
use crate::composer::{Composer, ComposerError, DisplayInfo, Flip, Frame, PlaneKind};
use crate::config::{Allowance, OutputSpec, RendererChoice};
use crate::geometry::{DisplaySpace, Orientation, Point, Rect, Region, Size, rect, rect_f};
use crate::layers::tests::Stage;
use crate::layers::{DisplayState, Origin, Transaction};
use crate::render::{GlDevice, Job, RenderThread};
use crate::time::Timestamp;
use crate::transaction::strategies::{Edit, Edits};

const SIZE: Size<DisplaySpace> = Size::new(64, 48);
const PERIOD: Duration = Duration::from_millis(16);

/// A stage whose layers have buffers of 24×20, the even ones opaque, at these places.
fn stage_at(places: &[(i32, i32)]) -> Stage {
    let mut stage = Stage::painted(places.len());
    let place = |(layer, &(x, y)): (_, &(i32, i32))| (layer, Edit::Position(x.into(), y.into()));
    stage.edit(&places.iter().enumerate().map(place).collect());
    stage
}

/// Makes a layer the cursor.
fn make_cursor(stage: &mut Stage, layer: usize) {
    let root = stage.scene.port().create_layer(Origin::CursorRoot, "cursor");
    stage.apply(Transaction::new().reparent(stage.id(layer), Some(&root.id())));
    stage.layers.push(root);
}

fn repaint(layer: usize, seed: u8) -> (usize, Edit) {
    (layer, Edit::Buffer(Some(seed), None))
}

/// The pixels of a buffer, as blue, green, red and alpha.
#[derive(Clone)]
struct Picture {
    size: Size<DisplaySpace>,
    pixels: Vec<[u8; 4]>,
}

impl Picture {
    fn of(buffer: &Buffer) -> Self {
        let pixels = buffer.read().unwrap().planes[0].bytes().as_chunks().0.to_vec();
        Self { size: buffer.size().cast_unit(), pixels }
    }

    /// Panics if the colours differ by more than `tolerance` outside `exempt`.
    #[track_caller]
    fn assert_like(&self, other: &Self, tolerance: u8, exempt: &Region<DisplaySpace>) {
        assert_eq!(self.size, other.size);
        for ((own, other), index) in self.pixels.iter().zip(&other.pixels).zip(0..) {
            let at = Point::new(index % self.size.width, index / self.size.width);
            let is_near = (0..3).all(|channel| own[channel].abs_diff(other[channel]) <= tolerance);
            assert!(is_near || exempt.contains(at), "{own:?} is not {other:?} at {at:?}");
        }
    }
}

/// The simulated controller, with a description that tests can change and a count of its tests.
struct Controller {
    simulated: Headless,
    info: DisplayInfo,
    tests: usize,
}

impl Composer for Controller {
    fn info(&self) -> &DisplayInfo {
        &self.info
    }

    fn allocate_target(&mut self) -> Result<Buffer, ComposerError> {
        self.simulated.allocate_target()
    }

    fn allocate_overlay(&mut self) -> Result<Buffer, ComposerError> {
        self.simulated.allocate_overlay()
    }

    fn validate(&mut self, frame: &Frame) -> Result<(), ComposerError> {
        self.tests += 1;
        self.simulated.validate(frame)
    }

    fn present(&mut self, frame: &Frame, now: Timestamp) -> Result<Flip, ComposerError> {
        assert!(frame.planes.is_sorted_by(|lower, upper| lower.plane.0 < upper.plane.0));
        assert!(frame.planes.iter().all(|it| Rect::from_size(SIZE).contains_box(&it.destination)));
        self.simulated.present(frame, now)
    }

    fn power_off(&mut self) -> Result<(), ComposerError> {
        self.simulated.power_off()
    }
}

/// A display that is driven as the frame loop drives it.
struct Screen {
    controller: Controller,
    output: Output,
    view: View,
    now: Timestamp,
    shown: Frame,
    /// What each plane of `shown` held when it was presented.
    scanned: Vec<Picture>,
    engine: RenderThread,
    job_done: Receiver<()>,
}

/// What a frame cost.
#[derive(Debug, Default, PartialEq)]
struct Cost {
    /// Of the client target.
    drawn: Region<DisplaySpace>,
    /// In any buffer.
    layers: usize,
    blurs: usize,
    tests: usize,
}

impl Screen {
    /// `options` are those of an output spec.
    fn new(options: &str) -> Self {
        let spec: OutputSpec = format!("{}x{}:{options}", SIZE.width, SIZE.height).parse().unwrap();
        let now = Timestamp::new(Duration::from_secs(100));
        let simulated = Headless::new(String::new(), &spec, Clock::standing_at(now));
        let (wake, job_done) = channel();
        let engine =
            RenderThread::start(RendererChoice::Cpu, GlDevice::Any, move || _ = wake.send(()));
        let capture = View::capturing(&DisplayState::default(), SIZE);
        Self {
            controller: Controller { info: simulated.info().clone(), simulated, tests: 0 },
            output: Output::new(Allowance {
                max_planes: spec.planes.unwrap_or(0),
                ..spec.allowance()
            }),
            view: View { is_capture: false, has_cursor: true, ..capture },
            now,
            shown: Frame::default(),
            scanned: Vec::new(),
            engine: engine.unwrap(),
            job_done,
        }
    }

    fn turn_and_scale(&mut self, orientation: Orientation, scale: f64) {
        let size = orientation.turn(SIZE).to_f64() / scale;
        self.view.projection.orientation = orientation;
        self.view.projection.source = rect_f(0.0, 0.0, size.width, size.height);
    }

    fn run(&mut self, job: Job) {
        self.engine.submit(job);
        self.job_done.recv().unwrap();
        self.engine.take_result().unwrap().result.unwrap();
    }

    /// Presents a frame, at the second attempt if the first is refused.
    fn show(&mut self, stage: &mut Stage) -> Cost {
        self.now = self.now + PERIOD;
        self.controller.tests = 0;
        stage.scene.count_latch();
        let mut cost = Cost::default();
        for _attempt in 0..2 {
            let snapshots = stage.scene.snapshots();
            let mut composed =
                self.output.compose(snapshots, &self.view, &mut self.controller, self.now).unwrap();
            let jobs = match composed.drawing.take() {
                Some(Job::InOrder(jobs)) => jobs,
                job => Vec::from_iter(job),
            };
            for job in jobs {
                let Job::DrawLayers { display, layers, target } = &job else { panic!("{job:?}") };
                let shows_it = |frame: &Frame| frame.planes.iter().any(|it| it.buffer == *target);
                assert!(!shows_it(&self.shown) || self.controller.info.target_count == 1);
                if shows_it(&composed.frame) {
                    cost.drawn = cost.drawn.union(&display.redraw);
                }
                cost.layers += layers.len();
                cost.blurs += layers.iter().filter(|layer| layer.blur.is_some()).count();
                self.run(job);
            }
            if self.controller.present(&composed.frame, self.now).is_ok() {
                let frame = self.output.presented(composed);
                self.scan(frame);
                return Cost { tests: self.controller.tests, ..cost };
            }
            self.output.refused(&composed);
        }
        panic!("the frame was refused twice");
    }

    /// Takes `frame` as shown, and checks that its damage has all that changed on each plane.
    fn scan(&mut self, frame: Frame) {
        let scanned: Vec<_> = frame.planes.iter().map(|it| Picture::of(&it.buffer)).collect();
        for (content, new) in frame.planes.iter().zip(&scanned) {
            let place = self.shown.planes.iter().position(|it| it.plane == content.plane);
            if let Some(old) = place.map(|at| &self.scanned[at]).filter(|it| it.size == new.size) {
                new.assert_like(
                    old,
                    0,
                    &content.damage.rects().iter().map(Rect::cast_unit).collect(),
                );
            }
        }
        (self.shown, self.scanned) = (frame, scanned);
    }

    fn draw(&mut self, size: Size<DisplaySpace>, job: impl FnOnce(Buffer) -> Job) -> Picture {
        let target = Buffer::from(Image::allocate(size.cast_unit(), Fourcc::Xrgb8888).unwrap());
        self.run(job(target.clone()));
        Picture::of(&target)
    }

    /// What the panel shows. Overlays that promise no order stack the wrong way round.
    fn picture(&mut self) -> Picture {
        let (mut frame, info) = (self.shown.clone(), &self.controller.info);
        if !info.overlays_are_ordered {
            let kind = |id| info.planes.iter().find(|plane| plane.id == id).unwrap().kind;
            let overlays =
                frame.planes.iter().filter(|it| kind(it.plane) == PlaneKind::Overlay).count();
            frame.planes[1..=overlays].reverse();
        }
        self.draw(SIZE, |target| frame.blend_into(target))
    }

    /// The stage, drawn whole and from nothing.
    fn capture(&mut self, stage: &Stage, view: View) -> Picture {
        let (snapshots, mut canvas) = (stage.scene.snapshots(), Canvas::default());
        let all = canvas.follow(snapshots, &view);
        self.draw(view.size, |target| canvas.draw(snapshots, all, target))
    }

    /// Of the layers of the last frame, bottom to top.
    fn reasons(&self) -> Vec<&'static str> {
        self.output.listing().map(|layer| layer.reason).collect()
    }
}
