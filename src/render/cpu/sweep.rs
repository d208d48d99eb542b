//! Sweeps down the target, finding bands of rows that are all drawn in the same way.

use std::ops::Range;

use smallvec::SmallVec;

use crate::geometry::{DisplaySpace, Rect, Region};

/// Across fewer pixels, setting a stack up for each row costs more than it saves.
const NARROWEST_STACK: usize = 160;

/// Where one step draws, and how.
#[derive(Clone, Copy)]
pub struct Cover<'a> {
    pub region: &'a Region<DisplaySpace>,
    /// Whether it hides the earlier steps.
    pub replaces: bool,
    pub is_stackable: bool,
}

/// How to draw each of some rows. What a later step hides is left out.
#[derive(Debug, Default)]
pub struct Band {
    pub rows: Range<i32>,
    /// What goes straight to the target.
    pub stacks: Vec<Stack>,
    /// What is blended in the scratch row, bottom to top.
    pub runs: Vec<Run>,
    /// The columns of all the runs.
    pub blended: Vec<Range<i32>>,
}

/// Columns that show one step, with none but stackable ones over it.
#[derive(Debug)]
pub struct Stack {
    pub columns: Range<i32>,
    pub floor: usize,
    pub stacked: SmallVec<[usize; 8]>,
}

#[derive(Debug)]
pub struct Run {
    pub step: usize,
    pub columns: Range<i32>,
}

struct Piece<'a> {
    step: usize,
    rect: Rect<DisplaySpace>,
    cover: Cover<'a>,
}

/// Visits the bands from the top. The first cover says what is drawn at all, and must replace.
pub fn sweep<'a>(covers: impl Iterator<Item = Cover<'a>>, mut visit: impl FnMut(&Band)) {
    let mut waiting = Vec::new();
    for (step, cover) in covers.enumerate() {
        waiting.extend(cover.region.rects().iter().map(|&rect| Piece { step, rect, cover }));
    }
    waiting.sort_by_key(|piece| piece.rect.min.y);
    let mut waiting = waiting.into_iter().peekable();
    let (mut active, mut splitter) = (Vec::<Piece<'_>>::new(), Splitter::default());
    let mut top = i32::MIN;
    loop {
        active.retain(|piece| piece.rect.max.y > top);
        active.extend(std::iter::from_fn(|| waiting.next_if(|piece| piece.rect.min.y <= top)));
        active.sort_by_key(|piece| piece.step);
        let ends = active.iter().map(|piece| piece.rect.max.y);
        let Some(bottom) = ends.chain(waiting.peek().map(|piece| piece.rect.min.y)).min() else {
            return;
        };
        if active.first().is_some_and(|piece| piece.step == 0) {
            visit(splitter.split(top..bottom, &active));
        }
        top = bottom;
    }
}

/// Cuts a band into spans at the sides of its pieces. It keeps its allocations from band to band.
#[derive(Default)]
struct Splitter {
    edges: Vec<i32>,
    /// What lies between each edge and the next, where anything is drawn.
    spans: Vec<Option<Span>>,
    /// For each piece, the spans that it lies on.
    reaches: Vec<Range<usize>>,
    band: Band,
}

#[derive(Clone, Copy)]
struct Span {
    /// The lowest step that shows.
    floor: usize,
    needs_scratch: bool,
    /// Its place among the band's stacks.
    stack: usize,
}

impl Splitter {
    fn split(&mut self, rows: Range<i32>, pieces: &[Piece<'_>]) -> &Band {
        self.survey(pieces);
        let Self { edges, spans, reaches, band } = self;
        band.rows = rows;
        band.stacks.clear();
        band.runs.clear();
        band.blended.clear();
        for (span, ends) in spans.iter_mut().zip(edges.windows(2)) {
            let (Some(span), columns) = (span, ends[0]..ends[1]) else { continue };
            if !span.needs_scratch {
                span.stack = band.stacks.len();
                band.stacks.push(Stack { columns, floor: span.floor, stacked: SmallVec::new() });
            } else if !band.blended.last_mut().is_some_and(|last| join(last, &columns)) {
                band.blended.push(columns);
            }
        }
        for (&Piece { step, .. }, reach) in pieces.iter().zip(&*reaches) {
            for at in reach.clone() {
                let Some(span) = spans[at].filter(|span| span.floor <= step) else { continue };
                let columns = edges[at]..edges[at + 1];
                if !span.needs_scratch {
                    band.stacks[span.stack].stacked.extend((span.floor < step).then_some(step));
                } else if !band
                    .runs
                    .last_mut()
                    .is_some_and(|last| last.step == step && join(&mut last.columns, &columns))
                {
                    band.runs.push(Run { step, columns });
                }
            }
        }
        band.stacks.dedup_by(|next, last| {
            (next.floor, &next.stacked) == (last.floor, &last.stacked)
                && join(&mut last.columns, &next.columns)
        });
        band
    }

    /// Finds the edges, and what each span needs.
    fn survey(&mut self, pieces: &[Piece<'_>]) {
        let Self { edges, spans, reaches, .. } = self;
        edges.clear();
        edges.extend(pieces.iter().flat_map(|piece| [piece.rect.min.x, piece.rect.max.x]));
        edges.sort_unstable();
        edges.dedup();
        let index = |x: i32| edges.partition_point(|&edge| edge < x);
        reaches.clear();
        reaches.extend(pieces.iter().map(|piece| index(piece.rect.min.x)..index(piece.rect.max.x)));
        spans.clear();
        spans.resize(edges.len(), None);
        for (&Piece { step, cover, .. }, reach) in pieces.iter().zip(&*reaches) {
            for at in reach.clone() {
                let is_narrow = (edges[at]..edges[at + 1]).len() < NARROWEST_STACK;
                match &mut spans[at] {
                    Some(span) if !cover.replaces => {
                        span.needs_scratch |= is_narrow || !cover.is_stackable
                    }
                    None if step != 0 => {}
                    span => *span = Some(Span { floor: step, needs_scratch: false, stack: 0 }),
                }
            }
        }
    }
}

/// Grows `columns` over `next`, if that follows at once.
fn join(columns: &mut Range<i32>, next: &Range<i32>) -> bool {
    let follows = columns.end == next.start;
    if follows {
        columns.end = next.end;
    }
    follows
}
