//! What the tests of all protocols need to know about each, and cannot derive from `PROTOCOLS`.

use fastrand::Rng;
use keywire_decoders::{Config, Decoder, Frame, MessageName, PROTOCOLS, Protocol};

use crate::accounting::SilentFrame;
use crate::wave::Wave;
use crate::{
    adb, amiga, at, atarist, lisa, m0110, pc98, quique, sun, tsuushin, usb, x1, x68000, xband, xt,
};

/// A new protocol exports a `DESCRIPTOR` from its own test file, and adds it here.
const DESCRIPTORS: &[&Descriptor] = &[
    &at::DESCRIPTOR,
    &xt::DESCRIPTOR,
    &x1::DESCRIPTOR,
    &xband::DESCRIPTOR,
    &tsuushin::DESCRIPTOR,
    &quique::DESCRIPTOR,
    &usb::DESCRIPTOR,
    &adb::DESCRIPTOR,
    &m0110::DESCRIPTOR,
    &lisa::DESCRIPTOR,
    &amiga::DESCRIPTOR,
    &sun::DESCRIPTOR,
    &pc98::DESCRIPTOR,
    &x68000::DESCRIPTOR,
    &atarist::DESCRIPTOR,
];

pub struct Descriptor {
    /// The protocol's name.
    pub protocol: &'static str,
    /// How many keys its keyboard has, with no option set.
    pub key_count: usize,
    /// A short keystroke in each form that the protocol has, drawn without its encoder.
    pub keystrokes: fn() -> Vec<Wave>,
    /// A host that only a game pad answers, if the port takes one.
    pub pad_only: Option<fn() -> Wave>,
    /// Pairs of a spec such as `at:layout=de`, and a text that it must be able to type.
    pub layout_texts: fn() -> Vec<(&'static str, String)>,
    /// The specs with which the bus carries no keys, such as `at:device=mouse`.
    pub specs_without_keys: &'static [&'static str],
    /// Whether parity or a checksum lets the decoder notice any flipped bit.
    pub notices_flipped_bit: bool,
    /// How much too slow or too fast its sender may be, in percent.
    pub max_skew_percent: i8,
    /// Whether any frame can be read, whatever its bits are and whatever came before it.
    pub reads_any_frame: bool,
    /// How many frames it takes to report one key code. A fault in one may cost all of them.
    pub frames_per_transaction: usize,
    /// Whether a key event's `bytes` are bytes of its frames, and not, say, a place in a matrix.
    pub key_bytes_are_frame_bytes: bool,
    /// The messages that are read from traffic for which there is no frame event.
    pub messages_without_frames: &'static [MessageName],
    /// A short piece of traffic, such as a keystroke or a command with its reply. It may be valid,
    /// nearly valid or random.
    pub random_traffic: fn(&mut Rng) -> Vec<Frame>,
    /// Whether it is right that this frame is in no key, message or error. Keep this narrow: it
    /// should hold only for a frame that tells nothing new.
    pub is_idle: fn(&SilentFrame) -> bool,
}

pub fn descriptor(protocol: &Protocol) -> &'static Descriptor {
    let name = protocol.name;
    let found = DESCRIPTORS.iter().find(|known| known.protocol == name);
    found.unwrap_or_else(|| {
        panic!(
            "the protocol {name} has no test descriptor: export a DESCRIPTOR from \
             decoders/tests/protocols/{name}.rs, and add it to DESCRIPTORS in descriptor.rs"
        )
    })
}

/// The protocol as it is by default, with each listed value of each option, and without each
/// optional line: `quique`, `quique:layout=es`, `quique:layout=de` and `quique:sout=none`.
pub fn specs(protocol: &Protocol) -> Vec<String> {
    let name = protocol.name;
    let mut specs = vec![name.to_owned()];
    for option in protocol.options {
        for value in option.values {
            specs.push(format!("{name}:{}={value}", option.name));
        }
    }
    for role in protocol.roles.iter().filter(|role| role.optional) {
        specs.push(format!("{name}:{}=none", role.name));
    }
    specs
}

/// The [`specs`] with which the bus carries keys.
pub fn keyboard_specs(protocol: &Protocol) -> Vec<String> {
    let without_keys = descriptor(protocol).specs_without_keys;
    let mut specs = specs(protocol);
    specs.retain(|spec| !without_keys.contains(&spec.as_str()));
    specs
}

/// Every printable ASCII character, Enter and Tab.
pub fn ascii_text() -> String {
    (' '..='~').chain(['\n', '\t']).collect()
}

/// The characters of a Japanese keyboard: ASCII without `\` and `~`, the yen sign, and the kana.
pub fn jis_text() -> String {
    let kana: String = ('｡'..='ﾟ').collect();
    ascii_text().replace(['\\', '~'], "") + "¥" + &kana
}

#[test]
fn every_protocol_has_a_descriptor() {
    for protocol in PROTOCOLS {
        let (name, descriptor) = (protocol.name, descriptor(protocol));
        // An empty list would let the tests that walk it pass without trying anything.
        assert!(
            !(descriptor.keystrokes)().is_empty(),
            "{name} has no keystroke"
        );
        assert!(
            !(descriptor.layout_texts)().is_empty(),
            "{name} has no layout text"
        );
    }
    assert_eq!(
        DESCRIPTORS.len(),
        PROTOCOLS.len(),
        "a descriptor is listed twice, or its protocol is not registered"
    );
}

#[test]
fn every_keystroke_counts_as_an_answer() {
    for protocol in PROTOCOLS {
        for wave in (descriptor(protocol).keystrokes)() {
            let (mut decoder, mut events) = (
                Decoder::new(&Config::new(protocol), wave.changes[0]),
                Vec::new(),
            );
            decoder.push_all(&wave.changes, &mut events);
            let tally = decoder.finish(wave.now, &mut events);
            assert!(
                tally.answers > 0,
                "{} leaves Tally::answers at 0",
                protocol.name
            );
        }
    }
}
