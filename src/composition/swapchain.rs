//! The client targets of one display, and what each has missed since it was last drawn.

use super::Canvas;
use crate::buffer::Buffer;
use crate::composer::{Composer, ComposerError};
use crate::geometry::{DisplaySpace, Region};
use crate::transaction::MAX_DAMAGE_RECTS;

#[derive(Default)]
pub struct Swapchain {
    targets: Vec<Target>,
    /// The one that was presented last.
    front: Option<usize>,
    /// How the picture differs from what was presented last.
    unpresented: Region<DisplaySpace>,
}

struct Target {
    buffer: Buffer,
    stale: Region<DisplaySpace>,
    is_blank: bool,
    /// What it still shows, from before the layers last moved.
    shows: Option<Canvas>,
}

/// A target for the next frame.
pub struct Acquired {
    pub slot: usize,
    pub buffer: Buffer,
    /// What must be drawn before it is presented.
    pub redraw: Region<DisplaySpace>,
    /// Where it will then differ from the last target that was presented.
    pub damage: Region<DisplaySpace>,
}

impl Swapchain {
    pub fn add_damage(&mut self, damage: &Region<DisplaySpace>) {
        for stale in self.targets.iter_mut().map(|it| &mut it.stale).chain([&mut self.unpresented])
        {
            stale.add_roughly(damage, MAX_DAMAGE_RECTS);
        }
    }

    /// Lets a target that is up to date with `outgoing` keep that in mind.
    pub fn remember(&mut self, outgoing: Canvas) {
        if let Some(target) = self.targets.iter_mut().find(|target| target.stale.is_empty()) {
            target.shows = Some(outgoing);
        }
    }

    /// A target needs no drawing if the picture has come back to what it shows.
    pub fn recall(&mut self, is_current: impl Fn(&Canvas) -> bool) {
        for target in &mut self.targets {
            if target.shows.take_if(|shown| is_current(shown)).is_some() {
                target.stale = Region::new();
            }
        }
    }

    /// Any target, to stand in for the real one in a test commit.
    pub fn sample(&mut self, composer: &mut dyn Composer) -> Result<Buffer, ComposerError> {
        self.target(0, composer).map(|target| target.buffer.clone())
    }

    /// The front target if it is still right, and otherwise one that is not on screen.
    pub fn acquire(
        &mut self,
        composer: &mut dyn Composer,
        canvas: &Canvas,
    ) -> Result<Acquired, ComposerError> {
        let slot = match self.front {
            Some(front) if self.targets[front].stale.is_empty() => front,
            Some(front) => (front + 1) % composer.info().target_count.max(1),
            None => 0,
        };
        let damage =
            if self.front.is_some() { self.unpresented.clone() } else { Region::everything() };
        let target = self.target(slot, composer)?;
        let mut redraw = std::mem::take(&mut target.stale);
        if std::mem::take(&mut target.is_blank) {
            // Pages that are never drawn on cost neither time nor memory.
            redraw = canvas.painted();
        }
        target.shows = None;
        Ok(Acquired { slot, buffer: target.buffer.clone(), redraw, damage })
    }

    pub fn presented(&mut self, slot: usize) {
        self.front = Some(slot).filter(|&slot| slot < self.targets.len());
        self.unpresented = Region::new();
    }

    fn target(
        &mut self,
        slot: usize,
        composer: &mut dyn Composer,
    ) -> Result<&mut Target, ComposerError> {
        while self.targets.len() <= slot {
            let buffer = composer.allocate_target()?;
            let (stale, is_blank) = (Region::everything(), buffer.dmabuf().is_none());
            self.targets.push(Target { buffer, stale, is_blank, shows: None });
        }
        Ok(&mut self.targets[slot])
    }
}
