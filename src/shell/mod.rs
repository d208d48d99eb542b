//! Window policy: events in, transactions and configures out.
//!
//! Stacking and focus go through the shell's own queue, so that no client can hold them up. What
//! must match a window's buffer is added to the transaction that carries it. Whatever follows from
//! other state, such as the keyboard's focus, is worked out afresh in `refresh`.

mod actions;
mod animation;
mod bands;
mod card;
mod cursor;
mod cursor_theme;
mod decoration;
mod gesture;
mod ghost;
mod layout_change;
mod lock;
mod notices;
mod paint;
mod panel_layout;
mod panels;
mod placement;
mod screens;
mod stacking;
mod switcher;
#[cfg(test)]
mod tests;
mod window;

use std::rc::Rc;
use std::time::Duration;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub use bands::{Band, child};
pub use cursor::{Cursor, CursorImage};
pub use paint::{LINE_HEIGHT, Painting};
pub use panel_layout::{Interactivity, PanelSpec};
pub use panels::PanelEvent;
pub use screens::{Screen, Screens};
pub use window::{Commit, Configure, Edges, Mode, Stay, Window, WindowId};

use self::animation::{Animations, Motion, Pose};
use self::bands::{Bands, Root};
use self::decoration::{Button, Face};
use self::gesture::Gesture;
use self::layout_change::LayoutChange;
use self::lock::Lock;
use self::notices::Notices;
use self::panels::Panel;
use self::switcher::Switcher;
use crate::composer::DisplayId;
use crate::config::{Config, Workspace};
use crate::geometry::{PointF, Rect, StackSpace};
use crate::layers::{LayerId, Origin, Port, Snapshots, Transaction};
use crate::time::Timestamp;

const FADE_IN: Duration = Duration::from_millis(400);
const FADE_OUT: Duration = Duration::from_millis(140);

pub struct Shell {
    pub cursor: Cursor,
    port: Port,
    config: Rc<Config>,
    bands: Bands,
    screens: Screens,
    /// What the panels leave of each screen.
    work_areas: FxHashMap<DisplayId, Rect<StackSpace>>,

    /// Bottom to top.
    windows: IndexMap<WindowId, Window, FxBuildHasher>,
    windows_ever: u64,
    panels: Vec<Panel>,
    lock: Option<Lock>,
    workspace: Workspace,
    /// The window in use, which has the keyboard unless a panel or the lock has.
    focus: Option<WindowId>,
    focused_panel: Option<LayerId>,
    told_focus: Option<LayerId>,

    gesture: Option<Gesture>,
    hovered: Option<(WindowId, Button)>,
    last_bar_press: Option<(WindowId, Timestamp, PointF<StackSpace>)>,
    switcher: Option<Switcher>,
    notices: Notices,
    animations: Animations,
    /// The stages and areas of the windows that have gone since the last commit.
    departed: Vec<(LayerId, Rect<StackSpace>)>,
    layout_change: LayoutChange,

    is_dirty: bool,
    revision: u64,
    configures: Vec<(WindowId, Configure)>,
    closes: Vec<WindowId>,
    panel_events: Vec<(LayerId, PanelEvent)>,
}

impl Shell {
    pub fn new(port: Port, config: Rc<Config>) -> Self {
        let bands = Bands::new(&port);
        let mut shell = Self {
            cursor: Cursor::new(&port, bands.get(Band::DragIcon)),
            bands,
            port,
            config: config.clone(),
            screens: Screens::default(),
            work_areas: FxHashMap::default(),
            windows: IndexMap::default(),
            windows_ever: 0,
            panels: Vec::new(),
            lock: None,
            workspace: Workspace::FIRST,
            focus: None,
            focused_panel: None,
            told_focus: None,
            gesture: None,
            hovered: None,
            last_bar_press: None,
            switcher: None,
            notices: Notices::default(),
            animations: Animations::default(),
            departed: Vec::new(),
            layout_change: LayoutChange::default(),
            is_dirty: false,
            revision: 0,
            configures: Vec::new(),
            closes: Vec::new(),
            panel_events: Vec::new(),
        };
        shell.set_config(config);
        let (curtain, mut changes) =
            (shell.port.create_layer(Origin::Root, "curtain"), Transaction::new());
        changes.set_layer(&curtain, Root::Curtain as i32).set_color(&curtain, Some([0.0; 3]));
        shell.animations.start(
            curtain.id(),
            Motion::Vanish { away: Pose::CLEAR, _layers: vec![curtain] },
            FADE_IN,
            &mut changes,
        );
        changes.apply(&shell.port);
        shell
    }

