//! Counts of what the displays have done.

#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub frames_presented: u64,
    /// Those that came a vsync or more later than planned.
    pub frames_missed: u64,
    /// Those for which the engine drew.
    pub frames_rendered: u64,
}
