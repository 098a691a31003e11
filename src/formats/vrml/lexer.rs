//! The words, numbers and strings of VRML text, in either version.

use std::borrow::Cow;
use std::fmt::Display;

use crate::base::error::{Error, ErrorKind, Result};
use crate::store::{leading_number, line_and_column};

pub struct Lexer<'a> {
    pub bytes: &'a [u8],
    pub offset: usize,
}

fn ends_word(byte: u8) -> bool {
    byte <= b' ' || b",#\"{}[].".contains(&byte)
}

/// What is not UTF-8 is Latin-1.
fn text_of(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| bytes.iter().map(|&byte| char::from(byte)).collect(),
        Cow::Borrowed,
    )
}

impl<'a> Lexer<'a> {
    /// The next byte that is neither space nor comment.
    #[inline]
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.bytes.get(self.offset)? {
                ..=b' ' | b',' => self.offset += 1,
                b'#' => {
                    self.offset += self.bytes[self.offset..]
                        .iter()
                        .take_while(|&&byte| byte != b'\n' && byte != b'\r')
                        .count()
                }
                byte => return Some(byte),
            }
        }
    }

    pub fn place(&self) -> String {
        line_and_column(self.bytes, self.offset)
    }

    pub fn fault(&self, cause: impl Display) -> Error {
        Error::new(ErrorKind::Malformed, cause).at(self.place())
    }

    pub fn expected(&mut self, what: &str) -> Error {
        let found = self.peek().map_or("the end of the file".to_owned(), |_| {
            let rest = &self.bytes[self.offset..];
            format!(
                "'{}'",
                text_of(
                    &rest[..rest
                        .iter()
                        .take(30)
                        .take_while(|&&byte| byte > b' ')
                        .count()]
                )
            )
        });
        let hint = crate::store::decimal_comma_hint(self.bytes, self.offset);
        self.fault(format_args!("expected {what}, but found {found}{hint}"))
    }

    #[inline]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.offset += usize::from(found);
        found
    }

    pub fn expect(&mut self, byte: u8) -> Result<()> {
        if self.eat(byte) {
            Ok(())
        } else {
            Err(self.expected(&format!("'{}'", char::from(byte))))
        }
    }

    fn word_until(&mut self, ends: fn(u8) -> bool) -> Result<Cow<'a, str>> {
        self.peek();
        let rest = &self.bytes[self.offset..];
        let length = rest.iter().take_while(|&&byte| !ends(byte)).count();
        if length == 0 {
            return Err(self.expected("a name"));
        }
        self.offset += length;
        Ok(text_of(&rest[..length]))
    }

    pub fn word(&mut self) -> Result<Cow<'a, str>> {
        self.word_until(ends_word)
    }

    /// A node's name. The standard allows no full stop in one, but exporters write them.
    pub fn name(&mut self) -> Result<Cow<'a, str>> {
        self.word_until(|byte| byte != b'.' && ends_word(byte))
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.peek();
        let found = self.bytes[self.offset..]
            .strip_prefix(word.as_bytes())
            .is_some_and(|rest| rest.first().is_none_or(|&byte| ends_word(byte)));
        self.offset += if found { word.len() } else { 0 };
        found
    }

    pub fn at_number(&mut self) -> bool {
        matches!(self.peek(), Some(b'0'..=b'9' | b'-' | b'+' | b'.'))
    }

    #[inline]
    pub fn number(&mut self) -> Result<f64> {
        self.peek();
        let Some((value, length)) =
            leading_number(&self.bytes[self.offset..]).filter(|found| found.0.is_finite())
        else {
            return Err(self.expected("a number"));
        };
        self.offset += length;
        Ok(value)
    }

    #[inline]
    pub fn integer(&mut self) -> Result<i32> {
        let negative = self.peek() == Some(b'-');
        let start = self.offset;
        let unsigned = start + usize::from(matches!(self.bytes.get(start), Some(b'-' | b'+')));
        let (radix, first) = if matches!(self.bytes[unsigned..], [b'0', b'x' | b'X', ..]) {
            (16, unsigned + 2)
        } else {
            (10, unsigned)
        };
        let mut end = first;
        let mut value = 0u32;
        while let Some(digit) = self
            .bytes
            .get(end)
            .and_then(|&byte| char::from(byte).to_digit(radix))
        {
            end += 1;
            value = value.saturating_mul(radix).saturating_add(digit);
        }
        if end == first || self.bytes.get(end) == Some(&b'.') {
            return Err(self.expected("a whole number"));
        }
        self.offset = end;
        // Only hexadecimal, which is for pixels, may set the top bit.
        let value = if radix == 16 {
            value as i32
        } else {
            value.min(i32::MAX as u32) as i32
        };
        Ok(if negative {
            value.wrapping_neg()
        } else {
            value
        })
    }

    pub fn string(&mut self) -> Result<String> {
        self.expect(b'"')?;
        let mut bytes = Vec::new();
        let mut rest = self.bytes[self.offset..].iter().copied();
        loop {
            match rest.next() {
                Some(b'"') => break,
                // Before anything else, as in a Windows path, a backslash is itself.
                Some(b'\\') if matches!(rest.clone().next(), Some(b'"' | b'\\')) => {
                    bytes.extend(rest.next())
                }
                Some(byte) => bytes.push(byte),
                None => return Err(self.fault("the string that starts here does not end")),
            }
        }
        self.offset = self.bytes.len() - rest.len();
        Ok(text_of(&bytes).into_owned())
    }

    /// One item, or any number in brackets.
    #[inline]
    pub fn list(
        &mut self,
        many: bool,
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        if !(many && self.eat(b'[')) {
            return item(self);
        }
        while !self.eat(b']') {
            item(self)?;
        }
        Ok(())
    }

    /// From an opening brace or bracket to the one that closes it.
    pub fn skip_block(&mut self) -> Result<()> {
        let mut depth = 0usize;
        loop {
            match self.peek() {
                None => return Err(self.expected("a closing brace or bracket")),
                Some(b'"') => drop(self.string()?),
                Some(byte) => {
                    self.offset += 1;
                    depth = (depth + usize::from(b"{[".contains(&byte)))
                        .saturating_sub(usize::from(b"}]".contains(&byte)));
                }
            }
            if depth == 0 {
                return Ok(());
            }
        }
    }

    /// The value of a field whose type is not known.
    pub fn skip_value(&mut self) -> Result<()> {
        if self.at_number() {
            while self.at_number() {
                self.name()?;
            }
        } else if !matches!(self.peek(), Some(b'[' | b'"')) {
            let first = self.word()?;
            for _ in 0..["USE", "IS", "DEF", "DEF"]
                .iter()
                .filter(|&&word| word == first)
                .count()
            {
                self.name()?;
            }
            return if self.peek() == Some(b'{') {
                self.skip_block()
            } else {
                Ok(())
            };
        } else {
            return self.skip_block();
        }
        Ok(())
    }
}
