//! Sweeps down the target, finding bands of rows that are all drawn in the same way.

use std::ops::Range;

use crate::geometry::{DisplaySpace, Rect, Region};

/// Where one step draws, and whether it hides the earlier ones there.
pub struct Cover<'a> {
    pub region: &'a Region<DisplaySpace>,
    pub replaces: bool,
}

/// How to draw each of some rows.
#[derive(Debug, Default)]
pub struct Band {
    pub rows: Range<i32>,
    /// Bottom to top. What a later step hides is left out.
    pub runs: Vec<Run>,
    /// The columns that are blended in the scratch row, and then go to the target.
    pub blended: Vec<Range<i32>>,
}

#[derive(Debug)]
pub struct Run {
    pub step: usize,
    pub columns: Range<i32>,
    /// Whether nothing else shows here, so that it goes straight to the target.
    pub is_alone: bool,
}

struct Piece {
    step: usize,
    rect: Rect<DisplaySpace>,
    replaces: bool,
}

/// The lowest and the highest step that show between two neighbouring edges.
#[derive(Clone, Copy)]
struct Stack {
    floor: usize,
    top: usize,
}

/// Visits the bands from the top. The first cover says what is drawn at all, and must replace.
pub fn sweep<'a>(covers: impl Iterator<Item = Cover<'a>>, mut visit: impl FnMut(&Band)) {
    let mut waiting = Vec::new();
    for (step, Cover { region, replaces }) in covers.enumerate() {
        waiting.extend(region.rects().iter().map(|&rect| Piece { step, rect, replaces }));
    }
    waiting.sort_by_key(|piece| piece.rect.min.y);
    let mut waiting = waiting.into_iter().peekable();
    let (mut active, mut splitter) = (Vec::<Piece>::new(), Splitter::default());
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

/// Keeps its allocations from band to band.
#[derive(Default)]
struct Splitter {
    edges: Vec<i32>,
    stacks: Vec<Option<Stack>>,
    /// For each piece, the stacks that it lies on.
    reaches: Vec<Range<usize>>,
    band: Band,
}

impl Splitter {
    fn split(&mut self, rows: Range<i32>, pieces: &[Piece]) -> &Band {
        let Self { edges, stacks, reaches, band } = self;
        edges.clear();
        edges.extend(pieces.iter().flat_map(|piece| [piece.rect.min.x, piece.rect.max.x]));
        edges.sort_unstable();
        edges.dedup();
        let index = |x: i32| edges.partition_point(|&edge| edge < x);
        reaches.clear();
        reaches.extend(pieces.iter().map(|piece| index(piece.rect.min.x)..index(piece.rect.max.x)));

        stacks.clear();
        stacks.resize(edges.len(), None);
        for (&Piece { step, replaces, .. }, reach) in pieces.iter().zip(&*reaches) {
            for stack in &mut stacks[reach.clone()] {
                if let Some(Stack { floor, .. }) =
                    stack.or((step == 0).then_some(Stack { floor: 0, top: 0 }))
                {
                    *stack = Some(Stack { floor: if replaces { step } else { floor }, top: step });
                }
            }
        }

        band.rows = rows;
        band.runs.clear();
        band.blended.clear();
        for (&Piece { step, .. }, reach) in pieces.iter().zip(&*reaches) {
            for at in reach.clone() {
                if let Some(stack) = stacks[at].filter(|stack| stack.floor <= step) {
                    band.add(Run {
                        step,
                        columns: edges[at]..edges[at + 1],
                        is_alone: stack.floor == stack.top,
                    });
                }
            }
        }
        for (stack, ends) in stacks.iter().zip(edges.windows(2)) {
            if stack.is_some_and(|stack| stack.floor != stack.top) {
                match band.blended.last_mut() {
                    Some(last) if last.end == ends[0] => last.end = ends[1],
                    _ => band.blended.push(ends[0]..ends[1]),
                }
            }
        }
        band
    }
}

impl Band {
    fn add(&mut self, run: Run) {
        match self.runs.last_mut() {
            Some(last)
                if (last.step, last.is_alone, last.columns.end)
                    == (run.step, run.is_alone, run.columns.start) =>
            {
                last.columns.end = run.columns.end;
            }
            _ => self.runs.push(run),
        }
    }
}
