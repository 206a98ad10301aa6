//! What goes wrong between a USB host and its device: spikes, missing answers and bad wake-ups.

use fastrand::Rng;

use crate::usb::{ACK, IN, Link, NAK, OUT, SETUP};
use crate::usb_devices::{BITMAP, BOOT, NO_KEY, after, enumerated};
use crate::wave::hex;

const B: &str = "00 00 05 00 00 00 00 00";
const GET_DEVICE: &str = "80 06 00 01 00 00 12 00";
const SET_LAMPS: &str = "21 09 00 02 00 00 01 00";
const PRE: &str = "KJKJKJKK JKKKKKJK JJJJJJJJJJJJ";

impl Link {
    fn se0(&mut self, microseconds: f64) -> &mut Link {
        self.states("JJ0").wave.us(microseconds);
        self.states("JJJJ")
    }

    fn k(&mut self, microseconds: f64) -> &mut Link {
        self.states("K").wave.us(microseconds);
        self
    }

    fn unanswered_setups(&mut self, count: usize) -> &mut Link {
        for _ in 0..count {
            self.token(SETUP, 0).data(0, &hex(GET_DEVICE)).frames(2);
        }
        self
    }

    fn messages(&self) -> String {
        format!("{:?}", self.wave.events("usb"))
    }
}

fn holding_b(mut link: Link) -> Link {
    link.frames(2).report(1, B).frames(2);
    link
}

#[test]
fn a_spike_is_no_reset_while_the_device_answers_at_its_address() {
    for link in [Link::full(), Link::low()] {
        for microseconds in [3.0, 400.0] {
            let summary = after(holding_b(link.clone()), |link| {
                link.se0(microseconds).frames(2).se0(microseconds).frames(2);
                link.report(1, B).frames(30).report(1, NO_KEY)
            });
            assert_eq!(summary, "warning:timing, -KeyB");
        }
    }
    let bitmap = format!("06 00 20{}", " 00".repeat(14));
    let summary = after(enumerated(&[BITMAP]), |link| {
        link.se0(3.0).frames(1);
        link.report(1, &bitmap[..23])
            .report(1, &bitmap[24..47])
            .report(1, "00")
    });
    assert_eq!(summary, "warning:timing, +KeyB 'b'");
}

#[test]
fn a_short_se0_is_a_reset_once_the_address_is_gone() {
    let link = || {
        let mut link = holding_b(Link::full());
        link.se0(3.0).frames(1);
        link
    };
    let reset = "+KeyB 'b', >reset, -?KeyB";
    assert_eq!(link().summary(), reset);
    let mut silent = link();
    for _ in 0..3 {
        silent.token(IN, 1).frames(1);
    }
    assert_eq!(silent.token(IN, 1).handshake(NAK).summary(), reset);
    let mut anew = link();
    anew.address = 0;
    anew.write("00 05 05 00 00 00 00 00", "").address = 5;
    assert_eq!(
        anew.token(IN, 1).handshake(NAK).summary(),
        format!("{reset}, >set_address address=5")
    );
    // The polls of a hub's other ports are never answered here.
    let mut hub = link();
    hub.address = 6;
    for _ in 0..5 {
        hub.token(IN, 1).frames(1);
    }
    hub.address = 5;
    assert_eq!(
        hub.report(1, NO_KEY).summary(),
        "+KeyB 'b', warning:timing, -KeyB"
    );
}

#[test]
fn a_report_that_is_never_acknowledged_is_one_error() {
    for (link, bytes, tries, expected) in [
        (Link::low(), B, 3, "+KeyB 'b'"),
        (enumerated(&[BOOT]), B, 40, "+KeyB 'b', error:no_ack"),
        (Link::low(), B, 40, "+KeyB 'b', error:no_ack"),
        (enumerated(&[BOOT]), NO_KEY, 4, "error:no_ack"),
        // Silence from a sound card has no handshake either.
        (Link::full(), NO_KEY, 40, ""),
    ] {
        let summary = after(link, |link| {
            for _ in 0..tries {
                link.frames(8).token(IN, 1).data(0, &hex(bytes));
            }
            link.handshake(ACK)
        });
        assert_eq!(summary, expected);
    }
}

#[test]
fn setups_with_no_answer_are_a_warning_and_an_error_if_none_ever_comes() {
    let request = ">get_descriptor kind=device index=0 length=18";
    let mut dead = Link::low();
    dead.address = 0;
    for _ in 0..3 {
        dead.reset().frames(2).unanswered_setups(1);
    }
    assert!(
        dead.summary()
            .ends_with(&format!("{request}, warning:no_ack, error:no_ack"))
    );
    assert!(
        dead.wave
            .remarks("usb")
            .contains("the device never answers")
    );
    let mut slow = dead.clone();
    slow.write("00 05 05 00 00 00 00 00", "");
    assert!(
        slow.summary()
            .ends_with("warning:no_ack, >set_address address=5")
    );

    // On a hub's port, the other devices' answers cannot be seen.
    let mut hub = holding_b(Link::full());
    hub.address = 9;
    for _ in 0..5 {
        hub.unanswered_setups(1)
            .token(IN, 0)
            .token(OUT, 0)
            .data(1, &[])
            .frames(200);
    }
    assert!(!hub.summary().contains(':'), "{}", hub.summary());
    assert!(
        hub.unanswered_setups(6)
            .summary()
            .ends_with("warning:no_ack")
    );
}

