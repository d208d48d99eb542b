//! `ext_foreign_toplevel_list`: the names of all windows.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::ext::foreign_toplevel_list::v1::server::ext_foreign_toplevel_handle_v1::{ ExtForeignToplevelHandleV1};
use smithay::reexports::wayland_protocols::ext::foreign_toplevel_list::v1::server::ext_foreign_toplevel_list_v1::{ExtForeignToplevelListV1, Request};
use wayland_server::DisplayHandle;

use crate::shell::{Window, WindowId};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise, child_of};

#[derive(Default)]
pub struct ToplevelLists(Vec<List>);

struct List {
    object: ExtForeignToplevelListV1,
    /// A stopped list hears of no new windows, but its handles go on.
    is_stopped: bool,
    entries: FxHashMap<WindowId, Entry>,
}

struct Entry {
    handle: ExtForeignToplevelHandleV1,
    /// Title and app id.
    told: Option<(String, String)>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtForeignToplevelListV1, _>(display, 1, Audience::Privileged, ());
}

impl State {
    pub(super) fn update_toplevel_lists(&mut self) {
        for list in &mut self.desktop.toplevel_lists.0 {
            let is_gone =
                |&id: &WindowId, _: &mut Entry| self.shell.windows().all(|window| window.id != id);
            list.entries.extract_if(is_gone).for_each(|(_, entry)| entry.handle.closed());
            self.shell.windows().for_each(|window| list.update(window));
        }
    }
}

impl List {
    fn update(&mut self, window: &Window) {
        if !self.is_stopped
            && !self.entries.contains_key(&window.id)
            && let Some(handle) = child_of(&self.object, window.id)
        {
            self.object.toplevel(&handle);
            handle.identifier(window.id.to_string());
            self.entries.insert(window.id, Entry { handle, told: None });
        }
        let names = Some((window.title.clone(), window.app_id.clone()));
        if let Some(entry) = self.entries.get_mut(&window.id).filter(|entry| entry.told != names) {
            entry.handle.title(window.title.clone());
            entry.handle.app_id(window.app_id.clone());
            entry.handle.done();
            entry.told = names;
        }
    }
}

impl Handle<ExtForeignToplevelListV1> for State {
    fn bound(&mut self, object: &ExtForeignToplevelListV1, (): &()) -> Outcome {
        self.desktop.toplevel_lists.0.push(List {
            object: object.clone(),
            is_stopped: false,
            entries: FxHashMap::default(),
        });
        self.update_toplevel_lists();
        Ok(())
    }

    fn handle(
        &mut self,
        object: &ExtForeignToplevelListV1,
        request: Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        let list = self
            .desktop
            .toplevel_lists
            .0
            .iter_mut()
            .find(|list| list.object == *object && !list.is_stopped);
        if let (Request::Stop, Some(list)) = (request, list) {
            list.is_stopped = true;
            object.finished();
        }
        Ok(())
    }

    fn gone(&mut self, object: &ExtForeignToplevelListV1, (): &()) {
        self.desktop.toplevel_lists.0.retain(|list| list.object != *object);
    }
}

impl Handle<ExtForeignToplevelHandleV1, WindowId> for State {}