    pub fn set_config(&mut self, config: Rc<Config>) {
        let (style, mut changes) = (&config.appearance, Transaction::new());
        self.animations.are_enabled = style.animations && !config.is_quiet();
        // Displays are black anyway, and without a layer the primary plane stays free.
        let background = Some(style.background.to_rgb())
            .filter(|&color| color != [0.0; 3] && !config.is_quiet());
        changes.set_color(self.bands.get(Band::Backdrop), background);
        for window in self.windows.values_mut() {
            window.decorate(window.decoration.is_some(), style, &self.port, &mut changes);
        }
        changes.apply(&self.port);
        self.cursor.set_theme(style);
        let last = config.workspaces.last;
        self.config = config;
        self.show_workspace(self.workspace.min(last));
        let stranded: Vec<_> = self
            .windows()
            .filter(|window| window.workspace > last)
            .map(|window| window.id)
            .collect();
        stranded.into_iter().for_each(|id| self.move_to_workspace(id, last));
        self.is_dirty = true;
    }

    /// The parent of what tools and privileged clients show above all windows and panels.
    pub fn overlay(&self) -> LayerId {
        self.bands.get(Band::Tools)
    }

    pub fn screens(&self) -> &Screens {
        &self.screens
    }

    /// The mapped windows, bottom to top.
    pub fn windows(&self) -> impl DoubleEndedIterator<Item = &Window> {
        self.windows.values().filter(|window| window.area.is_some())
    }

    pub fn window(&self, id: WindowId) -> Option<&Window> {
        self.windows.get(&id)
    }

    /// The window, if it is mapped.
    pub fn mapped(&self, id: WindowId) -> Option<&Window> {
        self.window(id).filter(|window| window.area.is_some())
    }

    /// The window, unless it has been unmapped since.
    pub fn staying(&self, stay: Stay) -> Option<&Window> {
        self.mapped(stay.window).filter(|window| window.stay() == stay)
    }

    /// The mapped window whose main surface this is.
    pub fn window_of(&self, surface: LayerId) -> Option<&Window> {
        self.windows().find(|window| window.surface == surface)
    }

    pub fn window_mut(&mut self, id: WindowId) -> Option<&mut Window> {
        self.is_dirty = true;
        self.windows.get_mut(&id)
    }

    /// The window that has one of `layers` as its frame or leash.
    pub fn window_among(&self, mut layers: impl Iterator<Item = LayerId>) -> Option<&Window> {
        layers.find_map(|layer| {
            self.windows().find(|it| [it.leash(), it.frame.id()].contains(&layer))
        })
    }

    /// Stays the same for as long as windows and workspaces do.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// What windows must be told, oldest first.
    pub fn take_configures(&mut self) -> Vec<(WindowId, Configure)> {
        self.refresh();
        std::mem::take(&mut self.configures)
    }

    /// Asks the window to close itself.
    pub fn close(&mut self, id: WindowId) {
        self.closes.push(id);
    }

    /// The windows that must be asked to close.
    pub fn take_closes(&mut self) -> Vec<WindowId> {
        std::mem::take(&mut self.closes)
    }

    /// Adds a screen, or changes the one with the same display.
    pub fn set_screen(&mut self, screen: Screen) {
        self.rearrange(|screens| screens.set(screen));
    }

    pub fn remove_screen(&mut self, display: DisplayId) {
        self.rearrange(|screens| screens.remove(display));
    }

    /// A window for `surface`, whose layer the caller puts under the window's body.
    pub fn add_window(&mut self, surface: LayerId) -> &Window {
        self.windows_ever += 1;
        let workspace = (self.workspace, self.bands.workspace(self.workspace));
        let id = WindowId(self.windows_ever);
        self.windows.entry(id).or_insert(Window::new(id, surface, workspace, &self.port))
    }

