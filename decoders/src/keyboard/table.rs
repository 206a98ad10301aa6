//! The table of a keyboard that has one code for each key.

use crate::model::Key;

/// The place in a table of a code that no key has.
pub(crate) const NONE: Key = Key::Unknown;

/// The bit that most keyboards add to a code for its release.
pub(crate) const RELEASE: u8 = 0x80;

#[derive(Debug)]
pub(crate) struct KeyTable {
    /// The keys by their codes, from code 0 on.
    pub rows: &'static [[Key; 8]],
    /// Codes that overrule the rows, as on a national model. Where a key has two codes, one that is
    /// listed here is the one to send.
    pub exceptions: &'static [(u8, Key)],
}

impl KeyTable {
    /// It is [`Key::Unknown`] for a code that no key has.
    pub fn key(&self, code: u8) -> Key {
        match self.exceptions.iter().find(|entry| entry.0 == code) {
            Some(&(_, key)) => key,
            None => *(self.rows.as_flattened().get(usize::from(code))).unwrap_or(&NONE),
        }
    }

    pub fn code(&self, key: Key) -> Option<u8> {
        let preferred = self.exceptions.iter().map(|entry| entry.0);
        let mut codes = preferred.chain(0..0x80);
        codes.find(|&code| key != NONE && self.key(code) == key)
    }
}
