//! One display's way from snapshots to a frame, and what it keeps from one frame to the next.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::activity::Activity;
use super::candidate::Candidate;
use super::flats::Flats;
use super::lid::Lid;
use super::look::Look;
use super::reason::{Composition, Placement, Reason};
use super::strategy::{Problem, stacked};
use super::swapchain::Swapchain;
use super::verdicts::Verdicts;
use super::visibility::{
    Hidden, OutputLayer, layers_in, part_from_hidden, with_hidden, without_hidden,
};
use super::{Canvas, View};
use crate::buffer::{Buffer, ContentHistory, ContentVersion, Image};
use crate::composer::{
    Composer, ComposerError, DisplayInfo, Frame, PlaneContent, PlaneId, PlaneKind,
};
use crate::config::Allowance;
use crate::geometry::{DisplaySpace, Rect, Region};
use crate::layers::{LayerId, Mark, SnapshotKey, Snapshots};
use crate::render::Job;
use crate::time::Timestamp;

/// How often planes are dealt out again while a layer goes without one that it could use.
const REPLAN_INTERVAL: Duration = Duration::from_millis(500);

/// A layer keeps its plane until another would save this many times as much.
const INCUMBENT_ADVANTAGE: f64 = 1.5;

/// Idle layers are flattened to free a plane for one that has so many updates a second.
const BUSY_RATE: f64 = 5.0;

#[derive(Default)]
pub struct Output {
    allowance: Allowance,
    basis: Option<(View, Mark)>,
    layers: Vec<OutputLayer>,
    hidden: Hidden,
    /// From a snapshot's index to its place in `layers`.
    places: FxHashMap<usize, usize>,
    /// For each layer.
    plan: Vec<Composition>,
    /// The places of the layers that are on planes, and of those that could be.
    eligible: Vec<usize>,
    /// The places of those whose own buffers are on planes.
    placed: Vec<usize>,
    replan_at: Option<Timestamp>,
    must_draw_all: bool,
    verdicts: Verdicts,
    activity: Activity,
    lid: Option<Lid>,
    canvas: Canvas,
    flats: Flats,
    swapchain: Swapchain,
    /// What the planes that show layers were last given.
    on_planes: Vec<(PlaneId, ContentVersion)>,
}

/// A frame that is ready to be presented once its drawing is done.
pub struct Composed {
    pub frame: Frame,
    pub drawing: Option<Job>,
    target_slot: Option<usize>,
    on_planes: Vec<(PlaneId, ContentVersion)>,
}

/// A layer of the last frame, for listings.
pub struct Listed {
    pub key: SnapshotKey,
    pub frame: Rect<DisplaySpace>,
    pub plane: Option<PlaneId>,
    pub reason: &'static str,
}

impl Output {
    pub fn new(allowance: Allowance) -> Self {
        Self { allowance, ..Self::default() }
    }

    /// Tells whether that is a change, after which it must be reset.
    pub fn set_allowance(&mut self, allowance: Allowance) -> bool {
        std::mem::replace(&mut self.allowance, allowance) != allowance
    }

    /// Forgets the targets and all else, because the display or its picture is not what it was.
    pub fn reset(&mut self) {
        *self = self.blank();
    }

    /// One that is set up the same, and has made no frame.
    pub fn blank(&self) -> Self {
        Self::new(self.allowance)
    }

    /// Makes the next frame. It must be followed by [`Self::presented`], [`Self::refused`] or
    /// [`Self::reset`], unless it is the same as the last.
    pub fn compose(
        &mut self,
        snapshots: &Snapshots,
        view: &View,
        composer: &mut dyn Composer,
        now: Timestamp,
    ) -> Result<Composed, ComposerError> {
        let has_moved = !(self.basis)
            .is_some_and(|(old, mark)| old == *view && mark.has_geometry_of(snapshots.mark()));
        let (old_plan, had_lid) = (self.keys_on_planes(), self.shown_lid().is_some());
        self.verdicts.start_frame(now);
        if has_moved {
            (self.layers, self.hidden) = part_from_hidden(layers_in(snapshots, view));
            self.places = self.layers.iter().enumerate().map(|(at, it)| (it.index, at)).collect();
            self.basis = Some((*view, snapshots.mark()));
        }
        let is_due = has_moved
            || self.must_draw_all
            || self.replan_at.is_some_and(|due| due <= now)
            || self.shown_lid().is_some_and(|lid| lid.is_outdated(snapshots));
        let reused = if is_due { None } else { self.planes(snapshots, view, composer.info()) };
        let planes = match reused {
            Some(planes) => planes,
            None => {
                self.replan(snapshots, view, composer, now, &old_plan)
                    .inspect_err(|_| self.reset())?;
                let is_placed = |&place: &usize| self.plan[place].own_plane().is_some();
                self.placed = self.eligible.iter().copied().filter(is_placed).collect();
                self.planes(snapshots, view, composer.info()).unwrap_or_default()
            }
        };
        self.measure_activity(snapshots, now);

        let has_new_layers =
            has_moved || self.keys_on_planes() != old_plan || self.shown_lid().is_some() != had_lid;
        self.follow_picture(snapshots, view, has_new_layers);
        self.assemble(snapshots, planes, composer).inspect_err(|_| self.reset())
    }

