//! Lines and indentation: a phrase stays on one line if it fits, and otherwise takes all its breaks.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_base::stack::deeper;

use super::expression::{Expression, Place};

const WIDTH: usize = 116;
/// What a phrase may take however far to the right it starts.
const LEAST_ROOM: usize = 32;
/// In steps of two spaces.
const FIRST_INDENT: usize = 2;
const DEEPEST_INDENT: usize = 24;

#[derive(Clone)]
pub enum Piece {
    Text(String),
    /// A space, or a new line that is indented further than the phrase.
    Break,
    /// A space, or a new line that is level with the phrase.
    Line,
    Operand(Place),
    /// An operand that is level with the phrase, so that a run of `let`s does not drift to the right.
    Tail(Place),
    /// Pieces that are fitted to the line on their own.
    Group(Vec<Piece>),
}

/// The whole of `expression`, with every line indented.
pub fn write(expression: &mut Expression) -> Result<String> {
    let root = expression.pieces(expression.root());
    let mut page = Page { expression, text: String::new(), line_start: 0 };
    page.new_line(FIRST_INDENT);
    page.phrase(&root, FIRST_INDENT)?;
    Ok(page.text.split_off(1))
}

struct Page<'p, 't> {
    expression: &'p mut Expression<'t>,
    text: String,
    line_start: usize,
}

impl Page<'_, '_> {
    fn phrase(&mut self, pieces: &[Piece], indent: usize) -> Result<()> {
        if self.text.len() > limits::CODE_BYTES {
            let message = format!("the module is over the limit of {} MiB", limits::CODE_BYTES >> 20);
            return Err(Code::LimitExceeded.error(message));
        }
        let start = self.text.len();
        if self.on_one_line(pieces, (self.line_start + WIDTH).max(start + LEAST_ROOM)) {
            return Ok(());
        }
        self.text.truncate(start);
        deeper(|| {
            for piece in pieces {
                match piece {
                    Piece::Text(text) => self.text.push_str(text),
                    Piece::Break => self.new_line(indent + 1),
                    Piece::Line => self.new_line(indent),
                    Piece::Group(inner) => self.phrase(inner, indent + 1)?,
                    Piece::Operand(place) | Piece::Tail(place) => {
                        let inner = self.expression.pieces(*place);
                        self.phrase(&inner, indent + usize::from(matches!(piece, Piece::Operand(_))))?;
                    }
                }
            }
            Ok(())
        })
    }

    /// Writes `pieces` with no new line, and gives up once the text is longer than `end`.
    fn on_one_line(&mut self, pieces: &[Piece], end: usize) -> bool {
        pieces.iter().all(|piece| {
            match piece {
                Piece::Text(text) => self.text.push_str(text),
                Piece::Break | Piece::Line => self.text.push(' '),
                Piece::Group(inner) => return self.on_one_line(inner, end),
                Piece::Operand(place) | Piece::Tail(place) => {
                    let inner = self.expression.pieces(*place);
                    return deeper(|| self.on_one_line(&inner, end));
                }
            }
            self.text.len() <= end
        })
    }

    fn new_line(&mut self, indent: usize) {
        self.text.push('\n');
        self.line_start = self.text.len();
        self.text += &"  ".repeat(indent.min(DEEPEST_INDENT));
    }
}
