//! National layouts of the PC keyboard. The AltGr layers and the dead keys are those of Windows.

use crate::keyboard::layout::{self, DeadKey, Layer, Layout};
use crate::model::Key;

const PC: Layout = Layout {
    has_num_lock: true,
    ..Layout::BLANK
};

pub(crate) const US: Layout = Layout {
    has_num_lock: true,
    ..layout::US
};

#[rustfmt::skip]
pub(crate) const UK: Layout = Layout {
    plain: Layer([
        r"`1234567890-=",
        r"qwertyuiop[]",
        r"asdfghjkl;'#",
        r"\zxcvbnm,./",
    ]),
    shift: Layer([
        r#"¬!"£$%^&*()_+"#,
        r"QWERTYUIOP{}",
        r"ASDFGHJKL:@~",
        r"|ZXCVBNM<>?",
    ]),
    alt_gr: [
        Layer(["¦   €", "  é   úíó", "á", ""]),
        Layer(["",      "  É   ÚÍÓ", "Á", ""]),
    ],
    ..PC
};

#[rustfmt::skip]
pub(crate) const DE: Layout = Layout {
    plain: Layer([
        r"^1234567890ß´",
        r"qwertzuiopü+",
        r"asdfghjklöä#",
        r"<yxcvbnm,.-",
    ]),
    shift: Layer([
        r#"°!"§$%&/()=?`"#,
        r"QWERTZUIOPÜ*",
        r"ASDFGHJKLÖÄ'",
        r">YXCVBNM;:_",
    ]),
    alt_gr: [
        Layer([r"  ²³   {[]}\", "@ €        ~", "", "|      µ"]),
        Layer::EMPTY,
    ],
    others: &[(Key::NumpadDecimal, ',', ',')],
    dead_keys: &[DeadKey::ACUTE, DeadKey::GRAVE, DeadKey::CIRCUMFLEX],
    ..PC
};

/// On a PC, kana come from the input method, so the Kana key does not change the text here.
#[rustfmt::skip]
pub(crate) const JP: Layout = Layout {
    plain: Layer([
        r" 1234567890-^¥",
        r"qwertyuiop@[",
        r"asdfghjkl;:]",
        r" zxcvbnm,./\",
    ]),
    shift: layout::JIS.shift,
    ..PC
};
