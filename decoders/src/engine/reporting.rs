//! What a protocol's wire tells the computer about keys.

use crate::model::{Key, Modifier, Modifiers, Time};

/// Says whether the bytes of a key event hold the character code of a key with some modifiers.
pub(crate) type CodeTest = fn(bytes: &[u8], key: Key, modifiers: Modifiers) -> Option<bool>;

/// How a protocol reports keys. Whoever compares the keys of two protocols must allow for this.
#[derive(Debug)]
#[non_exhaustive]
pub struct KeyReporting {
    /// The keyboard sends a held key again and again. Otherwise repeating is the computer's work.
    pub repeats: bool,
    /// Only the newest key counts as held, so a press releases the key before it.
    pub one_key_at_a_time: bool,
    /// Modifiers and locks are flags that come with each key. A keyboard need not say when one
    /// changes between keys.
    pub modifiers_come_with_keys: bool,
    /// A lock key may stay down for as long as its lock is on.
    pub locks_latch: bool,
    /// The lock keys that spring back like any other key, although `locks_latch` is set.
    pub(crate) springy_locks: &'static [Modifier],
    /// The Caps Lock that is seen is the host's lamp, which may follow its key late.
    pub caps_lock_follows_host: bool,
    /// A frame shows which keys are down, and not which of them came first.
    pub frames_are_snapshots: bool,
    /// The right Shift sends the code of the left one, unless the host has asked for more.
    pub may_fold_shift: bool,
    /// A computer may miss a press or a release that was decoded with the warning `unexpected`.
    pub oddities_may_cost_keys: bool,
    /// How long a key may have to wait for the computer's next poll. It is zero for a keyboard that
    /// sends when it likes.
    pub poll_wait: Time,
    /// Set if the wire carries characters, and not the places of keys.
    pub(crate) code_test: Option<CodeTest>,
}

impl KeyReporting {
    /// A keyboard that sends a code for each press, repeat and release, as a PC's does.
    pub(crate) const MAKE_AND_BREAK: KeyReporting = KeyReporting {
        repeats: true,
        one_key_at_a_time: false,
        modifiers_come_with_keys: false,
        locks_latch: false,
        springy_locks: &[],
        caps_lock_follows_host: false,
        frames_are_snapshots: false,
        may_fold_shift: false,
        oddities_may_cost_keys: false,
        poll_wait: Time::ZERO,
        code_test: None,
    };

    /// Whether the key of `modifier` may stay down for as long as it is on.
    pub fn latches(&self, modifier: Modifier) -> bool {
        self.locks_latch && modifier.is_lock() && !self.springy_locks.contains(&modifier)
    }

    /// Whether the keyboard applies the layout itself, and the wire carries the character.
    pub fn carries_characters(&self) -> bool {
        self.code_test.is_some()
    }

    /// Whether the `bytes` of a key event hold the character code that the keyboard sends for `key`
    /// with `modifiers`. It is `None` if they hold no character code.
    pub fn has_code_of(&self, bytes: &[u8], key: Key, modifiers: Modifiers) -> Option<bool> {
        self.code_test?(bytes, key, modifiers)
    }
}
