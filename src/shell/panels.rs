//! Bars, wallpapers, launchers and notifications: surfaces that hold on to a screen's edges.

use super::bands::child;
use super::panel_layout::{Interactivity, PanelSpec};
use super::{Band, Mode, Screen, Shell};
use crate::composer::DisplayId;
use crate::geometry::{Rect, Size, StackSpace, rect};
use crate::layers::{LayerHandle, LayerId, Transaction};

pub struct Panel {
    pub surface: LayerId,
    /// Where it is; none unless it is mapped.
    pub area: Option<Rect<StackSpace>>,
    /// The parent of its surface and its popups.
    pub frame: LayerHandle,
    /// None while it waits for a screen.
    display: Option<DisplayId>,
    /// Whether its client chose the screen, so that it cannot go to another.
    is_tied: bool,
    /// None until its first commit.
    spec: Option<PanelSpec>,
    size: Option<Size<StackSpace>>,
    offered: Option<Size<StackSpace>>,
    is_covered: bool,
}

/// What a panel must be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PanelEvent {
    Configure(Size<StackSpace>),
    Closed,
}

impl Shell {
    pub fn panel(&self, surface: LayerId) -> Option<&Panel> {
        self.panels.iter().find(|panel| panel.surface == surface)
    }

    /// What the popups of panels are stacked with, so that no window covers a low bar's menu.
    pub fn panel_popup_anchor(&self) -> LayerId {
        self.bands.get(Band::Overlay)
    }

    /// The part of `screen` where no bar covers the popups of `owner`, a window's or a panel's surface.
    pub fn room_for_popups(&self, owner: LayerId, screen: &Screen) -> Rect<StackSpace> {
        match self.window_of(owner).map(|window| window.mode) {
            None | Some(Mode::Fullscreen) => screen.area,
            Some(_) => self.room(Some(screen), Mode::Floating, 0),
        }
    }

    pub fn take_panel_events(&mut self) -> Vec<(LayerId, PanelEvent)> {
        std::mem::take(&mut self.panel_events)
    }

    pub fn add_panel(&mut self, surface: LayerId, display: Option<DisplayId>, name: &str) {
        let mut changes = Transaction::new();
        let frame =
            child(&self.port, "panel frame", self.bands.get(Band::Background), 0, &mut changes);
        changes
            .reparent(surface, Some(&frame.id()))
            .set_position(surface, 0.0, 0.0)
            .set_metadata(surface, "name", name);
        changes.apply(&self.port);
        let (area, spec, size, offered) = Default::default();
        self.panels.push(Panel {
            surface,
            area,
            frame,
            display,
            is_tied: display.is_some(),
            spec,
            size,
            offered,
            is_covered: false,
        });
    }

    pub fn remove_panel(&mut self, surface: LayerId) {
        let mut changes = Transaction::new();
        for panel in self.panels.extract_if(.., |panel| panel.surface == surface) {
            changes.reparent(&panel.frame, None);
        }
        self.arrange_panels(&mut changes);
        changes.apply(&self.port);
    }

    /// `size` is that of the buffer that `changes` carries.
    pub fn panel_committed(
        &mut self,
        surface: LayerId,
        spec: PanelSpec,
        size: Option<Size<StackSpace>>,
        changes: &mut Transaction,
    ) {
        let Some(panel) = self.panels.iter_mut().find(|panel| panel.surface == surface) else {
            return;
        };
        if (panel.spec, panel.size) == (Some(spec), size) {
            return;
        }
        match (std::mem::replace(&mut panel.size, size), size) {
            (Some(_), None) => (panel.spec, panel.offered, panel.area) = (None, None, None),
            (old, _) => {
                if panel.spec.replace(spec).is_none_or(|old| old.band != spec.band) {
                    changes.reparent(&panel.frame, Some(&self.bands.get(spec.band)));
                }
                if old.is_none()
                    && size.is_some()
                    && spec.keyboard != Interactivity::None
                    && spec.band > Band::Windows
                {
                    self.focused_panel = Some(surface);
                }
            }
        }
        self.arrange_panels(changes);
    }

