//! Window policy: events in, transactions and configures out.
//!
//! Stacking and focus go through the shell's own queue, so that no client can hold them up. What
//! must match a window's buffer is added to the transaction that carries it.

mod cursor;
mod drag;
mod screens;
#[cfg(test)]
mod tests;
mod window;

pub use cursor::{Cursor, CursorImage};
pub use screens::{Screen, Screens};
pub use window::{Commit, Configure, Edges, Mode, Window, WindowId};

use self::drag::Drag;
use self::window::centered;
use crate::composer::DisplayId;
use crate::geometry::{Point, Rect, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};

/// The roots of the desktop, bottom to top.
enum Band {
    Windows,
    Overlay,
    Cursor,
}

/// Windows stay this near the origin, however they shift themselves.
const REACH: i32 = 1 << 21;

pub struct Shell {
    pub cursor: Cursor,
    port: Port,
    windows_root: LayerHandle,
    overlay_root: LayerHandle,
    screens: Screens,
    /// Bottom to top.
    windows: Vec<Window>,
    windows_ever: u64,
    focus: Option<WindowId>,
    drag: Option<Drag>,
    configures: Vec<(WindowId, Configure)>,
}

impl Shell {
    pub fn new(port: Port) -> Self {
        let root = |name, band: Band| {
            let root = port.create_layer(Origin::Root, name);
            Transaction::new().set_layer(&root, band as i32).apply(&port);
            root
        };
        Self {
            windows_root: root("windows", Band::Windows),
            overlay_root: root("overlay", Band::Overlay),
            cursor: Cursor::new(&port, Band::Cursor as i32),
            port,
            screens: Screens::default(),
            windows: Vec::new(),
            windows_ever: 0,
            focus: None,
            drag: None,
            configures: Vec::new(),
        }
    }

    /// The parent of what tools and privileged clients show above all windows.
    pub fn overlay(&self) -> LayerId {
        self.overlay_root.id()
    }

    pub fn screens(&self) -> &Screens {
        &self.screens
    }

    /// The mapped windows, bottom to top.
    pub fn windows(&self) -> impl DoubleEndedIterator<Item = &Window> {
        self.windows.iter().filter(|window| window.area.is_some())
    }

    pub fn window(&self, id: WindowId) -> Option<&Window> {
        self.windows.iter().find(|window| window.id == id)
    }

    pub fn window_mut(&mut self, id: WindowId) -> Option<&mut Window> {
        self.windows.iter_mut().find(|window| window.id == id)
    }

    /// The window that has one of `layers` as its frame or leash.
    pub fn window_among(&self, mut layers: impl Iterator<Item = LayerId>) -> Option<&Window> {
        layers.find_map(|layer| {
            self.windows().find(|it| [it.leash(), it.frame.id()].contains(&layer))
        })
    }

    pub fn focused(&self) -> Option<WindowId> {
        self.focus
    }

    /// What windows must be told, oldest first.
    pub fn take_configures(&mut self) -> Vec<(WindowId, Configure)> {
        std::mem::take(&mut self.configures)
    }

    /// Adds a screen, or changes the one with the same display.
    pub fn set_screen(&mut self, screen: Screen) {
        self.rearrange(|screens| screens.set(screen));
    }

    pub fn remove_screen(&mut self, display: DisplayId) {
        self.rearrange(|screens| screens.remove(display));
    }

    /// A window for `surface`, whose layer the caller puts under the window's leash.
    pub fn add_window(&mut self, surface: LayerId) -> &Window {
        self.windows_ever += 1;
        let mut changes = Transaction::new();
        let window = Window::new(WindowId(self.windows_ever), surface, &self.port, &mut changes);
        changes.reparent(&window.frame, Some(&self.windows_root.id())).apply(&self.port);
        self.windows.push(window);
        &self.windows[self.windows.len() - 1]
    }

    pub fn remove_window(&mut self, id: WindowId) {
        let mut changes = Transaction::new();
        self.unmap(id, &mut changes);
        for gone in self.windows.extract_if(.., |window| window.id == id) {
            changes.reparent(&gone.frame, None).reparent(&gone.leash, None);
            changes.apply(&self.port);
        }
    }

