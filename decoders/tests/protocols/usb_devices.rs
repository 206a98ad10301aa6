//! USB devices: enumeration, report descriptors, and what is assumed without them.

use fastrand::Rng;
use keywire_decoders::{Action, EventKind, Key, Remark, Time};

use crate::usb::{ACK, Everything, IN, Link, NAK, OUT, SETUP, STALL};
use crate::wave::{config, hex};

/// Modifiers, a reserved byte, lamps, and six slots for the usages up to 65.
pub const BOOT: &str = "05 01 09 06 A1 01 05 07 19 E0 29 E7 15 00 25 01 75 01 95 08 81 02 95 08 81 01 \
    05 08 19 01 29 05 95 05 91 02 95 03 91 01 05 07 19 00 29 65 25 65 75 08 95 06 81 00 C0";
/// ID 6 has the modifiers and the usages 00 to 77 as one bitmap, and the lamps.
pub const BITMAP: &str = "05 01 09 06 A1 01 85 06 05 07 19 E0 29 E7 19 00 29 77 15 00 25 01 75 01 95 80 81 02 \
    05 08 19 01 29 05 95 05 91 02 95 03 91 01 C0";
/// ID 2 is a system array whose index 1 is usage 81, ID 3 a consumer array, and ID 4 consumer bits.
pub const MEDIA: &str = "05 01 09 80 A1 01 85 02 19 81 29 83 15 01 25 03 75 08 95 01 81 00 C0 \
    05 0C 09 01 A1 01 85 03 19 00 2A 9C 02 15 00 26 9C 02 75 10 81 00 \
    85 04 09 E9 09 E2 0A 23 02 25 01 75 01 95 03 81 06 95 05 81 01 C0";
/// Five buttons, and then X and Y of 12 bits each and a wheel.
pub const MOUSE: &str = "05 01 09 02 A1 01 05 09 19 01 29 05 15 00 25 01 75 01 95 05 81 02 95 03 81 01 \
    05 01 09 30 09 31 16 01 F8 26 FF 07 75 0C 95 02 81 06 09 38 15 81 25 7F 75 08 95 01 81 06 C0";
pub const NO_KEY: &str = "00 00 00 00 00 00 00 00";

impl Link {
    pub fn setup(&mut self, bytes: &str) -> &mut Link {
        self.token(SETUP, 0).data(0, &hex(bytes)).handshake(ACK)
    }

    pub fn write(&mut self, setup: &str, data: &str) -> &mut Link {
        self.setup(setup);
        if !data.is_empty() {
            self.token(OUT, 0).data(1, &hex(data)).handshake(ACK);
        }
        self.token(IN, 0).data(1, &[]).handshake(ACK)
    }

    pub fn read(&mut self, request: &str, data: &[u8]) -> &mut Link {
        self.setup(&format!("{request} FF 0F"));
        for (index, packet) in data.chunks(8).enumerate() {
            self.token(IN, 0).data(!index & 1, packet).handshake(ACK);
        }
        self.token(OUT, 0).data(1, &[]).handshake(ACK)
    }
}

/// A device whose interface `n` has one of `descriptors`, and the endpoints `n + 1` IN and OUT of 8
/// bytes. Interface 0 is a boot keyboard.
fn enumerated_with(descriptors: &[Vec<u8>]) -> Link {
    let mut configuration = hex("09 02 00 00 01 01 00 80 32");
    for (number, descriptor) in (0..).zip(descriptors) {
        let (boot, [low, high]) = (
            u8::from(number == 0),
            (descriptor.len() as u16).to_le_bytes(),
        );
        configuration.extend([9, 4, number, 0, 2, 3, boot, boot, 0]);
        configuration.extend([9, 0x21, 0x11, 1, 0, 1, 0x22, low, high]);
        configuration.extend([
            7,
            5,
            0x81 + number,
            3,
            8,
            0,
            10,
            7,
            5,
            1 + number,
            3,
            8,
            0,
            10,
        ]);
    }
    configuration[2] = configuration.len() as u8;
    let mut link = Link::full();
    link.read("80 06 00 02 00 00", &configuration);
    link.write("00 09 01 00 00 00 00 00", "");
    for (number, descriptor) in descriptors.iter().enumerate() {
        link.read(&format!("81 06 00 22 {number:02X} 00"), descriptor);
    }
    link
}