    /// Gives a panel the keyboard, if it takes it.
    pub(super) fn focus_panel(&mut self, surface: LayerId) {
        if self
            .panel(surface)
            .and_then(|panel| panel.spec)
            .is_some_and(|spec| spec.keyboard != Interactivity::None)
        {
            (self.focused_panel, self.is_dirty) = (Some(surface), true);
        }
    }

    /// The panel that has the keyboard instead of a window.
    pub(super) fn panel_focus(&self) -> Option<LayerId> {
        let takers = || {
            let mapped = self.panels.iter().filter(|panel| panel.area.is_some());
            mapped
                .filter_map(|panel| Some((panel.surface, panel.spec?)))
                .filter(|(_, spec)| spec.keyboard != Interactivity::None)
        };
        let exclusive = takers().filter(|(_, spec)| {
            spec.keyboard == Interactivity::Exclusive && spec.band > Band::Windows
        });
        let chosen = || takers().find(|&(surface, _)| self.focused_panel == Some(surface));
        exclusive.max_by_key(|(_, spec)| spec.band).or_else(chosen).map(|(surface, _)| surface)
    }

    /// Lays out the panels of every screen, and finds the room that is left for windows.
    pub(super) fn arrange_panels(&mut self, changes: &mut Transaction) {
        let fallback = self.current_screen().map(|screen| screen.display);
        let is_lost =
            |panel: &Panel| panel.display.is_none_or(|display| self.screens.get(display).is_none());
        for closed in self.panels.extract_if(.., |panel| panel.is_tied && is_lost(panel)) {
            changes.reparent(&closed.frame, None);
            self.panel_events.push((closed.surface, PanelEvent::Closed));
        }
        self.panels
            .iter_mut()
            .filter(|panel| is_lost(panel))
            .for_each(|panel| panel.display = fallback);

        self.work_areas.clear();
        for screen in self.screens.all() {
            let here = self.panels.iter_mut().filter(|panel| panel.display == Some(screen.display));
            let mut here: Vec<_> = here.filter_map(|panel| Some((panel.spec?, panel))).collect();
            here.sort_by_key(|(spec, _)| {
                (spec.exclusive_edge().is_none(), std::cmp::Reverse(spec.band))
            });
            let mut free = screen.area;
            for (spec, panel) in here {
                let room = if spec.zone < 0 { screen.area } else { free };
                let offer = spec.offer(room);
                if panel.offered.replace(offer) != Some(offer) {
                    self.panel_events.push((panel.surface, PanelEvent::Configure(offer)));
                }
                let Some(size) = panel.size else { continue };
                let corner = spec.place(room, offer);
                if panel
                    .area
                    .replace(rect(corner.x, corner.y, size.width, size.height))
                    .map(|old| old.min)
                    != Some(corner)
                {
                    changes.set_position(&panel.frame, corner.x.into(), corner.y.into());
                }
                free = spec.leave(free);
            }
            self.work_areas.insert(screen.display, free);
        }
        self.is_dirty = true;
    }

    /// A fullscreen window on top covers its screen's bars, but not one that is being typed into.
    pub(super) fn cover_panels(&mut self, changes: &mut Transaction) {
        let is_filled = |display: &DisplayId| {
            let top = self
                .shown_windows()
                .rfind(|window| self.screen_of(window).is_some_and(|it| it.display == *display));
            top.is_some_and(|top| {
                self.lineage(top.id)
                    .any(|id| self.window(id).is_some_and(|it| it.mode == Mode::Fullscreen))
            })
        };
        let filled: Vec<_> =
            self.screens.all().iter().map(|screen| screen.display).filter(is_filled).collect();
        let focus = self.panel_focus();
        for panel in &mut self.panels {
            let is_covered = panel.spec.is_some_and(|spec| spec.band == Band::Top)
                && panel.display.is_some_and(|display| filled.contains(&display))
                && focus != Some(panel.surface);
            if std::mem::replace(&mut panel.is_covered, is_covered) != is_covered {
                _ = if is_covered {
                    changes.hide(&panel.frame)
                } else {
                    changes.show(&panel.frame)
                };
            }
        }
    }
}
