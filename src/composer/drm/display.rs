//! The composer of one monitor.

use std::cell::Cell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use rustix::io::Errno;
use smithay::reexports::drm::DriverCapability;
use smithay::reexports::drm::control::Device as _;

use super::card::Card;
use super::cursor::Cursor;
use super::describe;
use super::framebuffer::Framebuffer;
use super::pipe::{Manner, Pipe, Power, Settings};
use super::scanout::Scanout;
use super::target::Memory;
use super::timing::{self, Timing};
use super::trial::{self, Trial};
use crate::buffer::Buffer;
use crate::composer::{
    Composer, ComposerError, DisplayInfo, Flip, Frame, Mode, PlaneKind, Presentation,
};
use crate::config::OutputSpec;
use crate::geometry::Size;
use crate::time::Timestamp;

/// A pipe that has been busy for this long is stuck, or its neighbours' flips leave it no gap.
const BUSY_PATIENCE: Duration = Duration::from_secs(3);

pub struct DrmComposer {
    info: DisplayInfo,
    card: Rc<Card>,
    pipe: Rc<Pipe>,
    cursor: Option<Cursor>,
    /// The timing of the next frame.
    timing: Timing,
    /// Whether the kernel has yet to hear of `timing`, which it can take without a modeset.
    retime: bool,
    /// Whether the last frame lit the display.
    was_just_lit: bool,
    /// Empty for a straight line.
    gamma: Vec<[u16; 3]>,
    gamma_changed: bool,
    /// The framebuffers of the last frame.
    shown: Vec<Rc<Framebuffer>>,
    /// Since when the kernel has turned every frame away as busy.
    busy_since: Cell<Option<Timestamp>>,
}

impl DrmComposer {
    pub fn new(card: Rc<Card>, pipe: Rc<Pipe>, timing: Timing, spec: &OutputSpec) -> Self {
        let side = |capability| match card.device.capability(capability) {
            side @ 1..=1024 => side as i32,
            _ => 64,
        };
        let size =
            Size::new(side(DriverCapability::CursorWidth), side(DriverCapability::CursorHeight));
        let cursor =
            pipe.plane(PlaneKind::Cursor).and_then(|_| Cursor::new(&card.device, size).ok());
        Self {
            info: describe::display(&card, &pipe, &timing, cursor.as_ref(), spec),
            card,
            pipe,
            cursor,
            timing,
            retime: false,
            was_just_lit: false,
            gamma: Vec::new(),
            gamma_changed: false,
            shown: Vec::new(),
            busy_since: Cell::new(None),
        }
    }

    fn check_available(&self) -> Result<(), ComposerError> {
        match (self.card.paused.get(), self.pipe.unplugged.get()) {
            (true, _) => Err(ComposerError::Unavailable("another session has the card".to_owned())),
            (_, true) => Err(ComposerError::Unavailable("the monitor is unplugged".to_owned())),
            _ => Ok(()),
        }
    }

