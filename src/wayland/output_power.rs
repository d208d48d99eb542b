//! `zwlr_output_power_management`: switching an output off and on. It stays so when the client goes.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::output_power_management::v1::server::{
    zwlr_output_power_manager_v1::{self as manager, ZwlrOutputPowerManagerV1},
    zwlr_output_power_v1::{Error, Mode, Request, ZwlrOutputPowerV1},
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::outputs::display_of;
use super::quota::{Claim, Quota};
use crate::composer::DisplayId;
use crate::layers::Transaction;
use crate::transaction::DisplayFlags;

#[derive(Default)]
pub struct PowerControls(FxHashMap<ZwlrOutputPowerV1, Control>);

struct Control {
    display: Option<DisplayId>,
    told: Option<Mode>,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) -> PowerControls {
    advertise::<ZwlrOutputPowerManagerV1, _>(display, 1, Audience::Privileged, ());
    PowerControls::default()
}

impl State {
    /// Tells each control what has become of its display, whoever did that.
    pub(super) fn report_power(&mut self) {
        self.power.0.retain(|object, control| {
            let Some(display) = control.display.and_then(|id| self.flinger.display(id)) else {
                object.failed();
                return false;
            };
            let is_off = display.state().flags.contains(DisplayFlags::OFF);
            let mode = if is_off { Mode::Off } else { Mode::On };
            if control.told.replace(mode) != Some(mode) {
                object.mode(mode);
            }
            true
        });
    }
}

impl Handle<ZwlrOutputPowerManagerV1> for State {
    fn handle(
        &mut self,
        object: &ZwlrOutputPowerManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetOutputPower { id, output } = request else { return Ok(()) };
        let _claim = Quota::PowerControls.claim(object)?;
        let control = Control { display: display_of(&output), told: None, _claim };
        self.power.0.insert(init.init(id, ()), control);
        self.report_power();
        Ok(())
    }
}

impl Handle<ZwlrOutputPowerV1> for State {
    fn handle(
        &mut self,
        object: &ZwlrOutputPowerV1,
        request: Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        let Request::SetMode { mode } = request else { return Ok(()) };
        let mode = mode
            .into_result()
            .map_err(|error| object.violation(Error::InvalidMode, error.to_string()))?;
        let display =
            self.power.0.get(object).and_then(|control| self.flinger.display(control.display?));
        if let Some(display) = display {
            Transaction::new()
                .set_display_power(display.id(), mode != Mode::Off)
                .apply(self.flinger.scene().port());
            // The answer must come before that of a round trip.
            self.commit(self.clock.now());
            self.report_power();
        }
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrOutputPowerV1, (): &()) {
        self.power.0.remove(object);
    }
}
