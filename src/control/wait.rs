//! `ctl wait`.

use std::hash::BuildHasher;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};
use serde_json::Value;

use super::message::Goal;
use super::screenshot::{Drawing, new_target};
use super::task::{Progress, Task};
use super::windows;
use crate::buffer::Image;
use crate::composer::DisplayId;
use crate::composition::{Canvas, View};
use crate::flinger::FrameBarrier;
use crate::geometry::{DisplaySpace, Rect};
use crate::time::Timestamp;
use crate::wayland::State;

pub fn start(goal: Goal, now: Timestamp) -> Task {
    let (deadline, quiet_time) = (now + goal.timeout, goal.stable.map(Duration::from_millis));
    let mut awaits_window = goal.window.is_some() || goal.title.is_some();
    let mut barrier: Option<FrameBarrier> = None;
    let mut stillness = Stillness::default();
    Box::new(move |state, now| {
        if awaits_window {
            if !goal.is_met_by(state) {
                anyhow::ensure!(
                    now < deadline,
                    "timed out waiting for {}; {}",
                    goal.window_wanted(),
                    windows::present(state)
                );
                return Ok(Progress::Waiting(Some(deadline)));
            }
            (awaits_window, barrier) =
                (false, Some(state.flinger.frame_barrier(state.clock.now())));
        }
        if barrier.as_ref().is_some_and(|barrier| !barrier.is_passed()) {
            anyhow::ensure!(now < deadline, "timed out waiting for the frame that shows it");
            return Ok(Progress::Waiting(Some(deadline)));
        }
        let Some(quiet_time) = quiet_time else { return Ok(Value::Null.into()) };
        let ready_at = stillness.still_since(state, now)?.map(|since| since + quiet_time);
        if ready_at.is_some_and(|ready_at| ready_at <= now) {
            return Ok(Value::Null.into());
        }
        anyhow::ensure!(
            now < deadline,
            "timed out waiting for the screen to be still for {quiet_time:?}{}",
            stillness.whereabouts(state)
        );
        Ok(Progress::Waiting(Some(ready_at.unwrap_or(deadline).min(deadline))))
    })
}

impl Goal {
    fn is_met_by(&self, state: &State) -> bool {
        let mut matching = state.shell.windows().filter(|window| {
            self.window.as_ref().is_none_or(|app_id| window.app_id == *app_id)
                && self.title.as_ref().is_none_or(|text| window.title.contains(text))
        });
        if self.closed {
            return matching.next().is_none();
        }
        matching
            .any(|window| !state.flinger.scene().snapshots().indices_of(window.surface).is_empty())
    }

    fn window_wanted(&self) -> String {
        let app_id = self.window.as_ref().map(|app_id| format!(" {app_id:?}"));
        let title = self.title.as_ref().map(|text| format!(" with {text:?} in its title"));
        let end = self.closed.then(|| " to close".to_owned());
        [Some("a window".to_owned()), app_id, title, end].into_iter().flatten().collect()
    }
}

/// Watches the pixels themselves, since a program may draw the same picture again and again.
#[derive(Default)]
struct Stillness {
    watches: FxHashMap<DisplayId, Watch>,
    last_change: Option<Timestamp>,
    /// Where that was, roughly.
    last_changed: Option<(DisplayId, Rect<DisplaySpace>)>,
}

struct Watch {
    view: View,
    canvas: Canvas,
    picture: Arc<Image>,
    row_hashes: Vec<u64>,
    /// With the part that it redraws.
    drawing: Option<(Drawing, Rect<DisplaySpace>)>,
}

impl Stillness {
    /// When a pixel last changed; none while that is being found out.
    fn still_since(
        &mut self,
        state: &mut State,
        now: Timestamp,
    ) -> anyhow::Result<Option<Timestamp>> {
        let views: Vec<_> =
            state.flinger.displays().iter().map(|it| (it.id(), it.capture_view())).collect();
        self.watches.retain(|&id, watch| views.contains(&(id, watch.view)));
        let last_change = self.last_change.get_or_insert(now);
        let mut is_known = true;
        for (id, view) in views {
            let mut watch = self.watches.remove(&id).map_or_else(|| Watch::new(view), Ok)?;
            let area = watch.drawing.as_ref().map(|(_, area)| (id, *area));
            match watch.take_verdict()? {
                Some(true) => (*last_change, self.last_changed) = (now, area),
                Some(false) => (),
                None => is_known = false,
            }
            watch.redraw(state);
            self.watches.insert(id, watch);
        }
        Ok(is_known.then_some(*last_change))
    }

    fn whereabouts(&self, state: &State) -> String {
        let known =
            self.last_changed.and_then(|(id, area)| Some((state.flinger.display(id)?, area)));
        known.map_or(String::new(), |(display, area)| {
            let (name, (x, y), (width, height)) =
                (&display.info().name, area.min.to_tuple(), area.size().to_tuple());
            format!("; it last changed within {width}x{height} at {x},{y} on {name}")
        })
    }
}

impl Watch {
    fn new(view: View) -> anyhow::Result<Self> {
        let row_hashes = vec![0; view.size.height as usize];
        Ok(Self {
            view,
            canvas: Canvas::default(),
            picture: new_target(view.size)?,
            row_hashes,
            drawing: None,
        })
    }

    /// Whether the last drawing changed a pixel; none until it has finished.
    fn take_verdict(&mut self) -> anyhow::Result<Option<bool>> {
        let Some((drawing, area)) = &self.drawing else { return Ok(Some(false)) };
        if !drawing.has_finished()? {
            return Ok(None);
        }
        let pixels = self.picture.read()?;
        let mut has_changed = false;
        for row in area.y_range().map(|row| row as usize) {
            let hash = FxBuildHasher.hash_one(pixels.planes[0].row(row));
            has_changed |= std::mem::replace(&mut self.row_hashes[row], hash) != hash;
        }
        self.drawing = None;
        Ok(Some(has_changed))
    }

    fn redraw(&mut self, state: &mut State) {
        if self.drawing.is_some() {
            return;
        }
        let snapshots = state.flinger.scene().snapshots();
        let damage = self.canvas.follow(snapshots, &self.view).clipped(self.view.bounds());
        if !damage.is_empty() {
            let (drawing, area) = (Drawing::default(), damage.bounds());
            let job = self.canvas.draw(snapshots, damage, self.picture.clone().into());
            state.flinger.submit(job, drawing.completion());
            self.drawing = Some((drawing, area));
        }
    }
}
