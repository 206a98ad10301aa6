//! Turns scan code bytes into key events, in any of the three sets.

use super::keymap::{ScanSet, is_make_only_by_default};
use super::sequence::{self, BREAK, EXTENDED, ParsedCode, SET_1_BREAK_BIT, make_code};
use crate::engine::{EventType, Out, Watermark};
use crate::keyboard::Keyboard;
use crate::keyboard::layout::Layout;
use crate::model::{Action, ErrorCode, Key, KeyEvent, Modifier, Severity, Span, Time, hex};

/// The bytes of one multi-byte code, or of one mouse packet, come closer together than this.
pub(crate) const BURST_GAP: Time = Time::ms(6);
/// A make code that comes this long after the previous one is a new press, and not a repeat. The
/// longest repeat delay that a host can set is 1 s, with a tolerance of 20 %.
const LONGEST_REPEAT_GAP: Time = Time::ms(2_000);

/// A key that is down, and was the last to go down, repeats within this time.
pub(crate) const LONGEST_REPEAT_DELAY: Time = Time::ms(1_200);
/// How long to wait for the rest of a code, not counting the time for which the host inhibits the
/// keyboard.
pub(crate) const CODE_TIMEOUT: Time = Time::ms(250);
/// So many damaged frames in a row can hide a whole release.
const NOISE_FRAMES: usize = 3;

/// What the latest codes say about whether the device is a keyboard.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Evidence {
    /// A key that was down came up, which a mouse's packets do not imitate.
    Keystroke,
    UnknownCode,
}

/// A press so soon after the start of the capture that its prefix may have been missed. It would
/// then be a release, or another key. Its repeat or its release shows that it was a press.
#[derive(Clone, Copy, Debug)]
struct DoubtfulPress {
    key: Key,
    code: u16,
    span: Span,
    /// Some other key has come up since, so this keyboard does send releases.
    saw_release: bool,
}

/// Which keys send a break code in set 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breaks {
    /// The capture does not show how the host set the keyboard up.
    Unknown,
    /// All keys but those that are [make-only by default](is_make_only_by_default).
    AsByDefault,
    All,
    None,
}

/// A byte that did not arrive intact.
#[derive(Debug)]
struct Loss {
    end: Time,
    /// The byte as it was read, if only its parity was wrong.
    garbled: Option<u8>,
    /// The bytes of the same code that came before it.
    prefix: Vec<u8>,
    /// The span of those bytes, if there are any, until they have been reported.
    unreported: Option<Span>,
}

impl Loss {
    /// Names the bytes that came before the lost one, since no key will.
    fn report_prefix(&mut self, out: &mut Out) {
        if let Some(span) = self.unreported.take() {
            let prefix = hex(&self.prefix);
            let message =
                format!("expected the rest of a code after {prefix}, but a byte was lost");
            out.warning(span, ErrorCode::Truncated, message);
        }
    }

    /// Whether the lost byte could be `byte`. A garbled byte is assumed to have one wrong bit at
    /// most.
    fn may_have_been(&self, byte: u8) -> bool {
        self.garbled
            .is_none_or(|garbled| (garbled ^ byte).count_ones() <= 1)
    }
}

/// The key whose make code came last.
#[derive(Clone, Copy, Debug)]
struct LastMake {
    code: u16,
    time: Time,
}

/// Collects scan code bytes into codes, and reports the key events that they stand for.
#[derive(Debug)]
pub(crate) struct Keys {
    pub keyboard: Keyboard,
    set: ScanSet,
    breaks: Breaks,
    /// The set 3 codes whose mode the host set one by one, and whether each sends a break code.
    breaks_by_code: Vec<(u8, bool)>,
    /// The bytes since the last complete code.
    bytes: Vec<u8>,
    /// The span of the code that is being read.
    span: Span,
    /// The part of that span that no error has named. It lacks a prefix that was reported as cut off
    /// by a lost byte, and has then been continued after all.
    unreported: Option<Span>,
    /// The span of the first half of Pause, while the second half is still to come.
    pending_pause: Option<Span>,
    last_make: Option<LastMake>,
    /// The previous code was the make code of a fake shift.
    after_fake_shift: bool,
    /// The host aborted a byte after so many of a code, so the keyboard may send them all again.
    interrupted_after: Option<usize>,
    /// The previous byte, if it was damaged.
    loss: Option<Loss>,
    /// The code that is being read begins with an E0 that stands in for a damaged byte.
    has_guessed_prefix: bool,
    evidence: Option<Evidence>,
    capture_start: Time,
    /// Whether any code has been read.
    has_begun: bool,
    doubtful_press: Option<DoubtfulPress>,
    /// How many frames have been damaged since the last intact byte, and when the first began.
    damage: Option<(usize, Time)>,
    /// Later errors wait to see whether the code that is being read will be completed.
    delays_errors: bool,
}

