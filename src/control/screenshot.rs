//! `ctl screenshot`. The engine draws it, and the command encodes it.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use anyhow::Context;

use super::message::{Picture, Subject};
use super::task::{Progress, Task, once_shown};
use super::{outputs, windows};
use crate::buffer::{Fourcc, Image};
use crate::composition::View;
use crate::flinger::Display;
use crate::geometry::{DisplaySpace, Rect, RectF, Size, ToGrid};
use crate::layers::{DisplayState, Snapshot};
use crate::render::RenderError;
use crate::shell::WindowId;
use crate::transaction::LayerFlags;
use crate::wayland::State;

/// Tells when the engine has finished a job.
#[derive(Clone, Default)]
pub struct Drawing(Rc<Cell<Option<Result<(), RenderError>>>>);

impl Drawing {
    pub fn completion(&self) -> impl FnOnce(Result<(), RenderError>) + use<> {
        let slot = self.0.clone();
        move |result| slot.set(Some(result))
    }

    /// True only once.
    pub fn has_finished(&self) -> Result<bool, RenderError> {
        Ok(self.0.take().transpose()?.is_some())
    }
}

pub fn new_target(size: Size<DisplaySpace>) -> anyhow::Result<Arc<Image>> {
    let context = || format!("cannot make a picture of {}x{}", size.width, size.height);
    Image::allocate(size.cast_unit(), Fourcc::Abgr8888).with_context(context)
}

pub fn start(subject: Subject, state: &mut State) -> anyhow::Result<Task> {
    let drawing = Drawing::default();
    if subject.as_shown {
        let mut target = None;
        return Ok(once_shown(state, move |state, _| {
            let target = match &mut target {
                Some(target) => target,
                None => target.insert(read_back(&subject, state, &drawing)?),
            };
            progress(&drawing, target, true)
        }));
    }
    let view = match &subject.window {
        Some(name) => {
            view_of_window(state, windows::find(state, name)?, subject.output.as_deref())?
        }
        None => View {
            has_cursor: subject.cursor,
            ..display(&subject, state)?.capture_view().upright()
        },
    };
    let target = new_target(view.size)?;
    state.flinger.capture(&view, target.clone().into(), drawing.completion());
    Ok(Box::new(move |_, _| progress(&drawing, &target, subject.window.is_none())))
}

fn read_back(
    subject: &Subject,
    state: &mut State,
    drawing: &Drawing,
) -> anyhow::Result<Arc<Image>> {
    let display = display(subject, state)?;
    anyhow::ensure!(display.is_on(), "the output is off");
    let mut shown =
        display.layers().filter_map(|layer| state.flinger.scene().snapshots().get(layer.key));
    let has_secret =
        display.info().secure && shown.any(|it| it.appearance.flags.contains(LayerFlags::SECURE));
    drop(shown);
    anyhow::ensure!(!has_secret, "the output shows a secure layer, so it cannot be read back");
    let target = new_target(display.info().mode.size)?;
    let job = display.on_screen().blend_into(target.clone().into());
    state.flinger.submit(job, drawing.completion());
    Ok(target)
}

fn progress(drawing: &Drawing, target: &Arc<Image>, is_opaque: bool) -> anyhow::Result<Progress> {
    if !drawing.has_finished()? {
        return Ok(Progress::Waiting(None));
    }
    let (width, height) = target.size().to_u32().to_tuple();
    Ok(Progress::Done(
        serde_json::to_value(Picture { width, height, is_opaque })?,
        Some(target.clone()),
    ))
}

fn display<'a>(subject: &Subject, state: &'a State) -> anyhow::Result<&'a Display> {
    match &subject.output {
        Some(name) => outputs::find(state, name),
        None => state.flinger.displays().first().context("there is no output"),
    }
}

/// At the scale of `output`, or else of the window's own.
fn view_of_window(state: &State, id: WindowId, output: Option<&str>) -> anyhow::Result<View> {
    let Snapshot { key, appearance, .. } = windows::leash_on_screen(state, id)?;
    let area = state.shell.window(id).and_then(|window| window.area).unwrap_or_default();
    let screen = match output {
        Some(name) => state.shell.screens().get(outputs::find(state, name)?.id()),
        None => state.shell.screens().showing(area),
    };
    let scale = screen.map_or(1.0, |screen| screen.scale);
    let size = Rect::from_size(area.size()).to_f64().scale(scale, scale).outer().size().cast_unit();
    let mut view = View::capturing(&DisplayState::default(), size);
    let own = RectF::from_size(size.to_f64().cast_unit() / scale);
    // Wherever the leash's holder has taken it.
    view.projection.source = appearance.transform.outer_transformed_box(&own);
    Ok(View { stack: appearance.stack, subtree: Some(key.layer), ..view })
}
