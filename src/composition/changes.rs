//! How a picture has changed, and at which heights in its stack of layers.

use crate::geometry::{DisplaySpace, Rect, Region};
use crate::transaction::MAX_DAMAGE_RECTS;

/// A height in a canvas: just under the layer at `place`, or between its blur and its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level {
    pub place: usize,
    pub is_over_blur: bool,
}

impl Level {
    pub const BOTTOM: Self = Self::under(0);
    pub const TOP: Self = Self::under(usize::MAX);

    pub const fn under(place: usize) -> Self {
        Self { place, is_over_blur: false }
    }

    pub const fn over_blur(place: usize) -> Self {
        Self { place, is_over_blur: true }
    }

    /// The place of the first layer that is all above it.
    pub fn first_whole_place(self) -> usize {
        self.place + usize::from(self.is_over_blur)
    }
}

/// A layer's blur.
#[derive(Clone, Copy)]
pub struct Backdrop {
    pub place: usize,
    /// The pixels that it reads.
    pub area: Rect<DisplaySpace>,
}

#[derive(Default)]
pub struct Changes {
    /// At least the pixels that have changed.
    pub damage: Region<DisplaySpace>,
    /// Whether layers have changed their order or the view is another, so that no level is what it was.
    pub is_upheaval: bool,
    /// The lowest level at which anything has changed, even out of sight.
    pub lowest: Option<Level>,
    /// The visible pixels that have changed in what is drawn from each level to the next, bottom to top.
    strata: Vec<(Level, Region<DisplaySpace>)>,
}

impl Changes {
    /// Puts `found` in order, and adds each blur that reads any of it.
    pub fn new(mut found: Vec<(Level, Region<DisplaySpace>)>, backdrops: &[Backdrop]) -> Self {
        // The large ones tend to lie low, and once they are in, the others add nothing.
        found.sort_by_key(|&(level, _)| level);
        let mut changes = Self { lowest: found.first().map(|it| it.0), ..Self::default() };
        let mut found = found.into_iter().peekable();
        for blur in backdrops {
            let level = Level::under(blur.place);
            while let Some((own, region)) = found.next_if(|&(own, _)| own <= level) {
                changes.add(own, region);
            }
            if changes.damage.touches(&blur.area) {
                changes.add(level, blur.area.into());
            }
        }
        found.for_each(|(level, region)| changes.add(level, region));
        changes
    }

    pub fn upheaval(all: Rect<DisplaySpace>) -> Self {
        Self { is_upheaval: true, ..Self::new(vec![(Level::BOTTOM, all.into())], &[]) }
    }

    /// The lowest level at which a change shows.
    pub fn lowest_seen(&self) -> Option<Level> {
        self.strata.iter().find(|(_, region)| !region.is_empty()).map(|&(level, _)| level)
    }

    /// At least what has changed in the picture that the layers under `level` make.
    pub fn under(&self, level: Level) -> Region<DisplaySpace> {
        let mut damage = Region::new();
        for (_, region) in self.strata.iter().take_while(|&&(own, _)| own < level) {
            damage.add_roughly(region, MAX_DAMAGE_RECTS);
        }
        damage
    }

    fn add(&mut self, level: Level, region: Region<DisplaySpace>) {
        self.damage.add_roughly(&region, MAX_DAMAGE_RECTS);
        self.strata.push((level, region));
    }
}
