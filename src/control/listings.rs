//! What `ctl` lists. Keys may be added, but none changes its name or its meaning.

use serde_json::{Value, json};

use crate::composition::Listed;
use crate::flinger::Display;
use crate::shell::{Mode, Window};
use crate::wayland::State;

pub fn layers(state: &State) -> Value {
    let row = |display: &Display, layer: Listed| {
        json!({
            "id": layer.key.layer.number(),
            "name": layer_name(state, &layer),
            "output": display.info().name,
            "x": layer.frame.min.x,
            "y": layer.frame.min.y,
            "width": layer.frame.width(),
            "height": layer.frame.height(),
            "composition": if layer.plane.is_some() { "device" } else { "client" },
            "plane": layer.plane.map(|plane| plane.0),
            "reason": layer.reason,
        })
    };
    let displays = state.flinger.displays().iter();
    displays.flat_map(|display| display.layers().map(move |layer| row(display, layer))).collect()
}

/// A part of a window is named after the window too.
fn layer_name(state: &State, layer: &Listed) -> String {
    let (tree, id) = (state.flinger.scene().tree(), layer.key.layer);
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
            "refresh_hz": f64::from(info.mode.millihertz) / 1000.0,
            "reason": "the output's mode",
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
    })
}
