//! The labels of bits and fields, on waveforms that are drawn from each protocol's description.

use keywire_decoders::{PROTOCOLS, Time};

use crate::at::at;
use crate::descriptor::descriptor;
use crate::quique::quique;
use crate::usb::{IN, Link};
use crate::wave::Wave;
use crate::{tsuushin, xband};

/// The labels of one row, as `name=value`.
pub fn row(wave: &Wave, spec: &str, row: &str) -> String {
    let labels = wave.labels(spec).into_iter().filter(|it| it.row == row);
    let words = labels.map(|it| format!("{}={}", it.name, it.value));
    words.collect::<Vec<_>>().join(" ").replace("= ", " ")
}

#[test]
fn at_reads_a_devices_bits_at_the_falls() {
    let wave = at("1C");
    assert_eq!(
        row(&wave, "at", "bits"),
        "start=0 D0=0 D1=0 D2=1 D3=1 D4=1 D5=0 D6=0 D7=0 parity=0 stop=1"
    );
    let parity = &wave.labels("at")[9];
    let times = [parity.start, parity.sample.unwrap().time, parity.end];
    assert_eq!(times, [50_715, 50_756, 50_797].map(Time::us));
}

#[test]
fn at_reads_a_hosts_bits_at_the_rises_and_then_the_ack() {
    let wave = at(">ED");
    assert_eq!(
        row(&wave, "at", "bits"),
        "start=0 D0=1 D1=0 D2=1 D3=1 D4=0 D5=1 D6=1 D7=1 parity=1 stop=1 ACK=0"
    );
    assert_eq!(wave.labels("at")[1].sample.unwrap().time, Time::us(50_215));
}

#[test]
fn bad_parity_is_labelled_as_read_and_the_pulses_of_a_broken_frame_are_counted() {
    assert!(row(&at("!1C"), "at", "bits").ends_with("D7=0 parity=1 stop=1"));
    let short = Wave::new(0b11).at_bits("0101").ms(50).clone();
    assert_eq!(row(&short, "at", "bits"), "#1=0 #2=1 #3=0 #4=1");
    let short = Wave::new(0b11).clone_bits("101").clone();
    assert_eq!(row(&short, "xt", "bits"), "#1=1 #2=0 #3=1");
}

#[test]
fn xt_has_one_start_bit_or_two() {
    let bits = "start=1 D0=0 D1=1 D2=1 D3=1 D4=1 D5=0 D6=0 D7=0";
    assert_eq!(
        row(Wave::new(0b11).clone_bits("1 01111000"), "xt", "bits"),
        bits
    );
    assert_eq!(
        row(Wave::new(0b01).ibm("1E"), "xt", "bits"),
        format!("start=0 {bits}")
    );
}

#[test]
fn x1_names_the_flags_and_then_the_code_from_its_highest_bit() {
    assert_eq!(
        row(Wave::new(1).x1("BD41"), "x1", "bits"),
        "header=A tenkey=1 key=0 repeat=1 graph=1 caps=1 kana=1 shift=0 ctrl=1 \
         D7=0 D6=1 D5=0 D4=0 D3=0 D2=0 D1=0 D0=1"
    );
    let game = row(Wave::new(1).x1("7FFFFE"), "x1", "bits");
    assert!(game.starts_with("header=B KeyQ=0 KeyW=1") && game.ends_with("Space=1 Enter=0"));
}

#[test]
fn xband_has_pairs_fields_and_the_hosts_flags() {
    let wave = xband::idle().xband("1C").clone();
    assert_eq!(row(&wave, "xband", "fields"), "ID=78 count=01 byte=1C");
    assert_eq!(
        row(&wave, "xband", "bits"),
        "=00 =10 =11 =01 =01 =00 =00 =11 =01 =00"
    );
    assert_eq!(
        row(&wave, "xband", "bit numbers"),
        "D1-0 D3-2 D5-4 D7-6 D1-0 D3-2 D1-0 D3-2 D5-4 D7-6="
    );
    assert_eq!(
        row(&wave, "xband", "flags"),
        "id_only=0 all_releases=0 caps_led=1"
    );
}

