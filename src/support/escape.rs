//! Escapes text from a capture or a user, so that a terminal, a spreadsheet or a shell cannot take
//! it for a command.

use std::borrow::Cow;

/// Whether this is a control character, a Unicode mark that reorders text or breaks lines, or one
/// of the two code points that XML forbids.
pub fn is_unsafe(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
        || matches!(character, '\u{FFFE}' | '\u{FFFF}')
}

/// Makes text safe for one line of a terminal or of XML, by escaping it as in `\u{1b}`.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    let escape = |character: char| {
        if is_unsafe(character) {
            character.escape_default().to_string()
        } else {
            character.to_string()
        }
    };
    text.chars().map(escape).collect::<String>().into()
}

const FORMULA_STARTS: [char; 4] = ['=', '+', '-', '@'];

/// Makes text safe for a CSV cell. A spreadsheet runs a cell that begins like a formula, so such a
/// cell gets an apostrophe in front.
pub fn cell(text: &str) -> Cow<'_, str> {
    let text = printable(text);
    if text.trim_start().starts_with(FORMULA_STARTS) {
        format!("'{text}").into()
    } else {
        text
    }
}

/// Removes the apostrophe that [`cell`] adds.
pub fn from_cell(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| rest.starts_with(FORMULA_STARTS))
        .unwrap_or(text)
}

/// Quotes text, where needed, for a command line that the user may paste into a shell.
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
    const MAX_BYTES: usize = 40;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_BYTES)]);
    format!(
        "\"{}{}\"",
        printable(&text),
        if bytes.len() > MAX_BYTES { "..." } else { "" }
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
