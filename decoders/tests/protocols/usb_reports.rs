//! USB reports that give no key, or that do not match what their host expects.

use crate::usb::{IN, Link, NAK, STALL};
use crate::usb_devices::{BITMAP, BOOT, MEDIA, MOUSE, NO_KEY, after, enumerated, guessed, reports};
use crate::wave::hex;

const PADDING: &str = "05 01 09 06 A1 01 75 08 95 08 81 03 C0";
const VENDOR: &str = "06 00 FF 09 04 A1 01 85 20 75 08 95 03 15 00 26 FF 00 09 41 81 00 C0";
const SET_BOOT: &str = "21 0B 00 00 00 00 00 00";
const B: &str = "00 00 05 00 00 00 00 00";

/// A boot keyboard's descriptor with the ID 1, and so many slots.
fn with_id(slots: u8) -> String {
    BOOT.replacen("A1 01", "A1 01 85 01", 1)
        .replace("95 06", &format!("95 {slots:02X}"))
}

fn in_boot_protocol(descriptor: &str) -> Link {
    let mut link = enumerated(&[descriptor]);
    link.write(SET_BOOT, "");
    link
}

fn remarks(mut link: Link, endpoint: u8, reports: &[&str]) -> String {
    for report in reports {
        link.report(endpoint, report);
    }
    link.wave.remarks("usb")
}

fn messages(mut link: Link, reports: &[&str]) -> String {
    for report in reports {
        link.report(1, report);
    }
    format!("{:?}", link.wave.events("usb"))
}

#[test]
fn a_host_may_poll_with_get_report() {
    let polled = |mut link: Link, id: u8, answers: &[&str]| {
        for answer in answers {
            link.frames(20)
                .read(&format!("A1 01 {id:02X} 01 00 00"), &hex(answer));
        }
        link
    };
    let typing = [NO_KEY, B, B, NO_KEY, B];
    for link in [enumerated(&[BOOT]), in_boot_protocol(PADDING), Link::low()] {
        assert_eq!(polled(link, 0, &typing).wave.typed("usb"), "bb");
    }
    let long = ["01 02 00 05 00 00 00 00 00"];
    assert_eq!(
        polled(enumerated(&[&with_id(6)]), 1, &long)
            .wave
            .typed("usb"),
        "B"
    );

    // A stale answer beside the endpoint's own reports doubles no key, and a wrong one is no error.
    let mut link = enumerated(&[BOOT]);
    link.report(1, B);
    let mut link = polled(link, 0, &[NO_KEY, "01 02"]);
    assert_eq!(link.report(1, B).wave.typed("usb"), "b");
    assert!(!link.summary().contains("error"));
    assert!(link.wave.remarks("usb").contains("it answers GET_REPORT"));
}

#[test]
fn a_padded_boot_interface_is_read_unless_the_host_polls_another_keyboard() {
    let link = enumerated(&[PADDING, BITMAP]);
    assert_eq!(reports(link.clone(), 1, &[B, NO_KEY]), "+KeyB 'b', -KeyB");
    assert!(remarks(link.clone(), 1, &[B]).contains("as a BIOS reads it"));
    let mut both = link;
    both.token(IN, 2).handshake(NAK);
    assert_eq!(reports(both.clone(), 1, &[B, NO_KEY]), "");
    assert!(remarks(both, 1, &[B, NO_KEY]).contains("declared as padding"));
    // With no other keyboard, an operating system would get no key at all.
    assert_eq!(
        reports(enumerated(&[PADDING, MEDIA]), 1, &[B, NO_KEY]),
        "error:unexpected, +KeyB 'b', -KeyB"
    );
}

