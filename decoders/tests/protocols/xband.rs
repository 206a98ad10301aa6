//! SNES XBand.

use fastrand::Rng;
use keywire_decoders::{EventKind, Frame, MessageName};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, ascii_text};
use crate::wave::{Wave, hex};

const CLK: usize = 0;
const D0: usize = 1;
const D1: usize = 2;
const IOBIT: usize = 3;
const LATCH: usize = 4;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "xband",
    key_count: 99,
    keystrokes: || vec![idle().xband("||||1C||||").clone()],
    pad_only: Some(|| {
        let mut wave = idle();
        for _ in 0..4 {
            wave.pad(1).ms(16);
        }
        wave
    }),
    layout_texts: || vec![("xband", ascii_text())],
    specs_without_keys: &[],
    notices_flipped_bit: false,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[MessageName::Pad],
    random_traffic,
    is_idle,
};

fn random_traffic(random: &mut Rng) -> Vec<Frame> {
    let full_queue = "29".repeat(14) + "F0";
    let scripts = [
        "1C",
        "14",
        "F014",
        "F0 14",
        "E0 F0 75",
        "E0",
        "F0",
        "00",
        "??",
        "??????",
        &full_queue,
    ];
    let mut frames = frames_from(&scripts, random);
    for frame in &mut frames {
        if random.u8(..4) == 0 {
            frame.bytes.clear();
        }
        for name in ["id_only", "caps_led", "all_releases"] {
            frame.fields.push((name, (random.u8(..4) == 0).into()));
        }
    }
    frames
}

/// A read without bytes is idle if the host's flags are as they were last reported.
fn is_idle(silent: &SilentFrame) -> bool {
    let mut known = [("caps_led", false.into()), ("all_releases", false.into())];
    for event in silent.earlier_events {
        if let EventKind::Message(message) = &event.kind
            && let Some((_, value)) = known
                .iter_mut()
                .find(|(name, _)| *name == message.name.to_string())
        {
            *value = message.fields[0].1.clone();
        }
    }
    let mut flags = silent
        .frame
        .fields
        .iter()
        .filter(|(name, _)| *name != "id_only");
    silent.frame.bytes.is_empty() && flags.all(|flag| known.contains(flag))
}

/// The level of IOBIT at each clock pulse, for a full read with both flags off.
const FLAGS_OFF: &str = "00001";

pub fn idle() -> Wave {
    Wave::new(0b0_1111)
}

/// The answer to a read, as a digit from 0 to 3 per clock pulse: the ID, the count and `bytes`.
fn dibits(bytes: &str) -> String {
    let bytes = hex(bytes);
    let body = bytes
        .iter()
        .flat_map(|byte| [0, 2, 4, 6].map(|shift| byte >> shift & 3));
    [0, 2, 3, 1, bytes.len() as u8 & 3, bytes.len() as u8 >> 2]
        .into_iter()
        .chain(body)
        .map(|dibit| dibit.to_string())
        .collect()
}

impl Wave {
    /// Draws one transaction with a console's narrow clock pulses. `iobit` has a level for each
    /// pulse, and the line is high for any further ones.
    fn clocks(&mut self, dibits: &str, iobit: &str) -> &mut Wave {
        self.set(IOBIT, 0).us(6.0);
        for (clock, dibit) in dibits.bytes().filter(u8::is_ascii_digit).enumerate() {
            self.set(D0, dibit)
                .set(D1, dibit >> 1)
                .us(3.0)
                .set(IOBIT, iobit.as_bytes().get(clock).copied().unwrap_or(1));
            self.us(10.0).pulse(CLK, 0, 0.4).us(5.0);
        }
        self.set(D0, 1).set(D1, 1).set(IOBIT, 1).ms(16)
    }

    /// Draws a poll of the pad and a read of the keyboard for each part of `reads`. The parts are
    /// scan codes in hex, separated by `|`.
    pub fn xband(&mut self, reads: &str) -> &mut Wave {
        for bytes in reads.split('|') {
            self.pad(0).clocks(&dibits(bytes), FLAGS_OFF);
        }
        self
    }

    /// Draws a poll of the pad, with a bit set in `pressed` for each button that is down.
    pub fn pad(&mut self, pressed: u16) -> &mut Wave {
        self.pulse(LATCH, 1, 12.0);
        for bit in 0..16 {
            self.set(D0, (!pressed >> bit) as u8)
                .us(6.0)
                .pulse(CLK, 0, 6.0)
                .us(0.2);
        }
        self.set(D0, 1).us(50.0)
    }
}

