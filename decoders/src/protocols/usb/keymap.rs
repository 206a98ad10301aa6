//! HID usages, and the keys that they are.

use crate::model::Key::{self, *};

/// A usage with its page in the high half, as a descriptor's extended usages have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Usage(pub u32);

pub(super) const DESKTOP: u16 = 0x01;
pub(super) const KEYBOARD: u16 = 0x07;
pub(super) const LEDS: u16 = 0x08;
pub(super) const BUTTONS: u16 = 0x09;
pub(super) const CONSUMER: u16 = 0x0C;

/// Apple's keyboards send Fn so, on a page that the standard reserves.
pub(super) const APPLE_FN: Usage = Usage::new(0xFF, 0x03);

/// The usage of the left Control key. The other seven modifiers follow it.
pub(super) const FIRST_MODIFIER: u8 = 0xE0;

/// Each entry has a page, an ID, and the keys of that ID and of those that follow it.
#[rustfmt::skip]
const RUNS: &[(u16, u16, &[Key])] = &[
    (KEYBOARD, 0x04, &[
        KeyA, KeyB, KeyC, KeyD, KeyE, KeyF, KeyG, KeyH, KeyI, KeyJ, KeyK, KeyL, KeyM,
        KeyN, KeyO, KeyP, KeyQ, KeyR, KeyS, KeyT, KeyU, KeyV, KeyW, KeyX, KeyY, KeyZ,
        Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0,
    ]),
    (KEYBOARD, 0x28, &[Enter, Escape, Backspace, Tab, Space, Minus, Equal, BracketLeft]),
    // The second Backslash is the key beside Enter on an ISO keyboard.
    (KEYBOARD, 0x30, &[BracketRight, Backslash, Backslash, Semicolon, Quote, Backquote]),
    (KEYBOARD, 0x36, &[Comma, Period, Slash, CapsLock]),
    (KEYBOARD, 0x3A, &[F1, F2, F3, F4, F5, F6, F7, F8, F9, F10, F11, F12]),
    (KEYBOARD, 0x46, &[PrintScreen, ScrollLock, Pause, Insert, Home, PageUp, Delete, End, PageDown]),
    (KEYBOARD, 0x4F, &[ArrowRight, ArrowLeft, ArrowDown, ArrowUp, NumLock]),
    (KEYBOARD, 0x54, &[NumpadDivide, NumpadMultiply, NumpadSubtract, NumpadAdd, NumpadEnter]),
    (KEYBOARD, 0x59, &[
        Numpad1, Numpad2, Numpad3, Numpad4, Numpad5, Numpad6, Numpad7, Numpad8, Numpad9, Numpad0,
    ]),
    (KEYBOARD, 0x63, &[NumpadDecimal, IntlBackslash, ContextMenu, Power, NumpadEqual]),
    (KEYBOARD, 0x68, &[F13, F14, F15, F16, F17, F18, F19, F20, F21, F22, F23, F24, Open, Help]),
    // The standard calls 76 Menu. Sun's keyboards send it for Props, and Linux reads it so.
    (KEYBOARD, 0x76, &[Props, Select, Stop, Again, Undo, Cut, Copy, Paste, Find]),
    (KEYBOARD, 0x85, &[NumpadComma]),
    (KEYBOARD, 0x87, &[IntlRo, KanaMode, IntlYen, Convert, NonConvert]),
    (KEYBOARD, 0x90, &[Lang1, Lang2, Lang3, Lang4, Lang5]),
    (KEYBOARD, 0x9B, &[Abort]),
    (KEYBOARD, 0xA3, &[Props]),
    (KEYBOARD, 0xB6, &[NumpadParenLeft, NumpadParenRight]),
    (KEYBOARD, 0xBB, &[NumpadBackspace]),
    (KEYBOARD, 0xD0, &[
        NumpadMemoryStore, NumpadMemoryRecall, NumpadMemoryClear, NumpadMemoryAdd,
        NumpadMemorySubtract,
    ]),
    (KEYBOARD, 0xD8, &[NumpadClear, NumpadClearEntry]),
    (KEYBOARD, 0xE0, &[
        ControlLeft, ShiftLeft, AltLeft, MetaLeft, ControlRight, ShiftRight, AltRight, MetaRight,
    ]),
    (DESKTOP, 0x81, &[Power, Sleep, WakeUp]),
    (CONSUMER, 0x6F, &[BrightnessUp, BrightnessDown]),
    (CONSUMER, 0xB0, &[MediaPlay, MediaPause, MediaRecord, MediaFastForward, MediaRewind]),
    (CONSUMER, 0xB5, &[MediaTrackNext, MediaTrackPrevious, MediaStop, Eject]),
    (CONSUMER, 0xCD, &[MediaPlayPause]),
    (CONSUMER, 0xE2, &[AudioVolumeMute]),
    (CONSUMER, 0xE9, &[AudioVolumeUp, AudioVolumeDown]),
    (CONSUMER, 0x183, &[MediaSelect]),
    (CONSUMER, 0x18A, &[LaunchMail]),
    (CONSUMER, 0x192, &[LaunchApp2]),
    (CONSUMER, 0x194, &[LaunchApp1]),
    (CONSUMER, 0x19F, &[LaunchControlPanel]),
    (CONSUMER, 0x1A2, &[SelectTask]),
    (CONSUMER, 0x1B1, &[LaunchScreenSaver]),
    (CONSUMER, 0x1CB, &[LaunchAssistant]),
    (CONSUMER, 0x221, &[BrowserSearch]),
    (CONSUMER, 0x223, &[BrowserHome, BrowserBack, BrowserForward, BrowserStop, BrowserRefresh]),
    (CONSUMER, 0x22A, &[BrowserFavorites]),
    (CONSUMER, 0x232, &[ZoomToggle]),
    (CONSUMER, 0x289, &[MailReply]),
    (CONSUMER, 0x28B, &[MailForward, MailSend]),
    (CONSUMER, 0x29D, &[KeyboardLayoutSelect]),
    (CONSUMER, 0x29F, &[ShowAllWindows]),
    // These come last, so that the encoder sends the usages that keyboards prefer.
    (KEYBOARD, 0x7F, &[AudioVolumeMute, AudioVolumeUp, AudioVolumeDown]),
];

