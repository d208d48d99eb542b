//! Finding an output, and `ctl output`.

use anyhow::Context;
use serde_json::{Value, json};

use crate::backend;
use crate::composer::headless;
use crate::config::OutputSpec;
use crate::flinger::Display;
use crate::wayland::State;

pub fn find<'a>(state: &'a State, name: &str) -> anyhow::Result<&'a Display> {
    let found = state.flinger.displays().iter().find(|display| display.info().name == name);
    found.with_context(|| no_such_output(state, name))
}

fn no_such_output(state: &State, name: &str) -> String {
    let names: Vec<_> = state.flinger.displays().iter().map(|it| &it.info().name).collect();
    format!("there is no output {name:?}; there are {names:?}")
}

pub fn add(state: &mut State, spec: &str) -> anyhow::Result<Value> {
    let spec: OutputSpec = spec.parse().map_err(anyhow::Error::msg)?;
    let taken: Vec<_> = state.all_displays().map(|info| info.name.as_str()).collect();
    let composer = backend::virtual_display(&spec, &taken, &state.clock)?;
    let name = composer.info().name.clone();
    state.add_display(composer, spec);
    Ok(json!({ "name": name }))
}

pub fn remove(state: &mut State, name: &str) -> anyhow::Result<()> {
    let found = state.all_displays().find(|info| info.name == name);
    let info = found.with_context(|| no_such_output(state, name))?;
    anyhow::ensure!(headless::describes(info), "only a virtual output can be removed");
    state.remove_display(info.id);
    Ok(())
}
