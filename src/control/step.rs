//! `ctl step`.

use std::time::Duration;

use serde_json::Value;

use super::task::{Progress, Task};
use crate::flinger::Step;
use crate::time::Timestamp;
use crate::wayland::State;

enum Phase {
    Between,
    Drawing {
        _step: Step,
    },
    /// The clients that were called back have until this real time to draw.
    Answering(Timestamp),
}

pub fn start(mut steps_left: u32, patience: Duration, state: &State) -> anyhow::Result<Task> {
    anyhow::ensure!(state.clock.is_manual(), "only a session with --clock manual can be stepped");
    let mut phase = Phase::Between;
    Ok(Box::new(move |state, now| {
        phase = match phase {
            Phase::Between if steps_left == 0 => return Ok(Value::Null.into()),
            Phase::Between => {
                steps_left -= 1;
                let step = state.flinger.start_step();
                state.settle(state.clock.now());
                Phase::Drawing { _step: step }
            }
            Phase::Drawing { .. } if state.flinger.is_drawing() => {
                return Ok(Progress::Waiting(None));
            }
            Phase::Drawing { .. } => {
                // The loop's next turn presents the frames and calls back.
                state.clock.advance_to(state.flinger.step_end(state.clock.now()));
                Phase::Answering(now + patience)
            }
            Phase::Answering(end) if now < end && state.flinger.awaits_answers() => {
                return Ok(Progress::Waiting(Some(end)));
            }
            Phase::Answering(_) => Phase::Between,
        };
        Ok(Progress::Waiting(Some(now)))
    }))
}