    fn settings(&self) -> Settings<'_> {
        let modeset = self.pipe.power.get() != Power::On;
        Settings {
            timing: (modeset || self.retime).then_some(&self.timing),
            modeset,
            variable_refresh: self.info.variable_refresh,
            gamma: (modeset || self.gamma_changed).then_some(&self.gamma),
        }
    }

    /// `drawn_cursor` holds the cursor plane's pixels; a test does without them.
    fn scanouts<'a>(
        &'a self,
        frame: &'a Frame,
        drawn_cursor: Option<&Rc<Framebuffer>>,
    ) -> Result<Vec<Scanout<'a>>, ComposerError> {
        let scanouts = frame.planes.iter().enumerate().map(|(index, content)| {
            let claimed = (self.pipe.planes.iter())
                .find(|claimed| claimed.plane.id() == content.plane)
                .ok_or("the display has no such plane")?;
            match self.cursor.as_ref().filter(|_| claimed.plane.kind == PlaneKind::Cursor) {
                Some(cursor) => {
                    let stand_in =
                        cursor.stand_in(content).ok_or("it does not suit the cursor plane")?;
                    let framebuffer = drawn_cursor.cloned().unwrap_or(stand_in);
                    Ok(Scanout::whole(claimed, framebuffer, cursor.size(), content.destination.min))
                }
                None if self.card.atomic || self.is_target(&content.buffer) => {
                    let cache = &mut self.card.framebuffers.borrow_mut();
                    Scanout::of(&self.card.device, cache, claimed, content, index == 0)
                }
                None => Err("a legacy driver shows only the client target"),
            }
        });
        scanouts.collect::<Result<_, _>>().map_err(|why| ComposerError::Refused(why.to_owned()))
    }

    fn is_target(&self, buffer: &Buffer) -> bool {
        self.card.framebuffers.borrow().target(buffer).is_some()
    }

    fn draw_cursor(&mut self, frame: &Frame) -> Result<Option<Rc<Framebuffer>>, ComposerError> {
        let plane = self.pipe.plane(PlaneKind::Cursor).map(|claimed| claimed.plane.id());
        let content = frame.planes.last().filter(|content| Some(content.plane) == plane);
        let is_shown = |this: &_| self.shown.iter().any(|shown| Rc::ptr_eq(shown, this));
        (self.cursor.as_mut().zip(content))
            .map(|(cursor, content)| cursor.draw(content, is_shown))
            .transpose()
            .map_err(|error| ComposerError::Refused(error.to_string()))
    }

    fn timing_of(&self, mode: Mode) -> Result<Timing, ComposerError> {
        timing::of_mode(&self.pipe.connector.timings, mode)
            .ok_or_else(|| ComposerError::Refused("the monitor has no such mode".to_owned()))
    }

    /// Returns whether a flip will be reported.
    fn commit(&self, scanouts: &[Scanout<'_>], manner: Manner) -> io::Result<bool> {
        match scanouts {
            [only] if !self.card.atomic => {
                self.pipe.commit_legacy(&only.framebuffer, self.settings())
            }
            all => self.pipe.commit(all, self.settings(), manner).map(|()| true),
        }
    }

    /// Waits for the kernel only when there is no other way left.
    fn commit_or_force(&self, scanouts: &[Scanout<'_>], now: Timestamp) -> io::Result<bool> {
        let (queued, since) = (self.commit(scanouts, Manner::Queued), self.busy_since.take());
        if !is_busy(&queued) {
            return queued;
        }
        if since.is_none_or(|since| now < since + BUSY_PATIENCE) {
            self.busy_since.set(since.or(Some(now)));
            return queued;
        }
        tracing::warn!("{} stays busy, so its frame is forced through", self.pipe.name);
        if self.pipe.outgoing.borrow().is_some() {
            // This ends a flip whose vblank never came.
            self.switch_off(Manner::Waiting)?;
        }
        self.pipe.plan_modeset();
        self.commit(scanouts, Manner::Waiting)
    }

    fn switch_off(&self, manner: Manner) -> io::Result<()> {
        match self.card.atomic {
            true => self.pipe.switch_off(manner)?,
            false => self.card.device.set_crtc(self.pipe.crtc, None, (0, 0), &[], None)?,
        }
        self.pipe.outgoing.take();
        Ok(())
    }

    /// Whether the driver can go to `timing` between two frames.
    fn is_seamless(&self, timing: &Timing) -> bool {
        let settings = Settings { timing: Some(timing), ..Settings::default() };
        self.card.atomic
            && self.pipe.power.get() == Power::On
            && timing.size() == self.timing.size()
            && self.pipe.test_settings(settings).is_ok()
    }

    /// This can be asked only of a display that is lit.
    fn seamless_modes(&self) -> Vec<Mode> {
        let timings = self.pipe.connector.timings.iter();
        timings.filter(|timing| self.is_seamless(timing)).map(timing::mode_of).collect()
    }
}

impl Composer for DrmComposer {
    fn info(&self) -> &DisplayInfo {
        &self.info
    }

    fn allocate_target(&mut self) -> Result<Buffer, ComposerError> {
        self.card.sweep();
        trial::allocate_target(&self.card, &self.pipe, self.timing).map_err(classify)
    }

    fn allocate_overlay(&mut self) -> Result<Buffer, ComposerError> {
        self.card.sweep();
        trial::allocate_overlay(&self.card, &self.pipe, self.info.mode).map_err(classify)
    }

    fn fall_back_to_cpu(&mut self) {
        self.card.gpu.take();
    }

    fn validate(&mut self, frame: &Frame) -> Result<(), ComposerError> {
        self.check_available()?;
        let scanouts = self.scanouts(frame, None)?;
        if self.card.atomic {
            self.pipe.test(&scanouts, self.settings()).map_err(classify)?;
        }
        Ok(())
    }

    fn present(&mut self, frame: &Frame, now: Timestamp) -> Result<Flip, ComposerError> {
        self.check_available()?;
        // Not sooner: amdgpu answers only once the modeset is over.
        if std::mem::take(&mut self.was_just_lit) {
            self.info.seamless_modes = self.seamless_modes();
        }
        let cursor = self.draw_cursor(frame)?;
        let scanouts = self.scanouts(frame, cursor.as_ref())?;
        let committed = self.commit_or_force(&scanouts, now).map_err(classify);
        if let (Err(ComposerError::Refused(_)), [_]) = (&committed, &scanouts[..]) {
            // There is nothing simpler to try, so the pipe may not be as we left it.
            self.pipe.plan_modeset();
        }
        let will_report = committed?;

        let incoming = scanouts.into_iter().map(|scanout| scanout.framebuffer).collect();
        let outgoing = std::mem::replace(&mut self.shown, incoming);
        (self.retime, self.gamma_changed) = (false, false);
        if !will_report {
            return Ok(Flip::Scheduled(Presentation::unsynced(now)));
        }
        // The kernel takes no commit before the last is done, even if it has not told us so.
        self.pipe.outgoing.replace(Some(outgoing));
        self.was_just_lit = self.pipe.power.replace(Power::On) != Power::On;
        Ok(Flip::Pending)
    }

    fn repeat_flip(&mut self, frame: &Frame, now: Timestamp) -> bool {
        // The kernel says that it is busy for as long as the first flip is really on its way.
        self.present(frame, now).is_ok()
    }

    fn power_off(&mut self) -> Result<(), ComposerError> {
        // While the card is away this is only noted, and done when it is taken over again.
        if !self.card.paused.get() && self.pipe.power.get() != Power::Off {
            let queued = self.switch_off(Manner::Queued);
            if is_busy(&queued) { self.switch_off(Manner::Waiting) } else { queued }
                .map_err(classify)?;
        }
        self.busy_since.take();
        self.pipe.power.set(Power::Off);
        self.shown.clear();
        Ok(())
    }

    fn set_gamma(&mut self, ramp: Option<&[[u16; 3]]>) -> Result<(), ComposerError> {
        let size = self.info.gamma_size;
        if size == 0 || ramp.is_some_and(|ramp| ramp.len() != size) {
            return Err(ComposerError::Refused(format!("the gamma table has {size} entries")));
        }
        // A table that the driver refuses would fail every frame from now on.
        if self.card.atomic && self.pipe.power.get() == Power::On {
            self.pipe
                .test_settings(Settings { gamma: ramp, ..Settings::default() })
                .map_err(classify)?;
        }
        (self.gamma, self.gamma_changed) = (ramp.unwrap_or_default().to_vec(), true);
        Ok(())
    }

    fn can_switch_variable_refresh(&self) -> bool {
        describe::can_vary(&self.card, &self.pipe)
    }

    fn set_variable_refresh(&mut self, is_on: bool) {
        if is_on != self.info.variable_refresh && self.can_switch_variable_refresh() {
            self.info.variable_refresh = is_on;
            self.pipe.plan_modeset();
        }
    }

    fn test_mode(&self, mode: Mode) -> Result<(), ComposerError> {
        let timing = self.timing_of(mode)?;
        if timing != self.timing {
            Trial::run(&self.card, &self.pipe, timing, Memory::Dumb, &[]).map_err(classify)?;
        }
        Ok(())
    }

    fn set_mode(&mut self, mode: Mode) -> Result<(), ComposerError> {
        self.check_available()?;
        let timing = self.timing_of(mode)?;
        let is_on = self.pipe.power.get() == Power::On;
        if timing == self.timing || self.is_seamless(&timing) {
            self.retime |= timing != self.timing;
        } else if is_on && self.info.seamless_modes.contains(&mode) {
            return Err(ComposerError::Refused(
                "the driver would blank the screen for it".to_owned(),
            ));
        } else {
            self.test_mode(mode)?;
            self.pipe.plan_modeset();
        }
        self.timing = timing;
        (self.info.mode, self.info.present_lead) = (mode, describe::present_lead(&timing));
        Ok(())
    }
}

impl Drop for DrmComposer {
    fn drop(&mut self) {
        if let Err(error) = self.power_off() {
            tracing::debug!("{} was not switched off: {error}", self.pipe.name);
        }
    }
}

fn is_busy<T>(result: &io::Result<T>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::ResourceBusy)
}

fn classify(error: io::Error) -> ComposerError {
    match Errno::from_io_error(&error) {
        Some(Errno::ACCESS | Errno::PERM | Errno::BUSY | Errno::AGAIN | Errno::NODEV) => {
            ComposerError::Unavailable(format!("the card is not available: {error}"))
        }
        _ => ComposerError::Refused(format!("the kernel refuses it: {error}")),
    }
}
