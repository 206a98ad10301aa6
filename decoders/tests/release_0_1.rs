//! A program that uses every public item of release 0.1. It stands for the programs of other
//! people, so it is never changed: if it fails to compile or to pass, the crate must change.
//!
//! Most of it is checked by the compiler alone. Assigning a method to a function pointer checks its
//! exact signature.

// An item may be deprecated, as long as it stays.
#![allow(deprecated)]
// Signatures are spelt out in full on purpose.
#![allow(clippy::type_complexity)]

use std::borrow::Cow;
use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, AddAssign, ControlFlow, Div, Mul, Sub};

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::synth::{Encoder, Fault, Script, SynthError};
use keywire_decoders::{
    Action, Basis, Change, Config, ConfigError, Decoder, Direction, ErrorCode, ErrorEvent, Event,
    EventKind, Fields, Frame, GlitchFilter, Key, KeyEvent, Limit, Measurement, Message,
    MessageName, Modifier, Modifiers, PROTOCOLS, Protocol, ProtocolOption, Role, Severity, Sink,
    Tally, Time, Value,
};

#[macro_use]
mod api_checks;

#[test]
fn enums_keep_their_variants_and_names() {
    assert_named_enum! { Action:
        Down = "down", Repeat = "repeat", Up = "up", Tap = "tap",
    }
    assert_named_enum! { Direction:
        Device = "device", Host = "host",
    }
    assert_named_enum! { Severity:
        Warning = "warning", Error = "error",
    }
    assert_named_enum! { Basis:
        Specification = "specification", Inferred = "inferred",
    }
    assert_named_enum! { Modifier:
        Shift = "shift", Ctrl = "ctrl", Alt = "alt", AltGr = "alt_gr", Meta = "meta",
        Graph = "graph", CapsLock = "caps_lock", NumLock = "num_lock", ScrollLock = "scroll_lock",
        Kana = "kana",
    }
    assert_named_enum! { ErrorCode:
        Parity = "parity", Checksum = "checksum", Framing = "framing", Truncated = "truncated",
        Timeout = "timeout", Timing = "timing", NoAck = "no_ack", Aborted = "aborted",
        Overrun = "overrun", Refused = "refused", Rejected = "rejected",
        UnknownCommand = "unknown_command", Unexpected = "unexpected",
    }
    assert_named_enum! { MessageName:
        Reset = "reset", Resend = "resend", SetLeds = "set_leds", Echo = "echo",
        SetScanSet = "set_scan_set", GetScanSet = "get_scan_set", Identify = "identify",
        SetRepeatRate = "set_repeat_rate", Enable = "enable", Disable = "disable",
        SetDefaults = "set_defaults", SetAllKeysMode = "set_all_keys_mode",
        SetKeyMode = "set_key_mode", UnknownCommand = "unknown_command", SetScaling = "set_scaling",
        SetResolution = "set_resolution", SetSampleRate = "set_sample_rate",
        SetMouseMode = "set_mouse_mode", GetStatus = "get_status", ReadData = "read_data",
        Ack = "ack", SelfTestPassed = "self_test_passed", SelfTestFailed = "self_test_failed",
        CommandFailed = "command_failed", KeyboardId = "keyboard_id", ScanSet = "scan_set",
        MouseId = "mouse_id", MouseStatus = "mouse_status", Mouse = "mouse", Pad = "pad",
        CapsLed = "caps_led", AllReleases = "all_releases", Handshake = "handshake",
        UnknownKeyHeld = "unknown_key_held", RtcRead = "rtc_read", RtcSet = "rtc_set",
        Speak = "speak", BootCartridge = "boot_cartridge", PrinterStatus = "printer_status",
        PrintText = "print_text", PrintGraphics = "print_graphics", PrintRow = "print_row",
        HandOverLink = "hand_over_link",
    }
    assert_named_enum! { Key:
        Unknown, KeyA, KeyB, KeyC, KeyD, KeyE, KeyF, KeyG, KeyH, KeyI, KeyJ, KeyK, KeyL, KeyM, KeyN,
        KeyO, KeyP, KeyQ, KeyR, KeyS, KeyT, KeyU, KeyV, KeyW, KeyX, KeyY, KeyZ, Digit0, Digit1,
        Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Backquote, Minus, Equal,
        BracketLeft, BracketRight, Backslash, Semicolon, Quote, Comma, Period, Slash, IntlBackslash,
        IntlRo, IntlYen, Space, Enter, Tab, Backspace, Escape, ShiftLeft, ShiftRight, ControlLeft,
        ControlRight, AltLeft, AltRight, MetaLeft, MetaRight, CapsLock, NumLock, ScrollLock,
        KanaMode, Graph, ContextMenu, Insert, Delete, Home, End, PageUp, PageDown, ArrowUp,
        ArrowDown, ArrowLeft, ArrowRight, PrintScreen, Pause, Help, Copy, F1, F2, F3, F4, F5, F6,
        F7, F8, F9, F10, F11, F12, F13, F14, F15, F16, F17, F18, F19, F20, F21, F22, F23, F24,
        Numpad0, Numpad1, Numpad2, Numpad3, Numpad4, Numpad5, Numpad6, Numpad7, Numpad8, Numpad9,
        NumpadAdd, NumpadSubtract, NumpadMultiply, NumpadDivide, NumpadDecimal, NumpadComma,
        NumpadEqual, NumpadEnter, NumpadMemoryAdd, NumpadMemorySubtract, NumpadMemoryRecall,
        Convert, NonConvert, Lang1, Lang2, Lang3, Lang4, Power, Sleep, WakeUp, MediaTrackNext,
        MediaTrackPrevious, MediaStop, MediaPlayPause, MediaSelect, AudioVolumeMute, AudioVolumeUp,
        AudioVolumeDown, LaunchMail, LaunchApp1, LaunchApp2, BrowserSearch, BrowserHome,
        BrowserBack, BrowserForward, BrowserStop, BrowserRefresh, BrowserFavorites, Clear, RollUp,
        RollDown, Stop, Kettei, Pc, Zenkaku, OpenX, ClosedX, PadA, PadB, PadX, PadY, PadL, PadR,
        PadSelect, PadStart, PrintScreenLeft, SquareRoot, PianoC1, PianoCSharp1, PianoD1,
        PianoDSharp1, PianoE1, PianoF1, PianoFSharp1, PianoG1, PianoGSharp1, PianoA1, PianoASharp1,
        PianoB1, PianoC2, PianoCSharp2, PianoD2, PianoDSharp2, PianoE2, PianoF2, PianoFSharp2,
        PianoG2, PianoGSharp2, PianoA2, PianoASharp2, PianoB2,
    }
    assert!(Severity::Warning < Severity::Error);
}

