//! Register 0 of a keyboard: two slots, each with a press or a release.

use super::devices::Device;
use super::keymap::{EMPTY_SLOT, GRAVE, MEDIA_KEYS, Model, POWER, SECTION};
use crate::engine::{Config, Out};
use crate::keyboard::table::{KeyTable, RELEASE};
use crate::keyboard::{Mechanics, Stroke, Switches};
use crate::model::{Key, Remark, Span};

/// The release of A. One adapter fills an empty second slot with it.
const FILLER: u8 = 0x80;
/// Sets the codes of the media keys apart from those of the keyboard.
const MEDIA_PAGE: u16 = 0x100;

/// All keyboards of a bus share one state, as they do in the computer.
#[derive(Debug)]
pub(super) struct Keys {
    switches: Switches,
    chosen_model: Option<Model>,
    /// The release of Power is also two empty slots, so it is reported only once.
    was_power_released: bool,
    has_remarked_on_grave: bool,
}

impl Keys {
    pub fn new(config: &Config) -> Keys {
        let chosen_model = Model::from_option(config);
        let layout = chosen_model.unwrap_or_default().layout();
        Keys {
            switches: Switches::new(layout, &Mechanics::LATCHING_CAPS),
            chosen_model,
            was_power_released: false,
            has_remarked_on_grave: false,
        }
    }

    pub fn reset(&mut self) {
        self.switches.reset();
    }

    pub fn take_keys(&mut self, span: Span, slots: [u8; 2], device: &mut Device, out: &mut Out) {
        let model = self.model_of(device, slots, out);
        self.switches.keyboard.set_layout(model.layout());
        let is_power_down = self.switches.is_down(POWER.into());
        match slots {
            [POWER, POWER] => self.report_power(span, true, &slots, out),
            [EMPTY_SLOT, EMPTY_SLOT] if self.was_power_released && !is_power_down => {}
            [EMPTY_SLOT, EMPTY_SLOT] => self.report_power(span, false, &slots, out),
            // That adapter also sends Power in the first slot alone.
            [EMPTY_SLOT, FILLER] if is_power_down && !self.switches.is_down(0) => {
                self.report_power(span, false, &slots[..1], out);
            }
            _ => self.take_slots(span, slots, model.keys(), 0, out),
        }
    }

    pub fn take_media_keys(&mut self, span: Span, slots: [u8; 2], out: &mut Out) {
        self.take_slots(span, slots, &MEDIA_KEYS, MEDIA_PAGE, out);
    }

    fn take_slots(
        &mut self,
        span: Span,
        slots: [u8; 2],
        table: &KeyTable,
        page: u16,
        out: &mut Out,
    ) {
        for (index, byte) in slots.into_iter().enumerate() {
            let is_filler = index == 1 && byte == FILLER && !self.switches.is_down(page);
            if byte != EMPTY_SLOT && !is_filler {
                let stroke = Stroke {
                    span,
                    code: page | u16::from(byte & !RELEASE),
                    key: table.key(byte & !RELEASE),
                    is_down: byte & RELEASE == 0,
                    bytes: &[byte],
                };
                self.switches.report(stroke, out);
            }
        }
    }

    fn report_power(&mut self, span: Span, is_down: bool, bytes: &[u8], out: &mut Out) {
        self.was_power_released = !is_down;
        let stroke = Stroke {
            span,
            code: POWER.into(),
            key: Key::Power,
            is_down,
            bytes,
        };
        self.switches.report(stroke, out);
    }

    /// Where neither the user nor a handler ID has named the model, two codes say something of it.
    fn model_of(&mut self, device: &mut Device, slots: [u8; 2], out: &mut Out) -> Model {
        if let Some(model) = self.chosen_model.or(device.model) {
            return model;
        }
        let has = |code: u8| slots.iter().any(|byte| byte & !RELEASE == code);
        if has(SECTION) {
            device.model = Some(Model::Iso);
            out.remark(Remark::Assumption(format!(
                "the keyboard is taken for an ISO model from its first code {SECTION:02X} on, since \
                 its handler ID was not recorded; layout= overrules that"
            )));
        } else if has(GRAVE) && !std::mem::replace(&mut self.has_remarked_on_grave, true) {
            out.remark(Remark::Assumption(format!(
                "code {GRAVE:02X} is taken for Backquote, since the keyboard's handler ID was not \
                 recorded; with layout=iso it is IntlBackslash"
            )));
        }
        device.model.unwrap_or_default()
    }
}