#[test]
fn the_worked_example_is_a_tap_of_a() {
    let wave = idle().clocks("0231 10 0310", FLAGS_OFF).clone();
    assert_eq!(
        (wave.frames("xband"), wave.summary("xband")),
        ("1C".into(), "!KeyA 'a'".into())
    );
}

#[test]
fn idle_reads_and_probes_give_frames_and_nothing_else() {
    let wave = idle().xband("|").clocks("0231", "01").clone();
    assert_eq!(
        (wave.frames("xband"), wave.summary("xband")),
        (", , ".into(), "".into())
    );
}

#[test]
fn the_led_is_on_with_iobit_low_and_sets_the_case() {
    let summary = idle()
        .xband("58 F0 58")
        .clocks(&dibits("1C"), "00000")
        .clocks(&dibits(""), "00000")
        .xband("1C")
        .summary("xband");
    assert_eq!(
        summary,
        "+CapsLock, -CapsLock, >caps_led on=true, !KeyA 'A', >caps_led on=false, !KeyA 'a'"
    );
}

#[test]
fn all_releases_turns_taps_into_downs_and_its_second_fall_opens_nothing() {
    let summary = idle()
        .clocks(&dibits("1C 1C F0 1C"), "00101")
        .clocks(&dibits("1B"), "00101")
        .xband("")
        .summary("xband");
    assert_eq!(
        summary,
        ">all_releases on=true, +KeyA 'a', *KeyA 'a', -KeyA, +KeyS 's', >all_releases on=false, \
         -?KeyS"
    );
}

#[test]
fn prefixes_carry_over_from_read_to_read() {
    assert_eq!(
        idle().xband("E0|75 E0||F0|75").summary("xband"),
        "+ArrowUp, -ArrowUp"
    );
}

#[test]
fn the_codes_that_differ_from_a_pc_keyboards() {
    let summary = idle()
        .xband("01 0C 80 81 8D 5C E0 5A 90 00")
        .summary("xband");
    assert_eq!(
        summary,
        "!F1, !F12, +OpenX, +ClosedX, +PadStart, !Backslash '\\', +PadA, !Unknown, error:overrun"
    );
}

#[test]
fn odd_ids_are_taken_with_one_warning() {
    assert_eq!(
        idle()
            .clocks("231 10 0310", "0001")
            .clocks("231 10 0310", "0001")
            .summary("xband"),
        "warning:framing, !KeyA 'a', !KeyA 'a'"
    );
    assert_eq!(
        idle()
            .xband("")
            .clocks("1231 10 0310", FLAGS_OFF)
            .summary("xband"),
        "warning:framing, !KeyA 'a'"
    );
    assert_eq!(
        idle().clocks("1231 10 0310", FLAGS_OFF).summary("xband"),
        ""
    );
    assert_eq!(
        idle()
            .xband("")
            .clocks("0331 10 0310", FLAGS_OFF)
            .xband("1B")
            .summary("xband"),
        "error:framing, !KeyS 's'"
    );
    assert_eq!(
        idle()
            .xband("")
            .clocks("3333", FLAGS_OFF)
            .clocks("3333", FLAGS_OFF)
            .summary("xband"),
        "warning:timeout"
    );
}

#[test]
fn a_cut_off_read_keeps_its_whole_bytes_and_drops_its_prefix() {
    let wave = idle()
        .xband("")
        .clocks(&dibits("1C F0 12")[..15], FLAGS_OFF)
        .xband("1B")
        .clone();
    assert_eq!(wave.frames("xband"), ", 1CF0, 1B");
    assert_eq!(
        wave.summary("xband"),
        "!KeyA 'a', error:truncated, !KeyS 's'"
    );
    assert_eq!(
        idle()
            .xband("1C 1B")
            .ending_at(keywire_decoders::Time::us(50_480))
            .summary("xband"),
        "!KeyA 'a', warning:truncated"
    );
}