#[test]
fn data_that_changes_and_gives_no_key_is_told_of_once_with_its_reason() {
    let pad = MOUSE.replace("81 06", "81 02");
    for (descriptor, sent, reason) in [
        (
            VENDOR,
            ["20 01 0B 00", "20 01 00 00"],
            "a vendor's own field (page FF00, usage 0041)",
        ),
        (
            BOOT,
            [NO_KEY, "00 01 05 00 00 00 00 00"],
            "byte 1 of the report",
        ),
        (
            &pad,
            ["00 10 00 00 00", "00 20 00 00 00"],
            "no key (page 0001, usage 0030)",
        ),
        (
            "05 01 09 06 A1 01 C0",
            ["01", "02"],
            "declares no input report",
        ),
    ] {
        let link = enumerated(&[BOOT, descriptor]);
        assert_eq!(remarks(link.clone(), 2, &[sent[0], sent[0]]), "");
        let told = remarks(link, 2, &[sent, sent].concat());
        assert!(
            told.contains("address 5, endpoint 2") && told.contains(reason),
            "{told}"
        );
        assert!(
            told.lines().count() == 1 && !told.contains("plug"),
            "{told}"
        );
    }
    let typing = ["01 FF 2F 00 01", "10 00 00 00 00"];
    assert_eq!(remarks(enumerated(&[MOUSE]), 1, &typing), "");

    let mut serial = Link::full();
    let configuration =
        "09 02 19 00 01 01 00 80 32 09 04 00 00 01 0A 00 00 00 07 05 81 02 08 00 00";
    serial.read("80 06 00 02 00 00", &hex(configuration));
    assert!(remarks(serial, 1, &[B, NO_KEY]).contains("not of the HID class"));
}

#[test]
fn apples_fn_is_a_key_and_a_block_on_its_page_is_none() {
    let keys = with_id(2).replace(" C0", "");
    let function = enumerated(&[&format!("{keys} 05 FF 09 03 95 01 81 02 C0")]);
    let sent = [
        "01 00 00 00 00 01",
        "01 00 00 50 00 01",
        "01 00 00 00 00 00",
    ];
    assert_eq!(
        reports(function, 1, &sent),
        "+Fn, +ArrowLeft, -Fn, -ArrowLeft"
    );
    let block = enumerated(&[&format!("{keys} 05 FF 09 03 95 02 81 02 C0")]);
    assert_eq!(reports(block, 1, &["01 00 00 00 00 01 07"]), "");
}

#[test]
fn only_a_missing_enumeration_asks_for_plugging_in() {
    let configuration =
        "09 02 19 00 01 01 00 80 32 09 04 00 00 01 03 01 01 00 07 05 81 03 10 00 08";
    let mut bios = Link::full();
    bios.read("80 06 00 02 00 00", &hex(configuration));
    let late = bios.clone();
    bios.write("00 09 01 00 00 00 00 00", "");
    let mut stalled = bios.clone();
    stalled
        .setup("81 06 00 22 00 00 FF 00")
        .token(IN, 0)
        .handshake(STALL);
    for (link, reason) in [
        (late, "plug the device in"),
        (bios, "did not ask"),
        (stalled, "did not come whole"),
    ] {
        let hint = remarks(link.clone(), 1, &["00 10 00 00 00 00 00 00 00 00"]);
        assert!(
            hint.contains(reason) && hint.contains("plug") == reason.contains("plug"),
            "{hint}"
        );
        let note = remarks(link, 1, &[B]);
        assert_eq!(
            note.contains("was not recorded"),
            reason.contains("plug"),
            "{note}"
        );
    }
}

#[test]
fn a_wrong_flag_for_a_bitmap_or_an_array_is_an_error_and_the_keys_are_read_as_meant() {
    let sent = ["04 00 05 00 00 00 00 00", NO_KEY];
    for descriptor in [
        BOOT.replacen("81 02", "81 00", 1),
        BOOT.replace("81 00", "81 02"),
    ] {
        assert_eq!(
            reports(enumerated(&[&descriptor]), 1, &sent),
            "error:unexpected, +AltLeft, +KeyB, -KeyB, -AltLeft"
        );
        assert!(messages(enumerated(&[&descriptor]), &sent).contains("needs the flag"));
    }
    let media = MEDIA.replace("81 06", "81 00");
    assert_eq!(
        reports(enumerated(&[&media]), 1, &["04 02", "04 00"]),
        "error:unexpected, +AudioVolumeMute, -AudioVolumeMute"
    );
    // One bit whose only value is 1 is a true array.
    let sleep = "05 01 09 80 A1 01 09 82 15 01 25 01 75 01 95 01 81 00 95 07 81 01 C0";
    assert_eq!(
        reports(enumerated(&[BOOT, sleep]), 2, &["01", "00"]),
        "+Sleep, -Sleep"
    );
}

