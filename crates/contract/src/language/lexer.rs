//! Source text to tokens, with messages for what people paste from documents.

use payoffd_base::error::{Code, Error, Result, Span};

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'s> {
    Word(&'s str),
    Number(f64),
    Quoted(String),
    Symbol(&'static str),
    End,
}

/// Longest first, so that `<=` is not read as `<`.
const SYMBOLS: [&str; 20] =
    ["->", "<=", ">=", "==", "!=", "&&", "||", "(", ")", "[", "]", ",", "+", "-", "*", "/", "<", ">", "=", "!"];

/// The tokens of `source`, ending with [`Token::End`].
pub fn tokens(source: &str) -> Result<Vec<(Token<'_>, Span)>> {
    let mut tokens = Vec::new();
    let mut start = 0;
    let mut last_end = 0;
    while let Some(first) = source[start..].chars().next() {
        let rest = &source[start..];
        if is_blank(first) {
            start += first.len_utf8();
            continue;
        }
        if first == '#' {
            start += rest.find(['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}']).unwrap_or(rest.len());
            continue;
        }
        let (token, length) = if first.is_ascii_digit() || (first == '.' && starts_with_digit(&rest[1..])) {
            number(rest, start)?
        } else if is_word_character(first) {
            let length = rest.find(|c| !is_word_character(c)).unwrap_or(rest.len());
            (Token::Word(&rest[..length]), length)
        } else if first == '"' {
            quoted(rest, start)?
        } else if let Some(symbol) = SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)) {
            (Token::Symbol(symbol), symbol.len())
        } else {
            return Err(stray(first).at(Span { start, end: start + first.len_utf8() }));
        };
        last_end = start + length;
        tokens.push((token, Span { start, end: last_end }));
        start = last_end;
    }
    // What is missing at the end is missing after the last token, not after the blank lines that follow it.
    tokens.push((Token::End, Span { start: last_end, end: last_end }));
    super::commas::check(source, &tokens)?;
    Ok(tokens)
}

/// Whether `text` can be written without quotes.
pub fn is_word(text: &str) -> bool {
    !text.is_empty() && !starts_with_digit(text) && text.chars().all(is_word_character)
}

fn is_word_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn is_blank(c: char) -> bool {
    c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}'
}

fn starts_with_digit(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_digit())
}

fn number(rest: &str, start: usize) -> Result<(Token<'static>, usize)> {
    let ends_number = |(at, c): &(usize, char)| {
        let is_exponent_sign = matches!(c, '+' | '-') && rest[..*at].ends_with(['e', 'E']);
        !(is_word_character(*c) || *c == '.' || is_exponent_sign)
    };
    let length = rest.char_indices().find(ends_number).map_or(rest.len(), |(at, _)| at);
    let text = &rest[..length];
    let refuse = |message: String, help: &str| {
        Err(Code::SyntaxError.error(message).help(help).at(Span { start, end: start + length }))
    };

    if text.matches('.').count() > 1 {
        let help = "group thousands with underscores, as in `1_000_000`";
        return refuse(format!("`{text}` has more than one decimal point"), help);
    }
    match text.replace('_', "").parse::<f64>() {
        Ok(value) if value.is_finite() => Ok((Token::Number(value), length)),
        Ok(_) => refuse(format!("`{text}` is too large"), "a number is at most 1.7e308"),
        Err(_) => {
            refuse(format!("`{text}` is not a number"), "write `12.5`, `1_000_000` or `1e-3`, and `*` to multiply")
        }
    }
}

fn quoted(rest: &str, start: usize) -> Result<(Token<'static>, usize)> {
    let refuse = |message: &str, help: &str, length: usize| {
        Err(Code::SyntaxError.error(message).help(help).at(Span { start, end: start + length }))
    };
    let mut text = String::new();
    let mut characters = rest.char_indices().skip(1);
    while let Some((at, c)) = characters.next() {
        match c {
            '"' if text.is_empty() => return refuse("a quoted name is empty", "put a name between the quotes", 2),
            '"' => return Ok((Token::Quoted(text), at + 1)),
            '\\' => match characters.next() {
                Some((_, escaped @ ('"' | '\\'))) => text.push(escaped),
                _ => return refuse("unknown escape in a quoted name", r#"only `\"` and `\\` are escapes"#, at + 1),
            },
            '\n' | '\r' => break,
            c if c.is_control() => return refuse("a quoted name holds a control character", "remove it", at + 1),
            c => text.push(c),
        }
    }
    refuse("this quote is never closed", "end the name with a straight `\"` on the same line", 1)
}

fn stray(c: char) -> Error {
    let (what, help) = match c {
        '“' | '”' | '„' | '‘' | '’' => {
            ("curly quote", "quote a name with straight double quotes: `\"BRK.B\"`")
        }
        '\'' => ("single quote", "quote a name with double quotes: `\"BRK.B\"`"),
        '−' => ("Unicode minus", "type the keyboard's `-`"),
        '–' | '—' | '‐' | '‑' => ("dash", "type the keyboard's `-` for a minus"),
        '×' | '·' => ("multiplication sign", "type `*`"),
        '≤' | '≥' | '≠' => ("comparison sign", "type `<=`, `>=` or `!=`"),
        '%' => ("percent sign", "write 5% as `0.05`"),
        '^' => ("character", "write a power as `pow(x, 2)`"),
        '&' | '|' => ("character", "write `and` or `or`"),
        ';' => ("character", "separate arguments with `,` and join contracts with `both(…)` or `all[…]`"),
        _ => ("character", "a name is letters, digits and `_`; quote any other label, as in `obs(\"BRK.B\", 0)`"),
    };
    let shown = if c.is_control() { String::new() } else { format!(" `{c}`") };
    Code::SyntaxError.error(format!("unexpected {what}{shown} (U+{:04X})", u32::from(c))).help(help)
}
