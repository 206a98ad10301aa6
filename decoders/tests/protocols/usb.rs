//! USB on the wire: packets, coarse sampling, transactions and the states of the bus.
//!
//! The waveforms are drawn here from the standard's rules, with CRCs that are worked out bit by bit.

use fastrand::Rng;
use keywire_decoders::{
    Change, Config, Decoder, Direction, Event, EventKind, Frame, MessageName, Packet, Remark, Sink,
    Time,
};

use crate::accounting::{SilentFrame, frames_from};
use crate::descriptor::{Descriptor, ascii_text};
use crate::detection::detected;
use crate::wave::{Wave, config, hex};

pub const DESCRIPTOR: Descriptor = Descriptor {
    protocol: "usb",
    key_count: 190,
    keystrokes: || {
        let stroke = |mut link: Link| {
            link.frames(3).report(1, "00 00 04 00 00 00 00 00");
            link.frames(40)
                .report(1, "00 00 00 00 00 00 00 00")
                .frames(2);
            link.wave
        };
        vec![stroke(Link::full()), stroke(Link::low())]
    },
    pad_only: None,
    layout_texts: || {
        vec![
            ("usb", ascii_text()),
            ("usb:layout=de:speed=low", "zßÄ@€|é".into()),
            ("usb:layout=uk", "£#~\\".into()),
            ("usb:layout=jp", "¥_@".into()),
        ]
    },
    specs_without_keys: &["usb:device=mouse", "usb:device=other"],
    notices_flipped_bit: true,
    max_skew_percent: 10,
    reads_any_frame: true,
    frames_per_transaction: 1,
    key_bytes_are_frame_bytes: false,
    messages_without_frames: &[
        MessageName::Reset,
        MessageName::Suspend,
        MessageName::Resume,
        MessageName::Stall,
    ],
    random_traffic: |random| {
        let scripts = [
            "0000040000000000 0000000000000000",
            "0200000000000000 0200050000000000 0200050600000000 0000000000000000",
            "0000010101010101 0000??0000000000",
            ">02",
            "????????????????",
        ];
        frames_from(&scripts, random)
    },
    is_idle,
};

/// A report is silent if it says nothing new, or if a hint says that its endpoint is not read.
fn is_idle(silent: &SilentFrame) -> bool {
    let reports = |frames: &[Frame]| -> Vec<Vec<u8>> {
        let own = frames
            .iter()
            .filter(|it| it.dir == Direction::Device && it.bytes.len() == 8);
        own.map(|frame| frame.bytes.clone()).collect()
    };
    let (before, bytes) = (reports(silent.before), &silent.frame.bytes);
    // A key may move to another slot.
    let in_order = |report: &Vec<u8>| {
        let mut report = report.clone();
        report[2..].sort_unstable();
        report
    };
    // The keys stay as they were at a report that is an error, so the next one may change nothing.
    let told = |event: &&Event| matches!(event.kind, EventKind::Key(_) | EventKind::Error(_));
    let latest = silent.earlier_events.iter().rfind(told);
    let follows_error = latest.is_some_and(|event| matches!(event.kind, EventKind::Error(_)));
    silent.frame.dir == Direction::Host
        || bytes.is_empty()
        || silent.spec.ends_with("=other")
        || (silent.spec.ends_with("=mouse") && bytes[1..4] == [0; 3])
        || before
            .last()
            .map_or(bytes == &[0; 8], |last| in_order(last) == in_order(bytes))
        || follows_error
        || silent.remarks.contains("are not read")
}

fn crc(bits: impl Iterator<Item = bool>, polynomial: u16, ones: u16) -> u16 {
    let step = |crc: u16, bit| crc >> 1 ^ if (crc & 1 != 0) != bit { polynomial } else { 0 };
    bits.fold(ones, step) ^ ones
}

fn bits_of(bytes: &[u8]) -> impl Iterator<Item = bool> + '_ {
    bytes
        .iter()
        .flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 != 0))
}

pub const OUT: u8 = 0xE1;
pub const IN: u8 = 0x69;
pub const SETUP: u8 = 0x2D;
pub const DATA: [u8; 2] = [0xC3, 0x4B];
pub const ACK: u8 = 0xD2;
pub const NAK: u8 = 0x5A;
pub const STALL: u8 = 0x1E;

