//! What `ctl` lists. Keys may be added, but none changes its name or its meaning.

use std::time::Duration;

use serde_json::{Value, json};

use crate::composition::Listed;
use crate::flinger::Display;
use crate::layers::{DisplayId, LayerId};
use crate::scheduler::{FrameRecord, Jank, Latencies, Submitted, Work};
use crate::shell::{Mode, Window};
use crate::time::Timestamp;
use crate::wayland::State;

pub fn layers(state: &mut State) -> Value {
    let listing = state.flinger.listing(state.clock.now());
    let row = |(display, layer): (DisplayId, Listed)| {
        json!({
            "id": layer.key.layer.number(),
            "name": layer_name(state, layer.key.layer),
            "output": state.flinger.display(display).map(|it| &it.info().name),
            "x": layer.frame.min.x,
            "y": layer.frame.min.y,
            "width": layer.frame.width(),
            "height": layer.frame.height(),
            "composition": composition(&layer),
            "plane": layer.plane.map(|plane| plane.0),
            "reason": layer.reason,
        })
    };
    listing.into_iter().map(row).collect()
}

pub fn composition(layer: &Listed) -> &'static str {
    if layer.plane.is_some() { "device" } else { "client" }
}

/// A part of a window is named after the window too.
fn layer_name(state: &State, id: LayerId) -> String {
    let tree = state.flinger.scene().tree();
    let name = |layer| tree.get(layer).map_or("", |layer| layer.name());
    match state.shell.window_among(tree.lineage(id)).filter(|window| window.surface != id) {
        Some(window) => format!("{}/{}", name(window.surface), name(id)),
        None => name(id).to_owned(),
    }
}

pub fn displays(state: &State) -> Value {
    let row = |display: &Display| {
        let (info, screen) = (display.info(), state.shell.screens().get(display.id()));
        json!({
            "name": info.name,
            "width": info.mode.size.width,
            "height": info.mode.size.height,
            "x": screen.map(|screen| screen.area.min.x),
            "y": screen.map(|screen| screen.area.min.y),
            "scale": screen.map(|screen| screen.scale),
            "on": display.is_on(),
            "pacesetter": state.flinger.pacesetter(state.clock.now()) == Some(info.id),
            "refresh_hz": f64::from(info.mode.millihertz) / 1000.0,
            "reason": display.rate_reason(|layer| layer_name(state, layer)),
        })
    };
    state.flinger.displays().iter().map(row).collect()
}

pub fn windows(state: &State) -> Value {
    let row = |window: &Window| {
        let area = window.area.unwrap_or_default();
        json!({
            "id": window.id.0,
            "app_id": window.app_id,
            "x": area.min.x,
            "y": area.min.y,
            "width": area.width(),
            "height": area.height(),
            "focused": state.shell.focused() == Some(window.id),
            "maximized": window.mode == Mode::Maximized,
            "fullscreen": window.mode == Mode::Fullscreen,
            "minimized": window.is_minimized,
            "workspace": window.workspace.number(),
            "title": window.title,
        })
    };
    state.shell.windows().map(row).collect()
}

pub fn stats(state: &State) -> Value {
    let stats = state.flinger.stats();
    json!({
        "renderer": state.flinger.capabilities().description,
        "frames_presented": stats.frames_presented,
        "frames_missed": stats.frames_missed,
        "frames_rendered": stats.frames_rendered,
        "callback_to_present_ms": percentiles(&stats.callback_to_present),
        "commit_to_present_ms": percentiles(&stats.commit_to_present),
        "composition_ms": percentiles(&stats.composition),
        "jank": Value::from_iter(Jank::ALL.map(|cause| (cause.name(), stats.jank(cause)))),
    })
}

/// Times are on the presentation clock.
pub fn frames(state: &State) -> Value {
    let time = |time: Timestamp| milliseconds(time.since_zero());
    let row = |display: &Display, frame: &FrameRecord| {
        let Submitted { plan, work, started, finished } = frame.submitted;
        json!({
            "output": display.info().name,
            "rendered": work == Work::Rendered,
            "planned_start_ms": time(plan.wake),
            "start_ms": time(started),
            "finish_ms": time(finished),
            "planned_present_ms": time(plan.vsync),
            "present_ms": time(frame.presented),
            "jank": frame.jank.map(Jank::name),
        })
    };
    let displays = state.flinger.displays().iter();
    displays.flat_map(|it| it.timeline().frames().map(move |frame| row(it, frame))).collect()
}

fn percentiles(latencies: &Latencies) -> Value {
    let percentile =
        |percent| (format!("p{percent}"), latencies.percentile(percent).map(milliseconds));
    Value::from_iter([50, 95, 99].map(percentile))
}

pub fn milliseconds(duration: Duration) -> f64 {
    duration.as_micros() as f64 / 1000.0
}
