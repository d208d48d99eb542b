//! `wl_drm`, which came before `zwp_linux_dmabuf`. Without it, Debian 12's Xwayland and VA-API find
//! no GPU.

use std::os::fd::OwnedFd;
use std::sync::Arc;

use indexmap::IndexSet;
use smithay::backend::allocator::dmabuf::DmabufFlags;
use smithay::backend::drm::{DrmNode, NodeType};
use wayland_server::{DisplayHandle, Resource};

use self::protocol::wl_drm::{Error, Request, WlDrm};
use super::params::Plane;
use crate::buffer::{Dmabuf, Fourcc, Image, MAX_SIDE, Modifier};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::quota::Quota;

mod protocol {
    use wayland_server::{self, protocol::*};

    use self::interfaces::*;

    mod interfaces {
        use wayland_server::backend as wayland_backend;
        use wayland_server::protocol::__interfaces::*;

        wayland_scanner::generate_interfaces!("src/wayland/dmabuf/wl_drm.xml");
    }

    wayland_scanner::generate_server_code!("src/wayland/dmabuf/wl_drm.xml");
}

/// The capability of taking buffers as file descriptors.
const PRIME: u32 = 1;

/// The path of a render node. Those need no authentication, so no other node is named.
#[derive(Clone)]
struct RenderNode(String);

pub fn offer(display: &DisplayHandle, device: libc::dev_t) {
    let node = DrmNode::from_dev_id(device).ok();
    let path = node.and_then(|node| node.dev_path_with_type(NodeType::Render));
    if let Some(path) = path.and_then(|path| path.into_os_string().into_string().ok()) {
        advertise::<WlDrm, _>(display, 2, Audience::Everyone, RenderNode(path));
    }
}

impl Handle<WlDrm, RenderNode> for State {
    fn bound(&mut self, object: &WlDrm, node: &RenderNode) -> Outcome {
        object.device(node.0.clone());
        let codes: IndexSet<_> = self.dmabufs.formats.iter().map(|format| format.code).collect();
        codes.into_iter().for_each(|code| object.format(code as u32));
        if object.version() >= 2 {
            object.capabilities(PRIME);
        }
        Ok(())
    }

    fn handle(
        &mut self,
        object: &WlDrm,
        request: Request,
        _: &RenderNode,
        init: &mut Init,
    ) -> Outcome {
        match request {
            Request::Authenticate { .. } => object.authenticated(),
            Request::CreatePrimeBuffer {
                id,
                name,
                width,
                height,
                format,
                offset0,
                stride0,
                offset1,
                stride1,
                offset2,
                stride2,
            } => {
                let buffer = init.init(id, ());
                let code = self.dmabufs.known().map(|it| it.code).find(|&it| it as u32 == format);
                let code = code.ok_or_else(|| {
                    object.violation(Error::InvalidFormat, "the format is not offered")
                })?;
                let layout = [(offset0, stride0), (offset1, stride1), (offset2, stride2)];
                let dmabuf = dmabuf_in(&name, (width, height), code, layout);
                let dmabuf = dmabuf.ok_or_else(|| {
                    object.violation(Error::InvalidName, "the file holds no such buffer")
                })?;
                let claim = Quota::Descriptors.claim_many(dmabuf.num_planes(), object)?;
                self.buffers.add(buffer, Image::from_dmabuf(dmabuf), vec![Arc::new(claim)]);
            }
            _ => return Err(object.violation(Error::InvalidName, "buffers must be sent as files")),
        }
        Ok(())
    }
}

/// `layout` has each plane's offset and stride; one that is not used has a stride of 0.
fn dmabuf_in(
    file: &OwnedFd,
    (width, height): (i32, i32),
    code: Fourcc,
    layout: [(i32, i32); 3],
) -> Option<Dmabuf> {
    if ![width, height].iter().all(|side| (1..=MAX_SIDE).contains(side)) {
        return None;
    }
    let mut dmabuf =
        Dmabuf::builder((width, height), code, Modifier::Invalid, DmabufFlags::empty());
    for (index, (offset, stride)) in (0..).zip(layout).take_while(|(_, (_, stride))| *stride != 0) {
        let (offset, stride) = (offset.try_into().ok()?, stride.try_into().ok()?);
        let plane = Plane { file: file.try_clone().ok()?, offset, stride };
        plane.fits(index, height).then(|| dmabuf.add_plane(plane.file, index, offset, stride))?;
    }
    dmabuf.build()
}
