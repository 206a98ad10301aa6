//! Why a capture could not be read.

use std::fmt;
use std::io;

pub type Result<T> = std::result::Result<T, CaptureError>;

/// What to tell the user about a file that is in no format that we know.
pub(super) const NOT_A_CAPTURE: &str = "keywire reads .sr, .sal, .dsl, VCD, CSV and Logic 2 binary \
    exports; for raw samples add --input-format raw --rate HZ";

#[derive(Debug, thiserror::Error)]
pub enum CaptureError {
    /// The file cannot be read any further. The caller puts the file's name before the message.
    #[error("{place}{problem}; {fix}")]
    Unreadable {
        place: Place,
        problem: String,
        /// What the user can do about it.
        fix: String,
    },
    /// The consumer has asked to stop. This is not a failure, but it ends the reader like one.
    #[error("stopped")]
    Stopped,
}

/// Where in a file something is wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Place {
    /// The file as a whole.
    File,
    /// A line of text, counted from 1.
    Line(u64),
    /// An offset from the start of the file.
    Byte(u64),
    /// A member of an archive, or a file in a folder.
    Member(String),
}

impl Place {
    pub fn error(self, problem: impl Into<String>, fix: impl Into<String>) -> CaptureError {
        CaptureError::Unreadable {
            place: self,
            problem: problem.into(),
            fix: fix.into(),
        }
    }

    pub fn damaged(self, problem: impl fmt::Display) -> CaptureError {
        self.error(
            format!("the file is damaged or cut off: {problem}"),
            "copy or save it again",
        )
    }

    pub fn over_limit(self, what: &str, limit: usize) -> CaptureError {
        let problem = format!("{what} is over keywire's limit of {limit}");
        self.error(
            problem,
            "check that this is a capture, and export only the channels that you need",
        )
    }

    /// Describes an I/O error at this place, with the fix that suits its kind.
    pub fn io(self, error: &io::Error) -> CaptureError {
        use io::ErrorKind::*;
        match error.kind() {
            UnexpectedEof => self.damaged("it ends too early"),
            InvalidData | InvalidInput => self.damaged(error),
            NotFound => self.error("no such file", "check the path"),
            _ => self.error(
                format!("cannot read it: {error}"),
                "check the path and its permissions",
            ),
        }
    }
}

impl From<io::Error> for CaptureError {
    fn from(error: io::Error) -> CaptureError {
        Place::File.io(&error)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Place::File => Ok(()),
            Place::Line(line) => write!(f, "line {line}: "),
            Place::Byte(offset) => write!(f, "byte {offset}: "),
            Place::Member(name) => write!(f, "{name}: "),
        }
    }
}
