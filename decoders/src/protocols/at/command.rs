//! What the host's bytes mean, to a keyboard and to a mouse.

use crate::keyboard::pc::keymap::ScanSet;
use crate::model::{Fields, Key, MessageName, Value};

pub(super) const SET_LEDS: u8 = 0xED;
pub(super) const RESEND: u8 = 0xFE;

/// How a key behaves in set 3.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum KeyMode {
    Repeat,
    MakeBreak,
    MakeOnly,
    Everything,
}

impl KeyMode {
    fn name(self) -> &'static str {
        match self {
            KeyMode::Repeat => "repeat",
            KeyMode::MakeBreak => "make_break",
            KeyMode::MakeOnly => "make_only",
            KeyMode::Everything => "repeat_make_break",
        }
    }

    pub fn sends_break(self) -> bool {
        matches!(self, KeyMode::MakeBreak | KeyMode::Everything)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    SetLeds,
    Echo,
    ScanSet,
    Identify,
    SetRepeatRate,
    Enable,
    Disable,
    SetDefaults,
    AllKeys(KeyMode),
    ListedKeys(KeyMode),
    Reset,
    SetScaling(&'static str),
    SetResolution,
    SetSampleRate,
    MouseMode(&'static str),
    GetStatus,
    ReadData,
    Unknown(u8),
}

impl Command {
    /// EE, F0 and F3 differ between the two devices. A mouse's other commands keep their names
    /// when sent to a keyboard, as cheap adapters do.
    pub fn from_byte(byte: u8, to_mouse: bool) -> Command {
        match byte {
            0xE6 => Command::SetScaling("1:1"),
            0xE7 => Command::SetScaling("2:1"),
            0xE8 => Command::SetResolution,
            0xE9 => Command::GetStatus,
            0xEA => Command::MouseMode("stream"),
            0xEB => Command::ReadData,
            0xEC => Command::MouseMode("leave_wrap"),
            0xEE if to_mouse => Command::MouseMode("wrap"),
            0xF0 if to_mouse => Command::MouseMode("remote"),
            0xF3 if to_mouse => Command::SetSampleRate,
            SET_LEDS => Command::SetLeds,
            0xEE => Command::Echo,
            0xF0 => Command::ScanSet,
            0xF2 => Command::Identify,
            0xF3 => Command::SetRepeatRate,
            0xF4 => Command::Enable,
            0xF5 => Command::Disable,
            0xF6 => Command::SetDefaults,
            0xF7 => Command::AllKeys(KeyMode::Repeat),
            0xF8 => Command::AllKeys(KeyMode::MakeBreak),
            0xF9 => Command::AllKeys(KeyMode::MakeOnly),
            0xFA => Command::AllKeys(KeyMode::Everything),
            0xFB => Command::ListedKeys(KeyMode::Repeat),
            0xFC => Command::ListedKeys(KeyMode::MakeBreak),
            0xFD => Command::ListedKeys(KeyMode::MakeOnly),
            0xFF => Command::Reset,
            _ => Command::Unknown(byte),
        }
    }

    /// Whether `byte` can be an argument. Anything higher is the next command.
    pub fn is_argument(byte: u8) -> bool {
        byte < 0xE6
    }

    pub fn takes_argument(self) -> bool {
        use Command::*;
        matches!(
            self,
            SetLeds | ScanSet | SetRepeatRate | ListedKeys(_) | SetResolution | SetSampleRate
        )
    }

    /// Whether only a mouse would acknowledge it.
    pub fn is_for_mouse(self) -> bool {
        use Command::*;
        matches!(
            self,
            SetScaling(_) | SetResolution | SetSampleRate | MouseMode(_) | GetStatus | ReadData
        )
    }

    /// The message for this command. `argument` is `None` if it has none or never got it.
    pub fn describe(self, argument: Option<u8>, leds: LedOrder) -> (MessageName, Fields) {
        let with = |describe: &dyn Fn(u8) -> Fields| {
            argument.map_or(vec![("abandoned", true.into())], describe)
        };
        match self {
            Command::SetLeds => (MessageName::SetLeds, with(&|bits| leds.read(bits).fields())),
            Command::Echo => (MessageName::Echo, vec![]),
            Command::ScanSet if argument == Some(0) => (MessageName::GetScanSet, vec![]),
            Command::ScanSet => (
                MessageName::SetScanSet,
                with(&|set| vec![("set", set.into())]),
            ),
            Command::Identify => (MessageName::Identify, vec![]),
            Command::SetRepeatRate => (MessageName::SetRepeatRate, with(&repeat_rate)),
            Command::Enable => (MessageName::Enable, vec![]),
            Command::Disable => (MessageName::Disable, vec![]),
            Command::SetDefaults => (MessageName::SetDefaults, vec![]),
            Command::AllKeys(mode) => (
                MessageName::SetAllKeysMode,
                vec![("mode", mode.name().into())],
            ),
            Command::ListedKeys(mode) => {
                let key = |code: u8| {
                    ScanSet::Three
                        .key(code.into())
                        .unwrap_or(Key::Unknown)
                        .name()
                };
                (
                    MessageName::SetKeyMode,
                    with(&|code| vec![("key", key(code).into()), ("mode", mode.name().into())]),
                )
            }
            Command::Reset => (MessageName::Reset, vec![]),
            Command::SetScaling(scaling) => {
                (MessageName::SetScaling, vec![("scaling", scaling.into())])
            }
            Command::SetResolution => (
                MessageName::SetResolution,
                with(&|code| vec![("counts_per_mm", (1u8 << (code & 3)).into())]),
            ),
            Command::SetSampleRate => (
                MessageName::SetSampleRate,
                with(&|rate| vec![("per_second", rate.into())]),
            ),
            Command::MouseMode(mode) => (MessageName::SetMouseMode, vec![("mode", mode.into())]),
            Command::GetStatus => (MessageName::GetStatus, vec![]),
            Command::ReadData => (MessageName::ReadData, vec![]),
            Command::Unknown(byte) => (MessageName::UnknownCommand, vec![("byte", byte.into())]),
        }
    }
}

fn repeat_rate(bits: u8) -> Fields {
    let delay_ms = 250 * (1 + i64::from(bits >> 5 & 3));
    let period_us = (8 + i64::from(bits & 7)) * (1 << (bits >> 3 & 3)) * 4_170;
    vec![
        ("delay_ms", Value::Int(delay_ms)),
        ("period_ms", Value::Int((period_us + 500) / 1_000)),
    ]
}

/// The IBM RT's keyboard has Caps and Num the other way round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LedOrder {
    Pc,
    Rt,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Leds {
    pub scroll: bool,
    pub num: bool,
    pub caps: bool,
}

impl LedOrder {
    pub fn read(self, bits: u8) -> Leds {
        let (num, caps) = if self == LedOrder::Rt { (4, 2) } else { (2, 4) };
        Leds {
            scroll: bits & 1 != 0,
            num: bits & num != 0,
            caps: bits & caps != 0,
        }
    }
}

impl Leds {
    fn fields(self) -> Fields {
        vec![
            ("caps", self.caps.into()),
            ("num", self.num.into()),
            ("scroll", self.scroll.into()),
        ]
    }
}
