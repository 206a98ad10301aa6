use keywire_decoders::{Change, Config, Decoder, EventKind, Protocol, Time};

fn main() {
    // Bit 0 of the levels is the protocol's first role, the clock. Bit 1 is data.
    let config = Config::new(Protocol::named("ps2").expect("a known protocol"));
    let mut decoder = Decoder::new(
        &config,
        Change {
            time: Time::ZERO,
            levels: 0b11,
        },
    );
    let mut events = Vec::new();

    // The A key: a start bit, 1C from its lowest bit up, odd parity and a stop bit.
    let mut time = Time::ms(10);
    for data in [0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 1] {
        for (clock, microseconds) in [(1, 20), (0, 40), (1, 20)] {
            decoder.push(
                Change {
                    time,
                    levels: data << 1 | clock,
                },
                &mut events,
            );
            time += Time::us(microseconds);
        }
    }
    let tally = decoder.finish(time, &mut events);
    assert_eq!((tally.keys, tally.errors), (1, 0));

    for event in events {
        if let EventKind::Key(key) = event.kind {
            println!("{}: {} {} {:?}", event.start, key.key, key.action, key.text);
        }
    }
}
