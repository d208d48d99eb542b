//! `wl_shm`. A pool keeps no descriptor open, and a buffer keeps the mapping that it was made in.

use std::sync::{Arc, Mutex, PoisonError};

use wayland_server::protocol::wl_shm::{self, Error, WlShm};
use wayland_server::protocol::wl_shm_pool::{self, WlShmPool};
use wayland_server::{DisplayHandle, Resource, WEnum};

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::quota::{Claim, Quota};
use crate::buffer::{Fourcc, Image, LayoutError, MEMORY_FORMATS, Mapping};
use crate::geometry::Size;

pub struct Pool {
    mapping: Arc<Mapping>,
    claims: [Arc<Claim>; 2],
}

pub fn offer(display: &DisplayHandle) {
    advertise::<WlShm, _>(display, 2, Audience::Everyone, ());
}

/// All but the two oldest formats have their DRM code.
fn shm_format(format: Fourcc) -> Option<wl_shm::Format> {
    match format {
        Fourcc::Argb8888 => Some(wl_shm::Format::Argb8888),
        Fourcc::Xrgb8888 => Some(wl_shm::Format::Xrgb8888),
        other => (other as u32).try_into().ok(),
    }
}

fn claim_mapping(bytes: usize, object: &impl Resource) -> Outcome<[Arc<Claim>; 2]> {
    let megabytes = Quota::MappedBytes.claim_many(bytes >> 20, object)?;
    Ok([Quota::Mappings.claim(object)?, megabytes].map(Arc::new))
}

impl Handle<WlShm> for State {
    fn bound(&mut self, shm: &WlShm, (): &()) -> Outcome {
        MEMORY_FORMATS.into_iter().filter_map(shm_format).for_each(|format| shm.format(format));
        Ok(())
    }

    fn handle(
        &mut self,
        shm: &WlShm,
        request: wl_shm::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let wl_shm::Request::CreatePool { id, fd, size } = request else { return Ok(()) };
        shm.require(size > 0, Error::InvalidStride, "a pool's size must be positive")?;
        let claims = claim_mapping(size as usize, shm)?;
        let mapping = Mapping::shared(fd, 0, size as usize).map_err(|error| {
            shm.violation(Error::InvalidFd, format!("cannot map the file: {error}"))
        })?;
        init.init(id, Mutex::new(Pool { mapping: Arc::new(mapping), claims }));
        Ok(())
    }
}

impl Handle<WlShmPool, Mutex<Pool>> for State {
    fn handle(
        &mut self,
        object: &WlShmPool,
        request: wl_shm_pool::Request,
        pool: &Mutex<Pool>,
        init: &mut Init,
    ) -> Outcome {
        let mut pool = pool.lock().unwrap_or_else(PoisonError::into_inner);
        match request {
            wl_shm_pool::Request::CreateBuffer { id, offset, width, height, stride, format } => {
                let is_meant =
                    |&known: &Fourcc| shm_format(known).map(WEnum::Value) == Some(format);
                let format = (MEMORY_FORMATS.into_iter().find(is_meant)).ok_or_else(|| {
                    object.violation(Error::InvalidFormat, "the format is not supported")
                })?;
                let image = match (offset.try_into(), stride.try_into()) {
                    (Ok(offset), Ok(stride)) => Image::in_memory(
                        pool.mapping.clone(),
                        offset,
                        stride,
                        Size::new(width, height),
                        format,
                    ),
                    _ => Err(LayoutError::Bounds),
                };
                let image = image
                    .map_err(|error| object.violation(Error::InvalidStride, error.to_string()))?;
                let mut claims = pool.claims.to_vec();
                claims.push(Arc::new(Quota::Buffers.claim(object)?));
                self.buffers.add(init.init(id, ()), image, claims);
            }
            wl_shm_pool::Request::Resize { size } => {
                let size = usize::try_from(size).unwrap_or(0);
                object.require(
                    size >= pool.mapping.len(),
                    Error::InvalidFd,
                    "a pool cannot shrink",
                )?;
                let claims = claim_mapping(size, object)?;
                let mapping = (pool.mapping.extended(size)).map_err(|error| {
                    object.violation(Error::InvalidFd, format!("cannot grow: {error}"))
                })?;
                *pool = Pool { mapping: Arc::new(mapping), claims };
            }
            _ => (),
        }
        Ok(())
    }
}
