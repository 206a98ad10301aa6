//! Framing that protocols share, and the trait through which a framer passes its frames on.

pub(crate) mod clocked;
mod damage;
mod data_line;
mod interpreter;
pub(crate) mod labels;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod uart;

pub(crate) use damage::Damage;
pub(crate) use data_line::{BitCell, DataLine};
pub(crate) use interpreter::Interpreter;
