//! Parses a formula into postfix order, so that no later stage recurses on it.

use std::ops::Range;

use super::Mistake;
use super::lexer::{Token, tokens};
use crate::limits;

/// One axis between square brackets. Its numbers precede the term, in written order.
#[derive(Clone, Copy, Debug)]
pub enum Axis {
    Index,
    /// Which of start, stop and step are written.
    Range([bool; 3]),
}

#[derive(Debug)]
pub enum Action<'a> {
    Number(f64),
    Name(&'a str),
    Negate,
    Transpose,
    Infix(&'static str),
    Call(&'a str, usize),
    Subscript(Vec<Axis>),
}

#[derive(Debug)]
pub struct Term<'a> {
    pub action: Action<'a>,
    pub span: Range<usize>,
    /// Inside `where`, a value that is not finite may never be used.
    pub conditional: bool,
}

pub fn parse(text: &str) -> Result<Vec<Term<'_>>, Mistake> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0, depth: 0, wheres: 0, terms: vec![] };
    parser.sum()?;
    match parser.peek() {
        Token::End => Ok(parser.terms),
        _ => Err(parser.unexpected("an operator")),
    }
}

/// A sign of a constraint, and where it stands.
pub type Relation = (&'static str, Range<usize>);

/// Parses a constraint. Its terms leave one value for each side, and a relation stands between each two.
pub fn parse_chain(text: &str) -> Result<(Vec<Term<'_>>, Vec<Relation>), Mistake> {
    let mut parser = Parser { tokens: tokens(text)?, at: 0, depth: 0, wheres: 0, terms: vec![] };
    let mut relations = Vec::new();
    parser.sum()?;
    while let Some(relation) = parser.take(&RELATIONS) {
        if matches!(parser.peek(), Token::Sign(sign) if RELATIONS.contains(&sign)) {
            return Err(Mistake::new(parser.span(), "a relation is written `<=`, `>=` or `==`"));
        }
        relations.push(relation);
        parser.sum()?;
    }
    match parser.peek() {
        Token::End if relations.is_empty() => {
            Err(Mistake::new(0..text.len(), "it needs a relation: `<=`, `>=` or `==`"))
        }
        Token::End => Ok((parser.terms, relations)),
        Token::Sign("!=") => Err(Mistake::new(parser.span(), "`!=` cannot constrain continuous variables")),
        Token::Name("and") => Err(Mistake::new(parser.span(), "give each relation a name of its own, or chain them")),
        _ => Err(parser.unexpected("an operator or a relation")),
    }
}

/// An optimum may lie on the boundary, so `<` and `>` are read as `<=` and `>=`.
const RELATIONS: [&str; 6] = ["<=", ">=", "==", "<", ">", "="];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

struct Parser<'a> {
    tokens: Vec<(Token<'a>, Range<usize>)>,
    at: usize,
    depth: usize,
    wheres: usize,
    terms: Vec<Term<'a>>,
}

type Parsed = Result<(), Mistake>;

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.at].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.at].1.clone()
    }

    fn take(&mut self, signs: &[&str]) -> Option<(&'static str, Range<usize>)> {
        let Token::Sign(sign) = self.peek() else { return None };
        let span = self.span();
        signs.contains(&sign).then(|| self.at += 1).map(|()| (sign, span))
    }

    fn expect(&mut self, sign: &str) -> Parsed {
        self.take(&[sign]).map(drop).ok_or_else(|| self.unexpected(&format!("`{sign}`")))
    }

    fn emit(&mut self, action: Action<'a>, span: Range<usize>) {
        self.terms.push(Term { action, span, conditional: self.wheres > 0 });
    }

    fn unexpected(&self, wanted: &str) -> Mistake {
        let message = match self.peek() {
            Token::End => format!("expected {wanted}, but the formula ends"),
            Token::Sign(sign) if COMPARISONS.contains(&sign) => {
                "a comparison belongs in [constraints], or in the first argument of `where`, one at a time".into()
            }
            Token::Sign(sign) if sign != "(" => format!("expected {wanted}, found `{sign}`"),
            _ => format!("expected {wanted}; a product is written with `*`"),
        };
        Mistake::new(self.span(), message)
    }

    fn chain(&mut self, signs: &[&str], operand: fn(&mut Self) -> Parsed) -> Parsed {
        operand(self)?;
        while let Some((sign, span)) = self.take(signs) {
            operand(self)?;
            self.emit(Action::Infix(sign), span);
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&["+", "-"], |parser| parser.chain(&["*", "/", "@"], Self::signed))
    }

    /// Every cycle of the grammar passes through here, so this is where nesting is counted.
    fn signed(&mut self) -> Parsed {
        if self.depth > limits::NESTING {
            let message = format!("nesting passes the limit of {} levels", limits::NESTING);
            return Err(Mistake::new(self.span(), message));
        }
        self.depth += 1;
        if let Some((sign, span)) = self.take(&["+", "-"]) {
            self.signed()?;
            if sign == "-" {
                self.emit(Action::Negate, span);
            }
        } else {
            self.atom()?;
            self.suffixes()?;
            if let Some((sign, span)) = self.take(&["^"]) {
                self.signed()?;
                self.emit(Action::Infix(sign), span);
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        let (token, span) = (self.peek(), self.span());
        if matches!(token, Token::End | Token::Sign(_)) && token != Token::Sign("(") {
            return Err(self.unexpected("a number, a name or `(`"));
        }
        self.at += 1;
        match token {
            Token::Number(value) => self.emit(Action::Number(value), span),
            Token::Name(name) if self.take(&["("]).is_some() => self.call(name, span)?,
            Token::Name(name) => self.emit(Action::Name(name), span),
            _ => {
                self.sum()?;
                self.expect(")")?;
            }
        }
        Ok(())
    }

    fn call(&mut self, name: &'a str, span: Range<usize>) -> Parsed {
        let conditional = usize::from(name == "where");
        self.wheres += conditional;
        let mut count = 0;
        while self.take(&[")"]).is_none() {
            if count > 0 && self.take(&[","]).is_none() {
                return Err(self.unexpected("`,` or `)`"));
            }
            self.sum()?;
            if name == "where" && count == 0 {
                let comparison = self.take(&COMPARISONS);
                let (sign, at) = comparison.ok_or_else(|| self.unexpected("a comparison"))?;
                self.sum()?;
                self.emit(Action::Infix(sign), at);
            }
            count += 1;
        }
        self.wheres -= conditional;
        self.emit(Action::Call(name, count), span);
        Ok(())
    }

    fn suffixes(&mut self) -> Parsed {
        while let Some((sign, span)) = self.take(&["[", "."]) {
            let action = if sign == "[" {
                let mut axes = vec![self.axis()?];
                while self.take(&[","]).is_some() {
                    axes.push(self.axis()?);
                }
                self.expect("]")?;
                Action::Subscript(axes)
            } else if self.peek() == Token::Name("T") {
                self.at += 1;
                Action::Transpose
            } else {
                let message = "only `.T` may follow a value; functions take no prefix, as in `sin(x)`";
                return Err(Mistake::new(span, message));
            };
            self.emit(action, span.start..self.tokens[self.at - 1].1.end);
        }
        Ok(())
    }

    fn axis(&mut self) -> Result<Axis, Mistake> {
        let mut written = [false; 3];
        for part in 0..3 {
            written[part] = !matches!(self.peek(), Token::Sign(":" | "," | "]"));
            if written[part] {
                self.sum()?;
            }
            if part == 2 || self.take(&[":"]).is_none() {
                match (part, written[0]) {
                    (0, true) => return Ok(Axis::Index),
                    (0, false) => return Err(self.unexpected("an index")),
                    _ => break,
                }
            }
        }
        Ok(Axis::Range(written))
    }
}
