//! An instruction's name, modifiers and types, as in `cvt.rzi.s32.f64`.

#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, PartialEq)]
pub struct Type {
    pub class: Class,
    pub bits: u32,
}

impl Type {
    pub fn parse(name: &str) -> Option<Self> {
        let (class, bits) = match name.split_at_checked(1)? {
            ("p", "red") => (Class::Unsigned, "1"),
            ("b" | "u", bits @ ("8" | "16" | "32" | "64")) => (Class::Unsigned, bits),
            ("s", bits @ ("8" | "16" | "32" | "64")) => (Class::Signed, bits),
            ("f", bits @ ("32" | "64")) => (Class::Float, bits),
            _ => return None,
        };
        Some(Self { class, bits: bits.parse().ok()? })
    }

    pub fn is_float(self) -> bool {
        self.class == Class::Float
    }

    pub fn bytes(self) -> u64 {
        u64::from(self.bits.div_ceil(8))
    }

    #[inline]
    pub fn mask(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// Zero if the type is not a signed integer.
    #[inline]
    pub fn sign_bit(self) -> u64 {
        u64::from(self.class == Class::Signed) << (self.bits - 1)
    }

    /// Widens to 64 bits, by the sign if it has one.
    #[inline]
    pub fn extend(self, value: u64) -> u64 {
        ((value & self.mask()) ^ self.sign_bit()).wrapping_sub(self.sign_bit())
    }

    /// A number that is in the same order as the values.
    #[inline]
    pub fn rank(self, value: u64) -> u64 {
        (value & self.mask()) ^ self.sign_bit()
    }

    #[inline]
    pub fn value(self, bits: u64) -> i128 {
        i128::from(self.rank(bits)) - i128::from(self.sign_bit())
    }

    pub fn saturate(self, value: i128) -> u64 {
        let lowest = -i128::from(self.sign_bit());
        value.clamp(lowest, lowest + i128::from(self.mask())) as u64
    }
}

/// Decoding takes each modifier that it understands, and one left over makes the instruction unknown.
pub struct Opcode<'a> {
    pub name: &'a str,
    pub types: Vec<Type>,
    modifiers: Vec<&'a str>,
}

impl<'a> Opcode<'a> {
    pub fn new(text: &'a str) -> Self {
        let (name, rest) = text.split_once('.').unwrap_or((text, ""));
        let types = rest.split('.').filter_map(Type::parse).collect();
        let modifiers = rest.split_terminator('.').filter(|part| Type::parse(part).is_none()).collect();
        Self { name, types, modifiers }
    }

    pub fn take(&mut self, modifier: &str) -> bool {
        self.take_any(&[modifier]).is_some()
    }

    pub fn take_any(&mut self, choices: &[&str]) -> Option<&'a str> {
        let index = self.modifiers.iter().position(|modifier| choices.contains(modifier))?;
        Some(self.modifiers.remove(index))
    }

    pub fn choose<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<T> {
        choices.iter().find(|(modifier, _)| self.take(modifier)).map(|choice| choice.1)
    }

    /// Drops modifiers that change nothing in an interpreter, such as hints to a cache.
    pub fn ignore(&mut self, modifiers: &[&str]) {
        self.modifiers.retain(|modifier| !modifiers.contains(modifier));
    }

    pub fn is_understood(&self) -> bool {
        self.modifiers.is_empty()
    }
}
