//! `wl_region`.

use std::sync::{Mutex, MutexGuard, PoisonError};

use wayland_server::Resource;
use wayland_server::protocol::wl_region::{Request, WlRegion};

use super::State;
use super::dispatch::{Handle, Init, Outcome, Violation};
use crate::geometry::{LayerSpace, Region, rect};

const MAX_RECTS: usize = 4096;

#[derive(Default)]
pub struct RegionData(Mutex<Region<LayerSpace>>);

impl RegionData {
    fn lock(&self) -> MutexGuard<'_, Region<LayerSpace>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What `object` holds now.
pub fn region_of(object: &WlRegion) -> Region<LayerSpace> {
    object.data::<RegionData>().map(|data| data.lock().clone()).unwrap_or_default()
}

impl Handle<WlRegion, RegionData> for State {
    fn handle(
        &mut self,
        _: &WlRegion,
        request: Request,
        data: &RegionData,
        _: &mut Init,
    ) -> Outcome {
        let mut region = data.lock();
        *region = match request {
            Request::Add { x, y, width, height } => region.union(&rect(x, y, width, height).into()),
            Request::Subtract { x, y, width, height } => {
                region.difference(&rect(x, y, width, height).into())
            }
            _ => return Ok(()),
        };
        if region.rects().len() > MAX_RECTS {
            return Err(Violation::Limit { things: "rectangles in a region", limit: MAX_RECTS });
        }
        Ok(())
    }
}
