//! Where windows go and what size they are asked to take.
//!
//! A window moves into a new mode with the buffer that answers the configure, and not before.

use euclid::Vector2D;

use super::window::centered;
use super::{Commit, Configure, Edges, Mode, Screen, Screens, Shell, Window, WindowId};
use crate::composer::DisplayId;
use crate::config::Rule;
use crate::geometry::{Point, Rect, Size, StackSpace};
use crate::layers::Transaction;

/// Windows stay this near the origin, however they shift themselves.
const REACH: i32 = 1 << 21;

/// How far a new window steps aside from one that it would hide exactly.
const CASCADE: i32 = 32;

impl Shell {
    /// Sends the window a configure, whether or not anything has changed.
    pub fn configure(&mut self, id: WindowId) {
        if self.window(id).is_some_and(|window| window.last_configure.is_none()) {
            self.apply_rules(id);
        }
        let configure = self.window(id).map(|window| self.configure_for(window));
        if let Some((configure, window)) = configure.zip(self.windows.get_mut(&id)) {
            window.last_configure = Some(configure);
            self.configures.push((id, configure));
        }
    }

    /// Maximizes it on `display` or else where it is, or ends that.
    pub fn set_maximized(&mut self, id: WindowId, maximized: bool, display: Option<DisplayId>) {
        self.change_mode(id, display, |window| {
            window.arrangement = if maximized { Mode::Maximized } else { Mode::Floating }
        });
    }

    /// Makes it fullscreen on `display` or else where it is, or ends that.
    pub fn set_fullscreen(&mut self, id: WindowId, fullscreen: bool, display: Option<DisplayId>) {
        self.change_mode(id, display, |window| window.wants_fullscreen = fullscreen);
    }

    /// Whether the window leaves its decoration to the shell.
    pub fn set_decorated(&mut self, id: WindowId, decorated: bool) {
        self.change_mode(id, None, |window| window.wants_decoration = decorated);
    }

    /// Lets a mapped window float, with the corner of its content at `corner`.
    pub fn move_window(&mut self, id: WindowId, corner: Point<StackSpace>) {
        let corner = corner.clamp(Point::splat(-REACH), Point::splat(REACH));
        if let Some(area) = self.let_float(id) {
            self.float_at(id, Rect::from_origin_and_size(corner, area.size()));
        }
    }

    /// Lets a mapped window float, and asks it for the nearest size to `size` that it accepts.
    pub fn resize_window(&mut self, id: WindowId, size: Size<StackSpace>) {
        let Some((area, window)) = self.let_float(id).zip(self.window_mut(id)) else { return };
        let (least, greatest) = window.size_range;
        let size = size.min(greatest).max(least);
        window.resize = Some((size, Edges::zero()));
        if window.mode != Mode::Floating {
            window.floating_area = Some(Rect::from_origin_and_size(area.min, size));
        }
        self.configure(id);
    }

    /// Gives the area that it floats in.
    fn let_float(&mut self, id: WindowId) -> Option<Rect<StackSpace>> {
        let window = self.windows.get_mut(&id)?;
        let area = *window.floating_area.get_or_insert(window.area?);
        if window.wanted_mode() != Mode::Floating {
            self.set_mode(id, Mode::Floating, None);
        }
        Some(area)
    }

    pub(super) fn set_mode(&mut self, id: WindowId, mode: Mode, display: Option<DisplayId>) {
        self.change_mode(id, display, |window| {
            (window.arrangement, window.wants_fullscreen) = (mode, false)
        });
    }

    /// Places the window for the buffer that `changes` carries. The first commit maps it.
    pub fn committed(&mut self, id: WindowId, commit: Commit, changes: &mut Transaction) {
        let Commit { size, answered: answered @ Configure { mode, .. }, .. } = commit;
        let Some(window) = self.window(id) else { return };
        let bar = window.bar_height(mode, answered.is_decorated);
        let room = self.room(self.screen_of(window), mode, bar);
        let area = match (mode, window.floating_area) {
            (Mode::Floating, None) => self.first_place(window, size, room),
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
            (Mode::Fullscreen, _) => centered(size, room, room),
            _ => Rect::from_origin_and_size(room.min, size),
        };
        let is_resizing = self.is_resizing(id) || answered.is_resizing;
        if let Some(gesture) = self.gesture.as_mut().filter(|gesture| gesture.window == id) {
            gesture.is_followed |= answered.is_resizing;
        }
        let Some(window) = self.windows.get_mut(&id) else { return };
        self.layout_change.committed(id, window.surface, answered);
        let old = (window.area, window.mode, window.decoration.is_some());
        (window.mode, window.size_range) = (mode, commit.size_range);
        window.resize =
            window.resize.filter(|&(asked, _)| is_resizing || answered.size != Some(asked));
        window.put(area, room, changes);
        if old != (Some(area), mode, bar > 0) {
            window.decorate(bar > 0, &self.config.appearance, &self.port, changes);
            self.is_dirty = true;
        }
        if old.0.is_none() {
            self.welcome(id);
            self.fit_dialog(id, room.size());
        }
    }

