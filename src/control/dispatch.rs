//! From a request to the work that answers it.

use std::time::Duration;

use super::apply::NamedLayers;
use super::handover::before_focusing;
use super::message::{Request, WindowCommand};
use super::overlay::Overlays;
use super::task::{Job, done, once_shown};
use super::{
    events, inject, listings, outputs, record, screenshot, step, trace, tree, wait, windows,
};
use crate::time::Timestamp;
use crate::wayland::State;

/// What outlasts the command that made it.
#[derive(Default)]
pub struct Kept {
    layers: NamedLayers,
    pub overlays: Overlays,
}

pub fn start(
    request: Request,
    blob: &[u8],
    state: &mut State,
    kept: &mut Kept,
    now: Timestamp,
) -> anyhow::Result<Job> {
    let feed = |feed, length: Option<Duration>| Job::Feed { feed, end: length.map(|it| now + it) };
    let task = match request {
        Request::Trace(_) | Request::Record(_) if state.flinger.displays().is_empty() => {
            anyhow::bail!("there is no output")
        }
        Request::Events => return Ok(feed(events::start(), None)),
        Request::Trace(length) => return Ok(feed(trace::start(state), length)),
        Request::Record(length) => return Ok(feed(record::start(state)?, length)),
        Request::Layers => once_shown(state, |state, _| Ok(listings::layers(state).into())),
        Request::Tree => tree::start(state, now),
        Request::Screenshot(subject) => screenshot::start(subject, state)?,
        Request::Wait(goal) => wait::start(goal, now),
        Request::Step { count, patience } => step::start(count, patience, state)?,
        Request::Input { window: None, input } => inject::start(input, state)?,
        Request::Input { window: Some(window), mut input } => {
            let id = windows::find(state, &window)?;
            before_focusing(id, state, now, move |state| {
                windows::aim(state, id, &mut input)?;
                inject::start(input, state)
            })?
        }
        Request::Window(WindowCommand::Focus { window }) => {
            before_focusing(windows::find(state, &window)?, state, now, |state| {
                windows::command(state, WindowCommand::Focus { window }).map(done)
            })?
        }
        Request::Window(command) => windows::command(state, command).map(done)?,
        Request::Overlay { overlay, is_on } => {
            kept.overlays.switch(overlay, is_on);
            kept.overlays.advance(state);
            state.commit(state.clock.now());
            done(())
        }
        Request::Apply { document_bytes, images } => {
            let (pixels, document) = blob.split_at(blob.len().saturating_sub(document_bytes));
            kept.layers.apply(state, str::from_utf8(document)?, &images, pixels)?;
            state.commit(state.clock.now());
            done(())
        }
        Request::Displays => done(listings::displays(state)),
        Request::Windows => done(listings::windows(state)),
        Request::Stats => done(listings::stats(state)),
        Request::Frames => done(listings::frames(state)),
        Request::AddOutput { spec } => done(outputs::add(state, &spec)?),
        Request::RemoveOutput { name } => outputs::remove(state, &name).map(done)?,
        Request::Reload => state.reload_config().map(done)?,
        Request::Quit => {
            state.is_quitting = true;
            done(())
        }
    };
    Ok(Job::Task(task))
}
