//! What a protocol's wire tells the computer about keys.

use crate::model::{Key, Modifier, Modifiers, Time};

/// Says whether the bytes of a key event hold the character code of a key with some modifiers.
pub(crate) type CodeTest = fn(bytes: &[u8], key: Key, modifiers: Modifiers) -> Option<bool>;

/// What a frame says about the keys.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyFrames {
    /// It has a code for each press and release, in the order in which they happened.
    MakeAndBreak,
    /// It shows which keys are down, and not which of them came first.
    HeldKeys,
    /// It shows the modifiers and the newest key, so a press releases the key before it.
    NewestKey,
}

/// How Shift, Ctrl and the other modifiers are sent.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ModifierCoding {
    /// Each is a key like any other.
    Keys,
    /// Each is a key, but the right Shift sends the left one's code unless the host asks for more.
    KeysWithSharedShift,
    /// Each is a key, but only some models have a code of its own for the right Shift.
    KeysWithOneShiftOnMostModels,
    /// Modifiers and locks are flags that come with each key. A keyboard need not say when one
    /// changes between keys.
    Flags,
}

/// How the lock keys work.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Locks {
    /// A lock key springs back, and each press toggles its lock.
    Momentary,
    /// A lock key springs back. The Caps Lock that is seen is the host's LED, which may follow late.
    HostLed,
    /// A lock key may stay down for as long as its lock is on.
    Latching,
    /// The same, but Num Lock springs back.
    LatchingExceptNumLock,
}

/// What the host does with a press or a release that was decoded with the warning `unexpected`.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IrregularReports {
    Accepted,
    MayBeDropped,
}

/// How a protocol reports keys. Whoever compares the keys of two protocols must allow for this.
#[doc(hidden)]
#[derive(Debug)]
#[non_exhaustive]
pub struct KeyReporting {
    /// The keyboard sends a held key again and again. Otherwise repeating is the computer's work.
    pub repeats: bool,
    pub frames: KeyFrames,
    pub modifiers: ModifierCoding,
    pub locks: Locks,
    pub irregular_reports: IrregularReports,
    /// How long a key may have to wait for the computer's next poll. It is zero for a keyboard that
    /// sends when it likes.
    pub poll_wait: Time,
    /// Set if the wire carries characters, and not the places of keys.
    pub(crate) code_test: Option<CodeTest>,

    // `released.rs` fills in the rest.
    #[deprecated = "see `frames`"]
    pub one_key_at_a_time: bool,
    #[deprecated = "see `frames`"]
    pub frames_are_snapshots: bool,
    #[deprecated = "see `modifiers`"]
    pub modifiers_come_with_keys: bool,
    #[deprecated = "see `modifiers`"]
    pub may_fold_shift: bool,
    #[deprecated = "see `locks`"]
    pub locks_latch: bool,
    #[deprecated = "see `locks`"]
    pub caps_lock_follows_host: bool,
    #[deprecated = "see `irregular_reports`"]
    pub oddities_may_cost_keys: bool,
}

impl KeyReporting {
    /// A keyboard that sends a code for each press, repeat and release, as a PC's does.
    #[allow(deprecated)]
    pub(crate) const MAKE_AND_BREAK: KeyReporting = KeyReporting {
        repeats: true,
        frames: KeyFrames::MakeAndBreak,
        modifiers: ModifierCoding::Keys,
        locks: Locks::Momentary,
        irregular_reports: IrregularReports::Accepted,
        poll_wait: Time::ZERO,
        code_test: None,
        one_key_at_a_time: false,
        frames_are_snapshots: false,
        modifiers_come_with_keys: false,
        may_fold_shift: false,
        locks_latch: false,
        caps_lock_follows_host: false,
        oddities_may_cost_keys: false,
    };

    /// Whether the key of `modifier` may stay down for as long as it is on.
    pub fn latches(&self, modifier: Modifier) -> bool {
        match self.locks {
            Locks::Momentary | Locks::HostLed => false,
            Locks::Latching => modifier.is_lock(),
            Locks::LatchingExceptNumLock => modifier.is_lock() && modifier != Modifier::NumLock,
        }
    }

    /// Whether a real keyboard may send the left Shift's code for the right one.
    pub fn may_share_shift_code(&self) -> bool {
        matches!(
            self.modifiers,
            ModifierCoding::KeysWithSharedShift | ModifierCoding::KeysWithOneShiftOnMostModels
        )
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
