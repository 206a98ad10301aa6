//! The picture of a keyboard: its [`arrangement`], which the page shares, its [`text`] and its [`json`].

pub mod arrangement;
pub mod json;
pub mod text;
