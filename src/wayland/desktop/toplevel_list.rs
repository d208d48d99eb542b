//! `ext_foreign_toplevel_list`: the names of all windows.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::ext::foreign_toplevel_list::v1::server::ext_foreign_toplevel_handle_v1::{ ExtForeignToplevelHandleV1};
use smithay::reexports::wayland_protocols::ext::foreign_toplevel_list::v1::server::ext_foreign_toplevel_list_v1::{ExtForeignToplevelListV1, Request};
use wayland_server::DisplayHandle;

use crate::shell::{Shell, Stay};
use crate::wayland::State;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise, child_of};
use crate::wayland::quota::{Claim, Quota};

#[derive(Default)]
pub struct ToplevelLists(Vec<List>);

struct List {
    object: ExtForeignToplevelListV1,
    /// A stopped list hears of no new windows, but its handles go on.
    is_stopped: bool,
    entries: FxHashMap<Stay, Entry>,
    _claim: Claim,
}

struct Entry {
    handle: ExtForeignToplevelHandleV1,
    /// Title and app id.
    told: (String, String),
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtForeignToplevelListV1, _>(display, 1, Audience::Privileged, ());
}

impl State {
    pub(super) fn update_toplevel_lists(&mut self) {
        self.desktop.toplevel_lists.0.iter_mut().for_each(|list| list.update(&self.shell));
    }
}

impl List {
    /// A client that does not read hears only the last word, later.
    fn update(&mut self, shell: &Shell) {
        let gone = self.entries.extract_if(|&stay, _| shell.staying(stay).is_none());
        gone.for_each(|(_, entry)| entry.handle.closed());
        for window in shell.windows() {
            let (stay, told) = (window.stay(), (window.title.clone(), window.app_id.clone()));
            let known = self.entries.get(&stay);
            if known.map_or(self.is_stopped, |entry| entry.told == told) {
                continue;
            }
            if is_congested(&self.object) {
                return;
            }
            let handle = known.map(|entry| entry.handle.clone()).or_else(|| self.introduce(stay));
            let Some(handle) = handle else { return };
            handle.title(window.title.clone());
            handle.app_id(window.app_id.clone());
            handle.done();
            self.entries.insert(stay, Entry { handle, told });
        }
    }

    fn introduce(&self, stay: Stay) -> Option<ExtForeignToplevelHandleV1> {
        let handle = child_of(&self.object, stay)?;
        self.object.toplevel(&handle);
        handle.identifier(stay.to_string());
        Some(handle)
    }
}

impl Handle<ExtForeignToplevelListV1> for State {
    fn bound(&mut self, object: &ExtForeignToplevelListV1, (): &()) -> Outcome {
        let mut list = List {
            object: object.clone(),
            is_stopped: false,
            entries: FxHashMap::default(),
            _claim: Quota::Captures.claim(object)?,
        };
        list.update(&self.shell);
        self.desktop.toplevel_lists.0.push(list);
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

impl Handle<ExtForeignToplevelHandleV1, Stay> for State {}
