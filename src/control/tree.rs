//! `ctl layers --tree`: each layer under its parent, whether it shows or not.

use std::time::Duration;

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::listings::{composition, milliseconds};
use super::task::{Progress, Task, once_shown};
use crate::composition::Listed;
use crate::geometry::ToGrid;
use crate::layers::{Content, LayerId, LayerState, MAX_DEPTH, Scene, SnapshotKey, Wait};
use crate::time::Timestamp;
use crate::transaction::{LayerFlags, Mirror};
use crate::wayland::{Program, State};

/// Rates are measured while the command waits, so that they cost nothing at other times.
const MEASURING_TIME: Duration = Duration::from_millis(500);

/// The new buffers of one layer.
struct Meter {
    buffers_ever: u64,
    /// When the first was seen, and the count then.
    first: Option<(Timestamp, u64)>,
    hz: Option<f64>,
}

struct Survey<'a> {
    scene: &'a Scene,
    meters: &'a FxHashMap<LayerId, Meter>,
    programs: FxHashMap<LayerId, Program>,
    shown: FxHashMap<SnapshotKey, Listed>,
    waits: FxHashMap<LayerId, String>,
}

pub fn start(state: &mut State, now: Timestamp) -> Task {
    let end = if state.clock.is_manual() { now } else { now + MEASURING_TIME };
    let mut meters = FxHashMap::default();
    once_shown(state, move |state, now| {
        measure(state.flinger.scene(), &mut meters, now);
        Ok(if now < end { Progress::Waiting(Some(end)) } else { list(state, &meters).into() })
    })
}

/// Indents the names, in place of the keys that tell a program the same.
pub fn indent(listing: &mut Value) {
    for row in listing.as_array_mut().into_iter().flatten().filter_map(Value::as_object_mut) {
        let depth = row.shift_remove("depth").and_then(|depth| depth.as_u64()).unwrap_or(0);
        row.shift_remove("parent");
        if let Some(Value::String(name)) = row.get_mut("name") {
            name.insert_str(0, &"  ".repeat(depth as usize));
        }
    }
}

fn measure(scene: &Scene, meters: &mut FxHashMap<LayerId, Meter>, now: Timestamp) {
    for (_, snapshot) in scene.snapshots().stacked() {
        let id = snapshot.key.layer;
        let Some(buffers_ever) = scene.tree().get(id).map(|it| it.buffers_ever) else { continue };
        let meter = meters.entry(id).or_insert(Meter { buffers_ever, first: None, hz: None });
        if std::mem::replace(&mut meter.buffers_ever, buffers_ever) != buffers_ever {
            let (start, count) = *meter.first.get_or_insert((now, buffers_ever));
            meter.hz =
                (now > start).then(|| (buffers_ever - count) as f64 / (now - start).as_secs_f64());
        }
    }
}

fn list(state: &mut State, meters: &FxHashMap<LayerId, Meter>) -> Value {
    let now = state.clock.now();
    let shown = state.flinger.listing(now).into_iter().rev().map(|(_, it)| (it.key, it)).collect();
    let scene = state.flinger.scene();
    let survey =
        Survey { scene, meters, programs: state.programs(), shown, waits: waits(scene, now) };
    // A layer that waits for its first buffer is not in any root's tree yet.
    let tops = survey.waits.keys().filter_map(|&layer| scene.tree().lineage(layer).last());
    let mut rows = Vec::new();
    for root in survey.bottom_to_top(scene.tree().roots().chain(tops)) {
        survey.add(root, 0, &mut rows);
    }
    rows.into()
}

