//! `zwlr_foreign_toplevel_management`: what a task bar shows of windows, and does to them.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_handle_v1::{
    self as handle, Request, ZwlrForeignToplevelHandleV1,
};
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_manager_v1::{self, ZwlrForeignToplevelManagerV1};
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::{DisplayHandle, Resource};

use crate::shell::{Mode, Shell, Stay, Window};
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise, child_of};
use crate::wayland::outputs::{OutputObjects, display_of};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

#[derive(Default)]
pub struct TaskLists(Vec<List>);

struct List {
    manager: ZwlrForeignToplevelManagerV1,
    tasks: FxHashMap<Stay, (ZwlrForeignToplevelHandleV1, Task)>,
    _claim: Claim,
}

/// What is said about a window.
#[derive(Default, PartialEq)]
struct Task {
    title: String,
    app_id: String,
    states: Vec<u8>,
    outputs: Vec<WlOutput>,
    parent: Option<ZwlrForeignToplevelHandleV1>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ZwlrForeignToplevelManagerV1, _>(display, 3, Audience::Privileged, ());
}

impl State {
    pub(super) fn update_task_lists(&mut self) {
        for list in &mut self.desktop.task_lists.0 {
            list.update(&self.shell, self.outputs.objects());
        }
    }
}

impl List {
    /// A bar that does not read hears only the last word, later.
    fn update(&mut self, shell: &Shell, objects: &OutputObjects) {
        let gone = self.tasks.extract_if(|&stay, _| shell.staying(stay).is_none());
        gone.for_each(|(_, (handle, _))| handle.closed());
        // From the bottom, so that a parent has its handle before its dialogs name it.
        for window in shell.windows() {
            let (stay, task) = (window.stay(), self.describe(window, shell, objects));
            let known = self.tasks.get(&stay);
            if known.is_some_and(|(_, told)| *told == task) {
                continue;
            }
            if is_congested(&self.manager) {
                return;
            }
            let new = || child_of(&self.manager, stay).inspect(|it| self.manager.toplevel(it));
            let Some(handle) = known.map(|(handle, _)| handle.clone()).or_else(new) else { return };
            task.send(&handle, known.map_or(&Task::default(), |(_, told)| told));
            self.tasks.insert(stay, (handle, task));
        }
    }

    fn describe(&self, window: &Window, shell: &Shell, objects: &OutputObjects) -> Task {
        let states = [
            (window.arrangement == Mode::Maximized, handle::State::Maximized),
            (window.is_minimized, handle::State::Minimized),
            (shell.focused() == Some(window.id), handle::State::Activated),
            (
                window.wanted_mode() == Mode::Fullscreen && self.manager.version() >= 2,
                handle::State::Fullscreen,
            ),
        ];
        let mut outputs = Vec::new();
        if let Some(screen) = shell.screen_of(window) {
            objects.for_each(screen.display, &self.manager, |output| outputs.push(output.clone()));
        }
        let parent = window
            .parent
            .and_then(|parent| self.tasks.get(&shell.window(parent)?.stay()))
            .map(|(handle, _)| handle.clone());
        let parent = parent
            .filter(|parent| parent.is_alive() && parent.version() >= handle::EVT_PARENT_SINCE);
        Task {
            title: window.title.clone(),
            app_id: window.app_id.clone(),
            states: wire::those_set(states),
            outputs,
            parent,
        }
    }
}

impl Task {
    fn send(&self, handle: &ZwlrForeignToplevelHandleV1, old: &Self) {
        if self.title != old.title {
            handle.title(self.title.clone());
        }
        if self.app_id != old.app_id {
            handle.app_id(self.app_id.clone());
        }
        old.outputs
            .iter()
            .filter(|it| it.is_alive() && !self.outputs.contains(it))
            .for_each(|it| handle.output_leave(it));
        self.outputs
            .iter()
            .filter(|it| !old.outputs.contains(it))
            .for_each(|it| handle.output_enter(it));
        if self.parent != old.parent {
            handle.parent(self.parent.as_ref());
        }
        handle.state(self.states.clone());
        handle.done();
    }
}

impl Handle<ZwlrForeignToplevelManagerV1> for State {
    fn bound(&mut self, manager: &ZwlrForeignToplevelManagerV1, (): &()) -> Outcome {
        let _claim = Quota::Captures.claim(manager)?;
        let mut list = List { manager: manager.clone(), tasks: FxHashMap::default(), _claim };
        list.update(&self.shell, self.outputs.objects());
        self.desktop.task_lists.0.push(list);
        Ok(())
    }

    /// Its one request is `stop`.
    fn handle(
        &mut self,
        manager: &ZwlrForeignToplevelManagerV1,
        _: zwlr_foreign_toplevel_manager_v1::Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        self.gone(manager, &());
        manager.finished();
        Ok(())
    }

    fn gone(&mut self, manager: &ZwlrForeignToplevelManagerV1, (): &()) {
        self.desktop.task_lists.0.retain(|list| list.manager != *manager);
    }
}

impl Handle<ZwlrForeignToplevelHandleV1, Stay> for State {
    fn handle(
        &mut self,
        object: &ZwlrForeignToplevelHandleV1,
        request: Request,
        &stay: &Stay,
        _: &mut Init,
    ) -> Outcome {
        let Some(&Window { id: window, is_minimized, .. }) = self.shell.staying(stay) else {
            return Ok(());
        };
        if is_minimized && matches!(request, Request::SetMaximized | Request::SetFullscreen { .. })
        {
            self.shell.focus_window(window);
        }
        match request {
            Request::SetMaximized => self.shell.set_maximized(window, true, None),
            Request::UnsetMaximized => self.shell.set_maximized(window, false, None),
            Request::SetMinimized => self.shell.minimize(window),
            Request::UnsetMinimized | Request::Activate { .. } => self.shell.focus_window(window),
            Request::SetFullscreen { output } => {
                self.shell.set_fullscreen(window, true, output.as_ref().and_then(display_of))
            }
            Request::UnsetFullscreen => self.shell.set_fullscreen(window, false, None),
            Request::Close => self.shell.close(window),
            Request::SetRectangle { width, height, .. } => {
                object.require(
                    width >= 0 && height >= 0,
                    handle::Error::InvalidRectangle,
                    "a size cannot be negative",
                )?;
            }
            _ => (),
        }
        Ok(())
    }
}