    /// The composer has taken the frame, which is given back for its buffers to be held.
    pub fn presented(&mut self, composed: Composed) -> Frame {
        self.on_planes = composed.on_planes;
        composed.target_slot.inspect(|&slot| self.swapchain.presented(slot));
        composed.frame
    }

    /// The hardware would not take the frame after all, so the engine draws all of the next.
    pub fn refused(&mut self, composed: &Composed) {
        self.verdicts.record(&composed.frame, false);
        self.must_draw_all = true;
    }

    /// `frame` with its cursor where the snapshots have it now, if it has one on the cursor plane.
    pub fn with_cursor_moved(
        &self,
        frame: &Frame,
        snapshots: &Snapshots,
        info: &DisplayInfo,
    ) -> Option<Frame> {
        let (view, _) = self.basis?;
        let plane = info.planes.last().filter(|plane| plane.kind == PlaneKind::Cursor)?;
        let mut cursors = snapshots.stacked().rev().take_while(|(_, it)| it.appearance.is_cursor);
        let (snapshot, look) =
            cursors.find_map(|(_, it)| Some((it, Look::of(&it.appearance, &view)?)))?;
        let cursor = Candidate::of(snapshot, &look, &view, std::slice::from_ref(plane)).ok()?;
        let mut moved = frame.clone();
        *moved.planes.last_mut().filter(|content| content.plane == plane.id)? = cursor.on(plane.id);
        Some(moved)
    }

    /// Whether the snapshots have had only new pixels since the last frame.
    pub fn has_geometry_of(&self, snapshots: &Snapshots) -> bool {
        self.basis.is_some_and(|(_, mark)| mark.has_geometry_of(snapshots.mark()))
    }

    /// Whether any of the snapshot at `index` showed in the last frame.
    pub fn shows(&self, index: usize) -> bool {
        self.places.contains_key(&index)
    }

    /// Whether new pixels in the snapshot at `index` would have to be drawn.
    pub fn draws(&self, index: usize) -> bool {
        self.places.get(&index).is_some_and(|&place| self.plan[place].own_plane().is_none())
    }

    /// Whether the last frame has `layer` on a plane.
    pub fn scans_out(&self, layer: LayerId) -> bool {
        self.device_layers().any(|(own, _)| own.key.layer == layer)
    }

    /// The kind of plane that the snapshot at `index` might have had with another buffer.
    pub fn missed_plane(&self, index: usize) -> Option<PlaneKind> {
        let (&place, (view, _)) = self.places.get(&index).zip(self.basis)?;
        let is_fullscreen = place == 0 && self.layers[place].look.frame == view.bounds();
        matches!(self.plan[place], Composition::Client(Reason::Format | Reason::Refused))
            .then_some(if is_fullscreen { PlaneKind::Primary } else { PlaneKind::Overlay })
    }

    /// The layers of the last frame, bottom to top.
    pub fn listing(&self) -> impl Iterator<Item = Listed> {
        self.layers.iter().zip(&self.plan).map(|(layer, composition)| Listed {
            key: layer.key,
            frame: layer.look.frame,
            plane: composition.plane(),
            reason: composition.reason(),
        })
    }