    /// Sends the window a configure, whether or not anything has changed.
    pub fn configure(&mut self, id: WindowId) {
        let configure = self.window(id).map(|window| self.configure_for(window));
        if let Some((configure, window)) = configure.zip(self.window_mut(id)) {
            window.last_configure = Some(configure);
            self.configures.push((id, configure));
        }
    }

    pub fn set_maximized(&mut self, id: WindowId, maximized: bool) {
        self.change_mode(id, None, |window| window.wants_maximized = maximized);
    }

    /// Makes it fullscreen on `display` or else where it is, or ends that.
    pub fn set_fullscreen(&mut self, id: WindowId, fullscreen: bool, display: Option<DisplayId>) {
        self.change_mode(id, display, |window| window.wants_fullscreen = fullscreen);
    }

    /// Keeps the window above `parent`. False if that would make it its own ancestor.
    pub fn set_parent(&mut self, id: WindowId, parent: Option<WindowId>) -> bool {
        if parent.is_some_and(|parent| self.lineage(parent).any(|ancestor| ancestor == id)) {
            return false;
        }
        let parent = parent.filter(|&parent| self.windows().any(|window| window.id == parent));
        let place = |id| self.windows.iter().position(|window| window.id == id);
        let is_under = parent.is_some_and(|parent| place(id) < place(parent));
        if let Some(window) = self.window_mut(id) {
            window.parent = parent;
        }
        if is_under {
            self.raise(id).apply(&self.port);
        }
        true
    }

    /// Places the window for the buffer that `changes` carries. The first commit maps it.
    pub fn committed(&mut self, id: WindowId, commit: Commit, changes: &mut Transaction) {
        let Some(window) = self.window(id) else { return };
        let (screen, is_new) = (self.room_for(window), window.area.is_none());
        let size = commit.size;
        let area = match (commit.answered.mode, window.floating_area) {
            (Mode::Maximized, _) => Rect::from_origin_and_size(screen.min, size),
            (Mode::Fullscreen, _) => centered(size, screen, screen),
            (Mode::Floating, None) => {
                let parent = window.parent.and_then(|parent| self.window(parent)?.area);
                centered(size, parent.unwrap_or(screen), screen)
            }
            (Mode::Floating, Some(old)) => {
                // While the left or top edge is pulled, the opposite one stands still.
                let pulled =
                    window.resize.map_or(Edges::zero(), |(_, edges)| edges.min(Edges::zero()));
                let corner =
                    old.min + commit.shift + (size - old.size()).to_vector().component_mul(pulled);
                Rect::from_origin_and_size(
                    corner.clamp(Point::splat(-REACH), Point::splat(REACH)),
                    size,
                )
            }
        };
        let is_resizing = self.is_resizing(id) || commit.answered.is_resizing;
        let Some(window) = self.window_mut(id) else { return };
        (window.mode, window.size_range) = (commit.answered.mode, commit.size_range);
        window.resize = window.resize.filter(|_| is_resizing);
        window.put(area, screen, changes);
        if is_new {
            self.focus_window(id);
        }
    }

    /// Hides the window and forgets what it had asked for.
    pub fn unmap(&mut self, id: WindowId, changes: &mut Transaction) {
        let Some(window) = self.window_mut(id) else { return };
        changes.hide(&window.frame);
        let parent = window.parent.take();
        (window.area, window.floating_area, window.last_configure, window.resize) =
            Default::default();
        (window.wants_maximized, window.wants_fullscreen, window.mode, window.screen) =
            Default::default();
        for child in self.windows.iter_mut().filter(|child| child.parent == Some(id)) {
            child.parent = parent;
        }
        self.drag.take_if(|drag| drag.window == id);
        if self.focus == Some(id) {
            let next = parent.or(self.windows().next_back().map(|window| window.id));
            self.set_focus(next, Transaction::new());
        }
    }

    /// Raises a mapped window and gives it the keyboard.
    pub fn focus_window(&mut self, id: WindowId) {
        if self.windows().any(|window| window.id == id) {
            let changes = self.raise(id);
            self.set_focus(Some(id), changes);
        }
    }

    fn set_focus(&mut self, id: Option<WindowId>, mut changes: Transaction) {
        self.focus = id;
        changes.focus = Some(id.and_then(|id| self.window(id)).map(|window| window.surface));
        changes.apply(&self.port);
        self.send_configures();
    }

