//! Mega Duck QuiQue.

use keywire_decoders::{Direction, EventKind, Frame, Key, Time, Value};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::Descriptor;
use crate::wave::{Wave, hex};

const CLK: usize = 0;
const SIN: usize = 1;
const SOUT: usize = 2;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "quique",
    key_count: 108,
    keystrokes: || vec![quique(&polls("00 00|00 87|00 00"))],
    pad_only: None,
    layout_texts: || {
        vec![
            ("quique", "¡Ñandú ü ÁÉ 1+2×3÷4=√5 ¿ªº?\n".into()),
            ("quique:layout=de", "Größe zy @#".into()),
        ]
    },
    specs_without_keys: &[],
    notices_flipped_bit: true,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 6,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    ">00 04 00 00 FC >01", ">00 04 00 9B 61 >01", ">00 04 01 00 FB >01", ">00 04 04 00 F8 >01",
    ">00 04 10 00 EC >01", ">00 04 ?? ?? ?? >04", ">00 ?? ?? ??", ">05 03 >03 03 >01 03 >FC 01",
    ">05 03 >03 03 >01 03 >FC 01 ??", ">05 ??", ">09 ??", ">14", ">??", ">?? ?? ??", "??",
    ">0C 0A 94 01 01 06 00 00 00 00 5A >01", ">00 >01 >02 >03",
];

/// The bytes of a good poll are idle if it has no code, and flags that change no key. So is the
/// one byte that the host waits for, and ignores, after a good write, and so are the bytes of
/// another protocol after the link was handed over.
fn is_idle(silent: &SilentFrame) -> bool {
    const HELD: u8 = 0x01;
    let (mut known_flags, mut is_key_held) = (0, false);
    for held in silent.held_keys() {
        match held.key {
            Key::CapsLock => known_flags |= 0x02,
            Key::ShiftLeft => known_flags |= 0x04,
            Key::PrintScreenLeft => known_flags |= 0x08,
            _ => is_key_held = true,
        }
    }
    let frames = [
        silent.before,
        std::slice::from_ref(silent.frame),
        silent.after,
    ]
    .concat();
    let bytes: Vec<u8> = frames.iter().map(|frame| frame.bytes[0]).collect();
    let index = silent.before.len();
    // The host's 00 comes just before the reply's four bytes, and its 01 just after them.
    let is_in_idle_poll = (index.saturating_sub(4)..=index + 1).any(|start| match bytes[start..] {
        [0x04, flags, 0x00, sum, ..] => {
            let is_own_byte = (start..start + 4).contains(&index)
                || (silent.frame.dir == Direction::Host && bytes[index] == u8::from(index > start));
            is_own_byte
                && flags.wrapping_add(sum) == 0xFC
                && flags & 0x0E == known_flags
                && (flags & HELD != 0 || !is_key_held)
        }
        _ => false,
    });
    let follows_write = match silent.before {
        [.., sum, answer] => {
            let senders = [sum.dir, answer.dir, silent.frame.dir];
            senders == [Direction::Host, Direction::Device, Direction::Device]
                && answer.bytes == [0x01]
        }
        _ => false,
    };
    let is_guessed = |frame: &Frame| !frame.fields.is_empty();
    let last_understood = silent.before.iter().rfind(|frame| !is_guessed(frame));
    let follows_hand_over = is_guessed(silent.frame)
        && last_understood
            .is_some_and(|frame| frame.dir == Direction::Host && frame.bytes == [0x14]);
    is_in_idle_poll || follows_write || follows_hand_over
}

/// A poll that reports no key.
const IDLE_POLL: &str = ">00 04 00 00 FC >01 . ";
/// A poll that reports the key H.
const POLL_H: &str = ">00 04 00 9B 61 >01 .";

/// The details of the hardware that no source settles, so that the decoder must not rely on them.
#[derive(Clone, Copy)]
struct Model {
    /// What SIN carries while the host sends.
    filler: u8,
    /// Whether SOUT repeats the previous byte of SIN while the controller sends.
    has_echo: bool,
    /// The length of one of the controller's bits.
    controller_bit_us: f64,
}

