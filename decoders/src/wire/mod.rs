//! Framing that protocols share.

pub(crate) mod clocked;
