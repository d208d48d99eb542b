//! Finding a mode and memory that a card can manage, by asking it.
//!
//! Monitors share links, clocks and memory bandwidth, so that a mode which a monitor offers may still
//! be too much.

use std::io;
use std::rc::Rc;
use std::sync::Arc;

use smithay::reexports::drm::control::AtomicCommitFlags;

use super::card::Card;
use super::framebuffer::Framebuffer;
use super::pipe::{Pipe, Settings};
use super::property::Request;
use super::scanout::Scanout;
use super::target::Memory;
use super::timing::{self, Timing};
use crate::buffer::{Buffer, Fourcc, Image};
use crate::composer::{Mode, PlaneKind};
use crate::config::{self, OutputSpec};
use crate::geometry::Point;

/// Set to 1, this keeps targets from the layouts that can leave too little for another monitor.
const PLAIN_VARIABLE: &str = "WAYFLINGER_DRM_NO_MODIFIERS";

/// A client target that a pipe can show with some timing.
pub struct Trial {
    pub pipe: Rc<Pipe>,
    pub timing: Timing,
    image: Arc<Image>,
    framebuffer: Rc<Framebuffer>,
}

impl Trial {
    /// Allocates a target and tests it, together with `others` that are not on screen yet. A card
    /// that cannot be asked is given the benefit of the doubt.
    pub fn run(
        card: &Card,
        pipe: &Rc<Pipe>,
        timing: Timing,
        memory: Memory,
        others: &[Self],
    ) -> io::Result<Self> {
        let primary = pipe.plane(PlaneKind::Primary).ok_or(io::ErrorKind::NotFound)?;
        let has_underlay = pipe.planes[0].plane.kind != PlaneKind::Primary;
        let format = if has_underlay { Fourcc::Argb8888 } else { Fourcc::Xrgb8888 };
        let size = timing::mode_of(&timing).size.cast_unit();
        let (image, framebuffer) = memory.allocate(
            &card.device,
            card.gpu.borrow().as_ref(),
            &primary.plane,
            size,
            format,
        )?;
        let trial = Self { pipe: pipe.clone(), timing, image, framebuffer: framebuffer.into() };
        if card.atomic && !card.paused.get() {
            let mut request = pipe.planes_off();
            others.iter().chain([&trial]).try_for_each(|trial| trial.add_to(&mut request))?;
            let flags = AtomicCommitFlags::TEST_ONLY | AtomicCommitFlags::ALLOW_MODESET;
            request.commit(&card.device, flags)?;
        }
        Ok(trial)
    }

    fn add_to(&self, request: &mut Request) -> io::Result<()> {
        let primary = self.pipe.plane(PlaneKind::Primary).ok_or(io::ErrorKind::NotFound)?;
        Scanout::whole(primary, self.framebuffer.clone(), self.image.size(), Point::zero())
            .add_to(self.pipe.crtc, request);
        let settings =
            Settings { timing: Some(&self.timing), modeset: true, ..Settings::default() };
        self.pipe.add_settings(settings, request)
    }
}

/// The timing that the user asked for, or else the best one that the card can drive.
pub fn choose_timing(
    card: &Card,
    pipe: &Rc<Pipe>,
    spec: &OutputSpec,
    others: &[Trial],
) -> io::Result<Trial> {
    let offered = &pipe.connector.timings;
    let asked = spec.mode.as_ref().and_then(|mode| timing::find(offered, mode));
    let trial = (asked.iter().chain(offered))
        .find_map(|&timing| Trial::run(card, pipe, timing, Memory::Dumb, others).ok())
        .ok_or_else(|| io::Error::other("the card can drive none of its modes"))?;
    if spec.mode.is_some() && asked != Some(trial.timing) {
        let all = offered.iter().map(label).collect::<Vec<_>>().join(", ");
        let (name, chosen) = (&pipe.name, label(&trial.timing));
        tracing::warn!("{name} runs {chosen}, not the mode that was asked for; it has {all}");
    } else if let Some(best) =
        offered.first().filter(|&&it| spec.mode.is_none() && it != trial.timing)
    {
        let (name, best) = (&pipe.name, label(best));
        tracing::warn!("the card cannot drive {name} at {best}; {PLAIN_VARIABLE}=1 may help");
    }
    Ok(trial)
}

/// A mode as an output spec names it.
fn label(timing: &Timing) -> String {
    let Mode { size, millihertz } = timing::mode_of(timing);
    format!("{}x{}@{}", size.width, size.height, f64::from(millihertz) / 1000.0)
}

/// A client target in the fastest memory that the card can show.
pub fn allocate_target(card: &Card, pipe: &Rc<Pipe>, timing: Timing) -> io::Result<Buffer> {
    let attempt = |memory| {
        let trial = Trial::run(card, pipe, timing, memory, &[]);
        let error = trial.as_ref().err();
        tracing::debug!(error = error.map(display), "{}: a target in {memory:?} memory", pipe.name);
        trial
    };
    let is_plain = config::is_switched_on(PLAIN_VARIABLE);
    let best = (!is_plain).then(|| attempt(Memory::GpuExplicit).ok()).flatten();
    let Trial { image, framebuffer, .. } =
        best.map_or_else(|| attempt(Memory::GpuImplicit).or_else(|_| attempt(Memory::Dumb)), Ok)?;
    card.framebuffers.borrow_mut().insert_target(&image, framebuffer);
    Ok(image.into())
}

/// A buffer that any of the overlays may show. Whether one can is for a test of the frame to say.
pub fn allocate_overlay(card: &Card, pipe: &Pipe, mode: Mode) -> io::Result<Buffer> {
    let overlay = pipe.plane(PlaneKind::Overlay).ok_or(io::ErrorKind::NotFound)?;
    let (gpu, size) = (card.gpu.borrow(), mode.size.cast_unit());
    let attempt = |memory: Memory| {
        memory.allocate(&card.device, gpu.as_ref(), &overlay.plane, size, Fourcc::Argb8888)
    };
    let (image, framebuffer) = attempt(Memory::GpuImplicit).or_else(|_| attempt(Memory::Dumb))?;
    card.framebuffers.borrow_mut().insert_target(&image, framebuffer.into());
    Ok(image.into())
}