#[test]
fn time() {
    assert_traits!(Time => Copy + Debug + Default + Display + Ord + Hash + Send + Sync);
    assert_traits!(Time => Add<Output = Time> + AddAssign + Sub<Output = Time>);
    assert_traits!(Time => Mul<i64, Output = Time> + Div<i64, Output = Time>);
    let _: [fn(i64) -> Time; 3] = [Time::ns, Time::us, Time::ms];
    let _: fn(Time) -> i64 = Time::as_ns;
    let _: fn(Time) -> Time = Time::abs;

    const LIMITS: [Time; 3] = [Time::MIN, Time::ZERO, Time::MAX];
    const UNITS: [Time; 3] = [Time::ns(1), Time::us(1), Time::ms(-1).abs()];
    const _: i64 = Time::ZERO.as_ns();
    assert_eq!(LIMITS.map(Time::as_ns), [i64::MIN, 0, i64::MAX]);
    assert_eq!(UNITS.map(Time::as_ns), [1, 1_000, 1_000_000]);
    assert!(matches!(Time::default(), Time::ZERO));
}

#[test]
fn modifiers() {
    assert_traits!(Modifiers => Copy + Debug + Default + Eq + Hash + Send + Sync);
    assert_traits!(Modifiers => FromIterator<Modifier>);
    let _: fn(Key) -> Option<Modifier> = Key::modifier;
    let _: fn(Modifier) -> bool = Modifier::is_lock;
    let _: fn(Modifiers, Modifier) -> bool = Modifiers::contains;

    fn members(set: Modifiers) -> impl DoubleEndedIterator<Item = Modifier> + Send + Sync {
        Modifiers::iter(set)
    }
    let set = Modifiers::from_iter([Modifier::Ctrl, Modifier::Shift]);
    assert!(members(set).eq([Modifier::Shift, Modifier::Ctrl]));
}

