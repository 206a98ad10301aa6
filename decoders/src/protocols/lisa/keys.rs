//! What the bytes mean: keys, or after 80 the keyboard's ID.

use super::framer::Received;
use super::keymap::{ANNOUNCEMENT, Model, PRESS, US_MODEL, layout_name, maker_name};
use crate::engine::{Config, EventType, Out, Watermark};
use crate::keyboard::{Mechanics, Stroke, Switches};
use crate::model::{Direction, ErrorCode, MessageName, Remark, Span, Time, hex};
use crate::wire::Interpreter;

const LAST_ID: u8 = 0xDF;
const SELF_TEST_FAILED: u8 = 0xFF;
/// The ID follows 80 at the next poll, which comes within this time.
const ID_DELAY: Time = Time::us(1_500);

#[derive(Debug)]
pub(super) struct Keys {
    switches: Switches,
    model: &'static Model,
    is_model_chosen: bool,
    announcement: Option<Span>,
    /// The end of the latest damage, or the start of the capture, until a byte has followed it.
    blind_until: Option<Time>,
}

impl Keys {
    pub fn new(config: &Config, capture_start: Time) -> Keys {
        let chosen = Model::from_option(config);
        let model = chosen.unwrap_or(US_MODEL);
        Keys {
            switches: Switches::new(model.layout, &Mechanics::LATCHING_CAPS),
            model,
            is_model_chosen: chosen.is_some(),
            announcement: None,
            blind_until: Some(capture_start),
        }
    }

    fn take_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        let may_lack_announcement =
            (self.blind_until.take()).is_some_and(|since| span.start - since < ID_DELAY);
        if let Some(first) = self.announcement.take() {
            self.take_announced(first.through(span), byte, out);
        } else if byte == ANNOUNCEMENT {
            self.announcement = Some(span);
        } else if may_lack_announcement && maker_name(byte).and(layout_name(byte)).is_some() {
            let message =
                format!("expected a key, but {byte:02X} may be an ID whose 80 is missing");
            out.warning(span, ErrorCode::Truncated, message);
        } else {
            let stroke = Stroke {
                span,
                code: (byte & !PRESS).into(),
                key: self.model.keys.key(byte & !PRESS),
                is_down: byte & PRESS != 0,
                bytes: &[byte],
            };
            self.switches.report(stroke, out);
        }
    }

    fn take_announced(&mut self, span: Span, byte: u8, out: &mut Out) {
        let mut fields = Vec::new();
        let name = match byte {
            SELF_TEST_FAILED => MessageName::SelfTestFailed,
            ..=LAST_ID => {
                fields.push(("id", hex(&[byte]).into()));
                fields.extend(layout_name(byte).map(|name| ("layout", name.into())));
                fields.extend(maker_name(byte).map(|name| ("maker", name.into())));
                self.adopt(byte, out);
                MessageName::KeyboardId
            }
            _ => {
                let message = format!("expected an ID after 80, saw {byte:02X}");
                return out.error(span, ErrorCode::Unexpected, message);
            }
        };
        self.switches.reset();
        out.message(span, Direction::Device, name, &[ANNOUNCEMENT, byte], fields);
    }

    fn adopt(&mut self, id: u8, out: &mut Out) {
        if self.is_model_chosen {
            return;
        }
        self.model = Model::from_id(id).unwrap_or_else(|| {
            out.remark(Remark::Assumption(format!(
                "the characters of the keyboard with the ID {id:02X} are not known, so its keys \
                 type as on a US one; layout= chooses another"
            )));
            US_MODEL
        });
        self.switches.keyboard.set_layout(self.model.layout);
    }

    fn abandon_announcement(&mut self, reason: &str, out: &mut Out) {
        if let Some(span) = self.announcement.take() {
            let message = format!("expected an ID after 80, but {reason}");
            out.warning(span, ErrorCode::Truncated, message);
        }
    }
}

impl Interpreter<Received> for Keys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(span, byte) => self.take_byte(span, byte, out),
            Received::Lost(span) => {
                self.abandon_announcement("a byte was lost", out);
                self.blind_until = Some(span.end);
            }
            Received::Reset(span) => {
                self.abandon_announcement("a reset came", out);
                self.switches.reset();
                out.message(span, Direction::Host, MessageName::Reset, &[], Vec::new());
            }
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        watermark.lower(EventType::Error, self.announcement.map(|span| span.start));
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.abandon_announcement("the capture ends", out);
    }
}
