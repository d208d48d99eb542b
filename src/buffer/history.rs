//! What changed in a layer's pixels lately.

use std::sync::{Arc, Weak};

use smallvec::SmallVec;

use crate::geometry::{BufferSpace, Region};
use crate::transaction::MAX_DAMAGE_RECTS;

/// Enough for a display that runs at a quarter of another's rate.
const REMEMBERED_FRAMES: usize = 4;

/// The damage of the buffers that one layer has shown.
///
/// Displays and textures fall behind by different amounts. Each keeps the [`ContentVersion`] that it
/// last saw, and asks what has changed since.
#[derive(Clone, Debug, Default)]
pub struct ContentHistory {
    /// Tells this layer's versions from those of others.
    stream: Arc<()>,
    version: u64,
    /// Oldest first.
    steps: SmallVec<[Step; REMEMBERED_FRAMES]>,
}

/// The damage of all versions from `first` to the one before the next step's.
#[derive(Clone, Debug)]
struct Step {
    first: u64,
    frame: u64,
    damage: Region<BufferSpace>,
}

/// A moment in one layer's [`ContentHistory`].
#[derive(Clone, Debug)]
pub struct ContentVersion {
    stream: Weak<()>,
    version: u64,
}

impl ContentHistory {
    /// Adds a version. Those recorded in one `frame` share a step, so a client that commits far
    /// faster than the display does not push older steps out.
    pub fn record(&mut self, frame: u64, damage: Region<BufferSpace>) {
        self.version += 1;
        match self.steps.last_mut() {
            Some(step) if step.frame == frame => step.damage.add_roughly(&damage, MAX_DAMAGE_RECTS),
            _ => {
                if self.steps.len() == REMEMBERED_FRAMES {
                    self.steps.remove(0);
                }
                self.steps.push(Step { first: self.version, frame, damage });
            }
        }
    }

    /// The same for all versions of one layer, and unique while any of them exists: a cache key.
    pub fn stream_key(&self) -> usize {
        Arc::as_ptr(&self.stream).addr()
    }

    pub fn current(&self) -> ContentVersion {
        ContentVersion { stream: Arc::downgrade(&self.stream), version: self.version }
    }

    /// At least the pixels that differ from those of `seen`; everything if that is not known.
    pub fn damage_since(&self, seen: &ContentVersion) -> Region<BufferSpace> {
        if seen.stream.as_ptr() != Arc::as_ptr(&self.stream) || seen.version > self.version {
            return Region::everything();
        }
        let mut damage = Region::new();
        if seen.version == self.version {
            return damage;
        }
        for step in self.steps.iter().rev() {
            damage.add_roughly(&step.damage, MAX_DAMAGE_RECTS);
            if step.first <= seen.version + 1 {
                return damage;
            }
        }
        Region::everything()
    }
}

impl PartialEq for ContentHistory {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.stream, &other.stream) && self.version == other.version
    }
}

impl ContentVersion {
    /// Whether the layer is gone or has lost its buffer, so that what was cached for it can go.
    pub fn is_orphaned(&self) -> bool {
        self.stream.strong_count() == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::rect;

    fn column(x: i32) -> Region<BufferSpace> {
        rect(x, 0, 1, 1).into()
    }

    #[test]
    fn damage_adds_up_until_it_is_forgotten() {
        let mut history = ContentHistory::default();
        let start = history.current();
        assert!(history.damage_since(&start).is_empty());
        for frame in 0..4 {
            history.record(frame, column(frame as i32));
        }
        assert_eq!(history.damage_since(&start), rect(0, 0, 4, 1).into());
        let recent = history.current();
        history.record(4, column(9));
        assert_eq!(history.damage_since(&recent), column(9));
        assert_eq!(history.damage_since(&start), Region::everything());
    }

    #[test]
    fn many_commits_in_one_frame_lose_nothing() {
        let mut history = ContentHistory::default();
        let start = history.current();
        (0..100).for_each(|x| history.record(7, column(x)));
        assert_eq!(history.damage_since(&start), rect(0, 0, 100, 1).into());
    }

    #[test]
    fn another_layers_version_says_nothing() {
        let other = ContentHistory::default().current();
        assert!(other.is_orphaned());
        assert_eq!(ContentHistory::default().damage_since(&other), Region::everything());
    }
}