const MODELS: [Model; 3] = [
    Model {
        filler: 0x00,
        has_echo: true,
        controller_bit_us: 122.0,
    },
    Model {
        filler: 0xFF,
        has_echo: true,
        controller_bit_us: 122.0,
    },
    Model {
        filler: 0xFF,
        has_echo: false,
        controller_bit_us: 10.0,
    },
];

/// `>00` is the host's byte, `04` the controller's, `~` three pulses, `.` 30 ms and `_` 105 ms.
fn draw(script: &str, model: Model) -> Wave {
    let (mut wave, mut previous_sin) = (Wave::new(0b001), 0);
    for word in script.split_whitespace() {
        let (sout, sin, bit_time, pulses) = match word.as_bytes()[0] {
            b'.' | b'_' => {
                wave.ms(if word == "." { 30 } else { 105 });
                continue;
            }
            b'~' => (0, 0, 122.0, 3),
            b'>' => (hex(&word[1..])[0], model.filler, 122.0, 8),
            _ => (
                if model.has_echo { previous_sin } else { 0xFF },
                hex(word)[0],
                model.controller_bit_us,
                8,
            ),
        };
        previous_sin = sin;
        wave.us(if word.starts_with('>') { 70.0 } else { 600.0 });
        for bit in (0..pulses).rev() {
            wave.set(SIN, sin >> bit)
                .set(SOUT, sout >> bit)
                .pulse(CLK, 0, bit_time / 2.0)
                .us(bit_time / 2.0);
        }
    }
    wave.ms(300).clone()
}

pub fn quique(script: &str) -> Wave {
    draw(script, MODELS[0])
}

/// The summary of `script`, which must be the same under every model.
fn summary(script: &str) -> String {
    let summaries = MODELS.map(|model| draw(script, model).summary("quique"));
    assert_eq!(
        [&summaries[0], &summaries[0]],
        [&summaries[1], &summaries[2]]
    );
    summaries[0].clone()
}

/// `payload` between its length and its checksum.
fn packet(payload: &[u8]) -> Vec<u8> {
    let body = [&[payload.len() as u8 + 2], payload].concat();
    [
        &body[..],
        &[body
            .iter()
            .fold(0_u8, |sum, byte| sum.wrapping_add(*byte))
            .wrapping_neg()],
    ]
    .concat()
}

/// The script in which the host reads `payload` with `command`.
fn read(command: &str, payload: &str) -> String {
    format!(
        ">{command} {} >01 . ",
        packet(&hex(payload))
            .iter()
            .map(|byte| format!("{byte:02X} "))
            .collect::<String>()
    )
}

/// The script of key polls that are separated by `|`, each given as its flags and its code.
pub fn polls(polls: &str) -> String {
    polls.split('|').map(|poll| read("00", poll)).collect()
}

/// The script in which the host writes `payload` with `command`.
fn write(command: &str, payload: &[u8]) -> String {
    format!(
        ">{command} {} 01 ",
        packet(payload)
            .iter()
            .map(|byte| format!("03 >{byte:02X} "))
            .collect::<String>()
    )
}

/// The script of the handshake: the host counts up, the controller counts down, and each count is
/// answered by the other side.
pub fn handshake(answer: &str, host_answer: &str) -> String {
    let (up, down) = (
        (0..=255).map(|byte| format!(">{byte:02X} ")),
        (0..=255).rev().map(|byte| format!("{byte:02X} ")),
    );
    format!(
        "{} {answer} >00 {} >{host_answer} ",
        up.collect::<String>(),
        down.collect::<String>()
    )
}

#[test]
fn direction_comes_from_the_grammar() {
    let wave = quique(">00 04 04 9B 5D >01");
    assert_eq!(wave.frames("quique"), ">00, 04, 04, 9B, 5D, >01");
    assert_eq!(wave.summary("quique"), "+ShiftLeft, +KeyH 'H'");
    assert_eq!(wave.frames("quique:sout=none"), "04, 04, 9B, 5D");
    assert_eq!(summary(&IDLE_POLL.repeat(3)), "");
}