fn token(pid: u8, eleven_bits: u16) -> Vec<u8> {
    let crc = crc(bits_of(&eleven_bits.to_le_bytes()).take(11), 0x14, 0x1F);
    [&[pid][..], &(eleven_bits | crc << 11).to_le_bytes()].concat()
}

fn data(pid: u8, payload: &[u8]) -> Vec<u8> {
    [
        &[pid],
        payload,
        &crc(bits_of(payload), 0xA001, 0xFFFF).to_le_bytes(),
    ]
    .concat()
}

/// A cable with a host on one end, and a device on the other.
#[derive(Clone)]
pub struct Link {
    pub wave: Wave,
    pub address: u8,
    bit_us: f64,
    /// The level of D+ when the bus is idle.
    j: u8,
    /// For each endpoint, the toggle of its next report.
    pub toggles: [usize; 16],
}

impl Link {
    pub fn full() -> Link {
        Link::new(1.0 / 12.0, 1)
    }

    pub fn low() -> Link {
        Link::new(1.0 / 1.5, 0)
    }

    fn new(bit_us: f64, j: u8) -> Link {
        Link {
            wave: Wave::new(2 - u64::from(j)),
            address: 5,
            bit_us,
            j,
            toggles: [0; 16],
        }
    }

    /// Draws one bit for each letter: J, K, and 0 for SE0.
    pub fn states(&mut self, states: &str) -> &mut Link {
        let start = self.wave.now;
        for (count, state) in (1..).zip(states.chars().filter(|&it| it != ' ')) {
            let (plus, minus) = match state {
                'J' => (self.j, self.j ^ 1),
                'K' => (self.j ^ 1, self.j),
                _ => (0, 0),
            };
            self.wave.set(0, plus).set(1, minus).now = start;
            self.wave.us(self.bit_us * f64::from(count));
        }
        self
    }

    /// SYNC and `bytes`, stuffed, as states.
    fn nrzi(bytes: &[u8]) -> String {
        let (mut states, mut is_k, mut ones) = (String::new(), false, 0);
        for is_one in bits_of(&[&[0x80], bytes].concat()) {
            (is_k, ones) = if is_one { (is_k, ones + 1) } else { (!is_k, 0) };
            states.push(if is_k { 'K' } else { 'J' });
            if ones == 6 {
                (is_k, ones) = (!is_k, 0);
                states.push(if is_k { 'K' } else { 'J' });
            }
        }
        states
    }

    pub fn packet(&mut self, bytes: &[u8]) -> &mut Link {
        self.states(&(Link::nrzi(bytes) + "00JJJ"))
    }

    pub fn token(&mut self, pid: u8, endpoint: u8) -> &mut Link {
        self.packet(&token(
            pid,
            u16::from(self.address) | u16::from(endpoint) << 7,
        ))
    }

    pub fn data(&mut self, toggle: usize, payload: &[u8]) -> &mut Link {
        self.packet(&data(DATA[toggle], payload))
    }

    pub fn handshake(&mut self, pid: u8) -> &mut Link {
        self.packet(&[pid])
    }

    /// So many milliseconds, each with its SOF or keep-alive.
    pub fn frames(&mut self, count: u16) -> &mut Link {
        for number in 0..count {
            self.wave.ms(1);
            if self.bit_us < 0.2 {
                self.packet(&token(0xA5, number));
            } else {
                self.states("00JJJ");
            }
        }
        self
    }

    pub fn report(&mut self, endpoint: u8, bytes: &str) -> &mut Link {
        let toggle = self.toggles[usize::from(endpoint)];
        self.toggles[usize::from(endpoint)] ^= 1;
        self.token(IN, endpoint)
            .data(toggle, &hex(bytes))
            .handshake(ACK)
    }

    pub fn reset(&mut self) -> &mut Link {
        self.states("0").wave.ms(12);
        self.toggles = [0; 16];
        self.states("JJJJ")
    }

    pub fn summary(&self) -> String {
        self.wave.summary("usb")
    }
}

/// All that a decoder gives.
#[derive(Default)]
pub struct Everything {
    pub events: Vec<Event>,
    pub packets: Vec<Vec<u8>>,
    pub remarks: Vec<Remark>,
}

impl Sink for Everything {
    fn event(&mut self, event: Event) {
        self.events.push(event);
    }

    fn packet(&mut self, packet: Packet) {
        self.packets
            .extend(packet.is_intact.then(|| packet.bytes.to_vec()));
    }

    fn remark(&mut self, remark: Remark) {
        self.remarks.push(remark);
    }
}

