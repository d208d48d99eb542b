//! From a request to the work that answers it. A task never blocks: it is asked again after each
//! turn of the loop.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use serde_json::Value;

use super::apply::NamedLayers;
use super::message::Request;
use super::{inject, listings, screenshot, wait};
use crate::backend;
use crate::buffer::Image;
use crate::composer::headless;
use crate::config::OutputSpec;
use crate::flinger::Display;
use crate::time::Timestamp;
use crate::wayland::State;

pub type Task = Box<dyn FnMut(&mut State, Timestamp) -> anyhow::Result<Progress>>;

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

pub fn start(
    request: Request,
    blob: &[u8],
    state: &mut State,
    layers: &mut NamedLayers,
    now: Timestamp,
) -> anyhow::Result<Task> {
    let result = match request {
        Request::Layers => {
            return Ok(once_shown(state, now, |state, _| Ok(listings::layers(state).into())));
        }
        Request::Screenshot(subject) => return screenshot::start(subject, state, now),
        Request::Wait { window, stable, timeout } => {
            return Ok(wait::start(window, stable, now + timeout));
        }
        Request::Input(input) => return inject::start(input, state),
        Request::Apply { document, images } => {
            layers.apply(state, &document, &images, blob)?;
            state.commit(now);
            Value::Null
        }
        Request::Displays => listings::displays(state, now),
        Request::Windows => listings::windows(state),
        Request::Stats => listings::stats(state),
        Request::Frames => listings::frames(state),
        Request::AddOutput { spec } => {
            add_output(state, spec.parse().map_err(|cause: String| anyhow!(cause))?)?
        }
        Request::RemoveOutput { name } => remove_output(state, &name)?,
        Request::Reload => state.reload_config().map(|()| Value::Null)?,
        Request::Quit => {
            state.is_quitting = true;
            Value::Null
        }
    };
    Ok(Box::new(move |_, _| Ok(result.clone().into())))
}

/// Starts on `task` once the displays show all that has been applied by now.
pub fn once_shown(
    state: &mut State,
    now: Timestamp,
    mut task: impl FnMut(&mut State, Timestamp) -> anyhow::Result<Progress> + 'static,
) -> Task {
    let barrier = state.flinger.frame_barrier(now);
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
    let composer = backend::virtual_display(&spec, &taken)?;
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