#[test]
fn events() {
    assert_traits!(
        Event, EventKind, KeyEvent, Frame, Message, ErrorEvent, Value
            => Clone + Debug + Eq + Send + Sync
    );
    assert_fields! { Event { start: Time, end: Time, kind: EventKind } }
    assert_fields! { KeyEvent { action: Action, key: Key, text: Option<String> } }
    assert_fields! { KeyEvent { modifiers: Modifiers, bytes: Vec<u8>, inferred: bool } }
    assert_fields! { Frame { dir: Direction, bytes: Vec<u8>, fields: Fields } }
    assert_fields! { Message { name: MessageName, dir: Direction, fields: Fields, bytes: Vec<u8> } }
    assert_fields! { ErrorEvent { severity: Severity, code: ErrorCode, message: String } }
    let _: fn(KeyEvent) -> EventKind = EventKind::Key;
    let _: fn(Frame) -> EventKind = EventKind::Frame;
    let _: fn(Message) -> EventKind = EventKind::Message;
    let _: fn(ErrorEvent) -> EventKind = EventKind::Error;
    let _: fn(Direction, Vec<u8>, Fields) -> Frame = Frame::new;

    let _: Fields = Vec::<(&'static str, Value)>::new();
    assert_traits!(Value => From<bool> + From<u8> + From<&'static str> + From<String>);
    let _: fn(bool) -> Value = Value::Bool;
    let _: fn(i64) -> Value = Value::Int;
    let _: fn(Cow<'static, str>) -> Value = Value::Text;
    let _: fn(Vec<u8>) -> Value = Value::Bytes;
    let _: fn(Vec<&'static str>) -> Value = Value::Names;
}

#[test]
fn protocols_and_limits() {
    assert_traits!(Protocol, Limit => Debug + Eq + Send + Sync);
    assert_traits!(Role, ProtocolOption => Debug + Send + Sync);
    assert_traits!(Measurement => Copy + Debug + Eq + Send + Sync);
    assert_fields! {
        Protocol {
            name: &'static str,
            aliases: &'static [&'static str],
            title: &'static str,
            roles: &'static [Role],
            options: &'static [ProtocolOption],
            limits: &'static [&'static Limit],
            glitch: Time,
            min_rate_hz: u64,
            good_rate_hz: u64,
        }
    }
    assert_fields! { Role { name: &'static str, labels: &'static [&'static str], optional: bool } }
    assert_fields! { ProtocolOption { name: &'static str, about: &'static str } }
    assert_fields! { ProtocolOption { values: &'static [&'static str] } }
    assert_fields! { Limit { name: &'static str, about: &'static str, basis: Basis } }
    assert_fields! { Limit { nominal: Time, min: Option<Time>, max: Option<Time> } }
    assert_fields! { Measurement { limit: &'static Limit, at: Time, value: Time } }
    let _: &'static &'static [&'static Protocol] = &PROTOCOLS;
    let _: fn(&str) -> Option<&'static Protocol> = Protocol::named;
    let _: fn(&Limit, Time) -> Option<Time> = Limit::margin;

    // A role's place is its bit in a `Change`, so callers depend on the order.
    for (name, roles) in [
        ("at", "clk data"),
        ("xt", "clk data"),
        ("x1", "data"),
        ("xband", "clk d0 d1 iobit latch"),
        ("tsuushin", "sel clr d0 d1 d2 d3"),
        ("quique", "clk sin sout"),
    ] {
        let protocol = Protocol::named(name).unwrap();
        assert!(protocol.name == name && PROTOCOLS.contains(&protocol));
        for (line, role) in roles.split(' ').enumerate() {
            assert_eq!(protocol.roles[line].name, role);
        }
    }
}

#[test]
fn config() {
    assert_traits!(Config => Clone + Debug + Eq + Send + Sync);
    let _: fn(&'static Protocol) -> Config = Config::new;
    let _: fn(&Config) -> &'static Protocol = Config::protocol;
    let _: fn(&mut Config, &str, &str) -> Result<(), ConfigError> = Config::set_option;
    let _: fn(&Config, &str) -> Option<&'static str> = Config::option;
    let _: fn(&mut Config, Time) = Config::set_glitch;
    let _: fn(&mut Config, usize) = Config::set_unprobed;
    let _: fn(&Config) -> Vec<Key> = Config::keys;

    assert_traits!(ConfigError => Error + Eq + Send + Sync);
    assert_fields! { ConfigError::UnknownOption { protocol: &'static str, name: String } }
    assert_fields! { ConfigError::UnknownValue { name: &'static str, value: String } }
    assert_fields! { ConfigError::UnknownValue { values: &'static [&'static str] } }
}

#[test]
fn decoding() {
    assert_traits!(Change => Copy + Debug + Eq + Send + Sync);
    // Callers build a `Change` themselves, so it cannot gain a field.
    let _ = |time: Time, levels: u64| Change { time, levels };

    assert_traits!(Decoder => Send);
    let _: fn(&Config, Change) -> Decoder = Decoder::new;
    let _: fn(&mut Decoder, Change, &mut dyn Sink) = Decoder::push;
    let _: fn(&mut Decoder, &[Change], &mut dyn Sink) = Decoder::push_all;
    let _: fn(&mut Decoder, Time, &mut dyn Sink) = Decoder::advance;
    let _: fn(&Decoder) -> Option<Time> = Decoder::wake_time;
    let _: fn(Decoder, Time, &mut dyn Sink) -> Tally = Decoder::finish;

    assert_traits!(Vec<Event> => Sink);
    assert_traits!(Tally => Copy + Debug + Default + Eq + Send + Sync);
    assert_fields! { Tally { keys: u64, frames: u64, messages: u64, errors: u64, warnings: u64 } }
    assert_fields! { Tally { answers: u64, pad_answers: u64, unanswered: u64 } }

    assert_traits!(GlitchFilter => Debug + Send + Sync);
    let _: fn(Time, u64) -> GlitchFilter = GlitchFilter::new;
    let _: fn(&mut GlitchFilter, Change) = GlitchFilter::push;
    let _: fn(&mut GlitchFilter, Time) -> Option<Change> = GlitchFilter::pop;
}

#[test]
fn detection() {
    assert_traits!(Scene<'static> => Debug + Send + Sync);
    fn _methods<'a>(_scene: Scene<'a>) {
        let _: fn(&'a [Change], Time, u64) -> Scene<'a> = Scene::new;
        let _: for<'b> fn(&'b Scene<'a>, usize) -> &'b [Time] = Scene::edges;
        let _: fn(&Scene<'a>, &Config, &[Option<usize>]) -> Vec<Finding> = Scene::find;
    }

    assert_traits!(Finding => Clone + Debug + Eq + Send + Sync);
    assert_fields! { Finding { lines: Vec<Option<usize>>, confidence: Confidence, strength: u64 } }
    assert_traits!(Confidence => Copy + Debug + Ord + Send + Sync);
    assert!(Confidence::HostOnly < Confidence::Weak && Confidence::Weak < Confidence::Sure);
}

#[test]
fn synthesis() {
    assert_traits!(Encoder => Clone + Debug + Send + Sync);
    let _: fn(&Config) -> Encoder = Encoder::new;
    let _: fn(Encoder, Fault) -> Encoder = Encoder::with_fault;
    let _: [fn(Encoder, u64) -> Encoder; 2] = [Encoder::with_seed, Encoder::with_repeat];
    let _: fn(
        &Encoder,
        &Script,
        &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<Time, SynthError> = Encoder::encode;

    assert_traits!(Script => Clone + Debug + Default + Send + Sync);
    let _: fn(&Config, &str) -> Result<Script, SynthError> = Script::typing;
    let _: fn(&mut Script, Option<Time>, Action, Key) = Script::push_key;
    let _: fn(&mut Script, Option<Time>, MessageName, Direction, Vec<u8>) = Script::push_message;
    let _: fn(&mut Script, Option<Time>, Frame) = Script::push_frame;

    assert_traits!(Fault => Copy + Debug + Eq + Send + Sync);
    let _: [fn(Option<Time>) -> Fault; 2] = [Fault::Jitter, Fault::Spikes];
    let _: fn(i8) -> Fault = Fault::Skew;
    let _: [Fault; 3] = [Fault::Flip, Fault::Drop, Fault::Cut];

    assert_traits!(SynthError => Error + Eq + Send + Sync);
    assert_fields! { SynthError::Character { protocol: &'static str, character: char } }
    assert_fields! { SynthError::Key { protocol: &'static str, key: Key, step: usize } }
    assert_fields! { SynthError::Frame { protocol: &'static str, step: usize } }
    assert_fields! { SynthError::Frame { expected: &'static str } }
}

/// A sink with only the method that is required. It borrows, and is neither `Send` nor `Debug`, so
/// the trait cannot come to demand any of that.
struct TextSink<'a>(&'a std::cell::RefCell<String>);

impl Sink for TextSink<'_> {
    fn event(&mut self, event: Event) {
        if let EventKind::Key(key) = event.kind {
            self.0.borrow_mut().extend(key.text);
        }
    }
}

/// A sink with every method that the trait had.
struct MeasuringSink(Vec<Measurement>);

impl Sink for MeasuringSink {
    fn event(&mut self, _event: Event) {}

    fn is_measuring(&self) -> bool {
        true
    }

    fn measurement(&mut self, measurement: Measurement) {
        self.0.push(measurement);
    }
}

#[test]
fn text_is_encoded_found_and_decoded_into_sinks_of_the_callers_own() {
    let config = Config::new(Protocol::named("ps2").unwrap());
    let script = Script::typing(&config, "Hi").unwrap();
    let mut changes = Vec::new();
    let mut keep = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let end = Encoder::new(&config).encode(&script, &mut keep).unwrap();

    let findings = Scene::new(&changes, end, 0b11).find(&config, &[]);
    assert_eq!(findings[0].lines, [Some(0), Some(1)]);

    let decode = |sink: &mut dyn Sink| {
        let mut decoder = Decoder::new(&config, changes[0]);
        decoder.push_all(&changes[1..], sink);
        decoder.finish(end, sink)
    };
    let text = Default::default();
    assert_eq!(decode(&mut TextSink(&text)).keys, 6);
    assert_eq!(text.into_inner(), "Hi");
    let mut measured = MeasuringSink(Vec::new());
    decode(&mut measured);
    assert!(!measured.0.is_empty());
}
