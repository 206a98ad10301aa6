//! Framing that protocols share, and the trait through which a framer passes its frames on.

pub(crate) mod clocked;
mod interpreter;
#[cfg(test)]
pub(crate) mod testing;

pub(crate) use interpreter::Interpreter;
