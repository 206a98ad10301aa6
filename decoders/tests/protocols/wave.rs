//! Draws waveforms by hand, and tells their events as one line of text.

use keywire_decoders::{Change, Config, Decoder, Event, EventKind, Protocol, Time, Value};

/// `at:set=3`.
pub fn config(spec: &str) -> Config {
    let mut parts = spec.split(':');
    let mut config = Config::new(Protocol::named(parts.next().unwrap()).unwrap());
    for (name, value) in parts.map(|part| part.split_once('=').unwrap()) {
        match config
            .protocol()
            .roles
            .iter()
            .position(|role| role.name == name)
        {
            Some(role) => config.set_unprobed(role),
            None => config.set_option(name, value).unwrap(),
        }
    }
    config
}

pub fn decode(config: &Config, changes: &[Change], end: Time) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(config, changes[0]), Vec::new());
    changes[1..]
        .iter()
        .for_each(|&change| decoder.push(change, &mut events));
    decoder.finish(end, &mut events);
    // `synth` hands a frame's fields back to the encoder only if the protocol declares them.
    for event in &events {
        if let EventKind::Frame(frame) = &event.kind {
            for (name, _) in &frame.fields {
                assert!(
                    config.protocol().frame_fields.contains(name),
                    "{name} is not in frame_fields"
                );
            }
        }
    }
    events
}

pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace()
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

#[derive(Clone, Debug)]
pub struct Wave {
    pub changes: Vec<Change>,
    pub now: Time,
}

impl Wave {
    /// 50 ms of these levels.
    pub fn new(levels: u64) -> Wave {
        Wave {
            changes: vec![Change {
                time: Time::ZERO,
                levels,
            }],
            now: Time::ms(50),
        }
    }

    pub fn us(&mut self, microseconds: f64) -> &mut Wave {
        self.now += Time::ns((microseconds * 1e3).round() as i64);
        self
    }

    pub fn ms(&mut self, milliseconds: i64) -> &mut Wave {
        self.now += Time::ms(milliseconds);
        self
    }

    pub fn set(&mut self, line: usize, level: u8) -> &mut Wave {
        let levels =
            self.changes.last().unwrap().levels & !(1 << line) | u64::from(level & 1) << line;
        self.changes.pop_if(|last| last.time == self.now);
        self.changes.push(Change {
            time: self.now,
            levels,
        });
        self
    }

    pub fn pulse(&mut self, line: usize, level: u8, microseconds: f64) -> &mut Wave {
        self.set(line, level).us(microseconds).set(line, level ^ 1)
    }

    /// As if the capture had been started at `start`.
    pub fn from(&self, start: Time) -> Wave {
        let mut changes = self.changes
            [self.changes.partition_point(|change| change.time <= start) - 1..]
            .to_vec();
        changes[0].time = start;
        Wave {
            changes,
            now: self.now,
        }
    }

    /// As if it had been stopped at `end`.
    pub fn until(&self, end: Time) -> Wave {
        Wave {
            changes: self
                .changes
                .iter()
                .copied()
                .filter(|change| change.time <= end)
                .collect(),
            now: end,
        }
    }

    pub fn events(&self, spec: &str) -> Vec<Event> {
        decode(&config(spec), &self.changes, self.now)
    }

    /// The keys, messages and errors.
    pub fn story(&self, spec: &str) -> String {
        tell(
            self.events(spec)
                .iter()
                .filter(|event| !matches!(event.kind, EventKind::Frame(_))),
        )
    }

    pub fn frames(&self, spec: &str) -> String {
        tell(
            self.events(spec)
                .iter()
                .filter(|event| matches!(event.kind, EventKind::Frame(_))),
        )
    }

    pub fn typed(&self, spec: &str) -> String {
        typed(&self.events(spec))
    }
}

pub fn typed(events: &[Event]) -> String {
    events
        .iter()
        .filter_map(|event| {
            if let EventKind::Key(key) = &event.kind {
                key.text.clone()
            } else {
                None
            }
        })
        .collect()
}

/// `+KeyA 'a'` is down, `-KeyA` up, `-?KeyA` inferred, `*` a repeat and `!` a tap; `>` is from the host.
pub fn tell<'a>(events: impl Iterator<Item = &'a Event>) -> String {
    let field = |(name, value): &(&str, Value)| match value {
        Value::Bool(flag) => format!(" {name}={flag}"),
        Value::Int(number) => format!(" {name}={number}"),
        Value::Text(text) => format!(" {name}={text}"),
        Value::Names(names) => format!(" {name}=[{}]", names.join(" ")),
        Value::Bytes(bytes) => format!(" {name}=<{}>", bytes.len()),
        _ => unreachable!(),
    };
    let arrow = |dir: keywire_decoders::Direction| if dir.name() == "host" { ">" } else { "" };
    let one = |event: &Event| match &event.kind {
        EventKind::Key(key) => {
            let sign = ["+", "*", "-", "!"][key.action as usize];
            let text = key
                .text
                .as_ref()
                .map(|text| format!(" '{text}'"))
                .unwrap_or_default();
            format!(
                "{sign}{}{}{text}",
                if key.inferred { "?" } else { "" },
                key.key
            )
        }
        EventKind::Frame(frame) => {
            arrow(frame.dir).to_owned()
                + &frame
                    .bytes
                    .iter()
                    .map(|byte| format!("{byte:02X}"))
                    .collect::<String>()
        }
        EventKind::Message(message) => {
            format!(
                "{}{}{}",
                arrow(message.dir),
                message.name,
                message.fields.iter().map(field).collect::<String>()
            )
        }
        EventKind::Error(error) => format!("{}:{}", error.severity, error.code),
        _ => unreachable!(),
    };
    events.map(one).collect::<Vec<_>>().join(", ")
}
