//! Smithay lists all surfaces, and searches its list for each one that goes. A client that leaves
//! with 30,000 would hold the loop for many seconds, so they are spread over many short lists.

use smithay::wayland::compositor::CompositorState;
use wayland_server::Display;

use crate::wayland::State;

const LISTS: usize = 256;

pub struct Registry {
    lists: Vec<CompositorState>,
    /// The one that Smithay is given.
    pub current: ListId,
    surfaces_ever: usize,
}

#[derive(Clone, Copy, Default)]
pub struct ListId(usize);

impl Registry {
    pub fn new() -> anyhow::Result<Self> {
        // Each list comes with globals, which no client must see.
        let nowhere = Display::<State>::new()?;
        let lists = (0..LISTS).map(|_| CompositorState::new::<State>(&nowhere.handle())).collect();
        Ok(Self { lists, current: ListId::default(), surfaces_ever: 0 })
    }

    /// Chooses the list for a new surface.
    pub fn advance(&mut self) {
        self.surfaces_ever += 1;
        self.current = ListId(self.surfaces_ever % LISTS);
    }

    pub fn list(&mut self) -> &mut CompositorState {
        &mut self.lists[self.current.0]
    }
}
