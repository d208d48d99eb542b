//! What the hardware has said about plane configurations, so that it need not be asked again.

use std::collections::VecDeque;
use std::hash::{BuildHasher, Hash, Hasher};
use std::time::Duration;

use rustc_hash::FxBuildHasher;

use super::reason::Reason;
use crate::composer::{ComposerError, Frame};
use crate::time::Timestamp;

/// A test commit can take a good part of a millisecond.
pub const MAX_TESTS_PER_FRAME: usize = 6;

/// A verdict also depends on what other displays are doing, so it does not hold for ever.
pub const SHELF_LIFE: Duration = Duration::from_secs(5);

const CAPACITY: usize = 128;

#[derive(Default)]
pub struct Verdicts {
    /// Oldest first.
    known: VecDeque<Verdict>,
    tests_left: usize,
    now: Timestamp,
}

struct Verdict {
    configuration: u64,
    works: bool,
    given: Timestamp,
}

impl Verdicts {
    pub fn start_frame(&mut self, now: Timestamp) {
        self.known.retain(|verdict| now - verdict.given < SHELF_LIFE);
        (self.tests_left, self.now) = (MAX_TESTS_PER_FRAME, now);
    }

    /// Whether `frame` works, from memory or else from `validate`.
    pub fn check(
        &mut self,
        frame: &Frame,
        validate: impl FnOnce(&Frame) -> Result<(), ComposerError>,
    ) -> Result<(), Reason> {
        let configuration = configuration(frame);
        let works = match self.known.iter().rfind(|it| it.configuration == configuration) {
            Some(verdict) => verdict.works,
            None => {
                self.tests_left = self.tests_left.checked_sub(1).ok_or(Reason::Untested)?;
                match validate(frame) {
                    Err(ComposerError::Unavailable(_)) => return Err(Reason::Untested),
                    answer => {
                        self.record(frame, answer.is_ok());
                        answer.is_ok()
                    }
                }
            }
        };
        works.then_some(()).ok_or(Reason::Refused)
    }

    pub fn record(&mut self, frame: &Frame, works: bool) {
        if self.known.len() == CAPACITY {
            self.known.pop_front();
        }
        self.known.push_back(Verdict {
            configuration: configuration(frame),
            works,
            given: self.now,
        });
    }
}

/// Sums up what hardware minds: formats, sizes and transforms, but neither pixels nor positions.
fn configuration(frame: &Frame) -> u64 {
    let mut hasher = FxBuildHasher.build_hasher();
    for content in &frame.planes {
        let buffer = &content.buffer;
        (content.plane, buffer.format(), buffer.modifier(), buffer.size()).hash(&mut hasher);
        (content.source.size().to_array().map(f64::to_bits), content.destination.size())
            .hash(&mut hasher);
        (content.orientation, content.alpha == 1.0, content.ignore_alpha).hash(&mut hasher);
    }
    hasher.finish()
}