#[test]
fn releases_are_inferred_and_holding_is_no_repeat() {
    assert_eq!(
        summary(&polls("00 87|01 00|01 00|00 00")),
        "+KeyA 'a', -?KeyA"
    );
    assert_eq!(
        summary(&polls("00 87|00 87|00 BB")),
        "+KeyA 'a', -?KeyA, +KeyA 'a', -?KeyA, +PianoC1"
    );
    assert_eq!(summary(&polls("01 00|01 00|00 00")), "unknown_key_held");
    assert_eq!(
        summary(&polls("00 87|01 8B|18 00|00 83")),
        "+KeyA 'a', warning:unexpected, warning:unexpected, -?KeyA, +PrintScreenLeft, \
         -PrintScreenLeft, +Unknown"
    );
}

#[test]
fn both_layouts_and_the_dead_accent() {
    let wave = quique(&polls(
        "00 9A|02 AB|06 AB|02 8D|06 8D|00 AE|00 8E|00 AE|00 8B|04 AE|00 E4",
    ));
    assert_eq!(
        [wave.typed("quique"), wave.typed("quique:layout=de")],
        ["yÑñ3·és[÷", "zÖö3§üeüsÜ:"]
    );
}

#[test]
fn a_bad_sum_or_length_is_an_error_and_never_a_key() {
    assert_eq!(
        summary(&format!("{IDLE_POLL} >00 04 00 87 76 >04 . {POLL_H}")),
        "error:checksum, +KeyH 'h'"
    );
    assert_eq!(
        summary(&format!("{IDLE_POLL} >00 44 >04 . {POLL_H}")),
        "error:framing, +KeyH 'h'"
    );
    assert_eq!(summary(">00 04 00 9B 61 >04"), "error:rejected, +KeyH 'h'");
    assert_eq!(
        summary(">00 04 00 9B 61 >81"),
        "warning:unexpected, +KeyH 'h'"
    );
    assert_eq!(
        summary(">00 05 00 9B 00 60 >01"),
        "warning:unexpected, +KeyH 'h'"
    );
}

#[test]
fn time_outs_end_a_transaction() {
    assert_eq!(
        quique(&format!(">00 _ >04 . {POLL_H}")).frames("quique"),
        ">00, >04, >00, 04, 00, 9B, 61, >01"
    );
    for stalled in [
        ">00 >04 .",
        ">00 _ >04 .",
        ">00 04 00 _ >04 .",
        ">00 _ _ _",
        ">00 .",
        ">00 04 00 .",
        ">05 03 >03 _ _",
        ">09 _ _",
    ] {
        assert_eq!(
            summary(&format!("{stalled} {POLL_H}")),
            "error:timeout, +KeyH 'h'",
            "{stalled}"
        );
    }
}

#[test]
fn the_handshake_is_one_message() {
    let script = handshake("01", "01") + ">09 01 . " + POLL_H;
    assert_eq!(
        summary(&script),
        ">handshake whole=true, printer_status status=1 printer=two_pass, +KeyH 'h'"
    );
    assert_eq!(
        quique(&script).frames("quique").split(", ").count(),
        515 + 2 + 6
    );
    assert_eq!(summary(&handshake("00", "04")), "error:rejected");
    for start in [150_300, 500_000] {
        let summary = quique(&script)
            .starting_at(Time::us(start))
            .summary("quique");
        assert!(
            summary.contains(">handshake whole=false, printer_status")
                && !summary.contains("error"),
            "{summary}"
        );
    }
}

#[test]
fn a_capture_may_begin_or_end_at_any_bit() {
    let wave = quique(
        &(read("0C", "94 01 01 06 00 09 08 05")
            + &write("05", &[1])
            + " . "
            + &polls("00 87|00 9B")),
    );
    for cut in (50_000..110_000).step_by(61).map(Time::us) {
        let (tail, head) = (
            wave.starting_at(cut).summary("quique"),
            wave.ending_at(cut).summary("quique"),
        );
        assert!(
            tail.ends_with("+KeyA 'a', -?KeyA, +KeyH 'h'") && !tail.contains("error"),
            "from {cut}: {tail}"
        );
        assert!(!head.contains("error"), "until {cut}: {head}");
    }
}

