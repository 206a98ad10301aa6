//! Which channel goes into which slot.

use keywire_decoders::internal::{Slot, Slots};

use super::channel::ChannelId;

/// The channels to read. The first goes into slot 0, the second into slot 1, and so on.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub channels: Vec<ChannelId>,
    /// Whether to count the edges of all channels, selected or not.
    pub count_all: bool,
}

impl Selection {
    pub fn channel(&self, slot: Slot) -> ChannelId {
        self.channels[slot.bit()]
    }

    pub fn slot_of(&self, channel: ChannelId) -> Option<Slot> {
        self.channels
            .iter()
            .position(|&selected| selected == channel)
            .map(Slot::new)
    }

    pub fn slots(&self) -> Slots {
        Slots::first(self.channels.len())
    }
}
