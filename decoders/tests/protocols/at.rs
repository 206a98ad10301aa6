//! AT: frames, damage and the conversation.

use keywire_decoders::{Direction, ErrorCode, Event, EventKind, Frame, Time};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, ascii_text};
use crate::wave::Wave;

const CLK: usize = 0;
const DATA: usize = 1;

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "at",
    key_count: 149,
    keystrokes: || vec![at("1C . F0 1C")],
    pad_only: None,
    layout_texts: || {
        vec![
            ("at", ascii_text()),
            ("at:layout=de", ascii_text() + "äÖß§€éÂýÝ"),
            ("at:layout=jp", ascii_text() + "¥"),
        ]
    },
    specs_without_keys: &["at:device=mouse"],
    notices_flipped_bit: true,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: true,
    messages_without_frames: &[],
    random_traffic: |random| frames_from(TRAFFIC, random),
    is_idle,
};

#[rustfmt::skip]
const TRAFFIC: &[&str] = &[
    "1C", "F0 1C", "E0 75", "E0 F0 75", "E0 12 E0 7C", "E0 F0 7C E0 F0 12", "E0 7E E0 F0 7E",
    "E1 14 77 E1 F0 14 F0 77", "AA", "AA 00", "08 01 FF", "??", "?? ?? ??", ">ED FA >02 FA",
    ">FF FA AA", ">F2 FA AB 83", ">F2 FA ??", ">F0 FA >00 FA ??", ">F4 FA", ">EE EE", "1C >FE 1C",
    ">E9 FA ?? ?? ??", ">ED FE >ED FA >00 FA", ">??", ">?? ??", ">?? FA ?? ??",
];

/// Fake shifts and the break half of Ctrl+Pause stand for no key, and a byte that is sent again
/// after the host's FE or an abort has been reported already.
fn is_idle(silent: &SilentFrame) -> bool {
    let set_2 = [
        "E0 12", "E0 59", "E0 F0 12", "E0 F0 59", "E0 F0 7E", "E0 F0 77",
    ];
    let set_1 = ["E0 2A", "E0 36", "E0 AA", "E0 B6", "E0 C6"];
    let last_sent = silent
        .before
        .iter()
        .rfind(|frame| frame.dir == Direction::Device);
    let is_after_request = silent
        .before
        .last()
        .is_some_and(|frame| frame.dir == Direction::Host && frame.bytes == [0xFE]);
    let is_after_abort = match silent.earlier_events.last().map(|event| &event.kind) {
        Some(EventKind::Error(error)) => error.code == ErrorCode::Aborted,
        _ => false,
    };
    let is_resent = last_sent == Some(silent.frame) && (is_after_request || is_after_abort);
    is_resent
        || acknowledges_replaced_command(silent)
        || set_2
            .iter()
            .chain(&set_1)
            .any(|code| silent.is_part_of(code))
}

/// No event covers the FA in `>ED FA >F4`, because the released output for that must stay as it is.
fn acknowledges_replaced_command(silent: &SilentFrame) -> bool {
    let is_command = |frame: &Frame| frame.dir == Direction::Host && frame.bytes[0] >= 0xE6;
    let last_command = silent
        .earlier_events
        .iter()
        .rev()
        .find_map(|event| match &event.kind {
            EventKind::Message(message) if message.dir == Direction::Host => Some(message),
            _ => None,
        });
    silent.frame.dir == Direction::Device
        && silent.frame.bytes == [0xFA]
        && last_command.is_some_and(|message| message.fields == [("abandoned", true.into())])
        && silent.after.iter().any(is_command)
}

/// The eleven bits of a frame in the order of the wire: start, data, odd parity and stop.
fn bits_of(byte: u8) -> String {
    format!(
        "0{:08b}{}1",
        byte.reverse_bits(),
        (byte.count_ones() + 1) % 2
    )
}

#[derive(Clone, Copy, PartialEq)]
enum Ack {
    Sent,
    Missing,
}