#[test]
fn flags_of_04_are_not_taken_for_a_length() {
    assert_eq!(
        quique(&polls("04 00|00 9B"))
            .starting_at(Time::us(51_300))
            .summary("quique"),
        "warning:truncated, +KeyH 'h'"
    );
}

#[test]
fn a_broken_byte_damages_only_its_transaction() {
    assert_eq!(
        summary(&format!("{IDLE_POLL} >00 04 ~ 87 75 >04 . {POLL_H}")),
        "warning:truncated, error:truncated, warning:truncated, +KeyH 'h'"
    );
    assert_eq!(
        summary(&format!("{IDLE_POLL} >77 . {POLL_H}")),
        "error:unknown_command, +KeyH 'h'"
    );
}

#[test]
fn the_clock_is_shown_as_a_date() {
    let set = ">0B 03 >0A 03 >94 03 >01 03 >01 03 >06 03 >00 03 >00 03 >00 03 >00 03 >5A 01";
    assert_eq!(
        summary(set),
        ">rtc_set date=1994-01-01 time=00:00:00 weekday=Saturday"
    );
    assert_eq!(
        summary(&read("0C", "05 12 25 07 01 00 30 59")),
        "rtc_read date=2005-12-25 time=12:30:59 weekday=Sunday"
    );
    assert_eq!(
        summary(&read("0C", "A0 01 02 00 00 11 00 00")),
        "warning:unexpected, rtc_read date=[A0]-01-02 time=11:00:00 weekday=Sunday"
    );
}

#[test]
fn writes_can_be_refused_rejected_or_damaged() {
    assert_eq!(
        summary(&format!(">05 03 >03 03 >01 03 >FC 01 55 . {POLL_H}")),
        ">speak phrase=1 words=Genial, +KeyH 'h'"
    );
    assert_eq!(summary(">05 03 >03 06"), "error:refused");
    assert_eq!(summary(">05 03 >03 03 >01 03 >FC 03"), "error:rejected");
    assert_eq!(summary(">05 03 >03 03 >01 03 >FD 00"), "error:checksum");
    assert_eq!(summary(">05 03 >03 42"), "error:no_ack");
}

#[test]
fn cartridge_boot_and_handing_over() {
    assert_eq!(
        summary(">08 06 . >08 _ >08 01"),
        ">boot_cartridge status=6 empty=true, error:timeout, >boot_cartridge status=1 empty=false"
    );
    assert_eq!(
        summary(&format!(">14 . >77 . >09 01 . {POLL_H}")),
        ">hand_over_link, +KeyH 'h'"
    );
}

fn printed_rows(wave: &Wave) -> Vec<Vec<u8>> {
    let fields = wave.events("quique").into_iter().flat_map(|event| {
        if let EventKind::Message(message) = event.kind {
            message.fields
        } else {
            Vec::new()
        }
    });
    fields
        .filter_map(|(_, value)| {
            if let Value::Bytes(columns) = value {
                Some(columns)
            } else {
                None
            }
        })
        .collect()
}

#[test]
fn a_two_pass_row_is_fourteen_packets() {
    let row: Vec<u8> = (0..160).collect();
    let pass = |end: &[u8]| {
        [&row[..], end]
            .concat()
            .chunks(12)
            .map(|chunk| write("11", chunk))
            .collect::<String>()
            + "00 _ "
    };
    let script = format!(
        ">09 01 . {} {} {POLL_H}",
        pass(&[0x0D]),
        pass(&[0x0D, 0x0A])
    );
    let summary = summary(&script).replace(">print_graphics length=12, ", "");
    let rows = ">print_graphics length=5, >print_row printer=two_pass pass=1 columns=<160>, \
                >print_graphics length=6, >print_row printer=two_pass pass=2 columns=<160>";
    assert_eq!(
        summary,
        format!("printer_status status=1 printer=two_pass, {rows}, +KeyH 'h'")
    );
    assert_eq!(printed_rows(&quique(&script)), [row.clone(), row]);
}