pub fn enumerated(descriptors: &[&str]) -> Link {
    enumerated_with(&descriptors.iter().map(|text| hex(text)).collect::<Vec<_>>())
}

/// What `more` adds to the summary.
pub fn after(mut link: Link, more: impl FnOnce(&mut Link) -> &mut Link) -> String {
    let before = link.summary().len();
    more(&mut link).summary()[before..]
        .trim_start_matches(", ")
        .into()
}

pub fn reports(link: Link, endpoint: u8, reports: &[&str]) -> String {
    after(link, |link| {
        reports
            .iter()
            .fold(link, |link, report| link.report(endpoint, report))
    })
}

/// The summary of these reports with no enumeration, and the remarks on them.
pub fn guessed(spec: &str, reports: &[&str]) -> (String, String) {
    let mut link = Link::low();
    for report in reports {
        link.frames(30).report(1, report);
    }
    let remarks = Everything::of(&config(spec), &link.wave).remarks;
    (link.wave.summary(spec), format!("{remarks:?}"))
}

#[test]
fn enumeration_is_named_request_by_request() {
    let mut link = Link::low();
    link.address = 0;
    let device = hex("12 01 10 01 00 00 00 08 D9 04 33 11 00 01 01 02 00 01");
    link.reset().read("80 06 00 01 00 00", &device);
    link.write("00 05 0D 00 00 00 00 00", "").address = 13;
    link.read("80 06 02 03 09 04", &hex("0A 03 4B 00 E9 00 79 00 73 00"));
    link.setup("21 0A 00 7D 01 00 00 00")
        .token(IN, 0)
        .handshake(STALL);
    link.write("02 01 00 00 81 00 00 00", "")
        .write("40 07 01 02 00 00 01 00", "55");
    assert_eq!(
        link.summary(),
        ">reset, >get_descriptor kind=device index=0 length=4095, \
         descriptor kind=device vendor=04D9 product=1133, >set_address address=13, \
         >get_descriptor kind=string index=2 length=4095, descriptor kind=string text=Kéys, \
         >set_idle interface=1 period_ms=500, stall endpoint=0, >clear_halt endpoint=1, \
         >control_request request_type=64 request=7 value=513 index=0 length=1, >unknown_data"
    );
    let summary = enumerated(&[BOOT, MEDIA, MOUSE]).summary();
    for part in [
        "interfaces=[keyboard hid hid]",
        "reports=[keyboard leds]",
        "reports=[consumer system]",
        "reports=[mouse]",
    ] {
        assert!(summary.contains(part), "{summary}");
    }
}

#[test]
fn releases_come_first_and_then_modifiers_and_slots_may_be_in_any_order() {
    let sent = [
        "00 00 04 05 00 00 00 00",
        "00 00 00 05 00 00 04 00",
        "22 00 06 00 00 00 04 00",
        "01 00 32 31 00 00 00 00",
        "01 00 31 00 00 00 00 00",
    ];
    assert_eq!(
        reports(enumerated(&[BOOT]), 1, &sent),
        "+KeyA 'a', +KeyB 'b', -KeyB, +ShiftLeft, +ShiftRight, +KeyC 'C', \
         -KeyA, -KeyC, -ShiftLeft, -ShiftRight, +ControlLeft, +Backslash"
    );
}