impl Wave {
    /// Draws a clock pulse from the device for each digit, with the digit on the data line.
    pub fn at_bits(&mut self, bits: &str) -> &mut Wave {
        for bit in bits.bytes().filter(u8::is_ascii_digit) {
            self.set(DATA, bit).us(18.0).pulse(CLK, 0, 42.0).us(22.0);
        }
        self.set(DATA, 1)
    }

    /// Draws the host's request to send, these bits, and the device's acknowledge bit.
    fn at_host_bits(&mut self, bits: &str, ack: Ack) -> &mut Wave {
        self.set(CLK, 0)
            .us(110.0)
            .set(DATA, 0)
            .us(5.0)
            .set(CLK, 1)
            .us(60.0);
        for bit in bits.bytes() {
            self.set(CLK, 0)
                .us(6.0)
                .set(DATA, bit)
                .us(34.0)
                .set(CLK, 1)
                .us(40.0);
        }
        self.set(DATA, u8::from(ack == Ack::Missing))
            .us(5.0)
            .pulse(CLK, 0, 40.0)
            .us(5.0)
            .set(DATA, 1)
    }

    /// `1C` is the device's byte, `>ED` the host's, and `!1C` has bad parity. `.` is a pause of
    /// 30 ms, and `,` one of 4 ms.
    pub fn at(&mut self, script: &str) -> &mut Wave {
        for word in script.split_whitespace() {
            let byte = || u8::from_str_radix(word.trim_start_matches(['>', '!']), 16).unwrap();
            match word.as_bytes()[0] {
                b'.' => self.ms(30),
                b',' => self.ms(4),
                b'>' => self.at_host_bits(&bits_of(byte())[1..], Ack::Sent),
                b'!' => self.at_bits(&format!(
                    "{}{}1",
                    &bits_of(byte())[..9],
                    byte().count_ones() % 2
                )),
                _ => self.at_bits(&bits_of(byte())),
            };
            self.us(700.0);
        }
        self
    }
}

/// A whole capture of `script`, in the notation of [`Wave::at`].
pub fn at(script: &str) -> Wave {
    Wave::new(0b11).at(script).ms(100).clone()
}

#[test]
fn a_frame_is_start_eight_bits_lowest_first_odd_parity_and_stop() {
    let events = Wave::new(0b11)
        .at_bits("0 00111000 0 1")
        .ms(50)
        .events("at");
    let (EventKind::Frame(frame), EventKind::Key(key)) = (&events[0].kind, &events[1].kind) else {
        panic!("{events:?}")
    };
    assert_eq!(
        (&frame.bytes[..], key.key.name(), key.text.as_deref()),
        (&[0x1C][..], "KeyA", Some("a"))
    );
    assert_eq!(
        (events[0].start, events[0].end),
        (Time::us(50_018), Time::us(50_838))
    );
}

#[test]
fn all_three_ways_for_a_host_to_follow_a_byte_read_alike() {
    let mut wave = Wave::new(0b11);
    wave.at_bits(&bits_of(0x1C)).ms(20);
    wave.at_bits(&bits_of(0xF0)).pulse(CLK, 0, 200.0).ms(1);
    wave.at_bits(&bits_of(0x1C)[..10])
        .us(18.0)
        .pulse(CLK, 0, 500.0)
        .ms(50);
    assert_eq!(wave.summary("at"), "+KeyA 'a', -KeyA");
}

#[test]
fn ringing_is_filtered_unless_the_filter_is_off() {
    let mut wave = Wave::new(0b11);
    for bit in bits_of(0x1C).bytes() {
        wave.set(DATA, bit)
            .us(18.0)
            .pulse(CLK, 0, 0.02)
            .us(0.02)
            .pulse(CLK, 0, 42.0)
            .us(22.0);
    }
    assert_eq!(wave.ms(50).summary("at"), "+KeyA 'a'");
    let mut unfiltered = crate::wave::config("at");
    unfiltered.set_glitch(Time::ZERO);
    assert_eq!(
        crate::wave::typed(&crate::wave::decode(&unfiltered, &wave.changes, wave.now)),
        ""
    );
}

