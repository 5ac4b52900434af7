//! Parses a formula into postfix order, so that no later stage recurses on it.

use std::ops::Range;

use super::lexer::{Token, tokens};
use super::mistake::Mistake;
use crate::limits;

/// One axis between square brackets. Its numbers precede the term, in written order.
#[derive(Clone, Copy, Debug)]
pub enum Axis<'a> {
    Index,
    /// An index that is written as a condition.
    Mask,
    /// `None`, which adds an axis of length one.
    New,
    Label(&'a str),
    /// Which of start, stop and step are written.
    Range([bool; 3]),
}

impl Axis<'_> {
    /// How many values precede the term for it.
    pub fn numbers(self) -> usize {
        match self {
            Self::Index | Self::Mask => 1,
            Self::Label(_) | Self::New => 0,
            Self::Range(written) => written.into_iter().filter(|&part| part).count(),
        }
    }
}

#[derive(Debug)]
pub enum Action<'a> {
    Number(f64),
    Name(&'a str),
    /// A name after a prefix such as `np.`, which is never the user's.
    Constant(&'a str),
    Negate,
    /// `~`
    Not,
    Infix(&'static str),
    /// `keywords` has an entry for each argument. A bare call has no prefix, and is no method.
    Call {
        name: &'a str,
        keywords: Vec<Option<&'a str>>,
        is_bare: bool,
    },
    /// `joins` names the function that takes the items and puts them together.
    List {
        items: usize,
        joins: Option<&'a str>,
    },
    Subscript(Vec<Axis<'a>>),
}

#[derive(Debug)]
pub struct Term<'a> {
    pub action: Action<'a>,
    pub span: Range<usize>,
    /// Inside `where`, a value that is not finite may never be used.
    pub conditional: bool,
}

/// Tells whether the user has defined a name, which then wins over a prefix such as `np`.
pub type IsDefined<'a> = &'a dyn Fn(&str) -> bool;

pub fn parse<'a>(text: &'a str, is_defined: IsDefined) -> Result<Vec<Term<'a>>, Mistake> {
    let mut parser = Parser::new(text, is_defined)?;
    parser.sum()?;
    match parser.peek() {
        Token::End => Ok(parser.terms),
        _ => Err(parser.unexpected("an operator")),
    }
}

/// A sign of a constraint, and where it stands.
pub type Relation = (&'static str, Range<usize>);

/// Parses a constraint. Its terms leave one value for each side, and a relation stands between each two.
pub fn parse_chain<'a>(
    text: &'a str,
    is_defined: IsDefined,
) -> Result<(Vec<Term<'a>>, Vec<Relation>), Mistake> {
    let mut parser = Parser::new(text, is_defined)?;
    let mut relations = Vec::new();
    parser.sum()?;
    while let Some(relation) = parser.take(&RELATIONS) {
        if matches!(parser.peek(), Token::Sign(sign) if RELATIONS.contains(&sign)) {
            return Err(Mistake::new(
                parser.span(),
                "a relation is written `<=`, `>=` or `==`",
            ));
        }
        relations.push(relation);
        parser.sum()?;
    }
    match parser.peek() {
        Token::End if relations.is_empty() => Err(Mistake::new(
            0..text.len(),
            "it needs a relation: `<=`, `>=` or `==`",
        )),
        Token::End => Ok((parser.terms, relations)),
        Token::Sign("!=") => Err(Mistake::new(
            parser.span(),
            "`!=` cannot constrain; for whole numbers, write `abs(a - b) >= 1`",
        )),
        Token::Name("and") => Err(Mistake::new(
            parser.span(),
            "give each relation a name of its own, or chain them",
        )),
        _ => Err(parser.unexpected("an operator or a relation")),
    }
}

/// An optimum may lie on the boundary, so `<` and `>` are read as `<=` and `>=`.
const RELATIONS: [&str; 6] = ["<=", ">=", "==", "<", ">", "="];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];
/// The modules that a function or a constant may be prefixed with, and those within them.
const MODULES: [&str; 7] = ["np", "numpy", "jnp", "math", "scipy", "special", "linalg"];
/// What follows a value and a dot without parentheses, and the function that gives it.
const ATTRIBUTES: [(&str, &str); 4] = [
    ("T", "transpose"),
    ("shape", "shape"),
    ("size", "size"),
    ("values", "array"),
];

