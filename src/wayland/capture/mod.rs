//! Copies of outputs, windows and the cursor into clients' buffers, for two protocols.
//!
//! The engine draws each copy afresh from the snapshots, so a capture costs no display its planes.

mod cursor;
mod image_copy;
mod screencopy;
mod source;
mod subject;

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::rc::Rc;
use std::time::Duration;

use wayland_server::DisplayHandle;
use wayland_server::backend::ObjectId;

use self::cursor::CursorSessions;
use self::image_copy::ImageCopy;
use self::screencopy::Screencopy;
use self::subject::Subject;
use super::State;
use crate::buffer::Buffer;
use crate::composition::{Canvas, View};
use crate::geometry::{DisplaySpace, Orientation, Region};
use crate::time::Timestamp;

/// The pace when there is no display to take it from.
const DEFAULT_PERIOD: Duration = Duration::from_micros(16_667);

#[derive(Default)]
pub struct Captures {
    waiting: VecDeque<Job>,
    /// One copy is drawn at a time, so that no frame of a display queues behind many.
    is_busy: Rc<Cell<bool>>,
    /// When the first of those that rest may go on.
    pub deadline: Option<Timestamp>,
    screencopy: Screencopy,
    image_copy: ImageCopy,
    cursors: CursorSessions,
}

/// A series of copies, each with the damage since the one before.
#[derive(Default)]
struct Stream {
    canvas: RefCell<Canvas>,
    /// Keeps an eager recorder and an eager client from spinning each other.
    rests_until: Cell<Timestamp>,
}

/// A copy that has been asked for.
struct Job {
    frame: ObjectId,
    subject: Subject,
    stream: Rc<Stream>,
    target: Buffer,
    /// What the target lacks besides the damage.
    stale: Region<DisplaySpace>,
    awaits_damage: bool,
    /// Tells the client, and gives whether it was still there to hear.
    reply: Box<dyn FnOnce(Result<Copied, Failure>) -> bool>,
}

struct Copied {
    damage: Region<DisplaySpace>,
    /// What has been done to the picture.
    orientation: Orientation,
    time: Timestamp,
}

enum Failure {
    SubjectGone,
    WrongSize,
    NotDrawn,
}

pub fn offer(display: &DisplayHandle) -> Captures {
    screencopy::offer(display);
    source::offer(display);
    image_copy::offer(display);
    Captures::default()
}

impl Captures {
    fn cancel(&mut self, frame: ObjectId) {
        self.waiting.retain(|job| job.frame != frame);
    }
}

impl State {
    /// Starts the first copy that has something to show.
    pub(super) fn advance_captures(&mut self, now: Timestamp) {
        self.update_cursor_sessions(now);
        self.update_capture_sessions();
        self.captures.deadline = None;
        for _ in 0..self.captures.waiting.len() {
            if self.captures.is_busy.get() {
                return;
            }
            let Some(job) = self.captures.waiting.pop_front() else { return };
            let rests_until = job.stream.rests_until.get();
            match self.view_of(&job.subject) {
                None => _ = (job.reply)(Err(Failure::SubjectGone)),
                Some(view) if view.size != job.target.size().cast_unit() => {
                    (job.reply)(Err(Failure::WrongSize));
                }
                Some(_) if job.awaits_damage && now < rests_until => {
                    self.captures.waiting.push_back(job);
                    let first = self.captures.deadline.get_or_insert(rests_until);
                    *first = rests_until.min(*first);
                }
                Some(view) => self.copy_if_due(job, &view, now),
            }
        }
    }

    fn copy_if_due(&mut self, job: Job, view: &View, now: Timestamp) {
        let snapshots = self.flinger.scene().snapshots();
        let damage = job.stream.canvas.borrow_mut().follow(snapshots, view);
        let is_due = !job.awaits_damage || !damage.is_empty();
        // Also without damage: a window out of sight may draw only once it has its callback.
        let has_hurried = self
            .flinger
            .hurry_unseen(|layer, all| job.stream.canvas.borrow().shows_part_of(layer, all), now);
        if is_due || has_hurried {
            // Less than a whole period, or each late wake-up would add to the next and lose a frame.
            let fastest = self.flinger.displays().iter().map(|it| it.info().mode.period()).min();
            job.stream.rests_until.set(now + fastest.unwrap_or(DEFAULT_PERIOD) * 3 / 4);
        }
        if !is_due {
            return self.captures.waiting.push_back(job);
        }
        let Job { stream, target, stale, reply, .. } = job;
        let snapshots = self.flinger.scene().snapshots();
        let drawing = stream.canvas.borrow().draw(snapshots, stale.union(&damage), target);
        let copied = Copied { damage, orientation: view.projection.orientation, time: now };
        let is_busy = self.captures.is_busy.clone();
        is_busy.set(true);
        self.flinger.submit(drawing, move |result| {
            is_busy.set(false);
            let is_drawn = result.is_ok();
            let is_heard = reply(result.map(|()| copied).map_err(|_| Failure::NotDrawn));
            if !(is_drawn && is_heard) {
                // This damage was lost, so the next copy has all.
                stream.canvas.take();
            }
        });
    }
}