#[test]
fn the_bare_bytes_of_a_one_pass_row_are_not_read_as_commands() {
    let row: Vec<u8> = [0x00, 0x0C, 0x11, 0x09, 0x04].repeat(32);
    let packets: String = row[..48]
        .chunks(12)
        .map(|chunk| write("11", chunk))
        .collect();
    for (status, before_each) in [(">09 03 .", "01"), ("", "01"), (">09 03 .", "_")] {
        let bare: String = row[48..]
            .iter()
            .chain(&[0; 6])
            .map(|byte| format!("{before_each} >{byte:02X} "))
            .collect();
        let script = format!("{status} {packets} {bare} 01 01 _ _ _ {POLL_H}");
        assert!(
            summary(&script)
                .ends_with("length=12, >print_row printer=one_pass columns=<160>, +KeyH 'h'"),
            "{status} {before_each}"
        );
        assert_eq!(printed_rows(&quique(&script)), std::slice::from_ref(&row));
    }
}

#[test]
fn without_sout_keys_the_clock_and_bad_sums_are_still_found() {
    let script = handshake("01", "01")
        + &write("05", &[4])
        + " . "
        + &read("0C", "94 01 01 06 00 00 00 05")
        + POLL_H
        + " >00 04 00 87 76 >04";
    for model in MODELS {
        let expected = ">handshake whole=false, \
                        rtc_read date=1994-01-01 time=00:00:05 weekday=Saturday, +KeyH 'h', \
                        error:checksum";
        assert_eq!(draw(&script, model).summary("quique:sout=none"), expected);
    }
}

fn error_texts(wave: &Wave, spec: &str) -> Vec<String> {
    let text = |event: keywire_decoders::Event| match event.kind {
        EventKind::Error(error) => Some(error.message),
        _ => None,
    };
    wave.events(spec).into_iter().filter_map(text).collect()
}

#[test]
fn skipped_bytes_are_shown_in_one_warning() {
    let wave = quique(&format!("{IDLE_POLL} >77 >A1 >A2 >A3 . {POLL_H}"));
    assert_eq!(
        wave.summary("quique"),
        "error:unknown_command, warning:truncated, +KeyH 'h'"
    );
    assert!(error_texts(&wave, "quique")[1].ends_with("skipped A1 A2 A3"));
    let long_run = quique(&format!("{IDLE_POLL} >77 {}", ">A1 ".repeat(100)));
    assert!(error_texts(&long_run, "quique")[1].ends_with("A1 and 68 more"));
}

#[test]
fn without_sout_a_poll_whose_length_is_destroyed_is_an_error() {
    let wave = quique(&format!("{IDLE_POLL} >00 77 00 87 75 >04 . {POLL_H}"));
    assert_eq!(wave.summary("quique:sout=none"), "error:framing, +KeyH 'h'");
}

#[test]
fn no_byte_is_ignored_after_a_read_that_the_host_does_not_answer() {
    let summary = quique(">00 04 00 00 FC . 55").summary("quique");
    assert!(summary.starts_with("warning:no_ack, error:"), "{summary}");
}

#[test]
fn noise_in_two_bytes_is_an_error_even_if_the_sum_holds() {
    let mut wave = quique(POLL_H);
    // The first fall of the clock in the flags, and in the code.
    let falls: Vec<usize> = (1..wave.changes.len())
        .filter(|&index| wave.changes[index - 1].levels & !wave.changes[index].levels & 1 != 0)
        .collect();
    for index in [falls[24], falls[16]] {
        let fall = wave.changes[index];
        let spike = [(10, 1 << SIN), (20, 0)].map(|(us, mask)| keywire_decoders::Change {
            time: fall.time + Time::us(us),
            levels: fall.levels ^ mask,
        });
        wave.changes.splice(index + 1..index + 1, spike);
    }
    assert_eq!(wave.summary("quique"), "error:timing, +KeyH 'h'");
}