#[test]
fn a_transfer_without_its_status_stage_is_a_warning() {
    let mut lamps = enumerated(&[BOOT]);
    lamps
        .setup(SET_LAMPS)
        .token(OUT, 0)
        .data(1, &[2])
        .handshake(ACK);
    assert_eq!(after(lamps.clone(), |link| link.frames(400)), "");
    assert_eq!(
        after(lamps.clone(), |link| link.frames(600)),
        "warning:timeout"
    );
    assert!(
        lamps
            .clone()
            .frames(600)
            .messages()
            .contains("the host never begins it")
    );
    let mut busy = lamps.clone();
    busy.token(IN, 0).handshake(NAK).frames(600);
    assert!(busy.messages().contains("the device only answers NAK"));
    assert_eq!(
        after(lamps.clone(), |link| link
            .frames(2)
            .write("21 0A 00 00 00 00 00 00", "")),
        "warning:timeout, >set_idle interface=0 period_ms=0"
    );
    let finished = after(lamps.clone(), |link| {
        link.frames(40)
            .token(IN, 0)
            .data(1, &[])
            .handshake(ACK)
            .frames(600)
    });
    assert_eq!(finished, "");
    // The damaged packet may have been the status.
    let damaged = after(lamps, |link| link.packet(&[IN, 0, 0]).frames(600));
    assert_eq!(damaged, "warning:checksum");

    for (length, is_warned_of) in [(2, true), (4, false)] {
        let mut link = Link::low();
        link.setup(&format!("80 00 00 00 00 00 {length:02X} 00"))
            .token(IN, 0)
            .data(1, &[0, 0]);
        let summary = link.handshake(ACK).setup(GET_DEVICE).summary();
        assert_eq!(summary.contains("warning"), is_warned_of, "{summary}");
    }

    // Windows reads the first packet of a descriptor, and resets the device at once.
    let mut windows = Link::low();
    windows
        .setup(GET_DEVICE)
        .token(IN, 0)
        .data(1, &hex("12 01 10 01 00 00 00 08"));
    assert!(
        !windows
            .handshake(ACK)
            .reset()
            .frames(600)
            .summary()
            .contains("warning")
    );
}

#[test]
fn pre_with_no_packet_is_one_warning_for_each_run() {
    let mut link = Link::full();
    for _ in 0..20 {
        link.frames(2).states(PRE);
    }
    assert_eq!(link.frames(1).summary(), "warning:framing");
    assert!(link.messages().contains("after PRE"));
    assert_eq!(Link::full().frames(2).states(PRE).summary(), "");
}

#[test]
fn a_wake_up_or_a_resume_that_is_too_short_is_a_warning() {
    for mut asleep in [Link::full(), Link::low()] {
        asleep.frames(3).wave.ms(30);
        for microseconds in [3.0, 200.0, 900.0] {
            let summary = after(asleep.clone(), |link| {
                link.k(microseconds).states("J").wave.ms(20);
                link.k(microseconds).states("J").wave.ms(20);
                link
            });
            assert_eq!(summary, "warning:timing, warning:timing");
        }
        for (microseconds, expected) in [
            (500.0, "warning:timing"),
            (5_000.0, ">resume, warning:timing"),
            (19_500.0, ">resume"),
        ] {
            let summary = after(asleep.clone(), |link| {
                link.k(microseconds).wave.set(0, 0).set(1, 0).us(1.33);
                link.states("JJ").frames(1)
            });
            assert_eq!(summary, expected);
        }
    }
}

#[test]
fn damaged_packets_in_a_row_are_counted_and_very_many_are_an_error() {
    let damaged = |count| {
        let mut link = holding_b(Link::low());
        for _ in 0..count {
            link.frames(1).packet(&[IN, 0, 0]);
        }
        link.frames(1);
        (link.summary(), link.wave.remarks("usb"))
    };
    assert!(!damaged(1).1.contains("damaged"));
    let (summary, remarks) = damaged(20);
    assert_eq!(summary, "+KeyB 'b', warning:checksum");
    assert!(
        remarks.contains("20 of 23 packets are damaged"),
        "{remarks}"
    );
    assert_eq!(
        damaged(300).0,
        "+KeyB 'b', warning:checksum, error:checksum"
    );
}

#[test]
fn an_endpoint_that_sends_nothing_gets_a_hint_with_those_that_do() {
    let mut link = holding_b(Link::low());
    link.token(IN, 2).handshake(NAK);
    let hint = link.wave.remarks("usb:endpoint=2");
    assert!(
        hint.contains("endpoint 2 sends no report; the endpoints that do are 1"),
        "{hint}"
    );
    assert!(!link.wave.remarks("usb:endpoint=1").contains("Hint"));
}

#[test]
fn any_mix_of_these_faults_keeps_every_event_at_its_true_time() {
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let mut link = match seed % 3 {
            0 => enumerated(&[BOOT]),
            1 => Link::full(),
            _ => Link::low(),
        };
        for _ in 0..40 {
            link.address = random.choice([5, 5, 5, 0, 9]).unwrap();
            match random.u8(..13) {
                0 => link.se0(3.0),
                1 => link.reset(),
                2 => link.unanswered_setups(random.usize(1..4)),
                3 => link.setup(random.choice([GET_DEVICE, SET_LAMPS]).unwrap()),
                4 => link.token(OUT, 0).data(1, &[2]).handshake(ACK),
                5 => link.token(IN, random.u8(..2)).handshake(NAK),
                6 => link.token(IN, 1),
                7 => link.token(IN, 1).data(0, &hex(B)),
                8 => link.report(1, random.choice([B, NO_KEY]).unwrap()),
                9 => link.states(PRE),
                10 => link.packet(&[IN, 0, 0]),
                11 => link.k(300.0).states("JJ"),
                _ => link.frames(random.choice([1, 30]).unwrap()),
            };
            link.wave.us(random.choice([1.0, 20.0, 4_000.0]).unwrap());
        }
        let summary = link.summary();
        assert!(!summary.contains(":late"), "seed {seed}: {summary}");
    }
}
