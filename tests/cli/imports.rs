//! Reads from Rust source which items of its own crate each file uses.

use std::path::{Path, PathBuf};

/// One file of a crate.
pub struct SourceFile {
    /// Relative to the crate's source folder.
    pub path: String,
    /// The paths that it names, each from the root of the crate.
    pub uses: Vec<Vec<String>>,
}

impl SourceFile {
    pub fn parse(path: &str, source: &str) -> SourceFile {
        let uses = paths_in(source, &module_of(path)).into_iter();
        SourceFile {
            path: path.into(),
            uses: uses
                .map(|path| path.into_iter().map(String::from).collect())
                .collect(),
        }
    }

    /// All files in and below `folder`.
    pub fn all_in(folder: &Path) -> Vec<SourceFile> {
        let read = |file: &PathBuf| {
            let path = file.strip_prefix(folder).unwrap().to_str().unwrap();
            let source = std::fs::read_to_string(file).unwrap();
            SourceFile::parse(&path.replace('\\', "/"), &source)
        };
        rust_files(folder).iter().map(read).collect()
    }

    pub fn module(&self) -> Vec<&str> {
        module_of(&self.path)
    }
}

fn module_of(path: &str) -> Vec<&str> {
    let module = path.trim_end_matches(".rs").trim_end_matches("/mod");
    module.split('/').collect()
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(rust_files(&path));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            files.push(path);
        }
    }
    files
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// The length of the comment, string or character literal that `text` begins with, if any.
fn comment_or_literal_length(text: &str) -> Option<usize> {
    let length_through = |from: usize, end: &str| {
        text[from..]
            .find(end)
            .map_or(text.len(), |at| from + at + end.len())
    };
    if text.starts_with("//") {
        return Some(length_through(2, "\n"));
    }
    if text.starts_with("/*") {
        return Some(length_through(2, "*/"));
    }
    if let Some(rest) = text.strip_prefix('r').or(text.strip_prefix("br")) {
        let quoted = rest.trim_start_matches('#');
        if quoted.starts_with('"') {
            let hashes = &rest[..rest.len() - quoted.len()];
            let content = text.len() - quoted.len() + 1;
            return Some(length_through(content, &format!("\"{hashes}")));
        }
    }
    // An apostrophe that is not closed after one character or an escape begins a lifetime.
    let is_character =
        text.starts_with("'\\") || (text.starts_with('\'') && text.chars().nth(2) == Some('\''));
    if !text.starts_with('"') && !is_character {
        return None;
    }
    let mut characters = text.char_indices();
    let (_, quote) = characters.next()?;
    while let Some((at, character)) = characters.next() {
        if character == '\\' {
            characters.next();
        } else if character == quote {
            return Some(at + 1);
        }
    }
    None
}

/// The words and punctuation of Rust source, without its comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        if let Some(length) = comment_or_literal_length(text) {
            text = &text[length..];
            continue;
        }
        let length = if is_word_character(first) {
            text.len() - text.trim_start_matches(is_word_character).len()
        } else if text.starts_with("::") {
            2
        } else {
            first.len_utf8()
        };
        if !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// Adds to `paths` the path that `tokens` begin with, or each path of a group such as `a::{b::c, d}`.
/// It starts from `path`. The result is the tokens that follow.
fn read_path<'a, 't>(
    mut tokens: &'t [&'a str],
    mut path: Vec<&'a str>,
    paths: &mut Vec<Vec<&'a str>>,
) -> &'t [&'a str] {
    match tokens[0] {
        "{" => {
            tokens = &tokens[1..];
            loop {
                tokens = match tokens {
                    ["}", rest @ ..] => return rest,
                    [",", rest @ ..] | ["as", _, rest @ ..] => rest,
                    _ => read_path(tokens, path.clone(), paths),
                };
            }
        }
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        name => path.push(name),
    }
    if tokens.get(1) == Some(&"::") {
        return read_path(&tokens[2..], path, paths);
    }
    paths.push(path);
    &tokens[1..]
}

/// The paths in `source` that begin with `crate`, `super`, `self` or a module that it declares.
fn paths_in<'a>(source: &'a str, module: &[&'a str]) -> Vec<Vec<&'a str>> {
    let tokens = tokens(source);
    let declarations = tokens
        .windows(3)
        .filter(|it| it[0] == "mod" && it[2] == ";");
    let mut starts = vec!["crate", "super", "self"];
    starts.extend(declarations.map(|it| it[1]));

    let (mut paths, mut rest) = (Vec::new(), &tokens[..]);
    // For each open brace, the name of the module that it began, such as `tests`.
    let mut open_braces: Vec<Option<&str>> = Vec::new();
    loop {
        rest = match rest {
            [] => return paths,
            // A visibility uses nothing, and a word after `::` begins no path.
            ["pub", "(", "in", _, rest @ ..] => rest,
            ["::", word, rest @ ..] if *word != "{" => rest,
            ["mod", name, "{", rest @ ..] => {
                open_braces.push(Some(name));
                rest
            }
            ["{", rest @ ..] => {
                open_braces.push(None);
                rest
            }
            ["}", rest @ ..] => {
                open_braces.pop();
                rest
            }
            [start, "::", ..] if starts.contains(start) => {
                let here = module.iter().chain(open_braces.iter().flatten());
                read_path(rest, here.copied().collect(), &mut paths)
            }
            [_, rest @ ..] => rest,
        };
    }
}
