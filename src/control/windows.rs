//! Finding a window, and `ctl window`.

use anyhow::Context;

use super::message::{Input, WindowCommand};
use crate::geometry::{Point, PointF, Size};
use crate::layers::SnapshotKey;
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
pub fn aim(state: &mut State, window: &str, input: &mut Input) -> anyhow::Result<()> {
    // The keys would go to the lock screen.
    anyhow::ensure!(!state.shell.is_locked(), "the session is locked");
    let id = find(state, window)?;
    if state.shell.focused() != Some(id) {
        state.shell.focus_window(id);
        state.commit(state.clock.now());
    }
    let leash = state.shell.window(id).map(|window| SnapshotKey::of(window.leash()));
    let leash = leash.and_then(|leash| state.flinger.scene().snapshots().get(leash));
    let transform = leash.context("the window is not on screen")?.appearance.transform;
    for (x, y) in input.points() {
        (*x, *y) = transform.transform_point(PointF::new(*x, *y)).to_tuple();
    }
    Ok(())
}