impl Everything {
    pub fn of(config: &Config, wave: &Wave) -> Everything {
        let (mut decoder, mut all) = (Decoder::new(config, wave.changes[0]), Everything::default());
        decoder.push_all(&wave.changes, &mut all);
        decoder.finish(wave.now, &mut all);
        all
    }
}

/// As an analyzer records it whose lines fall so much sooner than they rise.
fn sampled(wave: &Wave, mhz: f64, skew_ns: f64, random: &mut Rng) -> Wave {
    let (period, phase) = (1e3 / mhz, random.f64());
    let mut edges = Vec::new();
    for pair in wave.changes.windows(2) {
        for line in (0..2).filter(|line| (pair[0].levels ^ pair[1].levels) >> line & 1 != 0) {
            let delay = skew_ns * (pair[1].levels >> line & 1) as f64 + random.f64() * 3.0;
            let sample = ((pair[1].time.as_ns() as f64 + delay) / period + phase).ceil();
            edges.push((Time::ns((sample * period).round() as i64), 1_u64 << line));
        }
    }
    edges.sort_unstable();
    let mut changes = vec![wave.changes[0]];
    for (time, mask) in edges {
        let levels = changes[changes.len() - 1].levels ^ mask;
        changes.pop_if(|last| last.time == time);
        changes.push(Change { time, levels });
    }
    Wave {
        changes,
        now: wave.now + Time::us(10),
    }
}

const A_DOWN: &str = "00 00 04 00 00 00 00 00";
const ALL_UP: &str = "00 00 00 00 00 00 00 00";

#[test]
fn the_standards_examples_are_read_from_literal_states() {
    assert_eq!(token(SETUP, 0), hex("2D 00 10"));
    assert_eq!(
        data(DATA[0], &hex("80 06 00 01 00 00 40 00"))[9..],
        hex("DD 94")
    );
    for mut link in [Link::full(), Link::low()] {
        link.states("KJKJKJKK KJJJKKJK JKJKJKJK JKJKKJKJ 00JJ");
        let start = link.wave.now;
        link.packet(&hex("C3 80 06 00 01 00 00 40 00 DD 94"));
        link.wave.changes.dedup_by_key(|change| change.levels);
        let end = link.wave.changes.last().unwrap().time;
        link.states("KJKJKJKK JJKJJKKK 00JJ");
        let all = Everything::of(&config("usb"), &link.wave);
        assert_eq!(all.packets[0], hex("2D 00 10"));
        assert_eq!(all.packets[2], [ACK]);
        assert_eq!((all.events[0].start, all.events[0].end), (start, end));
        assert_eq!(link.wave.frames("usb"), ">8006000100004000");
        assert_eq!(
            link.summary(),
            ">get_descriptor kind=device index=0 length=64"
        );
    }
}

#[test]
fn swapped_probes_decode_alike_and_detection_puts_them_right() {
    for wave in (DESCRIPTOR.keystrokes)() {
        let mut swapped = wave.clone();
        for change in &mut swapped.changes {
            change.levels = change.levels >> 1 | (change.levels & 1) << 1;
        }
        assert_eq!(swapped.events("usb"), wave.events("usb"));
        assert_eq!(swapped.summary("usb"), "+KeyA 'a', -KeyA");
        assert_eq!(detected(&swapped), [("usb", vec![1, 0])]);
    }
}

#[test]
fn stuffed_bits_and_a_spare_bit_are_dropped_and_a_seventh_one_is_an_error() {
    // The CRC of this payload ends in six 1s, so a 0 is stuffed in just before the EOP.
    let payload = (0..=255).map(|byte| [0xFF, 0xFF, byte]);
    let payload = payload
        .into_iter()
        .find(|it| data(DATA[0], it)[5] & 0xFE == 0xFC)
        .unwrap();
    let states = Link::nrzi(&data(DATA[0], &payload));
    let expected: String = payload.iter().map(|byte| format!("{byte:02X}")).collect();
    for spare in ["", &states[states.len() - 1..]] {
        let mut link = Link::full();
        link.token(IN, 1).states(&format!("{states}{spare}00JJ"));
        assert_eq!(link.wave.frames("usb"), expected);
    }
    let mut link = Link::full();
    link.token(IN, 1)
        .states("KJKJKJKK KKJKJKKK JJJJJJJJ KJKJKJKJ KJKJKJKJ 00JJ");
    assert_eq!(link.summary(), "error:framing");
}