#[test]
fn a_media_key_beyond_the_declared_range_is_a_warning() {
    assert_eq!(
        reports(enumerated(&[MEDIA]), 1, &["03 9F 02", "03 00 00"]),
        "warning:unexpected"
    );
}

#[test]
fn an_undeclared_id_is_named_and_is_no_modifier() {
    let short = BOOT.replace("95 06", "95 04");
    let sent = ["01 02 00 0B 00 00 00", "01 00 00 00 00 00 00"];
    assert_eq!(
        reports(enumerated(&[&short]), 1, &sent),
        "warning:unexpected, error:unexpected, +ShiftLeft, +KeyH 'H', -KeyH, -ShiftLeft"
    );
    assert!(messages(enumerated(&[&short]), &sent).contains("the report ID 01"));
    // A spare byte at the end is no ID, though the first report begins with a modifier.
    let sent = [
        "02 00 00 00 00 00 00",
        "02 00 0B 00 00 00 00",
        "00 00 00 00 00 00 00",
    ];
    assert_eq!(
        reports(enumerated(&[&short]), 1, &sent),
        "warning:unexpected, +ShiftLeft, +KeyH 'H', -KeyH, -ShiftLeft"
    );
    // A report that is padded to the longest of its interface is sound.
    assert_eq!(reports(enumerated(&[MEDIA]), 1, &["02 02 00"]), "+Sleep");
}

#[test]
fn a_declared_id_that_is_left_out_is_an_error() {
    assert_eq!(
        reports(enumerated(&[&with_id(6)]), 1, &[B, NO_KEY, B]),
        "error:unexpected"
    );
}

#[test]
fn an_ignored_boot_request_is_named_and_the_reports_are_read_by_the_descriptor() {
    let hi = "error:unexpected, +ShiftLeft, +KeyH 'H', -KeyH, -ShiftLeft, +KeyI 'i'";
    let whole = [
        "01 02 00 0B 00 00 00 00",
        "01 00 00 00 00 00 00 00",
        "01 00 00 0C 00 00 00 00",
    ];
    let short = whole.map(|report| &report[..14]);
    let in_two_packets = [whole[0], "00", whole[1], "00", whole[2], "00"];
    for (slots, sent) in [(5, &whole[..]), (2, &short), (6, &in_two_packets)] {
        let link = in_boot_protocol(&with_id(slots));
        assert_eq!(reports(link.clone(), 1, sent), hi, "{slots}");
        assert!(messages(link, sent).contains("ignores the boot protocol"));
    }
    // Small letters fit both forms, and only a key in the very first report tells them apart.
    let link = in_boot_protocol(&with_id(5));
    assert_eq!(
        reports(link.clone(), 1, &[whole[2], whole[1]]),
        "error:unexpected, +KeyI 'i', -KeyI"
    );
    assert_eq!(
        reports(link, 1, &[whole[1], whole[2]]),
        "warning:unexpected, +KeyI 'i'"
    );
}

#[test]
fn a_kept_boot_request_may_begin_with_control_or_with_one_old_report() {
    let control_c = ["01 00 00 00 00 00 00 00", "01 00 06 00 00 00 00 00", NO_KEY];
    for slots in [2, 5, 6] {
        let link = in_boot_protocol(&with_id(slots));
        let expected = "+ControlLeft, +KeyC, -KeyC, -ControlLeft";
        assert_eq!(reports(link.clone(), 1, &control_c), expected);
        assert_eq!(reports(link, 1, &control_c[1..]), expected);
    }
    let link = in_boot_protocol(&with_id(2));
    assert_eq!(
        reports(link.clone(), 1, &["01 00 00 04 00", NO_KEY]),
        "+KeyA 'a', -KeyA"
    );
    assert_eq!(
        reports(link, 1, &[NO_KEY, "01 00 00 04 00"]),
        "error:unexpected, +KeyA 'a'"
    );
}

