//! Which layers go on which planes.
//!
//! Everything else is drawn into one client target on the primary plane. The picture stays right
//! as long as whatever lies over an overlay is on a higher overlay. An opaque layer can instead go
//! under the target, which then has a hole at the layer's place in the stack.

use std::collections::BTreeMap;

use super::candidate::Candidate;
use super::reason::{Composition, Placement, Reason};
use super::visibility::OutputLayer;
use crate::composer::{DisplayInfo, Frame, PlaneContent, PlaneInfo, PlaneKind};
use crate::geometry::Rect;

/// How many candidates are considered for each plane, so that a crowd costs little to plan.
const CANDIDATES_PER_PLANE: usize = 4;

/// One frame's question. The slices run bottom to top, with an entry for each layer.
pub struct Problem<'a> {
    pub display: &'a DisplayInfo,
    /// The most overlays and underlays to use.
    pub max_planes: usize,
    pub layers: &'a [OutputLayer],
    pub candidates: &'a [Result<Candidate, Reason>],
    /// The pixels a second that a plane would spare the engine.
    pub savings: &'a [f64],
    /// The client target, on the primary plane.
    pub target: &'a PlaneContent,
}

/// The layers that are to be on planes, by their place in the stack.
type Choice = BTreeMap<usize, Placement>;

/// Says whether the hardware takes a frame.
pub type Check<'a> = &'a mut dyn FnMut(&Frame) -> Result<(), Reason>;

