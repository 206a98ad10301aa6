//! The lines of a bus, and what each is connected to.

use super::{Config, Protocol, Role};
use crate::model::{Line, Slot, Slots};

impl Line {
    /// Every line of `protocol`, with its role.
    pub fn all(protocol: &'static Protocol) -> impl Iterator<Item = (Line, &'static Role)> + Clone {
        (0..).map(Line).zip(protocol.roles)
    }

    pub fn role(self, protocol: &'static Protocol) -> &'static Role {
        &protocol.roles[self.0]
    }
}

/// For each line of a bus, the slot or the channel that it is on, if it is on any.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wiring<T>(Vec<Option<T>>);

impl<T: Copy> Wiring<T> {
    pub fn get(&self, line: Line) -> Option<T> {
        self.0.get(line.0).copied().flatten()
    }

    pub fn set(&mut self, line: Line, place: Option<T>) {
        self.0[line.0] = place;
    }

    /// Tells `config` which lines are not connected.
    pub fn mark_unprobed(&self, config: &mut Config) {
        for (line, _) in Line::all(config.protocol()) {
            if self.get(line).is_none() {
                config.set_unprobed(line.index());
            }
        }
    }

    /// The lines that are connected, each with its place.
    pub fn iter(&self) -> impl Iterator<Item = (Line, T)> + Clone {
        (0..)
            .map(Line)
            .zip(&self.0)
            .filter_map(|(line, place)| Some((line, (*place)?)))
    }

    /// The same lines in other places. A line for which `moved` gives none is left unconnected.
    pub fn map<U>(&self, moved: impl Fn(Line, T) -> Option<U>) -> Wiring<U> {
        (0..)
            .map(Line)
            .zip(&self.0)
            .map(|(line, place)| moved(line, (*place)?))
            .collect()
    }
}

impl<T> FromIterator<Option<T>> for Wiring<T> {
    fn from_iter<I: IntoIterator<Item = Option<T>>>(places: I) -> Wiring<T> {
        Wiring(places.into_iter().collect())
    }
}

impl Wiring<Slot> {
    /// In the form that detection takes.
    pub fn bits(&self) -> Vec<Option<usize>> {
        self.0.iter().map(|slot| slot.map(Slot::bit)).collect()
    }

    pub fn slots(&self) -> Slots {
        self.iter().map(|(_, slot)| slot).collect()
    }
}
