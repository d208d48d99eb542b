//! `wl_region`, and the copies that layers keep of one.

use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use wayland_server::Resource;
use wayland_server::protocol::wl_region::{Request, WlRegion};

use super::State;
use super::dispatch::{Handle, Init, Outcome, Violation};
use super::quota::{Claim, Quota};
use crate::geometry::{LayerSpace, Region, rect};
use crate::layers::{LayerId, Tree};

const MAX_RECTS: usize = 4096;

/// About this many rectangles take the memory of one layer's state. Fewer are not counted.
pub const RECTS_PER_LAYER: usize = 32;

#[derive(Default)]
pub struct RegionData(Mutex<(Region<LayerSpace>, Option<Claim>)>);

/// What a layer has a region for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    Opaque,
    Transparent,
    Input,
    Blur,
    Constraint,
}

/// A copy costs its client a few bytes to ask for, so the large ones count against its quota.
#[derive(Default)]
pub struct RegionCopies {
    claims: FxHashMap<(LayerId, Purpose), Claim>,
    deaths_seen: u64,
}

impl RegionData {
    fn lock(&self) -> MutexGuard<'_, (Region<LayerSpace>, Option<Claim>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl RegionCopies {
    /// What `object` holds now. It replaces what `layer` had for this purpose.
    pub fn take(
        &mut self,
        object: Option<WlRegion>,
        layer: LayerId,
        purpose: Purpose,
    ) -> Outcome<Option<Region<LayerSpace>>> {
        self.claims.remove(&(layer, purpose));
        let Some(object) = object else { return Ok(None) };
        let region = object.data::<RegionData>().map(|it| it.lock().0.clone()).unwrap_or_default();
        self.claims.extend(claim_for(&region, &object)?.map(|claim| ((layer, purpose), claim)));
        Ok(Some(region))
    }

    /// Call it right after a commit.
    pub fn forget_dead_layers(&mut self, tree: &Tree) {
        if std::mem::replace(&mut self.deaths_seen, tree.deaths()) != tree.deaths() {
            self.claims.retain(|&(layer, _), _| tree.get(layer).is_some());
        }
    }
}

fn claim_for(region: &Region<LayerSpace>, object: &WlRegion) -> Outcome<Option<Claim>> {
    match region.rects().len() {
        ..RECTS_PER_LAYER => Ok(None),
        count @ ..=MAX_RECTS => Quota::Rectangles.claim_many(count, object).map(Some),
        _ => Err(Violation::Limit { things: "rectangles in a region", limit: MAX_RECTS }),
    }
}

impl Handle<WlRegion, RegionData> for State {
    fn handle(
        &mut self,
        object: &WlRegion,
        request: Request,
        data: &RegionData,
        _: &mut Init,
    ) -> Outcome {
        let (region, claim) = &mut *data.lock();
        *region = match request {
            Request::Add { x, y, width, height } => region.union(&rect(x, y, width, height).into()),
            Request::Subtract { x, y, width, height } => {
                region.difference(&rect(x, y, width, height).into())
            }
            _ => return Ok(()),
        };
        *claim = claim_for(region, object)?;
        Ok(())
    }
}
