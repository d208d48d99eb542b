//! A client's wishes for all displays, which are granted together or not at all.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::{Context, ensure};
use smithay::reexports::wayland_protocols_wlr::output_management::v1::server::{
    zwlr_output_configuration_head_v1::{self as head, ZwlrOutputConfigurationHeadV1},
    zwlr_output_configuration_v1::{Error, Request, ZwlrOutputConfigurationV1},
    zwlr_output_head_v1::{AdaptiveSyncState, ZwlrOutputHeadV1},
};
use wayland_server::Resource;
use wayland_server::backend::ObjectId;

use crate::composer::{DisplayId, Mode};
use crate::config::{ModeSpec, OutputSpec};
use crate::geometry::{Orientation, Point, Size, StackSpace};
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::quota::Claim;
use crate::wayland::{State, transform};

pub struct Configuration {
    serial: u32,
    /// What each head is to be, or none for one that is to be disabled. None once it is used.
    heads: Mutex<Option<Heads>>,
    /// They are destroyed with it.
    head_objects: Mutex<Vec<ObjectId>>,
    _claim: Claim,
}

type Heads = Vec<(DisplayId, Option<Arc<HeadConfiguration>>)>;

pub struct HeadConfiguration {
    display: DisplayId,
    wishes: Mutex<Wishes>,
}

/// What is not set stays as it is.
#[derive(Clone, Default)]
struct Wishes {
    mode: Option<ModeSpec>,
    position: Option<Point<StackSpace>>,
    orientation: Option<Orientation>,
    scale: Option<f64>,
    variable_refresh: Option<bool>,
}

