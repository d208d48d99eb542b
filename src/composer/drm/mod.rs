//! Real displays, through the kernel's modesetting interface (KMS).
//!
//! A [`Card`] gives each of its monitors a pipe: a CRTC and a share of the planes. The monitor's
//! composer turns a frame into one atomic request, which `validate` tests and `present` commits.
//!
//! The requests are built here and not by Smithay's `DrmSurface`, which cannot set a plane's height,
//! a gamma table or a new rate in the same commit as the frame.

mod card;
mod claim;
mod connector;
mod cursor;
mod describe;
mod device;
mod display;
mod edid;
mod framebuffer;
mod hotplug;
mod matching;
mod pipe;
mod plane;
mod property;
mod scanout;
mod stack;
mod takeover;
mod target;
#[cfg(test)]
mod tests;
mod timing;
mod trial;

pub use card::Card;
