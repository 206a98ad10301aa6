//! A report descriptor: where each control lies in an interface's reports.
//!
//! `hidreport` splits the descriptor into items. The fields are laid out here, because its own
//! layout keeps only the last usage range before a main item, and NKRO keyboards give two. It also
//! expands every range, where a descriptor from a capture must not decide how much memory is used.

use std::ops::RangeInclusive;

use hidreport::hid::{
    GlobalItem, Item, ItemType, LocalItem, MainDataItem, MainItem, ReportDescriptorItems,
};

use super::keymap::{BUTTONS, CONSUMER, DESKTOP, KEYBOARD, LEDS, Usage};
use super::layout::{Field, Layout};

/// The most that Linux takes.
pub(super) const MAX_DESCRIPTOR_BYTES: usize = 4_096;
const MAX_REPORT_BITS: u64 = 8 * 4_096;

#[derive(Debug, Default)]
pub(super) struct ReportFormat {
    /// Whether every report begins with its ID.
    has_ids: bool,
    pub inputs: Vec<Layout>,
    outputs: Vec<Layout>,
}

/// The state that lasts from one main item to the next.
#[derive(Clone, Copy, Debug, Default)]
struct Globals {
    page: u16,
    minimum: i64,
    /// It is read as signed only if the minimum is negative, so both readings are kept.
    signed_maximum: i64,
    unsigned_maximum: i64,
    size: u32,
    count: u32,
    id: u8,
}

/// Usages that wait for their main item.
#[derive(Debug)]
struct Usages {
    range: RangeInclusive<u32>,
    /// The item named the page too.
    is_extended: bool,
}

#[derive(Default)]
struct Parser {
    format: ReportFormat,
    globals: Globals,
    pushed: Vec<Globals>,
    usages: Vec<Usages>,
    first_usage: Option<u32>,
    last_usage: Option<u32>,
}

impl ReportFormat {
    /// The error says what was seen in place of a descriptor.
    pub fn parse(bytes: &[u8]) -> Result<ReportFormat, &'static str> {
        if bytes.len() > MAX_DESCRIPTOR_BYTES {
            return Err("one of over 4096 bytes");
        }
        // Some devices pad theirs with zeros. A descriptor's own last byte ends a collection.
        let length = bytes
            .iter()
            .rposition(|&byte| byte != 0)
            .map_or(0, |last| last + 1);
        let items = ReportDescriptorItems::try_from(&bytes[..length])
            .map_err(|_| "an item that is cut off, or that HID does not have")?;
        let (mut parser, mut depth) = (Parser::default(), 0_u32);
        for item in items.iter().map(|item| item.item()) {
            match item.item_type() {
                ItemType::Main(main) => {
                    match main {
                        MainItem::Input(flags) => parser.add_field(&flags, true)?,
                        MainItem::Output(flags) => parser.add_field(&flags, false)?,
                        MainItem::Feature(_) => {}
                        MainItem::Collection(_) => depth += 1,
                        MainItem::EndCollection => {
                            depth = depth.checked_sub(1).ok_or("the end of no collection")?;
                        }
                    }
                    parser.usages.clear();
                    (parser.first_usage, parser.last_usage) = (None, None);
                }
                ItemType::Global(global) => parser.set_global(global, &item.bytes()[1..])?,
                ItemType::Local(local) => parser.add_local(local, &item.bytes()[1..]),
                ItemType::Long | ItemType::Reserved => return Err("a long or a reserved item"),
            }
        }
        if depth > 0 {
            return Err("a collection with no end");
        }
        Ok(parser.format)
    }

    /// The layout of the input report that begins with `bytes`.
    pub fn input(&self, bytes: &[u8]) -> Option<&Layout> {
        self.find(&self.inputs, bytes)
    }

    pub fn output(&self, bytes: &[u8]) -> Option<&Layout> {
        self.find(&self.outputs, bytes)
    }

    fn find<'a>(&self, layouts: &'a [Layout], bytes: &[u8]) -> Option<&'a Layout> {
        let id = if self.has_ids { *bytes.first()? } else { 0 };
        layouts.iter().find(|layout| layout.id == id)
    }

    /// What its reports can say, as names for a message.
    pub fn contents(&self) -> Vec<&'static str> {
        let has_page = |layouts: &[Layout], page| layouts.iter().any(|it| it.has_page(page));
        let is_system = |usage: Usage| usage.page() == DESKTOP && usage.is_key();
        let has_system = |field: &Field| field.usages().take(256).any(is_system);
        let mut fields = self.inputs.iter().flat_map(|layout| &layout.fields);
        let contents = [
            ("keyboard", has_page(&self.inputs, KEYBOARD)),
            ("consumer", has_page(&self.inputs, CONSUMER)),
            ("system", fields.any(has_system)),
            ("mouse", self.inputs.iter().any(Layout::is_mouse)),
            ("leds", has_page(&self.outputs, LEDS)),
        ];
        let present = contents.into_iter().filter(|&(_, is_present)| is_present);
        present.map(|(name, _)| name).collect()
    }
}

