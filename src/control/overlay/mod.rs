//! `ctl overlay`. The overlays are layers like any others, except that captures leave them out. They
//! follow what a capture shows, so they never react to themselves.

mod frame_times;
mod tint;

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::FxHashMap;

use self::frame_times::FrameTimes;
use self::tint::Tint;
use super::message::Overlay;
use crate::composition::Canvas;
use crate::flinger::Display;
use crate::geometry::{DisplaySpace, Region};
use crate::layers::{DisplayId, LayerHandle, Port, Scene, Transaction};
use crate::shell::{Screen, child};
use crate::time::Timestamp;
use crate::transaction::{LayerFlags, Rgba};
use crate::wayland::State;

const DAMAGE: Rgba = [1.0, 0.0, 1.0, 0.3];
const ON_PLANE: Rgba = [0.0, 1.0, 0.0, 1.0];
const DRAWN: Rgba = [1.0, 0.5, 0.0, 1.0];
const AFTERGLOW: Duration = Duration::from_millis(150);
const MAX_DAMAGE_RECTS: usize = 16;
const OUTLINE_PIXELS: i32 = 3;
/// Only so many of the topmost layers get an outline.
const MAX_OUTLINES: usize = 32;

#[derive(Default)]
pub struct Overlays {
    shown: Vec<Overlay>,
    panes: FxHashMap<DisplayId, Pane>,
}

/// All overlays of one display.
struct Pane {
    root: LayerHandle,
    port: Port,
    canvas: Canvas,
    /// With when it fades, oldest first.
    recent_damage: VecDeque<(Region<DisplaySpace>, Timestamp)>,
    damage: Tint,
    on_planes: Tint,
    drawn: Tint,
    frame_times: FrameTimes,
}

impl Overlays {
    /// With no wish, it is switched to what it is not.
    pub fn switch(&mut self, overlay: Overlay, is_on: Option<bool>) {
        let was_on = self.shown.extract_if(.., |other| *other == overlay).count() > 0;
        self.shown.extend(is_on.unwrap_or(!was_on).then_some(overlay));
        self.panes.clear();
    }

    pub fn advance(&mut self, state: &State) {
        if self.shown.is_empty() {
            return;
        }
        let (scene, now, mut changes) =
            (state.flinger.scene(), state.clock.now(), Transaction::new());
        self.panes.retain(|&id, _| state.flinger.display(id).is_some());
        for display in state.flinger.displays() {
            let Some(screen) = state.shell.screens().get(display.id()) else { continue };
            let pane = self
                .panes
                .entry(display.id())
                .or_insert_with(|| Pane::new(state, display, &mut changes));
            pane.update(&self.shown, scene, (display, screen), now, &mut changes);
        }
        changes.apply(scene.port());
    }

    /// On the compositor's clock.
    pub fn deadline(&self) -> Option<Timestamp> {
        let due =
            |pane: &Pane| [pane.recent_damage.front().map(|it| it.1), pane.frame_times.deadline()];
        self.panes.values().flat_map(due).flatten().min()
    }
}

impl Pane {
    fn new(state: &State, display: &Display, changes: &mut Transaction) -> Self {
        let (scene, mut canvas) = (state.flinger.scene(), Canvas::default());
        let port = scene.port().clone();
        let root = child(&port, "overlays", state.shell.overlay(), i32::MAX, changes);
        changes.set_flags(&root, LayerFlags::SKIP_SCREENSHOT, LayerFlags::SKIP_SCREENSHOT);
        canvas.follow(scene.snapshots(), &display.capture_view());
        Self {
            damage: Tint::new("damage overlay", DAMAGE, root.id()),
            on_planes: Tint::new("plane outline", ON_PLANE, root.id()),
            drawn: Tint::new("drawn outline", DRAWN, root.id()),
            frame_times: FrameTimes::new(child(&port, "frame times", root.id(), 1, changes)),
            recent_damage: VecDeque::new(),
            root,
            port,
            canvas,
        }
    }

    fn update(
        &mut self,
        shown: &[Overlay],
        scene: &Scene,
        (display, screen): (&Display, &Screen),
        now: Timestamp,
        changes: &mut Transaction,
    ) {
        let view = display.capture_view();
        let damage = self.canvas.follow(scene.snapshots(), &view).clipped(view.bounds());
        if shown.contains(&Overlay::Frames) {
            self.frame_times.update(display, screen, !damage.is_empty(), now, changes);
        }
        if shown.contains(&Overlay::Composition) {
            let (on_planes, drawn) = outlines(display, scene);
            self.on_planes.cover(on_planes, &view, &self.port, changes);
            self.drawn.cover(drawn, &view, &self.port, changes);
        }
        if shown.contains(&Overlay::Damage) {
            let recent = self.recent(damage, now);
            self.damage.cover(recent, &view, &self.port, changes);
        }
    }

    fn recent(&mut self, damage: Region<DisplaySpace>, now: Timestamp) -> Region<DisplaySpace> {
        self.recent_damage.retain(|(_, end)| now < *end);
        match self.recent_damage.back_mut() {
            _ if damage.is_empty() => (),
            Some((last, end)) if now + AFTERGLOW - *end < AFTERGLOW / 8 => {
                last.add_roughly(&damage, MAX_DAMAGE_RECTS);
            }
            _ => self.recent_damage.push_back((damage, now + AFTERGLOW)),
        }
        let mut all = Region::new();
        self.recent_damage.iter().for_each(|(more, _)| all.add_roughly(more, MAX_DAMAGE_RECTS));
        all
    }
}

impl Drop for Pane {
    fn drop(&mut self) {
        Transaction::new().reparent(&self.root, None).apply(&self.port);
    }
}

/// Around the buffers that are on planes, and around those that are drawn. Neither lies over a layer
/// on a plane, which would lose it.
fn outlines(display: &Display, scene: &Scene) -> (Region<DisplaySpace>, Region<DisplaySpace>) {
    let is_subject = |key| {
        scene.snapshots().get(key).is_some_and(|it| {
            let is_overlay = it.appearance.flags.contains(LayerFlags::SKIP_SCREENSHOT);
            it.pixels.is_some() && !is_overlay && !it.appearance.is_cursor
        })
    };
    let layers: Vec<_> = display.layers().filter(|layer| is_subject(layer.key)).collect();
    let mut taken: Region<_> =
        layers.iter().filter(|it| it.plane.is_some()).map(|it| it.frame).collect();
    let (mut on_planes, mut drawn) = (Region::new(), Region::new());
    for layer in layers.iter().rev().take(MAX_OUTLINES) {
        let outer = Region::from(layer.frame.inflate(OUTLINE_PIXELS, OUTLINE_PIXELS));
        let kind = if layer.plane.is_some() { &mut on_planes } else { &mut drawn };
        *kind = kind.union(&outer.difference(&layer.frame.into()).difference(&taken));
        taken = taken.union(&outer);
    }
    (on_planes, drawn)
}
