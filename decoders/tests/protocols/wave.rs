//! Draws waveforms without an encoder, and summarizes their events as one line of text.

use keywire_decoders::{
    Action, Change, Config, Decoder, Direction, Event, EventKind, Label, Protocol, Remark, Sink,
    Time, Value,
};

/// Parses a spec: a protocol with its options, as in `at:set=3`. A role in place of an option, as
/// in `quique:sout=none`, says that its line has no probe.
pub fn config(spec: &str) -> Config {
    let mut parts = spec.split(':');
    let protocol = Protocol::named(parts.next().unwrap()).unwrap();
    let mut config = Config::new(protocol);
    for (name, value) in parts.map(|part| part.split_once('=').unwrap()) {
        match protocol.roles.iter().position(|role| role.name == name) {
            Some(role) => config.set_unprobed(role),
            None => config.set_option(name, value).unwrap(),
        }
    }
    config
}

pub fn decode(config: &Config, changes: &[Change], end: Time) -> Vec<Event> {
    let (mut decoder, mut events) = (Decoder::new(config, changes[0]), Vec::new());
    for &change in &changes[1..] {
        decoder.push(change, &mut events);
    }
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

/// The bytes of a text such as `F0 1C`.
pub fn hex(text: &str) -> Vec<u8> {
    text.split_whitespace()
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

/// A waveform that is being drawn from left to right.
#[derive(Clone, Debug)]
pub struct Wave {
    pub changes: Vec<Change>,
    /// Where the next change goes, and where the capture ends.
    pub now: Time,
}

impl Wave {
    /// Begins with 50 ms of these levels, in which line `n` is bit `n`.
    pub fn new(levels: u64) -> Wave {
        Wave {
            changes: vec![Change {
                time: Time::ZERO,
                levels,
            }],
            now: Time::ms(50),
        }
    }

    /// Waits so many microseconds.
    pub fn us(&mut self, microseconds: f64) -> &mut Wave {
        self.now += Time::ns((microseconds * 1e3).round() as i64);
        self
    }

    /// Waits so many milliseconds.
    pub fn ms(&mut self, milliseconds: i64) -> &mut Wave {
        self.now += Time::ms(milliseconds);
        self
    }

    /// Sets `line` to the lowest bit of `level`.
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

    /// Holds `line` at `level` for so long, and then sets it to the other level.
    pub fn pulse(&mut self, line: usize, level: u8, microseconds: f64) -> &mut Wave {
        self.set(line, level).us(microseconds).set(line, level ^ 1)
    }

    /// Turns `line` upside down between two times that have been drawn.
    pub fn invert(&mut self, line: usize, from: Time, to: Time) -> &mut Wave {
        for time in [from, to] {
            let index = self.changes.partition_point(|change| change.time <= time);
            if self.changes[index - 1].time < time {
                self.changes.insert(
                    index,
                    Change {
                        time,
                        ..self.changes[index - 1]
                    },
                );
            }
        }
        for change in self
            .changes
            .iter_mut()
            .filter(|change| (from..to).contains(&change.time))
        {
            change.levels ^= 1 << line;
        }
        self
    }

    /// As if the capture had been started at `start`.
    pub fn starting_at(&self, start: Time) -> Wave {
        let mut changes = self.changes
            [self.changes.partition_point(|change| change.time <= start) - 1..]
            .to_vec();
        changes[0].time = start;
        Wave {
            changes,
            now: self.now,
        }
    }

    /// As if the capture had been stopped at `end`.
    pub fn ending_at(&self, end: Time) -> Wave {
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

    /// The keys, messages and errors, each in the notation of [`describe`].
    pub fn summary(&self, spec: &str) -> String {
        self.describe_events(spec, |kind| !matches!(kind, EventKind::Frame(_)))
    }

    /// The start of the first event whose notation begins with `notation`.
    #[track_caller]
    pub fn start_of(&self, spec: &str, notation: &str) -> Time {
        let mut events = self.events(spec).into_iter();
        let found = events.find(|event| describe(event.kind.clone()).starts_with(notation));
        found
            .unwrap_or_else(|| panic!("no {notation} in {}", self.summary(spec)))
            .start
    }

    /// The frames, each in the notation of [`describe`].
    pub fn frames(&self, spec: &str) -> String {
        self.describe_events(spec, |kind| matches!(kind, EventKind::Frame(_)))
    }

    fn describe_events(&self, spec: &str, is_wanted: fn(&EventKind) -> bool) -> String {
        let kinds = self.events(spec).into_iter().map(|event| event.kind);
        let descriptions: Vec<_> = kinds.filter(is_wanted).map(describe).collect();
        descriptions.join(", ")
    }

    pub fn labels(&self, spec: &str) -> Vec<Label> {
        struct Labels(Vec<Label>);
        impl Sink for Labels {
            fn event(&mut self, _event: Event) {}
            fn wants_labels(&self, _time: Time) -> bool {
                true
            }
            fn label(&mut self, label: Label) {
                self.0.push(label);
            }
        }
        let mut decoder = Decoder::new(&config(spec), self.changes[0]);
        let mut labels = Labels(Vec::new());
        decoder.push_all(&self.changes, &mut labels);
        decoder.finish(self.now, &mut labels);
        labels.0
    }

    pub fn remarks(&self, spec: &str) -> String {
        struct Remarks(Vec<String>);
        impl Sink for Remarks {
            fn event(&mut self, _event: Event) {}
            fn remark(&mut self, remark: Remark) {
                self.0.push(format!("{remark:?}"));
            }
        }
        let mut decoder = Decoder::new(&config(spec), self.changes[0]);
        let mut remarks = Remarks(Vec::new());
        decoder.push_all(&self.changes, &mut remarks);
        decoder.finish(self.now, &mut remarks);
        remarks.0.join("\n")
    }

    pub fn typed(&self, spec: &str) -> String {
        typed(&self.events(spec))
    }
}

/// The text that these events type.
pub fn typed(events: &[Event]) -> String {
    events
        .iter()
        .filter_map(|event| match &event.kind {
            EventKind::Key(key) => key.text.as_deref(),
            _ => None,
        })
        .collect()
}

/// An event in short:
///
/// - `+KeyA 'a'` is a press with its text, `*KeyA` a repeat, `!KeyA` a tap, `-KeyA` a release and
///   `-?KeyA` a release that was inferred.
/// - `1C` is a frame and `scan_set set=2` a message. Both begin with `>` if the host sent them.
/// - `error:parity` is an error with its severity and code.
fn describe(kind: EventKind) -> String {
    let host_mark = |dir| if dir == Direction::Host { ">" } else { "" };
    match kind {
        EventKind::Key(key) => {
            let sign = match key.action {
                Action::Down => "+",
                Action::Repeat => "*",
                Action::Up => "-",
                Action::Tap => "!",
                other => panic!("no notation for {other:?}"),
            };
            let inferred = if key.inferred { "?" } else { "" };
            let text = key.text.map_or(String::new(), |text| format!(" '{text}'"));
            format!("{sign}{inferred}{}{text}", key.key)
        }
        EventKind::Frame(frame) => {
            let digits: String = frame
                .bytes
                .iter()
                .map(|byte| format!("{byte:02X}"))
                .collect();
            format!("{}{digits}", host_mark(frame.dir))
        }
        EventKind::Message(message) => {
            let mut text = format!("{}{}", host_mark(message.dir), message.name);
            for (name, value) in &message.fields {
                text += &format!(" {name}={}", describe_value(value));
            }
            text
        }
        EventKind::Error(error) => format!("{}:{}", error.severity, error.code),
        other => panic!("no notation for {other:?}"),
    }
}

/// Bytes are shown only by their number, as `<160>`.
fn describe_value(value: &Value) -> String {
    match value {
        Value::Bool(flag) => flag.to_string(),
        Value::Int(number) => number.to_string(),
        Value::Text(text) => text.to_string(),
        Value::Names(names) => format!("[{}]", names.join(" ")),
        Value::Bytes(bytes) => format!("<{}>", bytes.len()),
        other => panic!("no notation for {other:?}"),
    }
}