/// What to write in place of a word of Python's that formulas lack.
fn instead_of(word: &str) -> Option<&'static str> {
    Some(match word {
        "for" | "while" => {
            "compute on whole vectors, as in `sum((x[1:] - x[:-1])^2)`; where each step needs the last, use `cumsum`, \
             or `start` and `next` under [definitions]"
        }
        "if" | "else" => "write `where(a < b, p, q)` for `p if a < b else q`",
        "lambda" | "def" | "return" => "write just the expression, in the names of your variables",
        "and" | "or" => "join conditions with `&` or `|`, as in `where((a < b) & (b < c), p, q)`",
        "not" => "turn the comparison round",
        _ => return None,
    })
}

struct Parser<'a, 'd> {
    is_defined: IsDefined<'d>,
    /// Whether this is the first argument of `where`, in which parentheses may hold a comparison.
    in_condition: bool,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    at: usize,
    depth: usize,
    wheres: usize,
    terms: Vec<Term<'a>>,
}

type Parsed = Result<(), Mistake>;

impl<'a, 'd> Parser<'a, 'd> {
    fn new(text: &'a str, is_defined: IsDefined<'d>) -> Result<Self, Mistake> {
        Ok(Self {
            is_defined,
            in_condition: false,
            tokens: tokens(text)?,
            at: 0,
            depth: 0,
            wheres: 0,
            terms: vec![],
        })
    }