    /// GTK 3's file dialogs open larger than a small screen, with their buttons beyond its edge.
    fn fit_dialog(&mut self, id: WindowId, room: Size<StackSpace>) {
        let dialog = self.window(id).filter(|it| it.parent.is_some() && it.mode == Mode::Floating);
        if let Some(size) = dialog.and_then(|it| it.area).map(|area| area.size())
            && !room.is_empty()
            && !room.contains(size)
        {
            self.resize_window(id, size.min(room));
        }
    }

    /// The part of `screen` that the content of a window in `mode` may fill, under a title bar.
    pub(super) fn room(
        &self,
        screen: Option<&Screen>,
        mode: Mode,
        bar_height: i32,
    ) -> Rect<StackSpace> {
        let Some(screen) = screen else { return Rect::zero() };
        let mut room = self.work_areas.get(&screen.display).copied().unwrap_or(screen.area);
        let middle = room.min.x + room.width() / 2;
        match mode {
            Mode::Fullscreen => room = screen.area,
            Mode::LeftHalf => room.max.x = middle,
            Mode::RightHalf => room.min.x = middle,
            Mode::Floating | Mode::Maximized => (),
        }
        room.min.y = (room.min.y + bar_height).min(room.max.y - 1);
        room
    }

    /// The corner nearest to that of `area` at which the window's title bar is clear of the panels.
    /// None if `area` is on no screen.
    pub fn reachable(&self, id: WindowId, area: Rect<StackSpace>) -> Option<Point<StackSpace>> {
        let window = self.window(id)?;
        let bar = window.bar_height(Mode::Floating, window.wants_decoration);
        let room = self.room(Some(self.screens.showing(area)?), Mode::Floating, bar);
        Some(Point::new(area.min.x, area.min.y.max(room.min.y)))
    }

    /// The screen that the window is on, or is on its way to.
    pub fn screen_of(&self, window: &Window) -> Option<&Screen> {
        let filled = window.screen.filter(|_| window.wanted_mode() != Mode::Floating);
        let parent = || self.window(window.parent?)?.area;
        (filled.and_then(|display| self.screens.get(display)))
            .or_else(|| self.screens.showing(window.area.or_else(parent)?))
            .or_else(|| self.current_screen())
    }

    pub(super) fn move_to_next_screen(&mut self, id: WindowId) {
        let Some((window, from)) = self.window(id).and_then(|it| Some((it, self.screen_of(it)?)))
        else {
            return;
        };
        let mut later =
            self.screens.all().iter().cycle().skip_while(|screen| screen.display != from.display);
        let Some(to) = later.nth(1).filter(|to| to.display != from.display) else { return };
        let room = self.room(
            Some(to),
            Mode::Floating,
            window.bar_height(Mode::Floating, window.wants_decoration),
        );
        let moved = window
            .floating_area
            .map(|area| centered(area.size(), area.translate(to.area.min - from.area.min), room));
        self.change_mode(id, Some(to.display), |window| window.floating_area = moved);
        moved.into_iter().for_each(|area| self.float_at(id, area));
    }

    /// Moves a floating window at once. Any other goes there when it floats again.
    pub(super) fn float_at(&mut self, id: WindowId, area: Rect<StackSpace>) {
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.floating_area = Some(area);
        if window.mode == Mode::Floating && window.area.is_some() {
            let mut changes = Transaction::new();
            window.put(area, Rect::zero(), &mut changes);
            changes.apply(&self.port);
        }
        self.is_dirty = true;
    }

    /// Tells each window what has changed for it.
    pub(super) fn send_configures(&mut self) {
        let (mut outdated, mut resized) = (Vec::new(), Vec::new());
        for window in self.windows.values() {
            let (Some(old), new) = (window.last_configure, self.configure_for(window)) else {
                continue;
            };
            // A size that is no longer asked for is no news.
            if new != (Configure { size: new.size.and(old.size), ..old }) {
                outdated.push(window.id);
                if new.size.is_some()
                    && new.size != old.size
                    && window.area.is_some()
                    && !new.is_suspended
                {
                    resized.push((window.id, new));
                }
            }
        }
        outdated.into_iter().for_each(|id| self.configure(id));
        self.layout_change.include(resized);
    }

