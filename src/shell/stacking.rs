//! Which windows are in sight, in what order, and which one is in use.
//!
//! A window and its dialogs are always on one workspace, and are minimized together.

use std::time::Duration;

use euclid::Vector2D;
use rustc_hash::{FxHashMap, FxHashSet};

use super::animation::{Motion, Pose};
use super::{Shell, Window, WindowId};
use crate::config::Workspace;
use crate::geometry::{LayerSpace, PointF};
use crate::layers::{LayerId, Transaction};

const WINDOW_MOTION: Duration = Duration::from_millis(160);
const WORKSPACE_MOTION: Duration = Duration::from_millis(200);
const WORKSPACE_SLIDE: f64 = 120.0;

impl Shell {
    /// The window that has the keyboard.
    pub fn focused(&self) -> Option<WindowId> {
        self.focus.filter(|_| !self.is_locked() && self.panel_focus().is_none())
    }

    /// The surface of the lock screen, the panel or the window that has the keyboard.
    pub fn surface_in_use(&self) -> Option<LayerId> {
        if self.is_locked() {
            return self.lock_focus();
        }
        self.panel_focus().or_else(|| Some(self.window(self.focus?)?.surface))
    }

    pub fn workspace(&self) -> Workspace {
        self.workspace
    }

    pub fn last_workspace(&self) -> Workspace {
        self.config.workspaces.last
    }

    /// Keeps the window above `parent`. False if that would make it its own ancestor.
    pub fn set_parent(&mut self, id: WindowId, parent: Option<WindowId>) -> bool {
        if parent.is_some_and(|parent| self.lineage(parent).any(|ancestor| ancestor == id)) {
            return false;
        }
        let parent = parent
            .and_then(|parent| self.mapped(parent))
            .map(|it| (it.id, it.workspace, it.is_minimized));
        if let Some(window) = self.window_mut(id) {
            window.parent = parent.map(|(id, ..)| id);
        }
        if let Some((parent, workspace, is_minimized)) =
            parent.filter(|_| self.mapped(id).is_some())
        {
            let place = |id| self.windows.get_index_of(&id);
            if place(id) < place(parent) {
                self.raise(id);
            }
            self.move_family(id, workspace);
            self.set_minimized(id, is_minimized);
        }
        true
    }

    /// Brings a mapped window into sight and to the top, and gives it the keyboard.
    pub fn focus_window(&mut self, id: WindowId) {
        let Some(workspace) = self.mapped(id).map(|window| window.workspace) else {
            return;
        };
        self.show_workspace(workspace);
        self.set_minimized(id, false);
        self.raise(self.lineage(id).last().unwrap_or(id));
        self.raise(id);
        let dialogs = self.descendants(id);
        let is_in_the_way = |window: &&Window| window.is_modal && dialogs.contains(&window.id);
        let dialog = self.windows().rfind(is_in_the_way).map(|dialog| dialog.id);
        self.focus = dialog.or(Some(id));
        (self.focused_panel, self.is_dirty) = (None, true);
    }

    pub fn minimize(&mut self, id: WindowId) {
        if self.mapped(id).is_some() {
            self.set_minimized(id, true);
        }
    }

    pub fn show_workspace(&mut self, workspace: Workspace) {
        if workspace == self.workspace || workspace > self.last_workspace() {
            return;
        }
        let (old, mut changes) =
            (std::mem::replace(&mut self.workspace, workspace), Transaction::new());
        let aside = |x| Pose {
            offset: Vector2D::new(if workspace > old { x } else { -x }, 0.0),
            ..Pose::CLEAR
        };
        for (which, motion) in [
            (old, Motion::Leave(aside(-WORKSPACE_SLIDE))),
            (workspace, Motion::Enter(aside(WORKSPACE_SLIDE))),
        ] {
            self.animations.start(
                self.bands.workspace(which),
                motion,
                WORKSPACE_MOTION,
                &mut changes,
            );
        }
        changes.apply(&self.port);
        self.pass_focus_on(None);
    }

    pub(super) fn move_to_workspace(&mut self, id: WindowId, workspace: Workspace) {
        if workspace <= self.last_workspace() {
            self.move_family(id, workspace);
        }
    }