#[test]
fn a_prefix_at_the_end_of_a_full_queue_may_have_lost_its_code() {
    let full = format!("12 {} F0", ["29"; 13].join(" "));
    assert!(
        idle()
            .xband(&format!("{full}|1C"))
            .summary("xband")
            .ends_with("error:overrun, !KeyA 'A'")
    );
    assert!(
        idle()
            .xband(&format!("{full}|12"))
            .summary("xband")
            .ends_with("!Space ' ', -ShiftLeft")
    );
}

#[test]
fn a_pad_is_reported_when_it_changes_with_or_without_latch() {
    let mut wave = idle();
    for pressed in [0, 0x0109, 0x0109, 0] {
        wave.pad(pressed).clocks("2222", FLAGS_OFF);
    }
    for spec in ["xband", "xband:latch=none"] {
        assert_eq!(
            wave.summary(spec),
            "pad buttons=[b start a], pad buttons=[]"
        );
    }
}

#[test]
fn a_multitap_that_mimics_the_id_is_no_keyboard() {
    assert_eq!(
        idle()
            .clocks("0231 1033 3333 3333", "0000000000000000")
            .frames("xband"),
        ""
    );
}

impl Wave {
    /// Inverts `line` for 2 us, just after the clock pulse that is `from_end` pulses from the end.
    fn spike(&mut self, line: usize, from_end: usize) -> &mut Wave {
        let is_rise =
            |&index: &usize| self.changes[index].levels & !self.changes[index - 1].levels & 1 != 0;
        let index = (1..self.changes.len())
            .rev()
            .filter(is_rise)
            .nth(from_end)
            .unwrap();
        let rise = self.changes[index];
        let spike = [(1, 1 << line), (3, 0)].map(|(us, mask)| keywire_decoders::Change {
            time: rise.time + keywire_decoders::Time::us(us),
            levels: rise.levels ^ mask,
        });
        self.changes.splice(index + 1..index + 1, spike);
        self
    }
}

#[test]
fn a_read_with_noise_is_an_error_and_changes_no_key() {
    for line in [CLK, D0, D1] {
        let summary = idle()
            .xband("||12|14")
            .spike(line, 2)
            .xband("1C")
            .summary("xband");
        let others: Vec<_> = summary
            .split(", ")
            .filter(|&event| event != "error:timing")
            .collect();
        assert!(summary.contains("error:timing"), "{summary}");
        // A stray clock pulse also hides how many bytes were lost, so Shift is released.
        let expected: &[&str] = if line == CLK {
            &["+ShiftLeft", "-?ShiftLeft", "!KeyA 'a'"]
        } else {
            &["+ShiftLeft", "!KeyA 'A'"]
        };
        assert_eq!(others, expected);
    }
}

#[test]
fn a_lost_release_does_not_leave_ctrl_down() {
    assert_eq!(
        idle()
            .xband("||14|F0 14")
            .spike(D0, 2)
            .xband("1C")
            .summary("xband"),
        "+ControlLeft, error:timing, -?ControlLeft, !KeyA 'a'"
    );
    assert_eq!(
        idle()
            .xband("||14|F0|")
            .spike(D0, 2)
            .xband("14 1C")
            .summary("xband"),
        "+ControlLeft, warning:truncated, error:timing, -?ControlLeft, !KeyA 'a'"
    );
}

#[test]
fn a_count_that_is_too_low_is_an_error() {
    let wave = idle().xband("").clocks("0231 00 0310", FLAGS_OFF).clone();
    assert_eq!(wave.summary("xband"), "error:timing");
}

#[test]
fn every_read_with_a_damaged_id_is_an_error() {
    let mut wave = idle();
    wave.xband("")
        .clocks("0331 10 0310", FLAGS_OFF)
        .clocks("0331 10 0310", FLAGS_OFF);
    assert_eq!(wave.summary("xband"), "error:framing, error:framing");
}

#[test]
fn a_code_over_two_reads_keeps_its_time_and_so_does_a_release_inferred_between_them() {
    const ALL_RELEASES: &str = "00101";
    let mut wave = idle();
    wave.clocks(&dibits("1C"), ALL_RELEASES)
        .clocks(&dibits("E0"), ALL_RELEASES);
    let flag_off = wave.now;
    wave.clocks(&dibits(""), FLAGS_OFF)
        .clocks(&dibits("75"), FLAGS_OFF);
    assert_eq!(wave.start_of("xband", "-?KeyA"), flag_off);
    assert_eq!(
        wave.start_of("xband", "+ArrowUp"),
        wave.start_of("xband", "E0")
    );
}