    pub fn remove_window(&mut self, id: WindowId) {
        let mut changes = Transaction::new();
        self.unmap(id, &mut changes);
        changes.apply(&self.port);
        if let Some(gone) = self.windows.shift_remove(&id) {
            gone.take_down(&self.port);
        }
    }

    /// Hides the window and forgets what it had asked for. It keeps its place.
    pub fn unmap(&mut self, id: WindowId, changes: &mut Transaction) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        changes.hide(&window.frame);
        self.departed.extend(window.area.map(|area| (window.stage.id(), area)));
        let parent = window.parent.take();
        (window.area, window.last_configure, window.resize) = Default::default();
        (window.arrangement, window.wants_fullscreen, window.mode, window.screen) =
            Default::default();
        (window.is_minimized, window.is_urgent) = (false, false);
        for child in self.windows.values_mut().filter(|child| child.parent == Some(id)) {
            child.parent = parent;
        }
        self.gesture.take_if(|gesture| gesture.window == id);
        self.layout_change.excuse(id);
        self.pass_focus_on(parent);
    }

    /// A press on the first of `layers`, which are followed by its ancestors, focuses its owner.
    pub fn focus_owner(&mut self, layers: &[LayerId]) {
        if self.is_locked() {
            self.focus_lock_face(layers);
        } else if let Some(window) = self.window_among(layers.iter().copied()) {
            if self.focused() != Some(window.id) || !self.is_on_top(window.id) {
                self.focus_window(window.id);
            }
        } else if let Some(panel) =
            self.panels.iter().find(|panel| layers.contains(&panel.frame.id()))
        {
            self.focus_panel(panel.surface);
        }
    }

    /// Sends what it has left to the last moment. `snapshots` are those before the coming commit.
    pub fn prepare_commit(&mut self, snapshots: &Snapshots, now: Timestamp) {
        self.departed.retain(|_| self.animations.are_enabled);
        for (stage, area) in std::mem::take(&mut self.departed) {
            let mut changes = Transaction::new();
            let root = child(&self.port, "ghost", self.bands.get(Band::Windows), 1, &mut changes);
            let (layer, mut parts) =
                (root.id(), ghost::copy(stage, root.id(), snapshots, &self.port, &mut changes));
            parts.push(root);
            let away = Pose::shrunk(0.92, area.to_f64().center().cast_unit());
            self.animations.start(
                layer,
                Motion::Vanish { away, _layers: parts },
                FADE_OUT,
                &mut changes,
            );
            changes.apply(&self.port);
        }
        self.refresh();
        self.notices.expire(now);
        self.animations.step(now, &self.port);
    }

    /// When to commit if nothing happens before.
    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        let at_once = (self.is_dirty || !self.closes.is_empty()).then_some(now);
        [at_once, self.animations.deadline(), self.notices.deadline(), self.layout_change.deadline]
            .into_iter()
            .flatten()
            .min()
    }

    /// Where the user is: under the pointer.
    pub fn current_screen(&self) -> Option<&Screen> {
        self.cursor
            .position()
            .and_then(|point| self.screens.at(point))
            .or(self.screens.all().first())
    }

    fn refresh(&mut self) {
        if !self.is_dirty {
            return;
        }
        let (focused, mut changes) = (self.focused(), Transaction::new());
        // A window that saw Alt go down and up, with no Tab between, would open its menu bar.
        let focus = self.surface_in_use().filter(|_| !self.is_switching());
        if std::mem::replace(&mut self.told_focus, focus) != focus {
            changes.focus = Some(focus);
        }
        for window in self.windows.values_mut() {
            let is_focused = focused == Some(window.id);
            window.is_urgent &= !is_focused;
            if let Some((decoration, area)) = window.decoration.as_mut().zip(window.area) {
                let scale = self.screens.showing(area).map_or(1.0, |screen| screen.scale);
                let hovered =
                    self.hovered.filter(|(id, _)| *id == window.id).map(|(_, button)| button);
                decoration.show(
                    Face { title: window.title.clone(), scale, is_focused, hovered },
                    &mut changes,
                );
            }
        }
        self.follow_rooms(&mut changes);
        self.cover_panels(&mut changes);
        changes.apply(&self.port);
        self.send_configures();
        (self.is_dirty, self.revision) = (false, self.revision + 1);
    }
}