impl Usage {
    pub const fn new(page: u16, id: u16) -> Usage {
        Usage((page as u32) << 16 | id as u32)
    }

    pub fn of(key: Key) -> Option<Usage> {
        RUNS.iter().find_map(|&(page, first, keys)| {
            let place = keys.iter().position(|&listed| listed == key)?;
            Some(Usage::new(page, first + place as u16))
        })
    }

    pub fn page(self) -> u16 {
        (self.0 >> 16) as u16
    }

    pub fn id(self) -> u16 {
        self.0 as u16
    }

    /// Whether it stands for a key, even one that has no name.
    pub fn is_key(self) -> bool {
        match self.page() {
            KEYBOARD => self.id() > 3,
            CONSUMER => self.id() > 0,
            // These are the system controls, without the directions of a pad among them.
            DESKTOP => matches!(self.id(), 0x81..=0x8F | 0x97..=0xBF),
            _ => self == APPLE_FN,
        }
    }

    pub fn is_modifier(self) -> bool {
        self.page() == KEYBOARD && self.id() & !7 == u16::from(FIRST_MODIFIER)
    }

    pub fn key(self) -> Key {
        // It is not in the table, because the keyboard that the encoder draws has no place for it.
        if self == APPLE_FN {
            return Fn;
        }
        let runs = RUNS.iter().filter(|&&(page, ..)| page == self.page());
        runs.filter_map(|&(_, first, keys)| keys.get(usize::from(self.id().checked_sub(first)?)))
            .next()
            .map_or(Unknown, |&key| key)
    }

    /// What a key event shows of it: the ID on the keyboard's page, and else the page and the ID.
    pub fn bytes(self) -> Vec<u8> {
        match self.0.to_be_bytes() {
            [0, 7, 0, id] => vec![id],
            [_, page, high, low] => vec![page, high, low],
        }
    }
}
