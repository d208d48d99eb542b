//! The objects of one interface that wait for input.

use wayland_server::Resource;

use crate::wayland::dispatch::Outcome;
use crate::wayland::quota::{Claim, Quota};

pub struct Roster<I>(Vec<(I, Claim)>);

impl<I> Default for Roster<I> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<I: Resource + PartialEq> Roster<I> {
    pub fn add(&mut self, object: I) -> Outcome {
        let claim = Quota::Devices.claim(&object)?;
        self.0.push((object, claim));
        Ok(())
    }

    pub fn remove(&mut self, object: &I) {
        self.0.retain(|(known, _)| known != object);
    }

    pub fn all(&self) -> impl Iterator<Item = &I> {
        self.0.iter().map(|(object, _)| object)
    }

    /// Those of the client that has `other`.
    pub fn of<Other: Resource>(
        &self,
        other: &Other,
    ) -> impl Iterator<Item = &I> + use<'_, I, Other> {
        let other = other.id();
        self.all().filter(move |object| object.id().same_client_as(&other))
    }
}
