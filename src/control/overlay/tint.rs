//! A colour over a part of a display, made of one layer for each rectangle.

use crate::composition::View;
use crate::geometry::{DisplaySpace, Region};
use crate::layers::{LayerHandle, LayerId, Port, Transaction};
use crate::shell::child;
use crate::transaction::Rgba;

pub struct Tint {
    name: &'static str,
    color: Rgba,
    parent: LayerId,
    covered: Option<(Region<DisplaySpace>, View)>,
    patches: Vec<LayerHandle>,
}

impl Tint {
    pub fn new(name: &'static str, color: Rgba, parent: LayerId) -> Self {
        Self { name, color, parent, covered: None, patches: Vec::new() }
    }

    pub fn cover(
        &mut self,
        region: Region<DisplaySpace>,
        view: &View,
        port: &Port,
        changes: &mut Transaction,
    ) {
        let wanted = (region.clipped(view.bounds()), *view);
        let is_new = self.covered.as_ref() != Some(&wanted);
        let Some(to_stack) = view.projection.affine().inverse().filter(|_| is_new) else { return };
        let rects = self.covered.insert(wanted).0.rects();
        for spare in self.patches.drain(rects.len().min(self.patches.len())..) {
            changes.reparent(&spare, None);
        }
        self.patches.resize_with(rects.len(), || {
            let [color @ .., alpha] = self.color;
            let patch = child(port, self.name, self.parent, 0, changes);
            changes.set_color(&patch, Some(color)).set_alpha(&patch, alpha);
            patch
        });
        for (patch, rect) in self.patches.iter().zip(rects) {
            changes
                .set_crop(patch, Some(to_stack.outer_transformed_box(&rect.to_f64()).cast_unit()));
        }
    }
}
