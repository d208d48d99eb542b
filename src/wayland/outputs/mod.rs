//! `wl_output` and `xdg_output`: one global for each screen.

mod presence;

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use calloop::timer::{TimeoutAction, Timer};
use euclid::Vector2D;
use smithay::reexports::wayland_protocols::xdg::xdg_output::zv1::server::zxdg_output_manager_v1::{
    self, ZxdgOutputManagerV1,
};
use smithay::reexports::wayland_protocols::xdg::xdg_output::zv1::server::zxdg_output_v1::{
    self, ZxdgOutputV1,
};
use wayland_server::backend::GlobalId;
use wayland_server::protocol::wl_output::{self, Subpixel, WlOutput};
use wayland_server::{Client, DisplayHandle, Resource};

pub use presence::Presence;

use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::quota::{Claim, Quota};
use super::{State, transform, xwayland};
use crate::composer::{DisplayId, DisplayInfo, Mode};
use crate::geometry::StackSpace;
use crate::shell::Screen;

/// A withdrawn global can be bound for this long, by clients that have not heard yet.
const GRACE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Outputs {
    all: Vec<Output>,
    objects: OutputObjects,
    xdg_objects: Vec<(DisplayId, ZxdgOutputV1, Claim)>,
    /// It is told positions on its root window.
    pub xwayland: Option<Client>,
}

struct Output {
    global: GlobalId,
    description: Description,
}

/// All that clients are told about an output.
#[derive(Clone, PartialEq)]
struct Description {
    screen: Screen,
    /// Where X11's root window starts.
    x11_origin: Vector2D<i32, StackSpace>,
    mode: Mode,
    name: String,
    make: String,
    model: String,
    millimetres: (u32, u32),
}

/// The `wl_output`s that clients have bound. Clones share one list.
#[derive(Clone, Default)]
pub struct OutputObjects(Rc<RefCell<Vec<(DisplayId, WlOutput, Claim)>>>);

pub fn offer(display: &DisplayHandle) {
    advertise::<ZxdgOutputManagerV1, _>(display, 3, Audience::Everyone, ());
}

/// The display that `output` stands for, or stood for.
pub fn display_of(output: &WlOutput) -> Option<DisplayId> {
    output.data().copied()
}

impl OutputObjects {
    /// Visits the objects for `display` that the client of `peer` has.
    pub fn for_each(
        &self,
        display: DisplayId,
        peer: &impl Resource,
        mut visit: impl FnMut(&WlOutput),
    ) {
        let peer = peer.id();
        let objects = self.0.borrow();
        let own = objects
            .iter()
            .filter(|(id, output, _)| *id == display && output.id().same_client_as(&peer));
        own.for_each(|(_, output, _)| visit(output));
    }
}

impl Outputs {
    pub fn objects(&self) -> &OutputObjects {
        &self.objects
    }

    fn description(&self, display: DisplayId) -> Option<&Description> {
        self.all.iter().map(|output| &output.description).find(|it| it.screen.display == display)
    }

    fn announce(&self, description: &Description) {
        let is_meant = |display| display == description.screen.display;
        self.xdg_objects
            .iter()
            .filter(|it| is_meant(it.0))
            .for_each(|(_, object, _)| description.send_area(object, self.xwayland.as_ref()));
        for (_, object, _) in self.objects.0.borrow().iter().filter(|it| is_meant(it.0)) {
            description.send(object);
            finish(object);
        }
    }
}

impl State {
    /// Brings the outputs into line with the screens and their modes.
    pub(super) fn update_outputs(&mut self) {
        let x11_origin = xwayland::origin(self.shell.screens());
        for screen in self.shell.screens().all() {
            let Some(info) = self.flinger.display(screen.display).map(|display| display.info())
            else {
                continue;
            };
            let known =
                self.outputs.all.iter().position(|it| it.description.screen.display == info.id);
            let old = known.map(|index| &self.outputs.all[index].description);
            if old.is_some_and(|old| {
                (&old.screen, old.x11_origin, old.mode) == (screen, x11_origin, info.mode)
            }) {
                continue;
            }
            let description = Description::of(screen, x11_origin, info);
            self.outputs.announce(&description);
            match known {
                Some(index) => self.outputs.all[index].description = description,
                None => {
                    let global =
                        advertise::<WlOutput, _>(&self.display, 4, Audience::Everyone, info.id);
                    self.outputs.all.push(Output { global, description });
                }
            }
        }
    }