    fn replan(
        &mut self,
        snapshots: &Snapshots,
        view: &View,
        composer: &mut dyn Composer,
        now: Timestamp,
        old_plan: &[(SnapshotKey, Composition)],
    ) -> Result<(), ComposerError> {
        let (display, old_lid) = (composer.info(), self.lid.take());
        let has_planes = self.allowance.max_planes > 0
            && display.planes.iter().any(|it| !it.formats.is_empty() || it.memory_limit.is_some());
        if !has_planes || std::mem::take(&mut self.must_draw_all) {
            let reason = if has_planes { Reason::CommitRefused } else { Reason::NoPlanes };
            self.plan = vec![Composition::Client(reason); self.layers.len()];
            (self.eligible, self.replan_at) = (Vec::new(), has_planes.then_some(now));
            return Ok(());
        }

        let candidates = self.candidates(snapshots, view, display);
        self.eligible = (0..candidates.len()).filter(|&place| candidates[place].is_ok()).collect();
        let saving = |layer: &OutputLayer| {
            let rate = self.activity.rate(layer.key, now);
            let is_incumbent = old_plan.iter().any(|(key, _)| *key == layer.key);
            let advantage = if is_incumbent { INCUMBENT_ADVANTAGE } else { 1.0 };
            layer.visible.area() as f64 * (rate + 0.1) * advantage
        };
        let savings: Vec<_> = self.layers.iter().map(saving).collect();
        let display = display.clone();
        let target = target_content(&display, self.swapchain.sample(composer)?, Region::new());
        let (layers, max_planes) = (&self.layers, self.allowance.max_planes);
        let (display, candidates, savings, target) = (&display, &candidates, &savings, &target);
        let problem = Problem { display, max_planes, layers, candidates, savings, target };
        self.plan =
            problem.solve(&mut |frame| self.verdicts.check(frame, |it| composer.validate(it)));

        let lid =
            self.blocked(savings, now).and_then(|it| Lid::over(it, layers, snapshots, view, now));
        self.lid = lid.map(|lid| lid.succeeding(old_lid, snapshots));
        if let Some(lid) = self.lid.as_mut().filter(|lid| lid.is_idle(now)) {
            lid.buffer = lid.buffer.take().or_else(|| composer.allocate_overlay().ok());
            let mut check = |frame: &Frame| self.verdicts.check(frame, |it| composer.validate(it));
            if let Some(better) = lid.solve(&problem, &mut check) {
                self.plan = better;
            }
        }

        let unplaced =
            || self.eligible.iter().map(|&at| self.plan[at]).filter(|it| it.plane().is_none());
        self.replan_at = if unplaced().any(|it| it == Composition::Client(Reason::Untested)) {
            Some(now)
        } else {
            unplaced().next().map(|_| now + REPLAN_INTERVAL)
        };
        let is_shown =
            |key| snapshots.index_of(key).is_some_and(|at| self.places.contains_key(&at));
        self.activity.retain(is_shown);
        Ok(())
    }

    /// The busy layer that would save most, among those that others keep off a plane.
    fn blocked(&self, savings: &[f64], now: Timestamp) -> Option<usize> {
        let is_blocked = |&place: &usize| {
            let reasons = [Reason::Covered, Reason::NoPlaneLeft, Reason::UnorderedPlanes];
            reasons.map(Composition::Client).contains(&self.plan[place])
                && self.activity.rate(self.layers[place].key, now) >= BUSY_RATE
        };
        let blocked = self.eligible.iter().copied().filter(is_blocked);
        blocked
            .max_by(|&a, &b| savings[a].total_cmp(&savings[b]))
            .filter(|_| self.allowance.has_caches)
    }

    fn shown_lid(&self) -> Option<&Lid> {
        self.lid.as_ref().filter(|lid| lid.plane.is_some())
    }

    /// Brings the canvas up to date, and tells the targets and flats what that has changed.
    fn follow_picture(&mut self, snapshots: &Snapshots, view: &View, has_new_layers: bool) {
        let new = has_new_layers.then(|| Canvas::new(snapshots, view, self.client_layers()));
        let old = new.map(|new| std::mem::replace(&mut self.canvas, new));
        let changes = match &old {
            Some(old) => self.canvas.changes_since(old, snapshots),
            None => self.canvas.take_new_pixels(snapshots),
        };
        if let Some(old) = old.filter(|_| self.allowance.has_caches) {
            self.swapchain.remember(old);
        }
        self.swapchain.add_damage(&changes.damage);
        if has_new_layers {
            self.swapchain.recall(|shown| self.canvas.looks_like(shown, snapshots));
        }
        if self.allowance.has_caches {
            self.flats.follow(&self.canvas, snapshots, &changes, has_new_layers);
        }
    }

    fn candidates(
        &self,
        snapshots: &Snapshots,
        view: &View,
        display: &DisplayInfo,
    ) -> Vec<Result<Candidate, Reason>> {
        let mut blurred = Region::new();
        let candidate = |layer: &OutputLayer| {
            let is_blurred = blurred.touches(&layer.look.frame);
            if let Some(backdrop) = layer.look.backdrop() {
                blurred.add_roughly(&backdrop.into(), 16);
            }
            let own = Candidate::of(snapshots.at(layer.index), &layer.look, view, &display.planes)?;
            if is_blurred { Err(Reason::Blur) } else { Ok(own) }
        };
        let mut top_down: Vec<_> = self.layers.iter().rev().map(candidate).collect();
        top_down.reverse();
        top_down
    }

    fn measure_activity(&mut self, snapshots: &Snapshots, now: Timestamp) {
        for layer in self.eligible.iter().map(|&place| &self.layers[place]) {
            if let Some(pixels) = &snapshots.at(layer.index).pixels {
                self.activity.measure(layer.key, &pixels.history, now);
            }
        }
    }

