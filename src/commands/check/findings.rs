//! The result of checking one capture.

/// One thing that is wrong: a line, and perhaps more that shows it.
#[derive(Debug)]
pub struct Problem {
    pub summary: String,
    pub details: Vec<String>,
}

#[derive(Debug, Default)]
pub struct Findings {
    pub problems: Vec<Problem>,
    /// What was checked and found right, or measured.
    pub remarks: Vec<String>,
}