impl Problem<'_> {
    /// The composition of each layer.
    pub fn solve(&self, check: Check<'_>) -> Vec<Composition> {
        if let Some(all_on_planes) = self.scan_out(check) {
            return all_on_planes;
        }
        // Hardware mostly says yes, and then one test is enough.
        let hopeful = self.choose(&mut |_| Ok(()));
        let uses_planes = hopeful.iter().any(|layer| layer.plane().is_some());
        if !uses_planes || check(&self.frame(&hopeful)).is_ok() {
            hopeful
        } else {
            self.choose(check)
        }
    }

    /// The fullscreen bottom layer on the primary plane, and all others on overlays.
    fn scan_out(&self, check: Check<'_>) -> Option<Vec<Composition>> {
        let bottom = self.candidates.first()?.as_ref().ok()?;
        let could_be = bottom.content.destination == Rect::from_size(self.display.mode.size)
            && self.layers.len() <= self.display.planes.len();
        let placement = |place| if place == 0 { Placement::ScanOut } else { Placement::Overlay };
        let choice = could_be.then(|| (0..self.layers.len()).map(|at| (at, placement(at))))?;
        let mut all = vec![Composition::Client(Reason::NoPlaneLeft); self.layers.len()];
        self.try_choice(&choice.collect(), &mut all, check).ok().map(|()| all)
    }

    /// Gives planes to the layers that save most, one after the other.
    fn choose(&self, check: Check<'_>) -> Vec<Composition> {
        let reason =
            |it: &Result<_, Reason>| it.as_ref().err().copied().unwrap_or(Reason::NoPlaneLeft);
        let mut all: Vec<_> = self.candidates.iter().map(reason).map(Composition::Client).collect();
        let mut ranked: Vec<_> = (self.candidates.iter().enumerate())
            .filter_map(|(place, candidate)| Some((place, candidate.as_ref().ok()?)))
            .collect();
        ranked.sort_by(|(a, first), (b, second)| {
            let by_saving = self.savings[*b].total_cmp(&self.savings[*a]);
            second.is_cursor.cmp(&first.is_cursor).then(by_saving)
        });
        ranked.truncate(self.display.planes.len() * CANDIDATES_PER_PLANE);

        let has_underlays =
            self.display.planes.first().is_some_and(|p| p.kind == PlaneKind::Overlay);
        let mut chosen = Choice::new();
        for (place, candidate) in ranked {
            if chosen.contains_key(&place) {
                continue;
            }
            let mut attempt =
                |choice: Choice| self.try_choice(&choice, &mut all, check).map(|()| choice);
            let mut result = self.with_overlay(&chosen, place).and_then(&mut attempt);
            if result.is_err() && has_underlays && candidate.is_opaque {
                let mut choice = chosen.clone();
                choice.insert(place, Placement::Underlay);
                result = match attempt(choice) {
                    Err(Reason::NoPlaneLeft) => result,
                    under => under,
                };
            }
            match result {
                Ok(better) => chosen = better,
                Err(reason) => all[place] = Composition::Client(reason),
            }
        }
        all
    }

    /// Adds the layer at `place` as an overlay, along with all that would have to stay above it.
    fn with_overlay(&self, chosen: &Choice, place: usize) -> Result<Choice, Reason> {
        let mut choice = chosen.clone();
        choice.insert(place, Placement::Overlay);
        let mut lifted = vec![self.layers[place].look.frame];
        for (above, layer) in self.layers.iter().enumerate().skip(place + 1) {
            if !lifted.iter().any(|frame| layer.look.area.touches(frame)) {
                continue;
            }
            let placement = *choice.entry(above).or_insert(Placement::Overlay);
            if self.candidates[above].is_err() || placement == Placement::Underlay {
                return Err(Reason::Covered);
            }
            if choice.len() > self.display.planes.len() {
                return Err(Reason::NoPlaneLeft);
            }
            lifted.push(layer.look.frame);
        }
        Ok(choice)
    }

    /// Writes the planes of `choice` into `all`, if there are such planes and the hardware agrees.
    fn try_choice(
        &self,
        choice: &Choice,
        all: &mut [Composition],
        check: Check<'_>,
    ) -> Result<(), Reason> {
        let assigned = self.assign(choice)?;
        let contents = assigned.iter().filter_map(|&(place, layer)| self.content(place, layer));
        check(&stacked(self.display, contents.collect(), self.target))?;
        assigned.into_iter().for_each(|(place, composition)| all[place] = composition);
        Ok(())
    }

    /// Finds a plane for each chosen layer, keeping their order.
    fn assign(&self, choice: &Choice) -> Result<Vec<(usize, Composition)>, Reason> {
        let planes = &self.display.planes;
        let primary = planes.iter().position(|plane| plane.kind == PlaneKind::Primary).unwrap_or(0);
        let of_kind = |planes: &'_ [PlaneInfo], kind| -> Vec<_> {
            (0..planes.len()).filter(|&index| planes[index].kind == kind).collect()
        };
        let (mut underlays, mut overlays): (Vec<_>, Vec<_>) =
            of_kind(planes, PlaneKind::Overlay).into_iter().partition(|&index| index < primary);
        let cursor = planes.last().filter(|plane| plane.kind == PlaneKind::Cursor);

        let mut assigned = Vec::new();
        let mut overlay_frames: Vec<Rect<_>> = Vec::new();
        let mut planes_left = self.max_planes;
        for (&place, &placement) in choice {
            let candidate = self.candidates[place].as_ref().map_err(|&reason| reason)?;
            let is_top =
                placement == Placement::Overlay && choice.keys().next_back() == Some(&place);
            if let Some(cursor) = cursor.filter(|plane| is_top && candidate.fits(plane)) {
                assigned.push((place, Composition::Device(cursor.id, Placement::Cursor)));
                continue;
            }
            let free = match placement {
                Placement::Underlay => &mut underlays,
                Placement::ScanOut => &mut vec![primary],
                Placement::Overlay | Placement::Cursor | Placement::Flattened => &mut overlays,
            };
            if placement != Placement::ScanOut {
                planes_left = planes_left.checked_sub(1).ok_or(Reason::NoPlaneLeft)?;
            }
            let found = free.iter().position(|&index| candidate.fits(&planes[index]));
            let found = found.ok_or(Reason::NoPlaneLeft)?;
            assigned.push((place, Composition::Device(planes[free.remove(found)].id, placement)));
            if self.display.overlays_are_ordered {
                free.drain(..found);
            } else if placement != Placement::ScanOut {
                let frame = candidate.content.destination;
                if overlay_frames.iter().any(|lower| lower.intersects(&frame)) {
                    return Err(Reason::UnorderedPlanes);
                }
                overlay_frames.push(frame);
            }
        }
        Ok(assigned)
    }

    fn content(&self, place: usize, composition: Composition) -> Option<PlaneContent> {
        Some(self.candidates[place].as_ref().ok()?.on(composition.plane()?))
    }

    fn frame(&self, all: &[Composition]) -> Frame {
        let contents = all.iter().enumerate().filter_map(|(place, &it)| self.content(place, it));
        stacked(self.display, contents.collect(), self.target)
    }
}

/// The frame of these planes in the display's order, with `target` if the primary plane is free.
pub fn stacked(
    display: &DisplayInfo,
    mut planes: Vec<PlaneContent>,
    target: &PlaneContent,
) -> Frame {
    if planes.iter().all(|content| content.plane != target.plane) {
        planes.push(target.clone());
    }
    planes.sort_by_key(|content| display.planes.iter().position(|plane| plane.id == content.plane));
    Frame { planes }
}
