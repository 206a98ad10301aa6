//! Keeps many events in little memory.
//!
//! Apart from their times, the events of a capture are nearly all repetitions of a few hundred. So
//! each different [`Content`] is kept once, and an event is only a time and a number.

use std::collections::HashMap;
use std::ops::Index;
use std::rc::Rc;

use keywire_decoders::{Action, ErrorCode, Event, Key, MessageName, Time};

use crate::events::file::Record;
use crate::events::json::JsonEvent;
use crate::events::{Show, is_failure};
use crate::session::bus::Bus;

/// One event, expected or decoded.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub content: ContentId,
    /// Its line in the file of expected events. It is 0 for a decoded event.
    pub line: u32,
    pub time: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ContentId(u32);

/// A diff lines up two events if their identities are equal. Their other fields are compared
/// afterwards.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Identity {
    Key(Action, Key),
    Frame(Box<[u8]>),
    Message(Rc<str>),
    /// An expected error need not give its code.
    Error(Option<Rc<str>>),
}

/// All of an event but its times.
#[derive(Debug)]
pub(super) struct Content {
    json: Rc<str>,
    pub identity: Identity,
    pub bus: Option<Rc<str>>,
    pub has_text: bool,
    /// Whether it is a warning. It is `None` if it has no severity.
    pub is_warning: Option<bool>,
}

impl Content {
    /// All of its fields. They are parsed again each time, since a parsed object takes many times
    /// the memory of its text.
    pub fn record(&self) -> Record {
        Record {
            line: 0,
            fields: serde_json::from_str(&self.json).expect("it was written from an object"),
        }
    }

    pub fn kind(&self) -> Show {
        match self.identity {
            Identity::Key(..) => Show::Keys,
            Identity::Frame(_) => Show::Frames,
            Identity::Message(_) => Show::Messages,
            Identity::Error(_) => Show::Errors,
        }
    }

    pub fn key_action(&self) -> Option<(Action, Key)> {
        match self.identity {
            Identity::Key(action, key) => Some((action, key)),
            _ => None,
        }
    }

    pub fn error_code(&self) -> Option<ErrorCode> {
        match &self.identity {
            Identity::Error(code) => ErrorCode::from_name(code.as_ref()?),
            _ => None,
        }
    }

    /// Whether it is a message in which a device says that it has failed.
    pub fn is_failure(&self) -> bool {
        matches!(&self.identity, Identity::Message(name)
            if MessageName::from_name(name).is_some_and(is_failure))
    }
}

#[derive(Debug, Default)]
pub(super) struct Catalog {
    contents: Vec<Content>,
    ids: HashMap<Rc<str>, ContentId>,
    /// The names of buses, messages and errors, so that each is kept once.
    names: std::collections::HashSet<Rc<str>>,
}

impl Index<&Entry> for Catalog {
    type Output = Content;

    fn index(&self, entry: &Entry) -> &Content {
        &self.contents[entry.content.0 as usize]
    }
}

impl Catalog {
    pub fn add_expected(&mut self, mut record: Record) -> Entry {
        let time = record.t_ns().map(Time::ns);
        record
            .fields
            .retain(|name, _| name != "t_ns" && name != "end_ns");
        let json = serde_json::Value::Object(record.fields).to_string();
        Entry {
            content: self.content_id(&json),
            line: record.line.try_into().unwrap_or(u32::MAX),
            time,
        }
    }

    pub fn add_decoded(&mut self, bus: &Bus, mut event: Event) -> Entry {
        let time = Some(event.start);
        (event.start, event.end) = (Time::ZERO, Time::ZERO);
        let json = serde_json::to_string(&JsonEvent { bus, event: &event });
        Entry {
            content: self.content_id(&json.expect("an event is an object with string keys")),
            line: 0,
            time,
        }
    }

    pub fn contents(&self) -> &[Content] {
        &self.contents
    }

    fn content_id(&mut self, json: &str) -> ContentId {
        if let Some(&id) = self.ids.get(json) {
            return id;
        }
        let mut content = Content {
            json: json.into(),
            identity: Identity::Error(None),
            bus: None,
            has_text: false,
            is_warning: None,
        };
        let record = content.record();
        content.bus = self.name(record.text("bus"));
        content.has_text = record.text("text").is_some();
        content.is_warning = record.text("severity").map(|text| text == "warning");
        content.identity = match (record.kind(), record.action().zip(record.key())) {
            ("key", Some((action, key))) => Identity::Key(action, key),
            ("frame", _) => Identity::Frame(record.bytes().unwrap_or_default().into()),
            ("error", _) => Identity::Error(self.name(record.text("code"))),
            _ => Identity::Message(self.name(record.text("name")).unwrap_or_default()),
        };
        let id = ContentId(self.contents.len() as u32);
        self.ids.insert(content.json.clone(), id);
        self.contents.push(content);
        id
    }

    fn name(&mut self, text: Option<&str>) -> Option<Rc<str>> {
        if let Some(known) = self.names.get(text?) {
            return Some(known.clone());
        }
        let name: Rc<str> = text?.into();
        self.names.insert(name.clone());
        Some(name)
    }
}
