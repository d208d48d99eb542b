//! The properties of KMS objects, and atomic requests that set them.

use std::collections::HashMap;
use std::ffi::c_char;
use std::io;
use std::os::fd::AsFd;

use rustix::io::Errno;
use smithay::reexports::drm::control::atomic::AtomicModeReq;
use smithay::reexports::drm::control::{
    AtomicCommitFlags, Device as _, RawResourceHandle, ResourceHandle, property,
};

use super::device::Device;

/// One property, with the value that it had when it was read.
#[derive(Clone, Debug)]
pub struct Property {
    handle: property::Handle,
    pub value: u64,
    pub mutable: bool,
    /// For a range, its least and greatest value.
    pub limits: Vec<u64>,
    /// For an enumeration, its values; for a bit mask, the numbers of its bits.
    pub choices: Vec<(String, u64)>,
}

/// All the properties of one connector, CRTC or plane.
#[derive(Clone, Debug)]
pub struct Properties {
    object: RawResourceHandle,
    by_name: HashMap<String, Property>,
}

impl Properties {
    pub fn read(device: &Device, object: impl ResourceHandle) -> io::Result<Self> {
        let mut by_name = HashMap::new();
        for (&handle, &value) in device.get_properties(object)?.iter() {
            let (mut limits, mut choices) = (Vec::new(), Vec::new());
            // The `drm` crate's own call leaves out the bits of a mask.
            let info = drm_ffi::mode::get_property(
                device.as_fd(),
                handle.into(),
                Some(&mut limits),
                Some(&mut choices),
            )?;
            let mutable = info.flags & drm_ffi::DRM_MODE_PROP_IMMUTABLE == 0;
            let choices = choices.iter().map(|choice| (text(&choice.name), choice.value)).collect();
            by_name.insert(text(&info.name), Property { handle, value, mutable, limits, choices });
        }
        Ok(Self { object: object.into(), by_name })
    }

    pub fn get(&self, name: &str) -> Option<&Property> {
        self.by_name.get(name)
    }

    pub fn value(&self, name: &str) -> Option<u64> {
        self.get(name).map(|property| property.value)
    }

    /// The contents of a blob property, if it has any.
    pub fn blob(&self, device: &Device, name: &str) -> Option<Vec<u8>> {
        device.get_property_blob(self.value(name).filter(|&id| id != 0)?).ok()
    }

    /// Sets a property by itself, which is how legacy drivers take them.
    pub fn set_now(&self, device: &Device, name: &str, value: u64) -> io::Result<()> {
        self.get(name).map_or(Ok(()), |property| {
            let (id, any_kind) = (property.handle.into(), drm_ffi::DRM_MODE_OBJECT_ANY);
            drm_ffi::mode::set_property(device.as_fd(), id, self.object.get(), any_kind, value)
        })
    }
}

fn text(name: &[c_char]) -> String {
    let bytes = name.iter().map(|letter| letter.to_ne_bytes()[0]);
    bytes.take_while(|&byte| byte != 0).map(char::from).collect()
}

/// Bytes that the kernel holds for a property. A commit that uses them keeps them alive.
pub struct Blob {
    device: Device,
    id: u32,
}

impl Blob {
    pub fn new(device: &Device, mut bytes: Vec<u8>) -> io::Result<Self> {
        let id = drm_ffi::mode::create_property_blob(device.as_fd(), &mut bytes)?.blob_id;
        Ok(Self { device: device.clone(), id })
    }

    /// A blob of one of the kernel's own structures.
    pub fn of<T: Copy>(device: &Device, value: &T) -> io::Result<Self> {
        let id = u64::from(device.create_property_blob(value)?) as u32;
        Ok(Self { device: device.clone(), id })
    }
}

impl Drop for Blob {
    fn drop(&mut self) {
        let _ = self.device.destroy_property_blob(self.id.into());
    }
}

/// Changes that the kernel makes together or not at all.
#[derive(Default)]
pub struct Request {
    changes: AtomicModeReq,
    blobs: Vec<Blob>,
}

impl Request {
    /// Sets a property, if the object has it and lets it be set.
    pub fn set(&mut self, object: &Properties, name: &str, value: impl Into<u64>) {
        if let Some(property) = object.get(name).filter(|property| property.mutable) {
            self.changes.add_raw_property(object.object, property.handle, value.into());
        }
    }

    /// Sets an enumeration, if the object has it and it has that choice.
    pub fn choose(&mut self, object: &Properties, name: &str, choice: &str) {
        let mut choices = object.get(name).into_iter().flat_map(|property| &property.choices);
        if let Some(&(_, value)) = choices.find(|(label, _)| label == choice) {
            self.set(object, name, value);
        }
    }

    pub fn set_blob(&mut self, object: &Properties, name: &str, blob: Option<Blob>) {
        self.set(object, name, blob.as_ref().map_or(0, |blob| blob.id));
        self.blobs.extend(blob);
    }

    pub fn switch_plane_off(&mut self, plane: &Properties) {
        self.set(plane, "FB_ID", 0_u64);
        self.set(plane, "CRTC_ID", 0_u64);
    }

    /// Frees a CRTC. Its planes and connectors must be taken off it in the same request.
    pub fn switch_crtc_off(&mut self, crtc: &Properties) {
        for name in ["ACTIVE", "MODE_ID", "GAMMA_LUT", "VRR_ENABLED"] {
            self.set(crtc, name, 0_u64);
        }
    }

    pub fn commit(self, device: &Device, flags: AtomicCommitFlags) -> io::Result<()> {
        rustix::io::retry_on_intr(|| {
            let result = device.atomic_commit(flags, self.changes.clone());
            result.map_err(|error| Errno::from_io_error(&error).unwrap_or(Errno::INVAL))
        })
        .map_err(io::Error::from)
    }
}