#[test]
fn rollover_keeps_the_keys_and_follows_the_modifiers() {
    let sent = [
        "00 00 04 05 00 00 00 00",
        "00 00 01 01 01 01 01 01",
        "02 00 01 01 01 01 01 01",
        "02 00 04 06 00 00 00 00",
        "02 00 02 02 02 02 02 02",
    ];
    assert_eq!(
        reports(enumerated(&[BOOT]), 1, &sent),
        "+KeyA 'a', +KeyB 'b', error:overrun, +ShiftLeft, -KeyB, +KeyC 'C', error:unexpected"
    );
}

#[test]
fn what_a_host_would_ignore_is_no_key_and_is_told() {
    let sent = ["00 00 87 00 00 00 00 00", "00 00 04"];
    assert_eq!(
        reports(enumerated(&[BOOT]), 1, &sent),
        "warning:unexpected, error:unexpected"
    );
    assert_eq!(
        reports(enumerated(&[MEDIA]), 1, &["09 01", "09 02"]),
        "warning:unexpected"
    );
}

#[test]
fn a_bitmap_with_two_ranges_spans_three_packets() {
    let mut link = enumerated(&[BOOT, BITMAP]);
    let start = link.wave.now;
    link.report(2, "06 02 F0 0F 00 00 00 00")
        .report(2, "00 00 00 00 00 00 00 01")
        .report(2, "00");
    // The boot interface has one of the keys too, which the host sees once.
    link.report(1, "00 00 04 00 00 00 00 00");
    assert_eq!(link.wave.typed("usb"), "ABCDEFGH");
    let mut keys = link.wave.events("usb");
    keys.retain(|event| matches!(event.kind, EventKind::Key(_)));
    assert!(keys.len() == 10 && keys.iter().all(|key| key.start - start < Time::us(5)));
    assert!(link.summary().ends_with("+F13"));
}

#[test]
fn a_missed_packet_never_shifts_a_bitmap() {
    let packets = ["06 00 10 00 00 00 00 00", "06 01 00 00 00 00 00 00", "00"];
    let clean = ["06 00 20 00 00 00 00 00", "00 00 00 00 00 00 00 00", "00"];
    for missed in 0..3 {
        let summary = after(enumerated(&[BOOT, BITMAP]), |link| {
            for (index, packet) in clean.iter().chain(&packets).chain(&clean).enumerate() {
                if index == missed + 3 {
                    link.toggles[2] ^= 1;
                } else {
                    link.report(2, packet);
                }
            }
            link
        });
        assert_eq!(summary, "+KeyB 'b', error:truncated", "{missed}");
    }
}

#[test]
fn system_and_consumer_keys_come_from_arrays_and_bits() {
    let sent = [
        "02 02", "02 00", "03 CD 00", "03 60 00", "03 00 00", "04 05", "04 00",
    ];
    assert_eq!(
        reports(enumerated(&[MEDIA]), 1, &sent),
        "+Sleep, -Sleep, +MediaPlayPause, -MediaPlayPause, +Unknown, -Unknown, \
         +AudioVolumeUp, +BrowserHome, -AudioVolumeUp, -BrowserHome"
    );
    let mut link = enumerated(&[MEDIA]);
    let events = link.report(1, "03 60 00").wave.events("usb");
    assert!(
        matches!(&events.last().unwrap().kind, EventKind::Key(key) if key.bytes == hex("0C 00 60"))
    );
}

#[test]
fn each_usage_has_its_name() {
    let names = "04 KeyA 1D KeyZ 1E Digit1 27 Digit0 2F BracketLeft 35 Backquote 39 CapsLock 45 F12 \
        48 Pause 4E PageDown 52 ArrowUp 58 NumpadEnter 62 Numpad0 64 IntlBackslash 66 Power 73 F24 \
        75 Help 76 Props 77 Select 78 Stop 82 Unknown 7E Find 7F AudioVolumeMute 81 AudioVolumeDown 85 NumpadComma \
        87 IntlRo 8B NonConvert 94 Lang5 9B Abort A3 Props B7 NumpadParenRight BB NumpadBackspace \
        D0 NumpadMemoryStore D4 NumpadMemorySubtract D9 NumpadClearEntry E3 MetaLeft E7 MetaRight";
    let words: Vec<&str> = names.split_whitespace().collect();
    for pair in words.chunks(2) {
        let (summary, _) = guessed("usb", &[&format!("00 00 {} 00 00 00 00 00", pair[0])]);
        assert_eq!(summary.split(' ').next().unwrap(), format!("+{}", pair[1]));
    }
}