#[test]
fn every_packet_is_read_at_the_lowest_rates_with_skew_and_a_drifting_clock() {
    let full = [20.0, 24.0, 25.0, 48.0].map(|mhz| (Link::full(), mhz, 0.0025, 25.0, 64));
    let low = [4.0, 6.0].map(|mhz| (Link::low(), mhz, 0.015, 60.0, 8));
    for (link, mhz, max_drift, max_skew, max_length) in full.into_iter().chain(low) {
        let mut misread = Vec::new();
        for seed in 0..300 {
            let (random, mut link) = (&mut Rng::with_seed(seed), link.clone());
            link.bit_us *= 1.0 + max_drift * (random.f64() * 2.0 - 1.0);
            // Reports are mostly zeros, and those have a crossing in every bit.
            let length = random.usize(..=max_length);
            let mask = random.choice([0, 0x11, 0xFF]).unwrap();
            let payload: Vec<u8> = (0..length).map(|_| random.u8(..) & mask).collect();
            let sent = [
                token(IN, random.u16(..0x800)),
                data(DATA[1], &payload),
                vec![ACK],
            ];
            for packet in &sent {
                link.packet(packet);
            }
            let wave = sampled(&link.wave, mhz, max_skew * random.f64(), random);
            if Everything::of(&config("usb"), &wave).packets != sent {
                misread.push(seed);
            }
        }
        assert_eq!(misread, [], "{mhz} MHz");
    }
}

#[test]
fn below_its_sample_rate_a_bus_gives_one_error_and_no_key() {
    let mut link = Link::full();
    for _ in 0..20 {
        link.frames(2).report(1, A_DOWN).frames(2).report(1, ALL_UP);
    }
    for mhz in [12, 16] {
        let mut config = config("usb");
        config.set_sample_rate_hz(mhz * 1_000_000);
        let wave = sampled(&link.wave, mhz as f64, 5.0, &mut Rng::with_seed(1));
        let events = format!("{:?}", Everything::of(&config, &wave).events);
        assert_eq!(events.matches("severity: Error").count(), 1, "{events}");
        assert!(
            events.contains("20 MHz or more") && !events.contains("Key"),
            "{events}"
        );
    }
}

#[test]
fn low_speed_packets_are_read_after_pre_on_a_full_speed_link() {
    for pause in ["JJJJ", "JJJJJJJJJJJJ"] {
        let mut link = Link::full();
        let slow = |link: &mut Link, has_preamble, bytes: &[u8]| {
            if has_preamble {
                link.states("KJKJKJKK JKKKKKJK").states(pause);
            }
            link.bit_us *= 8.0;
            link.packet(bytes).bit_us /= 8.0;
        };
        slow(link.frames(2), true, &token(IN, 0x83));
        slow(&mut link, false, &data(DATA[0], &hex(A_DOWN)));
        slow(&mut link, true, &[ACK]);
        assert_eq!(link.frames(2).summary(), "+KeyA 'a'");
        assert_eq!(detected(&link.wave), [("usb", vec![0, 1])]);
    }
}

#[test]
fn polls_and_the_traffic_of_a_hubs_other_ports_print_nothing() {
    let mut link = Link::full();
    link.frames(3)
        .token(IN, 1)
        .handshake(NAK)
        .token(IN, 2)
        .token(IN, 3);
    link.wave.us(12.0);
    link.handshake(ACK).frames(1).handshake(ACK);
    assert_eq!(link.wave.events("usb"), []);
}

#[test]
fn a_resent_report_never_doubles_a_key() {
    let (down, up) = (hex(A_DOWN), hex(ALL_UP));
    let mut link = Link::low();
    link.token(IN, 1).data(0, &down).frames(8);
    link.token(IN, 1).data(0, &down).handshake(ACK);
    link.token(IN, 1).data(1, &up).handshake(ACK);
    link.token(IN, 1).data(1, &up).handshake(ACK);
    // With an idle rate, a keyboard repeats its report as new data.
    link.report(1, A_DOWN).report(1, A_DOWN);
    assert_eq!(link.summary(), "+KeyA 'a', -KeyA, +KeyA 'a'");
    assert_eq!(link.wave.frames("usb").split(", ").count(), 6);

    let mut mouse = Link::low();
    mouse
        .token(IN, 1)
        .data(1, &[0, 3, 0xFE])
        .token(IN, 1)
        .data(1, &[0, 3, 0xFE]);
    assert_eq!(mouse.summary(), "mouse dx=3 dy=2 buttons=[]");
}