#[test]
fn tsuushin_has_each_byte_on_its_slot() {
    let wave = tsuushin::idle().scan(&[0x02, 0xFD, 0x7F]).clone();
    assert_eq!(
        row(&wave, "tsuushin", "slots"),
        "slot 0=02 slot 1=FD slot 2=7F"
    );
    assert!(row(&wave, "tsuushin", "bits").starts_with("D7-4=0000 D3-0=0010 D7-4=1111 D3-0=1101"));
    let slot = wave
        .labels("tsuushin")
        .into_iter()
        .find(|it| it.name == "slot 1")
        .unwrap();
    assert_eq!(
        [slot.start, slot.end],
        [50_011_520, 50_020_740].map(Time::ns)
    );
}

#[test]
fn tsuushin_says_what_the_bytes_of_a_key_mean() {
    let mut slots = [0xFF; 18];
    (slots[0], slots[3], slots[17]) = (0x02, 0xDF, 0x02);
    let wave = tsuushin::idle().scan(&slots).ms(20).scan(&slots).clone();
    assert_eq!(
        row(&wave, "tsuushin", "changes"),
        "KeyE: 03 05 means slot 3, bit 5="
    );
}

#[test]
fn quique_has_only_the_bits_of_the_side_that_sends() {
    let wave = quique(">C1");
    assert_eq!(
        row(&wave, "quique", "bits"),
        "D7=1 D6=1 D5=0 D4=0 D3=0 D2=0 D1=0 D0=1"
    );
    assert_eq!(wave.labels("quique").len(), 8);
    assert_eq!(row(&wave, "quique:sout=none", "bits"), "");
}

#[test]
fn usb_has_fields_that_skip_a_stuffed_bit() {
    for mut link in [Link::full(), Link::low()] {
        link.token(IN, 1).data(0, &[0xFF, 0x00]).wave.ms(1);
        let fields = row(&link.wave, "usb", "fields");
        assert!(
            fields.starts_with("SYNC PID=IN address=5 endpoint=1 CRC="),
            "{fields}"
        );
        assert!(
            fields.contains("EOP SYNC PID=DATA0 byte=FF byte=00 CRC="),
            "{fields}"
        );
        let labels = link.wave.labels("usb");
        let length = |value: &str| {
            let byte = labels
                .iter()
                .find(|it| it.name == "byte" && it.value == value)
                .unwrap();
            (byte.end - byte.start).as_ns() as f64
        };
        assert!((length("FF") / length("00") - 9.0 / 8.0).abs() < 0.01);
        assert!(row(&link.wave, "usb", "bits").contains("=1 =1 =1 =1 =1 =1 stuffed=0 =1"));
    }
}

#[test]
fn every_protocol_has_labels_and_each_sample_is_the_level_on_the_wire() {
    for protocol in PROTOCOLS {
        for wave in (descriptor(protocol).keystrokes)() {
            let labels = wave.labels(protocol.name);
            assert!(!labels.is_empty(), "{} labels no bits", protocol.name);
            // These bits are times between edges, and have no level to sample.
            let is_sampled = !["x1", "usb"].contains(&protocol.name);
            assert_eq!(
                labels.iter().any(|it| it.sample.is_some()),
                is_sampled,
                "{}",
                protocol.name
            );
            for label in labels {
                let Some(sample) = label.sample else { continue };
                let before = wave.changes.partition_point(|it| it.time < sample.time);
                let levels = wave.changes[before - 1].levels;
                let lines = (0..64).rev().filter(|line| sample.lines >> line & 1 != 0);
                let on_wire: String = lines.map(|line| (levels >> line & 1).to_string()).collect();
                assert_eq!(label.value, on_wire, "{}: {label:?}", protocol.name);
                assert!(
                    (label.start..=label.end).contains(&sample.time),
                    "{label:?}"
                );
            }
        }
    }
}
