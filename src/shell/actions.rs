//! What the key bindings do to windows.

use super::{Mode, Shell, WindowId};
use crate::config::Action;

impl Shell {
    /// Ignores the actions that are not about the screen.
    pub fn perform(&mut self, action: &Action) {
        match (action, self.focused().and_then(|id| self.window(id))) {
            (Action::NextWindow, _) => self.switch_window(1),
            (Action::PreviousWindow, _) => self.switch_window(-1),
            (Action::NextWorkspace, _) => self.show_workspace(self.workspace.plus(1)),
            (Action::PreviousWorkspace, _) => self.show_workspace(self.workspace.plus(-1)),
            (&Action::Workspace(workspace), _) => self.show_workspace(workspace),
            (Action::Help, _) => self.show_help(),
            (_, Some(window)) => self.perform_on(window.id, window.wanted_mode(), action),
            (_, None) => (),
        }
    }

    fn perform_on(&mut self, id: WindowId, mode: Mode, action: &Action) {
        let or_back = |wanted, opposite| {
            if mode == wanted || mode == opposite { Mode::Floating } else { wanted }
        };
        match *action {
            Action::Close => self.close(id),
            Action::Maximize => self.set_mode(id, or_back(Mode::Maximized, Mode::Maximized), None),
            Action::Restore => self.set_mode(id, Mode::Floating, None),
            Action::SnapLeft => self.set_mode(id, or_back(Mode::LeftHalf, Mode::RightHalf), None),
            Action::SnapRight => self.set_mode(id, or_back(Mode::RightHalf, Mode::LeftHalf), None),
            Action::Fullscreen => self.set_fullscreen(id, mode != Mode::Fullscreen, None),
            Action::Minimize => self.minimize(id),
            Action::MoveToNextOutput => self.move_to_next_screen(id),
            Action::MoveToWorkspace(workspace) => self.move_to_workspace(id, workspace),
            _ => (),
        }
    }
}
