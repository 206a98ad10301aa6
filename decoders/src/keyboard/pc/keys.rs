//! Scan code bytes to key events, in any of the three sets.

use super::keymap::{ScanSet, is_make_only_by_default};
use super::sequence::{self, BREAK, EXTENDED, ParsedCode};
use crate::engine::Out;
use crate::keyboard::Keyboard;
use crate::keyboard::layout::Layout;
use crate::model::{Action, ErrorCode, Key, Modifier, Severity, Span, Time, hex};

/// The bytes of one multi-byte code, or of one mouse packet, come closer together than this.
pub(crate) const BURST_GAP: Time = Time::ms(6);
/// Beyond the longest repeat delay (1 s, +20 %), a second make is a new press.
const LONGEST_REPEAT_GAP: Time = Time::ms(2_000);

/// Which keys send a break code in set 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breaks {
    /// The capture does not show how the host set the keyboard up.
    Unknown,
    AsByDefault,
    All,
    None,
}

/// A byte that did not arrive intact.
#[derive(Debug)]
struct Loss {
    end: Time,
    /// What it looked like, if it was whole.
    garbled: Option<u8>,
    /// The prefix that it followed.
    prefix: Vec<u8>,
}

impl Loss {
    fn may_have_been(&self, byte: u8) -> bool {
        self.garbled
            .is_none_or(|garbled| (garbled ^ byte).count_ones() <= 1)
    }
}

#[derive(Debug)]
pub(crate) struct Keys {
    pub keyboard: Keyboard,
    set: ScanSet,
    breaks: Breaks,
    /// Set 3 keys whose mode the host chose one by one: whether each sends a break.
    listed: Vec<(u8, bool)>,
    /// The bytes since the last whole code.
    bytes: Vec<u8>,
    span: Span,
    /// The first half of Pause, while the second is due.
    pause: Option<Span>,
    newest: Option<(u16, Time)>,
    after_fake_shift: bool,
    /// The host broke a byte off, so the keyboard may start the code again.
    interrupted: bool,
    loss: Option<Loss>,
    has_matched_break: bool,
}

impl Keys {
    pub fn new(set: ScanSet, layout: &'static Layout) -> Keys {
        Keys {
            keyboard: Keyboard::new(layout),
            set,
            breaks: Breaks::Unknown,
            listed: Vec::new(),
            bytes: Vec::new(),
            span: Span::default(),
            pause: None,
            newest: None,
            after_fake_shift: false,
            interrupted: false,
            loss: None,
            has_matched_break: false,
        }
    }

    pub fn set(&self) -> ScanSet {
        self.set
    }

    pub fn switch_to(&mut self, set: ScanSet, breaks: Breaks) {
        self.set = set;
        self.bytes.clear();
        self.set_all_breaks(breaks);
    }

    pub fn set_all_breaks(&mut self, breaks: Breaks) {
        self.breaks = breaks;
        self.listed.clear();
    }

    pub fn set_key_breaks(&mut self, code: u8, sends_break: bool) {
        self.listed.retain(|&(listed, _)| listed != code);
        self.listed.push((code, sends_break));
    }

    /// The keyboard has started afresh, in `set`.
    pub fn reset(&mut self, set: ScanSet) {
        self.keyboard.reset();
        self.switch_to(set, Breaks::Unknown);
    }

    pub fn is_mid_code(&self) -> bool {
        !self.bytes.is_empty()
    }

    /// Whether a key has gone down and come up again since the last call. A mouse does not imitate that.
    pub fn take_matched_break(&mut self) -> bool {
        std::mem::take(&mut self.has_matched_break)
    }

    /// Whether `byte`, which has the value of a status byte, is part of a key's code here.
    /// In set 1, AA is also the break of Left Shift.
    pub fn claims(&self, byte: u8) -> bool {
        match self.set {
            ScanSet::One => {
                let key = self.set.key((byte & 0x7F).into());
                self.is_mid_code()
                    || key.is_some_and(|key| byte >= 0x80 && self.keyboard.is_held(key))
            }
            _ => byte == 0 && self.is_mid_code(),
        }
    }

    pub fn interrupt(&mut self) {
        self.interrupted = true;
    }