impl Configuration {
    pub fn new(serial: u32, _claim: Claim) -> Self {
        Self { serial, heads: Mutex::new(Some(Vec::new())), head_objects: Mutex::default(), _claim }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl State {
    /// Checks all, and then applies all if it `is_real`.
    fn configure_heads(&mut self, heads: &Heads, is_real: bool) -> anyhow::Result<()> {
        let mut changes = Vec::new();
        for (display, head) in heads {
            let old = self.display_spec(*display).context("a display is gone")?.clone();
            let new = match head {
                Some(head) => self.spec_with(*display, lock(&head.wishes).clone(), old.clone())?,
                None => OutputSpec { is_disabled: true, ..old.clone() },
            };
            changes.push((*display, old, new));
        }
        if !is_real {
            return Ok(());
        }
        // Windows need somewhere to go before their own display is disabled.
        changes.sort_by_key(|(_, _, new)| new.is_disabled);
        let built_in = self.built_in.clone();
        for (done, (display, _, new)) in changes.iter().enumerate() {
            if let Err(error) = self.reconfigure_display(*display, new.clone()) {
                for (display, old, _) in changes[..=done].iter().rev() {
                    let _ = self.reconfigure_display(*display, old.clone());
                }
                self.built_in = built_in;
                return Err(error.into());
            }
        }
        self.obey_closed_lid();
        Ok(())
    }

    fn spec_with(
        &self,
        display: DisplayId,
        wishes: Wishes,
        old: OutputSpec,
    ) -> anyhow::Result<OutputSpec> {
        let composer = self.composer(display).context("a display is gone")?;
        if let Some(wanted) = &wishes.mode {
            composer.test_mode(composer.info().mode_for(wanted))?;
        }
        let is_switch = wishes.variable_refresh == Some(!composer.info().variable_refresh);
        ensure!(
            !is_switch || composer.can_switch_variable_refresh(),
            "adaptive sync is not available"
        );
        ensure!(
            wishes.scale.is_none_or(|it| OutputSpec::SCALES.contains(&it)),
            "the scale is out of range"
        );
        let mut coordinates = wishes.position.into_iter().flat_map(|point| point.to_array());
        ensure!(
            coordinates.all(|it| OutputSpec::COORDINATES.contains(&it)),
            "the position is out of range"
        );
        Ok(OutputSpec {
            is_disabled: false,
            mode: wishes.mode.or(old.mode),
            position: wishes.position.or(old.position),
            transform: wishes.orientation.or(old.transform),
            scale: wishes.scale.or(old.scale),
            vrr: wishes.variable_refresh.unwrap_or(old.vrr),
            ..old
        })
    }

    fn answer_configuration(
        &mut self,
        object: &ZwlrOutputConfigurationV1,
        serial: u32,
        heads: &Heads,
        is_real: bool,
    ) -> Outcome {
        self.report_heads();
        let is_known = |display| self.display_spec(display).is_some();
        if serial != self.output_management.serial || !heads.iter().all(|head| is_known(head.0)) {
            object.cancelled();
            return Ok(());
        }
        let is_complete = heads.len() == self.all_displays().count();
        object.require(
            is_complete,
            Error::UnconfiguredHead,
            "every head must be enabled or disabled",
        )?;
        let outcome = self.configure_heads(heads, is_real);
        self.report_heads();
        match outcome {
            Ok(()) => object.succeeded(),
            Err(error) => {
                // The protocol has no room for the reason.
                tracing::warn!("the outputs cannot be set up as a client asks: {error}");
                object.failed();
            }
        }
        Ok(())
    }
}

impl Handle<ZwlrOutputConfigurationV1, Configuration> for State {
    fn handle(
        &mut self,
        object: &ZwlrOutputConfigurationV1,
        request: Request,
        configuration: &Configuration,
        init: &mut Init,
    ) -> Outcome {
        let used = || object.violation(Error::AlreadyUsed, "it has been applied or tested");
        let add = |head: &ZwlrOutputHeadV1, is_enabled: bool| {
            let Some(&display) = head.data::<DisplayId>() else { return Ok(None) };
            let mut heads = lock(&configuration.heads);
            let heads = heads.as_mut().ok_or_else(used)?;
            let is_new = heads.iter().all(|(other, _)| *other != display);
            object.require(is_new, Error::AlreadyConfiguredHead, "it has this head already")?;
            let head = is_enabled
                .then(|| Arc::new(HeadConfiguration { display, wishes: Mutex::default() }));
            heads.push((display, head.clone()));
            Ok(head)
        };
        match request {
            Request::EnableHead { id, head } => {
                let made = add(&head, true)?.map(|head| init.init(id, head).id());
                lock(&configuration.head_objects).extend(made);
            }

            Request::DisableHead { head } => drop(add(&head, false)?),
            Request::Apply | Request::Test => {
                let heads = lock(&configuration.heads).take().ok_or_else(used)?;
                let is_real = matches!(request, Request::Apply);
                self.answer_configuration(object, configuration.serial, &heads, is_real)?;
            }
            Request::Destroy => {
                for head in std::mem::take(&mut *lock(&configuration.head_objects)) {
                    let _ = self.display.backend_handle().destroy_object::<Self>(&head);
                }
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<ZwlrOutputConfigurationHeadV1, Arc<HeadConfiguration>> for State {
    fn handle(
        &mut self,
        object: &ZwlrOutputConfigurationHeadV1,
        request: head::Request,
        head: &Arc<HeadConfiguration>,
        _: &mut Init,
    ) -> Outcome {
        use head::{Error, Request};

        let mut wishes = lock(&head.wishes);
        let was_set = match request {
            Request::SetMode { mode } => {
                let own = mode
                    .data::<(DisplayId, Mode)>()
                    .filter(|(display, _)| *display == head.display);
                let &(_, Mode { size, millihertz }) = own.ok_or_else(|| {
                    object.violation(Error::InvalidMode, "the mode is another head's")
                })?;
                wishes.mode.replace(ModeSpec { size, millihertz: vec![millihertz] }).is_some()
            }
            Request::SetCustomMode { width, height, refresh } => {
                let is_valid = width > 0 && height > 0 && refresh >= 0;
                object.require(
                    is_valid,
                    Error::InvalidCustomMode,
                    "the mode is empty or negative",
                )?;
                let millihertz = Vec::from_iter((refresh > 0).then_some(refresh as u32));
                wishes
                    .mode
                    .replace(ModeSpec { size: Size::new(width, height), millihertz })
                    .is_some()
            }
            Request::SetPosition { x, y } => wishes.position.replace(Point::new(x, y)).is_some(),
            Request::SetTransform { transform } => {
                let known = (transform.into_result())
                    .map_err(|error| object.violation(Error::InvalidTransform, error.to_string()));
                wishes.orientation.replace(transform::undoing(known?).inverse()).is_some()
            }
            Request::SetScale { scale } => {
                object.require(scale > 0.0, Error::InvalidScale, "the scale must be positive")?;
                wishes.scale.replace(scale).is_some()
            }
            Request::SetAdaptiveSync { state } => {
                let known = (state.into_result()).map_err(|error| {
                    object.violation(Error::InvalidAdaptiveSyncState, error.to_string())
                });
                wishes.variable_refresh.replace(known? == AdaptiveSyncState::Enabled).is_some()
            }
            _ => false,
        };
        object.require(!was_set, Error::AlreadySet, "this has been set already")
    }
}