#[test]
fn media_keys_have_the_names_that_chromium_gives_them() {
    let names = "006F BrightnessUp 0070 BrightnessDown 00B0 MediaPlay 00B1 MediaPause 00B2 MediaRecord \
        00B3 MediaFastForward 00B4 MediaRewind 019F LaunchControlPanel 01A2 SelectTask \
        01B1 LaunchScreenSaver 01CB LaunchAssistant 0232 ZoomToggle 0289 MailReply 028A Unknown \
        028B MailForward 028C MailSend 029D KeyboardLayoutSelect 029F ShowAllWindows";
    let (words, media): (Vec<&str>, _) = (
        names.split_whitespace().collect(),
        enumerated(&[&MEDIA.replace("9C 02", "FF 02")]),
    );
    for pair in words.chunks(2) {
        let report = format!("03 {} {}", &pair[0][2..], &pair[0][..2]);
        assert_eq!(
            reports(media.clone(), 1, &[&report]),
            format!("+{}", pair[1])
        );
    }
}

#[test]
fn a_mouse_has_the_signs_of_a_ps2_mouse_and_a_pad_is_no_mouse() {
    let sent = ["01 FF 2F 00 01", "01 00 00 00 00", "10 00 00 00 00"];
    assert_eq!(
        reports(enumerated(&[MOUSE]), 1, &sent),
        "mouse dx=-1 dy=-2 buttons=[left] wheel=-1, mouse dx=0 dy=0 buttons=[forward] wheel=0"
    );
    assert_eq!(
        reports(enumerated(&[&MOUSE.replace("81 06", "81 02")]), 1, &sent),
        ""
    );
}

#[test]
fn locks_follow_their_keys_until_the_host_sets_the_lamps() {
    let (caps, a) = ("00 00 39 00 00 00 00 00", "00 00 04 00 00 00 00 00");
    let mut link = enumerated(&[BOOT, BITMAP]);
    link.report(1, caps).report(1, a);
    link.setup("21 09 00 02 00 00 01 00");
    link.token(OUT, 0)
        .data(1, &[1])
        .handshake(NAK)
        .token(OUT, 0)
        .data(1, &[1])
        .handshake(ACK);
    link.report(1, caps).report(1, a);
    link.write("21 09 06 02 01 00 02 00", "06 12")
        .report(1, caps)
        .report(1, a);
    link.token(OUT, 1)
        .data(0, &[4])
        .handshake(ACK)
        .report(1, caps)
        .report(1, a);
    link.write("21 09 00 03 00 00 01 00", "02");
    assert_eq!(link.wave.typed("usb"), "AaAa");
    let summary = link.summary();
    let lamps: Vec<&str> = summary
        .split(", ")
        .filter(|it| it.contains(">set_leds") || it.contains(">set_report"))
        .collect();
    assert_eq!(
        lamps,
        [
            ">set_leds caps=false num=true scroll=false",
            ">set_leds caps=true num=false scroll=false kana=true",
            ">set_leds caps=false num=false scroll=true",
            ">set_report interface=0 id=0",
        ]
    );
}

#[test]
fn the_boot_protocol_overrules_the_descriptor_unless_it_is_stalled() {
    let (boot, a) = ("21 0B 00 00 00 00 00 00", "00 00 04 00 00 00 00 00");
    // These bytes are a bitmap with the key of usage 1A.
    let bitmap = "05 01 09 06 A1 01 05 07 19 08 29 47 15 00 25 01 75 01 95 40 81 02 C0";
    let summary = after(enumerated(&[bitmap]), |link| {
        link.write(boot, "").report(1, a)
    });
    assert_eq!(summary, ">set_protocol interface=0 mode=boot, +KeyA 'a'");
    let summary = after(enumerated(&[bitmap]), |link| {
        link.setup(boot).token(IN, 0).handshake(STALL).report(1, a)
    });
    assert!(
        summary.ends_with("stall endpoint=0, +KeyW 'w'"),
        "{summary}"
    );
}

