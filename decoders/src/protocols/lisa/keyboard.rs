//! A keyboard that answers each poll with one byte, and gives its ID after power-on and each reset.

use std::collections::VecDeque;

use super::DATA;
use super::encode::draw_reply;
use super::keymap::{ANNOUNCEMENT, Model, US_MODEL};
use super::timing::SHORTEST_RESET;
use crate::emulate::{Device, End, KeyboardState, Playback};
use crate::engine::Config;
use crate::model::{Key, Time};

pub(super) struct LisaKeyboard {
    model: &'static Model,
    playback: Playback,
    /// What is left to send of 80 and the ID.
    greeting: VecDeque<u8>,
    keys: VecDeque<u8>,
    lost_keys: u64,
    /// When the host pulled the line low, if it still does.
    low_since: Option<Time>,
}

impl LisaKeyboard {
    pub fn new(config: &Config) -> LisaKeyboard {
        let model = Model::from_option(config).unwrap_or(US_MODEL);
        LisaKeyboard {
            model,
            playback: Playback::new(DATA.mask()),
            greeting: [ANNOUNCEMENT, model.id].into(),
            keys: VecDeque::new(),
            lost_keys: 0,
            low_since: None,
        }
    }
}

impl End for LisaKeyboard {
    fn levels(&self) -> u64 {
        self.playback.levels()
    }

    fn deadline(&self) -> Option<Time> {
        self.playback.deadline()
    }

    fn step(&mut self, now: Time, host: u64) {
        self.playback.advance(now);
        if !DATA.is_high(host) {
            self.low_since.get_or_insert(now);
        } else if let Some(since) = self.low_since.take() {
            if now - since > SHORTEST_RESET {
                self.lost_keys += self.keys.drain(..).count() as u64;
                self.greeting = [ANNOUNCEMENT, self.model.id].into();
            } else if self.playback.is_over()
                && let Some(byte) = self.greeting.pop_front().or_else(|| self.keys.pop_front())
            {
                self.playback.start(now, |pen| draw_reply(byte, false, pen));
            }
        }
    }
}

impl Device for LisaKeyboard {
    fn key(&mut self, _now: Time, key: Key, is_down: bool) {
        self.keys.extend(self.model.byte(key, is_down));
    }

    fn state(&self) -> KeyboardState {
        let has_news = !self.greeting.is_empty() || !self.keys.is_empty();
        KeyboardState::of_polled(has_news, !self.playback.is_over())
    }

    fn lost_keys(&self) -> u64 {
        self.lost_keys
    }
}
