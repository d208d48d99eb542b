//! Buffers of linux-dmabuf. An engine that runs on the CPU takes any file that can be mapped.

use std::ops::Deref;
use std::os::fd::AsFd;

use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_buffer_params_v1::{
    Event, Flags, ZwpLinuxBufferParamsV1,
};
use wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_v1::ZwpLinuxDmabufV1;

use crate::Client;

/// The planes of a buffer that is yet to be made.
pub struct DmabufParams(Client, ZwpLinuxBufferParamsV1);

impl Client {
    /// Linear planes in `memory`, each with its offset and stride.
    pub fn dmabuf_params(&self, memory: impl AsFd, planes: &[(u32, u32)]) -> DmabufParams {
        let params = self.global::<ZwpLinuxDmabufV1>().create_params(self.handle(), ());
        for (index, &(offset, stride)) in (0..).zip(planes) {
            params.add(memory.as_fd(), index, offset, stride, 0, 0);
        }
        DmabufParams(self.clone(), params)
    }
}

impl DmabufParams {
    /// Waits for the compositor's verdict on a buffer whose format has this DRM code.
    #[track_caller]
    pub fn create_buffer(self, (width, height): (i32, i32), format: u32) -> Option<WlBuffer> {
        self.create(width, height, format, Flags::empty());
        let buffer = self.0.wait(&self.1, |event| match event {
            Event::Created { buffer } => Some(Some(buffer.clone())),
            _ => Some(None),
        });
        self.destroy();
        buffer
    }
}

impl Deref for DmabufParams {
    type Target = ZwpLinuxBufferParamsV1;

    fn deref(&self) -> &ZwpLinuxBufferParamsV1 {
        &self.1
    }
}