#[test]
fn a_descriptor_with_a_missing_packet_is_not_used() {
    let mut link = enumerated(&[]);
    link.setup("81 06 00 22 00 00 FF 00");
    for (index, packet) in hex(BITMAP)
        .chunks(8)
        .enumerate()
        .filter(|(index, _)| *index != 2)
    {
        link.token(IN, 0).data(!index & 1, packet).handshake(ACK);
    }
    assert!(
        link.summary().ends_with("length=255, error:truncated"),
        "{}",
        link.summary()
    );
}

#[test]
fn items_that_hosts_pass_over_cost_nothing() {
    let with_id = BOOT
        .replacen("A1 01", "A1 01 85 01", 1)
        .replace("95 06", "95 02");
    let large = "06 00 FF 09 01 A1 01 85 07 75 08 96 58 1B 09 02 81 02 C0";
    for descriptor in [
        // Input(0) as one byte, a reserved main, local and unused kind of item, and a long item.
        with_id.replace("81 00", "80"),
        with_id.replace("81 02", "81 02 00"),
        with_id.replace("81 02", "69 07 81 02 1D 55"),
        with_id.replace("81 02", "81 02 FE 03 10 81 02 C0"),
        format!("{with_id} 00 00 00"),
        format!("{large} {with_id}"),
    ] {
        let mut link = enumerated(&[&descriptor]);
        let summary = link.report(1, "01 02 00 04 00").summary();
        assert!(
            summary.ends_with("leds], +ShiftLeft, +KeyA 'A'"),
            "{descriptor}: {summary}"
        );
        assert!(!summary.contains("warning"), "{descriptor}: {summary}");
    }
}

#[test]
fn a_faulty_item_is_a_warning_and_the_keys_are_still_read() {
    for descriptor in [
        format!("B4 {BITMAP}"),
        format!("{BITMAP} C0"),
        format!("{BITMAP} 26 FF"),
        format!("{BITMAP} 85 07 75 20 96 00 20 81 02"),
        BITMAP.replace(" C0", ""),
    ] {
        let mut link = enumerated(&[&descriptor]);
        link.report(1, "06 00 10 00 00 00 00 00")
            .report(1, NO_KEY)
            .report(1, "00");
        let summary = link.summary();
        assert!(
            summary.contains("warning:unexpected") && summary.ends_with("+KeyA 'a'"),
            "{summary}"
        );
        assert_eq!(link.wave.remarks("usb"), "");
    }
}

#[test]
fn the_last_usage_repeats_and_an_alias_takes_no_bit() {
    let bits = |usages: &str| {
        let descriptor =
            format!("05 0C 09 01 A1 01 15 00 25 01 75 01 95 03 {usages} 81 02 95 05 81 01 C0");
        reports(enumerated(&[&descriptor]), 1, &["04", "02", "01"])
    };
    let expected = "+AudioVolumeMute, -AudioVolumeMute, +MediaPlayPause";
    assert_eq!(bits("09 CD 09 E2"), expected);
    assert_eq!(bits("A9 01 09 CD 09 B0 A9 00 09 E2"), expected);
}