    /// A byte was damaged. Whatever it belonged to must not colour the next key.
    pub fn lose(&mut self, span: Span, garbled: Option<u8>) {
        self.loss = Some(Loss {
            end: span.end,
            garbled,
            prefix: std::mem::take(&mut self.bytes),
        });
    }

    /// The host asked for the damaged byte again.
    pub fn expect_resend(&mut self) {
        if let Some(loss) = self.loss.take() {
            self.bytes = loss.prefix;
        }
    }

    pub fn push(&mut self, span: Span, byte: u8, out: &mut Out) {
        if let Some(loss) = self.loss.take()
            && self.recover(&loss, span, byte, out)
        {
            return;
        }
        self.span = if self.bytes.is_empty() {
            span
        } else {
            self.span.through(span)
        };
        self.bytes.push(byte);
        let parsed = sequence::read(self.set, &self.bytes);
        if parsed == ParsedCode::Prefix {
            return;
        }
        let bytes = std::mem::take(&mut self.bytes);
        if parsed == ParsedCode::Broken {
            if !self.interrupted {
                let prefix = hex(&bytes[..bytes.len() - 1]);
                let message = format!("expected the rest of a code after {prefix}, saw {byte:02X}");
                out.error(self.span, ErrorCode::Truncated, message);
            }
            return self.push(span, byte, out);
        }
        let resent = std::mem::take(&mut self.interrupted);
        match (parsed, &mut self.pause) {
            (ParsedCode::PauseFirstHalf, Some(_)) if resent => return,
            (ParsedCode::PauseSecondHalf, Some(pause)) => pause.end = span.end,
            _ => {}
        }
        let completes_pause = self.finish_pause(out);
        match parsed {
            ParsedCode::Make(code) => self.make(code, &bytes, out),
            ParsedCode::Break(code) => self.release(code, &bytes, out),
            ParsedCode::PauseFirstHalf => self.pause = Some(self.span),
            // With its E1 lost, the first half read as Ctrl and Num Lock going down.
            _ if !completes_pause => [Key::ControlLeft, Key::NumLock]
                .into_iter()
                .for_each(|key| self.keyboard.forget(key)),
            _ => {}
        }
    }

    /// Gives up a code that is under way, for this `reason`.
    pub fn abandon(&mut self, severity: Severity, reason: &str, out: &mut Out) {
        self.finish_pause(out);
        if self.is_mid_code() {
            let message = format!(
                "expected the rest of a code after {}, but {reason}",
                hex(&self.bytes)
            );
            out.fault(self.span, severity, ErrorCode::Truncated, message);
            self.bytes.clear();
        }
    }

    pub fn finish(&mut self, out: &mut Out) {
        self.abandon(Severity::Warning, "the capture ends", out);
    }

    /// Makes the best of the first byte after a loss. True if that used the byte up.
    fn recover(&mut self, loss: &Loss, span: Span, byte: u8, out: &mut Out) -> bool {
        let follows_at_once = span.start - loss.end < BURST_GAP;
        for half in sequence::pause_halves(self.set) {
            let lost_at = loss.prefix.len();
            if lost_at > 0 && half.starts_with(&loss.prefix) && half.get(lost_at + 1) == Some(&byte)
            {
                self.bytes = half[..=lost_at].to_vec();
                return false;
            }
        }
        // A lost break would leave its key, perhaps Shift, down for good.
        let is_its_break = |key: &&Key| {
            let bytes = self
                .set
                .code(**key)
                .map(|code| sequence::write(self.set, code, true))
                .unwrap_or_default();
            bytes
                .split_last()
                .is_some_and(|(&last, prefix)| prefix == loss.prefix && loss.may_have_been(last))
        };
        let is_informative = loss.garbled.is_some() || !loss.prefix.is_empty();
        if let Some(&key) = self
            .keyboard
            .held()
            .iter()
            .rev()
            .find(is_its_break)
            .filter(|_| is_informative)
        {
            self.keyboard.forget(key);
        }
        // With its F0 lost, a break would pass for a repeat.
        let prefix = loss.prefix.first().copied().unwrap_or(0);
        let held = self
            .set
            .key(u16::from_be_bytes([prefix, byte]))
            .filter(|&key| self.keyboard.is_held(key));
        match held {
            Some(key)
                if self.set != ScanSet::One && follows_at_once && loss.may_have_been(BREAK) =>
            {
                self.keyboard.infer_release(span, key, &[byte], out);
                true
            }
            _ => {
                // With its E0 lost, an arrow would pass for a key of the keypad.
                let make = if self.set == ScanSet::One {
                    byte & 0x7F
                } else {
                    byte
                };
                let fits =
                    byte == BREAK || self.set.key(u16::from_be_bytes([EXTENDED, make])).is_some();
                if fits
                    && follows_at_once
                    && loss.prefix.is_empty()
                    && loss.garbled.is_some()
                    && loss.may_have_been(EXTENDED)
                {
                    (self.bytes, self.span) = (vec![EXTENDED], span);
                }
                false
            }
        }
    }

