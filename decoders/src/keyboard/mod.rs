//! What keyboards have in common above the wire: held keys, layouts, and the PC's scan codes.

mod held;
pub(crate) mod layout;
pub(crate) mod pc;

pub(crate) use held::Keyboard;