#[test]
fn bad_parity_is_an_error_and_never_a_key() {
    let events = at("!1C . 1B").events("at");
    let EventKind::Error(error) = &events[0].kind else {
        panic!("{events:?}")
    };
    assert_eq!(
        error.message,
        "expected odd parity on device byte 1C, saw even"
    );
    assert_eq!(at("!1C . 1B").summary("at"), "error:parity, +KeyS 's'");
}

#[test]
fn a_byte_that_is_asked_for_again_counts_once() {
    assert_eq!(
        at("1C . F0 !1C >FE 1C").summary("at"),
        "+KeyA 'a', error:parity, >resend, -KeyA"
    );
    assert_eq!(
        at("1C >FE 1C . F0 1C").summary("at"),
        "+KeyA 'a', >resend, -KeyA"
    );
}

#[test]
fn an_aborted_code_is_sent_again_and_is_one_release() {
    for again in ["1C", "F0 1C"] {
        let mut wave = Wave::new(0b11);
        wave.at("1C . F0")
            .at_bits("0001")
            .us(10.0)
            .pulse(CLK, 0, 300.0)
            .us(200.0)
            .at(again)
            .ms(50);
        assert_eq!(wave.summary("at"), "+KeyA 'a', warning:aborted, -KeyA");
    }
}

#[test]
fn a_frame_that_lacks_a_pulse_damages_only_itself() {
    assert_eq!(
        Wave::new(0b11)
            .at_bits("0 0011100")
            .ms(1)
            .at("1B")
            .ms(50)
            .summary("at"),
        "error:truncated, +KeyS 's'"
    );
}

#[test]
fn a_lost_prefix_does_not_leave_shift_down_and_a_stale_one_does_not_hide_a_key() {
    assert_eq!(at("12 . !F0 12 . 1C").typed("at"), "a");
    assert_eq!(
        at("!E2 75 . !F0 F0 75").summary("at"),
        "error:parity, +ArrowUp, error:parity, -ArrowUp"
    );
    assert_eq!(
        Wave::new(0b11)
            .at("F0")
            .ms(900)
            .at("1C")
            .ms(50)
            .summary("at"),
        "error:truncated, +KeyA 'a'"
    );
}

#[test]
fn a_capture_that_begins_or_ends_inside_a_frame_gives_only_a_warning() {
    let wave = at("1C . 1B");
    assert_eq!(
        wave.starting_at(Time::us(50_300)).summary("at"),
        "warning:truncated, +KeyS 's'"
    );
    assert_eq!(
        wave.ending_at(Time::us(82_700)).summary("at"),
        "+KeyA 'a', warning:truncated"
    );
}

#[test]
fn commands_take_their_arguments_and_replies() {
    assert_eq!(at(">ED FA >06 FA").frames("at"), ">ED, FA, >06, FA");
    assert_eq!(
        at(">ED FA >06 FA").summary("at"),
        ">set_leds caps=true num=true scroll=false, ack"
    );
    assert_eq!(
        at(">F3 FA >2B FA").summary("at"),
        ">set_repeat_rate delay_ms=500 period_ms=92, ack"
    );
    assert_eq!(
        at(">F2 FA AB 83").summary("at"),
        ">identify, ack, keyboard_id id=AB 83 model=standard 101/102-key keyboard"
    );
    assert_eq!(
        at(">F0 FA >00 FA 02").summary("at"),
        ">get_scan_set, ack, scan_set set=2"
    );
    assert_eq!(
        at(">FF FA . AA . >EE EE").summary("at"),
        ">reset, ack, self_test_passed, >echo, echo"
    );
    assert_eq!(
        at(">ED FA >F4 FA").summary("at"),
        ">set_leds abandoned=true, >enable, ack"
    );
}

#[test]
fn replies_may_come_between_keys() {
    assert_eq!(
        at("7E >ED FA >01 FA F0 7E").summary("at"),
        "+ScrollLock, >set_leds caps=false num=false scroll=true, ack, -ScrollLock"
    );
}

