//! A program that uses every public item that the second release added. That release also calls
//! itself 0.1.0. Like `release_0_1.rs`, this stands for the programs of other people, so it is never
//! changed: if it fails to compile or to pass, the crate must change.

// An item may be deprecated, as long as it stays.
#![allow(deprecated)]
// Signatures are spelt out in full on purpose.
#![allow(clippy::type_complexity)]

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::ControlFlow;

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::emulate::{Computer, Keyboard, KeyboardState};
use keywire_decoders::synth::{Encoder, Pace, Script};
use keywire_decoders::{
    Action, Change, Config, ConfigError, Decoder, ErrorCode, Event, FreeValue, Key, KeyReporting,
    Label, Limit, MessageName, Modifier, Modifiers, PROTOCOLS, Packet, Protocol, ProtocolOption,
    Remark, Sample, Sink, Tally, Time,
};

#[macro_use]
mod api_checks;

/// The protocols of this release, with their roles. A role's place is its bit in a `Change`.
const ROLES: [(&str, &str); 15] = [
    ("at", "clk data"),
    ("xt", "clk data"),
    ("x1", "data"),
    ("xband", "clk d0 d1 iobit latch"),
    ("tsuushin", "sel clr d0 d1 d2 d3"),
    ("quique", "clk sin sout"),
    ("usb", "dp dm"),
    ("adb", "data"),
    ("m0110", "clk data"),
    ("lisa", "data"),
    ("amiga", "clk data"),
    ("sun", "tx rx"),
    ("pc98", "data rdy rst rty"),
    ("x68000", "tx rx ready"),
    ("atarist", "tx rx"),
];

fn protocol(name: &str) -> &'static Protocol {
    Protocol::named(name).unwrap()
}