impl Keys {
    pub fn new(set: ScanSet, layout: &'static Layout, capture_start: Time) -> Keys {
        Keys {
            keyboard: Keyboard::new(layout),
            set,
            breaks: Breaks::Unknown,
            breaks_by_code: Vec::new(),
            bytes: Vec::new(),
            span: Span::default(),
            unreported: None,
            pending_pause: None,
            last_make: None,
            after_fake_shift: false,
            interrupted_after: None,
            loss: None,
            has_guessed_prefix: false,
            evidence: None,
            capture_start,
            has_begun: false,
            doubtful_press: None,
            damage: None,
            delays_errors: false,
        }
    }

    pub fn set(&self) -> ScanSet {
        self.set
    }

    pub fn switch_to(&mut self, set: ScanSet, breaks: Breaks, out: &mut Out) {
        self.abandon(
            Severity::Warning,
            "the keyboard restarted or changed its set",
            out,
        );
        self.loss = None;
        self.set = set;
        self.set_all_breaks(breaks);
    }

    pub fn set_all_breaks(&mut self, breaks: Breaks) {
        self.breaks = breaks;
        self.breaks_by_code.clear();
    }

    pub fn set_key_breaks(&mut self, code: u8, sends_break: bool) {
        self.breaks_by_code.retain(|&(listed, _)| listed != code);
        self.breaks_by_code.push((code, sends_break));
    }

    /// Forgets all keys and modes, because the keyboard has restarted in `set`.
    pub fn reset(&mut self, set: ScanSet, out: &mut Out) {
        self.switch_to(set, Breaks::Unknown, out);
        self.keyboard.reset();
        self.doubtful_press = None;
    }

    /// Whether some bytes of a code have come, but not all.
    pub fn is_mid_code(&self) -> bool {
        !self.bytes.is_empty()
    }