    /// Reports Pause from bytes that the caller has recognised.
    pub fn tap_pause(&mut self, span: Span, bytes: &[u8], out: &mut Out) {
        self.keyboard
            .report(span, Action::Tap, Key::Pause, bytes, out);
    }

    fn finish_pause(&mut self, out: &mut Out) -> bool {
        let Some(span) = self.pause.take() else {
            return false;
        };
        self.tap_pause(span, &sequence::pause_halves(self.set).concat(), out);
        true
    }

    /// Whether the break will come; `None` if that depends on a set-up that was not captured.
    fn sends_break(&self, key: Key, code: u16) -> Option<bool> {
        if self.set != ScanSet::Three {
            return Some(!matches!(key, Key::Pause | Key::Lang1 | Key::Lang2));
        }
        let listed = self
            .listed
            .iter()
            .find(|&&(listed, _)| u16::from(listed) == code);
        listed
            .map(|&(_, sends_break)| sends_break)
            .or(match self.breaks {
                Breaks::Unknown => (!is_make_only_by_default(key)).then_some(true),
                Breaks::AsByDefault => Some(!is_make_only_by_default(key)),
                Breaks::All => Some(true),
                Breaks::None => Some(false),
            })
    }

    fn make(&mut self, code: u16, bytes: &[u8], out: &mut Out) {
        let is_fake = sequence::is_fake_shift(self.set, code);
        let after_fake_shift = std::mem::replace(&mut self.after_fake_shift, is_fake);
        if is_fake {
            return;
        }
        let key = self.set.key(code).unwrap_or(Key::Unknown);
        let is_navigation = (Key::Insert..=Key::ArrowRight).contains(&key);
        if after_fake_shift && is_navigation && !self.keyboard.modifiers().contains(Modifier::Shift)
        {
            // Only Num Lock makes the keyboard press a fake Shift before these keys.
            self.keyboard.set_lock(Modifier::NumLock, true);
        }
        let previous = self.newest.replace((code, self.span.start));
        let is_repeat = self.keyboard.is_held(key)
            && previous.is_some_and(|(newest, at)| {
                self.span.start - at < LONGEST_REPEAT_GAP && (key != Key::Unknown || newest == code)
            });
        let sends_break = self.sends_break(key, code);
        let action = match sends_break {
            Some(false) => Action::Tap,
            _ if is_repeat => Action::Repeat,
            _ => Action::Down,
        };
        // On a PC the Kana key belongs to the input method, which the wire does not show.
        if let Some(lock) = key
            .modifier()
            .filter(|lock| lock.is_lock() && *lock != Modifier::Kana && !is_repeat)
        {
            self.keyboard.toggle_lock(lock);
        }
        self.keyboard.report(self.span, action, key, bytes, out);
        if sends_break.is_none() {
            self.keyboard.forget(key);
        }
    }

    fn release(&mut self, code: u16, bytes: &[u8], out: &mut Out) {
        self.after_fake_shift = false;
        let key = self.set.key(code).unwrap_or(Key::Unknown);
        // Ctrl+Pause sends its break with its make, whenever the key comes up.
        if sequence::is_fake_shift(self.set, code)
            || (key == Key::Pause && self.set != ScanSet::Three)
        {
            return;
        }
        if self.set == ScanSet::Three && self.sends_break(key, code) != Some(true) {
            self.set_all_breaks(Breaks::All);
        }
        self.has_matched_break |= key != Key::Unknown && self.keyboard.is_held(key);
        self.keyboard.report(self.span, Action::Up, key, bytes, out);
    }
}
