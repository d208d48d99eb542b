//! `zwlr_foreign_toplevel_management`: what a task bar shows of windows, and does to them.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_handle_v1::{
    self as handle, Request, ZwlrForeignToplevelHandleV1,
};
use smithay::reexports::wayland_protocols_wlr::foreign_toplevel::v1::server::zwlr_foreign_toplevel_manager_v1::{self, ZwlrForeignToplevelManagerV1};
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::{DisplayHandle, Resource};

use crate::shell::{Mode, Shell, Window, WindowId};
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise, child_of};
use crate::wayland::outputs::{OutputObjects, display_of};
use crate::wayland::{State, wire};

#[derive(Default)]
pub struct TaskLists(Vec<List>);

struct List {
    manager: ZwlrForeignToplevelManagerV1,
    tasks: FxHashMap<WindowId, (ZwlrForeignToplevelHandleV1, Option<Task>)>,
}

/// What is said about a window.
#[derive(Clone, Default, PartialEq)]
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
            let is_gone =
                |&id: &WindowId, _: &mut _| self.shell.windows().all(|window| window.id != id);
            list.tasks.extract_if(is_gone).for_each(|(_, (handle, _))| handle.closed());
            // From the bottom, so that a parent has its handle before its dialogs name it.
            for window in self.shell.windows() {
                if !list.tasks.contains_key(&window.id)
                    && let Some(handle) = child_of(&list.manager, window.id)
                {
                    list.manager.toplevel(&handle);
                    list.tasks.insert(window.id, (handle, None));
                }
                let task = list.describe(window, &self.shell, self.outputs.objects());
                if let Some((handle, told)) =
                    list.tasks.get_mut(&window.id).filter(|(_, told)| told.as_ref() != Some(&task))
                {
                    task.send(handle, &told.replace(task.clone()).unwrap_or_default());
                }
            }
        }
    }
}

impl List {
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
            .and_then(|parent| self.tasks.get(&parent))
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
        self.desktop
            .task_lists
            .0
            .push(List { manager: manager.clone(), tasks: FxHashMap::default() });
        self.update_task_lists();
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

impl Handle<ZwlrForeignToplevelHandleV1, WindowId> for State {
    fn handle(
        &mut self,
        object: &ZwlrForeignToplevelHandleV1,
        request: Request,
        &window: &WindowId,
        _: &mut Init,
    ) -> Outcome {
        let is_minimized = self.shell.window(window).is_some_and(|window| window.is_minimized);
        if is_minimized && matches!(request, Request::SetMaximized | Request::SetFullscreen { .. })
        {
            self.shell.focus_window(window);
        }
        match request {
            Request::SetMaximized => self.shell.set_maximized(window, true),
            Request::UnsetMaximized => self.shell.set_maximized(window, false),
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
