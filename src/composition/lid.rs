//! Idle layers that keep a busy one off its plane, such as the controls over a video. Drawn once
//! into one buffer, they need one plane between them, whatever their effects.

use std::time::Duration;

use super::candidate::Candidate;
use super::reason::{Composition, Placement};
use super::strategy::{Check, Problem};
use super::visibility::{OutputLayer, without_hidden};
use super::{Canvas, View};
use crate::buffer::{Buffer, ContentHistory};
use crate::composer::{PlaneContent, PlaneId};
use crate::geometry::{DisplaySpace, Rect, Region};
use crate::layers::Snapshots;
use crate::render::Job;
use crate::time::Timestamp;
use crate::transaction::MAX_DAMAGE_RECTS;

/// Layers that have not changed for this long are idle.
const IDLE_TIME: Duration = Duration::from_millis(150);
/// Finding the members compares each layer with all of them.
const MAX_MEMBERS: usize = 64;

pub struct Lid {
    /// The place of the layer that it is for.
    busy: usize,
    /// The places of its layers, bottom to top. Never empty.
    members: Vec<usize>,
    area: Region<DisplaySpace>,
    canvas: Canvas,
    unchanged_since: Timestamp,
    pub buffer: Option<Buffer>,
    /// Has one version only: another picture is another lid.
    pub history: ContentHistory,
    is_drawn: bool,
    /// The one that the plan gives it.
    pub plane: Option<PlaneId>,
}

impl Lid {
    /// All that lies over the layer at `busy`, directly or not, but for the cursor.
    pub fn over(
        busy: usize,
        layers: &[OutputLayer],
        snapshots: &Snapshots,
        view: &View,
        now: Timestamp,
    ) -> Option<Self> {
        let (mut members, mut area) = (Vec::new(), Region::new());
        let mut lifted = vec![layers[busy].look.frame];
        for (place, OutputLayer { index, look, .. }) in layers.iter().enumerate().skip(busy + 1) {
            let is_over = lifted.iter().any(|frame| look.area.touches(frame));
            if !is_over || snapshots.at(*index).appearance.is_cursor {
                continue;
            }
            if look.blur.is_some() || members.len() == MAX_MEMBERS {
                return None;
            }
            members.push(place);
            lifted.push(look.area.bounds());
            area.add_roughly(&look.area, MAX_DAMAGE_RECTS);
        }
        let own = without_hidden(members.iter().map(|&place| layers[place].clone()));
        (!members.is_empty()).then(|| Self {
            busy,
            members,
            area,
            canvas: Canvas::new(snapshots, view, own),
            unchanged_since: now,
            buffer: None,
            history: ContentHistory::default(),
            is_drawn: false,
            plane: None,
        })
    }

    /// Carries on from `old`, if that has the same picture.
    pub fn succeeding(self, old: Option<Self>, snapshots: &Snapshots) -> Self {
        let Self { busy, members, area, canvas, .. } = self;
        match old.filter(|old| canvas.looks_like(&old.canvas, snapshots)) {
            Some(old) => Self { busy, members, area, canvas, plane: None, ..old },
            None => Self { busy, members, area, canvas, ..self },
        }
    }

    pub fn is_idle(&self, now: Timestamp) -> bool {
        now - self.unchanged_since >= IDLE_TIME
    }

    /// The snapshots' geometry must be as it was.
    pub fn is_outdated(&self, snapshots: &Snapshots) -> bool {
        !self.canvas.looks_like(&self.canvas, snapshots)
    }

    /// The plan with itself in its members' stead, if both it and the busy layer then get planes.
    pub fn solve(&mut self, problem: &Problem<'_>, check: Check<'_>) -> Option<Vec<Composition>> {
        let (&top, others) = self.members.split_last()?;
        let content = self.content(PlaneId(0))?;
        let kept: Vec<_> = (0..problem.layers.len()).filter(|at| !others.contains(at)).collect();
        let own = top - others.len();
        let (mut layers, mut candidates, mut savings) = (
            pick(problem.layers, &kept),
            pick(problem.candidates, &kept),
            pick(problem.savings, &kept),
        );
        (layers[own].look.frame, layers[own].look.area) = (content.destination, self.area.clone());
        candidates[own] =
            Ok(Candidate { content, is_opaque: false, is_cursor: false, is_ours: true });
        savings[own] = 0.0;
        let (layers, candidates, savings) = (&layers[..], &candidates[..], &savings[..]);
        let solved = Problem { layers, candidates, savings, ..*problem }.solve(check);

        let plane = solved[self.busy].plane().and(solved[own].plane())?;
        let mut plan = vec![Composition::Device(plane, Placement::Flattened); problem.layers.len()];
        for (place, composition) in kept.into_iter().zip(solved).filter(|&(place, _)| place != top)
        {
            plan[place] = composition;
        }
        self.plane = Some(plane);
        Some(plan)
    }

    pub fn content(&self, plane: PlaneId) -> Option<PlaneContent> {
        let whole = PlaneContent::whole(plane, self.buffer.clone()?);
        let frame = self.frame();
        Some(PlaneContent { source: frame.to_f64().cast_unit(), destination: frame, ..whole })
    }

    /// The job that draws it, the first time that it is on a plane.
    pub fn take_job(&mut self, snapshots: &Snapshots) -> Option<Job> {
        let buffer = self.buffer.clone().filter(|_| self.plane.is_some() && !self.is_drawn)?;
        self.is_drawn = true;
        Some(self.canvas.draw(snapshots, self.frame().into(), buffer))
    }

    fn frame(&self) -> Rect<DisplaySpace> {
        self.area.bounds()
    }
}

fn pick<T: Clone>(all: &[T], places: &[usize]) -> Vec<T> {
    places.iter().map(|&place| all[place].clone()).collect()
}
