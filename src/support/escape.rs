//! Keeps text from a capture or a user from being taken for anything but text.

use std::borrow::Cow;

/// Control characters, and the marks that reorder text or break lines.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}')
}

/// For one line of a terminal or of XML: unsafe characters are spelled out, as in `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let spell = |character: char| {
        if is_unsafe(character) {
            character.escape_default().to_string()
        } else {
            character.to_string()
        }
    };
    text.chars().map(spell).collect::<String>().into()
}

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// For a spreadsheet, which runs a cell that begins like a formula unless an apostrophe leads it.
pub fn cell(text: &str) -> Cow<'_, str> {
    let text = printable(text);
    if text.trim_start().starts_with(FORMULA_STARTS) {
        format!("'{text}").into()
    } else {
        text
    }
}

/// Takes off the apostrophe that [`cell`] adds.
pub fn from_cell(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
        .unwrap_or(text)
}

/// For a command line that the user may paste into a shell.
pub fn shell_word(text: &str) -> String {
    let is_plain =
        |character: char| character.is_ascii_alphanumeric() || "_-+=:.,/@".contains(character);
    let text = printable(text);
    if text.chars().all(is_plain) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', r"'\''"))
    }
}

/// The start of some input, quoted, for an error message.
pub fn excerpt(bytes: &[u8]) -> String {
    const LONGEST: usize = 40;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]);
    format!(
        "\"{}{}\"",
        printable(&text),
        if bytes.len() > LONGEST { "..." } else { "" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn terminal_controls_are_spelled_out() {
        assert_eq!(
            printable("a\x1b[2J\n\u{9b}\u{202e}ü"),
            r"a\u{1b}[2J\n\u{9b}\u{202e}ü"
        );
    }

    #[test]
    fn formulas_become_text_and_come_back() {
        assert_eq!(
            ["=1+1", "@x", "\t=1", "D0"].map(cell),
            ["'=1+1", "'@x", r"\t=1", "D0"]
        );
        assert_eq!(["'=1+1", "'quoted'"].map(from_cell), ["=1+1", "'quoted'"]);
    }

    #[test]
    fn shell_words_are_quoted_when_they_need_it() {
        assert_eq!(
            ["at:clk=D0", "clk=Channel 1", "$(it's)"].map(shell_word),
            ["at:clk=D0", "'clk=Channel 1'", r"'$(it'\''s)'"]
        );
    }
}
