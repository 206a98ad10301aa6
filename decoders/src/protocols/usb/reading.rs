//! Hands an endpoint's reports to the keys, and accounts for whatever in them gives no key.

use std::collections::{BTreeMap, BTreeSet};

use super::boot::{BOOT_KEYBOARD, DeviceKind};
use super::keys::{Keys, Source};
use super::layout::{Layout, Unread};
use super::report::Report;
use crate::engine::Out;
use crate::model::{ErrorCode, Remark, Span};

const FIRST_VENDOR_PAGE: u16 = 0xFF00;
/// So many changes under one modifier, from the first report to the last, deserve a hint.
const MIN_CHANGES_UNDER_MODIFIER: u32 = 3;

/// Something that is told only once of each endpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Topic {
    UnreadData,
    Misdeclaration,
    LongReport,
    UndeclaredId(u8),
    StrayId,
    PaddedBoot,
}

#[derive(Debug)]
struct Latest {
    bytes: Vec<u8>,
    /// How often the report has changed, if its first had a modifier and a key, and if its first byte
    /// has stayed the same.
    changes_under_modifier: Option<u32>,
}

/// What a device has sent, and what has been told of it.
#[derive(Debug, Default)]
pub(super) struct History {
    latest: BTreeMap<Source, Latest>,
    told: BTreeSet<(u8, Topic)>,
}

/// All that the reading of one endpoint's reports acts on.
pub(super) struct Reading<'a, 'o> {
    pub address: u8,
    pub endpoint: u8,
    pub keys: &'a mut Keys,
    pub history: &'a mut History,
    pub out: &'a mut Out<'o>,
}

impl Reading<'_, '_> {
    pub fn whose(&self) -> String {
        format!("address {}, endpoint {}", self.address, self.endpoint)
    }

    /// It is true only the first time.
    pub fn is_news(&mut self, topic: Topic) -> bool {
        self.history.told.insert((self.endpoint, topic))
    }

    fn source(&self, id: u8) -> Source {
        Source {
            endpoint: self.endpoint,
            id,
        }
    }

    /// Reads `bytes`, which must be enough for `layout`, and compares them with the last report of `id`.
    pub fn read(&mut self, layout: &Layout, id: u8, span: Span, bytes: &[u8]) {
        if let Some(seen) = layout.misdeclaration
            && self.is_news(Topic::Misdeclaration)
        {
            let message = format!(
                "expected a report descriptor that fits this report, saw {seen}. A host gets wrong \
                 keys from it; those shown here are what was meant"
            );
            self.out.error(span, ErrorCode::Unexpected, message);
        }
        let report = layout.read(bytes).unwrap_or_default();
        let is_under_modifier = layout.id == 0
            && bytes.first() > Some(&0)
            && report.has_plain_key()
            && report.keys[0].is_modifier();
        let before = self.remember(id, bytes, is_under_modifier);
        if let Some(unread) = before.and_then(|before| layout.unread_change(&before, bytes)) {
            self.tell_of_unread_data(&reason(unread));
        }
        self.take(id, report, span, bytes);
    }

    /// Reads `bytes`, whose number `kind` must allow.
    pub fn read_boot(&mut self, kind: DeviceKind, span: Span, bytes: &[u8]) {
        match kind {
            DeviceKind::Keyboard => self.read(&BOOT_KEYBOARD, 0, span, bytes),
            _ => self.take(
                0,
                Report::of_boot_mouse(bytes).unwrap_or_default(),
                span,
                bytes,
            ),
        }
    }

    pub fn take(&mut self, id: u8, report: Report, span: Span, bytes: &[u8]) {
        self.keys
            .take(self.source(id), report, span, bytes, self.out);
    }

    /// Reads nothing from `bytes`, and gives the reason if they have changed.
    pub fn pass_over(&mut self, id: u8, bytes: &[u8], reason: &str) {
        if self.remember(id, bytes, false).is_some() {
            self.tell_of_unread_data(reason);
        }
    }

    /// Returns the bytes before, if there were others.
    fn remember(&mut self, id: u8, bytes: &[u8], is_under_modifier: bool) -> Option<Vec<u8>> {
        let source = self.source(id);
        let latest = self.history.latest.entry(source).or_insert_with(|| Latest {
            bytes: bytes.to_vec(),
            changes_under_modifier: is_under_modifier.then_some(0),
        });
        if latest.bytes == bytes {
            return None;
        }
        let changes = latest.changes_under_modifier;
        latest.changes_under_modifier = changes
            .filter(|_| latest.bytes.first() == bytes.first())
            .map(|count| count.saturating_add(1));
        Some(std::mem::replace(&mut latest.bytes, bytes.to_vec()))
    }

    fn tell_of_unread_data(&mut self, reason: &str) {
        if self.is_news(Topic::UnreadData) {
            self.out.remark(Remark::Assumption(format!(
                "{} sends data that changes and is not read: {reason}",
                self.whose()
            )));
        }
    }

    /// An ID that nothing declares shows only as a modifier that never goes up.
    pub fn finish(&mut self) {
        if let Some(latest) = self.history.latest.remove(&self.source(0))
            && latest.changes_under_modifier >= Some(MIN_CHANGES_UNDER_MODIFIER)
        {
            self.out.remark(Remark::Hint(format!(
                "every report of {} begins with {:02X}, which reads as a modifier that never goes \
                 up; unless that key was held, it is a report ID that the host does not expect, as \
                 when a device ignores the boot protocol",
                self.whose(),
                latest.bytes[0]
            )));
        }
    }
}

fn reason(unread: Unread) -> String {
    match unread {
        Unread::Padding { byte } => {
            format!(
                "it is in byte {byte} of the report, in bits that are reserved or declared as padding"
            )
        }
        Unread::Control(usage) => {
            let what = match usage.page() {
                FIRST_VENDOR_PAGE.. => "a vendor's own field",
                _ => "a control that is no key",
            };
            format!(
                "it is {what} (page {:04X}, usage {:04X})",
                usage.page(),
                usage.id()
            )
        }
    }
}