    pub(super) fn withdraw_output(&mut self, display: DisplayId) {
        // The display may be enabled again, but that makes another output.
        self.outputs.objects.0.borrow_mut().retain(|(id, ..)| *id != display);
        self.outputs.xdg_objects.retain(|(id, ..)| *id != display);
        let is_meant = |output: &mut Output| output.description.screen.display == display;
        for Output { global, .. } in self.outputs.all.extract_if(.., is_meant) {
            self.display.disable_global::<Self>(global.clone());
            let removal =
                self.event_loop.insert_source(Timer::from_duration(GRACE), move |_, (), state| {
                    state.display.remove_global::<Self>(global.clone());
                    TimeoutAction::Drop
                });
            if let Err(error) = removal {
                tracing::warn!("an output's global stays for good: {error}");
            }
        }
    }
}

impl Description {
    fn of(screen: &Screen, x11_origin: Vector2D<i32, StackSpace>, info: &DisplayInfo) -> Self {
        let DisplayInfo { mode, name, make, model, millimetres, .. } = info.clone();
        Self { screen: screen.clone(), x11_origin, mode, name, make, model, millimetres }
    }

    fn summary(&self) -> String {
        format!("{} {} ({})", self.make, self.model, self.name)
    }

    fn send(&self, output: &WlOutput) {
        let Self { screen, mode, millimetres: (width, height), make, model, .. } = self.clone();
        let (corner, transform) = (screen.area.min, transform::describing(screen.orientation));
        output.geometry(
            corner.x,
            corner.y,
            width as i32,
            height as i32,
            Subpixel::Unknown,
            make,
            model,
            transform,
        );
        let flags = wl_output::Mode::Current | wl_output::Mode::Preferred;
        output.mode(flags, mode.size.width, mode.size.height, mode.millihertz as i32);
        if output.version() >= wl_output::EVT_SCALE_SINCE {
            output.scale(screen.scale.ceil() as i32);
        }
    }

    fn send_area(&self, output: &ZxdgOutputV1, xwayland: Option<&Client>) {
        let is_x11 = xwayland.is_some() && output.client().as_ref() == xwayland;
        let area =
            self.screen.area.translate(if is_x11 { -self.x11_origin } else { Vector2D::zero() });
        output.logical_position(area.min.x, area.min.y);
        output.logical_size(area.width(), area.height());
        // Later versions leave this to the `wl_output`.
        if output.version() < 3 {
            output.done();
        }
    }
}

fn finish(output: &WlOutput) {
    if output.version() >= wl_output::EVT_DONE_SINCE {
        output.done();
    }
}

impl Handle<WlOutput, DisplayId> for State {
    fn bound(&mut self, output: &WlOutput, &display: &DisplayId) -> Outcome {
        let Some(description) = self.outputs.description(display) else { return Ok(()) };
        description.send(output);
        if output.version() >= wl_output::EVT_NAME_SINCE {
            output.name(description.name.clone());
            output.description(description.summary());
        }
        finish(output);
        self.outputs.objects.0.borrow_mut().push((
            display,
            output.clone(),
            Quota::CoreDevices.claim(output)?,
        ));
        self.enter_new_output(display, output);
        self.desktop.outdate_lists();
        Ok(())
    }

    fn gone(&mut self, output: &WlOutput, _: &DisplayId) {
        self.outputs.objects.0.borrow_mut().retain(|(_, other, _)| other != output);
    }
}

impl Handle<ZxdgOutputManagerV1> for State {
    fn handle(
        &mut self,
        _: &ZxdgOutputManagerV1,
        request: zxdg_output_manager_v1::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let zxdg_output_manager_v1::Request::GetXdgOutput { id, output } = request else {
            return Ok(());
        };
        let object = init.init(id, ());
        let Some(description) = display_of(&output).and_then(|it| self.outputs.description(it))
        else {
            return Ok(());
        };
        if object.version() >= zxdg_output_v1::EVT_NAME_SINCE {
            object.name(description.name.clone());
            object.description(description.summary());
        }
        description.send_area(&object, self.outputs.xwayland.as_ref());
        finish(&output);
        let claim = Quota::CoreDevices.claim(&object)?;
        self.outputs.xdg_objects.push((description.screen.display, object, claim));
        Ok(())
    }
}

impl Handle<ZxdgOutputV1> for State {
    fn gone(&mut self, object: &ZxdgOutputV1, (): &()) {
        self.outputs.xdg_objects.retain(|(_, other, _)| other != object);
    }
}
