//! `zwp_linux_dmabuf_feedback`: where to allocate, and in which formats.
//!
//! New feedback makes a client allocate anew, so it is given sparingly. A surface hears what a
//! display's planes take once its buffer is all that keeps it off them, and that stands for as long
//! as the display shows the surface.

use std::io;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_dmabuf_feedback_v1::{
    Request, TrancheFlags, ZwpLinuxDmabufFeedbackV1,
};
use smithay::wayland::dmabuf::{DmabufFeedback, DmabufFeedbackBuilder};

use crate::buffer::Format;
use crate::composer::{DisplayId, DisplayInfo, PlaneKind};
use crate::flinger::Display;
use crate::layers::{LayerId, SnapshotKey};
use crate::wayland::State;
use crate::wayland::dispatch::{Handle, Init, Outcome};

pub struct Feedback {
    device: libc::dev_t,
    /// What `general` was built from.
    recipe: DmabufFeedbackBuilder,
    general: DmabufFeedback,
    /// By surface; those that are for none in particular are under `None`.
    subscriptions: FxHashMap<Option<LayerId>, Subscription>,
}

#[derive(Default)]
struct Subscription {
    objects: FxHashSet<ZwpLinuxDmabufFeedbackV1>,
    advice: Option<Advice>,
}

/// The planes that a surface should allocate for.
type Advice = (DisplayId, PlaneKind);

impl Feedback {
    pub fn new(device: libc::dev_t, formats: &IndexSet<Format>) -> io::Result<Self> {
        let recipe = DmabufFeedbackBuilder::new(device, formats.iter().copied());
        let general = recipe.clone().build()?;
        Ok(Self { device, recipe, general, subscriptions: FxHashMap::default() })
    }
}

impl State {
    pub(super) fn add_feedback(
        &mut self,
        object: ZwpLinuxDmabufFeedbackV1,
        layer: Option<LayerId>,
    ) {
        let Some(feedback) = &mut self.dmabufs.feedback else { return };
        let subscription = feedback.subscriptions.entry(layer).or_default();
        subscription.objects.insert(object.clone());
        let advice = subscription.advice;
        self.send_feedback(advice, [&object]);
    }

    /// Tells everybody of the formats anew.
    pub(super) fn renew_feedback(&mut self) {
        let Some(old) = &mut self.dmabufs.feedback else { return };
        match Feedback::new(old.device, &self.dmabufs.formats) {
            Ok(new) => (old.recipe, old.general) = (new.recipe, new.general),
            Err(error) => return tracing::warn!("cannot tell clients of new formats: {error}"),
        }
        for (layer, subscription) in self.dmabufs.feedback.iter().flat_map(|it| &it.subscriptions) {
            // The feedback of a surface that has been destroyed is inert.
            if layer.is_none_or(|layer| self.surfaces.get(layer).is_some()) {
                self.send_feedback(subscription.advice, &subscription.objects);
            }
        }
    }

    /// A surface that is drawing learns from how its last buffer fared.
    pub(in crate::wayland) fn update_feedback(&mut self, layer: LayerId) {
        let Some(feedback) = &mut self.dmabufs.feedback else { return };
        let Some(subscription) = feedback.subscriptions.get_mut(&Some(layer)) else { return };
        let index = self.flinger.scene().snapshots().index_of(SnapshotKey::of(layer));
        let standing = subscription.advice.zip(index).filter(|&((id, _), index)| {
            self.flinger.display(id).is_some_and(|display| display.output().shows(index))
        });
        let standing = standing.map(|(advice, _)| advice);
        let missed =
            |display: &Display| Some((display.id(), display.output().missed_plane(index?)?));
        // A surface on two displays must not be told of each in turn.
        let is_eligible = |display: &&Display| standing.is_none_or(|(id, _)| id == display.id());
        let advice =
            self.flinger.displays().iter().filter(is_eligible).find_map(missed).or(standing);
        if std::mem::replace(&mut subscription.advice, advice) != advice {
            let objects = Vec::from_iter(subscription.objects.iter().cloned());
            self.send_feedback(advice, &objects);
        }
    }

    fn send_feedback<'a>(
        &self,
        advice: Option<Advice>,
        objects: impl IntoIterator<Item = &'a ZwpLinuxDmabufFeedbackV1>,
    ) {
        let Some(Feedback { recipe, general, .. }) = &self.dmabufs.feedback else { return };
        let special = advice.and_then(|(id, kind)| {
            let info = self.flinger.display(id)?.info();
            let formats = formats_of(info, kind).filter(|it| self.dmabufs.formats.contains(it));
            let flags = Some(TrancheFlags::Scanout);
            recipe.clone().add_preference_tranche(info.device?, flags, formats).build().ok()
        });
        objects.into_iter().for_each(|object| special.as_ref().unwrap_or(general).send(object));
    }
}

fn formats_of(display: &DisplayInfo, kind: PlaneKind) -> impl Iterator<Item = Format> {
    let planes = display.planes.iter().filter(move |plane| plane.kind == kind);
    planes.flat_map(|plane| plane.formats.iter().copied())
}

impl Handle<ZwpLinuxDmabufFeedbackV1, Option<LayerId>> for State {
    fn handle(
        &mut self,
        _: &ZwpLinuxDmabufFeedbackV1,
        _: Request,
        _: &Option<LayerId>,
        _: &mut Init,
    ) -> Outcome {
        Ok(())
    }

    fn gone(&mut self, object: &ZwpLinuxDmabufFeedbackV1, layer: &Option<LayerId>) {
        let Some(feedback) = &mut self.dmabufs.feedback else { return };
        if let Some(subscription) = feedback.subscriptions.get_mut(layer)
            && subscription.objects.remove(object)
            && subscription.objects.is_empty()
        {
            feedback.subscriptions.remove(layer);
        }
    }
}