/// The names of this release's protocols for which `is_true` holds.
fn names_where(is_true: impl Fn(&'static Protocol) -> bool) -> String {
    let mut names = ROLES.map(|(name, _)| name).to_vec();
    names.retain(|name| is_true(protocol(name)));
    names.join(" ")
}

#[test]
fn enums_keep_their_variants_and_names() {
    assert_named_enum! { ErrorCode:
        Gap = "gap",
    }
    assert_named_enum! { MessageName:
        UnknownData = "unknown_data", Suspend = "suspend", Resume = "resume",
        GetDescriptor = "get_descriptor", Descriptor = "descriptor", SetAddress = "set_address",
        SetConfiguration = "set_configuration", SetIdle = "set_idle", SetProtocol = "set_protocol",
        SetReport = "set_report", ClearHalt = "clear_halt", ControlRequest = "control_request",
        Stall = "stall", Flush = "flush", DeviceId = "device_id", SetHandler = "set_handler",
        AddressShuffle = "address_shuffle", SelfTest = "self_test", Status = "status",
        Sync = "sync", LostSync = "lost_sync", PowerUpStart = "power_up_start",
        PowerUpEnd = "power_up_end", ResetWarning = "reset_warning", Bell = "bell", Click = "click",
        GetLayout = "get_layout", Layout = "layout", GetLeds = "get_leds",
        SetExtraKeys = "set_extra_keys", GetMode = "get_mode", Busy = "busy",
        SetLedBrightness = "set_led_brightness", SetRepeatDelay = "set_repeat_delay",
        TvControl = "tv_control", PluggedIn = "plugged_in", MousePosition = "mouse_position",
        SetJoystickMode = "set_joystick_mode", Configure = "configure", LoadMemory = "load_memory",
        Execute = "execute",
    }
    assert_named_enum! { Key:
        Open, Select, Again, Undo, Cut, Paste, Find, Abort, Props, Eject, Lang5, NumpadParenLeft,
        NumpadParenRight, NumpadBackspace, NumpadClear, NumpadClearEntry, NumpadMemoryStore,
        NumpadMemoryClear, Fn, Microphone, IntlHash, Blank, LineFeed, SymbolInput, Register, XF1,
        XF2, XF3, XF4, XF5, Romaji, CodeInput, Opt1, Opt2,
    }
}

#[test]
fn protocols() {
    assert_fields! { Protocol { frame_fields: &'static [&'static str], longest_burst: usize } }
    assert_fields! { Protocol { shifted_keys: &'static [(Key, Key)], key_reporting: KeyReporting } }
    assert_fields! { Protocol { time_of_day_messages: &'static [MessageName] } }
    assert_fields! { Protocol { has_packets: bool, is_silent_when_idle: bool, takes_pads: bool } }
    assert_fields! { Protocol { has_fixed_bit_rate: bool, is_in_first_release: bool } }

    assert_fields! { ProtocolOption { free_value: Option<FreeValue> } }
    let _: fn(&ProtocolOption) -> String = ProtocolOption::synopsis;
    assert_traits!(FreeValue => Debug + Send + Sync);
    assert_fields! { FreeValue { placeholder: &'static str } }

    for (name, roles) in ROLES {
        assert!(protocol(name).name == name && PROTOCOLS.contains(&protocol(name)));
        for (line, role) in roles.split(' ').enumerate() {
            assert_eq!(protocol(name).roles[line].name, role);
        }
    }
}

#[test]
fn the_flags_of_each_protocol_keep_their_values() {
    assert_eq!(names_where(|it| it.has_packets), "usb");
    assert_eq!(names_where(|it| it.is_silent_when_idle), "adb lisa x68000");
    assert_eq!(
        names_where(|it| it.has_fixed_bit_rate),
        "lisa sun pc98 x68000 atarist"
    );
    assert_eq!(names_where(|it| it.takes_pads), "xband tsuushin");
    assert_eq!(
        names_where(|it| it.is_in_first_release),
        "at xt x1 xband tsuushin quique"
    );
}

#[test]
fn key_reporting() {
    assert_traits!(KeyReporting => Debug + Send + Sync);
    assert_fields! { KeyReporting { repeats: bool, one_key_at_a_time: bool, locks_latch: bool } }
    assert_fields! { KeyReporting { modifiers_come_with_keys: bool, may_fold_shift: bool } }
    assert_fields! { KeyReporting { caps_lock_follows_host: bool, frames_are_snapshots: bool } }
    assert_fields! { KeyReporting { oddities_may_cost_keys: bool, poll_wait: Time } }
    let _: fn(&KeyReporting, Modifier) -> bool = KeyReporting::latches;
    let _: fn(&KeyReporting) -> bool = KeyReporting::carries_characters;
    let _: fn(&KeyReporting, &[u8], Key, Modifiers) -> Option<bool> = KeyReporting::has_code_of;
}

#[test]
fn the_key_reporting_of_each_protocol_keeps_its_values() {
    let names = |is_true: fn(&KeyReporting) -> bool| names_where(|it| is_true(&it.key_reporting));
    assert_eq!(names(|it| it.repeats), "at xt x1 xband pc98 x68000");
    assert_eq!(names(|it| it.one_key_at_a_time), "x1 quique");
    assert_eq!(names(|it| it.modifiers_come_with_keys), "x1");
    assert_eq!(
        names(|it| it.locks_latch),
        "x1 tsuushin quique adb m0110 lisa pc98"
    );
    assert_eq!(
        names(|it| it.latches(Modifier::CapsLock)),
        "x1 tsuushin quique adb m0110 lisa pc98"
    );
    assert_eq!(
        names(|it| it.latches(Modifier::NumLock)),
        "x1 tsuushin quique pc98"
    );
    assert_eq!(names(|it| it.latches(Modifier::Shift)), "");
    assert_eq!(names(|it| it.caps_lock_follows_host), "usb");
    assert_eq!(
        names(|it| it.frames_are_snapshots),
        "x1 tsuushin quique usb"
    );
    assert_eq!(names(|it| it.may_fold_shift), "adb");
    assert_eq!(names(|it| it.oddities_may_cost_keys), "usb sun pc98 x68000");
    assert_eq!(names(|it| it.carries_characters()), "x1");
    // How long the wait is may be corrected, like any limit.
    assert_eq!(
        names(|it| it.poll_wait > Time::ZERO),
        "xband tsuushin quique usb adb m0110 lisa"
    );

    let is_code_of_a = |name, code| {
        let reporting = &protocol(name).key_reporting;
        reporting.has_code_of(&[0xBF, code], Key::KeyA, Modifiers::default())
    };
    assert_eq!(is_code_of_a("x1", b'a'), Some(true));
    assert_eq!(is_code_of_a("x1", b'b'), Some(false));
    assert_eq!(is_code_of_a("at", b'a'), None);
}

#[test]
fn config() {
    let _: for<'a> fn(&'a Config, &str) -> Option<&'a str> = Config::option_text;
    let _: fn(&mut Config, u64) = Config::set_sample_rate_hz;
    let _: fn(&Config) -> Time = Config::glitch;
    let _: fn(&Config) -> &'static [&'static Limit] = Config::limits;
    let _: [fn(&Config) -> u64; 2] = [Config::min_rate_hz, Config::good_rate_hz];
    assert_fields! { ConfigError::InvalidValue { name: &'static str, value: String } }
    assert_fields! { ConfigError::InvalidValue { expected: String } }
}

#[test]
fn decoding() {
    let _: fn(&mut Decoder, Time, Time, &mut dyn Sink) = Decoder::gap;
    assert_fields! { Tally { idle_polls: u64, min_rate_hz: u64 } }

    assert_traits!(Label, Remark => Clone + Debug + Eq + Send + Sync);
    assert_traits!(Sample, Packet<'static> => Copy + Debug + Eq + Send + Sync);
    assert_fields! { Label { row: &'static str, start: Time, end: Time } }
    assert_fields! { Label { name: String, value: String, sample: Option<Sample> } }
    assert_fields! { Sample { time: Time, lines: u64 } }
    assert_fields! { Packet { start: Time, link_type: u32, bytes: &[u8], is_intact: bool } }
    let _: [fn(String) -> Remark; 2] = [Remark::Assumption, Remark::Hint];
}

#[test]
fn detection() {
    fn _methods<'a>(_scene: Scene<'a>) {
        let _: fn(&mut Scene<'a>, u64) = Scene::invert;
        let _: fn(&Scene<'a>, usize, usize, Time) -> bool = Scene::is_copy;
    }
    assert_fields! { Finding { is_other_device: bool, is_protocol_assumed: bool } }
    assert!(Confidence::ShapeOnly < Confidence::ClockOnly);
    assert!(Confidence::ClockOnly < Confidence::HostOnly);
}

#[test]
fn synthesis() {
    let _: fn(Encoder) -> Option<Encoder> = Encoder::without_host;
    assert_traits!(Pace => Copy + Debug + Eq + Send + Sync);
    let _: fn(Time, Time) -> Pace = Pace::new;
    let _: fn(&Script, Pace, &Config) -> Script = Script::paced;
    let _: fn(Script, Time) -> Script = Script::starting_at;
    let _: fn(&Script) -> Option<Time> = Script::first_time;
    fn _keys(script: &Script) -> impl Iterator<Item = (Option<Time>, Action, Key)> + Send + Sync {
        Script::keys(script)
    }
}

#[test]
fn emulation() {
    let _: fn(&Config) -> Option<Keyboard> = Keyboard::new;
    let _: fn(&mut Keyboard, Change) -> u64 = Keyboard::update;
    let _: fn(&Keyboard) -> Option<Time> = Keyboard::wake_time;
    let _: fn(&mut Keyboard, Time, Key, bool) = Keyboard::set_key;
    let _: fn(&Keyboard) -> KeyboardState = Keyboard::state;
    let _: fn(&Keyboard) -> u64 = Keyboard::lost_keys;

    let _: fn(&Config) -> Option<Computer> = Computer::new;
    let _: fn(&mut Computer, Change) -> u64 = Computer::update;
    let _: fn(&Computer) -> Option<Time> = Computer::wake_time;

    assert_traits!(KeyboardState => Copy + Debug + Eq + Send + Sync);
    use KeyboardState::*;
    let _: [KeyboardState; 5] = [Idle, Busy, Inhibited, SelfTest, Disabled];
    let _: [KeyboardState; 3] = [AwaitingArgument, AwaitingPoll, NotReady];
}

/// A sink with every method that the trait gained. It is done after `wanted_events`.
#[derive(Default)]
struct CountingSink {
    wanted_events: usize,
    events: usize,
    labels: usize,
    packets: usize,
}

impl Sink for CountingSink {
    fn event(&mut self, _event: Event) {
        self.events += 1;
    }

    fn wants_labels(&self, _time: Time) -> bool {
        true
    }

    fn label(&mut self, _label: Label) {
        self.labels += 1;
    }

    fn packet(&mut self, _packet: Packet<'_>) {
        self.packets += 1;
    }

    fn remark(&mut self, _remark: Remark) {}

    fn is_done(&self) -> bool {
        self.events == self.wanted_events
    }
}

#[test]
fn a_sink_of_the_callers_own_gets_labels_and_packets_until_it_is_done() {
    let config = Config::new(protocol("usb"));
    let script = Script::typing(&config, "Hi").unwrap();
    let mut changes = Vec::new();
    let mut keep = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let end = Encoder::new(&config).encode(&script, &mut keep).unwrap();

    let mut sink = CountingSink {
        wanted_events: 5,
        ..CountingSink::default()
    };
    let mut decoder = Decoder::new(&config, changes[0]);
    decoder.push_all(&changes[1..], &mut sink);
    decoder.finish(end, &mut sink);
    assert_eq!(sink.events, 5);
    assert!(sink.labels > 0 && sink.packets > 0);
}
