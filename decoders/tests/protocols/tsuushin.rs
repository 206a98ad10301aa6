//! PC Engine Tsuushin.

use keywire_decoders::{EventKind, Time, Value};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, jis_text};
use crate::wave::{Wave, hex};

const SEL: usize = 0;
const CLR: usize = 1;
const D0: usize = 2;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "tsuushin",
    key_count: 103,
    keystrokes: || vec![chord()],
    pad_only: Some(|| {
        let mut wave = idle();
        for _ in 0..4 {
            wave.scan(&[0xFE; 5]);
        }
        wave
    }),
    layout_texts: || vec![("tsuushin", jis_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: false,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    "02FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF02", "02FFFFFDFFFFFFFFFFFFFFFFFFFFFFFFFF02",
    "02FFFFFFFFFFFFFFFF??FFFFFFFFFFFFFF02", "02FFFFFFFF 02FFFFFDFF", "02FF??FFFF", "02", "??",
    "FFFFFFFFFF FFFFFFFFFF", "EEEEEEEEEE", "FF??FFFFFF000000", "FFFFFFFFFF????", "????????????",
];

/// A scan is idle if it shows just the keys, or just the buttons, that were last reported.
fn is_idle(silent: &SilentFrame) -> bool {
    let slots = &silent.frame.bytes;
    let mut known_keys = keys(&[]);
    for held in silent.held_keys() {
        known_keys[usize::from(held.bytes[0])] &= !(1 << held.bytes[1]);
    }
    known_keys.starts_with(slots) || repeats_pads(silent)
}

fn repeats_pads(silent: &SilentFrame) -> bool {
    const BUTTONS: [&str; 12] = [
        "i", "ii", "select", "run", "up", "right", "down", "left", "iii", "iv", "v", "vi",
    ];
    const PORTS: usize = 5;
    let mut known = [0_u16; PORTS];
    for event in silent.earlier_events {
        if let EventKind::Message(message) = &event.kind
            && let [(_, Value::Int(port)), (_, Value::Names(names))] = &message.fields[..]
        {
            let pressed = (0..BUTTONS.len()).filter(|&bit| names.contains(&BUTTONS[bit]));
            known[*port as usize - 1] = pressed.map(|bit| 1 << bit).sum();
        }
    }
    let slots = &silent.frame.bytes;
    let is_single_pad = slots.iter().all(|&byte| byte == slots[0]);
    let ports_repeat =
        slots
            .iter()
            .zip(known)
            .enumerate()
            .all(|(port, (&byte, pressed))| match byte {
                _ if port > 0 && (is_single_pad || byte == 0) => pressed == 0,
                0x00..=0x0F => u16::from(!byte & 0x0F) == pressed >> 8,
                _ => !byte == pressed as u8,
            });
    let rest = slots.get(PORTS..).unwrap_or_default();
    let is_rest_known = is_single_pad
        || rest.iter().all(|&byte| byte == 0)
        || silent
            .before
            .iter()
            .any(|frame| frame.bytes.get(PORTS..) == Some(rest));
    ports_repeat && is_rest_known
}

/// Several keys that go down and up together, so that detection can tell the data lines apart.
pub fn chord() -> Wave {
    let pressed = keys(&[
        (3, 0xEF),
        (4, 0xBF),
        (5, 0xFE),
        (9, 0xEF),
        (12, 0xFE),
        (16, 0xBF),
    ]);
    let mut wave = idle();
    for slots in [keys(&[]), pressed, keys(&[])] {
        wave.scan(&slots).scan(&slots);
    }
    wave
}

pub fn idle() -> Wave {
    Wave::new(0b11_1100)
}

/// The slots of a whole scan with no key down, except that these slots have these bytes.
pub fn keys(changed: &[(usize, u8)]) -> Vec<u8> {
    let mut slots = [vec![0x02], vec![0xFF; 16], vec![0x02]].concat();
    for &(slot, byte) in changed {
        slots[slot] = byte;
    }
    slots
}

impl Wave {
    /// Sets the four data lines one after another, as the adapter does.
    fn nibble(&mut self, nibble: u8) -> &mut Wave {
        self.us(0.2);
        for bit in 0..4 {
            self.set(D0 + bit, nibble >> bit).us(0.04);
        }
        self
    }

    pub fn scan(&mut self, slots: &[u8]) -> &mut Wave {
        self.set(SEL, 1).us(1.0).pulse(CLR, 1, 1.3);
        for byte in slots {
            self.set(SEL, 1)
                .nibble(byte >> 4)
                .us(2.5)
                .set(SEL, 0)
                .nibble(*byte)
                .us(6.0);
        }
        self.ms(33)
    }
}

fn summary(scans: &[Vec<u8>]) -> String {
    scans
        .iter()
        .fold(&mut idle(), |wave, slots| wave.scan(slots))
        .summary("tsuushin")
}

#[test]
fn keys_are_the_differences_between_scans() {
    assert_eq!(
        idle().scan(&keys(&[(3, 0xFD)])).frames("tsuushin"),
        "02FFFFFDFFFFFFFFFFFFFFFFFFFFFFFFFF02"
    );
    assert_eq!(
        summary(&[keys(&[]), keys(&[(3, 0xFD)]), keys(&[(3, 0xFD)]), keys(&[])]),
        "+KeyA 'a', -KeyA"
    );
    assert_eq!(
        summary(&[keys(&[(3, 0xFD), (15, 0xFB)]), keys(&[])]),
        "+ShiftLeft, +KeyA 'A', -KeyA, -ShiftLeft"
    );
}

#[test]
fn the_keys_that_break_the_pattern_of_the_matrix() {
    let scan = keys(&[(9, 0xF7), (11, 0xF7), (12, 0xAE), (14, 0xBD), (16, 0x9F)]);
    assert_eq!(
        summary(&[scan]),
        "+Unknown, +Help, +RollDown, +KeyO 'o', +KeyG 'g', +Kettei, +KeyW 'w', +Minus '-', \
         +Digit7 '7'"
    );
}

#[test]
fn caps_lock_may_latch_or_be_tapped() {
    let (caps, a, both, none) = (
        keys(&[(15, 0xEF)]),
        keys(&[(3, 0xFD)]),
        keys(&[(3, 0xFD), (15, 0xEF)]),
        keys(&[]),
    );
    let typed = |scans: &[&Vec<u8>]| {
        scans
            .iter()
            .fold(&mut idle(), |wave, slots| wave.scan(slots))
            .typed("tsuushin")
    };
    assert_eq!(typed(&[&caps, &both, &caps, &none, &a]), "Aa");
    assert_eq!(typed(&[&caps, &none, &a, &none, &caps, &none, &a]), "Aa");
}

#[test]
fn a_partial_scan_updates_only_its_slots() {
    assert_eq!(
        summary(&[keys(&[(5, 0xFE)]), hex("02 FF FF FD FF"), keys(&[])]),
        "+KeyP 'p', +KeyA 'a', -KeyA, -KeyP"
    );
    assert_eq!(
        summary(&[hex("02 FF FF FD FF"), hex("02 FF FF FF FF")]),
        "+KeyA 'a', -KeyA"
    );
}

#[test]
fn scans_wrap_without_clr() {
    assert_eq!(
        summary(&[[keys(&[]), keys(&[(4, 0xFE)]), keys(&[])].concat()]),
        "+KeyH 'h', -KeyH"
    );
}

#[test]
fn a_damaged_scan_is_an_error_and_changes_no_key() {
    for damage in [(17, 0x03), (7, 0x7E), (0, 0x12)] {
        assert_eq!(
            summary(&[keys(&[(3, 0xFD)]), keys(&[damage]), keys(&[(3, 0xFD)])]),
            "+KeyA 'a', error:framing"
        );
    }
    assert_eq!(
        summary(&[keys(&[(3, 0xFD)]), vec![0xFF; 18], vec![0xFF; 18]]),
        "+KeyA 'a', warning:timeout, -?KeyA"
    );
}

#[test]
fn pads_and_multitaps_are_messages_on_change() {
    assert_eq!(
        summary(&[vec![0xFF; 5], vec![0xEE; 5], vec![0xEE; 5], vec![0xFF; 5]]),
        "pad port=1 buttons=[i up], pad port=1 buttons=[]"
    );
    assert_eq!(
        summary(&[hex("FF F7 FF FF 7F 00 00 00")]),
        "pad port=2 buttons=[run], pad port=5 buttons=[left]"
    );
}

#[test]
fn a_six_button_pad_that_reads_02_is_no_keyboard() {
    let expected = "pad port=1 buttons=[iii v vi]";
    assert_eq!(
        summary(&[vec![0x02; 18], vec![0xFF; 18], vec![0x02; 18]]),
        expected
    );
    assert_eq!(
        summary(&[
            hex("02 FE FF FF FF"),
            hex("FF FE FF FF FF"),
            hex("02 FE FF FF FF")
        ]),
        format!("{expected}, pad port=2 buttons=[i]")
    );
}

#[test]
fn data_that_changes_after_a_short_scan_is_not_read() {
    let wave = idle()
        .scan(&hex("02 FF FF FF FF"))
        .nibble(0)
        .ms(1)
        .scan(&hex("02 FF FF FF FF"))
        .clone();
    assert_eq!(wave.frames("tsuushin"), "02FFFFFFFF, 02FFFFFFFF");
}

#[test]
fn noise_in_a_scan_is_an_error_and_changes_no_key() {
    let shift = keys(&[(15, 0xFB)]);
    // The times after SEL falls in slot 14 at which a line changes.
    for (line, times_us) in [(D0, &[0.5, 1.0, 1.5][..]), (D0, &[4.0]), (SEL, &[1.0, 2.0])] {
        let mut wave = idle();
        wave.scan(&shift).set(SEL, 1).us(1.0).pulse(CLR, 1, 1.3);
        for (slot, &byte) in shift.iter().enumerate() {
            wave.set(SEL, 1)
                .nibble(byte >> 4)
                .us(2.5)
                .set(SEL, 0)
                .nibble(byte);
            let mut elapsed = 0.0;
            for &time in times_us.iter().filter(|_| slot == 14) {
                let level = (wave.changes.last().unwrap().levels >> line) as u8;
                wave.us(time - elapsed).set(line, !level);
                elapsed = time;
            }
            wave.us(6.0 - elapsed);
        }
        let summary = wave.ms(33).scan(&shift).summary("tsuushin");
        assert!(summary.starts_with("+ShiftLeft, error:timing"), "{summary}");
        assert_eq!(summary.matches(['+', '-']).count(), 1, "{summary}");
    }
}

#[test]
fn pulses_on_sel_between_two_scans_do_not_unplug_the_keyboard() {
    let mut wave = idle();
    wave.scan(&keys(&[(15, 0xFB)]));
    for _ in 0..60 {
        wave.pulse(SEL, 1, 3.0).us(6.0);
    }
    let summary = wave
        .ms(20)
        .scan(&keys(&[(15, 0xFB), (3, 0xFD)]))
        .summary("tsuushin");
    assert!(
        summary.ends_with("error:framing, +KeyA 'A'") && !summary.contains('-'),
        "{summary}"
    );
}

#[test]
fn bytes_that_no_known_device_sends_get_one_warning() {
    let scan = hex("FF FF FF FF FF 12 34");
    assert_eq!(summary(&[scan.clone(), scan]), "warning:unexpected");
}

#[test]
fn a_power_off_anywhere_in_a_scan_presses_no_key() {
    let mut whole = idle();
    let start = whole.scan(&keys(&[(3, 0xFD)])).now;
    whole.scan(&keys(&[(3, 0xFD)]));
    let mut warnings = 0;
    for ns in (0..175_000).step_by(330) {
        for (lines, rest_ms) in [([0, 1, 2, 3, 4, 5], 1_000), ([5, 4, 3, 2, 1, 0], 1)] {
            let mut wave = whole.ending_at(start + Time::ns(ns));
            for line in lines {
                wave.set(line, 0).us(0.1);
            }
            let seen = wave.ms(rest_ms).summary("tsuushin");
            assert_eq!(seen.replace(", warning:truncated", ""), "+KeyA 'a'", "{ns}");
            warnings += seen.matches("warning").count();
        }
    }
    assert!(warnings > 900, "{warnings}");
}

#[test]
fn four_keys_in_the_last_slot_of_a_short_scan_are_no_power_off() {
    let mut wave = idle();
    for last in [0xFF, 0xF0, 0xFF] {
        wave.scan(&[0x02, 0xFF, 0xFF, 0xFF, last]);
    }
    let seen = wave.summary("tsuushin");
    assert_eq!(
        (seen.matches('+').count(), seen.contains("warning")),
        (4, false)
    );
}