    /// Declares the bytes that may still cause an event.
    pub fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.delays_errors = watermark.lower(EventType::Error, self.incomplete_since());
        let first_press = self.doubtful_press.map(|press| press.span.start);
        watermark.lower(EventType::Error, first_press);
        watermark.lower(EventType::Key, self.pending_pause.map(|span| span.start));
    }

    /// When to [`abandon`](Keys::abandon) an incomplete code whose last byte ended at `last_end`.
    /// The host can keep the keyboard waiting for any time, so a code times out only if later errors
    /// wait for it.
    pub fn code_deadline(&self, last_end: Time) -> Option<Time> {
        (self.delays_errors && self.incomplete_since().is_some()).then_some(last_end + CODE_TIMEOUT)
    }

    /// Where the bytes begin that may yet be reported as an incomplete code.
    fn incomplete_since(&self) -> Option<Time> {
        let before_loss = self.loss.as_ref().and_then(|loss| loss.unreported);
        let span = before_loss.or(self.unreported)?;
        Some(span.start)
    }

    /// The latest evidence since the last call.
    pub fn take_evidence(&mut self) -> Option<Evidence> {
        self.evidence.take()
    }

    /// Whether `byte`, which has the value of a status byte, is part of a key's code at this point.
    /// In set 1, for example, AA is both the self-test result and the break code of Left Shift.
    pub fn claims(&self, byte: u8) -> bool {
        match self.set {
            ScanSet::One => {
                let is_break = byte & SET_1_BREAK_BIT != 0;
                let key = self.set.key((byte & !SET_1_BREAK_BIT).into());
                let releases_held_key =
                    is_break && key.is_some_and(|key| self.keyboard.is_held(key));
                self.is_mid_code() || releases_held_key
            }
            // 00 means an overrun, but Siemens's F500 has a key that sends E0 00.
            _ => byte == 0 && self.is_mid_code(),
        }
    }

    /// Notes that the host aborted a byte.
    pub fn interrupt(&mut self) {
        self.interrupted_after = Some(self.bytes.len());
    }

    /// Notes that a byte was damaged. The prefix before it is put aside, so that it does not change
    /// the meaning of the next code.
    pub fn lose(&mut self, span: Span, garbled: Option<u8>, out: &mut Out) {
        self.report_prefix_of_loss(out);
        self.loss = Some(Loss {
            unreported: self.unreported.take(),
            end: span.end,
            garbled,
            prefix: std::mem::take(&mut self.bytes),
        });
    }

    fn report_prefix_of_loss(&mut self, out: &mut Out) {
        if let Some(loss) = &mut self.loss {
            loss.report_prefix(out);
        }
    }

    /// The host has asked for the damaged byte again, so the prefix before it applies after all.
    pub fn expect_resend(&mut self) {
        if let Some(loss) = self.loss.take() {
            (self.bytes, self.unreported) = (loss.prefix, loss.unreported);
        }
    }

    pub fn push(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.damage = None;
        if let Some(loss) = self.loss.take()
            && self.recover(loss, span, byte, out)
        {
            return;
        }
        if self.bytes.is_empty() {
            self.span = span;
            self.has_guessed_prefix = false;
        }
        self.span.end = span.end;
        let unreported = self.unreported.take().unwrap_or(span).through(span);
        self.bytes.push(byte);
        let parsed = sequence::read(self.set, &self.bytes);
        if parsed == ParsedCode::Prefix {
            self.unreported = Some(unreported);
            return;
        }
        let bytes = std::mem::take(&mut self.bytes);
        if parsed == ParsedCode::Broken {
            let prefix = &bytes[..bytes.len() - 1];
            let is_sent_again = self.interrupted_after == Some(prefix.len()) && byte == prefix[0];
            if is_sent_again {
                self.interrupted_after = Some(0);
            } else {
                let prefix = hex(prefix);
                let message = format!("expected the rest of a code after {prefix}, saw {byte:02X}");
                out.error(unreported, ErrorCode::Truncated, message);
            }
            // The byte that did not fit begins a new code.
            self.push(span, byte, out);
            return;
        }
        let may_be_resent = self.interrupted_after.take().is_some();
        match (parsed, &mut self.pending_pause) {
            (ParsedCode::PauseFirstHalf, Some(_)) if may_be_resent => return,
            (ParsedCode::PauseSecondHalf, Some(pause)) => pause.end = span.end,
            _ => {}
        }
        let had_first_half = self.pending_pause.is_some();
        self.report_pending_pause(out);
        self.check_first_press(parsed, out);
        match parsed {
            ParsedCode::Make(code) => self.press(code, &bytes, out),
            ParsedCode::Break(code) => self.release(code, &bytes, out),
            ParsedCode::PauseFirstHalf => self.pending_pause = Some(self.span),
            ParsedCode::PauseSecondHalf if !had_first_half => {
                let bytes = hex(&bytes);
                let message = format!("expected the first half of Pause before {bytes}, saw none");
                out.warning(unreported, ErrorCode::Truncated, message);
                // If the first half lost its E1, it was read as Ctrl and Num Lock going down.
                self.keyboard.forget(Key::ControlLeft);
                self.keyboard.forget(Key::NumLock);
            }
            _ => {}
        }
    }

    /// Reports and drops an incomplete code, if there is one. `reason` ends the error's message.
    pub fn abandon(&mut self, severity: Severity, reason: &str, out: &mut Out) {
        self.report_pending_pause(out);
        self.report_prefix_of_loss(out);
        if let Some(span) = self.unreported.take() {
            let message = format!(
                "expected the rest of a code after {}, but {reason}",
                hex(&self.bytes)
            );
            out.problem(span, severity, ErrorCode::Truncated, message);
        }
        self.bytes.clear();
    }

    pub fn finish(&mut self, end: Time, out: &mut Out) {
        let is_refuted = |press: DoubtfulPress| press.saw_release || self.is_overdue(press, end);
        if self.doubtful_press.is_some_and(is_refuted) {
            self.withdraw_doubtful_press(out);
        }
        self.abandon(Severity::Warning, "the capture ends", out);
    }

    /// Follows the capture's first press, with each `parsed` code, until it is confirmed or refuted.
    fn check_first_press(&mut self, parsed: ParsedCode, out: &mut Out) {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        let is_at_start = is_first && self.span.start - self.capture_start < BURST_GAP;
        if is_at_start
            && let ParsedCode::Make(code @ ..=0xFF) = parsed
            && self.set.key(code).is_none()
        {
            let message = format!(
                "expected a key's code, saw {code:02X}: the capture may begin inside a longer code or a reply"
            );
            out.warning(self.span, ErrorCode::Truncated, message);
        }
        if is_at_start
            && let ParsedCode::Make(code @ ..=0xFF) = parsed
            && let Some(key) = self
                .set
                .key(code)
                .filter(|&key| self.sends_break(key, code) == Some(true))
        {
            self.doubtful_press = Some(DoubtfulPress {
                key,
                code,
                span: self.span,
                saw_release: false,
            });
            return;
        }
        let Some(press) = self.doubtful_press else {
            return;
        };
        let (is_newest, is_overdue) = (
            self.is_newest(press),
            self.is_overdue(press, self.span.start),
        );
        match parsed {
            ParsedCode::Break(code) if code == press.code => self.doubtful_press = None,
            _ if is_overdue => self.withdraw_doubtful_press(out),
            ParsedCode::Make(code) if code == press.code && is_newest => self.doubtful_press = None,
            // Only the newest key repeats, so this one is being pressed while it seems to be down.
            ParsedCode::Make(code) if code == press.code => self.withdraw_doubtful_press(out),
            ParsedCode::Break(_) => {
                self.doubtful_press = Some(DoubtfulPress {
                    saw_release: true,
                    ..press
                })
            }
            _ => {}
        }
    }

    fn is_newest(&self, press: DoubtfulPress) -> bool {
        self.last_make
            .is_some_and(|last| last.time == press.span.start)
    }

    /// Whether the key would have begun to repeat by `now`, if it were down.
    fn is_overdue(&self, press: DoubtfulPress, now: Time) -> bool {
        self.is_newest(press) && now - press.span.end > LONGEST_REPEAT_DELAY
    }

    fn withdraw_doubtful_press(&mut self, out: &mut Out) {
        let Some(DoubtfulPress { key, span, .. }) = self.doubtful_press.take() else {
            return;
        };
        let message = format!(
            "expected {key} to repeat or come up, saw neither: the capture may begin inside a \
             longer code, and then that key was never pressed"
        );
        out.warning(span, ErrorCode::Truncated, message);
        self.undo_press(key);
    }

    fn undo_press(&mut self, key: Key) {
        if let Some(lock) = lock_of(key).filter(|_| self.keyboard.is_held(key)) {
            self.keyboard.toggle_lock(lock);
        }
        self.keyboard.forget(key);
    }

    /// Counts a damaged frame. A run of them is noise, which can hide releases and can pass for a
    /// press just as it begins. So no key is held after it, and such a press locks nothing.
    pub fn count_damage(&mut self, span: Span) {
        let (count, start) = self.damage.get_or_insert((0, span.start));
        *count += 1;
        if *count != NOISE_FRAMES {
            return;
        }
        let start = *start;
        let last_key = self
            .last_make
            .filter(|last| start - last.time < BURST_GAP)
            .and_then(|last| self.set.key(last.code));
        if let Some(key) = last_key {
            self.undo_press(key);
        }
        self.keyboard.forget_all();
    }

    /// Uses `byte`, the first after a damaged one, to work out what was lost and limit the harm.
    /// Returns true if `byte` has been dealt with, and false if it is still to be parsed.
    fn recover(&mut self, mut loss: Loss, span: Span, byte: u8, out: &mut Out) -> bool {
        if let Some(bytes) = self.pause_bytes_up_to_loss(&loss, byte) {
            (self.bytes, self.unreported) = (bytes.to_vec(), loss.unreported);
            return false;
        }
        loss.report_prefix(out);
        // If the lost byte ended a break code, its key, perhaps Shift, would stay down for good.
        if let Some(key) = self.key_released_by(&loss) {
            self.keyboard.forget(key);
        }
        let is_same_code = span.start - loss.end < BURST_GAP;
        if !is_same_code {
            return false;
        }
        // If the lost byte was F0, a release would be read as a repeat.
        let prefix = loss.prefix.first().copied().unwrap_or(0);
        if self.set != ScanSet::One
            && loss.may_have_been(BREAK)
            && let Some(key) = self.set.key(make_code(prefix, byte))
            && self.keyboard.is_held(key)
        {
            self.report_pending_pause(out);
            let release = KeyEvent {
                inferred: true,
                ..self.keyboard.apply(Action::Up, key, &[byte])
            };
            out.key(span, release);
            return true;
        }
        // If the lost byte was E0, an arrow key would be read as a key of the keypad.
        let looked_like_e0 = loss.garbled.is_some() && loss.may_have_been(EXTENDED);
        if looked_like_e0 && loss.prefix.is_empty() && self.can_follow_e0(byte) {
            self.bytes = vec![EXTENDED];
            self.has_guessed_prefix = true;
            self.span = span;
        }
        false
    }

    /// If the bytes before and after the lost one fit a half of Pause, the bytes of that half up to
    /// and including the lost one.
    fn pause_bytes_up_to_loss(&self, loss: &Loss, next_byte: u8) -> Option<&'static [u8]> {
        if loss.prefix.is_empty() {
            return None;
        }
        let lost_at = loss.prefix.len();
        let half = sequence::pause_halves(self.set).into_iter().find(|half| {
            half.starts_with(&loss.prefix) && half.get(lost_at + 1) == Some(&next_byte)
        })?;
        Some(&half[..=lost_at])
    }

    /// The most recently pressed key whose break code may have ended with the lost byte.
    fn key_released_by(&self, loss: &Loss) -> Option<Key> {
        if loss.garbled.is_none() && loss.prefix.is_empty() {
            // Nothing is known about the byte, so there is no evidence for any key.
            return None;
        }
        let fits_loss = |code: u16| {
            let bytes = sequence::break_bytes(self.set, code);
            bytes
                .split_last()
                .is_some_and(|(&last, prefix)| prefix == loss.prefix && loss.may_have_been(last))
        };
        let mut newest_first = self.keyboard.held().iter().rev().copied();
        newest_first.find(|&key| self.set.code(key).is_some_and(fits_loss))
    }

    /// Whether E0 and then `byte` is the code of a key, or the start of one.
    fn can_follow_e0(&self, byte: u8) -> bool {
        let make = if self.set == ScanSet::One {
            byte & !SET_1_BREAK_BIT
        } else {
            byte
        };
        byte == BREAK || self.set.key(make_code(EXTENDED, make)).is_some()
    }

    /// Reports Pause from bytes that the caller has recognised.
    pub fn tap_pause(&mut self, span: Span, bytes: &[u8], out: &mut Out) {
        out.key(span, self.keyboard.apply(Action::Tap, Key::Pause, bytes));
    }

    fn report_pending_pause(&mut self, out: &mut Out) {
        if let Some(span) = self.pending_pause.take() {
            self.tap_pause(span, &sequence::pause_halves(self.set).concat(), out);
        }
    }

    /// Whether the key sends a break code. `None` means that this depends on how the host set the
    /// keyboard up, which the capture does not show.
    fn sends_break(&self, key: Key, code: u16) -> Option<bool> {
        if self.set != ScanSet::Three {
            return Some(!matches!(key, Key::Pause | Key::Lang1 | Key::Lang2));
        }
        for &(listed, sends_break) in &self.breaks_by_code {
            if u16::from(listed) == code {
                return Some(sends_break);
            }
        }
        match self.breaks {
            Breaks::Unknown if is_make_only_by_default(key) => None,
            Breaks::Unknown | Breaks::All => Some(true),
            Breaks::AsByDefault => Some(!is_make_only_by_default(key)),
            Breaks::None => Some(false),
        }
    }

    /// Whether the make code that has just been read is the keyboard's auto-repeat.
    fn is_repeat(&self, key: Key, code: u16) -> bool {
        let Some(previous) = self.last_make else {
            return false;
        };
        // All unknown codes share one `Key`, so only the code can tell them apart.
        let is_other_unknown_key = key == Key::Unknown && previous.code != code;
        self.keyboard.is_held(key)
            && self.span.start - previous.time < LONGEST_REPEAT_GAP
            && !is_other_unknown_key
    }

    /// Passes over a code that stands for no key. That is certain only if all of it was seen.
    fn skip_code(&self, bytes: &[u8], out: &mut Out) {
        if self.has_guessed_prefix {
            let message = format!(
                "expected E0 before {}, saw a damaged byte; with E0 that code stands for no key",
                hex(&bytes[1..])
            );
            out.warning(self.span, ErrorCode::Truncated, message);
        }
    }

    fn press(&mut self, code: u16, bytes: &[u8], out: &mut Out) {
        let is_fake = sequence::is_fake_shift(self.set, code);
        let after_fake_shift = std::mem::replace(&mut self.after_fake_shift, is_fake);
        if is_fake {
            self.skip_code(bytes, out);
            return;
        }
        let key = self.set.key(code).unwrap_or(Key::Unknown);
        let is_navigation = (Key::Insert..=Key::ArrowRight).contains(&key);
        if after_fake_shift && is_navigation && !self.keyboard.modifiers().contains(Modifier::Shift)
        {
            // Only Num Lock makes the keyboard press a fake Shift before these keys.
            self.keyboard.set_lock(Modifier::NumLock, true);
        }
        let is_repeat = self.is_repeat(key, code);
        let time = self.span.start;
        self.last_make = Some(LastMake { code, time });
        let sends_break = self.sends_break(key, code);
        let action = match sends_break {
            Some(false) => Action::Tap,
            _ if is_repeat => Action::Repeat,
            _ => Action::Down,
        };
        // With Ctrl, these two are Pause and Break to a PC, and lock nothing.
        let is_pause_or_break = matches!(key, Key::NumLock | Key::ScrollLock)
            && self.keyboard.modifiers().contains(Modifier::Ctrl);
        if let Some(lock) = lock_of(key).filter(|_| !is_repeat && !is_pause_or_break) {
            self.keyboard.toggle_lock(lock);
        }
        if key == Key::Unknown {
            self.evidence = Some(Evidence::UnknownCode);
        }
        let mut event = self.keyboard.apply(action, key, bytes);
        event.may_be_tap = sends_break.is_none();
        out.key(self.span, event);
        if sends_break.is_none() {
            // The release may never be sent, so the key must not count as held.
            self.keyboard.forget(key);
        }
    }

    fn release(&mut self, code: u16, bytes: &[u8], out: &mut Out) {
        self.after_fake_shift = false;
        let key = self.set.key(code).unwrap_or(Key::Unknown);
        // Ctrl+Pause sends its break code right after its make code, while the key is still down.
        let is_ctrl_pause = key == Key::Pause && self.set != ScanSet::Three;
        if is_ctrl_pause || sequence::is_fake_shift(self.set, code) {
            self.skip_code(bytes, out);
            return;
        }
        if self.set == ScanSet::Three && self.sends_break(key, code) != Some(true) {
            // No break code was expected from this key, so assume that the host turned them all on.
            self.set_all_breaks(Breaks::All);
        }
        if key != Key::Unknown && self.keyboard.is_held(key) {
            self.evidence = Some(Evidence::Keystroke);
        }
        out.key(self.span, self.keyboard.apply(Action::Up, key, bytes));
    }
}

/// The lock that `key` toggles. On a PC, the effect of the Kana key is up to the input method, which
/// the wire does not show, so that key is not treated as a lock.
fn lock_of(key: Key) -> Option<Modifier> {
    key.modifier()
        .filter(|&modifier| modifier.is_lock() && modifier != Modifier::Kana)
}
