//! Finding out which monitors have come and gone.

use std::cell::{Cell, RefCell};
use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;

use smithay::reexports::drm::control::{Device as _, crtc};

use super::card::Card;
use super::claim::claim;
use super::connector::Connector;
use super::device::Device;
use super::display::DrmComposer;
use super::matching::match_up;
use super::pipe::{Pipe, Power};
use super::property::Properties;
use super::trial;
use crate::composer::{Composer, DisplayEvent, DisplayId};
use crate::config::OutputSpec;

impl Card {
    /// The work of having the kernel ask the monitors for their modes: just one, if its connector's
    /// id is given. It is slow, and meanwhile no other thread can read the card's connectors.
    pub fn probe(&self, only: Option<u32>) -> io::Result<impl FnOnce() + Send + use<>> {
        let file = self.as_fd().try_clone_to_owned()?;
        Ok(move || {
            let device = Device::new(file);
            for connector in device.resource_handles().into_iter().flat_map(|it| it.connectors) {
                if only.is_none_or(|id| id == u32::from(connector)) {
                    let _ = device.get_connector(connector, true);
                }
            }
        })
    }

    /// What the last probe means for the displays that we have.
    pub fn review_displays(&self) -> Vec<DisplayEvent> {
        let resources = self.device.resource_handles().ok();
        let news = |pipe: Rc<Pipe>| {
            let read = |resources| Connector::read(&self.device, resources, pipe.connector.handle);
            match resources.as_ref().and_then(|resources| read(resources).ok()?) {
                Some(now) if now.has_same_monitor(&pipe.connector) => {
                    (now.has_bad_link() && pipe.power.get() == Power::On).then(|| {
                        pipe.plan_modeset();
                        DisplayEvent::Changed(pipe.display)
                    })
                }
                _ => pipe.unplug(),
            }
        };
        self.pipes().into_iter().filter_map(news).collect()
    }

    /// The card itself is gone.
    pub fn unplug(&self) -> Vec<DisplayEvent> {
        self.pipes().iter().filter_map(|pipe| pipe.unplug()).collect()
    }

    /// Sets up the monitors that the last probe found and that have no display yet. Displays on
    /// other cards are called `taken_names`.
    pub fn connect(
        self: &Rc<Self>,
        specs: &[OutputSpec],
        taken_names: &[String],
    ) -> Vec<Box<dyn Composer>> {
        let Ok(resources) = self.device.resource_handles() else { return Vec::new() };
        self.pipes.borrow_mut().retain(|pipe| pipe.strong_count() > 0);
        let pipes = self.pipes();
        let mut connectors = (resources.connectors.iter())
            .filter(|&&handle| pipes.iter().all(|pipe| pipe.connector.handle != handle))
            .filter_map(|&handle| Connector::read(&self.device, &resources, handle).ok()?)
            .collect::<Vec<_>>();
        // There may not be a CRTC for each.
        connectors.sort_by_cached_key(|connector| {
            let spec = OutputSpec::for_output(specs, &self.unique_name(connector, taken_names));
            (spec.is_disabled, !connector.is_built_in())
        });
        let is_free = |crtc: &crtc::Handle| pipes.iter().all(|pipe| pipe.crtc != *crtc);
        let wishes = (connectors.iter())
            .map(|connector| connector.crtcs.iter().copied().filter(is_free).collect())
            .collect::<Vec<_>>();
        let crtcs = match_up(&wishes);
        if pipes.is_empty() && !connectors.is_empty() {
            let routes =
                connectors.iter().zip(&crtcs).filter_map(|(to, &from)| Some((to.handle, from?)));
            self.take_over(&routes.collect::<Vec<_>>());
        }

        let mut displays = Vec::<Box<dyn Composer>>::new();
        let mut trials = Vec::new();
        for (index, connector) in connectors.into_iter().enumerate() {
            let name = self.unique_name(&connector, taken_names);
            let rivals = crtcs[index + 1..].iter().flatten().copied().collect::<Vec<_>>();
            let spec = OutputSpec::for_output(specs, &name);
            let trial = (crtcs[index].ok_or_else(|| io::Error::other("the card has no CRTC left")))
                .and_then(|crtc| self.add_pipe(name.clone(), connector, crtc, &rivals, &spec))
                .and_then(|pipe| trial::choose_timing(self, &pipe, &spec, &trials));
            match trial {
                Ok(trial) => {
                    let pipe = trial.pipe.clone();
                    displays.push(Box::new(DrmComposer::new(
                        self.clone(),
                        pipe,
                        trial.timing,
                        &spec,
                    )));
                    trials.push(trial);
                }
                Err(error) => tracing::warn!("{name} stays dark: {error}"),
            }
        }
        displays
    }

    /// Old kernels count each card's connectors from 1.
    fn unique_name(&self, connector: &Connector, taken_names: &[String]) -> String {
        match connector.name() {
            name if taken_names.contains(&name) => {
                format!("card{}-{name}", rustix::fs::minor(self.number))
            }
            name => name,
        }
    }

    fn add_pipe(
        &self,
        name: String,
        connector: Connector,
        crtc: crtc::Handle,
        rivals: &[crtc::Handle],
        spec: &OutputSpec,
    ) -> io::Result<Rc<Pipe>> {
        let planes = claim(self, crtc, rivals, spec);
        let pipe = Rc::new(Pipe {
            display: DisplayId::unique(),
            name,
            device: self.device.clone(),
            connector,
            crtc,
            crtc_properties: Properties::read(&self.device, crtc)?,
            planes: planes.ok_or_else(|| io::Error::other("the card has no primary plane left"))?,
            past_fence: self.past_fence.clone(),
            power: Cell::new(Power::Unknown),
            unplugged: Cell::new(false),
            outgoing: RefCell::default(),
        });
        self.pipes.borrow_mut().push(Rc::downgrade(&pipe));
        Ok(pipe)
    }
}

impl Pipe {
    fn unplug(&self) -> Option<DisplayEvent> {
        (!self.unplugged.replace(true)).then_some(DisplayEvent::Disconnected(self.display))
    }
}
