//! `zwp_linux_dmabuf`: buffers in memory that devices can share.

mod feedback;
mod imports;
mod params;
mod wl_drm;

use std::sync::Mutex;

use indexmap::IndexSet;
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_v1::{
    EVT_MODIFIER_SINCE, REQ_GET_DEFAULT_FEEDBACK_SINCE, Request, ZwpLinuxDmabufV1,
};
use wayland_server::{DisplayHandle, Resource};

use self::feedback::Feedback;
use self::imports::Imports;
use self::params::Params;
use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::surface::layer_of;
use super::{State, wire};
use crate::buffer::{Format, Modifier};
use crate::render::{Capabilities, EngineKind};

pub struct Dmabufs {
    /// Those that the engine can draw. Any layer may have to be drawn, so no others are offered.
    formats: IndexSet<Format>,
    /// Those that an earlier engine could draw. A client may not have heard yet that they are gone.
    withdrawn: IndexSet<Format>,
    engine: EngineKind,
    /// None if there is no device to name.
    feedback: Option<Feedback>,
    imports: Imports,
}

/// Clients are told to allocate on the engine's device, or else on `card`.
pub fn offer(
    display: &DisplayHandle,
    engine: &Capabilities,
    card: Option<libc::dev_t>,
) -> std::io::Result<Dmabufs> {
    let formats: IndexSet<_> = engine.source_formats.iter().copied().collect();
    let device = engine.device.or(card);
    let feedback = device.map(|device| Feedback::new(device, &formats));
    if !formats.is_empty() {
        let version = if feedback.is_some() { 5 } else { EVT_MODIFIER_SINCE };
        advertise::<ZwpLinuxDmabufV1, _>(display, version, Audience::Everyone, ());
        device.into_iter().for_each(|device| wl_drm::offer(display, device));
    }
    let (withdrawn, imports) = Default::default();
    Ok(Dmabufs {
        formats,
        withdrawn,
        engine: engine.kind,
        feedback: feedback.transpose()?,
        imports,
    })
}

impl State {
    /// When another engine has taken over, has the clients allocate what that one can draw.
    fn follow_engine(&mut self) {
        let (engine, dmabufs) = (self.flinger.capabilities(), &mut self.dmabufs);
        if std::mem::replace(&mut dmabufs.engine, engine.kind) != engine.kind {
            let formats = engine.source_formats.iter().copied().collect();
            dmabufs.withdrawn = std::mem::replace(&mut dmabufs.formats, formats);
            self.renew_feedback();
        }
    }
}

impl Dmabufs {
    /// The formats that a client may have been offered.
    fn known(&self) -> impl Iterator<Item = &Format> {
        self.formats.iter().chain(&self.withdrawn)
    }

    /// Whether clients are told of a device on which to allocate.
    pub fn has_device(&self) -> bool {
        self.feedback.is_some()
    }
}

impl Handle<ZwpLinuxDmabufV1> for State {
    fn bound(&mut self, object: &ZwpLinuxDmabufV1, (): &()) -> Outcome {
        if object.version() >= REQ_GET_DEFAULT_FEEDBACK_SINCE {
            return Ok(());
        }
        for &Format { code, modifier } in &self.dmabufs.formats {
            if object.version() >= EVT_MODIFIER_SINCE {
                let [high, low] = wire::halves(modifier.into());
                object.modifier(code as u32, high, low);
            } else if modifier == Modifier::Invalid {
                object.format(code as u32);
            }
        }
        Ok(())
    }

    fn handle(
        &mut self,
        _: &ZwpLinuxDmabufV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            Request::CreateParams { params_id } => {
                init.init(params_id, Mutex::new(Some(Params::default())));
            }
            Request::GetDefaultFeedback { id } => self.add_feedback(init.init(id, None), None),
            Request::GetSurfaceFeedback { id, surface } => {
                let layer = Some(layer_of(&surface));
                self.add_feedback(init.init(id, layer), layer);
            }
            _ => (),
        }
        Ok(())
    }
}
