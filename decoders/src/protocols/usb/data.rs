//! What a transaction hands to its device.

use super::packet::{Toggle, Token};
use crate::model::Span;

/// An intact data packet, with the token before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Data<'a> {
    pub span: Span,
    pub token: Token,
    pub toggle: Toggle,
    pub payload: &'a [u8],
}