    /// Those whose own buffers are on planes.
    fn device_layers(&self) -> impl Iterator<Item = (&OutputLayer, Composition)> {
        self.placed.iter().map(|&place| (&self.layers[place], self.plan[place]))
    }

    fn keys_on_planes(&self) -> Vec<(SnapshotKey, Composition)> {
        self.device_layers().map(|(layer, composition)| (layer.key, composition)).collect()
    }

    /// What the client target shows. It keeps what lies under overlays, so that they move for free.
    fn client_layers(&self) -> Vec<OutputLayer> {
        if self.device_layers().next().is_none() {
            // A flat holds the hidden ones too, so it is not spoilt when a window passes over them.
            return with_hidden(&self.layers, &self.hidden);
        }
        without_hidden(self.layers.iter().zip(&self.plan).filter_map(|(layer, it)| match it {
            Composition::Client(_) => Some(layer.clone()),
            Composition::Device(_, Placement::Underlay) => {
                Some(OutputLayer { look: layer.look.hole(), ..layer.clone() })
            }
            Composition::Device(..) => None,
        }))
    }

    /// What the plan puts on planes; nothing if a new buffer does not suit its plane.
    fn planes(
        &self,
        snapshots: &Snapshots,
        view: &View,
        display: &DisplayInfo,
    ) -> Option<Vec<(PlaneContent, ContentVersion)>> {
        let with_damage = |mut content: PlaneContent, history: &ContentHistory| {
            if let Some((_, seen)) = self.on_planes.iter().find(|(own, _)| *own == content.plane) {
                content.damage = history.damage_since(seen);
            }
            Some((content, history.current()))
        };
        let content = |(layer, composition): (&OutputLayer, Composition)| {
            let plane = display.planes.iter().find(|it| Some(it.id) == composition.plane())?;
            let snapshot = snapshots.at(layer.index);
            let candidate = Candidate::of(snapshot, &layer.look, view, std::slice::from_ref(plane));
            with_damage(candidate.ok()?.on(plane.id), &snapshot.pixels.as_ref()?.history)
        };
        let lid = self.shown_lid().map(|lid| with_damage(lid.content(lid.plane?)?, &lid.history));
        self.device_layers().map(content).chain(lid).collect()
    }

    fn assemble(
        &mut self,
        snapshots: &Snapshots,
        planes: Vec<(PlaneContent, ContentVersion)>,
        composer: &mut dyn Composer,
    ) -> Result<Composed, ComposerError> {
        let on_planes =
            planes.iter().map(|(content, seen)| (content.plane, seen.clone())).collect();
        let planes: Vec<_> = planes.into_iter().map(|(content, _)| content).collect();
        let mut jobs = Vec::from_iter(self.lid.as_mut().and_then(|lid| lid.take_job(snapshots)));
        if matches!(self.plan.first(), Some(Composition::Device(_, Placement::ScanOut))) {
            let primary = planes[0].clone();
            let frame = stacked(composer.info(), planes, &primary);
            return Ok(Composed {
                frame,
                drawing: Job::all_of(jobs),
                target_slot: None,
                on_planes,
            });
        }

        let target = self.swapchain.acquire(composer, &self.canvas)?;
        let mut content = target_content(composer.info(), target.buffer.clone(), target.damage);
        if self.on_planes.iter().any(|(plane, _)| *plane == content.plane) {
            content.damage = Rect::from_size(target.buffer.size()).into();
        }
        if !target.redraw.is_empty() {
            // Any target will do on a GPU, but the CPU is slow to read a display's memory.
            let mut allocate = || match content.buffer.dmabuf() {
                Some(_) => composer.allocate_target().ok(),
                None => Image::allocate(content.buffer.size(), content.buffer.format())
                    .ok()
                    .map(Buffer::from),
            };
            let Self { flats, canvas, .. } = self;
            jobs.extend(flats.draw(canvas, snapshots, target.redraw, target.buffer, &mut allocate));
        }
        let frame = stacked(composer.info(), planes, &content);
        Ok(Composed {
            frame,
            drawing: Job::all_of(jobs),
            target_slot: Some(target.slot),
            on_planes,
        })
    }
}

impl Composed {
    /// Whether any layer is on a plane, so that there is something simpler to fall back on.
    pub fn uses_planes(&self) -> bool {
        !self.on_planes.is_empty()
    }
}

fn target_content(
    display: &DisplayInfo,
    buffer: Buffer,
    damage: Region<DisplaySpace>,
) -> PlaneContent {
    let primary = display.planes.iter().find(|plane| plane.kind == PlaneKind::Primary);
    let whole = PlaneContent::whole(primary.map_or(PlaneId(0), |plane| plane.id), buffer);
    let damage = damage.rects().iter().map(Rect::cast_unit).collect::<Region<_>>();
    PlaneContent { damage: damage.intersection(&whole.damage), ..whole }
}