    /// Lifts the window and its dialogs to the top.
    fn raise(&mut self, id: WindowId) -> Transaction {
        let is_lifted = |window: &&Window| self.lineage(window.id).any(|ancestor| ancestor == id);
        let lifted: Vec<_> =
            self.windows.iter().filter(is_lifted).map(|window| window.id).collect();
        self.windows.sort_by_key(|window| lifted.contains(&window.id));
        let mut changes = Transaction::new();
        for (z, window) in self.windows.iter().enumerate() {
            changes.set_layer(&window.frame, z as i32);
        }
        changes
    }

    /// The window, its parent, and so on.
    fn lineage(&self, id: WindowId) -> impl Iterator<Item = WindowId> {
        std::iter::successors(Some(id), |&id| self.window(id)?.parent)
    }

    fn change_mode(
        &mut self,
        id: WindowId,
        display: Option<DisplayId>,
        change: impl FnOnce(&mut Window),
    ) {
        let here = self.window(id).and_then(|window| self.screen_of(window)).map(|it| it.display);
        let Some(window) = self.window_mut(id) else { return };
        change(window);
        (window.screen, window.resize) = (display.or(here), None);
        if window.last_configure.is_some() {
            self.configure(id);
        }
    }

    fn screen_of(&self, window: &Window) -> Option<&Screen> {
        let filled = window.screen.filter(|_| window.wanted_mode() != Mode::Floating);
        let parent = || self.window(window.parent?)?.area;
        (filled.and_then(|display| self.screens.get(display)))
            .or_else(|| self.screens.showing(window.area.or_else(parent)?))
            .or(self.screens.all().first())
    }

    fn room_for(&self, window: &Window) -> Rect<StackSpace> {
        self.screen_of(window).map_or(Rect::zero(), |screen| screen.area)
    }

    fn configure_for(&self, window: &Window) -> Configure {
        let (mode, bounds) = (window.wanted_mode(), self.room_for(window).size());
        let size = match mode {
            Mode::Floating if window.mode == mode => window.resize.map(|(size, _)| size),
            Mode::Floating => window.floating_area.map(|area| area.size()),
            Mode::Maximized | Mode::Fullscreen => Some(bounds),
        };
        // A window is focused as it maps, so its first frame may as well look it.
        let is_focused = self.focus == Some(window.id) || window.area.is_none();
        Configure { mode, size, bounds, is_focused, is_resizing: self.is_resizing(window.id) }
    }

    /// Tells each window what has changed for it.
    fn send_configures(&mut self) {
        let is_outdated = |window: &&Window| {
            let new = self.configure_for(window);
            let is_same = |old: Configure| new == Configure { size: new.size.and(old.size), ..old };
            window.last_configure.is_some_and(|old| !is_same(old))
        };
        let outdated: Vec<_> = self.windows.iter().filter(is_outdated).map(|it| it.id).collect();
        outdated.into_iter().for_each(|id| self.configure(id));
    }

    /// Windows move with their screen, and to the first one if theirs is gone.
    fn rearrange(&mut self, change: impl FnOnce(&mut Screens)) {
        let home =
            |window: &Window| self.screens.showing(window.area?).map(|it| (it.display, it.area));
        let homes: Vec<_> = self.windows.iter().map(home).collect();
        let mut changes = Transaction::new();
        change(&mut self.screens);
        self.screens.arrange(&mut changes);
        for (window, home) in self.windows.iter_mut().zip(homes) {
            let kept = home.and_then(|(display, old)| Some((self.screens.get(display)?, old)));
            let Some(screen) = kept.map(|(screen, _)| screen).or(self.screens.all().first()) else {
                continue;
            };
            let relocate = |area: Rect<StackSpace>| {
                let moved = kept.map(|(_, old)| area.translate(screen.area.min - old.min));
                let visible = moved.filter(|moved| self.screens.showing(*moved).is_some());
                visible.unwrap_or_else(|| centered(area.size(), screen.area, screen.area))
            };
            window.floating_area = window.floating_area.map(relocate);
            if let Some(area) = window.area {
                window.put(relocate(area), screen.area, &mut changes);
            }
        }
        changes.apply(&self.port);
        self.send_configures();
    }
}
