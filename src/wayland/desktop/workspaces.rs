//! `ext_workspace`: one group, which spans all outputs.

use smithay::reexports::wayland_protocols::ext::workspace::v1::server::ext_workspace_group_handle_v1::{
     ExtWorkspaceGroupHandleV1, GroupCapabilities,
};
use smithay::reexports::wayland_protocols::ext::workspace::v1::server::ext_workspace_handle_v1::{
    self as handle, ExtWorkspaceHandleV1, WorkspaceCapabilities,
};
use smithay::reexports::wayland_protocols::ext::workspace::v1::server::ext_workspace_manager_v1::{ExtWorkspaceManagerV1, Request};
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::{DisplayHandle, Resource};

use crate::config::Workspace;
use crate::shell::Shell;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise, child_of};
use crate::wayland::outputs::OutputObjects;
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

#[derive(Default)]
pub struct WorkspaceLists(Vec<List>);

struct List {
    manager: ExtWorkspaceManagerV1,
    group: ExtWorkspaceGroupHandleV1,
    outputs: Vec<WlOutput>,
    /// From the first workspace on, each with the state that it was told.
    handles: Vec<(ExtWorkspaceHandleV1, Option<handle::State>)>,
    /// The one to show at the next commit.
    wanted: Option<Workspace>,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtWorkspaceManagerV1, _>(display, 1, Audience::Privileged, ());
}

impl State {
    pub(super) fn update_workspace_lists(&mut self) {
        for list in self
            .desktop
            .workspace_lists
            .0
            .iter_mut()
            .filter(|list| list.manager.is_alive() && !is_congested(&list.manager))
        {
            let are_new = [
                list.update_outputs(&self.shell, self.outputs.objects()),
                list.update_count(&self.shell),
                list.update_states(&self.shell),
            ];
            if are_new.contains(&true) {
                list.manager.done();
            }
        }
    }
}

/// Each of these tells whether it sent anything.
impl List {
    fn update_outputs(&mut self, shell: &Shell, objects: &OutputObjects) -> bool {
        let mut outputs = Vec::new();
        for screen in shell.screens().all() {
            objects.for_each(screen.display, &self.manager, |output| outputs.push(output.clone()));
        }
        self.outputs
            .iter()
            .filter(|it| it.is_alive() && !outputs.contains(it))
            .for_each(|it| self.group.output_leave(it));
        outputs
            .iter()
            .filter(|it| !self.outputs.contains(it))
            .for_each(|it| self.group.output_enter(it));
        std::mem::replace(&mut self.outputs, outputs) != self.outputs
    }

    fn update_count(&mut self, shell: &Shell) -> bool {
        let (old, last) = (self.handles.len(), shell.last_workspace());
        for (handle, _) in self
            .handles
            .drain(old.min(last.number().into())..)
            .filter(|(handle, _)| handle.is_alive())
        {
            self.group.workspace_leave(&handle);
            handle.removed();
        }
        for workspace in last.and_earlier().skip(old) {
            let Some(handle) = child_of(&self.manager, workspace) else { break };
            self.manager.workspace(&handle);
            handle.id(workspace.number().to_string());
            handle.name(workspace.number().to_string());
            handle.coordinates(wire::words([workspace.number()]));
            handle.capabilities(WorkspaceCapabilities::Activate);
            self.group.workspace_enter(&handle);
            self.handles.push((handle, None));
        }
        self.handles.len() != old
    }

    fn update_states(&mut self, shell: &Shell) -> bool {
        let mut has_sent = false;
        for (workspace, (handle, told)) in Workspace::LAST.and_earlier().zip(&mut self.handles) {
            let mut state = handle::State::empty();
            state.set(handle::State::Active, workspace == shell.workspace());
            state.set(
                handle::State::Urgent,
                shell.windows().any(|it| it.workspace == workspace && it.is_urgent),
            );
            if told.replace(state) != Some(state) {
                handle.state(state);
                has_sent = true;
            }
        }
        has_sent
    }
}

impl Handle<ExtWorkspaceManagerV1> for State {
    fn bound(&mut self, manager: &ExtWorkspaceManagerV1, (): &()) -> Outcome {
        let Some(group) = child_of(manager, ()) else { return Ok(()) };
        manager.workspace_group(&group);
        group.capabilities(GroupCapabilities::empty());
        let list = List {
            manager: manager.clone(),
            group,
            outputs: Vec::new(),
            handles: Vec::new(),
            wanted: None,
            _claim: Quota::Captures.claim(manager)?,
        };
        self.desktop.workspace_lists.0.push(list);
        self.update_workspace_lists();
        Ok(())
    }

    fn handle(
        &mut self,
        manager: &ExtWorkspaceManagerV1,
        request: Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        let list = self.desktop.workspace_lists.0.iter_mut().find(|list| list.manager == *manager);
        match (request, list.and_then(|list| list.wanted.take())) {
            (Request::Commit, Some(workspace)) => self.shell.show_workspace(workspace),
            (Request::Stop, _) => manager.finished(),
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, manager: &ExtWorkspaceManagerV1, (): &()) {
        self.desktop.workspace_lists.0.retain(|list| list.manager != *manager);
    }
}

impl Handle<ExtWorkspaceGroupHandleV1> for State {}

impl Handle<ExtWorkspaceHandleV1, Workspace> for State {
    fn handle(
        &mut self,
        object: &ExtWorkspaceHandleV1,
        request: handle::Request,
        &workspace: &Workspace,
        _: &mut Init,
    ) -> Outcome {
        let mut lists = self.desktop.workspace_lists.0.iter_mut();
        if let (handle::Request::Activate, Some(list)) =
            (request, lists.find(|list| list.handles.iter().any(|it| it.0 == *object)))
        {
            list.wanted = Some(workspace);
        }
        Ok(())
    }
}
