//! What keyboards have in common, whatever their protocol: held keys, layouts, and the PC's scan
//! codes.

mod held;
pub(crate) mod layout;
pub(crate) mod pc;

pub(crate) use held::Keyboard;