/// The data of an item, as unsigned and as signed.
fn values(data: &[u8]) -> (u32, i32) {
    let unsigned = data
        .iter()
        .rfold(0, |high, &byte| high << 8 | u32::from(byte));
    let unused_bits = 32 - 8 * data.len().max(1);
    (unsigned, (unsigned << unused_bits) as i32 >> unused_bits)
}

impl Parser {
    fn set_global(&mut self, item: GlobalItem, data: &[u8]) -> Result<(), &'static str> {
        let ((unsigned, signed), globals) = (values(data), &mut self.globals);
        match item {
            GlobalItem::UsagePage(_) => globals.page = unsigned as u16,
            GlobalItem::LogicalMinimum(_) => globals.minimum = signed.into(),
            GlobalItem::LogicalMaximum(_) => {
                (globals.unsigned_maximum, globals.signed_maximum) =
                    (unsigned.into(), signed.into());
            }
            GlobalItem::ReportSize(_) => globals.size = unsigned,
            GlobalItem::ReportCount(_) => globals.count = unsigned,
            GlobalItem::ReportId(_) => {
                let id = u8::try_from(unsigned).ok().filter(|&id| id != 0);
                globals.id = id.ok_or("a report ID that is not 1 to 255")?;
                self.format.has_ids = true;
            }
            GlobalItem::Push => self.pushed.push(*globals),
            GlobalItem::Pop => *globals = self.pushed.pop().ok_or("a pop with no push")?,
            _ => {}
        }
        Ok(())
    }

    fn add_local(&mut self, item: LocalItem, data: &[u8]) {
        let ((value, _), is_extended) = (values(data), data.len() == 4);
        let usage = if is_extended {
            value
        } else {
            Usage::new(self.globals.page, value as u16).0
        };
        match item {
            LocalItem::Usage(..) | LocalItem::UsageId(_) => self.usages.push(Usages {
                range: usage..=usage,
                is_extended,
            }),
            LocalItem::UsageMinimum(_) => self.first_usage = Some(usage),
            LocalItem::UsageMaximum(_) => self.last_usage = Some(usage),
            _ => {}
        }
        if let Some((first, last)) = self.first_usage.zip(self.last_usage) {
            (self.first_usage, self.last_usage) = (None, None);
            self.usages.push(Usages {
                range: first..=first & !0xFFFF | last & 0xFFFF,
                is_extended,
            });
        }
    }

    /// The usages for a main item. A page that is set after the last of them still applies to them.
    fn take_usages(&mut self) -> Vec<RangeInclusive<u32>> {
        let page = self.globals.page;
        let on_page = |usage: u32| Usage::new(page, usage as u16).0;
        for usages in self.usages.iter_mut().rev().filter(|it| !it.is_extended) {
            if Usage(*usages.range.start()).page() == page {
                break;
            }
            usages.range = on_page(*usages.range.start())..=on_page(*usages.range.end());
        }
        let ranges = self.usages.drain(..).map(|usages| usages.range);
        ranges.filter(|range| !range.is_empty()).collect()
    }

    fn add_field(&mut self, flags: &impl MainDataItem, is_input: bool) -> Result<(), &'static str> {
        let (usages, globals) = (self.take_usages(), self.globals);
        let layouts = match is_input {
            true => &mut self.format.inputs,
            false => &mut self.format.outputs,
        };
        let place = layouts.iter().position(|layout| layout.id == globals.id);
        let place = place.unwrap_or_else(|| {
            layouts.push(Layout {
                id: globals.id,
                bits: if globals.id == 0 { 0 } else { 8 },
                fields: Vec::new(),
            });
            layouts.len() - 1
        });
        let (layout, bits) = (
            &mut layouts[place],
            u64::from(globals.size) * u64::from(globals.count),
        );
        if bits.saturating_add(layout.bits as u64) > MAX_REPORT_BITS {
            return Err("a report of over 4096 bytes");
        }
        let is_read = |range: &RangeInclusive<u32>| {
            [DESKTOP, KEYBOARD, LEDS, BUTTONS, CONSUMER].contains(&Usage(*range.start()).page())
        };
        if !flags.is_constant() && (1..=32).contains(&globals.size) && usages.iter().any(is_read) {
            let maximum = match globals.minimum {
                ..0 => globals.signed_maximum,
                _ => globals.unsigned_maximum,
            };
            layout.fields.push(Field {
                offset: layout.bits,
                size: globals.size as usize,
                count: globals.count as usize,
                usages,
                logical: globals.minimum..=maximum,
                is_array: !flags.is_variable(),
                is_relative: flags.is_relative(),
            });
        }
        layout.bits += bits as usize;
        Ok(())
    }
}