#[test]
fn a_modifier_from_the_first_report_to_the_last_gets_a_hint() {
    let (h, up) = ("01 00 00 0B 00 00 00 00", "01 00 00 00 00 00 00 00");
    assert!(remarks(enumerated(&[BOOT]), 1, &[h, up, h, up]).contains("begins with 01"));
    assert_eq!(remarks(enumerated(&[BOOT]), 1, &[h, up, h, up, NO_KEY]), "");
    assert_eq!(remarks(enumerated(&[BOOT]), 1, &[up, h, up, h, up]), "");
}

#[test]
fn a_new_configuration_ends_the_boot_protocol_and_a_new_setting_restarts_toggles() {
    let summary = after(in_boot_protocol(&with_id(5)), |link| {
        link.report(1, B)
            .write("00 09 01 00 00 00 00 00", "")
            .toggles[1] = 0;
        link.report(1, "01 00 00 06 00 00 00 00")
    });
    assert_eq!(
        summary,
        "+KeyB 'b', >set_configuration value=1, -?KeyB, +KeyC 'c'"
    );
    for (interface, is_restarted) in [(0, true), (1, false)] {
        let summary = after(enumerated(&[BOOT, MEDIA]), |link| {
            link.report(1, B)
                .write(&format!("01 0B 00 00 {interface:02X} 00 00 00"), "")
                .toggles[1] = 0;
            link.report(1, NO_KEY)
        });
        assert_eq!(summary.contains("warning"), !is_restarted, "{summary}");
    }
}

/// Sends a report of `length` bytes, of which these are set, in packets of 8 at successive polls.
fn send_in_pieces(link: &mut Link, poll_ms: u16, length: usize, set_bytes: &[(usize, u8)]) {
    let mut bytes = vec![String::from("00"); length];
    for &(place, byte) in set_bytes {
        bytes[place] = format!("{byte:02X}");
    }
    for piece in bytes.chunks(8) {
        link.frames(poll_ms).report(1, &piece.join(" "));
    }
}

#[test]
fn the_pieces_of_a_bitmap_give_no_key() {
    for (poll_ms, length, id, place) in [
        (1, 32, 6, 3),
        (8, 32, 0, 2),
        (10, 16, 6, 2),
        (8, 16, 1, 12),
        (8, 17, 6, 2),
        (8, 24, 0, 20),
    ] {
        let (down, up) = ([(0, id), (place, 0x10)], [(0, id)]);
        let rollover = [(0, id), (2, 0x30)];
        for sent in [
            &[&down[..], &up][..],
            &[&down, &up, &down, &up, &rollover, &up],
        ] {
            let mut link = Link::low();
            for set_bytes in sent {
                send_in_pieces(link.frames(60), poll_ms, length, set_bytes);
            }
            assert_eq!(link.summary(), "", "{length} {id} {place}");
            assert!(link.wave.remarks("usb").starts_with("Hint"));
        }
    }
}

#[test]
fn a_firmware_that_types_at_every_poll_sends_no_pieces() {
    let (a, e, shift) = (&[(2, 4)][..], &[(2, 8)][..], &[(0, 2)][..]);
    let capital = &[(0, 2), (2, 4)][..];
    for (sent, text) in [
        (&[&[], a, &[], e, &[], a, &[]][..], "aea"),
        (
            &[shift, capital, shift, &[], shift, capital, shift, &[]],
            "AA",
        ),
        (&[&[], &[], a, a, &[], &[], &[], &[]], "a"),
    ] {
        let mut link = Link::low();
        for set_bytes in sent {
            send_in_pieces(&mut link, 8, 8, set_bytes);
        }
        assert_eq!(link.wave.typed("usb"), text);
    }
}

#[test]
fn fn_in_the_reserved_byte_is_read_once_the_keyboard_is_sure_and_else_names_the_option() {
    let function = "00 01 50 00 00 00 00 00";
    let (summary, remarks) = guessed("usb", &[function, NO_KEY, B]);
    assert!(
        summary.is_empty() && remarks.contains("device=keyboard"),
        "{remarks}"
    );
    let keys = "+ArrowLeft, -ArrowLeft, +KeyB 'b'";
    assert_eq!(
        guessed("usb:device=keyboard", &[function, NO_KEY, B]).0,
        keys
    );
    assert!(
        guessed("usb", &[B, NO_KEY, B, NO_KEY, function, NO_KEY, B])
            .0
            .ends_with(keys)
    );
}