    /// Windows move with their screen. If that is gone, they keep their layout on the first one.
    pub(super) fn rearrange(&mut self, change: impl FnOnce(&mut Screens)) {
        let home =
            |window: &Window| self.screens.showing(window.area?).map(|it| (it.display, it.area));
        let homes: Vec<_> = self.windows.values().map(home).collect();
        let mut changes = Transaction::new();
        change(&mut self.screens);
        self.screens.arrange(&mut changes);
        self.arrange_panels(&mut changes);
        self.place_lock_surfaces(&mut changes);
        for (index, home) in homes.into_iter().enumerate() {
            let kept = home.and_then(|(display, _)| self.screens.get(display));
            let Some(screen) = kept.or(self.screens.all().first()) else { continue };
            let is_evicted = home.is_some() && kept.is_none();
            let shift = match home {
                Some((_, old)) if is_evicted => screen.area.center() - old.center(),
                Some((_, old)) => screen.area.min - old.min,
                None => Vector2D::zero(),
            };
            let window = &self.windows[index];
            let room = self.room(
                Some(screen),
                Mode::Floating,
                window.bar_height(Mode::Floating, window.wants_decoration),
            );
            // It may have opened while there was no screen to keep its title bar on.
            let bar = home.map_or(window.bar_height(window.mode, window.wants_decoration), |_| 0);
            let relocate = |area: Rect<StackSpace>| {
                let moved = area.translate(shift);
                let top_edge = Rect::from_origin_and_size(
                    moved.min - Vector2D::new(0, bar),
                    Size::new(moved.width(), 1),
                );
                let is_in_reach = !is_evicted && self.screens.showing(top_edge).is_some();
                if is_in_reach { moved } else { centered(area.size(), moved, room) }
            };
            let window = &mut self.windows[index];
            window.floating_area = window.floating_area.map(relocate);
            if let Some(area) = window.area {
                window.put(relocate(area), screen.area, &mut changes);
            }
        }
        changes.apply(&self.port);
    }

    /// Moves the windows whose room has shifted but kept its size, since no buffer will.
    pub(super) fn follow_rooms(&mut self, changes: &mut Transaction) {
        for index in 0..self.windows.len() {
            let window = &self.windows[index];
            let is_settled = window.mode != Mode::Floating
                && window.mode == window.wanted_mode()
                && !self.holds_back(window.surface);
            let Some(area) = window.area.filter(|_| is_settled) else { continue };
            let room = self.room(
                self.screen_of(window),
                window.mode,
                window.bar_height(window.mode, window.decoration.is_some()),
            );
            if room.size() == area.size() && room != area {
                self.windows[index].put(room, room, changes);
            }
        }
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

    fn apply_rules(&mut self, id: WindowId) {
        let here = self.current_screen().map(|screen| screen.display);
        let Some(window) = self.windows.get_mut(&id) else { return };
        window.rule = Rule::combined(&self.config.rule, &window.app_id, &window.title);
        window.screen = window.screen.or(here);
        window.wants_fullscreen = window.rule.fullscreen.unwrap_or(window.wants_fullscreen);
        if let Some(maximized) = window.rule.maximized {
            window.arrangement = if maximized { Mode::Maximized } else { Mode::Floating };
        }
    }

    fn first_place(
        &self,
        window: &Window,
        size: Size<StackSpace>,
        room: Rect<StackSpace>,
    ) -> Rect<StackSpace> {
        if let Some(position) = window.rule.position {
            return Rect::from_origin_and_size(
                room.min + Vector2D::from(position.map(i32::from)),
                size,
            );
        }
        let parent = window.parent.and_then(|parent| self.window(parent)?.area);
        let middle = centered(size, parent.unwrap_or(room), room);
        // A test must know where its window will be.
        let is_taken = |area: &Rect<_>| {
            !self.config.is_quiet() && self.shown_windows().any(|other| other.area == Some(*area))
        };
        let steps = (0..).map(|step| middle.translate(Vector2D::splat(step * CASCADE)));
        steps
            .take_while(|area| room.contains_box(area) && !area.is_empty())
            .find(|area| !is_taken(area))
            .unwrap_or(middle)
    }

    fn configure_for(&self, window: &Window) -> Configure {
        let (mode, is_decorated) =
            (window.wanted_mode(), window.wants_decoration || window.rule.title_bar == Some(true));
        let bounds = match (self.screen_of(window), window.last_configure) {
            // The screen may well come back, and a terminal would have lost its lines by then.
            (None, Some(last)) => last.bounds,
            (screen, _) => self.room(screen, mode, window.bar_height(mode, is_decorated)).size(),
        };
        let by_rule = || window.rule.size.map(|size| size.map(|side| i32::from(side.get())).into());
        let size = match (mode, window.floating_area) {
            (Mode::Floating, None) => by_rule(),
            (Mode::Floating, _) if window.area.is_none() => by_rule(),
            (Mode::Floating, Some(_)) if window.mode == mode => window.resize.map(|(size, _)| size),
            (Mode::Floating, Some(area)) => Some(area.size()),
            _ => Some(bounds),
        };
        Configure {
            mode,
            size,
            bounds,
            // A window is focused as it maps, so its first frame may as well look it.
            is_focused: self.focused() == Some(window.id) || window.area.is_none(),
            is_resizing: self.is_resizing(window.id),
            is_decorated,
            is_suspended: window.area.is_some() && !self.is_shown(window),
        }
    }
}