    /// The token that follows the next by `distance`.
    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens
            .get(self.at + distance)
            .map_or(Token::End, |token| token.0)
    }

    /// From the start of `first` to the end of the last token taken.
    fn since(&self, first: &Range<usize>) -> Range<usize> {
        first.start..self.tokens[self.at - 1].1.end
    }

    /// The mistake, if the next token or the last is a word of Python's.
    fn python_word(&self) -> Option<Mistake> {
        self.tokens[self.at.saturating_sub(1)..=self.at]
            .iter()
            .find_map(|(token, span)| match *token {
                Token::Name(word) if !(self.is_defined)(word) => Some(Mistake::new(
                    span.clone(),
                    format!("formulas have no `{word}`; {}", instead_of(word)?),
                )),
                _ => None,
            })
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.at].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.at].1.clone()
    }

    fn take(&mut self, signs: &[&str]) -> Option<(&'static str, Range<usize>)> {
        let Token::Sign(sign) = self.peek() else {
            return None;
        };
        let span = self.span();
        signs
            .contains(&sign)
            .then(|| self.at += 1)
            .map(|()| (sign, span))
    }

    fn expect(&mut self, sign: &str) -> Parsed {
        self.take(&[sign])
            .map(drop)
            .ok_or_else(|| self.unexpected(&format!("`{sign}`")))
    }

    fn emit(&mut self, action: Action<'a>, span: Range<usize>) {
        self.terms.push(Term {
            action,
            span,
            conditional: self.wheres > 0,
        });
    }

    fn unexpected(&self, wanted: &str) -> Mistake {
        if let Some(mistake) = self.python_word() {
            return mistake;
        }
        let message = match self.peek() {
            Token::Text(_) => "a label in quotes belongs between square brackets, as in `w['Oak']`".into(),
            Token::End => format!("expected {wanted}, but the formula ends"),
            Token::Sign(sign) if COMPARISONS.contains(&sign) => {
                "a comparison belongs in [constraints], or in the first argument of `where` or an index, one at a time".into()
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
        self.chain(&["+", "-"], |parser| {
            parser.chain(&["*", "/", "@", "//", "%"], Self::signed)
        })
    }

    /// Every cycle of the grammar passes through here, so this is where nesting is counted.
    fn signed(&mut self) -> Parsed {
        if self.depth > limits::NESTING {
            let message = format!("nesting passes the limit of {} levels", limits::NESTING);
            return Err(Mistake::new(self.span(), message));
        }
        self.depth += 1;
        if let Some((sign, span)) = self.take(&["+", "-", "~"]) {
            self.signed()?;
            match sign {
                "-" => self.emit(Action::Negate, span),
                "~" => self.emit(Action::Not, span),
                _ => {}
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
        let span = self.span();
        match self.peek() {
            Token::Number(value) => {
                self.at += 1;
                self.emit(Action::Number(value), span);
                Ok(())
            }
            Token::Name(_) => self.named(),
            Token::Sign("(") => self.brackets(")"),
            Token::Sign("[") => self.brackets("]"),
            _ => Err(self.unexpected("a number, a name or `(`")),
        }
    }

    /// A name or a call, with any prefix.
    fn named(&mut self) -> Parsed {
        let first = self.span();
        let mut is_bare = true;
        while let [Token::Name(module), Token::Sign("."), Token::Name(_)] =
            [0, 1, 2].map(|k| self.ahead(k))
            && MODULES.contains(&module)
            && !(is_bare && (self.is_defined)(module))
        {
            self.at += 2;
            is_bare = false;
        }
        let Token::Name(name) = self.peek() else {
            return Err(self.unexpected("a name"));
        };
        self.at += 1;
        let span = self.since(&first);
        if self.take(&["("]).is_some() {
            return self.call(name, span, vec![], is_bare);
        }
        self.emit(
            if is_bare {
                Action::Name(name)
            } else {
                Action::Constant(name)
            },
            span,
        );
        Ok(())
    }

    /// A list, a tuple, which means the same, or a formula in parentheses.
    fn brackets(&mut self, close: &str) -> Parsed {
        let open = self.span();
        self.at += 1;
        let mut items = 0;
        let mut is_list = close == "]";
        while !(is_list && self.take(&[close]).is_some()) {
            if self.in_condition && !is_list {
                self.condition().map(drop)?
            } else {
                self.sum()?
            }
            items += 1;
            if self.take(&[","]).is_none() {
                self.expect(close)?;
                break;
            }
            is_list = true;
        }
        if is_list {
            self.emit(Action::List { items, joins: None }, self.since(&open));
        }
        Ok(())
    }

    /// A sum, a comparison, or conditions joined by `&` and `|`. Returns whether it is a condition.
    fn condition(&mut self) -> Result<bool, Mistake> {
        let outer = std::mem::replace(&mut self.in_condition, true);
        self.chain(&["|"], |parser| parser.chain(&["&"], Self::comparison))?;
        self.in_condition = outer;
        Ok(self.ends_with_condition())
    }

    fn ends_with_condition(&self) -> bool {
        let last = self.terms.last().map(|term| &term.action);
        matches!(last, Some(Action::Infix(sign)) if COMPARISONS.contains(sign) || ["&", "|"].contains(sign))
            || matches!(last, Some(Action::Not))
    }

    /// A name may be a vector of truths, which only its value tells.
    fn ends_with_name(&self) -> bool {
        matches!(
            self.terms.last(),
            Some(Term {
                action: Action::Name(_),
                ..
            })
        )
    }

    fn comparison(&mut self) -> Parsed {
        let is_joined = matches!(self.tokens[self.at - 1].0, Token::Sign("&" | "|"));
        self.sum()?;
        if let Some((sign, span)) = self.take(&COMPARISONS) {
            self.sum()?;
            self.emit(Action::Infix(sign), span);
        }
        if (is_joined || matches!(self.peek(), Token::Sign("&" | "|")))
            && !self.ends_with_condition()
            && !self.ends_with_name()
        {
            return Err(self.unexpected("a comparison"));
        }
        Ok(())
    }

    /// The arguments after the `(`. For a method, `keywords` already has an entry for its value.
    fn call(
        &mut self,
        name: &'a str,
        span: Range<usize>,
        mut keywords: Vec<Option<&'a str>>,
        is_bare: bool,
    ) -> Parsed {
        let conditional = usize::from(name == "where");
        self.wheres += conditional;
        while self.take(&[")"]).is_none() {
            let keyword = self.keyword();
            if keyword.is_none() && keywords.last().is_some_and(Option::is_some) {
                return Err(Mistake::new(
                    self.span(),
                    "an argument without a keyword cannot follow one that has one",
                ));
            }
            if name != "where" || !keywords.is_empty() {
                self.sum()?;
            } else if !self.condition()? && !self.ends_with_name() {
                return Err(self.unexpected("a comparison"));
            }
            if let (
                "concatenate" | "hstack" | "vstack" | "column_stack",
                Some(Term {
                    action: Action::List { joins, .. },
                    ..
                }),
            ) = (name, self.terms.last_mut())
            {
                *joins = Some(name);
            }
            keywords.push(keyword);
            if self.take(&[","]).is_none() && self.peek() != Token::Sign(")") {
                return Err(self.unexpected("`,` or `)`"));
            }
        }
        self.wheres -= conditional;
        self.emit(
            Action::Call {
                name,
                keywords,
                is_bare,
            },
            span,
        );
        Ok(())
    }

    fn keyword(&mut self) -> Option<&'a str> {
        let [Token::Name(keyword), Token::Sign("=")] = [self.peek(), self.ahead(1)] else {
            return None;
        };
        self.at += 2;
        Some(keyword)
    }

    fn suffixes(&mut self) -> Parsed {
        while let Some((sign, span)) = self.take(&["[", "."]) {
            if sign == "[" {
                self.subscript(&span)?
            } else {
                self.member(&span)?
            }
        }
        Ok(())
    }

    fn subscript(&mut self, open: &Range<usize>) -> Parsed {
        let mut axes = vec![self.axis()?];
        while self.take(&[","]).is_some() {
            axes.push(self.axis()?);
        }
        self.expect("]")?;
        self.emit(Action::Subscript(axes), self.since(open));
        Ok(())
    }

    /// A method or an attribute, after its dot.
    fn member(&mut self, dot: &Range<usize>) -> Parsed {
        let Token::Name(word) = self.peek() else {
            let message = "a method such as `.sum()` follows a dot; `*`, `/` and `^` act on each element without one";
            return Err(Mistake::new(dot.clone(), message));
        };
        self.at += 1;
        let span = self.since(dot);
        if self.take(&["("]).is_some() {
            return self.call(word, span, vec![None], false);
        }
        let Some((_, name)) = ATTRIBUTES
            .into_iter()
            .find(|&(attribute, _)| attribute == word)
        else {
            return Err(Mistake::new(
                span,
                format!("`.{word}` is not `.T`, `.shape` or `.size`; a method needs `()`"),
            ));
        };
        self.emit(
            Action::Call {
                name,
                keywords: vec![None],
                is_bare: false,
            },
            span,
        );
        Ok(())
    }

    /// How many tokens spell `None` or `np.newaxis`, if that comes next.
    fn new_axis(&self) -> Option<usize> {
        match [0, 1, 2].map(|k| self.ahead(k)) {
            [
                Token::Name(name @ ("None" | "newaxis")),
                Token::Sign("," | "]"),
                _,
            ] if !(self.is_defined)(name) => Some(1),
            [
                Token::Name(module),
                Token::Sign("."),
                Token::Name("newaxis"),
            ] if MODULES.contains(&module) => Some(3),
            _ => None,
        }
    }

    fn axis(&mut self) -> Result<Axis<'a>, Mistake> {
        if let Token::Text(label) = self.peek() {
            self.at += 1;
            return Ok(Axis::Label(label));
        }
        if let Some(tokens) = self.new_axis() {
            self.at += tokens;
            return Ok(Axis::New);
        }
        let mut written = [false; 3];
        for part in 0..3 {
            written[part] = !matches!(self.peek(), Token::Sign(":" | "," | "]"));
            if written[part] && self.condition()? {
                return match part {
                    0 => Ok(Axis::Mask),
                    _ => Err(Mistake::new(
                        self.span(),
                        "a slice takes numbers, not a condition",
                    )),
                };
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
