//! How much a page holds. At these limits it is some tens of megabytes, and still responds quickly.

/// The edges of all buses, or of all channels if there is no bus.
pub const MAX_EDGES: u64 = 3_000_000;
/// The edges of the channels beside the buses.
pub const MAX_OTHER_EDGES: u64 = 1_000_000;
/// The labels of all buses. If there are more, they are shared out as if each edge had one.
pub const MAX_LABELS: u64 = 400_000;
/// The frames, and as many other events.
pub const MAX_EVENTS: usize = 500_000;
