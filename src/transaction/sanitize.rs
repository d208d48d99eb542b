//! Takes out of a client's transaction what the client has no right to, and bounds its numbers.
//!
//! The offending piece is dropped, and the rest stands.

use super::{
    ColorMatrix, Compatibility, DisplayWhat, EarlyWakeup, Handles, LayerFlags, LayerState, Mirror,
    Transaction, What,
};

/// Larger shadows and blurs cost more and look no different.
pub const MAX_EFFECT_RADIUS: u32 = 512;
pub const MAX_FRAME_RATE_HZ: f32 = 1000.0;
pub const MAX_COLOR_FACTOR: f32 = 1000.0;

/// What `wl_surface.commit` sets.
const COMMITTED: What = What::BUFFER
    .union(What::DAMAGE)
    .union(What::BUFFER_CROP)
    .union(What::BUFFER_TRANSFORM)
    .union(What::CONTENT_SIZE)
    .union(What::COLOR)
    .union(What::OPAQUE_REGION)
    .union(What::INPUT_REGION);

/// What a surface's role sets.
const PLACED: What =
    What::PARENT.union(What::Z).union(What::POSITION).union(What::DESTINATION_FRAME);

/// Mirrors multiply what there is to draw, past any quota on layers.
const PRIVILEGED: What = What::LAYER_STACK.union(What::MIRROR);

/// What a layer is to the client that has a handle on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Access {
    pub kind: LayerKind,
    /// Whether the handle came by a token.
    pub is_imported: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerKind {
    /// Made by a client, and nothing but a layer.
    Plain,
    /// That of a surface which transactions place.
    FreeSurface,
    /// That of a surface which its role places.
    PlacedSurface,
    Leash,
}

/// Who a transaction comes from.
pub struct Sender<F> {
    pub is_privileged: bool,
    /// Tells what a layer is to the sender; none if it has no handle on it.
    pub access: F,
}

impl Access {
    fn fields(self) -> What {
        let withheld = match self.kind {
            LayerKind::Plain | LayerKind::Leash => What::empty(),
            LayerKind::FreeSurface => COMMITTED,
            LayerKind::PlacedSurface => COMMITTED | PLACED,
        };
        What::all() - What::METADATA - withheld
    }

    fn flags(self) -> LayerFlags {
        let mut flags = LayerFlags::all();
        flags.set(LayerFlags::BACKPRESSURE, self.fields().contains(What::BUFFER));
        flags.set(LayerFlags::SECURE | LayerFlags::SKIP_SCREENSHOT, !self.is_imported);
        flags
    }
}

impl<H: Handles> Transaction<H> {
    pub(crate) fn sanitize(&mut self, sender: &Sender<impl Fn(&H::Layer) -> Option<Access>>) {
        let access = |layer: &H::Layer| {
            (sender.access)(layer).filter(|it| sender.is_privileged || it.kind != LayerKind::Leash)
        };
        self.layers.retain(|layer, state| {
            let Some(own) = access(layer) else { return false };
            let mut allowed = own.fields() - state.not_finite();
            let source = match &state.mirror {
                Some(Mirror::Layer(source)) => Some(source),
                _ => None,
            };
            let (parent, anchor) = (state.parent.as_ref(), state.relative_to.as_ref());
            for (field, other) in
                [(What::PARENT, parent), (What::Z, anchor), (What::MIRROR, source)]
            {
                if other.is_some_and(|other| access(other).is_none()) {
                    allowed -= field;
                }
            }
            if !sender.is_privileged {
                allowed -= PRIVILEGED;
                if state.frame_rate.is_some_and(|rate| rate.compatibility == Compatibility::Exact) {
                    allowed -= What::FRAME_RATE;
                }
            }
            state.flags_mask &= own.flags();
            state.keep(allowed);
            state.clamp();
            !state.what.is_empty()
        });
        for state in self.displays.values_mut() {
            let broken: DisplayWhat = state.not_finite();
            state.what -= broken;
            clamp_matrix(&mut state.color_matrix);
        }
        self.focus = None;
        if !sender.is_privileged {
            self.displays.clear();
            self.early_wakeup = EarlyWakeup::empty();
        }
    }
}

impl<H: Handles> LayerState<H> {
    /// Puts all other fields back to their defaults, so that no buffer or layer stays named.
    fn keep(&mut self, fields: What) {
        if !fields.contains(self.what) {
            let mut whole = std::mem::take(self);
            whole.what &= fields;
            self.merge(whole);
        }
    }

