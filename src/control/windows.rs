//! Finding a window, and `ctl window`.

use anyhow::Context;

use super::message::{Input, WindowCommand};
use crate::geometry::{Point, PointF, Size};
use crate::layers::{Snapshot, SnapshotKey};
use crate::shell::{Window, WindowId};
use crate::wayland::State;

/// The window with this id, or else the topmost with this app id, or else with this title.
pub fn find(state: &State, name: &str) -> anyhow::Result<WindowId> {
    let keys: [fn(&Window) -> String; 3] =
        [|it| it.id.to_string(), |it| it.app_id.clone(), |it| it.title.clone()];
    let found = keys.iter().find_map(|key| state.shell.windows().rfind(|it| key(it) == name));
    let missing = || format!("there is no window {name:?}; {}", present(state));
    Ok(found.with_context(missing)?.id)
}

/// Says which windows there are.
pub fn present(state: &State) -> String {
    let describe = |it: &Window| format!("{} {:?} titled {:?}", it.id, it.app_id, it.title);
    match state.shell.windows().map(describe).collect::<Vec<_>>() {
        none if none.is_empty() => "there are no windows".to_owned(),
        some => format!("the windows are: {}", some.join(", ")),
    }
}

pub fn command(state: &mut State, command: WindowCommand) -> anyhow::Result<()> {
    match command {
        WindowCommand::Focus { window } => state.shell.focus_window(find(state, &window)?),
        WindowCommand::Move { window, x, y } => {
            state.shell.move_window(find(state, &window)?, Point::new(x, y));
        }
        WindowCommand::Resize { window, width, height } => {
            state
                .shell
                .resize_window(find(state, &window)?, Size::new(width.into(), height.into()));
        }
        WindowCommand::Close { window } => state.shell.close(find(state, &window)?),
    }
    state.commit(state.clock.now());
    Ok(())
}

/// Focuses the window, and takes the points of `input` from its coordinates to the desktop's.
pub fn aim(state: &mut State, id: WindowId, input: &mut Input) -> anyhow::Result<()> {
    // The keys would go to the lock screen.
    anyhow::ensure!(!state.shell.is_locked(), "the session is locked");
    if state.shell.focused() != Some(id) {
        state.shell.focus_window(id);
        state.commit(state.clock.now());
    }
    let transform = leash_on_screen(state, id)?.appearance.transform;
    let needs_keyboard = matches!(input, Input::Key { .. } | Input::Type { .. });
    anyhow::ensure!(
        !needs_keyboard || state.shell.focused().is_some(),
        "a launcher or another layer-shell surface holds the keyboard"
    );
    for (index, (x, y)) in input.points().into_iter().enumerate() {
        let point = transform.transform_point(PointF::new(*x, *y));
        // The pointer would stop at the edge, on something else. A drag may well end there.
        let is_reachable = index > 0 || state.shell.screens().at(point).is_some();
        anyhow::ensure!(is_reachable, "{x},{y} of the window is on no output");
        (*x, *y) = point.to_tuple();
    }
    Ok(())
}

pub fn leash_on_screen(state: &State, id: WindowId) -> anyhow::Result<&Snapshot> {
    let leash = state.shell.window(id).map(|window| SnapshotKey::of(window.leash()));
    let leash = leash.and_then(|leash| state.flinger.scene().snapshots().get(leash));
    leash.context(
        "the window is not on screen: it is minimized, on another workspace or locked away",
    )
}
