//! Refuses a comma that was meant as part of a number: `max(x - 5,800, 0)` would be the largest of three.

use payoffd_base::error::{Code, Result, Span};

use super::lexer::Token;

/// What has been seen directly inside one pair of brackets.
#[derive(Default)]
struct Bracket {
    /// It takes any number of items, so one too many is no error of its own.
    is_open_ended: bool,
    commas: usize,
    has_spaced_comma: bool,
    /// The number after the first comma that has digits hard on both sides.
    suspect: Option<Span>,
    /// Such a comma ends a sum or a product, and three digits follow it.
    looks_like_thousands: bool,
}

pub fn check(source: &str, tokens: &[(Token, Span)]) -> Result<()> {
    let refuse = |span: Span| {
        let text = &source[span.start..span.end];
        let error =
            Code::SyntaxError.error(format!("`,{text}` looks like part of a number, but a comma separates arguments"));
        Err(error
            .help("write thousands as `1_000_000` and decimals as `1.05`, or put a space after the comma")
            .at(span))
    };
    let mut brackets: Vec<Bracket> = Vec::new();
    for (at, (token, span)) in tokens.iter().enumerate() {
        let before = |count: usize| at.checked_sub(count).map(|at| &tokens[at]);
        match (token, brackets.last_mut()) {
            (Token::Symbol(opening @ ("(" | "[")), _) => {
                let is_open_ended = *opening == "[" || matches!(before(1), Some((Token::Word("min" | "max"), _)));
                brackets.push(Bracket { is_open_ended, ..Bracket::default() });
            }
            (Token::Symbol(")" | "]"), Some(bracket)) => {
                let is_doubtful = bracket.has_spaced_comma || (bracket.looks_like_thousands && bracket.commas > 1);
                if let Some(suspect) = bracket.suspect.filter(|_| bracket.is_open_ended && is_doubtful) {
                    return refuse(suspect);
                }
                brackets.pop();
            }
            (Token::Symbol(","), Some(bracket)) => {
                let after = &source[span.end..];
                let digits = after.bytes().take_while(u8::is_ascii_digit).count();
                bracket.commas += 1;
                bracket.has_spaced_comma |= after.starts_with([' ', '\u{a0}']);
                if digits > 0 && matches!(before(1), Some((Token::Number(_), left)) if left.end == span.start) {
                    let number = tokens[at + 1].1;
                    if digits > 1 && after.starts_with('0') {
                        return refuse(number);
                    }
                    bracket.suspect = bracket.suspect.or(Some(number));
                    let ends_operation = matches!(before(2), Some((Token::Symbol("+" | "-" | "*" | "/"), _)));
                    bracket.looks_like_thousands |= digits == 3 && ends_operation;
                }
            }
            _ => {}
        }
    }
    Ok(())
}
