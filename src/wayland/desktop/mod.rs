//! The protocols of a desktop's own parts: bars, launchers, task lists, lockers and idle daemons.

mod activation;
mod idle;
mod layer_shell;
mod session_lock;
mod task_list;
mod toplevel_list;
mod workspaces;

use wayland_server::DisplayHandle;

use self::activation::Activation;
use self::idle::Idle;
use self::layer_shell::LayerShell;
use self::session_lock::SessionLock;
use self::task_list::TaskLists;
use self::toplevel_list::ToplevelLists;
use self::workspaces::WorkspaceLists;
use super::State;
use crate::time::Timestamp;

#[derive(Default)]
pub struct Desktop {
    pub idle: Idle,
    pub layer_shell: LayerShell,
    activation: Activation,
    lock: SessionLock,
    task_lists: TaskLists,
    toplevel_lists: ToplevelLists,
    workspace_lists: WorkspaceLists,
    /// The shell's revision that the lists show; none if they must be looked at anyway.
    listed: Option<u64>,
}

pub fn offer(display: &DisplayHandle) -> Desktop {
    activation::offer(display);
    idle::offer(display);
    layer_shell::offer(display);
    session_lock::offer(display);
    task_list::offer(display);
    toplevel_list::offer(display);
    workspaces::offer(display);
    Desktop::default()
}

impl Desktop {
    /// A client has bound something that the lists must mention, or has room for more of them.
    pub fn outdate_lists(&mut self) {
        self.listed = None;
    }
}

impl State {
    /// Tells these clients what has happened since the last call.
    pub(super) fn report_desktop(&mut self, now: Timestamp) {
        self.report_lock();
        self.report_idleness(now);
        if self.desktop.listed.replace(self.shell.revision()) != self.desktop.listed {
            self.update_task_lists();
            self.update_toplevel_lists();
            self.update_workspace_lists();
        }
    }
}