    /// A window has been mapped.
    pub(super) fn welcome(&mut self, id: WindowId) {
        let Some(window) = self.window(id) else { return };
        let of_parent =
            window.parent.and_then(|parent| self.window(parent)).map(|parent| parent.workspace);
        let workspace = of_parent
            .or(window.rule.workspace)
            .unwrap_or(self.workspace)
            .min(self.last_workspace());
        let takes_focus = window.opens_focused && workspace == self.workspace;
        let (stage, pose, mut changes) =
            (window.stage.id(), Pose::shrunk(0.92, middle_of(window)), Transaction::new());
        self.animations.start(stage, Motion::Enter(pose), WINDOW_MOTION, &mut changes);
        changes.apply(&self.port);
        self.move_family(id, workspace);
        if takes_focus {
            self.focus_window(id);
        } else {
            self.raise(id);
            self.set_minimized(id, false);
        }
    }

    /// If the window in use has gone out of sight, `heir` or else the top one takes over.
    /// Notifications and the like come last.
    pub(super) fn pass_focus_on(&mut self, heir: Option<WindowId>) {
        let if_shown = |id: Option<WindowId>| {
            id.filter(|&id| self.mapped(id).is_some_and(|window| self.is_shown(window)))
        };
        let top = self.shown_windows().max_by_key(|window| window.opens_focused).map(|it| it.id);
        self.focus = if_shown(self.focus).or(if_shown(heir)).or(top);
        self.is_dirty = true;
    }

    pub fn is_shown(&self, window: &Window) -> bool {
        window.workspace == self.workspace && !window.is_minimized
    }

    pub(super) fn shown_windows(&self) -> impl DoubleEndedIterator<Item = &Window> {
        self.windows().filter(|window| self.is_shown(window))
    }

    /// Whether only its own dialogs are above it.
    pub(super) fn is_on_top(&self, id: WindowId) -> bool {
        let top = self.shown_windows().next_back();
        top.is_some_and(|top| self.lineage(top.id).any(|ancestor| ancestor == id))
    }

    /// The window, its parent, and so on.
    pub(super) fn lineage(&self, id: WindowId) -> impl Iterator<Item = WindowId> {
        std::iter::successors(Some(id), |&id| self.window(id)?.parent)
    }

    /// The window with its dialogs, and theirs.
    fn descendants(&self, id: WindowId) -> FxHashSet<WindowId> {
        let mut children = FxHashMap::<_, Vec<_>>::default();
        for window in self.windows.values().filter(|window| window.parent.is_some()) {
            children.entry(window.parent).or_default().push(window.id);
        }
        let (mut found, mut unvisited) = (FxHashSet::default(), vec![id]);
        while let Some(parent) = unvisited.pop() {
            found.insert(parent);
            unvisited.extend(children.remove(&Some(parent)).unwrap_or_default());
        }
        found
    }

    fn family(&self, id: WindowId) -> FxHashSet<WindowId> {
        self.descendants(self.lineage(id).last().unwrap_or(id))
    }

    fn raise(&mut self, id: WindowId) {
        let lifted = self.descendants(id);
        self.windows.sort_by_cached_key(|id, _| lifted.contains(id));
        let mut changes = Transaction::new();
        for (z, window) in (0..).zip(self.windows.values()) {
            changes.set_layer(&window.frame, z);
        }
        changes.apply(&self.port);
    }

    fn move_family(&mut self, id: WindowId, workspace: Workspace) {
        let (family, mut changes) = (self.family(id), Transaction::new());
        for window in self
            .windows
            .values_mut()
            .filter(|it| family.contains(&it.id) && it.workspace != workspace)
        {
            window.workspace = workspace;
            changes.reparent(&window.frame, Some(&self.bands.workspace(workspace)));
        }
        changes.apply(&self.port);
        self.pass_focus_on(None);
    }

    fn set_minimized(&mut self, id: WindowId, is_minimized: bool) {
        let (family, mut changes) = (self.family(id), Transaction::new());
        let is_affected = |it: &&mut Window| {
            family.contains(&it.id) && it.is_minimized != is_minimized && it.area.is_some()
        };
        for window in self.windows.values_mut().filter(is_affected) {
            window.is_minimized = is_minimized;
            let middle = middle_of(window);
            let away = Pose::shrunk(0.7, PointF::new(middle.x, middle.y * 3.0));
            let motion = if is_minimized { Motion::Leave(away) } else { Motion::Enter(away) };
            self.animations.start(window.stage.id(), motion, WINDOW_MOTION, &mut changes);
        }
        changes.apply(&self.port);
        self.pass_focus_on(None);
    }
}

fn middle_of(window: &Window) -> PointF<LayerSpace> {
    (window.area.unwrap_or_default().size().to_f64().to_vector() / 2.0).to_point().cast_unit()
}
