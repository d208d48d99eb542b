//! How busy the layers are that could use a plane.

use rustc_hash::FxHashMap;

use crate::buffer::{ContentHistory, ContentVersion};
use crate::layers::SnapshotKey;
use crate::time::Timestamp;

#[derive(Default)]
pub struct Activity(FxHashMap<SnapshotKey, Record>);

struct Record {
    /// Each update counts 1 at first, and fades within a second or so.
    rate: f64,
    as_of: Timestamp,
    seen: ContentVersion,
}

impl Activity {
    /// To be called with each frame.
    pub fn measure(&mut self, layer: SnapshotKey, history: &ContentHistory, now: Timestamp) {
        let fresh = |rate| Record { rate, as_of: now, seen: history.current() };
        let record = self.0.entry(layer).or_insert_with(|| fresh(0.0));
        if !history.damage_since(&record.seen).is_empty() {
            *record = fresh(record.rate_at(now) + 1.0);
        }
    }

    /// About how many updates the layer has in a second.
    pub fn rate(&self, layer: SnapshotKey, now: Timestamp) -> f64 {
        self.0.get(&layer).map_or(0.0, |record| record.rate_at(now))
    }

    pub fn retain(&mut self, is_kept: impl Fn(SnapshotKey) -> bool) {
        self.0.retain(|&layer, _| is_kept(layer));
    }
}

impl Record {
    fn rate_at(&self, now: Timestamp) -> f64 {
        self.rate * (-(now - self.as_of).as_secs_f64()).exp()
    }
}
