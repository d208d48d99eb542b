//! `zwlr_output_management`: a head for every display, enabled or not. `configuration` changes them.

mod configuration;

use smithay::reexports::wayland_protocols_wlr::output_management::v1::server::{
    zwlr_output_head_v1::{self as head, AdaptiveSyncState, ZwlrOutputHeadV1},
    zwlr_output_manager_v1::{Request, ZwlrOutputManagerV1},
    zwlr_output_mode_v1::ZwlrOutputModeV1,
};
use wayland_server::{DisplayHandle, Resource};

use super::dispatch::{Audience, Handle, Init, Outcome, advertise, child_of};
use super::quota::{Claim, Quota};
use super::{State, transform};
use crate::composer::{DisplayId, DisplayInfo, Mode};
use crate::shell::Screen;

#[derive(Default)]
pub struct OutputManagement {
    /// Whether the displays may have changed since `heads` was made.
    pub has_news: bool,
    heads: Vec<Head>,
    /// Counts the changes to `heads`.
    serial: u32,
    managers: Vec<Manager>,
}

/// A display, as managers know it.
struct Head {
    info: DisplayInfo,
    /// None if it is disabled. The mode is the one it was set to, whatever rate it has switched to.
    enabled: Option<(Screen, Mode)>,
}

struct Manager {
    object: ZwlrOutputManagerV1,
    heads: Vec<HeadObjects>,
    _claim: Claim,
}

struct HeadObjects {
    display: DisplayId,
    head: ZwlrOutputHeadV1,
    modes: Vec<(Mode, ZwlrOutputModeV1)>,
}

pub fn offer(display: &DisplayHandle) -> OutputManagement {
    advertise::<ZwlrOutputManagerV1, _>(display, 4, Audience::Privileged, ());
    OutputManagement::default()
}

impl State {
    /// Tells the managers what has become of the displays, whoever did that.
    pub(super) fn report_heads(&mut self) {
        if !std::mem::take(&mut self.output_management.has_news) {
            return;
        }
        let head = |info: &DisplayInfo| {
            let mode = self.flinger.display(info.id).map(|display| display.home_mode());
            Head {
                info: info.clone(),
                enabled: self.shell.screens().get(info.id).cloned().zip(mode),
            }
        };
        let heads: Vec<_> = self.all_displays().map(head).collect();
        let management = &mut self.output_management;
        if management.heads != heads {
            (management.heads, management.serial) = (heads, management.serial.wrapping_add(1));
            for manager in &mut management.managers {
                manager.tell(&management.heads, management.serial);
            }
        }
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        let changing =
            |Self { info, .. }: &Self| (info.id, info.modes.clone(), info.variable_refresh);
        changing(self) == changing(other) && self.enabled == other.enabled
    }
}

impl Manager {
    fn tell(&mut self, heads: &[Head], serial: u32) {
        let is_gone =
            |objects: &mut HeadObjects| heads.iter().all(|it| it.info.id != objects.display);
        for gone in self.heads.extract_if(.., is_gone) {
            gone.modes.iter().for_each(|(_, object)| object.finished());
            gone.head.finished();
        }
        for head in heads {
            if self.heads.iter().all(|objects| objects.display != head.info.id) {
                self.heads.extend(HeadObjects::introduce(&self.object, &head.info));
            }
            let objects = self.heads.iter_mut().find(|objects| objects.display == head.info.id);
            objects.into_iter().for_each(|objects| objects.tell(head));
        }
        self.object.done(serial);
    }
}

impl HeadObjects {
    fn introduce(manager: &ZwlrOutputManagerV1, info: &DisplayInfo) -> Option<Self> {
        let object: ZwlrOutputHeadV1 = child_of(manager, info.id)?;
        manager.head(&object);
        object.name(info.name.clone());
        object.description(format!("{} {} ({})", info.make, info.model, info.name));
        if let (width @ 1.., height @ 1..) = info.millimetres {
            object.physical_size(width as i32, height as i32);
        }
        if object.version() >= head::EVT_MAKE_SINCE {
            object.make(info.make.clone());
            object.model(info.model.clone());
        }
        Some(Self { display: info.id, head: object, modes: Vec::new() })
    }

    fn tell(&mut self, Head { info, enabled }: &Head) {
        // A head that has been released can have no new modes.
        if !self.head.is_alive() {
            return;
        }
        let gone = self.modes.extract_if(.., |(mode, _)| !info.modes.contains(mode));
        gone.for_each(|(_, object)| object.finished());
        for (index, &mode) in info.modes.iter().enumerate() {
            if self.modes.iter().all(|(known, _)| *known != mode)
                && let Some(object) = child_of::<ZwlrOutputModeV1, _>(&self.head, (info.id, mode))
            {
                self.head.mode(&object);
                object.size(mode.size.width, mode.size.height);
                object.refresh(mode.millihertz as i32);
                if index == 0 {
                    object.preferred();
                }
                self.modes.push((mode, object));
            }
        }
        self.head.enabled(enabled.is_some().into());
        if let Some((screen, current)) = enabled {
            let current =
                self.modes.iter().find(|(mode, object)| mode == current && object.is_alive());
            current.into_iter().for_each(|(_, object)| self.head.current_mode(object));
            self.head.position(screen.area.min.x, screen.area.min.y);
            self.head.transform(transform::describing(screen.orientation));
            self.head.scale(screen.scale);
        }
        if self.head.version() >= head::EVT_ADAPTIVE_SYNC_SINCE {
            self.head.adaptive_sync(match info.variable_refresh {
                true => AdaptiveSyncState::Enabled,
                false => AdaptiveSyncState::Disabled,
            });
        }
    }
}

impl Handle<ZwlrOutputManagerV1> for State {
    fn bound(&mut self, object: &ZwlrOutputManagerV1, (): &()) -> Outcome {
        self.report_heads();
        let management = &mut self.output_management;
        let _claim = Quota::Captures.claim(object)?;
        let mut manager = Manager { object: object.clone(), heads: Vec::new(), _claim };
        manager.tell(&management.heads, management.serial);
        management.managers.push(manager);
        Ok(())
    }

    fn handle(
        &mut self,
        object: &ZwlrOutputManagerV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            Request::CreateConfiguration { id, serial } => {
                let claim = Quota::OutputConfigurations.claim(object)?;
                init.init(id, configuration::Configuration::new(serial, claim));
            }
            Request::Stop => {
                self.gone(object, &());
                object.finished();
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrOutputManagerV1, (): &()) {
        self.output_management.managers.retain(|manager| manager.object != *object);
    }
}

impl Handle<ZwlrOutputHeadV1, DisplayId> for State {}

impl Handle<ZwlrOutputModeV1, (DisplayId, Mode)> for State {}
