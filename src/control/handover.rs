//! Letting the focused program act on its input before a command takes the keyboard from it. After
//! that, its copying to the clipboard would be refused.

use std::time::Duration;

use super::task::{Progress, Task, done};
use crate::shell::WindowId;
use crate::time::Timestamp;
use crate::wayland::State;

const PATIENCE: Duration = Duration::from_secs(1);

/// Starts a task that focuses `heir`, once the program that has the keyboard has caught up.
pub fn before_focusing(
    heir: WindowId,
    state: &mut State,
    now: Timestamp,
    start: impl FnOnce(&mut State) -> anyhow::Result<Task> + 'static,
) -> anyhow::Result<Task> {
    if state.shell.focused() == Some(heir) {
        return start(state);
    }
    let (mut pong, deadline) = (state.ping_focused_window(), now + PATIENCE);
    // Toolkits answer a ping as they read it, and only then handle the keys that came before it.
    let mut needs_second_ping = true;
    let mut start = Some(start);
    let mut task = done(());
    Ok(Box::new(move |state, now| {
        if pong.take_if(|it| !it.is_awaited()).is_some() && std::mem::take(&mut needs_second_ping) {
            pong = state.ping_focused_window();
        }
        pong.take_if(|_| deadline <= now);
        if pong.is_some() {
            return Ok(Progress::Waiting(Some(deadline)));
        }
        if let Some(start) = start.take() {
            task = start(state)?;
        }
        task(state, now)
    }))
}
