//! Displays that draw into a consumer's buffers.
//!
//! One has no planes and no vsync. It draws straight into the buffer that it was given, as soon as
//! its picture has changed, so the consumer sets its pace.

use std::rc::Rc;
use std::time::Duration;

use super::Flinger;
use crate::buffer::{Buffer, ImageId};
use crate::composition::{Canvas, View};
use crate::geometry::Region;
use crate::layers::{DisplayId, DisplayState, Shown, Snapshots, Update};
use crate::render::RenderError;
use crate::time::Timestamp;
use crate::transaction::DisplayFlags;

/// The pace when there is no real display to take it from.
pub const DEFAULT_PERIOD: Duration = Duration::from_micros(16_667);

/// Hears that the picture of that moment is in that image, or why not.
type Consumer = dyn Fn(Result<(ImageId, Timestamp), RenderError>);

pub struct VirtualDisplay {
    pub id: DisplayId,
    pub state: DisplayState,
    canvas: Canvas,
    consumer: Rc<Consumer>,
    /// Keeps an eager consumer and an eager client from spinning each other.
    rests_until: Timestamp,
}

impl Flinger {
    pub fn add_virtual_display(
        &mut self,
        consumer: impl Fn(Result<(ImageId, Timestamp), RenderError>) + 'static,
    ) -> DisplayId {
        let (id, consumer) = (DisplayId::unique(), Rc::new(consumer));
        let (state, canvas, rests_until) = Default::default();
        self.virtual_displays.push(VirtualDisplay { id, state, canvas, consumer, rests_until });
        id
    }

    pub fn remove_virtual_display(&mut self, id: DisplayId) {
        self.virtual_displays.retain(|display| display.id != id);
    }

    /// Draws the frames that are due, and tells whether any update was latched.
    pub(super) fn run_virtual_displays(&mut self, now: Timestamp) -> bool {
        let mut has_latched = false;
        let mut displays = std::mem::take(&mut self.virtual_displays);
        for display in displays.iter_mut().filter(|display| display.rests_until <= now) {
            has_latched |= self.run_virtual_display(display, now);
        }
        self.virtual_displays = displays;
        has_latched
    }

    fn run_virtual_display(&mut self, display: &mut VirtualDisplay, now: Timestamp) -> bool {
        let Some(size) = display.target().map(|target| target.size().cast_unit()) else {
            return false;
        };
        let snapshots = self.scene.snapshots();
        let damage = display.canvas.follow(snapshots, &View::capturing(&display.state, size));
        // It paces the layers that no real display shows.
        let updates = self.unseen.take_if(|update| display.shows(update, snapshots));
        let has_latched = !updates.is_empty();
        if damage.is_empty() && !has_latched {
            return false;
        }
        let fastest = self.displays.iter().map(|real| real.info().mode.period()).min();
        display.rests_until = now + fastest.unwrap_or(DEFAULT_PERIOD);
        for update in &updates {
            update.listener.observer.latched(now);
            update.listener.observer.frame_due(now);
            if self.scene.is_superseded(update) {
                update.listener.observer.superseded();
            }
        }
        if let Some(target) = display.state.surface.take_if(|_| !damage.is_empty()) {
            let (id, consumer, image) = (display.id, display.consumer.clone(), target.id());
            let job = display.canvas.draw(snapshots, Region::everything(), target);
            let stood_at = self.is_stepped.then_some(now);
            self.submit(job, move |result| {
                if result.is_ok() {
                    let shown = shown_at(id, stood_at.unwrap_or_else(Timestamp::now));
                    updates.iter().for_each(|it| it.listener.observer.presented(&shown));
                }
                consumer(result.map(|()| (image, now)));
            });
        }
        has_latched
    }
}

impl VirtualDisplay {
    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        self.target().and(Some(self.rests_until)).filter(|&time| time > now)
    }

    /// Whether the layer of `update` lies in what it shows, even if it has not drawn that yet.
    pub fn is_over(&self, update: &Update, snapshots: &Snapshots) -> bool {
        let Some((target, layer)) = self.target().zip(update.listener.layer) else { return false };
        let view = View::capturing(&self.state, target.size().cast_unit());
        snapshots.indices_of(layer).iter().map(|&copy| &snapshots.at(copy).appearance).any(|it| {
            it.stack == view.stack && it.stack_bounds().intersects(&view.projection.source)
        })
    }

    fn target(&self) -> Option<&Buffer> {
        self.state.surface.as_ref().filter(|_| !self.state.flags.contains(DisplayFlags::OFF))
    }

    fn shows(&self, update: &Update, snapshots: &Snapshots) -> bool {
        update.listener.layer.is_some_and(|layer| self.canvas.shows_part_of(layer, snapshots))
    }
}

fn shown_at(display: DisplayId, time: Timestamp) -> Shown {
    let (refresh, sequence) = (None, 0);
    Shown {
        display,
        time,
        refresh,
        sequence,
        vsync: false,
        hardware_clock: false,
        zero_copy: false,
    }
}