#[test]
fn silence_after_the_host_is_reported() {
    assert_eq!(at(">F4").summary("at"), ">enable, error:timeout");
    assert_eq!(
        Wave::new(0b11)
            .set(CLK, 0)
            .us(110.0)
            .set(DATA, 0)
            .us(5.0)
            .set(CLK, 1)
            .ms(50)
            .summary("at"),
        "error:timeout"
    );
    assert_eq!(
        Wave::new(0b11)
            .at_host_bits(&bits_of(0xF4)[1..], Ack::Missing)
            .ms(1)
            .at("FA")
            .summary("at"),
        "warning:no_ack, >enable, ack"
    );
}

#[test]
fn status_bytes_are_not_keys() {
    assert_eq!(
        at("1C . F0 1C . 00 . FC").summary("at"),
        "+KeyA 'a', -KeyA, error:overrun, self_test_failed"
    );
    assert_eq!(at("!AA").summary("at"), "warning:parity, self_test_passed");
}

/// A model of a keyboard that sets each bit as the clock rises, with `gap` us between its frames.
pub fn model(bytes: &str, half_period: f64, gap: f64) -> Wave {
    let mut wave = Wave::new(0b11);
    for byte in crate::wave::hex(bytes) {
        for bit in bits_of(byte).bytes() {
            wave.set(DATA, bit)
                .us(half_period)
                .pulse(CLK, 0, half_period);
        }
        wave.us(gap);
    }
    wave.ms(50).clone()
}

#[test]
fn a_models_frames_are_the_devices_at_any_speed_and_with_any_gap() {
    let mut unfiltered = crate::wave::config("at");
    unfiltered.set_glitch(Time::ZERO);
    for half_period in [0.005, 0.03, 0.5, 40.0, 250.0] {
        for gap in [0.0, half_period * 3.0, half_period * 30.0] {
            let wave = model("44 F0 44 42 F0 42", half_period, gap);
            // A test bench begins at once.
            let wave = wave.starting_at(Time::ms(50) - Time::ns((half_period * 4e3) as i64));
            let events = crate::wave::decode(&unfiltered, &wave.changes, wave.now);
            assert_eq!(
                (crate::wave::typed(&events), events.len()),
                ("ok".into(), 6 + 4),
                "{half_period} us, {gap} us"
            );
        }
    }
}

#[test]
fn an_emulator_with_even_parity_is_read_only_on_request() {
    let wave = at("!1C . !F0 !1C");
    assert_eq!(
        wave.summary("at"),
        "error:parity, error:parity, error:parity"
    );
    assert_eq!(wave.summary("at:parity=even"), "+KeyA 'a', -KeyA");
    assert_eq!(at("1C").summary("at:parity=even"), "error:parity");
}

#[test]
fn spikes_on_data_that_flip_two_bits_are_an_error_and_no_key() {
    let with_spikes = |spike_start: f64| {
        let mut wave = Wave::new(0b11);
        for (index, bit) in bits_of(0x1C).bytes().enumerate() {
            let start = wave.set(DATA, bit).now;
            wave.us(18.0).pulse(CLK, 0, 42.0).us(22.0);
            if (1..=2).contains(&index) {
                let from = start + Time::ns((spike_start * 1e3) as i64);
                wave.invert(DATA, from, from + Time::us(8));
            }
        }
        wave.ms(50).summary("at")
    };
    assert_eq!(with_spikes(14.0), "error:timing");
    assert_eq!(with_spikes(64.0), "warning:timing, +KeyA 'a'");
}

#[test]
fn long_noise_on_both_lines_gives_errors_and_no_key() {
    for (seed, longest_us) in (0..40).zip([8.0, 30.0, 90.0, 300.0].into_iter().cycle()) {
        let (mut random, mut wave) = (fastrand::Rng::with_seed(seed), Wave::new(0b11));
        for _ in 0..20_000 {
            wave.us(2.0 + random.f64() * longest_us)
                .set(random.usize(..2), random.u8(..));
        }
        let summary = wave
            .set(CLK, 1)
            .set(DATA, 1)
            .ms(50)
            .at("1C")
            .ms(50)
            .summary("at");
        let others: Vec<_> = summary
            .split(", ")
            .filter(|event| !event.contains(':'))
            .collect();
        assert_eq!(others, ["+KeyA 'a'"], "seed {seed}");
    }
}

