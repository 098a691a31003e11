//! Reading Aardvark's XML: names in any case, texts trimmed, and numbers in brackets.

use glam::{DMat4, DVec3};
use roxmltree::{Document, Node};

use crate::base::error::{Result, fail};
use crate::geometry::Aabb;

#[derive(Clone, Copy)]
pub struct Element<'a>(pub Node<'a, 'a>);

impl<'a> Element<'a> {
    /// The first of this name anywhere in the document.
    pub fn find(document: &'a Document, name: &str) -> Result<Self> {
        match document
            .descendants()
            .map(Self)
            .find(|element| element.is(name))
        {
            Some(element) => Ok(element),
            None => fail!(Malformed, "there is no {name} element"),
        }
    }

    pub fn name(self) -> &'a str {
        self.0.tag_name().name()
    }

    pub fn is(self, name: &str) -> bool {
        self.name().eq_ignore_ascii_case(name)
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.is(name))
    }

    /// The children of a child, if it is there.
    pub fn list(self, name: &str) -> impl Iterator<Item = Self> {
        self.child(name).into_iter().flat_map(Self::children)
    }

    /// `None` if it is empty.
    pub fn text(self) -> Option<String> {
        let text: String = self
            .0
            .children()
            .filter(Node::is_text)
            .filter_map(|node| node.text())
            .collect();
        Some(text.trim().to_owned()).filter(|text| !text.is_empty())
    }

    pub fn text_of(self, name: &str) -> Option<String> {
        self.child(name)?.text()
    }

    pub fn tags(self) -> Vec<String> {
        self.list("TagList").filter_map(Self::text).collect()
    }

    /// `None` unless all are finite numbers.
    pub fn numbers(self) -> Option<Vec<f64>> {
        let text = self.text()?;
        let words = text
            .split(|letter: char| letter.is_whitespace() || "[],;".contains(letter))
            .filter(|word| !word.is_empty());
        words
            .map(|word| word.parse().ok().filter(|number: &f64| number.abs() < 1e30))
            .collect()
    }

    /// Written row by row.
    pub fn matrix(self) -> Result<DMat4> {
        match self
            .numbers()
            .and_then(|numbers| <[f64; 16]>::try_from(numbers).ok())
        {
            Some(rows) => Ok(DMat4::from_cols_array(&rows).transpose()),
            None => fail!(
                Malformed,
                "{} is not 16 finite numbers with decimal points",
                self.name()
            ),
        }
    }

    pub fn bounds(self) -> Option<Aabb> {
        let numbers = self.numbers().filter(|numbers| numbers.len() == 6)?;
        Aabb {
            min: DVec3::from_slice(&numbers),
            max: DVec3::from_slice(&numbers[3..]),
        }
        .non_empty()
    }
}
