//! `ctl record`.

use std::time::Duration;

use serde_json::json;

use super::task::{Feed, Progress};
use crate::recording::Recorder;
use crate::wayland::State;

/// With more than this unread, frames are skipped.
const MAX_BACKLOG_BYTES: usize = 32 << 20;
const POLL_INTERVAL: Duration = Duration::from_millis(2);

pub fn start(state: &mut State) -> anyhow::Result<Feed> {
    // The desktop's bands are out of reach exactly while the session is locked.
    let recorder = state.flinger.attach(Recorder::new(state.shell.overlay())?);
    recorder.take_stock(&state.flinger, state.clock.now());
    let mut has_stopped = false;
    Ok(Box::new(move |state, outbox, is_ending, now| {
        if is_ending && !std::mem::replace(&mut has_stopped, true) {
            recorder.take_stock(&state.flinger, state.clock.now());
        }
        let records = recorder.advance(&mut state.flinger)?;
        // The buffers that these have let go are released in the next turn.
        let needs_turn = !records.is_empty();
        records.into_iter().try_for_each(|record| outbox.part(record))?;
        recorder.set_paused(is_ending || outbox.backlog() > MAX_BACKLOG_BYTES);
        if !is_ending {
            recorder.catch_up(&state.flinger, state.clock.now());
        }
        Ok(match recorder.tally() {
            tally if tally.in_progress > 0 || needs_turn => {
                Progress::Waiting(Some(now + POLL_INTERVAL))
            }
            tally if is_ending => {
                json!({"frames": tally.recorded, "skipped": tally.skipped}).into()
            }
            _ => Progress::Waiting(None),
        })
    }))
}