fn waits(scene: &Scene, now: Timestamp) -> FxHashMap<LayerId, String> {
    let mut waits = FxHashMap::default();
    for (transaction, wait) in scene.waits() {
        let cause = match *wait {
            Wait::Queue(_) => "an earlier transaction in another queue".to_owned(),
            Wait::Time(time) => format!("its time, in {} ms", milliseconds(time - now)),
            Wait::Barrier(layer) => format!("a later buffer of layer {}", layer.number()),
            Wait::Backpressure(layer) => format!("a frame to take layer {}", layer.number()),
            Wait::Fence(_) => "a fence".to_owned(),
        };
        let count = transaction.apply_token.map_or(1, |token| scene.backlog(token));
        let listening = transaction.listeners.iter().filter_map(|listener| listener.layer);
        let layers = transaction.layers.keys().copied().chain(listening);
        waits.extend(layers.map(|layer| (layer, format!("{count} queued, for {cause}"))));
    }
    waits
}

impl Survey<'_> {
    fn bottom_to_top(&self, layers: impl Iterator<Item = LayerId>) -> Vec<LayerId> {
        let mut layers: Vec<_> = layers.collect();
        layers.sort_by_key(|&id| (self.scene.tree().get(id).map(|layer| layer.state.z), id));
        layers.dedup();
        layers
    }

    /// Leaves out the compositor's own containers while they hold nothing.
    fn add(&self, id: LayerId, depth: usize, rows: &mut Vec<Value>) {
        let Some(layer) = self.scene.tree().get(id).filter(|_| depth < MAX_DEPTH) else { return };
        let (state, key) = (&layer.state, SnapshotKey::of(id));
        let appearance = self.scene.snapshots().get(key).map(|it| &it.appearance);
        let painted = appearance.filter(|it| it.content != Content::Nothing);
        let bounds = painted.map(|it| it.stack_bounds().outer());
        let (program, shown, content) =
            (self.programs.get(&id), self.shown.get(&key), content(state));
        let reason = match (shown, appearance) {
            (Some(shown), _) => Some(shown.reason),
            _ if state.flags.contains(LayerFlags::HIDDEN) => Some("hidden"),
            (None, None) => Some("offscreen"),
            (None, Some(_)) => painted.map(|_| "covered, clear or outside the outputs"),
        };
        let hz = self.meters.get(&id).and_then(|meter| meter.hz);
        rows.push(json!({
            "name": layer.name(),
            "id": id.number(),
            "parent": state.parent.map(LayerId::number),
            "depth": depth,
            "owner": program.map(Program::name),
            "pid": program.map(|program| program.pid),
            "z": state.z,
            "x": bounds.map(|it| it.min.x),
            "y": bounds.map(|it| it.min.y),
            "width": bounds.map(|it| it.width()),
            "height": bounds.map(|it| it.height()),
            "content": content,
            "rate_hz": hz.map(|hz| (hz * 10.0).round() / 10.0),
            "composition": shown.map(composition),
            "plane": shown.and_then(|it| it.plane).map(|plane| plane.0),
            "reason": reason,
            "waiting": self.waits.get(&id),
        }));
        let count = rows.len();
        for child in self.bottom_to_top(layer.children.iter().copied()) {
            self.add(child, depth + 1, rows);
        }
        let is_spare = content.is_none() || state.flags.contains(LayerFlags::HIDDEN);
        if rows.len() == count && is_spare && program.is_none() && !self.waits.contains_key(&id) {
            rows.pop();
        }
    }
}

fn content(state: &LayerState) -> Option<String> {
    Some(match (&state.buffer, state.color, &state.mirror) {
        (Some(data), ..) => {
            let (size, format) = (data.buffer.size(), data.buffer.format());
            let kind = if data.buffer.dmabuf().is_some() { "dmabuf" } else { "memory" };
            format!("{}x{} {format} {kind}", size.width, size.height)
        }
        (_, Some(_), _) => "colour".to_owned(),
        (.., Some(Mirror::Layer(source))) => format!("mirror of layer {}", source.number()),
        (.., Some(Mirror::Stack(stack))) => format!("mirror of stack {}", stack.0),
        _ if state.background_color.is_some() => "colour".to_owned(),
        _ if state.shadow_radius > 0.0 || state.blur_radius > 0 => "effect".to_owned(),
        _ => return None,
    })
}