#[test]
fn a_bad_descriptor_is_a_warning_and_never_a_panic() {
    for bad in [
        "05 01 A1 01",
        "C0",
        "B4",
        "05",
        "85 00 C0",
        "77 FF FF FF FF 97 FF FF FF FF 81 02",
        "FE 02 00 01",
    ] {
        assert!(
            enumerated(&[bad]).summary().contains("warning:unexpected"),
            "{bad}"
        );
    }
    for seed in 0..1_500 {
        let random = &mut Rng::with_seed(seed);
        let mut descriptor = hex(random.choice([BOOT, BITMAP, MEDIA, MOUSE]).unwrap());
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..descriptor.len());
            descriptor[place] = random
                .choice([0, 0xFF, 0x20, random.clone().u8(..)])
                .unwrap();
        }
        let mut link = enumerated_with(&[descriptor]);
        for _ in 0..6 {
            let bytes: Vec<String> = (0..random.usize(1..=8))
                .map(|_| format!("{:02X}", random.u8(..8)))
                .collect();
            link.report(1, &bytes.join(" "));
        }
        // Whatever is read, no key goes up that was not down.
        let mut held = Vec::new();
        for event in link.reset().wave.events("usb") {
            match event.kind {
                EventKind::Key(key) if key.action == Action::Down => held.push(key.key),
                EventKind::Key(key) => {
                    held.remove(held.iter().position(|&it| it == key.key).unwrap());
                }
                _ => {}
            }
        }
        assert_eq!(held, [] as [Key; 0], "seed {seed}");
    }
}

#[test]
fn modifiers_wait_for_a_key_and_keep_their_times() {
    let (shift, shift_a) = ("02 00 00 00 00 00 00 00", "02 00 04 00 00 00 00 00");
    let (summary, remarks) = guessed("usb", &[shift, shift, shift_a, NO_KEY]);
    assert_eq!(summary, "+ShiftLeft, +KeyA 'A', -KeyA, -ShiftLeft");
    assert!(
        remarks.starts_with("[Assumption(\"address 5, endpoint 1 is taken for a boot keyboard")
    );
    let mut link = Link::low();
    let events = link
        .report(1, shift)
        .frames(900)
        .report(1, shift_a)
        .report(1, NO_KEY)
        .wave
        .events("usb");
    assert_eq!(events[3].start, events[0].start);
    assert!(matches!(events[3].kind, EventKind::Key(_)));
}

#[test]
fn without_enumeration_no_key_is_invented() {
    let (meter, a) = ("F0 00 00 00 00 00 00 00", "00 00 04 00 00 00 00 00");
    for (sent, words) in [
        (&[meter, meter][..], "device=keyboard"),
        (&[meter, "F2 5E 62 00 00 00 00 00", a], "plug the device in"),
        (&["00 00 04 04 00 00 00 00", a], "plug the device in"),
        (&["00 00 FF 00 00 00 00 00", a], "plug the device in"),
        (
            &["01 00 00 04 00 00 00 00 00", "01 00 00 00 00 00 00 00 00"],
            "plug the device in",
        ),
        (&["03 E9 00", "03 00 00"], "media keys"),
        (
            &["02 00 00 05 00 00 00 00", "02 00 00 07 00 00 00 00"],
            "report ID",
        ),
    ] {
        let (summary, remarks) = guessed("usb", sent);
        assert_eq!(summary, "", "{sent:?}");
        assert!(
            remarks.contains(words) && remarks.matches("Hint").count() == 1,
            "{remarks}"
        );
    }
    // An 8-byte mouse passes at first, and then gives itself away.
    let left = "00 00 FE FF 00 00 00 00";
    let (summary, remarks) = guessed("usb", &["00 00 05 00 00 00 00 00", left, left, left, a]);
    assert_eq!(
        summary,
        "+KeyB 'b', error:unexpected, error:unexpected, error:unexpected, -?KeyB"
    );
    assert!(remarks.contains("later reports"));
}