#[test]
fn a_missed_report_is_a_warning_and_a_toggle_that_never_moves_is_an_error() {
    let mut link = Link::low();
    for report in [A_DOWN, ALL_UP, A_DOWN] {
        link.frames(30)
            .token(IN, 1)
            .data(0, &hex(report))
            .handshake(ACK);
    }
    assert_eq!(
        link.summary(),
        "warning:unexpected, +KeyA 'a', -KeyA, error:unexpected, +KeyA 'a'"
    );
}

#[test]
fn damage_is_an_error_where_data_is_lost_and_else_a_warning() {
    let good = data(DATA[0], &hex(A_DOWN));
    let flipped = |bytes: &[u8], place: usize| {
        let mut bytes = bytes.to_vec();
        bytes[place] ^= 0x02;
        bytes
    };
    let poll = token(IN, 0x85);
    for (packets, expected) in [
        (vec![poll.clone(), flipped(&good, 3)], "error:checksum"),
        (vec![poll.clone(), flipped(&good, 0)], "error:framing"),
        (vec![poll.clone(), good[..2].to_vec()], "error:framing"),
        (
            vec![flipped(&poll, 1), good.clone()],
            "warning:checksum, error:framing",
        ),
        (vec![poll.clone(), vec![NAK ^ 2]], "warning:framing"),
        (
            vec![flipped(&poll, 1), flipped(&poll, 2), vec![NAK]],
            "warning:checksum",
        ),
    ] {
        let mut link = Link::full();
        link.frames(2);
        for packet in &packets {
            link.packet(packet);
        }
        assert_eq!(link.frames(1).summary(), expected, "{packets:02X?}");
    }
}

#[test]
fn a_reset_releases_the_keys_and_plugging_in_is_no_traffic() {
    let mut link = Link::low();
    link.wave.set(0, 1).set(1, 1).ms(97);
    link.states("J").wave.ms(1);
    link.states("K").wave.us(900.0);
    link.states("J").wave.ms(50);
    link.reset()
        .frames(2)
        .report(1, "00 00 00 00 00 00 00 00")
        .report(1, "02 00 05 00 00 00 00 00")
        .reset();
    assert_eq!(
        link.summary(),
        ">reset, +ShiftLeft, +KeyB 'B', >reset, -?KeyB, -?ShiftLeft"
    );
    // An unplugged keyboard leaves SE0 for good.
    link.frames(1)
        .report(1, "00 00 05 00 00 00 00 00")
        .states("0")
        .wave
        .ms(900);
    assert!(link.summary().ends_with("+KeyB 'b', >reset, -?KeyB"));
}

#[test]
fn suspend_and_resume_are_reported_at_both_speeds() {
    for mut link in [Link::full(), Link::low()] {
        link.frames(3).wave.ms(30);
        link.states("K").wave.ms(2);
        link.states("J").wave.ms(30);
        link.states("K").wave.ms(20).set(0, 0).set(1, 0).us(1.33);
        link.states("JJ").frames(2).report(1, A_DOWN);
        assert_eq!(link.summary(), ">suspend, resume, >resume, +KeyA 'a'");
    }
    // A test bench sends no SOFs, so its pauses mean nothing.
    let mut bench = Link::full();
    bench.report(1, A_DOWN).wave.ms(30);
    assert_eq!(bench.report(1, ALL_UP).summary(), "+KeyA 'a', -KeyA");
}

#[test]
fn packets_on_one_line_are_an_error_and_no_suspend() {
    for (mut link, still) in [(Link::full(), 1), (Link::full(), 0), (Link::low(), 0)] {
        link.frames(3)
            .report(1, "00 00 04 00 00 00 00 00")
            .frames(2);
        let loose_from = link.wave.now;
        for _ in 0..8 {
            link.frames(1).token(IN, 1).handshake(NAK);
        }
        let mut changes = link.wave.changes.clone();
        for change in changes.iter_mut().filter(|it| it.time >= loose_from) {
            change.levels &= !(1 << still);
        }
        changes.dedup_by_key(|change| change.levels);
        link.wave.changes = changes;
        let summary = link.summary();
        assert!(
            summary.contains("error:framing") && !summary.contains("suspend"),
            "{summary}"
        );
    }
}
