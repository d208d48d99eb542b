//! `wayflinger_desktop_v1`: the displays and windows at one moment.

use wayland_server::Resource;

use super::protocol::wayflinger_desktop_v1::WayflingerDesktopV1;
use crate::geometry::{Rect, StackSpace};
use crate::shell::{Screen, Shell, Window, WindowId};
use crate::wayland::State;
use crate::wayland::dispatch::Handle;
use crate::wayland::quota::Claim;

/// An app id and a title of this length fit into one message.
const MAX_TEXT_BYTES: usize = 1024;

/// What a client has been told.
pub struct Listing {
    object: WayflingerDesktopV1,
    screens: Vec<Screen>,
    windows: Vec<Row<String>>,
    _claim: Claim,
}

#[derive(PartialEq)]
struct Row<Text>(WindowId, Rect<StackSpace>, [Text; 2]);

impl Listing {
    pub fn send(object: WayflingerDesktopV1, _claim: Claim, state: &State) -> Self {
        let screens = state.shell.screens().all().to_vec();
        for Screen { display, area, .. } in &screens {
            let name = state.flinger.display(*display).map(|display| display.info().name.clone());
            object.display(
                name.unwrap_or_default(),
                area.min.x,
                area.min.y,
                area.width(),
                area.height(),
            );
        }
        let owned = |Row(id, area, texts): Row<&str>| Row(id, area, texts.map(str::to_owned));
        let windows: Vec<_> = state.shell.windows().map(row).map(owned).collect();
        for Row(id, area, texts) in &windows {
            let [app_id, title] = texts.clone();
            object.window(
                id.0 as u32,
                app_id,
                title,
                area.min.x,
                area.min.y,
                area.width(),
                area.height(),
            );
        }
        object.done();
        Self { object, screens, windows, _claim }
    }

    /// Tells whether it did.
    pub fn report_if_outdated(&self, shell: &Shell) -> bool {
        let told = self
            .windows
            .iter()
            .map(|Row(id, area, texts)| Row(*id, *area, texts.each_ref().map(String::as_str)));
        let is_outdated =
            self.screens != shell.screens().all() || !told.eq(shell.windows().map(row));
        if is_outdated {
            self.object.outdated();
        }
        is_outdated
    }
}

fn row(window: &Window) -> Row<&str> {
    let texts = [&window.app_id, &window.title].map(|text| {
        (0..=text.len().min(MAX_TEXT_BYTES))
            .rev()
            .find_map(|end| text.get(..end))
            .unwrap_or_default()
    });
    Row(window.id, window.area.unwrap_or_default(), texts)
}

impl Handle<WayflingerDesktopV1> for State {
    fn gone(&mut self, object: &WayflingerDesktopV1, (): &()) {
        self.surface_control.listings.remove(&object.id());
    }
}