#[test]
fn options_overrule_the_guess_and_pick_a_device() {
    let (control, a) = ("01 00 00 00 00 00 00 00", "00 00 04 00 00 00 00 00");
    assert_eq!(
        guessed("usb:device=keyboard", &[control]),
        ("+ControlLeft".into(), "[]".into())
    );
    assert_eq!(
        guessed("usb:device=mouse", &[a]).0,
        "mouse dx=0 dy=-4 buttons=[] wheel=0"
    );
    assert_eq!(
        guessed("usb:device=other", &[a]),
        (String::new(), "[]".into())
    );

    let mut link = Link::full();
    link.report(1, a)
        .report(2, "00 00 05 00 00 00 00 00")
        .address = 9;
    link.report(1, "00 00 06 00 00 00 00 00");
    let typed =
        ["usb", "usb:address=9", "usb:address=5:endpoint=2"].map(|spec| link.wave.typed(spec));
    assert_eq!(typed, ["abc", "c", "b"]);
    assert_eq!(
        Everything::of(&config("usb:address=7"), &link.wave).remarks,
        [Remark::Hint(
            "nothing answers at address 7; the addresses that answer are 5, 9".into()
        )]
    );
}

#[test]
fn a_change_of_protocol_leaves_the_keys_of_other_interfaces_down() {
    let summary = after(enumerated(&[BOOT, MOUSE]), |link| {
        link.report(1, "00 00 04 00 00 00 00 00")
            .write("21 0B 00 00 01 00 00 00", "")
            .write("21 0B 00 00 00 00 00 00", "")
    });
    assert!(
        summary.ends_with("interface=1 mode=boot, >set_protocol interface=0 mode=boot, -?KeyA"),
        "{summary}"
    );
}

#[test]
fn the_first_report_of_a_configuration_is_data0() {
    let mut link = enumerated(&[BOOT]);
    link.toggles[1] = 1;
    assert_eq!(
        reports(link, 1, &["00 00 04 00 00 00 00 00"]),
        "warning:unexpected, +KeyA 'a'"
    );
}

#[test]
fn a_descriptor_is_used_without_its_configuration_if_no_other_fits() {
    let with_id = BOOT
        .replacen("A1 01", "A1 01 85 01", 1)
        .replace("95 06", "95 05");
    let recorded = |descriptors: &[(u8, &str)]| {
        let mut link = Link::full();
        for (interface, descriptor) in descriptors {
            link.read(&format!("81 06 00 22 {interface:02X} 00"), &hex(descriptor));
        }
        link
    };
    let sent = ["01 00 00 04 00 00 00 00", "01 02 00 05 00 00 00 00"];
    assert_eq!(
        reports(recorded(&[(0, &with_id), (1, MEDIA)]), 1, &sent),
        "+KeyA 'a', -KeyA, +ShiftLeft, +KeyB 'B'"
    );
    assert_eq!(reports(recorded(&[(0, &with_id), (1, BOOT)]), 1, &sent), "");
    assert_eq!(reports(recorded(&[(1, &with_id)]), 1, &sent), "");
    let bitmap = ["06 00 10 00 00 00 00 00", NO_KEY, "00"];
    assert_eq!(reports(recorded(&[(2, BITMAP)]), 3, &bitmap), "");
    assert_eq!(reports(recorded(&[(0, BITMAP)]), 3, &bitmap), "+KeyA 'a'");
}

#[test]
fn a_keyboard_that_has_typed_survives_its_fn_key() {
    let (a, function) = ("00 00 04 00 00 00 00 00", "00 00 00 00 00 00 00 01");
    let sent = [
        a,
        NO_KEY,
        a,
        NO_KEY,
        function,
        "00 00 2A 00 00 00 00 01",
        function,
        a,
    ];
    assert!(
        guessed("usb", &sent)
            .0
            .ends_with("error:unexpected, error:unexpected, +KeyA 'a'")
    );
}

#[test]
fn a_descriptor_that_a_reset_cuts_off_keeps_its_time() {
    let mut link = Link::full();
    link.frames(3).setup("80 06 00 01 00 00 12 00").token(IN, 0);
    let first_packet = link.wave.now;
    link.data(1, &hex("12 01 10 01 00 00 00 08"))
        .handshake(ACK)
        .frames(1)
        .reset();
    assert_eq!(link.wave.start_of("usb", "descriptor"), first_packet);
    assert!(link.summary().ends_with(", >reset"), "{}", link.summary());
}
