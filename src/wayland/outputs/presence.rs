//! Telling each surface which outputs it is on, and how it had best draw for them.

use smallvec::SmallVec;
use wayland_server::Resource;
use wayland_server::protocol::wl_output::WlOutput;
use wayland_server::protocol::wl_surface;

use crate::composer::DisplayId;
use crate::geometry::{Orientation, ToGrid};
use crate::layers::{LayerId, SnapshotKey};
use crate::wayland::{State, fractional_scale, transform};

/// What a surface has been told.
pub struct Presence {
    pub scale: f64,
    orientation: Orientation,
    displays: SmallVec<[DisplayId; 2]>,
    /// Where it will most likely appear; none once it has.
    expected: Option<Expectation>,
}

#[derive(Clone, Copy)]
enum Expectation {
    NearTheUser,
    On(DisplayId),
}

impl Presence {
    pub fn is_on_screen(&self) -> bool {
        !self.displays.is_empty()
    }
}

impl Default for Presence {
    fn default() -> Self {
        Self {
            scale: 1.0,
            orientation: Orientation::Normal,
            displays: SmallVec::new(),
            expected: Some(Expectation::NearTheUser),
        }
    }
}

impl State {
    pub(in crate::wayland) fn update_presence(&mut self, layer: LayerId) {
        let Some(surface) = self.surfaces.get_mut(layer) else { return };
        let snapshot = self.flinger.scene().snapshots().get(SnapshotKey::of(layer));
        let area =
            snapshot.map(|snapshot| snapshot.appearance.stack_bounds().outer()).unwrap_or_default();
        let screens = self.shell.screens();
        let touched =
            screens.all().iter().filter(|screen| screen.area.intersection(&area).is_some());
        let displays: SmallVec<[_; 2]> = touched.map(|screen| screen.display).collect();

        let (object, presence, outputs) =
            (&surface.object, &mut surface.presence, self.outputs.objects());
        for &left in presence.displays.iter().filter(|display| !displays.contains(display)) {
            outputs.for_each(left, object, |output| object.leave(output));
        }
        for &entered in displays.iter().filter(|display| !presence.displays.contains(display)) {
            outputs.for_each(entered, object, |output| object.enter(output));
        }
        presence.expected = presence.expected.filter(|_| displays.is_empty());
        presence.displays = displays;

        let guess = presence.expected.and_then(|expected| match expected {
            Expectation::NearTheUser => self.shell.current_screen(),
            Expectation::On(display) => screens.get(display),
        });
        let Some(home) = screens.showing(area).or(guess) else { return };
        let has_preferences = object.version() >= wl_surface::EVT_PREFERRED_BUFFER_SCALE_SINCE;
        if std::mem::replace(&mut presence.orientation, home.orientation) != home.orientation
            && has_preferences
        {
            object.preferred_buffer_transform(transform::describing(home.orientation));
        }
        if std::mem::replace(&mut presence.scale, home.scale) != home.scale {
            if has_preferences {
                object.preferred_buffer_scale(home.scale.ceil() as i32);
            }
            fractional_scale::announce(surface);
        }
    }

    /// Lets a surface draw its first frame at the scale of the display that it is meant for.
    pub(in crate::wayland) fn expect_on(&mut self, layer: LayerId, display: Option<DisplayId>) {
        if let Some((surface, display)) = self.surfaces.get_mut(layer).zip(display) {
            surface.presence.expected = Some(Expectation::On(display));
            self.update_presence(layer);
        }
    }

    /// A client that binds an output late still hears which of its surfaces are there.
    pub(super) fn enter_new_output(&self, display: DisplayId, output: &WlOutput) {
        let id = output.id();
        for surface in self.surfaces.layers().filter_map(|layer| self.surfaces.get(layer)) {
            if surface.presence.displays.contains(&display)
                && surface.object.id().same_client_as(&id)
            {
                surface.object.enter(output);
            }
        }
    }
}
