//! The words and punctuation of PTX, and the operands made of them.

pub type Parsed<T> = Result<T, String>;

pub struct Tokens<'a> {
    tokens: Vec<(&'a str, u32)>,
    position: usize,
}

#[derive(Clone, Copy)]
pub enum Literal {
    Integer(u64),
    Single(f32),
    Double(f64),
}

pub enum Operand<'a> {
    /// A register, label or function, or a variable and an offset from it.
    Name(&'a str, u64),
    Literal(Literal),
    Not(&'a str),
    /// `[base+offset]`
    Address(Box<Operand<'a>>),
    /// `{a, b}`, `(a, b)` or `a|b`
    List(Vec<Operand<'a>>),
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || "_.$%".contains(c)
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut tokens = Vec::new();
        let mut rest = text;
        let mut line = 1;
        while let Some(first) = rest.chars().next() {
            let through = |end: &str| rest[1..].find(end).map_or(rest.len(), |at| 1 + at + end.len());
            let word = &rest[..rest.find(|c| !is_in_word(c)).unwrap_or(rest.len())];
            // These two directives end with their line, and only serve debuggers.
            let (length, is_kept) = if rest.starts_with("//") || word == ".loc" || word == ".file" {
                (through("\n"), false)
            } else if rest.starts_with("/*") {
                (through("*/"), false)
            } else if first == '"' {
                (through("\""), true)
            } else {
                (word.len().max(first.len_utf8()), !first.is_whitespace())
            };
            if is_kept {
                tokens.push((&rest[..length], line));
            }
            line += rest[..length].matches('\n').count() as u32;
            rest = &rest[length..];
        }
        Self { tokens, position: 0 }
    }

    /// The next token, which is empty at the end.
    pub fn peek(&self) -> &'a str {
        self.tokens.get(self.position).map_or("", |token| token.0)
    }

    /// The line of the token last taken.
    pub fn line(&self) -> u32 {
        self.tokens.get(self.position.saturating_sub(1)).map_or(1, |token| token.1)
    }

    pub fn take(&mut self) -> Parsed<&'a str> {
        let (token, _) = *self.tokens.get(self.position).ok_or("the text ends too soon")?;
        self.position += 1;
        Ok(token)
    }

    pub fn accept(&mut self, token: &str) -> bool {
        let is_next = self.peek() == token;
        self.position += usize::from(is_next);
        is_next
    }

    pub fn expect(&mut self, token: &str) -> Parsed<()> {
        if self.accept(token) { Ok(()) } else { Err(format!("expected `{token}`, found `{}`", self.peek())) }
    }

    pub fn skip_through(&mut self, token: &str) -> Parsed<()> {
        while self.take()? != token {}
        Ok(())
    }

    /// Items between commas, and the token that closes them.
    pub fn list<T>(&mut self, close: &str, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.accept(close) {
            if !items.is_empty() {
                self.expect(",")?;
            }
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn integer(&mut self) -> Parsed<u64> {
        match self.literal()? {
            Literal::Integer(value) => Ok(value),
            _ => Err("expected an integer".into()),
        }
    }

    fn literal(&mut self) -> Parsed<Literal> {
        let is_negative = self.accept("-");
        let text = self.take()?;
        Ok(match number(text).ok_or_else(|| format!("`{text}` is not a number"))? {
            Literal::Integer(value) if is_negative => Literal::Integer(value.wrapping_neg()),
            Literal::Single(value) if is_negative => Literal::Single(-value),
            Literal::Double(value) if is_negative => Literal::Double(-value),
            literal => literal,
        })
    }

    pub fn operand(&mut self) -> Parsed<Operand<'a>> {
        if self.peek().starts_with(|c: char| c == '-' || c.is_ascii_digit()) {
            return self.literal().map(Operand::Literal);
        }
        Ok(match self.take()? {
            "{" => Operand::List(self.list("}", Self::operand)?),
            "(" => Operand::List(self.list(")", Self::operand)?),
            "!" => Operand::Not(self.take()?),
            "[" => {
                let address = self.operand()?;
                self.expect("]")?;
                Operand::Address(Box::new(address))
            }
            name if self.accept("|") => Operand::List(vec![Operand::Name(name, 0), self.operand()?]),
            mut name => {
                if name == "generic" && self.accept("(") {
                    name = self.take()?;
                    self.expect(")")?;
                }
                Operand::Name(name, if self.accept("+") { self.integer()? } else { 0 })
            }
        })
    }
}

fn number(text: &str) -> Option<Literal> {
    let digits = |skipped: usize, radix| u64::from_str_radix(text[skipped..].trim_end_matches('U'), radix).ok();
    Some(match text.as_bytes() {
        [b'0', b'f' | b'F', ..] => Literal::Single(f32::from_bits(digits(2, 16)? as u32)),
        [b'0', b'd' | b'D', ..] => Literal::Double(f64::from_bits(digits(2, 16)?)),
        [b'0', b'x' | b'X', ..] => Literal::Integer(digits(2, 16)?),
        [b'0', b'b' | b'B', ..] => Literal::Integer(digits(2, 2)?),
        _ if text.contains('.') => Literal::Double(text.parse().ok()?),
        [b'0', ..] => Literal::Integer(digits(0, 8)?),
        _ => Literal::Integer(digits(0, 10)?),
    })
}

impl Literal {
    /// The bits that it stands for in an operand of the given width.
    pub fn bits(self, width: u32) -> u64 {
        match self {
            Self::Integer(value) => value,
            Self::Single(value) if width == 64 => f64::from(value).to_bits(),
            Self::Single(value) => value.to_bits().into(),
            Self::Double(value) if width == 32 => (value as f32).to_bits().into(),
            Self::Double(value) => value.to_bits(),
        }
    }
}