    /// Brings its numbers into their ranges.
    pub(crate) fn clamp(&mut self) {
        let colors =
            self.color.iter_mut().flatten().chain(self.background_color.iter_mut().flatten());
        for ratio in colors.chain([&mut self.alpha, &mut self.content_alpha]) {
            *ratio = ratio.clamp(0.0, 1.0);
        }
        clamp_matrix(&mut self.color_transform);
        self.corner_radius = self.corner_radius.max(0.0);
        self.shadow_radius = self.shadow_radius.clamp(0.0, MAX_EFFECT_RADIUS.into());
        self.blur_radius = self.blur_radius.min(MAX_EFFECT_RADIUS);
        self.frame_rate.take_if(|rate| rate.hz <= 0.0);
        if let Some(rate) = &mut self.frame_rate {
            rate.hz = rate.hz.min(MAX_FRAME_RATE_HZ);
        }
    }
}

fn clamp_matrix(matrix: &mut ColorMatrix) {
    matrix.0 = matrix.0.map(|row| row.map(|it| it.clamp(-MAX_COLOR_FACTOR, MAX_COLOR_FACTOR)));
}

#[cfg(test)]
mod tests {
    use std::rc::Rc;

    use proptest::prelude::*;

    use super::super::strategies::{build, edits};
    use super::super::tests::Tx;
    use super::super::{FrameRate, LayerStack};
    use super::*;
    use crate::testing::seeded;

    const OWN: usize = 0;
    const IMPORTED: usize = 1;
    const WINDOW: usize = 2;
    const LEASH: usize = 3;
    const FOREIGN: usize = 4;

    fn sanitized(transaction: &Tx, is_privileged: bool) -> Tx {
        let kinds =
            [LayerKind::Plain, LayerKind::Plain, LayerKind::PlacedSurface, LayerKind::Leash];
        let access = |&layer: &usize| {
            Some(Access { kind: *kinds.get(layer)?, is_imported: layer == IMPORTED })
        };
        let mut result = transaction.clone();
        result.sanitize(&Sender { is_privileged, access });
        result
    }

    proptest! {
        #![proptest_config(seeded(512))]

        #[test]
        fn an_ordinary_client_names_no_layer_but_its_own(edits in edits(FOREIGN + 1, 24)) {
            let clean = sanitized(&build(&edits, |layer| layer, |_, it, _| Rc::new(it)), false);
            for (layer, state) in &clean.layers {
                let named = [Some(*layer), state.parent, state.relative_to];
                prop_assert!(named.into_iter().flatten().all(|layer| layer < LEASH));
                prop_assert_eq!(&state.mirror, &None);
            }
            prop_assert_eq!(&sanitized(&clean, false), &clean);
        }

        #[test]
        fn a_privileged_client_keeps_all_that_it_does_to_its_own_layer(edits in edits(1, 24)) {
            let mut all: Tx = build(&edits, |layer| layer, |_, it, _| Rc::new(it));
            all.layers.retain(|_, state| !state.what.contains(What::METADATA));
            prop_assert_eq!(sanitized(&all, true), all);
        }
    }

    #[test]
    fn a_window_stays_where_the_shell_put_it() {
        let mut all = Tx::new();
        all.reparent(WINDOW, Some(&OWN))
            .set_relative_layer(WINDOW, OWN, 9)
            .set_buffer(WINDOW, Rc::new(1));
        all.set_position(WINDOW, 1.0, 1.0).set_corner_radius(WINDOW, 8.0);
        assert_eq!(sanitized(&all, true), *Tx::new().set_corner_radius(WINDOW, 8.0));
    }

    #[test]
    fn an_importer_cannot_lift_secrecy() {
        let mut all = Tx::new();
        all.set_flags(IMPORTED, LayerFlags::empty(), LayerFlags::all());
        let mask = sanitized(&all, true).layers[&IMPORTED].flags_mask;
        assert_eq!(mask, LayerFlags::all() - LayerFlags::SECURE - LayerFlags::SKIP_SCREENSHOT);
    }

    #[test]
    fn leashes_displays_and_the_scheduler_need_privilege() {
        let exact = FrameRate { hz: 24.0, compatibility: Compatibility::Exact };
        let mut all = Tx::new();
        all.hide(LEASH).set_display_layer_stack(0, LayerStack(1)).set_early_wakeup_start();
        all.set_frame_rate(OWN, Some(exact)).set_layer_stack(OWN, LayerStack(1));
        all.set_mirror(OWN, Some(Mirror::Stack(LayerStack(0))));
        assert_eq!(sanitized(&all, true), all);
        assert_eq!(sanitized(&all, false), Tx::new());
    }

    #[test]
    fn broken_numbers_are_dropped_and_huge_ones_clamped() {
        let mut all = Tx::new();
        all.set_position(OWN, f64::NAN, 0.0)
            .set_matrix(OWN, [f64::INFINITY; 4])
            .set_alpha(OWN, f32::NAN);
        all.set_shadow_radius(OWN, 1e30)
            .set_blur_radius(OWN, u32::MAX)
            .set_corner_radius(OWN, -1.0);
        let mut expected = Tx::new();
        expected
            .set_shadow_radius(OWN, 512.0)
            .set_blur_radius(OWN, 512)
            .set_corner_radius(OWN, 0.0);
        assert_eq!(sanitized(&all, false), expected);
    }
}
