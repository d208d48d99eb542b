//! From a request to the work that answers it. A task never blocks: it is asked again after each
//! turn of the loop. It is told the real time, so that it times out under a manual clock too.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use serde_json::Value;

use super::apply::NamedLayers;
use super::message::Request;
use super::outbox::Outbox;
use super::overlay::Overlays;
use super::{events, inject, listings, record, screenshot, step, trace, tree, wait, windows};
use crate::backend;
use crate::buffer::Image;
use crate::composer::headless;
use crate::config::OutputSpec;
use crate::flinger::Display;
use crate::time::Timestamp;
use crate::wayland::State;

pub type Task = Box<dyn FnMut(&mut State, Timestamp) -> anyhow::Result<Progress>>;

/// A task that sends parts as it goes, and is told when it should end.
pub type Feed =
    Box<dyn FnMut(&mut State, &mut Outbox, bool, Timestamp) -> anyhow::Result<Progress>>;

pub enum Job {
    Task(Task),
    Feed { feed: Feed, end: Option<Timestamp> },
}

/// What outlasts the command that made it.
#[derive(Default)]
pub struct Kept {
    layers: NamedLayers,
    pub overlays: Overlays,
}

pub enum Progress {
    /// With the pixels that follow the JSON, if any.
    Done(Value, Option<Arc<Image>>),
    /// With the time by which it must be asked again, if any.
    Waiting(Option<Timestamp>),
}

impl From<Value> for Progress {
    fn from(result: Value) -> Self {
        Self::Done(result, None)
    }
}

impl Job {
    pub fn advance(
        &mut self,
        state: &mut State,
        outbox: &mut Outbox,
        now: Timestamp,
    ) -> anyhow::Result<Progress> {
        match self {
            Self::Task(task) => task(state, now),
            Self::Feed { feed, end } => {
                let coming_end = end.filter(|&end| now < end);
                Ok(match feed(state, outbox, *end != coming_end, now)? {
                    Progress::Waiting(due) => {
                        Progress::Waiting(due.into_iter().chain(coming_end).min())
                    }
                    done => done,
                })
            }
        }
    }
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
        Request::Events => return Ok(feed(events::start(), None)),
        Request::Trace(length) => return Ok(feed(trace::start(state), length)),
        Request::Record(length) => return Ok(feed(record::start(state)?, length)),
        Request::Layers => once_shown(state, |state, _| Ok(listings::layers(state).into())),
        Request::Tree => tree::start(state, now),
        Request::Screenshot(subject) => screenshot::start(subject, state)?,
        Request::Wait(goal) => wait::start(goal, now),
        Request::Step { count, patience } => step::start(count, patience, state)?,
        Request::Input { window, mut input } => {
            window.map(|window| windows::aim(state, &window, &mut input)).transpose()?;
            inject::start(input, state)?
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
        Request::AddOutput { spec } => {
            done(add_output(state, spec.parse().map_err(|cause: String| anyhow!(cause))?)?)
        }
        Request::RemoveOutput { name } => done(remove_output(state, &name)?),
        Request::Reload => state.reload_config().map(done)?,
        Request::Quit => {
            state.is_quitting = true;
            done(())
        }
    };
    Ok(Job::Task(task))
}

fn done(result: impl Into<Value>) -> Task {
    let mut result = result.into();
    Box::new(move |_, _| Ok(result.take().into()))
}

/// Starts on `task` once the displays show all that has been applied by now.
pub fn once_shown(
    state: &mut State,
    mut task: impl FnMut(&mut State, Timestamp) -> anyhow::Result<Progress> + 'static,
) -> Task {
    let barrier = state.flinger.frame_barrier(state.clock.now());
    Box::new(
        move |state, now| {
            if barrier.is_passed() { task(state, now) } else { Ok(Progress::Waiting(None)) }
        },
    )
}

pub fn display_named<'a>(state: &'a State, name: &str) -> anyhow::Result<&'a Display> {
    let found = state.flinger.displays().iter().find(|display| display.info().name == name);
    found.with_context(|| no_such_output(state, name))
}

fn no_such_output(state: &State, name: &str) -> String {
    let names: Vec<_> = state.flinger.displays().iter().map(|it| &it.info().name).collect();
    format!("there is no output {name:?}; there are {names:?}")
}

fn add_output(state: &mut State, spec: OutputSpec) -> anyhow::Result<Value> {
    let taken: Vec<_> = state.all_displays().map(|info| info.name.as_str()).collect();
    let composer = backend::virtual_display(&spec, &taken, &state.clock)?;
    let name = composer.info().name.clone();
    state.add_display(composer, spec);
    Ok(serde_json::json!({ "name": name }))
}

fn remove_output(state: &mut State, name: &str) -> anyhow::Result<Value> {
    let found = state.all_displays().find(|info| info.name == name);
    let info = found.with_context(|| no_such_output(state, name))?;
    anyhow::ensure!(headless::describes(info), "only a virtual output can be removed");
    state.remove_display(info.id);
    Ok(Value::Null)
}
