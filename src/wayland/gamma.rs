//! `zwlr_gamma_control`: one client at a time sets an output's gamma table, until it lets go.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::gamma_control::v1::server::{
    zwlr_gamma_control_manager_v1::{self as manager, ZwlrGammaControlManagerV1},
    zwlr_gamma_control_v1::{Error, Request, ZwlrGammaControlV1},
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::outputs::display_of;
use crate::composer::DisplayId;

/// The object that is in charge of each display's table.
#[derive(Default)]
pub struct GammaControls(FxHashMap<DisplayId, ZwlrGammaControlV1>);

pub fn offer(display: &DisplayHandle) -> GammaControls {
    advertise::<ZwlrGammaControlManagerV1, _>(display, 1, Audience::Privileged, ());
    GammaControls::default()
}

impl State {
    /// Takes the display's table from whoever has it, and makes it a straight line.
    pub(super) fn revoke_gamma(&mut self, display: DisplayId) {
        if let Some(object) = self.gamma.0.remove(&display) {
            object.failed();
            let _ = self.flinger.set_gamma(display, None);
        }
    }

    fn gamma_size(&self, display: DisplayId) -> usize {
        self.flinger.display(display).map_or(0, |display| display.info().gamma_size)
    }
}

/// The file has all of red, then green, then blue.
fn read_table(file: &File, size: usize) -> io::Result<Vec<[u16; 3]>> {
    let mut words = vec![[0; 2]; 3 * size];
    file.read_exact_at(words.as_flattened_mut(), 0)?;
    let entry = |index| [0, 1, 2].map(|channel| u16::from_ne_bytes(words[channel * size + index]));
    Ok((0..size).map(entry).collect())
}

impl Handle<ZwlrGammaControlManagerV1> for State {
    fn handle(
        &mut self,
        _: &ZwlrGammaControlManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetGammaControl { id, output } = request else { return Ok(()) };
        let is_free =
            |display: &_| self.gamma_size(*display) > 0 && !self.gamma.0.contains_key(display);
        let display = display_of(&output).filter(is_free);
        let object = init.init(id, display);
        match display {
            Some(display) => {
                object.gamma_size(self.gamma_size(display) as u32);
                self.gamma.0.insert(display, object);
            }
            None => object.failed(),
        }
        Ok(())
    }
}

impl Handle<ZwlrGammaControlV1, Option<DisplayId>> for State {
    fn handle(
        &mut self,
        object: &ZwlrGammaControlV1,
        request: Request,
        display: &Option<DisplayId>,
        _: &mut Init,
    ) -> Outcome {
        let display = display.filter(|display| self.gamma.0.get(display) == Some(object));
        let (Request::SetGamma { fd }, Some(display)) = (request, display) else { return Ok(()) };
        let table = read_table(&fd.into(), self.gamma_size(display)).map_err(|error| {
            object.violation(Error::InvalidGamma, format!("cannot read the table: {error}"))
        })?;
        if self.flinger.set_gamma(display, Some(&table)).is_err() {
            self.revoke_gamma(display);
        }
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrGammaControlV1, display: &Option<DisplayId>) {
        if let Some(display) = display.filter(|display| self.gamma.0.get(display) == Some(object)) {
            self.revoke_gamma(display);
        }
    }
}