#[test]
fn a_report_about_bytes_that_had_to_wait_keeps_its_time() {
    assert_eq!(
        at(">ED FA FA . 08 01 02").full_summary("at"),
        ">set_leds abandoned=true, ack, mouse dx=1 dy=2 buttons=[]"
    );
    assert_eq!(
        at(">FF . FA AA").full_summary("at"),
        ">reset, error:timeout, ack, self_test_passed"
    );
    assert_eq!(
        at("E0 >F4 . E0 75").full_summary("at"),
        ">enable, error:truncated, error:timeout, +ArrowUp"
    );
}

#[test]
fn an_argument_that_comes_after_its_command_was_given_up_is_still_understood() {
    let wave = Wave::new(0b11)
        .at(">ED FA EE")
        .ms(400)
        .at(">04 FA . 1C")
        .ms(50)
        .clone();
    assert_eq!(
        wave.full_summary("at"),
        ">set_leds abandoned=true, echo, >set_leds caps=true num=false scroll=false, ack, \
         +KeyA 'A'"
    );
}

#[test]
fn a_key_that_comes_before_the_acknowledgement_is_no_part_of_the_reply() {
    assert_eq!(
        at(">E1 1C FA 01").full_summary("at"),
        ">unknown_command byte=225, ack, +KeyA 'a', unknown_data"
    );
}

#[test]
fn a_request_to_resend_ends_with_the_hosts_next_command() {
    assert_eq!(
        at(">F5 FA >FE . >F4 FA").full_summary("at"),
        ">disable, ack, >resend, >enable, ack"
    );
}

#[test]
fn an_abandoned_command_spans_its_acknowledgement_unless_another_command_replaces_it() {
    assert_eq!(
        at(">FC FA").full_summary("at"),
        ">set_key_mode abandoned=true"
    );
    let events = at(">ED FA >F4 FA").events("at");
    let is_message = |event: &&Event| matches!(event.kind, EventKind::Message(_));
    assert_eq!(events.iter().find(is_message).unwrap().end, events[0].end);
}

#[test]
fn one_damaged_frame_does_not_spread_through_a_host_that_pulses_the_clock() {
    let mut wave = Wave::new(0b11);
    wave.at("!FA");
    for _ in 0..3 {
        // A PC's controller makes these two pulses before its request to send.
        wave.at_bits(&bits_of(0xFA))
            .pulse(CLK, 0, 63.0)
            .us(30.0)
            .pulse(CLK, 0, 14.0)
            .us(16.0);
        wave.at_host_bits(&bits_of(0xF4)[1..], Ack::Sent).us(300.0);
    }
    let summary = wave.at("FA").ms(50).summary("at");
    assert_eq!(
        summary,
        "error:parity, ack, >enable, ack, >enable, ack, >enable, ack"
    );
}

#[test]
fn a_timeout_keeps_the_time_of_its_command_although_an_error_came_since() {
    let mut wave = Wave::new(0b11);
    wave.at(">F4").at_bits("0011").pulse(CLK, 0, 200.0).ms(100);
    assert_eq!(
        wave.summary("at"),
        ">enable, error:timeout, warning:aborted"
    );
    assert_eq!(
        wave.start_of("at", "error:timeout"),
        wave.start_of("at", ">F4")
    );
}

#[test]
fn a_prefix_is_reported_once_although_the_host_asks_for_its_lost_byte_too_late() {
    let mut wave = Wave::new(0b11);
    wave.at("1C F0 1C . E0 !75")
        .ms(300)
        .at(">FE")
        .ms(300)
        .at("1B")
        .ms(100);
    assert_eq!(
        wave.summary("at"),
        "+KeyA 'a', -KeyA, warning:truncated, error:parity, >resend, +KeyS 's'"
    );
}
